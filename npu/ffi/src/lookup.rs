//! Looking up what hit: a pattern's bytes, its rules and their sids.

use core::ffi::c_char;

use fwm_core::PatternId;

use crate::boundary::{call, output};
use crate::loaded::Loaded;
use crate::matcher::{fwm_matcher, loaded};
use crate::status::{FWM_BAD_ARGUMENT, fwm_status};

/// How many patterns there are, or 0 if no image is loaded. Their ids count from 0.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_pattern_count(matcher: *const fwm_matcher) -> usize {
    // SAFETY: the caller's promise.
    unsafe { loaded(matcher) }.map_or(0, |loaded| loaded.image.patterns().len())
}

/// How many signatures with gaps there are. Their ids follow those of the patterns.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_signature_count(matcher: *const fwm_matcher) -> usize {
    // SAFETY: the caller's promise.
    unsafe { loaded(matcher) }.map_or(0, Loaded::signature_count)
}

/// A pattern. Its bytes lie in the image.
#[repr(C)]
pub struct fwm_pattern {
    /// Its bytes, in lower case if it is caseless.
    pub bytes: *const u8,
    /// How many there are.
    pub len: usize,
    /// Whether ASCII letters match in either case.
    pub caseless: bool,
}

/// Looks up the pattern with this id.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros. `pattern` must be writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_get_pattern(
    matcher: *const fwm_matcher,
    id: u32,
    pattern: *mut fwm_pattern,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (loaded, pattern) = unsafe { (loaded(matcher)?, output(pattern)?) };
        let found = loaded.image.patterns().get(PatternId(id));
        let found = found.ok_or(FWM_BAD_ARGUMENT)?;
        pattern.write(fwm_pattern {
            bytes: found.bytes().as_ptr(),
            len: found.bytes().len(),
            caseless: found.is_caseless(),
        });
        Ok(())
    })
}

/// A rule that asked for a pattern. Its texts lie in the image, as UTF-8 with no final NUL.
#[repr(C)]
pub struct fwm_rule {
    /// Its sid, its signature name, or `file:line`.
    pub name: *const c_char,
    /// The bytes in `name`.
    pub name_len: usize,
    /// Its `msg`, which may be empty.
    pub message: *const c_char,
    /// The bytes in `message`.
    pub message_len: usize,
}

/// Looks up rule number `index`, from 0, of those that asked for pattern `id`. Past the last, and
/// always in a stripped image, it returns `FWM_BAD_ARGUMENT`. A signature with gaps has one rule: its
/// name, and as the message its body in ClamAV's notation.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros. `rule` must be writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_get_rule(
    matcher: *const fwm_matcher,
    id: u32,
    index: usize,
    rule: *mut fwm_rule,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (loaded, rule) = unsafe { (loaded(matcher)?, output(rule)?) };
        let id = PatternId(id);
        let found = loaded
            .image
            .rules(id)
            .chain(loaded.signature(id))
            .nth(index);
        let found = found.ok_or(FWM_BAD_ARGUMENT)?;
        rule.write(fwm_rule {
            name: found.name.as_ptr().cast(),
            name_len: found.name.len(),
            message: found.message.as_ptr().cast(),
            message_len: found.message.len(),
        });
        Ok(())
    })
}

/// Looks up sid number `index`, from 0, of the rules that asked for pattern `id`. Unlike ids, sids
/// stay the same from one image to the next. Past the last, it returns `FWM_BAD_ARGUMENT`. A stripped
/// image has them only if it was compiled with `--sids`.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros. `sid` must be writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_get_sid(
    matcher: *const fwm_matcher,
    id: u32,
    index: usize,
    sid: *mut u32,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (loaded, sid) = unsafe { (loaded(matcher)?, output(sid)?) };
        let found = loaded.image.sids(PatternId(id)).nth(index);
        sid.write(found.ok_or(FWM_BAD_ARGUMENT)?);
        Ok(())
    })
}
