//! Images that an earlier release wrote still load, and give the same hits.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use fwm_core::{Image, ImageBuf};
use fwm_rivals::Algorithm;
use fwm_rivals::gaps::Searcher;

use crate::forged::{TEXT, set};
use crate::gaps::at_once;
use crate::support::*;

/// One image for each rival, end to end.
const VERSION_1: &[u8] = include_bytes!("images-v1.gz");

#[test]
fn stored_images_of_version_1_give_their_hits() {
    let mut bytes = Vec::new();
    GzDecoder::new(VERSION_1).read_to_end(&mut bytes).unwrap();
    let fresh = compiled(Algorithm::Ac, &set());
    let wanted = at_once(&Searcher::load(&fresh.image()).unwrap(), TEXT);
    assert_eq!(wanted.len(), 17 + 2);

    let (mut rest, mut count) = (&bytes[..], 0);
    while !rest.is_empty() {
        let image = ImageBuf::from_bytes(rest).unwrap();
        let searcher = Searcher::load(&image.image()).unwrap();
        assert_eq!(at_once(&searcher, TEXT), wanted, "{searcher:?}");
        (rest, count) = (&rest[image.as_bytes().len()..], count + 1);
    }
    assert_eq!(count, 13);
}

#[test]
#[ignore = "writes the sample of a new format version"]
fn write_sample() {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    for algorithm in algorithms(false).filter(|algorithm| !algorithm.name().starts_with("fwm")) {
        encoder
            .write_all(compiled(algorithm, &set()).as_bytes())
            .unwrap();
    }
    let path = format!("tests/algorithms/images-v{}.gz", Image::VERSION);
    std::fs::write(path, encoder.finish().unwrap()).unwrap();
}
