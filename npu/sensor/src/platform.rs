//! What a sensor needs of the machine that it runs on.

use core::mem::MaybeUninit;

use bytemuck::{Pod, bytes_of, bytes_of_mut};

/// The flow table, and the means to share it among cores.
pub trait Platform {
    /// The size of the flow table, which was all zeros at first. See [`table_bytes`](crate::table_bytes).
    fn table_len(&self) -> usize;

    /// Reads a record of at most 64 bytes from the flow table into `room`.
    fn load<'r, T: Pod>(&mut self, offset: usize, room: &'r mut MaybeUninit<T>) -> &'r mut T;

    /// Writes one.
    fn store<T: Pod>(&mut self, offset: usize, record: &T);

    /// Copies a record of the image, of at most 64 bytes, into `room`. On a network processor that is one burst.
    #[inline(always)]
    fn fetch<'r, T: Pod>(&mut self, record: &T, room: &'r mut MaybeUninit<T>) -> &'r mut T {
        room.write(*record)
    }

    /// Fills `to` from the start of `from`, which lies in the image.
    #[inline(always)]
    fn copy(&mut self, to: &mut [u8], from: &[u8]) {
        copy(to, from);
    }

    /// Waits until all earlier frames have left this bucket of the flow table. Only between this
    /// and [`leave`](Self::leave), once for a frame at most, is the table used.
    #[inline(always)]
    fn enter(&mut self, bucket: u32) {
        let _ = bucket;
    }

    /// Lets the bucket's next frame in.
    #[inline(always)]
    fn leave(&mut self) {}

    /// Adds 1 to a counter.
    #[inline(always)]
    fn count(&mut self, counter: Counter) {
        let _ = counter;
    }

    /// Tells a profiler what the sensor does from here on. Each frame starts in [`Phase::Parse`].
    #[inline(always)]
    fn begin(&mut self, phase: Phase) {
        let _ = phase;
    }
}

/// An event that a sensor counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counter {
    /// A flow was put in the table.
    Flows,
    /// It took the place of one that had ended or was idle.
    Evictions,
    /// A frame was ignored, since it is of a protocol such as ARP that cannot carry IP.
    NotIp,
}

impl Counter {
    /// How many there are.
    pub const COUNT: usize = 3;
}

/// A part of the work on a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Reading its headers.
    Parse,
    /// Finding its flow, and bringing that up to date.
    Flow,
    /// Finding the rules that are worth trying.
    Scan,
    /// Trying them.
    Confirm,
}

impl Phase {
    /// The name of each, in order.
    pub const NAMES: [&str; 4] = ["parse", "flow", "scan", "confirm"];
}

/// The platform of a program that inspects one frame at a time. This is its flow table.
#[derive(Debug)]
pub struct SingleCore<'a>(pub &'a mut [u8]);

impl Platform for SingleCore<'_> {
    fn table_len(&self) -> usize {
        self.0.len()
    }

    fn load<'r, T: Pod>(&mut self, offset: usize, room: &'r mut MaybeUninit<T>) -> &'r mut T {
        let record = room.write(T::zeroed());
        copy(
            bytes_of_mut(record),
            self.0.get(offset..).unwrap_or_default(),
        );
        record
    }

    fn store<T: Pod>(&mut self, offset: usize, record: &T) {
        copy(
            self.0.get_mut(offset..).unwrap_or_default(),
            bytes_of(record),
        );
    }
}

/// Copies as many bytes as both have.
#[inline]
pub(crate) fn copy(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
