//! Pattern sets, and what an image keeps and refuses.

use fwm_core::*;

use crate::support::{TARGETS, exact_set, options};

fn named_set() -> PatternSet {
    let mut set = PatternSet::new();
    for (text, name) in [("GET", "1"), ("get", "2"), ("get", "2"), ("passwd", "3")] {
        set.add_for(Pattern::caseless(text.as_bytes()), Rule::new(name, "é"))
            .unwrap();
    }
    set.attach("extra", vec![1, 2, 3]);
    set.attach("extra-names", vec![4]);
    set
}

fn sample() -> Vec<u8> {
    compile(&named_set(), &options(Target::Mcu, None))
        .unwrap()
        .as_bytes()
        .into()
}

#[test]
fn equal_patterns_merge() {
    let mut set = PatternSet::new();
    let patterns = [
        ("Ab", true),
        ("aB", true),
        ("ab", false),
        ("1/", true),
        ("1/", false),
    ];
    let ids = patterns
        .map(|(text, caseless)| set.add(Pattern::new(text.as_bytes(), caseless)).unwrap().0);
    assert_eq!(ids, [0, 0, 1, 2, 2]);
}

#[test]
fn patterns_have_1_to_65535_bytes() {
    let mut set = PatternSet::new();
    assert_eq!(set.add(Pattern::exact(b"")), Err(BuildError::EmptyPattern));
    assert_eq!(
        set.add(Pattern::exact(&[7; 65_536])),
        Err(BuildError::PatternTooLong { len: 65_536 })
    );
    let longest: Vec<u8> = (0..65_535_u32).map(|n| (n % 251 + n / 251) as u8).collect();
    set.add(Pattern::exact(&longest)).unwrap();
    let text = [b"x", &longest[..]].concat();
    for target in TARGETS {
        let (hits, _) = crate::support::counted(
            &compile(&set, &options(target, None)).unwrap().image(),
            &text,
        );
        assert_eq!(
            hits,
            [Hit {
                start: 1,
                pattern: PatternId(0),
                end: 65_536
            }]
        );
    }
}

#[test]
fn the_same_patterns_give_the_same_bytes_also_by_way_of_an_image() {
    for target in TARGETS {
        let first = compile(&named_set(), &options(target, None)).unwrap();
        let again = PatternSet::from_image(&first.image()).unwrap();
        assert_eq!(compile(&again, &options(target, None)).unwrap(), first);
    }
}

#[test]
fn names_are_kept_unless_stripped() {
    let mut options = Options::default();
    let image = compile(&named_set(), &options).unwrap();
    let rules = |id| Vec::from_iter(image.image().rules(PatternId(id)));
    assert_eq!(rules(0), [Rule::new("1", "é"), Rule::new("2", "é")]);
    assert_eq!(rules(1), [Rule::new("3", "é")]);
    assert_eq!(rules(2), []);

    options.strip = true;
    let stripped = compile(&named_set(), &options).unwrap();
    assert_eq!(stripped.image().rules(PatternId(0)).count(), 0);
    assert_eq!(stripped.image().table("extra"), Ok(&[1_u8, 2, 3][..]));
    assert!(stripped.image().table::<u8>("extra-names").is_err());
}

#[test]
fn sids_outlast_stripping_and_the_deletion_of_a_rule() {
    let rules = [
        ("gone", "1"),
        ("a", "20"),
        ("a", "list:3"),
        ("a", "0"),
        ("b", "0"),
        ("b", "4294967295"),
        ("c", "4294967296"),
    ];
    for skipped in [0, 1] {
        let mut set = PatternSet::new();
        for (text, name) in &rules[skipped..] {
            set.add_for(Pattern::exact(text.as_bytes()), Rule::new(name, "message"))
                .unwrap();
        }
        let named = compile(&set, &Options::default()).unwrap();
        let mut options = Options::default();
        (options.strip, options.sids) = (true, true);
        let compact = compile(&set, &options).unwrap();
        for image in [named.image(), compact.image()] {
            let sids = |id: usize| Vec::from_iter(image.sids(PatternId((id - skipped) as u32)));
            assert_eq!(
                [1, 2, 3, 4].map(sids),
                [vec![20, 0], vec![0, u32::MAX], vec![], vec![]]
            );
        }
        assert_eq!(compact.image().rules(PatternId(0)).count(), 0);
        let again = PatternSet::from_image(&compact.image()).unwrap();
        assert_eq!(compile(&again, &options).unwrap(), compact);
    }
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let bytes = sample();
    for len in 1..bytes.len() {
        let expected = if len < 64 { 64 } else { bytes.len() };
        assert_eq!(
            ImageBuf::from_bytes(&bytes[..len]),
            Err(ImageError::Truncated {
                expected,
                found: len
            })
        );
    }
    for bit in 0..8 * bytes.len() {
        let mut altered = bytes.clone();
        altered[bit / 8] ^= 1 << (bit % 8);
        assert!(ImageBuf::from_bytes(&altered).is_err(), "bit {bit}");
    }
}

#[test]
fn a_refusal_gives_its_cause() {
    let refusal = |at: usize, byte: u8| {
        let mut bytes = sample();
        bytes[at] = byte;
        ImageBuf::from_bytes(&bytes).unwrap_err()
    };
    assert_eq!(refusal(0, b'#'), ImageError::NotAnImage);
    assert_eq!(refusal(8, 2), ImageError::UnknownVersion { found: 2 });
    assert_eq!(refusal(100, 0xFF), ImageError::BadChecksum);

    let (bytes, mut buffer) = (sample(), Aligned([0; 2048]));
    buffer.0[4..][..bytes.len()].copy_from_slice(&bytes);
    assert_eq!(
        Image::parse(&buffer.0[4..]).unwrap_err(),
        ImageError::Misaligned
    );

    buffer.0.copy_within(4.., 0);
    let image = Image::parse(&buffer.0).expect("more may follow an image");
    assert_eq!(
        FwmNpu::load(&image).err(),
        Some(ImageError::WrongAlgorithm {
            expected: "fwm-npu"
        })
    );
}

#[test]
fn a_full_hit_list_says_so() {
    let image = compile(&exact_set(["a"]), &Options::default()).unwrap();
    let matcher = FwmWide::load(&image.image()).unwrap();
    let scan = |text| matcher.scan_into(text, &mut heapless::Vec::<Hit, 2>::new());
    assert_eq!(scan(b"aba"), Ok(()));
    assert_eq!(scan(b"aaa"), Err(Overflow));
}

/// The offset of the header's word of layers.
const LAYERS: usize = 28;

/// What `from_image` says of the image once its header names just these layers.
fn loaded_with_layers(image: &ImageBuf, layers: u8) -> Result<(), ImageError> {
    let mut bytes = Aligned([0; 1024]);
    bytes.0[..image.as_bytes().len()].copy_from_slice(image.as_bytes());
    bytes.0[LAYERS] = layers;
    FwmMcu::from_image(&Image::parse_without_checksum(&bytes.0)?).map(drop)
}

#[test]
fn a_bare_matcher_refuses_an_image_that_needs_a_layer() {
    let mut set = named_set();
    let plain = compile(&set, &options(Target::Mcu, None)).unwrap();
    assert!(FwmMcu::from_bytes(plain.as_bytes()).is_ok());
    assert_eq!(
        loaded_with_layers(&plain, 2),
        Err(ImageError::NeedsLayer(Layer::Sensor))
    );
    assert_eq!(loaded_with_layers(&plain, 4), Err(ImageError::UnknownLayer));

    set.attach("gap-header", vec![0; 16]);
    let layered = compile(&set, &options(Target::Mcu, None)).unwrap();
    let refusal = ImageError::NeedsLayer(Layer::Gaps);
    assert_eq!(layered.as_bytes()[LAYERS], 1);
    assert_eq!(FwmMcu::from_bytes(layered.as_bytes()).err(), Some(refusal));
    assert_eq!(loaded_with_layers(&layered, 0), Err(refusal));
    assert_eq!(layered.image().check_layers(&[Layer::Gaps]), Ok(()));
    assert!(FwmMcu::load(&layered.image()).is_ok());
}
