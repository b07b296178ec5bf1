//! The shift tables that the thesis works out by hand.

use fwm_core::*;

use crate::support::exact_set;

const LISTED: [(&[u8; 2], u8); 7] = [
    (b"cd", 0),
    (b"ab", 0),
    (b"yv", 0),
    (b"bc", 1),
    (b"ya", 1),
    (b"xy", 1),
    (b"ux", 2),
];

fn assert_shifts<'a, M: Matcher<'a> + Compile>(unlisted: impl Fn(u8) -> u8) {
    let set = exact_set(["abcdef", "xyabz", "uxyv"]);
    let image = compile_as::<M>(&set, &Options::default()).unwrap();
    let shifts: &[u8; 1 << 16] = image.image().record("shift").unwrap();
    for (index, shift) in shifts.iter().enumerate() {
        let block = (index as u16).to_le_bytes();
        let listed = LISTED.iter().find(|(listed, _)| **listed == block);
        assert_eq!(
            *shift,
            listed.map_or(unlisted(block[1]), |row| row.1),
            "{block:?}"
        );
    }
}

#[test]
fn table_3_1() {
    assert_shifts::<FwmB2>(|_| 3);
}

#[test]
fn table_3_2() {
    assert_shifts::<FwmB2Lookahead>(|last| if b"axu".contains(&last) { 3 } else { 4 });
}
