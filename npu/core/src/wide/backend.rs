//! Chooses between the vector and the portable sieves.

use super::batch::{Batch, Passed};
use super::sieve::Sieve;

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use super::avx2::{Avx2 as Vectors, Kernel};
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use none::{Kernel, Vectors};

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
mod none {
    use super::{Batch, Passed};
    pub use crate::wide::sieve::Sieve as Kernel;

    /// This processor has no vector back end.
    #[derive(Clone, Copy)]
    pub enum Vectors {}

    impl Vectors {
        pub fn detect() -> Option<Self> {
            None
        }

        pub fn sift(self, _: impl Kernel, _: &Batch<'_>, _: &mut Passed) {
            match self {}
        }
    }
}

#[derive(Clone, Copy)]
pub struct Backend(pub Option<Vectors>);

impl Backend {
    /// Puts in `passed` the positions of the batch that pass the sieve.
    #[inline(always)]
    pub fn sift(self, sieve: impl Kernel, batch: &Batch<'_>, passed: &mut Passed) {
        match self.0 {
            Some(vectors) => vectors.sift(sieve, batch, passed),
            None => sift_portably(sieve, batch, passed),
        }
    }
}

#[inline(never)]
fn sift_portably<S: Sieve>(sieve: S, batch: &Batch<'_>, passed: &mut Passed) {
    passed.clear();
    for offset in (0..batch.positions.len()).step_by(S::STRIDE) {
        if sieve.passes(batch.window(batch.positions.start + offset)) {
            // There is room for every position of a batch.
            let _ = passed.push(offset as u16);
        }
    }
}
