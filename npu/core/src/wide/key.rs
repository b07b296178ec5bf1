//! Keys: the entries that name the long patterns which may lie at a position.

use bytemuck::{Pod, Zeroable};

use super::filter::Window;
use crate::le::{U16, U32, U64};
use crate::{Image, ImageError, PatternId};

pub const KEYS: &str = "keys";
pub const SLIM_KEYS: &str = "slim-keys";

/// A pattern's entry in the bucket of one of its grams. At a stride of n, a pattern has n keys, so
/// that one of their grams falls on a filtered position wherever the pattern starts.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Key {
    /// The bits of the gram's [`Window`] that the pattern fixes, and their values.
    pub mask: U64,
    pub value: U64,
    pub pattern: U32,
    pub len: U16,
    /// How far into the pattern the gram starts.
    pub anchor: u8,
    pub flags: u8,
}

impl Key {
    /// The window holds the whole pattern.
    pub const WHOLE: u8 = 1;
    /// The pattern is an exact run of one byte.
    pub const RUN: u8 = 2;
    /// The pattern is in the guard's automata too. Such keys come last in their bucket.
    pub const GUARDED: u8 = 4;
    /// The key is in the part of a crowded bucket that is sorted by [`Key::rank`], and comes first.
    pub const SORTED: u8 = 8;
    /// The key's bucket has a sorted part.
    pub const CROWDED: u8 = 16;
    /// The gram lies in a run with which the pattern starts, and so may be dropped. The key's hits
    /// are worked out from the first filtered position of the text's run. Such keys come next after
    /// the sorted ones, with the shortest runs first.
    pub const BY_RUN: u8 = 32;
    /// The pattern's hits are found in the order of their starts. That can fail only if two of them
    /// overlap, and the later one's gram comes first.
    pub const IN_ORDER: u8 = 64;

    #[inline(always)]
    pub fn is(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    #[inline(always)]
    pub fn id(&self) -> PatternId {
        PatternId(self.pattern.get())
    }

    /// Its window without case, by which keys are sorted if they fix all eight bytes.
    #[inline(always)]
    pub fn rank(&self) -> u64 {
        Window(self.value.get()).folded()
    }

    #[inline(always)]
    pub fn agrees(&self, window: Window) -> bool {
        window.0 & self.mask.get() == self.value.get()
    }
}

/// A key without its window, in a sixth of the room, for tight budgets. From its lowest bit up, it
/// has the pattern's id in 24 bits, the anchor in 5, and the flags `GUARDED`, `BY_RUN` and `IN_ORDER`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct SlimKey(U32);

impl SlimKey {
    /// The flags that it keeps, from bit 29 up.
    const FLAGS: [u8; 3] = [Key::GUARDED, Key::BY_RUN, Key::IN_ORDER];

    #[cfg(feature = "alloc")]
    pub fn of(key: &Key) -> Self {
        let flags = (29..).zip(Self::FLAGS);
        let flags: u32 = flags
            .map(|(bit, flag)| u32::from(key.is(flag)) << bit)
            .sum();
        Self(U32::new(
            key.pattern.get() | u32::from(key.anchor) << 24 | flags,
        ))
    }
}

/// A key as it is stored.
pub trait Stored: Copy {
    /// A slim key agrees with every window, and has no length.
    fn key(&self) -> Key;
}

impl Stored for Key {
    #[inline(always)]
    fn key(&self) -> Key {
        *self
    }
}

impl Stored for SlimKey {
    #[inline(always)]
    fn key(&self) -> Key {
        let (word, flags) = (self.0.get(), (29..32).zip(Self::FLAGS));
        Key {
            pattern: U32::new(word & 0xFF_FFFF),
            anchor: (word >> 24) as u8 & 31,
            flags: flags.fold(0, |all, (bit, flag)| all | ((word >> bit & 1) as u8 * flag)),
            ..Key::zeroed()
        }
    }
}

#[derive(Clone, Copy)]
pub enum Keys<'a> {
    Full(&'a [Key]),
    Slim(&'a [SlimKey]),
}

impl<'a> Keys<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        match image.has(SLIM_KEYS) {
            true => image.table(SLIM_KEYS).map(Self::Slim),
            false => image.table(KEYS).map(Self::Full),
        }
    }
}

/// Of a crowded bucket, the sorted keys that may agree with `window`, and all that are not sorted.
#[inline(always)]
pub fn narrow<K: Stored>(bucket: &[K], window: Window) -> [&[K]; 2] {
    if !bucket
        .first()
        .is_some_and(|first| first.key().is(Key::SORTED))
    {
        return [&[], bucket];
    }
    let count = bucket.partition_point(|it| it.key().is(Key::SORTED));
    let (sorted, rest) = bucket.split_at_checked(count).unwrap_or_default();
    let first = sorted.partition_point(|it| it.key().rank() < window.folded());
    let from_first = sorted.get(first..).unwrap_or_default();
    let mut equal = from_first.split(|it| it.key().rank() != window.folded());
    [equal.next().unwrap_or_default(), rest]
}
