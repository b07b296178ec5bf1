//! The resumable scan.

use core::ffi::c_void;

use fwm_core::Stream;

use crate::boundary::{Slot, call, cleared, items};
use crate::loaded::Progress;
use crate::matcher::{callback, fwm_matcher, fwm_on_hit, loaded};
use crate::status::{FWM_SHORT_BUFFER, FWM_STOPPED, fwm_status};

/// The state of a scan of one text that arrives in chunks. It points to its matcher and its
/// buffer, which must outlive it and stay where they are.
#[repr(C)]
pub struct fwm_stream {
    aligned: [u64; 2],
    opaque: [usize; 8],
}

struct State {
    matcher: *const fwm_matcher,
    progress: Progress,
}

const _: () = assert!(Slot::<State>::fits::<fwm_stream>());

/// The buffer length at which a stream runs at full speed, or 0 if no image is loaded. Half as much
/// works too. It is at most twice the longest pattern, and for `fwm-wide` usually at most 64.
///
/// # Safety
///
/// `matcher` must have been given to `fwm_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_stream_buffer_len(matcher: *const fwm_matcher) -> usize {
    // SAFETY: the caller's promise.
    unsafe { loaded(matcher) }.map_or(0, |loaded| 2 * Stream::least_len(loaded.scanner()))
}

/// Starts a stream, which keeps the last bytes of its text in `buffer`.
///
/// Another image may be loaded into its matcher between two chunks. Hits that began before that may
/// then be missed. If either image has signatures with gaps, call `fwm_stream_finish` first, as also
/// before a stream is started anew.
///
/// # Safety
///
/// `stream` must be writable. `matcher` must have been given to `fwm_load`, or be all zeros.
/// `buffer` must lead to `len` bytes that nothing else uses for as long as the stream is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_stream_init(
    stream: *mut fwm_stream,
    matcher: *const fwm_matcher,
    buffer: *mut c_void,
    len: usize,
) -> fwm_status {
    let start = || {
        // SAFETY: the caller's promise.
        let (loaded, buffer) = unsafe { (loaded(matcher)?, cleared(buffer, len)?) };
        if len < Stream::least_len(loaded.scanner()) {
            return Err(FWM_SHORT_BUFFER);
        }
        let progress = Progress::new(buffer);
        Ok(State { matcher, progress })
    };
    // SAFETY: the caller's promise.
    call(|| unsafe { Slot::fill(stream, start) })
}

/// Calls `on_hit` with each hit that ends in `chunk`. However the text is cut, the hits are those
/// of `fwm_scan`. After `FWM_STOPPED` the chunk counts as scanned, and the stream can go on.
///
/// # Safety
///
/// `stream` must have been given to `fwm_stream_init`, or be all zeros, and `on_hit` must not use
/// it. `chunk` must lead to `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_stream_scan(
    stream: *mut fwm_stream,
    chunk: *const c_void,
    len: usize,
    on_hit: fwm_on_hit,
    context: *mut c_void,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let state = unsafe { &mut *Slot::<State>::value(stream)? };
        // SAFETY: the caller's promise, and that made to `fwm_stream_init`.
        let (loaded, chunk, on_hit) = unsafe {
            (
                loaded(state.matcher)?,
                items(chunk.cast(), len)?,
                callback(on_hit, context)?,
            )
        };
        let flow = state.progress.scan(loaded, chunk, on_hit);
        let flow = flow.map_err(|_| FWM_SHORT_BUFFER)?;
        flow.continue_value().ok_or(FWM_STOPPED)
    })
}

/// Goes on at offset `position`, as after lost bytes: no hit joins what came before to what
/// follows. With 0, it begins a new text.
///
/// # Safety
///
/// `stream` must have been given to `fwm_stream_init`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_stream_restart(stream: *mut fwm_stream, position: u64) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let state = unsafe { &mut *Slot::<State>::value(stream)? };
        state.progress.restart_at(position);
        Ok(())
    })
}

/// Ends the text, and leaves the stream as `fwm_stream_init` did.
///
/// Only an image that has signatures with gaps needs this. It reports those whose offset counts from
/// the end, and frees the stream's memory. `on_hit` may be null, to drop a stream.
///
/// # Safety
///
/// `stream` must have been given to `fwm_stream_init`, or be all zeros, and `on_hit` must not use
/// it. If it has been copied, only one of the copies may be used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_stream_finish(
    stream: *mut fwm_stream,
    on_hit: fwm_on_hit,
    context: *mut c_void,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let state = unsafe { &mut *Slot::<State>::value(stream)? };
        // SAFETY: the caller's promise, and that made to `fwm_stream_init`.
        let (loaded, on_hit) = unsafe { (loaded(state.matcher), callback(on_hit, context)) };
        match (loaded, on_hit) {
            (Ok(loaded), Ok(on_hit)) => {
                (state.progress.finish(loaded, on_hit).continue_value()).ok_or(FWM_STOPPED)
            }
            (loaded, on_hit) => {
                state.progress.restart_at(0);
                // Without a callback, it is no matter that the image has gone.
                on_hit.map_or(Ok(()), |_| loaded.map(drop))
            }
        }
    })
}
