//! No back end reads outside a text or an image: each lies against a page that is not mapped.

#![cfg(unix)]
#![allow(unsafe_code, reason = "the operating system's interface")]

use fwm_core::*;

use crate::support::options;
use crate::wide::{check_every_mode, runs_and_overlaps};

/// A multiple of every page size.
const FENCE: usize = 64 << 10;
const ROOM: usize = 32 * FENCE;

/// Memory between two stretches that may not be touched.
fn fenced() -> &'static mut [u8] {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new and is never unmapped, and only its middle is made a slice.
    unsafe {
        let all = libc::mmap(
            std::ptr::null_mut(),
            ROOM + 2 * FENCE,
            libc::PROT_NONE,
            flags,
            -1,
            0,
        );
        assert_ne!(all, libc::MAP_FAILED);
        let middle = all.add(FENCE);
        assert_eq!(
            libc::mprotect(middle, ROOM, libc::PROT_READ | libc::PROT_WRITE),
            0
        );
        std::slice::from_raw_parts_mut(middle.cast(), ROOM)
    }
}

fn put<'a>(room: &'a mut [u8], bytes: &[u8], at_end: bool) -> &'a [u8] {
    let place = &mut room[if at_end { ROOM - bytes.len() } else { 0 }..][..bytes.len()];
    place.copy_from_slice(bytes);
    place
}

#[test]
fn texts_and_images_may_end_at_an_unmapped_page_on_every_back_end() {
    let (for_images, for_texts) = (fenced(), fenced());
    for seed in 0..16 {
        let (set, text) = runs_and_overlaps(seed);
        let budget = (seed % 2 == 1).then_some(20_000);
        let tables = compile_as::<FwmWide>(&set, &options(Target::Host, budget)).unwrap();
        let text = text.repeat(2200 / text.len() + 1);
        for at_end in [true, false] {
            let image = Image::parse(put(for_images, tables.as_bytes(), at_end)).unwrap();
            let lens = (0..140).step_by(3).chain([2047, 2048, 2049, 2110]);
            for len in lens.map(|len| len + seed as usize % 3) {
                check_every_mode(&image, &set, put(for_texts, &text[..len], at_end), seed);
            }
        }
    }
}
