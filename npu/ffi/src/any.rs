//! The matcher for whichever of the built-in algorithms an image holds.

use core::ops::ControlFlow;

use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Probe};

macro_rules! define {
    ($($(#[$condition:meta])* $matcher:ident,)*) => {
        #[allow(clippy::large_enum_variant, reason = "there is no heap to move one to")]
        #[allow(clippy::enum_variant_names, reason = "they are the names of the types")]
        pub(crate) enum Any<'a> {
            $($(#[$condition])* $matcher(fwm_core::$matcher<'a>),)*
        }

        impl<'a> Matcher<'a> for Any<'a> {
            const NAME: &'static str = "any";

            fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
                $($(#[$condition])* if image.holds(fwm_core::$matcher::NAME) {
                    return fwm_core::$matcher::from_sections(image).map(Self::$matcher);
                })*
                Err(ImageError::WrongAlgorithm { expected: Self::NAME })
            }

            fn patterns(&self) -> Patterns<'a> {
                match self {
                    $($(#[$condition])* Self::$matcher(matcher) => matcher.patterns(),)*
                }
            }

            fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
            where
                P: Probe,
                F: FnMut(Hit) -> ControlFlow<()>,
            {
                // With the callback's type erased, one-shot and resumable scans share their code.
                let on_hit: &mut dyn FnMut(Hit) -> ControlFlow<()> = &mut on_hit;
                match self {
                    $($(#[$condition])* Self::$matcher(matcher) => matcher.scan_with(text, probe, on_hit),)*
                }
            }
        }
    };
}

define! {
    FwmMcu,
    #[cfg(feature = "npu")] FwmNpu,
    #[cfg(feature = "wide")] FwmWide,
    #[cfg(feature = "thesis")] FwmB2,
    #[cfg(feature = "thesis")] FwmB3,
    #[cfg(feature = "thesis")] FwmB2Lookahead,
    #[cfg(feature = "thesis")] FwmB3Lookahead,
}
