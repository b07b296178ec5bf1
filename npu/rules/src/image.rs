//! The sections of a rule image. `docs/image-format.md` describes them.

use core::fmt;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U32;
use fwm_core::{Image, ImageError};

use crate::group::{FastPattern, GroupRecord, PrefilterRecord, Route};
use crate::rule::Record;
use crate::{Items, Rule, RuleId, View};

pub(crate) const VERSION_SECTION: &str = "rule-version";

/// A stretch of another section, counted in that section's items.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Span {
    pub start: U32,
    pub end: U32,
}

impl Span {
    /// Its items. Only in a forged image can it lie outside `section`, and then it has none.
    #[inline]
    pub fn of<T>(self, section: &[T]) -> &[T] {
        let items = section.get(self.start.index()..self.end.index());
        items.unwrap_or_default()
    }
}

/// How many of some sorted big-endian numbers are at most `number`.
#[inline]
pub(crate) fn rank<const N: usize>(sorted: &[[u8; N]], number: u128) -> usize {
    if cfg!(target_os = "none") {
        return rank_in_little_code(sorted.as_flattened(), &number.to_be_bytes()[16 - N..]);
    }
    let value = |bytes: &[u8; N]| match bytes.first_chunk() {
        Some(address) => u128::from_be_bytes(*address),
        None => bytes.iter().fold(0, |all, it| all << 8 | u128::from(*it)),
    };
    sorted.partition_point(|bytes| value(bytes) <= number)
}

/// The same for bare metal, where numbers of 128 bits take much code. `number` is as long as each of `sorted`.
#[inline(never)]
fn rank_in_little_code(sorted: &[u8], number: &[u8]) -> usize {
    let (mut low, mut high) = (0, sorted.len() / number.len().max(1));
    while low < high {
        let middle = low.midpoint(high);
        let stored = sorted.get(middle * number.len()..).unwrap_or_default();
        match stored.iter().zip(number).find(|(a, b)| a != b) {
            Some((a, b)) if a > b => high = middle,
            _ => low = middle + 1,
        }
    }
    low
}

macro_rules! sections {
    ($($field:ident: $item:ty = $name:literal,)*) => {
        /// Compiled rules, borrowed from an image. A forged one can give wrong alerts, but cannot
        /// make evaluation panic or run without end.
        #[derive(Clone, Copy)]
        pub struct RuleImage<'a> {
            $(pub(crate) $field: &'a [$item],)*
        }

        impl<'a> RuleImage<'a> {
            pub(crate) const EMPTY: Self = Self { $($field: &[],)* };

            fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
                Ok(Self { $($field: image.table($name)?,)* })
            }
        }

        /// The same sections, while they are being built.
        #[cfg(feature = "build")]
        #[derive(Default)]
        pub(crate) struct Sections {
            $(pub $field: alloc::vec::Vec<$item>,)*
        }

        #[cfg(feature = "build")]
        impl Sections {
            pub fn attach_to(self, set: &mut fwm_core::PatternSet) {
                $(set.attach($name, bytemuck::cast_slice(&self.$field).into());)*
            }
        }
    };
}

sections! {
    records: Record = "rules",
    code: u8 = "rule-options",
    views: u8 = "rule-views",
    addresses: [u8; 16] = "rule-addresses",
    ports: [u8; 2] = "rule-ports",
    routes: Route = "rule-routes",
    groups: GroupRecord = "rule-groups",
    prefilters: PrefilterRecord = "rule-prefilters",
    fast_patterns: FastPattern = "rule-fast-patterns",
    numbers: U32 = "rule-numbers",
}

/// Why an image's rules cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleImageError {
    /// It holds no rules, or a section is damaged.
    Section(ImageError),
    /// Its rules are in this version of their format, which this release does not know.
    Version(u32),
}

impl fmt::Display for RuleImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Section(cause) => write!(f, "this is not a usable rule image: {cause}"),
            Self::Version(version) => write!(
                f,
                "the rules are in format {version}, and this release reads only {}",
                RuleImage::VERSION
            ),
        }
    }
}

impl core::error::Error for RuleImageError {}

impl<'a> RuleImage<'a> {
    /// The version of the rule sections' format.
    pub const VERSION: u32 = 1;

    /// Borrows the rules from `image`.
    pub fn load(image: &Image<'a>) -> Result<Self, RuleImageError> {
        let version = image.record::<U32>(VERSION_SECTION);
        match version.map_err(RuleImageError::Section)?.get() {
            Self::VERSION => Self::from_sections(image).map_err(RuleImageError::Section),
            other => Err(RuleImageError::Version(other)),
        }
    }

    /// How many rules there are.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The rule with this id.
    #[inline]
    pub fn rule(&self, id: RuleId) -> Option<Rule<'_, 'a>> {
        let record = self.records.get(id.index())?;
        Some(Rule {
            image: self,
            record,
        })
    }

    /// The views that the rules search, in the order of their ids.
    pub fn views(&self) -> Items<'a, View<&'a [u8]>> {
        Items::new(self.views)
    }
}

#[cfg(test)]
mod tests {
    use super::{rank, rank_in_little_code};

    #[test]
    fn bare_metal_ranks_the_same() {
        let points = [0_u16, 0, 80, 81, 255, 256, 8080].map(u16::to_be_bytes);
        for (count, port) in
            (0..=points.len()).flat_map(|it| (0..9000_u16).map(move |port| (it, port)))
        {
            let sorted = &points[..count];
            assert_eq!(
                rank_in_little_code(sorted.as_flattened(), &port.to_be_bytes()),
                rank(sorted, port.into())
            );
        }
    }
}
