//! The sections that a sensor adds to a rule image. `docs/image-format.md` describes them.

use core::fmt;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::{U16, U32};
use fwm_core::{Image, ImageError};
use fwm_rules::{RuleImage, RuleImageError};

pub(crate) const SETTINGS: &str = "sensor";
pub(crate) const FILTER: &str = "trigger-filter";
pub(crate) const GROUP_FILTERS: &str = "group-filters";
pub(crate) const SEAMS: &str = "seam-filters";
pub(crate) const SLOT_GROUPS: &str = "trigger-groups";
pub(crate) const SLOT_LISTS: &str = "trigger-lists";
pub(crate) const TRIGGERS: &str = "triggers";
pub(crate) const PORT_INDEX: &str = "port-index";
pub(crate) const PORT_PAGES: &str = "port-groups";
pub(crate) const NOTES: &str = "rule-notes";

/// The words of the filter. With 2 KiB, it fits an engine's local memory.
pub(crate) const FILTER_WORDS: usize = 512;

/// A Bloom filter of keys that lie in payloads.
pub(crate) type Filter = [U32; FILTER_WORDS];

/// For a byte in lower case, a bit for each byte that comes before it in some atom. The low five
/// bits of that byte choose the bit. If a segment begins with no such pair, no atom lies across its start.
pub(crate) type SeamFilter = [U32; 256];

/// The most bytes of a content that a trigger holds.
pub(crate) const ATOM_BYTES: usize = 8;

/// The fewest bytes of an atom that holds two keys of three bytes, one byte apart.
#[cfg(feature = "build")]
pub(crate) const SHORTEST_SCANNED: usize = 4;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Settings {
    pub version: U32,
    /// The concurrent flows that firmware makes its table for.
    pub flows: U32,
    /// A bit for each [kind of header key](crate::keys::Kind) that some trigger has.
    pub kinds: U32,
    /// The [`Powers`] of all the rules together.
    pub powers: U32,
}

bitflags::bitflags! {
    /// Sets of rules. A packet's ports put it in some, and a trigger counts only for its own.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Groups: u32 {
        /// Raw rules for TCP that name no narrow set of ports.
        const TCP = 1;
        /// The same for UDP.
        const UDP = 1 << 1;
        /// Raw rules for other protocols.
        const OTHER = 1 << 2;
        /// Rules for HTTP responses.
        const RESPONSE = 1 << 3;
        /// Rules for DNS.
        const DNS = 1 << 4;
        /// Those that search a normalised URI. Like the next four, it has no triggers.
        const URI = 1 << 5;
        /// Those that search the body of a response.
        const BODY = 1 << 6;
        /// Rules for a TLS handshake.
        const TLS = 1 << 7;
        /// Rules for an SSH banner.
        const SSH = 1 << 8;
        /// Rules that have the port as their key.
        const KEYED = 1 << 9;
        /// Raw rules for the ports that carry most bytes: those of downloads from the web.
        const WEB = 1 << 10;
        /// Raw rules for any other narrow set of ports. If there are more ports than bits, they share them.
        const PORTS = 0xf_ffff << 11;
        /// Rules for HTTP requests.
        const REQUEST = 1 << 31;

        /// The groups that have filters of their own, which leaves the one for most traffic nearly empty.
        const APART = Self::PORTS.bits() | Self::REQUEST.bits();
        const MESSAGES = Self::REQUEST.bits() | Self::RESPONSE.bits() | Self::DNS.bits();
    }

    /// What a rule can do beside alerting.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Powers: u8 {
        /// It changes flowbits or counters.
        const EFFECTS = 1;
        /// It is a `pass` rule.
        const PASS = 1 << 1;
    }

    /// How a rule is to be confirmed.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Handling: u8 {
        /// It is tried on messages, which the sensor does not parse.
        const MESSAGE = 1;
        /// It is tried on packets, but searches a transformed payload.
        const TRANSFORMED = 1 << 1;
        /// It is tried only on the first packet in each direction.
        const OPENING = 1 << 2;
        const TESTS_FLOWBITS = 1 << 3;
        /// It tests a state that only the host keeps, such as a counter or a stream's size.
        const TESTS_HOST_STATE = 1 << 4;
        /// The host must see each match, for a threshold, a counter or a `pass`.
        const COUNTED = 1 << 5;
        const ALERTS = 1 << 6;
        /// If it fails for a negated content, it may hold once that has left a host's window of the stream.
        const MAY_OUTLAST = 1 << 7;
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct TriggerFlags: u8 {
        /// It ends its slot's list.
        const LAST = 1;
        const CASELESS = 1 << 1;
        /// Its rule may need bytes that come before the atom's content.
        const LOOKS_BACK = 1 << 2;
        /// It stands for no rule. Its `rule` holds [`Marks`](crate::protocols::Marks).
        const MARK = 1 << 3;
        /// Its key is from the headers. If it has an atom, that is too short for the scan.
        const DIRECT = 1 << 4;
    }
}

/// One way in which a rule becomes a candidate: a *key*, which is three bytes of payload or a
/// header field, and an *atom*, which is a few bytes of one of the rule's contents.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Trigger {
    pub key: U32,
    pub groups: U32,
    pub rule: U32,
    /// The least and the greatest port at the end that `side` names.
    pub ports: [U16; 2],
    /// In lower case, if it is caseless.
    pub atom: [u8; ATOM_BYTES],
    /// The greatest offset at which the atom may end, or [`Trigger::ANYWHERE`].
    pub limit: U16,
    pub len: u8,
    /// The bytes of the atom before its key.
    pub lead: u8,
    /// The bytes of the content before the atom, and after it. 255 stands for any number.
    pub margins: [u8; 2],
    pub flags: u8,
    /// 0 for the source, and 1 for the destination.
    pub side: u8,
}

impl Trigger {
    pub const ANYWHERE: u16 = u16::MAX;

    #[inline(always)]
    pub fn has(&self, flag: TriggerFlags) -> bool {
        self.flags & flag.bits() != 0
    }
}

/// What the builder has worked out about one rule.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Notes {
    /// Four bytes, in one word so that they take one read: its [`Handling`], its [`Powers`], the
    /// services that it names, and the position of its trigger's content among its options.
    pub facts: U32,
    /// Strings that the bytes on the wire must hold, in some case. Each follows its length, and a
    /// length of 0 ends them. The first holds the trigger's atom.
    pub pieces: [u8; 60],
}

/// Compiled rules, with the tables that find their candidates. They are borrowed from an image.
///
/// A forged image can give wrong verdicts, but cannot make a sensor panic or run without end.
#[derive(Clone, Copy)]
pub struct Sensor<'a> {
    pub(crate) rules: RuleImage<'a>,
    pub(crate) settings: Settings,
    /// It has the keys of all groups but those that are [apart](Groups::APART).
    pub(crate) filter: &'a Filter,
    /// The first has all keys. The others have those of `filter`, and of one such group each, from the highest bit down.
    pub(crate) group_filters: &'a [Filter],
    /// One for `filter`, and then one for each of those.
    pub(crate) seams: &'a [SeamFilter],
    /// For each slot to which keys hash, the groups of its triggers.
    pub(crate) slot_groups: &'a [U32],
    /// Likewise, the position of the first, above the [tags](crate::keys::Key::tag) of their keys.
    pub(crate) slot_lists: &'a [U32],
    pub(crate) triggers: &'a [Trigger],
    /// For TCP and UDP, source and destination, and the high byte of a port: its page.
    pub(crate) port_index: &'a [[[U16; 256]; 2]; 2],
    /// For the low byte of a port, its groups.
    pub(crate) port_pages: &'a [[U32; 256]],
    pub(crate) notes: &'a [Notes],
}

/// Why an image cannot be a sensor's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SensorImageError {
    /// It is another kind of image, or a section is damaged.
    Section(ImageError),
    /// Its rules cannot be used.
    Rules(RuleImageError),
    /// Its tables are in this version of their format, which this release does not know.
    Version(u32),
}

impl fmt::Display for SensorImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Section(cause) => write!(f, "this is not a usable sensor image: {cause}"),
            Self::Rules(cause) => cause.fmt(f),
            Self::Version(version) => write!(
                f,
                "the sensor's tables are in format {version}, and this release reads only {}",
                Sensor::VERSION
            ),
        }
    }
}

impl core::error::Error for SensorImageError {}

impl From<ImageError> for SensorImageError {
    fn from(cause: ImageError) -> Self {
        Self::Section(cause)
    }
}

impl<'a> Sensor<'a> {
    /// The version of its sections' format.
    pub const VERSION: u32 = 1;

    /// Whether `image` is meant to be a sensor's, whatever its version.
    pub fn is_in(image: &Image<'_>) -> bool {
        image.table::<u8>(SETTINGS).is_ok()
    }

    /// Borrows the rules and the tables from `image`.
    pub fn load(image: &Image<'a>) -> Result<Self, SensorImageError> {
        let version = image.table::<U32>(SETTINGS)?.first();
        match version.map_or(0, |it| it.get()) {
            Self::VERSION => {}
            other => return Err(SensorImageError::Version(other)),
        }
        Ok(Self {
            rules: RuleImage::load(image).map_err(SensorImageError::Rules)?,
            settings: *image.record(SETTINGS)?,
            filter: image.record(FILTER)?,
            group_filters: image.table(GROUP_FILTERS)?,
            seams: image.table(SEAMS)?,
            slot_groups: image.table(SLOT_GROUPS)?,
            slot_lists: image.table(SLOT_LISTS)?,
            triggers: image.table(TRIGGERS)?,
            port_index: image.record(PORT_INDEX)?,
            port_pages: image.table(PORT_PAGES)?,
            notes: image.table(NOTES)?,
        })
    }

    /// Its rules, which give the sid of each alert.
    pub fn rules(&self) -> &RuleImage<'a> {
        &self.rules
    }

    /// The concurrent flows that the image was compiled for.
    pub fn flows(&self) -> u32 {
        self.settings.flows.get()
    }

    pub(crate) fn powers(&self) -> Powers {
        Powers::from_bits_retain(self.settings.powers.get() as u8)
    }
}
