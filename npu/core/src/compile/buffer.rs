//! An image that owns its bytes.

use alloc::vec::Vec;
use core::ops::Range;

use crate::{Image, ImageError};

const CACHE_LINE: usize = 64;

/// A checked image on the heap.
pub struct ImageBuf {
    bytes: Vec<u8>,
    /// Where the image lies among them, at an aligned address.
    place: Range<usize>,
}

impl ImageBuf {
    /// Copies an image, as read from a file, to aligned memory, and checks it.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ImageError> {
        Self::copy_of(bytes).checked()
    }

    /// As [`from_bytes`](Self::from_bytes), but with no copy if the bytes are aligned, as they
    /// usually are. For a large image, a copy costs more than the check.
    pub fn from_vec(bytes: Vec<u8>) -> Result<Self, ImageError> {
        if !bytes.as_ptr().addr().is_multiple_of(Image::ALIGN) {
            return Self::from_bytes(&bytes);
        }
        let place = 0..bytes.len();
        Self { bytes, place }.checked()
    }

    /// The view from which a matcher loads. It takes a pass over the list of patterns, so
    /// keep it rather than ask again for each hit.
    pub fn image(&self) -> Image<'_> {
        Image::parse_without_checksum(self.as_bytes()).expect("checked when it was made")
    }

    /// The bytes to store.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[self.place.clone()]
    }

    pub(super) fn zeroed(len: usize) -> Self {
        let bytes = alloc::vec![0; len + CACHE_LINE];
        let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let place = start..start + len;
        Self { bytes, place }
    }

    pub(super) fn as_mut_bytes(&mut self) -> &mut [u8] {
        &mut self.bytes[self.place.clone()]
    }

    fn copy_of(bytes: &[u8]) -> Self {
        let mut buffer = Self::zeroed(bytes.len());
        buffer.as_mut_bytes().copy_from_slice(bytes);
        buffer
    }

    /// Checks the image, and forgets whatever follows it.
    fn checked(mut self) -> Result<Self, ImageError> {
        self.place.end = self.place.start + Image::parse(self.as_bytes())?.as_bytes().len();
        Ok(self)
    }
}

impl Clone for ImageBuf {
    fn clone(&self) -> Self {
        Self::copy_of(self.as_bytes())
    }
}

impl PartialEq for ImageBuf {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for ImageBuf {}

impl core::fmt::Debug for ImageBuf {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.image().fmt(f)
    }
}
