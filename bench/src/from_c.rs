//! `auto` through its C interface, with a callback as a C program would have it.

#![allow(unsafe_code)]

use std::ffi::{CString, c_int, c_void};
use std::{mem, ptr};

use anyhow::{Result, ensure};
use fwm_bench_ffi::*;
use fwm_captures::Payloads;
use fwm_core::Backend;

use crate::contestant::{Call, Contestant, Fwm, Tally};

/// The tables of a [`Fwm`], loaded by `fwm_load`.
pub struct FromC<'a> {
    tables: &'a Fwm,
    matcher: fwm_matcher,
    call: Call,
}

unsafe extern "C" fn on_hit(hit: *const fwm_hit, tally: *mut c_void) -> c_int {
    // SAFETY: the library passes a hit, and `run` a `Tally` as the context.
    let (hit, tally) = unsafe { (&*hit, &mut *tally.cast::<Tally>()) };
    tally.add(hit.pattern, hit.end);
    0
}

impl<'a> FromC<'a> {
    /// Loads `tables`, to be called in this way and on this back end.
    pub fn new(tables: &'a Fwm, call: Call, backend: Backend) -> Result<Self> {
        let (image, name) = (tables.image(), CString::new(backend.name())?);
        // SAFETY: zeros are a matcher that is not loaded, and the image outlives it.
        let (matcher, statuses) = unsafe {
            let mut matcher = mem::zeroed();
            let loaded = fwm_load(&mut matcher, image.as_ptr().cast(), image.len());
            let forced = fwm_set_backend(&mut matcher, name.as_ptr());
            (matcher, [loaded, forced])
        };
        ensure!(
            statuses == [FWM_OK; 2],
            "C cannot load the tables: {statuses:?}"
        );
        Ok(Self {
            tables,
            matcher,
            call,
        })
    }

    /// The bytes that a stream takes: its struct, and the buffer that the library asks for.
    pub fn stream_bytes(&self) -> usize {
        // SAFETY: the matcher is loaded.
        size_of::<fwm_stream>() + unsafe { fwm_stream_buffer_len(&self.matcher) }
    }
}

impl Contestant for FromC<'_> {
    fn run(&self, payloads: &Payloads) -> Tally {
        let matcher = &raw const self.matcher;
        // SAFETY: the matcher is loaded, and each pointer leads to as many bytes as its length says,
        // which outlive the calls.
        unsafe {
            let mut seen = vec![0_u8; fwm_seen_len(matcher)];
            let mut buffer = vec![0_u8; fwm_stream_buffer_len(matcher)];
            let mut stream = mem::zeroed();
            fwm_stream_init(
                &mut stream,
                matcher,
                buffer.as_mut_ptr().cast(),
                buffer.len(),
            );
            Tally::over(payloads, |text, tally| {
                let (start, len, before) = (text.as_ptr().cast(), text.len(), tally.hits);
                let context = ptr::from_mut(tally).cast();
                let status = match self.call {
                    Call::AllHits => fwm_scan(matcher, start, len, Some(on_hit), context),
                    Call::FirstHits => {
                        let (bits, bytes) = (seen.as_mut_ptr(), seen.len());
                        fwm_scan_first(matcher, start, len, bits, bytes, Some(on_hit), context)
                    }
                    Call::Stream => fwm_stream_scan(&mut stream, start, len, Some(on_hit), context),
                };
                assert_eq!(status, FWM_OK);
                if self.call == Call::FirstHits && tally.hits > before {
                    seen.fill(0);
                }
            })
        }
    }

    fn size(&self) -> usize {
        self.tables.size()
    }
}
