//! Chooses the instructions that filters run on.

use core::fmt;
use core::str::FromStr;

use super::batch::{Batch, Passed};
use super::filter::Filter;
use super::runs::InsideRuns;
use super::vector;

/// A set of instructions on which [`FwmWide`](crate::FwmWide) can run. All give the same hits.
///
/// A matcher takes the fastest that the processor has. [`FwmWide::on`](crate::FwmWide::on) forces
/// another, and with the `std` feature so does the environment variable `FWM_BACKEND`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// AVX-512 with VBMI2.
    Avx512,
    /// AVX2.
    Avx2,
    /// NEON, on 64-bit Arm.
    Neon,
    /// No vector instructions.
    Portable,
}

impl Backend {
    /// Every back end, the fastest first.
    pub const ALL: &[Self] = &[Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];

    /// The name from which it parses.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    /// Those that this processor has, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        (Self::ALL.iter().copied()).filter(|backend| Engine::of(*backend).is_some())
    }

    /// The one that `FWM_BACKEND` names, if that is set and not empty.
    ///
    /// Matchers ignore a value that fails here, so a program that wants to report one asks first.
    #[cfg(feature = "std")]
    pub fn from_environment() -> Result<Option<Self>, NoSuchBackend> {
        let name = std::env::var_os("FWM_BACKEND").filter(|name| !name.is_empty());
        name.map(|name| name.to_string_lossy().parse()).transpose()
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Only the name of a back end that this processor has parses.
impl FromStr for Backend {
    type Err = NoSuchBackend;

    fn from_str(name: &str) -> Result<Self, NoSuchBackend> {
        let is_named = |backend: &Self| backend.name().eq_ignore_ascii_case(name);
        Self::available().find(is_named).ok_or(NoSuchBackend)
    }
}

/// This processor has no such back end. It displays those that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoSuchBackend;

impl fmt::Display for NoSuchBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "this processor has no such back end: it has ";
        for backend in Backend::available() {
            write!(f, "{separator}{backend}")?;
            separator = ", ";
        }
        Ok(())
    }
}

impl core::error::Error for NoSuchBackend {}

/// A [`Backend`], with proof that this processor has it.
#[derive(Clone, Copy)]
pub enum Engine {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx512(vector::avx512::Avx512),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(vector::avx2::Avx2),
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    Neon,
    Portable,
}

impl Engine {
    pub fn of(backend: Backend) -> Option<Self> {
        match backend {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Backend::Avx512 => vector::avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Backend::Avx2 => vector::avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Backend::Neon => Some(Self::Neon),
            Backend::Portable => Some(Self::Portable),
            _ => None,
        }
    }

    /// The one that the environment forces, or else the fastest.
    pub fn preferred() -> Self {
        #[cfg(feature = "std")]
        let forced = {
            static FORCED: std::sync::OnceLock<Option<Backend>> = std::sync::OnceLock::new();
            *FORCED.get_or_init(|| Backend::from_environment().unwrap_or(None))
        };
        #[cfg(not(feature = "std"))]
        let forced = None;
        let mut choices = forced.into_iter().chain(Backend::ALL.iter().copied());
        choices.find_map(Self::of).unwrap_or(Self::Portable)
    }

    #[inline(always)]
    pub fn backend(self) -> Backend {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512(_) => Backend::Avx512,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2(_) => Backend::Avx2,
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Self::Neon => Backend::Neon,
            Self::Portable => Backend::Portable,
        }
    }

    /// Whether it looks bytes up in a table of 128 with an instruction or two.
    #[inline(always)]
    pub fn permutes_cheaply(self) -> bool {
        matches!(self.backend(), Backend::Avx512 | Backend::Neon)
    }

    /// Puts in `passed` the positions of the batch that pass the filter.
    #[inline(always)]
    pub fn filter(
        self,
        filter: impl vector::Kernel,
        batch: &Batch<'_>,
        adjust: &Adjustments,
        passed: &mut Passed,
    ) {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512(v) => vector::filter(v, filter, batch, adjust, passed),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2(v) => vector::filter(v, filter, batch, adjust, passed),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Self::Neon => vector::filter(vector::neon::Neon, filter, batch, adjust, passed),
            Self::Portable => filter_portably(filter, batch, adjust, passed),
        }
    }
}

/// What is done to the positions that pass a filter, before they are listed.
#[derive(Clone, Copy)]
pub struct Adjustments {
    /// At a stride of 2, the position after each is listed too.
    pub adds_next: bool,
    pub drops: Option<InsideRuns>,
}

impl Adjustments {
    pub const NOTHING: Self = Self {
        adds_next: false,
        drops: None,
    };
}

#[inline(never)]
fn filter_portably<F: Filter>(
    filter: F,
    batch: &Batch<'_>,
    adjust: &Adjustments,
    passed: &mut Passed,
) {
    passed.clear();
    let len = batch.positions.len() as u16;
    for offset in (0..len).step_by(F::STRIDE) {
        if batch.window(offset).is_some_and(|it| filter.passes(it)) {
            for offset in
                offset..len.min(offset + 1 + u16::from(F::STRIDE == 2 && adjust.adds_next))
            {
                let around = adjust.drops.zip(batch.bytes(offset, 4));
                if !around.is_some_and(|(runs, bytes)| runs.holds(*bytes)) {
                    passed.extend(&[offset]);
                }
            }
        }
    }
}
