//! `-E`, `--decode`, context and `--follow`.

use fwm_test_support::craft::{capture, conversation, udp_packet};
use fwm_test_support::encode::{base64, gzip, response};
use fwm_test_support::join;

use crate::support::{Folder, Outcome};

const FLAGS: &str = r"-E 'flag\{\w+\}'";

fn on_datagram(bytes: &[u8], options: &str) -> Outcome {
    Folder::new().pipe(&capture(&[udp_packet(bytes)]), &format!("scan {options} -"))
}

/// The output without each line's input, frame, time and flow.
fn shown(outcome: Outcome) -> String {
    let rest = |line: &str| match line.starts_with("-:") {
        true => line.splitn(4, "  ").last().unwrap().to_owned() + "\n",
        false => line.to_owned() + "\n",
    };
    outcome.exits(0).stdout.lines().map(rest).collect()
}

#[test]
fn an_expression_shows_what_it_matched_in_every_format() {
    let bytes = join![b"a FLAG{x} ", base64(b"..flag{y}")];
    let run = |options| on_datagram(&bytes, &format!("--decode -i -e 'a f' {FLAGS} {options}"));
    assert_eq!(
        shown(run("")),
        "+0  \"a f\"/i  -e:1\n+2  \"FLAG{x}\"  /flag\\{\\w+\\}/i\nbase64 +2  \"flag{y}\"  /flag\\{\\w+\\}/i\n"
    );
    assert_eq!(run("-o").stdout, "a F\nFLAG{x}\nflag{y}\n");
    assert_eq!(
        run("--format jsonl").fields(&["buffer", "offset", "length", "text", "pattern", "rules"]),
        r#"null:0:3:a F:a f:["-e:1"] null:2:7:FLAG{x}:flag\{\w+\}:["-E:1"] base64:2:7:flag{y}:flag\{\w+\}:["-E:1"]"#
    );
    let csv = run("--format csv -B 1").stdout;
    assert!(
        csv.lines()
            .next()
            .unwrap()
            .ends_with(",messages,buffer,text,before,after"),
        "{csv}"
    );
    assert!(csv.ends_with(",base64,flag{y},.,\n"), "{csv}");
    assert_eq!(run("-c").stdout, "3\n");
    assert_eq!(run("--first -o").stdout, "a F\nFLAG{x}\n");
    assert_eq!(
        run("--summary --format jsonl").fields(&["hits", "pattern"]),
        r"2:flag\{\w+\} 1:a f"
    );
}

#[test]
fn a_plain_hit_has_no_buffer_and_no_text() {
    let hit = on_datagram(b"ab", "-e ab --format jsonl").json();
    assert_eq!(
        (hit.get("buffer"), hit.get("text")),
        (Some(&serde_json::Value::Null), None)
    );
}

#[test]
fn a_bad_expression_is_refused_with_its_place() {
    for (regex, message) in [
        ("a(b", "-E: `a(b`, column 2: unclosed group"),
        (r"(a)\1", "column 4: backreferences are not supported"),
        ("flag{.*}", r"for a brace itself, write \{"),
        ("(?=a)", "look-around"),
        ("^", "it matches no byte"),
        (r"(?u)\ba", "Unicode word boundary"),
        ("a{5000}", "at most 4096 bytes"),
        ("(((a?){99}){99}){99}", "too large"),
        ("\x1b(", r"`\x1b(`"),
    ] {
        on_datagram(b"", &format!("-E '{regex}'"))
            .exits(2)
            .says(message);
    }
}

#[test]
fn context_is_escaped_text_or_a_hex_dump() {
    let bytes = b"0123456789\\\x1b[2J\xffkey\r\nnext line";
    assert_eq!(
        shown(on_datagram(bytes, "-e key -C 6")),
        "+16  \"key\"  -e:1\n| \\\\\\x1b[2J\\xffkey\\r\\n\n               ^^^\n| next\n"
    );
    let dump = "\
+16  \"key\"  -e:1
| 00000001  31 32 33 34 35 36 37 38 39 5c 1b 5b 32 4a ff 6b  123456789\\.[2J.k
                                                         ^^                 ^
| 00000011  65 79 0d                                         ey.
            ^^^^^                                            ^^
";
    assert_eq!(shown(on_datagram(bytes, "-e key -X -B 15 -A 1")), dump);
    let record = on_datagram(bytes, "-e key -C 2 --format jsonl");
    assert_eq!(
        record.fields(&["before", "text", "after"]),
        "J|FF|:key:|0D 0A|"
    );
}

#[test]
fn every_byte_of_the_traffic_stays_text() {
    let bytes = join![b"=cmd(),\"", Vec::from_iter(0..=255_u8)];
    for options in [
        "",
        "-o",
        "-C 9",
        "-X",
        "--follow",
        "--follow -X",
        "--format jsonl -C 9",
        "--format csv -C 9",
    ] {
        let text = on_datagram(&bytes, &format!("-E '(?s).+' {options}"))
            .exits(0)
            .stdout;
        assert!(
            text.bytes().all(|it| matches!(it, b'\n' | b' '..=b'~')),
            "{options}: {text}"
        );
        assert!(
            !text.contains(",=cmd") && !text.contains("\"=cmd(),|") || options.contains("jsonl"),
            "{text}"
        );
    }
}

#[test]
fn context_spans_segments_but_not_turns() {
    let turns: [(usize, &[u8]); 3] = [(0, b"before KEY after"), (1, b"reply"), (0, b"later")];
    let file = capture(&conversation(40000, &turns, 2));
    let outcome = Folder::new().pipe(&file, "scan --reassemble -e KEY -C 20 --format jsonl -");
    assert_eq!(
        outcome.fields(&["frame", "before", "after"]),
        "8:before : after"
    );
}

/// Two connections that take turns, one with a hit, and then a third on that one's ports.
fn conversations() -> Vec<Vec<u8>> {
    let exploit: [(usize, &[u8]); 3] = [(1, b"$ "), (0, b"cat /flag\n"), (1, b"ok\nflag{x}\x00\n")];
    let other: [(usize, &[u8]); 2] = [(0, b"nothing to see here"), (1, b"nor here")];
    let both = conversation(40000, &exploit, 8)
        .into_iter()
        .zip(conversation(40001, &other, 6));
    let mut again = conversation(40000, &[(0, b"later")], 8);
    for packet in &mut again {
        // Other sequence numbers.
        (packet[24], packet[28]) = (9, 9);
    }
    both.flat_map(<[_; 2]>::from).chain(again).collect()
}

#[test]
fn follow_prints_each_side_of_a_conversation_that_has_a_hit() {
    let (folder, file) = (Folder::new(), capture(&conversations()));
    let transcript = r#"== -:1  2023-11-14T22:13:20.123456Z  TCP 10.0.0.1:40000 -> 10.0.0.2:80
+5  "flag{x}"  /flag\{\w+\}/
-- frame 7
< $ 
-- frame 9
> cat /flag\n
-- frame 13
< ok\n
< flag{x}\x00\n
  ^^^^^^^

"#;
    let piped = folder.pipe(&file, &format!("scan {FLAGS} --follow -"));
    folder.write("in", &file);
    assert_eq!(
        folder
            .run(&format!("scan {FLAGS} --follow in"))
            .stdout
            .replace("in:", "-:"),
        piped.stdout
    );
    assert_eq!(shown(piped), transcript);
    // A time selects the hit, and not what is shown of its conversation.
    let late = folder.pipe(
        &file,
        &format!("scan {FLAGS} --follow --since 1700000012 -"),
    );
    assert_eq!(shown(late), transcript);
    folder
        .run(&format!("scan {FLAGS} --follow --until 1700000012 in"))
        .exits(1);
    assert_eq!(folder.run("scan -e absent --follow in").exits(1).stdout, "");
}

#[test]
fn follow_marks_gaps_and_datagrams() {
    let mut packets = conversation(40000, &[(0, b"one two KEY")], 4);
    packets.remove(4);
    packets.extend([udp_packet(b"first"), udp_packet(b"a KEY")]);
    let text = shown(Folder::new().pipe(&capture(&packets), "scan -e KEY --follow -"));
    assert!(
        text.contains("> one \n-- frame 5, after 4 bytes not captured\n> KEY\n  ^^^\n"),
        "{text}"
    );
    assert!(
        text.ends_with("-- frame 6\n> first\n-- frame 7\n> a KEY\n    ^^^\n\n"),
        "{text}"
    );
}

#[test]
fn follow_saves_whole_conversations() {
    let folder = Folder::new();
    folder
        .pipe(
            &capture(&conversations()),
            &format!("scan {FLAGS} --follow -w out.pcapng -"),
        )
        .exits(0);
    folder
        .run("scan -e 'cat /flag' --reassemble out.pcapng")
        .exits(0)
        .says("1 hit in 12 frames");
}

#[test]
fn saved_frames_hold_all_that_it_takes_to_decode_a_hit_again() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise = Vec::from_iter((0..40_000).map(|_| rng.lowercase() as u8));
    let page = response(
        "Content-Encoding: gzip\r\n",
        &gzip(&join![noise, b"flag{x}", noise]),
    );
    let (folder, earlier) = (Folder::new(), response("", &noise));
    let file = capture(&conversation(40000, &[(1, &earlier), (1, &page)], 1460));
    let line = format!("scan {FLAGS} --decode --format jsonl");
    folder
        .pipe(&file, &format!("{line} -w out.pcapng -"))
        .exits(0);
    let again = folder.run(&format!("{line} out.pcapng")).exits(0);
    assert_eq!(
        again.fields(&["buffer", "offset", "text"]),
        "http.response_body:40000:flag{x}"
    );
    assert!(folder.read("out.pcapng").len() < file.len() / 2);
}

#[test]
fn limits_are_told_of_and_options_that_clash_are_refused() {
    let deep = (0..5).fold(b"flag{x}".to_vec(), |bytes, _| base64(&bytes));
    on_datagram(&deep, &format!("--decode {FLAGS}"))
        .exits(1)
        .says("1 buffer not decoded further: at the depth limit of 4");
    on_datagram(&[b'a'; 5000], "-E a+ -c")
        .says("in 1 place, a regular expression could have matched past the limit of 4,096 bytes");
    for options in [
        "--decode --whole-frames",
        "--follow --raw",
        "-o -c",
        "-o --format csv",
        "-C 1 -c",
        "--raw --port 1",
    ] {
        assert_eq!(
            on_datagram(b"a", &format!("-e a {options}"))
                .exits(2)
                .stdout,
            ""
        );
    }
    on_datagram(b"a", "-e a --decode --flow-memory 1MiB").exits(0);
}
