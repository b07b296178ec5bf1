//! What a sensor needs of the machine that it runs on.

/// The flow table, and the means to share it among cores.
pub trait Platform {
    /// The size of the flow table, which was all zeros at first. See [`table_bytes`](crate::table_bytes).
    fn table_len(&self) -> usize;

    /// Fills `to` from the flow table. It has at most 64 bytes.
    fn load(&mut self, offset: usize, to: &mut [u8]);

    /// Writes at most 64 bytes to the flow table.
    fn store(&mut self, offset: usize, from: &[u8]);

    /// Fills `to` from as many bytes of the image, which may be none.
    #[inline(always)]
    fn fetch(&mut self, to: &mut [u8], from: &[u8]) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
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

    fn load(&mut self, offset: usize, to: &mut [u8]) {
        let from = self.0.iter().skip(offset);
        to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
    }

    fn store(&mut self, offset: usize, from: &[u8]) {
        let to = self.0.iter_mut().skip(offset);
        to.zip(from).for_each(|(to, from)| *to = *from);
    }
}
