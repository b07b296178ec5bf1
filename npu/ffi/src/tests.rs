//! The interface as C calls it, and the freshness of the header.

#[cfg(feature = "sensor")]
mod sensor;

use std::ffi::{CStr, CString, c_int, c_void};
use std::{env, fs, mem, ptr, slice};

use fwm_core::{Backend, ImageBuf, Options, Pattern, PatternSet, Rule, Target, compile};
use fwm_gaps::{Element, MaskedByte, Offset, Signature};

use crate::*;

const TEXT: &[u8] = b"a NEEDLE in the hay";

fn set() -> PatternSet {
    let mut set = PatternSet::new();
    set.add_for(Pattern::caseless(b"Needle"), Rule::new("7", "sharp"))
        .unwrap();
    set.add(Pattern::exact(b"hay")).unwrap();
    set
}

fn image(set: &PatternSet, target: Target) -> ImageBuf {
    let mut options = Options::default();
    options.target = target;
    compile(set, &options).unwrap()
}

/// The matcher borrows `bytes`, which the test must keep.
fn load(bytes: &[u8]) -> (fwm_status, fwm_matcher) {
    // SAFETY: zeros are a matcher that is not loaded, and the slice is valid.
    unsafe {
        let mut matcher = mem::zeroed();
        (
            fwm_load(&mut matcher, bytes.as_ptr().cast(), bytes.len()),
            matcher,
        )
    }
}

type Hits = Vec<(u32, u64, u64)>;

unsafe extern "C" fn collect(hit: *const fwm_hit, hits: *mut c_void) -> c_int {
    // SAFETY: the tests pass a `Hits` as the context.
    let (hit, hits) = unsafe { (*hit, &mut *hits.cast::<Hits>()) };
    hits.push((hit.pattern, hit.start, hit.end));
    hits.sort_unstable();
    0
}

extern "C" fn stop(_: *const fwm_hit, _: *mut c_void) -> c_int {
    -1
}

#[test]
fn one_shot_and_resumable_scans_find_the_hits_for_every_target() {
    for target in [Target::Host, Target::Npu, Target::Mcu] {
        let image = image(&set(), target);
        let (status, matcher) = load(image.as_bytes());
        assert_eq!(status, FWM_OK);
        let (mut whole, mut cut, mut buffer) = (Hits::new(), Hits::new(), [0_u8; 6]);
        let (text, len) = (TEXT.as_ptr().cast(), TEXT.len());
        // SAFETY: every pointer leads to a live value of its type and length.
        unsafe {
            assert_eq!(
                fwm_scan(&matcher, text, len, Some(collect), (&raw mut whole).cast()),
                FWM_OK
            );
            assert_eq!(
                fwm_scan(&matcher, text, len, Some(stop), ptr::null_mut()),
                FWM_STOPPED
            );

            let (mut stream, buffer) = (mem::zeroed(), buffer.as_mut_ptr().cast());
            assert_eq!(fwm_stream_buffer_len(&matcher), 12);
            assert_eq!(
                fwm_stream_init(&mut stream, &matcher, buffer, 5),
                FWM_SHORT_BUFFER
            );
            assert_eq!(fwm_stream_init(&mut stream, &matcher, buffer, 6), FWM_OK);
            assert_eq!(fwm_stream_restart(&mut stream, 1 << 40), FWM_OK);
            for chunk in TEXT.chunks(2) {
                let (start, context) = (chunk.as_ptr().cast(), (&raw mut cut).cast());
                assert_eq!(
                    fwm_stream_scan(&mut stream, start, chunk.len(), Some(collect), context),
                    FWM_OK
                );
            }
        }
        assert_eq!(whole, [(0, 2, 8), (1, 16, 19)]);
        let moved = |(id, start, end)| (id, start + (1 << 40), end + (1 << 40));
        assert_eq!(cut, whole.into_iter().map(moved).collect::<Hits>());
    }
}

#[test]
fn patterns_and_rules_are_looked_up() {
    let image = image(&set(), Target::Mcu);
    let (_, matcher) = load(image.as_bytes());
    // SAFETY: every pointer leads to a live value of its type, and the results lead into the image.
    unsafe {
        let (mut pattern, mut rule) = mem::zeroed();
        assert_eq!(fwm_pattern_count(&matcher), 2);
        assert_eq!(fwm_get_pattern(&matcher, 2, &mut pattern), FWM_BAD_ARGUMENT);
        assert_eq!(fwm_get_pattern(&matcher, 0, &mut pattern), FWM_OK);
        assert!(slice::from_raw_parts(pattern.bytes, pattern.len) == b"needle" && pattern.caseless);
        assert_eq!(fwm_get_rule(&matcher, 0, 1, &mut rule), FWM_BAD_ARGUMENT);
        assert_eq!(fwm_get_rule(&matcher, 0, 0, &mut rule), FWM_OK);
        assert_eq!(
            slice::from_raw_parts(rule.message.cast::<u8>(), rule.message_len),
            b"sharp"
        );
        let mut sid = 0;
        assert_eq!(fwm_get_sid(&matcher, 0, 1, &mut sid), FWM_BAD_ARGUMENT);
        assert_eq!((fwm_get_sid(&matcher, 0, 0, &mut sid), sid), (FWM_OK, 7));
    }
}

#[test]
fn first_hits_fill_the_callers_bits() {
    for target in [Target::Host, Target::Mcu] {
        let image = image(&set(), target);
        let (_, matcher) = load(image.as_bytes());
        let (text, mut hits, mut seen) = (TEXT.repeat(2), Hits::new(), [0b10_u8]);
        let mut scan = |seen_len| {
            let (start, context) = (text.as_ptr().cast(), (&raw mut hits).cast());
            // SAFETY: every pointer leads to a live value of its type and length.
            unsafe {
                fwm_scan_first(
                    &matcher,
                    start,
                    text.len(),
                    seen.as_mut_ptr(),
                    seen_len,
                    Some(collect),
                    context,
                )
            }
        };
        assert_eq!(
            [scan(0), scan(1), scan(1)],
            [FWM_SHORT_BUFFER, FWM_OK, FWM_OK]
        );
        assert_eq!((hits, seen), (vec![(0, 2, 8)], [0b11]));
    }
}

#[test]
fn signatures_with_gaps_hit_in_one_piece_and_in_chunks() {
    let byte = |value| Element::Byte(MaskedByte { value, mask: 0xFF });
    let body = [
        byte(b'n'),
        Element::Gap {
            min: 1,
            max: Some(9),
        },
        byte(b'y'),
    ];
    let at_end = Offset::FromEnd {
        distance: 3,
        slack: 0,
    };
    let signatures = [
        Signature::new("Gap", "6e{1-9}79", Offset::Anywhere, &body).unwrap(),
        Signature::new("End", "6861", at_end, &[byte(b'h'), byte(b'a')]).unwrap(),
    ];
    let mut set = set();
    fwm_gaps::attach(&mut set, &signatures).unwrap();
    let (image, first) = (image(&set, Target::Host), set.len() as u32);
    let (status, mut matcher) = load(image.as_bytes());
    assert_eq!(status, FWM_HAS_GAPS);
    let wanted = [(0, 2, 8), (1, 16, 19), (first, 10, 19), (first + 1, 16, 18)];
    let (bytes, mut whole, mut buffer) = (image.as_bytes(), Hits::new(), [0_u8; 64]);
    // SAFETY: every pointer leads to a live value of its type and length.
    unsafe {
        assert_eq!(
            fwm_load_with_gaps(&mut matcher, bytes.as_ptr().cast(), bytes.len()),
            FWM_OK
        );
        assert_eq!(fwm_signature_count(&matcher), 2);
        fwm_scan(
            &matcher,
            TEXT.as_ptr().cast(),
            TEXT.len(),
            Some(collect),
            (&raw mut whole).cast(),
        );
        assert_eq!(whole, wanted);
        let (mut seen, mut firsts, twice) = ([0_u8; 1], Hits::new(), TEXT.repeat(2));
        let (start, context) = (twice.as_ptr().cast(), (&raw mut firsts).cast());
        fwm_scan_first(
            &matcher,
            start,
            twice.len(),
            seen.as_mut_ptr(),
            1,
            Some(collect),
            context,
        );
        assert_eq!(
            firsts,
            [wanted[0], wanted[1], wanted[2], (first + 1, 35, 37)]
        );

        let (mut rule, mut stream) = mem::zeroed();
        assert_eq!(fwm_get_rule(&matcher, first + 1, 0, &mut rule), FWM_OK);
        assert_eq!(
            slice::from_raw_parts(rule.name.cast::<u8>(), rule.name_len),
            b"End"
        );

        fwm_stream_init(
            &mut stream,
            &matcher,
            buffer.as_mut_ptr().cast(),
            buffer.len(),
        );
        // A finished stream, and one that is restarted at 0, begins a new text.
        for is_finished in [true, false, true] {
            let mut cut = Hits::new();
            let context = (&raw mut cut).cast();
            for chunk in TEXT.chunks(2) {
                fwm_stream_scan(
                    &mut stream,
                    chunk.as_ptr().cast(),
                    chunk.len(),
                    Some(collect),
                    context,
                );
            }
            match is_finished {
                true => assert_eq!(
                    fwm_stream_finish(&mut stream, Some(collect), context),
                    FWM_OK
                ),
                false => assert_eq!(fwm_stream_restart(&mut stream, 0), FWM_OK),
            }
            assert_eq!(cut, wanted[..3 + usize::from(is_finished)]);
        }
        let (head, tail) = TEXT.split_at(12);
        let stopped = fwm_stream_scan(
            &mut stream,
            head.as_ptr().cast(),
            12,
            Some(stop),
            ptr::null_mut(),
        );
        let mut rest = Hits::new();
        fwm_stream_scan(
            &mut stream,
            tail.as_ptr().cast(),
            tail.len(),
            Some(collect),
            (&raw mut rest).cast(),
        );
        assert_eq!((stopped, &rest[..]), (FWM_STOPPED, &wanted[1..3]));
        assert_eq!(
            fwm_stream_finish(&mut stream, None, ptr::null_mut()),
            FWM_OK
        );
    }
}

#[test]
fn a_back_end_is_forced_by_its_name() {
    for target in [Target::Host, Target::Mcu] {
        let image = image(&set(), target);
        let (_, mut matcher) = load(image.as_bytes());
        for backend in Backend::available() {
            let name = CString::new(backend.name()).unwrap();
            let works = target == Target::Host || backend == Backend::Portable;
            // SAFETY: the matcher is loaded, and the names end in a NUL.
            unsafe {
                let status = fwm_set_backend(&mut matcher, name.as_ptr());
                assert_eq!(status, if works { FWM_OK } else { FWM_NO_SUCH_BACKEND });
                assert_eq!(CStr::from_ptr(fwm_backend(&matcher)) == &*name, works);
                assert_eq!(
                    fwm_set_backend(&mut matcher, c"port".as_ptr()),
                    FWM_NO_SUCH_BACKEND
                );
            }
        }
    }
}

#[test]
fn each_bad_image_has_its_code_and_leaves_the_matcher_unusable() {
    let good = image(&set(), Target::Mcu);
    let with = |start: usize, edit: fn(&mut [u8]) -> usize| {
        let mut buffer = fwm_core::Aligned([0; 2048]);
        let bytes = &mut buffer.0[start..][..good.as_bytes().len()];
        bytes.copy_from_slice(good.as_bytes());
        let len = edit(bytes);
        let (_, mut matcher) = load(good.as_bytes());
        // SAFETY: the matcher and the slice are valid.
        unsafe {
            let status = fwm_load(&mut matcher, bytes.as_ptr().cast(), len);
            assert_eq!(
                fwm_scan(&matcher, ptr::null(), 0, Some(stop), ptr::null_mut()),
                FWM_BAD_ARGUMENT
            );
            status
        }
    };
    fn flip<const AT: usize>(bytes: &mut [u8]) -> usize {
        bytes[AT] ^= 0x40;
        bytes.len()
    }
    assert_eq!(with(1, |bytes| bytes.len()), FWM_MISALIGNED);
    assert_eq!(with(0, |bytes| bytes.len() - 1), FWM_TRUNCATED);
    assert_eq!(with(0, flip::<0>), FWM_NOT_AN_IMAGE);
    assert_eq!(with(0, flip::<8>), FWM_UNKNOWN_VERSION);
    assert_eq!(with(0, flip::<200>), FWM_BAD_CHECKSUM);

    let mut with_gaps = set();
    with_gaps.attach("gap-header", vec![0; 16]);
    assert_eq!(
        load(image(&with_gaps, Target::Mcu).as_bytes()).0,
        FWM_HAS_GAPS
    );
}

#[test]
fn null_pointers_are_refused() {
    let image = image(&set(), Target::Mcu);
    let (_, mut matcher) = load(image.as_bytes());
    let (null, nowhere) = (ptr::null(), ptr::null_mut());
    // SAFETY: every pointer is null or valid.
    unsafe {
        assert_eq!(fwm_scan(&matcher, null, 0, Some(stop), nowhere), FWM_OK);
        let statuses = [
            fwm_scan(&matcher, null, 1, Some(stop), nowhere),
            fwm_scan(&matcher, null, 0, None, nowhere),
            fwm_scan(ptr::null(), null, 0, Some(stop), nowhere),
            fwm_get_pattern(&matcher, 0, ptr::null_mut()),
            fwm_stream_init(&mut mem::zeroed(), &matcher, nowhere, 64),
            fwm_stream_scan(&mut mem::zeroed(), null, 0, Some(stop), nowhere),
            fwm_stream_restart(ptr::null_mut(), 0),
            fwm_load(ptr::null_mut(), null, 0),
            fwm_load(&mut matcher, null, 64),
        ];
        assert_eq!(statuses, [FWM_BAD_ARGUMENT; 9]);
    }
}

#[test]
fn a_panic_becomes_a_status() {
    assert_eq!(boundary::call(|| panic!("on purpose")), FWM_INTERNAL_ERROR);
}

#[test]
fn the_header_is_fresh() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let builder = cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/lib.rs");
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    if env::var_os("FWM_BLESS").is_some() {
        fs::write("include/fwm.h", &header).unwrap();
    }
    let is_fresh = fs::read("include/fwm.h").unwrap() == header;
    assert!(is_fresh, "run `FWM_BLESS=1 cargo test -p fwm-ffi`");
}
