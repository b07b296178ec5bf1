//! What the sensor may take for known of a flow: with no handshake, after another between the same
//! ends, and after a packet that it could not read.

use fwm_test_support::craft::{
    ACK, FIN, SYN, ipv4, ipv4_fragment, ipv6, ipv6_fragment, reply, segment, server_flight, udp,
};

use super::{Bench, frames_of, outcome};

#[test]
fn a_new_flow_with_no_handshake_is_not_taken_for_idle() {
    let packets = [segment(1, ACK, b"needle")];
    assert_eq!(
        outcome(&[r#"tcp (content:"needle";"#], &packets),
        ["1: alert 1"]
    );
}

#[test]
fn a_flow_that_the_table_once_refused_is_not_taken_for_new() {
    let datagram = |port| ipv4(17, &udp(port, b""));
    let mut packets = vec![segment(1, SYN, b"")];
    packets.extend((1..=16).map(datagram));
    packets.extend([segment(2, FIN | ACK, b""), datagram(16)]);
    let (bench, frames) = (Bench::new(&["ip ("], 1), frames_of(&packets));
    bench.check(&frames).unwrap();
    assert_eq!(
        bench.describe(&frames)[16..],
        ["17: flow-table", "19: state"]
    );
}

#[test]
fn a_syn_after_an_end_may_meet_the_earlier_flowbits() {
    let rules = ["tcp (flags:S; flowbits:isnotset,x; flowbits:set,x;"];
    let packets = [
        segment(1, SYN, b""),
        segment(2, FIN | ACK, b""),
        segment(900, SYN, b""),
    ];
    assert_eq!(outcome(&rules, &packets), ["1: alert 1", "3: state"]);
}

#[test]
fn a_handshake_does_not_replace_a_connection_in_which_the_client_was_silent() {
    let packets = [
        reply(5000, 0, FIN | ACK, b"bye"),
        segment(1, SYN, b""),
        reply(4000, 2, SYN | ACK, b""),
        segment(2, ACK, b"needle"),
    ];
    let rules = [r#"tcp (flow:to_server; content:"needle";"#];
    assert_eq!(outcome(&rules, &packets), ["3: out-of-order", "4: state"]);
}

#[test]
fn a_packet_that_cannot_be_read_still_opens_its_flow() {
    let echo = [8, 0, 0, 0, 0, 0, 0, 0];
    for (first, second, reason) in [
        (
            ipv4_fragment(1, 1, 8, false, &echo),
            ipv4(1, &echo),
            "1: fragment",
        ),
        (
            ipv6_fragment(58, 1, 8, false, &echo),
            ipv6(58, &echo),
            "1: fragment",
        ),
        (ipv4(1, &echo[..4]), ipv4(1, &echo), "1: malformed"),
    ] {
        assert_eq!(outcome(&["ip ("], &[first, second]), [reason, "2: state"]);
    }
}

#[test]
fn a_hello_that_comes_late_may_still_end_the_search() {
    let flight = server_flight(&[]);
    let packets = [
        reply(5000 + flight.len() as u32, 0, ACK, b"-"),
        reply(5000, 0, ACK, &flight),
        segment(1, ACK, &[20, 3, 3, 0, 1, 1, 23, 3, 3, 0, 1, 0]),
        segment(13, ACK, b"needle"),
    ];
    assert_eq!(
        outcome(&[r#"tcp (content:"needle";"#], &packets),
        ["2: out-of-order", "4: state"]
    );
}
