//! What a sensor makes of a frame.

use fwm_rules::RuleId;

use crate::candidate::MOST_CANDIDATES;

/// The alerts of one frame, or else why it must go to the host.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    pub(crate) alerts: heapless::Vec<RuleId, MOST_CANDIDATES>,
    pub(crate) referral: Option<Referral>,
}

impl Verdict {
    /// The rules that alert, in order. A frame that is referred has none: they are the host's to raise.
    pub fn alerts(&self) -> &[RuleId] {
        match self.referral {
            None => &self.alerts,
            Some(_) => &[],
        }
    }

    /// Why the frame must go to the host, if it must.
    pub fn referral(&self) -> Option<Referral> {
        self.referral
    }

    /// Refers the frame. The first reason is the one that is kept.
    #[inline(never)]
    pub(crate) fn refer(&mut self, reason: Reason, rule: Option<RuleId>) {
        let referral = self.referral.get_or_insert(Referral {
            reason,
            rule,
            follows_flow: false,
        });
        referral.follows_flow |= reason.follows_flow();
    }
}

/// Why a frame must go to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Referral {
    /// The first reason that was found.
    pub reason: Reason,
    /// The rule that gave it, if one did.
    pub rule: Option<RuleId>,
    /// Whether an alert may also lie in frames of this flow that are not referred. The host must
    /// then follow the flow itself.
    pub follows_flow: bool,
}

impl Referral {
    const FOLLOWS_FLOW: u32 = 1 << 8;
    const NO_RULE: u32 = u32::MAX;

    /// The two words in which firmware sends it.
    #[inline]
    pub fn to_words(self) -> [u32; 2] {
        let flag = u32::from(self.follows_flow) * Self::FOLLOWS_FLOW;
        let rule = self.rule.map_or(Self::NO_RULE, |it| it.0);
        [self.reason as u32 | flag, rule]
    }

    /// The referral that has these words, if one has.
    pub fn from_words([first, rule]: [u32; 2]) -> Option<Self> {
        Some(Self {
            reason: *Reason::ALL.get((first & !Self::FOLLOWS_FLOW) as usize)?,
            rule: (rule != Self::NO_RULE).then_some(RuleId(rule)),
            follows_flow: first & Self::FOLLOWS_FLOW != 0,
        })
    }
}

macro_rules! reasons {
    ($($reason:ident $name:literal $follows_flow:literal $summary:literal;)*) => {
        /// What a sensor cannot settle. Firmware sends the position, so add only at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Reason {
            $(#[doc = $summary] $reason,)*
        }

        impl Reason {
            /// Every reason, in order.
            pub const ALL: &[Self] = &[$(Self::$reason),*];

            /// Its name in reports.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$reason => $name,)*
                }
            }

            /// What it means, in a few words.
            pub const fn summary(self) -> &'static str {
                match self {
                    $(Self::$reason => $summary,)*
                }
            }

            const fn follows_flow(self) -> bool {
                match self {
                    $(Self::$reason => $follows_flow,)*
                }
            }
        }
    };
}

reasons! {
    Regex "pcre" false "A rule holds as far as its pcre";
    Buffer "buffer" false "A rule needs a decoded buffer, and its contents are there";
    EscapedUri "escaped-uri" false "A URI that is not in its normal form could hide a match";
    CodedBody "coded-body" false "A compressed or chunked body could hide a match";
    AcrossSegments "across-segments" false "A rule may hold across segments";
    State "state" false "A rule depends on a state of the flow that is not known";
    Threshold "threshold" false "A rule holds, and has a threshold or is a pass rule";
    Message "message" true "An HTTP or DNS message is not one whole segment, or has a body";
    Handshake "handshake" true "A TLS or SSH handshake, or a start too short to tell";
    Flowbits "flowbits" true "A flow's state changed after it had held a rule back";
    OutOfOrder "out-of-order" true "A segment follows a gap, or comes late or again";
    Fragment "fragment" true "An IP fragment";
    Tunnel "tunnel" true "A tunnel, or a link header that the sensor does not parse";
    Malformed "malformed" true "A header is impossible, or cut off";
    Table "flow-table" true "The flow table is full, or may have forgotten the flow";
    Overload "overload" true "A frame needs more work than the sensor allows";
}
