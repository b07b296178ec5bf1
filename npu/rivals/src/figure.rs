//! The figures by which the papers judge their own designs.

use fwm_core::Counters;

use crate::Scanner;

/// A named figure, such as `bytes per checked block`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// What it measures, in lower case.
    pub name: &'static str,
    /// Its value.
    pub value: f64,
}

impl Scanner<'_> {
    /// The figures of this algorithm's paper. Those about the tables are always given, and those
    /// about a run if `counters` holds one. Most algorithms have none.
    pub fn figures(&self, counters: &Counters) -> impl Iterator<Item = Figure> + use<> {
        let _ = counters;
        core::iter::empty()
    }
}
