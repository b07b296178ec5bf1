//! The interface as C calls it, and the freshness of the header.

use std::ffi::{c_int, c_void};
use std::{env, fs, mem, ptr, slice};

use fwm_core::{ImageBuf, Options, Pattern, PatternSet, Rule, Target, compile};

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
