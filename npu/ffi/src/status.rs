//! What a call returns.

use core::ffi::{CStr, c_char};

use fwm_core::{ImageError, Layer};

/// What a call returns. Errors are negative, and later releases may add more.
pub type fwm_status = i32;

/// It succeeded.
pub const FWM_OK: fwm_status = 0;
/// The callback stopped the scan.
pub const FWM_STOPPED: fwm_status = 1;
/// A pointer is null, an index is out of range, or a matcher, stream or sensor is not set up.
pub const FWM_BAD_ARGUMENT: fwm_status = -1;
/// The bytes do not start as an image does.
pub const FWM_NOT_AN_IMAGE: fwm_status = -2;
/// The image does not start at a multiple of 8.
pub const FWM_MISALIGNED: fwm_status = -3;
/// The image is in a format that this release does not know.
pub const FWM_UNKNOWN_VERSION: fwm_status = -4;
/// The image ends early.
pub const FWM_TRUNCATED: fwm_status = -5;
/// The image has changed since it was written.
pub const FWM_BAD_CHECKSUM: fwm_status = -6;
/// The image is for an algorithm that is not built into this library.
pub const FWM_WRONG_ALGORITHM: fwm_status = -7;
/// A section of the image is missing or impossible.
pub const FWM_MALFORMED: fwm_status = -8;
/// The image holds signatures with gaps, which only `fwm_load_with_gaps` takes, and only on a host.
pub const FWM_HAS_GAPS: fwm_status = -9;
/// A buffer is too short: see `fwm_stream_buffer_len` or `fwm_seen_len`.
pub const FWM_SHORT_BUFFER: fwm_status = -10;
/// A fault in the library was caught. Please report it.
pub const FWM_INTERNAL_ERROR: fwm_status = -11;
/// The processor or the image's algorithm has no such back end.
pub const FWM_NO_SUCH_BACKEND: fwm_status = -12;
/// The image is a sensor's, which only `fwm_sensor_load` takes.
pub const FWM_IS_SENSOR: fwm_status = -13;
/// The image is not a sensor's: those come from `fwm compile --detect`.
pub const FWM_NOT_A_SENSOR: fwm_status = -14;
/// A flow table is shorter than `fwm_flow_table_len(1)`.
pub const FWM_SHORT_TABLE: fwm_status = -15;

/// A description of `status`, as a static string.
#[unsafe(no_mangle)]
pub extern "C" fn fwm_status_text(status: fwm_status) -> *const c_char {
    let text: &CStr = match status {
        FWM_OK => c"success",
        FWM_STOPPED => c"the callback stopped the scan",
        FWM_BAD_ARGUMENT => c"an argument is null, out of range or not set up",
        FWM_NOT_AN_IMAGE => c"not an fwm table image",
        FWM_MISALIGNED => c"the image is not aligned to 8 bytes",
        FWM_UNKNOWN_VERSION => c"the image has a format version that this library does not read",
        FWM_TRUNCATED => c"the image is cut short",
        FWM_BAD_CHECKSUM => c"the image is damaged: its checksum is wrong",
        FWM_WRONG_ALGORITHM => c"the image's algorithm is not built into this library",
        FWM_MALFORMED => c"a section of the image is missing or malformed",
        FWM_HAS_GAPS => {
            c"the image holds signatures with gaps: use fwm_load_with_gaps, or --no-wildcards"
        }
        FWM_SHORT_BUFFER => c"the buffer is too short for these patterns",
        FWM_INTERNAL_ERROR => c"an internal error in fwm",
        FWM_NO_SUCH_BACKEND => c"the processor or the algorithm has no such back end",
        FWM_IS_SENSOR => c"the image is a sensor's, and has no patterns: use fwm_sensor_load",
        FWM_NOT_A_SENSOR => c"the image is not a sensor's: compile the rules with --detect",
        FWM_SHORT_TABLE => c"the flow table is too short for one flow",
        _ => c"an unknown status",
    };
    text.as_ptr()
}

pub(crate) fn of_image_error(error: ImageError) -> fwm_status {
    match error {
        ImageError::NotAnImage => FWM_NOT_AN_IMAGE,
        ImageError::Misaligned => FWM_MISALIGNED,
        ImageError::UnknownVersion { .. } | ImageError::UnknownLayer => FWM_UNKNOWN_VERSION,
        ImageError::Truncated { .. } => FWM_TRUNCATED,
        ImageError::BadChecksum => FWM_BAD_CHECKSUM,
        ImageError::WrongAlgorithm { .. } => FWM_WRONG_ALGORITHM,
        ImageError::NeedsLayer(Layer::Gaps) => FWM_HAS_GAPS,
        ImageError::NeedsLayer(Layer::Sensor) => FWM_IS_SENSOR,
        _ => FWM_MALFORMED,
    }
}
