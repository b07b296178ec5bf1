//! A header's fields are the same whether they are read in place or from a copy.

use fwm_rules::Field::*;
use fwm_rules::Fields;
use fwm_test_support::seeded;
use proptest::prelude::*;
use proptest::sample::select;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_field_is_read_in_place_as_from_a_copy(
        version in select(&[0x47_u8, 0x60][..]),
        mut ip in any::<[u8; 28]>(),
        (protocol, length) in select(&[(1_u8, 8), (6, 20), (17, 8), (58, 8), (47, 0)][..]),
        icmp_type in select(&[0_u8, 3, 8, 128][..]),
        mut transport in any::<[u8; 20]>(),
    ) {
        (ip[0], transport[0]) = (version, icmp_type);
        let copy = Fields::new(&ip, protocol, &transport[..length], b"abc");
        for field in [
            PayloadSize, IpProtocol, Ttl, IpId, FragmentBits, FragmentOffset, IpOptions, TcpFlags, TcpSequence,
            TcpAcknowledgement, TcpWindow, IcmpType, IcmpCode, IcmpId, IcmpSequence,
        ] {
            prop_assert_eq!(Fields::read(field, &ip, protocol, &transport[..length], b"abc"), copy.get(field));
        }
    }
}
