//! The matcher for whichever of the built-in algorithms an image holds.

use core::ops::ControlFlow;

use fwm_core::{Backend, FwmWide, Hit, Image, ImageError, Matcher, Patterns, Probe, Seen};

macro_rules! define {
    ($($(#[$condition:meta])* $matcher:ident,)*) => {
        #[allow(clippy::large_enum_variant, reason = "there is no heap to move one to")]
        #[allow(clippy::enum_variant_names, reason = "they are the names of the types")]
        pub(crate) enum Any<'a> {
            $($(#[$condition])* $matcher(fwm_core::$matcher<'a>),)*
        }

        impl<'a> Matcher<'a> for Any<'a> {
            const NAME: &'static str = "any";

            fn load(image: &Image<'a>) -> Result<Self, ImageError> {
                Self::from_sections(image)
            }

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
                // It is fast enough for a second call for each hit to show.
                if let Some(wide) = self.wide() {
                    return wide.scan_with(text, probe, on_hit);
                }
                // With the callback's type erased, all kinds of scan share their code.
                let on_hit: &mut dyn FnMut(Hit) -> ControlFlow<()> = &mut on_hit;
                match self {
                    $($(#[$condition])* Self::$matcher(matcher) => matcher.scan_with(text, probe, on_hit),)*
                }
            }

            fn scan_first<B, F>(&self, text: &[u8], seen: &mut Seen<B>, on_hit: F) -> ControlFlow<()>
            where
                B: AsRef<[u8]> + AsMut<[u8]>,
                F: FnMut(Hit) -> ControlFlow<()>,
            {
                match self.wide() {
                    Some(wide) => wide.scan_first(text, seen, on_hit),
                    None => self.scan(text, seen.only_new(on_hit)),
                }
            }

            #[inline(always)]
            fn resumable(&self) -> Option<&FwmWide<'a>> {
                self.wide()?.resumable()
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

impl<'a> Any<'a> {
    #[inline(always)]
    fn wide(&self) -> Option<&FwmWide<'a>> {
        #[cfg(feature = "wide")]
        if let Self::FwmWide(wide) = self {
            return Some(wide);
        }
        None
    }

    pub(crate) fn backend(&self) -> Backend {
        self.wide().map_or(Backend::Portable, FwmWide::backend)
    }

    /// Changes to `backend`, if it can run on that.
    pub(crate) fn force(&mut self, backend: Backend) -> Option<()> {
        #[cfg(feature = "wide")]
        if let Self::FwmWide(wide) = self {
            *wide = wide.on(backend).ok()?;
        }
        (self.backend() == backend).then_some(())
    }
}
