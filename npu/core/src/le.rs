//! Little-endian integers, of which table records are made.
//!
//! They keep an image's bytes the same on every processor, and cost nothing on a
//! little-endian one.

use bytemuck::{Pod, Zeroable};

macro_rules! little_endian {
    ($name:ident, $int:ty) => {
        #[doc = concat!("A `", stringify!($int), "` stored least significant byte first.")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
        #[repr(transparent)]
        pub struct $name($int);

        impl $name {
            /// Stores `value`.
            #[inline(always)]
            pub const fn new(value: $int) -> Self {
                Self(value.to_le())
            }

            /// The stored value.
            #[inline(always)]
            pub const fn get(self) -> $int {
                <$int>::from_le(self.0)
            }

            /// The stored value, as an index or a length.
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.get() as usize
            }
        }

        impl From<$int> for $name {
            #[inline(always)]
            fn from(value: $int) -> Self {
                Self::new(value)
            }
        }
    };
}

little_endian!(U16, u16);
little_endian!(U32, u32);
little_endian!(U64, u64);
