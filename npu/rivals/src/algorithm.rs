//! Choosing an algorithm at run time: by name to compile, and by image to scan.

use core::fmt;
use core::ops::ControlFlow;
use core::str::FromStr;

#[cfg(feature = "alloc")]
use fwm_core::{BuildError, ImageBuf, Options, PatternSet, compile_as};
use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Plain, Probe, Seen};

/// Where hits go, with its type erased so that each scanning loop is compiled once.
pub(crate) type Sink<'s> = &'s mut dyn FnMut(Hit) -> ControlFlow<()>;

macro_rules! define {
    ($($name:literal => $matcher:ident, $summary:literal;)*) => {
        /// One of the algorithms. It parses from its name, and displays as that.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Algorithm {
            $(#[doc = concat!("`", $name, "`. ", $summary, ".")] $matcher,)*
        }

        impl Algorithm {
            /// Every algorithm, those of `fwm_core` first.
            pub const ALL: &[Self] = &[$(Self::$matcher),*];

            /// The names of [`ALL`](Self::ALL), in the same order.
            pub const NAMES: &[&str] = &[$($name),*];

            /// What it is, in a few words.
            pub const fn summary(self) -> &'static str {
                match self {
                    $(Self::$matcher => $summary,)*
                }
            }

            /// Compiles `patterns` for this algorithm.
            #[cfg(feature = "alloc")]
            pub fn compile(self, patterns: &PatternSet, options: &Options<'_>) -> Result<ImageBuf, BuildError> {
                match self {
                    $(Self::$matcher => compile_as::<crate::$matcher>(patterns, options),)*
                }
            }
        }

        /// The [`Matcher`] for whichever algorithm an image holds. It dispatches once a scan.
        #[derive(Clone, Copy)]
        #[non_exhaustive]
        pub enum Scanner<'a> {
            $(#[doc = concat!("`", $name, "`.")] $matcher(crate::$matcher<'a>),)*
        }

        impl Scanner<'_> {
            /// The algorithm that it runs.
            pub const fn algorithm(&self) -> Algorithm {
                match self {
                    $(Self::$matcher(_) => Algorithm::$matcher,)*
                }
            }

            fn dispatch(&self, text: &[u8], probe: &mut impl Probe, sink: Sink<'_>) -> ControlFlow<()> {
                match self {
                    $(Self::$matcher(matcher) => run(matcher, text, probe, sink),)*
                }
            }
        }

        impl<'a> Matcher<'a> for Scanner<'a> {
            const NAME: &'static str = "any";

            fn load(image: &Image<'a>) -> Result<Self, ImageError> {
                Self::from_sections(image)
            }

            fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
                match image.algorithm() {
                    $($name => crate::$matcher::load(image).map(Self::$matcher),)*
                    _ => Err(ImageError::WrongAlgorithm { expected: "any that this release knows" }),
                }
            }

            fn patterns(&self) -> Patterns<'a> {
                match self {
                    $(Self::$matcher(matcher) => matcher.patterns(),)*
                }
            }

            fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
                match self {
                    $(Self::$matcher(matcher) => matcher.describe(fact),)*
                }
            }

            fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
            where
                P: Probe,
                F: FnMut(Hit) -> ControlFlow<()>,
            {
                self.dispatch(text, probe, &mut on_hit)
            }

            fn scan<F>(&self, text: &[u8], mut on_hit: F) -> ControlFlow<()>
            where
                F: FnMut(Hit) -> ControlFlow<()>,
            {
                self.scan_plain(text, &mut on_hit)
            }

            fn scan_first<B, F>(&self, text: &[u8], seen: &mut Seen<B>, on_hit: F) -> ControlFlow<()>
            where
                B: AsRef<[u8]> + AsMut<[u8]>,
                F: FnMut(Hit) -> ControlFlow<()>,
            {
                match self {
                    Self::FwmWide(wide) => wide.scan_first(text, seen, on_hit),
                    _ => self.scan(text, seen.only_new(on_hit)),
                }
            }

            #[inline]
            fn resumable(&self) -> Option<&crate::FwmWide<'a>> {
                match self {
                    Self::FwmWide(wide) => wide.resumable(),
                    _ => None,
                }
            }
        }
    };
}

crate::for_each_algorithm!(define);

/// Gives each algorithm a function of its own, and so its own registers.
#[inline(never)]
fn run<'a>(
    matcher: &impl Matcher<'a>,
    text: &[u8],
    probe: &mut impl Probe,
    sink: Sink<'_>,
) -> ControlFlow<()> {
    matcher.scan_with(text, probe, sink)
}

impl Scanner<'_> {
    /// Not generic, so that callers share this crate's copy of the loops.
    #[inline(never)]
    fn scan_plain(&self, text: &[u8], sink: Sink<'_>) -> ControlFlow<()> {
        self.dispatch(text, &mut Plain, sink)
    }
}

impl fmt::Debug for Scanner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scanner").field(&self.algorithm()).finish()
    }
}

impl Algorithm {
    /// Its name on the command line and in images.
    pub const fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = UnknownAlgorithm;

    fn from_str(name: &str) -> Result<Self, UnknownAlgorithm> {
        let named = |algorithm: &Self| algorithm.name().eq_ignore_ascii_case(name);
        Self::ALL
            .iter()
            .copied()
            .find(named)
            .ok_or(UnknownAlgorithm)
    }
}

/// No algorithm has the name given. It displays the names that there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownAlgorithm;

impl fmt::Display for UnknownAlgorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "no such algorithm: there are ";
        for name in Algorithm::NAMES {
            write!(f, "{separator}{name}")?;
            separator = ", ";
        }
        Ok(())
    }
}

impl core::error::Error for UnknownAlgorithm {}
