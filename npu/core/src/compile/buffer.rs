//! An image that owns its bytes.

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};

use crate::{Image, ImageError};

#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// A checked image on the heap.
#[derive(Clone, PartialEq, Eq)]
pub struct ImageBuf {
    lines: Vec<CacheLine>,
    len: usize,
}

impl ImageBuf {
    /// Copies an image, as read from a file, to aligned memory, and checks it.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ImageError> {
        let mut buffer = Self::zeroed(bytes.len());
        buffer.as_mut_bytes().copy_from_slice(bytes);
        buffer.len = Image::parse(buffer.as_bytes())?.as_bytes().len();
        Ok(buffer)
    }

    /// The view from which a matcher loads. It takes a pass over the list of patterns, so
    /// keep it rather than ask again for each hit.
    pub fn image(&self) -> Image<'_> {
        Image::parse_without_checksum(self.as_bytes()).expect("checked when it was made")
    }

    /// The bytes to store.
    pub fn as_bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }

    pub(super) fn zeroed(len: usize) -> Self {
        let lines = alloc::vec![CacheLine::zeroed(); len.div_ceil(size_of::<CacheLine>())];
        Self { lines, len }
    }

    pub(super) fn as_mut_bytes(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

impl core::fmt::Debug for ImageBuf {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.image().fmt(f)
    }
}
