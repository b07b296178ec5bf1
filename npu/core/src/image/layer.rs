//! The stages above the matcher that an image needs, if its hits are to be right.

use super::layout::Plan;
use crate::{Image, ImageError};

/// A stage that takes a matcher's hits, and confirms something larger than a pattern.
///
/// Some patterns in an image that needs a layer are only parts of those larger things. A bare
/// matcher would report the parts as hits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// Signatures with wildcards, gaps or an offset, which `fwm-gaps` checks.
    Gaps = 0,
    /// Whole rules, which `fwm-sensor` evaluates. A bare matcher would find nothing in such an image.
    Sensor = 1,
}

impl Layer {
    const ALL: [Self; 2] = [Self::Gaps, Self::Sensor];

    /// Its bit in the header.
    const fn bit(self) -> u32 {
        1 << self as u32
    }

    /// The section that every image with this layer has.
    const fn section(self) -> &'static str {
        match self {
            Self::Gaps => "gap-header",
            Self::Sensor => "trigger-filter",
        }
    }

    /// The header's bits for an image with these sections.
    pub(super) fn bits_for(plans: &[Plan<'_>]) -> u32 {
        let is_used = |layer: &Self| plans.iter().any(|plan| plan.name == layer.section());
        Self::ALL.into_iter().filter(is_used).map(Self::bit).sum()
    }
}

impl Image<'_> {
    /// Whether its hits are right only with `layer` above the matcher.
    pub fn needs(&self, layer: Layer) -> bool {
        // Not every image of version 1 has the bit set, so the section counts too.
        self.header.layers.get() & layer.bit() != 0 || self.has(layer.section())
    }

    /// Fails if it needs a layer that is not among those `provided`, or that this release does not know.
    pub fn check_layers(&self, provided: &[Layer]) -> Result<(), ImageError> {
        let mut unknown = self.header.layers.get();
        for layer in Layer::ALL {
            if self.needs(layer) && !provided.contains(&layer) {
                return Err(ImageError::NeedsLayer(layer));
            }
            unknown &= !layer.bit();
        }
        match unknown {
            0 => Ok(()),
            _ => Err(ImageError::UnknownLayer),
        }
    }
}
