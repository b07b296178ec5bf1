//! What crossing from C takes: raw buffers, caller-owned storage, and no panic going back.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use crate::status::{FWM_BAD_ARGUMENT, FWM_OK, fwm_status};

pub(crate) type Outcome<T = ()> = Result<T, fwm_status>;

/// Runs the body of an exported function.
#[inline(always)]
pub(crate) fn call(body: impl FnOnce() -> Outcome) -> fwm_status {
    #[cfg(not(target_os = "none"))]
    let body = || {
        let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
        caught.unwrap_or(Err(crate::status::FWM_INTERNAL_ERROR))
    };
    body().err().unwrap_or(FWM_OK)
}

/// Nothing that loads or scans leads here: `.ci/embedded` links the library without it.
#[cfg(target_os = "none")]
#[panic_handler]
#[inline(never)]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}

/// The `len` items at `start`, which may be null if there are none.
///
/// # Safety
///
/// Unless it is null, `start` must lead to `len` items that nothing changes during `'a`.
pub(crate) unsafe fn items<'a, T>(start: *const T, len: usize) -> Outcome<&'a [T]> {
    match len {
        0 => Ok(&[]),
        _ if start.is_null() || len > isize::MAX as usize / size_of::<T>() => Err(FWM_BAD_ARGUMENT),
        // SAFETY: the caller's promise, and the checks above.
        _ => Ok(unsafe { core::slice::from_raw_parts(start, len) }),
    }
}

/// The `len` items at `start`, to be changed.
///
/// # Safety
///
/// Unless it is null, `start` must lead to `len` valid items that nothing else uses during `'a`.
pub(crate) unsafe fn items_mut<'a, T>(start: *mut T, len: usize) -> Outcome<&'a mut [T]> {
    match len {
        0 => Ok(&mut []),
        _ if start.is_null() || len > isize::MAX as usize / size_of::<T>() => Err(FWM_BAD_ARGUMENT),
        // SAFETY: the caller's promise, and the checks above.
        _ => Ok(unsafe { core::slice::from_raw_parts_mut(start, len) }),
    }
}

/// The `len` bytes at `start`, zeroed, since C may have left them uninitialised.
///
/// # Safety
///
/// Unless it is null, `start` must lead to `len` bytes that nothing else uses during `'a`.
pub(crate) unsafe fn cleared<'a>(start: *mut c_void, len: usize) -> Outcome<&'a mut [u8]> {
    // SAFETY: the caller's promise. Once they are zeroed, the bytes are initialised.
    unsafe {
        let bytes = items_mut(start.cast::<MaybeUninit<u8>>(), len)?;
        bytes.fill(MaybeUninit::new(0));
        Ok(bytes.assume_init_mut())
    }
}

/// Where a result goes. C need not have initialised it.
///
/// # Safety
///
/// Unless it is null, `place` must be valid for writing a `T` during `'a`.
pub(crate) unsafe fn output<'a, T>(place: *mut T) -> Outcome<&'a mut MaybeUninit<T>> {
    // SAFETY: the caller's promise.
    unsafe { place.cast::<MaybeUninit<T>>().as_mut() }.ok_or(FWM_BAD_ARGUMENT)
}

/// A Rust value in an opaque C struct, after a word that tells whether it is there.
#[repr(C)]
pub(crate) struct Slot<T> {
    mark: u32,
    value: MaybeUninit<T>,
}

impl<T> Slot<T> {
    const FILLED: u32 = u32::from_le_bytes(*b"fwm1");

    pub(crate) const fn fits<C>() -> bool {
        size_of::<Self>() <= size_of::<C>() && align_of::<Self>() <= align_of::<C>()
    }

    fn within<C>(storage: *const C) -> *mut Self {
        const { assert!(Self::fits::<C>()) }
        storage.cast_mut().cast()
    }

    /// Stores what `make` returns. If that fails, the storage is marked as empty.
    ///
    /// # Safety
    ///
    /// Unless it is null, `storage` must be valid for writing.
    #[inline(always)]
    pub(crate) unsafe fn fill<C>(storage: *mut C, make: impl FnOnce() -> Outcome<T>) -> Outcome {
        // SAFETY: the caller's promise, and `within` has checked the size and alignment.
        let slot = unsafe { output(Self::within(storage)) }?.write(Self {
            mark: 0,
            value: MaybeUninit::uninit(),
        });
        slot.value.write(make()?);
        slot.mark = Self::FILLED;
        Ok(())
    }

    /// Where the stored value is.
    ///
    /// # Safety
    ///
    /// Unless it is null, `storage` must be all zeros or have been given to [`Self::fill`].
    pub(crate) unsafe fn value<C>(storage: *const C) -> Outcome<*mut T> {
        let slot = Self::within(storage);
        // SAFETY: in either case the mark is initialised, and the value lies within the storage.
        unsafe {
            if slot.is_null() || (*slot).mark != Self::FILLED {
                return Err(FWM_BAD_ARGUMENT);
            }
            Ok((&raw mut (*slot).value).cast())
        }
    }
}
