//! The instructions that a matcher scans with.

use core::ffi::{CStr, c_char};

use fwm_core::Backend;

use crate::boundary::{Slot, call};
use crate::loaded::Loaded;
use crate::matcher::{fwm_matcher, loaded};
use crate::status::{FWM_BAD_ARGUMENT, FWM_NO_SUCH_BACKEND, fwm_status};

/// The instructions that the matcher scans with, as a static string: "avx512", "avx2", "neon" or
/// "portable". It is null if no image is loaded.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_backend(matcher: *const fwm_matcher) -> *const c_char {
    // SAFETY: the caller's promise.
    match unsafe { loaded(matcher) } {
        Ok(loaded) => name_of(loaded.scanner().backend()).as_ptr(),
        Err(_) => core::ptr::null(),
    }
}

fn name_of(backend: Backend) -> &'static CStr {
    match backend {
        Backend::Avx512 => c"avx512",
        Backend::Avx2 => c"avx2",
        Backend::Neon => c"neon",
        Backend::Portable => c"portable",
        _ => c"unknown",
    }
}

/// Forces the back end of this name, in place of the fastest. Only `fwm-wide` has any but "portable".
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros, and nothing may be scanning with
/// it. `name` must be null or end in a NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_set_backend(
    matcher: *mut fwm_matcher,
    name: *const c_char,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let loaded = unsafe { &mut *Slot::<Loaded>::value(matcher)? };
        if name.is_null() {
            return Err(FWM_BAD_ARGUMENT);
        }
        // Bare metal may have no `strlen`.
        let is_named = |backend: &Backend| {
            let mut wanted = name_of(*backend).to_bytes_with_nul().iter().enumerate();
            // SAFETY: it stops at the first byte that differs, and so at the name's NUL at the latest.
            wanted.all(|(at, byte)| unsafe { *name.add(at).cast::<u8>() } == *byte)
        };
        let backend = Backend::available().find(is_named);
        backend
            .and_then(|it| loaded.scanner_mut().force(it))
            .ok_or(FWM_NO_SUCH_BACKEND)
    })
}
