//! Hyperscan, tuned for this processor, through its C interface.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_ulonglong, c_void};
use std::ptr::{null, null_mut};

use anyhow::{Result, bail, ensure};
use fwm_captures::Payloads;
use fwm_core::PatternSet;

use crate::contestant::{Call, Contestant, Tally, sink};

const CASELESS: c_uint = 1;
const SINGLE_MATCH: c_uint = 8;
const BLOCK_MODE: c_uint = 1;
const STREAM_MODE: c_uint = 2;

#[repr(C)]
struct CompileError {
    message: *const c_char,
    expression: c_int,
}

type OnMatch = extern "C" fn(c_uint, c_ulonglong, c_ulonglong, c_uint, &mut Tally) -> c_int;

#[link(name = "hs")]
unsafe extern "C" {
    fn hs_compile_multi(
        expressions: *const *const c_char,
        flags: *const c_uint,
        ids: *const c_uint,
        count: c_uint,
        mode: c_uint,
        platform: *const c_void,
        database: *mut *mut c_void,
        error: *mut *mut CompileError,
    ) -> c_int;
    fn hs_alloc_scratch(database: *const c_void, scratch: *mut *mut c_void) -> c_int;
    fn hs_database_size(database: *const c_void, size: *mut usize) -> c_int;
    fn hs_scan(
        database: *const c_void,
        data: *const u8,
        len: c_uint,
        flags: c_uint,
        scratch: *mut c_void,
        on_match: OnMatch,
        context: *mut c_void,
    ) -> c_int;
    fn hs_stream_size(database: *const c_void, size: *mut usize) -> c_int;
    fn hs_open_stream(database: *const c_void, flags: c_uint, stream: *mut *mut c_void) -> c_int;
    fn hs_scan_stream(
        stream: *const c_void,
        data: *const u8,
        len: c_uint,
        flags: c_uint,
        scratch: *mut c_void,
        on_match: OnMatch,
        context: *mut c_void,
    ) -> c_int;
    fn hs_close_stream(
        stream: *mut c_void,
        scratch: *mut c_void,
        on_match: Option<OnMatch>,
        context: *mut c_void,
    ) -> c_int;
    fn hs_free_compile_error(error: *mut CompileError) -> c_int;
    fn hs_free_scratch(scratch: *mut c_void) -> c_int;
    fn hs_free_database(database: *mut c_void) -> c_int;
}

/// A compiled database, with its scratch space.
pub struct Hyperscan {
    database: *mut c_void,
    scratch: *mut c_void,
    call: Call,
}

impl Hyperscan {
    /// Compiles each pattern as `\xNN` escapes: the literal interface of 5.4 can lose hits.
    pub fn new(patterns: &PatternSet, call: Call) -> Result<Self> {
        let (mut texts, mut flags, mut ids) = (Vec::new(), Vec::new(), Vec::new());
        for (id, pattern) in patterns.iter() {
            let escaped: String = pattern
                .bytes()
                .iter()
                .map(|b| format!("\\x{b:02x}"))
                .collect();
            texts.push(CString::new(escaped)?);
            let case = if pattern.is_caseless() { CASELESS } else { 0 };
            flags.push(
                case | if call == Call::FirstHits {
                    SINGLE_MATCH
                } else {
                    0
                },
            );
            ids.push(id.0);
        }
        let expressions: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
        let mut built = Self {
            database: null_mut(),
            scratch: null_mut(),
            call,
        };
        let mut error = null_mut();
        // SAFETY: the three arrays have one entry a pattern and outlive the call, and a failed
        // call leaves in `error` a record with a C string.
        unsafe {
            let status = hs_compile_multi(
                expressions.as_ptr(),
                flags.as_ptr(),
                ids.as_ptr(),
                ids.len() as c_uint,
                if call == Call::Stream {
                    STREAM_MODE
                } else {
                    BLOCK_MODE
                },
                null(),
                &mut built.database,
                &mut error,
            );
            if status != 0 {
                let message = CStr::from_ptr((*error).message)
                    .to_string_lossy()
                    .into_owned();
                hs_free_compile_error(error);
                bail!("Hyperscan refuses the patterns: {message}");
            }
            ensure!(
                hs_alloc_scratch(built.database, &mut built.scratch) == 0,
                "no scratch space"
            );
        }
        Ok(built)
    }

    /// The bytes that a stream takes, if it was built for streams.
    pub fn stream_bytes(&self) -> usize {
        let mut size = 0;
        // SAFETY: the database lives until `drop`.
        unsafe { hs_stream_size(self.database, &mut size) };
        size
    }
}

impl Contestant for Hyperscan {
    fn run(&self, payloads: &Payloads) -> Tally {
        let mut stream = null_mut();
        // SAFETY: the scratch space is this database's and, as `Self` is not `Sync`, in use nowhere
        // else. `context` is the `&mut Tally` that `sink` expects. The stream is open until the end.
        unsafe {
            if self.call == Call::Stream {
                assert_eq!(hs_open_stream(self.database, 0, &mut stream), 0);
            }
            let tally = Tally::over(payloads, |text, tally| {
                let (start, len) = (text.as_ptr(), text.len() as c_uint);
                let context = std::ptr::from_mut(tally).cast();
                let status = match self.call {
                    Call::Stream => {
                        hs_scan_stream(stream, start, len, 0, self.scratch, sink, context)
                    }
                    _ => hs_scan(self.database, start, len, 0, self.scratch, sink, context),
                };
                assert_eq!(status, 0, "the scan failed");
            });
            if !stream.is_null() {
                hs_close_stream(stream, null_mut(), None, null_mut());
            }
            tally
        }
    }

    fn size(&self) -> usize {
        let mut size = 0;
        // SAFETY: the database lives until `drop`.
        unsafe { hs_database_size(self.database, &mut size) };
        size
    }
}

impl Drop for Hyperscan {
    fn drop(&mut self) {
        // SAFETY: each pointer is null or Hyperscan's own, and is freed only here.
        unsafe {
            hs_free_scratch(self.scratch);
            hs_free_database(self.database);
        }
    }
}
