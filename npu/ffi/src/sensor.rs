//! Loading a sensor's image, and inspecting frames with it.

use core::ffi::c_void;

use ::fwm_sensor::{Frame, Sensor, SensorImageError, SingleCore, Verdict, table_bytes};
use fwm_core::{Image, Layer};

use crate::boundary::{Outcome, Slot, call, items, items_mut, output};
use crate::status::{
    FWM_BAD_ARGUMENT, FWM_MALFORMED, FWM_NOT_A_SENSOR, FWM_SHORT_TABLE, FWM_UNKNOWN_VERSION,
    fwm_status, of_image_error,
};
use crate::verdict::fwm_verdict;

/// The link type of a frame that starts with an Ethernet header.
pub const FWM_LINK_ETHERNET: u32 = 1;
/// The link type of a frame that starts with an IPv4 or IPv6 header.
pub const FWM_LINK_RAW_IP: u32 = 101;
/// Stands for a time that is not known.
pub const FWM_NO_TIME: u32 = 0xFFFF_FFFF;

const _: () = assert!(FWM_NO_TIME == Frame::NO_TIME);

/// A loaded sensor image. It points into the image, which must outlive it. It may be moved or copied.
#[repr(C)]
pub struct fwm_sensor {
    aligned: u64,
    opaque: [usize; 62],
}

/// A frame as it arrived.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct fwm_frame {
    /// Its bytes, from the link's header on.
    pub bytes: *const c_void,
    /// How many there are.
    pub len: usize,
    /// Its link type, as pcap numbers them. Any but `FWM_LINK_ETHERNET` and `FWM_LINK_RAW_IP` is referred.
    pub link: u32,
    /// The second in which it came, by any clock, or `FWM_NO_TIME`. It tells which flows are idle.
    pub seconds: u32,
}

/// What `sensor` holds.
///
/// # Safety
///
/// As for the `sensor` of [`fwm_sensor_inspect`].
unsafe fn loaded<'a>(sensor: *const fwm_sensor) -> Outcome<&'a Sensor<'static>> {
    // SAFETY: the caller's promise.
    unsafe { Ok(&*Slot::<Sensor<'static>>::value(sensor)?) }
}

fn sensor_in(bytes: &[u8]) -> Outcome<Sensor<'_>> {
    let image = Image::parse(bytes).map_err(of_image_error)?;
    if !Sensor::is_in(&image) {
        return Err(FWM_NOT_A_SENSOR);
    }
    (image.check_layers(&[Layer::Sensor])).map_err(of_image_error)?;
    Sensor::load(&image).map_err(|error| match error {
        SensorImageError::Version(_)
        | SensorImageError::Rules(fwm_rules::RuleImageError::Version(_)) => FWM_UNKNOWN_VERSION,
        _ => FWM_MALFORMED,
    })
}

/// Checks the image that `fwm compile --detect` wrote, at the start of `len` bytes, and sets up
/// `sensor` to use it in place.
///
/// # Safety
///
/// `sensor` must be writable. `image` must lead to `len` bytes, at a multiple of 8, that stay
/// unchanged for as long as the sensor is used. Those bytes need not be trusted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_sensor_load(
    sensor: *mut fwm_sensor,
    image: *const c_void,
    len: usize,
) -> fwm_status {
    // SAFETY: the caller's promise.
    call(|| unsafe { Slot::fill(sensor, || sensor_in(items(image.cast(), len)?)) })
}

/// The concurrent flows that the image was compiled for, or 0 if none is loaded.
///
/// # Safety
///
/// `sensor` must have been given to `fwm_sensor_load`, or be all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_sensor_flows(sensor: *const fwm_sensor) -> u32 {
    // SAFETY: the caller's promise.
    unsafe { loaded(sensor) }.map_or(0, Sensor::flows)
}

/// The bytes of a flow table for so many concurrent flows, or 0 if no object can be that large.
#[unsafe(no_mangle)]
pub extern "C" fn fwm_flow_table_len(flows: u32) -> usize {
    isize::try_from(table_bytes(flows)).map_or(0, isize::cast_unsigned)
}

/// Inspects the next frame, brings its flow up to date in `table`, and fills in `verdict`.
///
/// The flow table starts as all zeros, and needs no alignment. Its length, which is what decides how
/// many flows it holds, must not change. Zero it again before using it with another image. Give it
/// the frames of both directions of a flow, in the order in which they came.
///
/// A frame that is malformed is no error: it is referred. After an error, `verdict` is all zeros,
/// and the frame has not been inspected.
///
/// # Safety
///
/// `sensor` must have been given to `fwm_sensor_load`, or be all zeros. `table` must lead to
/// `table_len` initialised bytes, which nothing else uses during the call. `frame` must be readable,
/// with its bytes, and `verdict` writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fwm_sensor_inspect(
    sensor: *const fwm_sensor,
    table: *mut c_void,
    table_len: usize,
    frame: *const fwm_frame,
    verdict: *mut fwm_verdict,
) -> fwm_status {
    call(|| {
        // SAFETY: the caller's promise.
        let (result, sensor, table, given) = unsafe {
            (
                output(verdict)?.write(fwm_verdict::EMPTY),
                loaded(sensor)?,
                items_mut(table.cast(), table_len)?,
                frame.as_ref().ok_or(FWM_BAD_ARGUMENT)?,
            )
        };
        // SAFETY: the caller's promise.
        let bytes = unsafe { items(given.bytes.cast(), given.len) }?;
        if table.len() < fwm_flow_table_len(1) {
            return Err(FWM_SHORT_TABLE);
        }
        let (mut frame, mut verdict) = (Frame::new(bytes, given.seconds), Verdict::default());
        frame.link = given.link;
        sensor.inspect(&frame, &mut SingleCore(table), &mut verdict);
        result.fill(&verdict, sensor);
        Ok(())
    })
}
