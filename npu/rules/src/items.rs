//! Lists whose items differ in size, in postcard's wire format.

use core::marker::PhantomData;

use serde::{Deserialize, Serialize};

use crate::wire::{self, Wire};

/// A list in an image, which is decoded as it is walked. A copy of it is a bookmark.
#[derive(Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Items<'a, T> {
    bytes: &'a [u8],
    item: PhantomData<T>,
}

impl<'a, T> Items<'a, T> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let item = PhantomData;
        Self { bytes, item }
    }
}

impl<T> Clone for Items<'_, T> {
    fn clone(&self) -> Self {
        Self::new(self.bytes)
    }
}

impl<'a, T: Wire<'a>> Iterator for Items<'a, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        if self.bytes.is_empty() {
            return None;
        }
        wire::take(&mut self.bytes)
    }
}
