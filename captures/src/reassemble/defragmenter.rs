//! IP fragments to whole packets, for a caller that has to see a packet's ports before it can choose
//! a [`Tracker`](super::Tracker).

use hashlink::LinkedHashMap;

use super::Totals;
use super::backlog::{Held, Part, concatenate, locate, select};
use super::datagram::Datagram;
use super::tracker::Key;
use crate::decode::{Decoder, Fragments};
use crate::{Frame, LinkType, OwnedFrame, Packet, Undecoded};

/// A datagram that has been put together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Joined {
    /// The datagram as one raw IP frame, with the number and time of its last fragment to arrive.
    pub whole: OwnedFrame,
    /// The frames that brought it.
    pub fragments: Vec<OwnedFrame>,
    network: u32,
}

impl Joined {
    /// As [`Frame::unjoined_packets`], and in the network that its fragments were in.
    pub fn packets<'a>(&'a self, mut visit: impl FnMut(Result<Packet<'a>, Undecoded>)) {
        let mut decoder = Decoder::new(Fragments::Keep);
        match decoder.ip_packet(self.whole.frame().data, self.network) {
            Ok(packet) => decoder.each_in_packet(packet, &mut |packet, _| visit(packet)),
            Err(reason) => visit(Err(reason)),
        }
    }
}

/// Joins fragments. Where they overlap, the first copy wins. Unlike a tracker, it gives nothing of
/// a datagram that stays incomplete, as no receiver would.
pub struct Defragmenter {
    /// The least recently used first.
    datagrams: LinkedHashMap<Key, Datagram>,
    memory: usize,
    memory_cap: usize,
    totals: Totals,
}

impl Defragmenter {
    /// Starts with no fragments. Over `memory_cap` bytes, the least recently used are evicted.
    pub fn new(memory_cap: usize) -> Self {
        Self {
            datagrams: LinkedHashMap::new(),
            memory: 0,
            memory_cap,
            totals: Totals::default(),
        }
    }

    /// Takes one of the [packets](Frame::unjoined_packets) of `frame`, and gives the datagram that
    /// it completes, if it is a fragment that does.
    pub fn add<'a>(&mut self, frame: &Frame<'a>, packet: &Packet<'a>) -> Option<Joined> {
        let fragment = packet.fragment?;
        let key = Key::of_datagram(packet, fragment.id);
        let mut known = self.datagrams.remove(&key);
        self.memory -= known.as_ref().map_or(0, Datagram::memory);
        self.totals.gaps += u64::from(known.take_if(|it| it.has_expired(frame.time)).is_some());
        let mut datagram = known
            .unwrap_or_else(|| Datagram::new(packet, Decoder::new(Fragments::Keep), frame.time));
        let parts = [Part::whole(*frame)];
        datagram.add(
            fragment,
            packet.protocol,
            select(&parts, locate(frame.data, packet.payload)),
        );
        if datagram.is_complete() {
            return Some(self.join(datagram, frame, frame.headers(packet).ip));
        }
        self.memory += datagram.memory();
        self.datagrams.insert(key, datagram);
        while self.memory > self.memory_cap
            && let Some((_, idlest)) = self.datagrams.pop_front()
        {
            self.memory -= idlest.memory();
            match idlest.has_expired(frame.time) {
                true => self.totals.gaps += 1,
                false => self.totals.evictions += 1,
            }
        }
        self.totals.peak_memory = self.totals.peak_memory.max(self.memory);
        None
    }

    /// Puts a complete datagram behind the IP `header` of its `last` fragment.
    fn join(&mut self, mut datagram: Datagram, last: &Frame<'_>, header: &[u8]) -> Joined {
        self.totals.datagrams += 1;
        self.totals.conflicts += datagram.conflicts.len() as u64;
        let fragments = datagram.backlog.frames().cloned().collect();
        let run = datagram.backlog.remove_run(0);
        let parts: Vec<Part<'_>> = run.iter().map(Held::part).collect();
        let mut bytes = [header, &concatenate(&parts)].concat();
        let packet = datagram.packet(&[]);
        // A length of 0 stands for one that is too great for its field.
        let field = |length: usize| u16::try_from(length).unwrap_or(0).to_be_bytes();
        let (total, data) = (field(bytes.len()), field(bytes.len() - header.len()));
        if bytes[0] >> 4 == 4 {
            bytes[2..4].copy_from_slice(&total);
            bytes[6..8].fill(0);
        } else {
            bytes[4..6].copy_from_slice(&data);
            bytes[6] = packet.protocol.0;
        }
        Joined {
            whole: OwnedFrame::new(&Frame::new(last.number, last.time, LinkType::RAW, &bytes)),
            fragments,
            network: packet.network,
        }
    }

    /// What it has met so far. Each datagram that is incomplete counts as a gap.
    pub fn totals(&self) -> Totals {
        Totals {
            gaps: self.totals.gaps + self.datagrams.len() as u64,
            ..self.totals
        }
    }
}
