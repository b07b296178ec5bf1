//! Frames that can be read again and again.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use fwm_emulator::Frame;

/// One pass over some traffic.
pub type Frames<'a> = Box<dyn Iterator<Item = io::Result<Frame>> + 'a>;

/// Traffic that gives the same frames every time.
pub trait Traffic: Sync {
    /// The frames, from the first.
    fn frames(&self) -> Frames<'_>;

    /// How many frames there are.
    fn count(&self) -> u64;
}

impl Traffic for Vec<Frame> {
    fn frames(&self) -> Frames<'_> {
        Box::new(self.iter().cloned().map(Ok))
    }

    fn count(&self) -> u64 {
        self.len() as u64
    }
}

/// Traffic played some number of times, end to end. Each time [begins a pass](Frame::begins_pass).
pub struct Looped<'a>(pub &'a dyn Traffic, pub u32);

impl Traffic for Looped<'_> {
    fn frames(&self) -> Frames<'_> {
        let pass = |_| {
            self.0.frames().enumerate().map(|(index, frame)| {
                let mut frame = frame?;
                frame.begins_pass |= index == 0;
                Ok(frame)
            })
        };
        Box::new((0..self.1).flat_map(pass))
    }

    fn count(&self) -> u64 {
        self.0.count().saturating_mul(self.1.into())
    }
}

/// A range of some traffic's frames, counted from 0.
pub(crate) struct Excerpt<'a>(pub &'a dyn Traffic, pub Range<u64>);

impl Traffic for Excerpt<'_> {
    fn frames(&self) -> Frames<'_> {
        let places = self.0.frames().zip(0..self.1.end);
        Box::new(
            places
                .filter(|(frame, place)| frame.is_err() || *place >= self.1.start)
                .map(|(frame, _)| frame),
        )
    }

    fn count(&self) -> u64 {
        self.0.count().min(self.1.end).saturating_sub(self.1.start)
    }
}

/// Gives `consume` the frames up to the first that cannot be read, and then fails if there is one.
pub(crate) fn until_error<T>(
    frames: impl Iterator<Item = io::Result<Frame>>,
    consume: impl FnOnce(&mut dyn Iterator<Item = Frame>) -> T,
) -> io::Result<T> {
    let mut read_result = Ok(());
    let mut frames = frames.map_while(|frame| frame.map_err(|error| read_result = Err(error)).ok());
    let value = consume(&mut frames);
    drop(frames);
    read_result.map(|()| value)
}

/// A seeded, random order for some frames, in which those of each connection keep theirs.
///
/// `connections` has each frame's [`Frame::connection`], and the result has indices into it. A
/// capture that was taken near one host has a few connections at a time, each in a long burst.
/// Mixed, it is more like a link that carries them all at once.
pub fn mixed_order(connections: &[u64], seed: u64) -> Vec<usize> {
    let mut frames_of = HashMap::<u64, Vec<usize>>::new();
    for (index, connection) in connections.iter().enumerate().rev() {
        frames_of.entry(*connection).or_default().push(index);
    }
    // Each place goes to a connection at random, which fills it with its earliest frame left.
    let mut turns = connections.to_vec();
    let mut random = fastrand::Rng::with_seed(seed);
    for last in (1..turns.len()).rev() {
        turns.swap(last, random.u64(..=last as u64) as usize);
    }
    let next_frame = |connection: &u64| frames_of.get_mut(connection)?.pop();
    turns.iter().filter_map(next_frame).collect()
}

#[cfg(test)]
mod tests {
    use super::mixed_order;

    #[test]
    fn mixing_keeps_every_frame_and_each_connections_order() {
        let connections: Vec<u64> = (0..1000).map(|index| index / 100).collect();
        let order = mixed_order(&connections, 1);
        for connection in 0..10 {
            let own = order
                .iter()
                .filter(|index| connections[**index] == connection);
            assert!(
                own.map(|index| *index as u64)
                    .eq(100 * connection..100 * (connection + 1))
            );
        }
        let changes = order
            .windows(2)
            .filter(|pair| connections[pair[0]] != connections[pair[1]]);
        assert!(changes.count() > 800);
        assert_eq!(order, mixed_order(&connections, 1));
        assert_ne!(order, mixed_order(&connections, 2));
    }
}
