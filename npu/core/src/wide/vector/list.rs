//! A list on the stack that kernels can fill a vector at a time.

use core::mem::MaybeUninit;
use core::ops::Deref;

/// Up to `N` items. Making one costs nothing, since its room is not cleared.
#[repr(C, align(64))]
pub struct List<T, const N: usize> {
    /// The first `len` are initialised.
    slots: [MaybeUninit<T>; N],
    len: usize,
}

impl<T: Copy, const N: usize> List<T, N> {
    #[inline(always)]
    pub const fn new() -> Self {
        Self {
            slots: [const { MaybeUninit::uninit() }; N],
            len: 0,
        }
    }

    /// How many more items fit.
    #[inline(always)]
    pub fn room(&self) -> usize {
        N - self.len
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends `items`. The caller sees to it that they fit.
    #[inline(always)]
    pub fn extend(&mut self, items: &[T]) {
        debug_assert!(items.len() <= self.room());
        let free = self.slots.get_mut(self.len..);
        if let Some(slots) = free.and_then(|free| free.get_mut(..items.len())) {
            slots.write_copy_of_slice(items);
            self.len += items.len();
        }
    }

    /// Where the `N` items lie, for a kernel to write to.
    #[inline(always)]
    pub(super) fn slots(&mut self) -> *mut T {
        self.slots.as_mut_ptr().cast()
    }

    /// # Safety
    /// The first `len` items must have been written.
    #[inline(always)]
    pub(super) unsafe fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    /// Keeps the items that `keep` accepts, in order. Every item is written, and the length grows
    /// by 0 or 1, so no branch depends on the answers.
    #[inline(always)]
    pub fn retain(&mut self, mut keep: impl FnMut(T) -> bool) {
        let (items, mut kept) = (self.slots(), 0);
        for index in 0..self.len {
            // SAFETY: `kept <= index < len`, and that many items are initialised.
            let item = unsafe {
                let item = items.add(index).read();
                items.add(kept).write(item);
                item
            };
            kept += usize::from(keep(item));
        }
        self.len = kept;
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` slots are initialised.
        unsafe { core::slice::from_raw_parts(self.slots.as_ptr().cast(), self.len) }
    }
}
