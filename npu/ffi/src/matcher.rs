//! Loading an image, and the one-shot scans.

use core::ffi::{c_int, c_void};
use core::ops::ControlFlow;

use fwm_core::{Hit, Image, Layer, PatternId, Seen};

use crate::boundary::{Outcome, Slot, call, items, items_mut};
use crate::loaded::Loaded;
use crate::status::{FWM_BAD_ARGUMENT, FWM_SHORT_BUFFER, FWM_STOPPED, fwm_status, of_image_error};

/// A loaded image. It points into the image, which must outlive it. It may be moved or copied.
#[repr(C)]
pub struct fwm_matcher {
    aligned: u64,
    opaque: [usize; 94],
}

const _: () = assert!(Slot::<Loaded>::fits::<fwm_matcher>());

/// What `matcher` holds.
///
/// # Safety
///
/// As for the `matcher` of [`fwm_scan`].
pub(crate) unsafe fn loaded<'a>(matcher: *const fwm_matcher) -> Outcome<&'a Loaded> {
    // SAFETY: the caller's promise.
    unsafe { Ok(&*Slot::<Loaded>::value(matcher)?) }
}

/// One occurrence of one pattern.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct fwm_hit {
    /// The offset of its first byte, in the text or stream.
    pub start: u64,
    /// The offset just past its last byte.
    pub end: u64,
    /// The pattern's id, as in the header that `fwm compile --emit c` writes.
    pub pattern: u32,
}

/// Called with each hit, in no promised order. It returns 0 to go on, or else stops the scan.
/// It must return: no exception or `longjmp` may leave it.
pub type fwm_on_hit =
    Option<unsafe extern "C" fn(hit: *const fwm_hit, context: *mut c_void) -> c_int>;

/// The C callback as a Rust one.
///
/// # Safety
///
/// `on_hit` must be safe to call with `context` for as long as the result is used.
pub(crate) unsafe fn callback(
    on_hit: fwm_on_hit,
    context: *mut c_void,
) -> Outcome<impl Fn(Hit<u64>) -> ControlFlow<()>> {
    let on_hit = on_hit.ok_or(FWM_BAD_ARGUMENT)?;
    Ok(
        move |Hit {
                  start,
                  pattern,
                  end,
              }| {
            let PatternId(pattern) = pattern;
            // SAFETY: the caller's promise.
            match unsafe {
                on_hit(
                    &fwm_hit {
                        start,
                        end,
                        pattern,
                    },
                    context,
                )
            } {
                0 => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        },
    )
}

/// Checks the image at the start of `len` bytes, and sets up `matcher` to use it in place.
///
/// It takes the fastest back end, or on a host the one that the variable `FWM_BACKEND` names.
///
/// # Safety
///
/// `matcher` must be writable. `image` must lead to `len` bytes, at a multiple of 8, that stay
/// unchanged for as long as the matcher is used. Those bytes need not be trusted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_load(
    matcher: *mut fwm_matcher,
    image: *const c_void,
    len: usize,
) -> fwm_status {
    // SAFETY: the caller's promise.
    unsafe { load(matcher, image, len, &[]) }
}

/// As `fwm_load`, but it also takes an image that has signatures with gaps. With such an image:
///
/// - scans allocate, so on bare metal this still returns `FWM_HAS_GAPS`;
/// - a hit's id may be that of a signature: see `fwm_signature_count`;
/// - each stream must be ended with `fwm_stream_finish`.
///
/// # Safety
///
/// As for `fwm_load`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_load_with_gaps(
    matcher: *mut fwm_matcher,
    image: *const c_void,
    len: usize,
) -> fwm_status {
    // SAFETY: the caller's promise.
    unsafe { load(matcher, image, len, Loaded::LAYERS) }
}

/// # Safety
///
/// As for [`fwm_load`].
#[inline(always)]
unsafe fn load(
    matcher: *mut fwm_matcher,
    image: *const c_void,
    len: usize,
    layers: &[Layer],
) -> fwm_status {
    let load = || {
        // SAFETY: the caller's promise.
        let bytes = unsafe { items(image.cast(), len) }?;
        let image = Image::parse(bytes).map_err(of_image_error)?;
        image.check_layers(layers).map_err(of_image_error)?;
        Loaded::new(image).map_err(of_image_error)
    };
    // SAFETY: the caller's promise.
    call(|| unsafe { Slot::fill(matcher, load) })
}

/// Calls `on_hit` with each hit in `text`. Returns `FWM_OK`, or `FWM_STOPPED` if it was stopped.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros. `text` must lead to `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_scan(
    matcher: *const fwm_matcher,
    text: *const c_void,
    len: usize,
    on_hit: fwm_on_hit,
    context: *mut c_void,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (loaded, text, on_hit) = unsafe {
            (
                loaded(matcher)?,
                items(text.cast(), len)?,
                callback(on_hit, context)?,
            )
        };
        let flow = loaded.scan(text, on_hit);
        flow.continue_value().ok_or(FWM_STOPPED)
    })
}

/// The bytes that `fwm_scan_first` needs for `seen`: a bit for each pattern and signature.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_seen_len(matcher: *const fwm_matcher) -> usize {
    // SAFETY: the caller's promise.
    unsafe { loaded(matcher) }.map_or(0, seen_len)
}

fn seen_len(loaded: &Loaded) -> usize {
    Seen::len_for(loaded.image.patterns().len() + loaded.signature_count())
}

/// As `fwm_scan`, but reports only the first hit of each pattern whose bit in `seen` is clear, and
/// sets that bit. Pattern `id` has bit `id % 8` of byte `id / 8`.
///
/// Clear `seen` before each text, or keep it for all the packets of a flow. If it is shorter than
/// `fwm_seen_len`, the result is `FWM_SHORT_BUFFER`.
///
/// # Safety
///
/// As for `fwm_scan`. `seen` must lead to `seen_len` initialised bytes, which `on_hit` must not use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_scan_first(
    matcher: *const fwm_matcher,
    text: *const c_void,
    len: usize,
    seen: *mut u8,
    seen_len: usize,
    on_hit: fwm_on_hit,
    context: *mut c_void,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (loaded, text, seen, on_hit) = unsafe {
            (
                loaded(matcher)?,
                items(text.cast(), len)?,
                items_mut(seen, seen_len)?,
                callback(on_hit, context)?,
            )
        };
        if seen.len() < self::seen_len(loaded) {
            return Err(FWM_SHORT_BUFFER);
        }
        let flow = loaded.scan_first(text, &mut Seen::new(seen), on_hit);
        flow.continue_value().ok_or(FWM_STOPPED)
    })
}
