//! IP fragments to datagrams.

use std::ops::Range;

use hashlink::LinkedHashMap;

use super::backlog::{Backlog, Held, Part, hull};
use super::tracker::{Key, entry_memory};
use crate::decode::{Decoder, Fragment};
use crate::{Packet, Protocol, Timestamp};

/// This long after its first fragment to arrive, a datagram is given up (RFC 8200, section 4.5).
const TIMEOUT_SECONDS: u64 = 60;

/// How many complete datagrams are remembered, so as to know their fragments if they come again.
const REMEMBERED: usize = 64;

/// The fragments of one datagram.
pub(super) struct Datagram {
    pub backlog: Backlog,
    /// Has the greatest tunnel depth of its fragments, which limits nested reassembly.
    pub decoder: Decoder,
    pub last_frame: u64,
    /// Whether it holds nothing but repeats of fragments of a datagram that was delivered.
    pub is_echo: bool,
    /// The fragments that differ from an earlier copy, with their positions, as they came.
    pub conflicts: Vec<(i64, Held)>,
    conflicts_memory: usize,
    /// A range that holds all the bytes that a scan without reassembly would search. They may
    /// include what turns out to be a header, or padding.
    pub exposed: Range<i64>,
    addresses: Box<[u8]>,
    protocol: Protocol,
    network: u32,
    first_time: Option<Timestamp>,
    length: Option<i64>,
    /// How many bytes are here without a break from the start.
    unbroken: i64,
}

impl Datagram {
    pub fn new(packet: &Packet<'_>, decoder: Decoder, now: Option<Timestamp>) -> Self {
        Self {
            backlog: Backlog::default(),
            decoder,
            last_frame: 0,
            is_echo: true,
            addresses: packet.addresses.into(),
            protocol: packet.protocol,
            network: packet.network,
            first_time: now,
            conflicts: Vec::new(),
            conflicts_memory: 0,
            exposed: 0..0,
            length: None,
            unbroken: 0,
        }
    }

    pub fn has_expired(&self, now: Option<Timestamp>) -> bool {
        let times = self.first_time.zip(now);
        times.is_some_and(|(then, now)| then.seconds().abs_diff(now.seconds()) > TIMEOUT_SECONDS)
    }

    pub fn add<'p>(
        &mut self,
        fragment: Fragment,
        protocol: Protocol,
        data: impl Iterator<Item = Part<'p>>,
    ) {
        let mut at = i64::from(fragment.offset);
        if at == 0 && self.unbroken == 0 {
            // In IPv6, only the first fragment's protocol counts.
            self.protocol = protocol;
        }
        if fragment.is_last {
            self.length.get_or_insert(at + i64::from(fragment.length));
        }
        for part in data {
            if self.backlog.insert(at, &part) {
                let held = Held::new(&part);
                self.conflicts_memory += held.memory();
                self.conflicts.push((at, held));
            }
            self.exposed = hull(self.exposed.clone(), part.exposed(at));
            at += part.len() as i64;
        }
        self.unbroken = self.backlog.end_of_run(self.unbroken);
    }

    pub fn is_complete(&self) -> bool {
        self.length.is_some_and(|length| self.unbroken >= length)
    }

    /// The packet that it would have been, unfragmented, with `data` after its IP header.
    pub fn packet<'a>(&'a self, data: &'a [u8]) -> Packet<'a> {
        Packet {
            payload: data,
            addresses: &self.addresses,
            protocol: self.protocol,
            header: &[],
            network: self.network,
            fragment: None,
        }
    }

    /// The heap that it uses, with its place in a table.
    pub fn memory(&self) -> usize {
        entry_memory::<Key, Self>()
            + self.addresses.len()
            + 16
            + self.backlog.memory()
            + self.conflicts_memory
    }
}

/// A datagram's bytes, and those of them that were searched.
type Searched = (Vec<u8>, Range<i64>);

/// The last few datagrams that were delivered.
#[derive(Default)]
pub(super) struct Delivered {
    datagrams: LinkedHashMap<Key, Searched>,
    memory: usize,
}

impl Delivered {
    /// Remembers a datagram, and forgets older ones that do not fit in `room` bytes with it.
    pub fn remember(&mut self, key: Key, data: Searched, room: usize) {
        let memory = |data: Option<&Searched>| {
            data.map_or(0, |data| {
                entry_memory::<Key, Searched>() + data.0.capacity()
            })
        };
        self.memory += memory(Some(&data));
        self.memory -= memory(self.datagrams.insert(key, data).as_ref());
        while self.datagrams.len() > REMEMBERED || self.memory > room {
            self.memory -= memory(self.datagrams.pop_front().map(|(_, data)| data).as_ref());
        }
    }

    /// Whether the datagram `key` was delivered with these very bytes at this offset, and with
    /// all that is `exposed` searched.
    pub fn held(&self, key: &Key, offset: u32, bytes: &[u8], exposed: Range<i64>) -> bool {
        self.datagrams.get(key).is_some_and(|(data, searched)| {
            hull(searched.clone(), exposed) == *searched
                && (data.get(offset as usize..)).is_some_and(|rest| rest.starts_with(bytes))
        })
    }

    pub fn memory(&self) -> usize {
        self.memory
    }
}
