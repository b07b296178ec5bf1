//! What a sensor makes of a frame, in C's terms.

use core::ffi::c_char;

use fwm_sensor::{Reason, Sensor, Verdict};

/// The most alerts that a sensor raises on one frame. A frame with more is referred.
pub const FWM_MOST_ALERTS: usize = 64;

/// Why a frame must go to the host. Later releases may add more.
pub type fwm_reason = u32;

/// A rule holds as far as its pcre.
pub const FWM_REASON_PCRE: fwm_reason = 0;
/// A rule needs a decoded buffer, and its contents are there.
pub const FWM_REASON_BUFFER: fwm_reason = 1;
/// A URI that is not in its normal form could hide a match.
pub const FWM_REASON_ESCAPED_URI: fwm_reason = 2;
/// A compressed or chunked body could hide a match.
pub const FWM_REASON_CODED_BODY: fwm_reason = 3;
/// A rule may hold across segments.
pub const FWM_REASON_ACROSS_SEGMENTS: fwm_reason = 4;
/// A rule depends on a state of the flow that is not known.
pub const FWM_REASON_STATE: fwm_reason = 5;
/// A rule holds, and has a threshold or is a pass rule.
pub const FWM_REASON_THRESHOLD: fwm_reason = 6;
/// An HTTP or DNS message is not one whole segment, or has a body.
pub const FWM_REASON_MESSAGE: fwm_reason = 7;
/// A TLS or SSH handshake, or a start too short to tell.
pub const FWM_REASON_HANDSHAKE: fwm_reason = 8;
/// A flow's state changed after it had held a rule back.
pub const FWM_REASON_FLOWBITS: fwm_reason = 9;
/// A segment follows a gap, or comes late or again.
pub const FWM_REASON_OUT_OF_ORDER: fwm_reason = 10;
/// An IP fragment.
pub const FWM_REASON_FRAGMENT: fwm_reason = 11;
/// A tunnel, or a link header that the sensor does not parse.
pub const FWM_REASON_TUNNEL: fwm_reason = 12;
/// A header is impossible, or cut off.
pub const FWM_REASON_MALFORMED: fwm_reason = 13;
/// The flow table is full, or may have forgotten the flow.
pub const FWM_REASON_FLOW_TABLE: fwm_reason = 14;
/// A frame needs more work than the sensor allows.
pub const FWM_REASON_OVERLOAD: fwm_reason = 15;

/// The alerts of one frame, or else why it must go to the host, which runs a full IDS.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct fwm_verdict {
    /// How many of `sids` are filled in. It is 0 if the frame is referred.
    pub alert_count: u32,
    /// The sid of each rule that alerts.
    pub sids: [u32; FWM_MOST_ALERTS],
    /// Whether the frame must go to the host. If not, the fields below are 0.
    pub is_referred: bool,
    /// Whether an alert may also lie in frames of this flow that are not referred. The host must
    /// then follow the flow itself.
    pub follows_flow: bool,
    /// The first reason that was found.
    pub reason: fwm_reason,
    /// The sid of the rule that gave that reason, or 0 if none did.
    pub reason_sid: u32,
}

impl fwm_verdict {
    pub(crate) const EMPTY: Self = Self {
        alert_count: 0,
        sids: [0; FWM_MOST_ALERTS],
        is_referred: false,
        follows_flow: false,
        reason: 0,
        reason_sid: 0,
    };

    /// Fills in an empty verdict, with sids in place of the ids of `sensor`'s rules.
    pub(crate) fn fill(&mut self, verdict: &Verdict, sensor: &Sensor<'_>) {
        let sid = |id| sensor.rules().rule(id).map_or(0, |rule| rule.sid());
        if let Some(referral) = verdict.referral() {
            (self.is_referred, self.follows_flow) = (true, referral.follows_flow);
            self.reason = referral.reason as fwm_reason;
            self.reason_sid = referral.rule.map_or(0, sid);
        } else if verdict.alerts().len() > FWM_MOST_ALERTS {
            (self.is_referred, self.reason) = (true, FWM_REASON_OVERLOAD);
        } else {
            self.alert_count = verdict.alerts().len() as u32;
            for (place, id) in self.sids.iter_mut().zip(verdict.alerts()) {
                *place = sid(*id);
            }
        }
    }
}

/// The room for a reason's name and the zero that ends it.
const NAME_BYTES: usize = 20;

/// The name of each reason, padded with zeros to make it a C string.
static NAMES: [[u8; NAME_BYTES]; Reason::ALL.len()] = {
    let mut names = [[0; NAME_BYTES]; Reason::ALL.len()];
    let mut index = 0;
    while index < names.len() {
        let name = Reason::ALL[index].name().as_bytes();
        assert!(name.len() < NAME_BYTES);
        let (start, _) = names[index].split_at_mut(name.len());
        start.copy_from_slice(name);
        index += 1;
    }
    names
};

/// The name that reports give to `reason`, such as "out-of-order", as a static string.
#[unsafe(no_mangle)]
pub extern "C" fn fwm_reason_name(reason: fwm_reason) -> *const c_char {
    let name = NAMES.get(reason as usize);
    name.map_or(c"unknown".as_ptr(), |name| name.as_ptr().cast())
}
