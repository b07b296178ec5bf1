//! The services of the machine's mode with state, behind safe functions.

use core::arch::asm;
use core::mem::MaybeUninit;
use core::{ptr, slice};

use bytemuck::Pod;
use fwm_abi::{BURST_BYTES, STATE_VERSION, Service};

/// Asks for a service that touches no memory which Rust knows of, and gives `a0`.
#[inline(always)]
fn call(service: Service, first: u32, second: u32) -> u32 {
    let result;
    // SAFETY: such a service changes at most `a0`, and state tables, to which there is no reference.
    unsafe {
        asm!("ecall", in("a7") service as u32, inout("a0") first => result, in("a1") second, options(nostack, nomem));
    }
    result
}

/// Asks for the mode with state.
pub fn open() {
    call(Service::Open, STATE_VERSION, 0);
}

/// Waits for a frame, and lends it to `inspect` with its time and its link type.
#[inline(always)]
pub fn with_next_frame(inspect: impl FnOnce(&[u8], u32, u32)) {
    let (address, length, seconds, link): (*const u8, usize, u32, u32);
    // SAFETY: `Receive` changes only these four registers. The bytes stay as they are until the next
    // `Receive`, and the borrow ends before that.
    let bytes = unsafe {
        asm!("ecall", in("a7") Service::Receive as u32, out("a0") address, out("a1") length, out("a2") seconds, out("a3") link, options(nostack));
        slice::from_raw_parts(address, length)
    };
    inspect(bytes, seconds, link);
}

/// Begins the packet's ordered section.
#[inline(always)]
pub fn enter(key: u32) {
    call(Service::Enter, key, 0);
}

/// Ends it.
#[inline(always)]
pub fn leave() {
    call(Service::Leave, 0, 0);
}

/// Sends the frame to the host.
#[inline(always)]
pub fn forward([first, second]: [u32; 2]) {
    call(Service::Forward, first, second);
}

/// Counts the time from here on for this stage.
#[inline(always)]
pub fn begin_stage(stage: u32) {
    call(Service::Stage, stage, 0);
}

/// Fills `to` from `from`, in as few bursts as that takes.
#[inline(never)]
pub fn copy(to: &mut [u8], from: &[u8]) {
    let (length, mut done) = (to.len().min(from.len()), 0);
    while done < length {
        let bytes = BURST_BYTES.min(length - done);
        // SAFETY: both have at least `done + bytes` bytes.
        unsafe { burst(to.as_mut_ptr().add(done), from.as_ptr().add(done), bytes) }
        done += bytes;
    }
}

/// Copies a record with one burst. The machine checks where that is from.
#[inline(always)]
pub fn fetch<T: Pod>(record: *const T, room: &mut MaybeUninit<T>) -> &mut T {
    const { assert!(size_of::<T>() <= BURST_BYTES) };
    // SAFETY: the burst fills the room, or else the machine ends the run. Any bytes are a `Pod`.
    unsafe {
        burst(room.as_mut_ptr().cast(), record.cast(), size_of::<T>());
        room.assume_init_mut()
    }
}

/// # Safety
///
/// `to` must be in a state table, or else be valid for writes of `length` bytes.
#[inline(always)]
unsafe fn burst(to: *mut u8, from: *const u8, length: usize) {
    // SAFETY: `Burst` writes only those bytes.
    unsafe {
        asm!("ecall", in("a7") Service::Burst as u32, in("a0") to, in("a1") from, in("a2") length, options(nostack));
    }
}

/// Memory that all contexts share, and that lasts.
#[derive(Clone, Copy)]
pub struct StateTable {
    start: *mut u8,
    length: usize,
}

impl StateTable {
    pub fn allocate(name: &str, length: usize) -> Self {
        let start;
        // SAFETY: `Allocate` only reads the name.
        unsafe {
            asm!("ecall", in("a7") Service::Allocate as u32, inout("a0") name.as_ptr() => start, in("a1") name.len(), in("a2") length, options(nostack, readonly));
        }
        Self { start, length }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.length
    }

    /// Reads with one burst.
    #[inline(always)]
    pub fn load<T: Pod>(self, offset: usize, room: &mut MaybeUninit<T>) -> &mut T {
        fetch(self.start.wrapping_add(offset).cast(), room)
    }

    /// Writes with one burst.
    #[inline(always)]
    pub fn store<T: Pod>(self, offset: usize, record: &T) {
        assert!(offset < self.length);
        // SAFETY: the burst starts in a state table, and the machine checks that it ends there.
        unsafe {
            burst(
                self.start.wrapping_add(offset),
                ptr::from_ref(record).cast(),
                size_of::<T>(),
            )
        }
    }

    /// Adds 1 to one of its words, atomically.
    #[inline(always)]
    pub fn increment(self, word: usize) {
        call(
            Service::AtomicAdd,
            self.start.wrapping_add(4 * word).addr() as u32,
            1,
        );
    }
}
