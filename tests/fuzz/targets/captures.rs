//! Any bytes as a capture file: decompression, containers, decoding and reassembly.

#![no_main]

mod checker;

use std::io::Cursor;

use fwm_captures::Reader;

/// A few compressed bytes can stand for gigabytes of frames, which would take long but is no fault.
const MOST_FRAMES: usize = 2000;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut reader = Reader::new("fuzz", Cursor::new(file.to_vec()));
    let mut checker = checker::Checker::new();
    for _ in 0..MOST_FRAMES {
        match reader.next_frame() {
            Ok(Some(frame)) => checker.push(&frame),
            Ok(None) => break,
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
    checker.finish();
});
