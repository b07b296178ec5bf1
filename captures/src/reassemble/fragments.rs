//! The tracker's work on IP fragments: gathers them, then decodes what they make.

use super::backlog::{Held, Part, concatenate, hull, locate};
use super::datagram::Datagram;
use super::overlaps;
use super::sink::{ConnectionSink, Cursor, Sink};
use super::tracker::{Carried, Key, Tracker, deliver_alone};
use crate::decode::{Decoder, Fragment};
use crate::{Flow, OwnedFrame, Timestamp};

impl<T, C> Tracker<T, C> {
    pub(super) fn add_fragment<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        carried: &Carried<'_, '_>,
        fragment: Fragment,
        decoder: Decoder,
        sink: &mut S,
    ) {
        let packet = &carried.packet;
        let key = Key::of_datagram(packet, fragment.id);
        let now = carried.parts.last().and_then(|part| part.frame.time);
        // Releasing a datagram can feed another of the same key, which it carried.
        while self.datagrams.get(&key).is_some_and(|d| d.has_expired(now))
            && let Some(mut expired) = self.datagrams.remove(&key)
        {
            expired.decoder.follow(decoder);
            self.release(key, expired, sink);
        }
        let known = self.datagrams.remove(&key);
        self.memory -= known.as_ref().map_or(0, Datagram::memory);
        let mut datagram = known.unwrap_or_else(|| Datagram::new(packet, decoder, now));
        datagram.add(fragment, packet.protocol, carried.payload());
        let exposed = datagram.exposed.clone();
        datagram.is_echo &= (self.delivered).held(&key, fragment.offset, packet.payload, exposed);
        datagram.decoder.follow(decoder);
        datagram.last_frame = self.frame;
        self.memory += datagram.memory();
        if datagram.is_complete() {
            self.release(key, datagram, sink);
        } else {
            self.datagrams.insert(key, datagram);
        }
    }

    /// Delivers what there is of the datagrams that have been idle longest, if their time is up.
    #[inline]
    pub(super) fn expire_datagrams<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        now: Option<Timestamp>,
        sink: &mut S,
    ) {
        while (self.datagrams.front()).is_some_and(|(_, idlest)| idlest.has_expired(now))
            && let Some((key, expired)) = self.datagrams.pop_front()
        {
            self.release(key, expired, sink);
        }
    }

    /// Delivers a datagram that has left the table, or what there is of it.
    pub(super) fn release<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        key: Key,
        mut datagram: Datagram,
        sink: &mut S,
    ) {
        self.memory -= datagram.memory();
        let is_whole = datagram.is_complete();
        if datagram.is_echo && !is_whole {
            return;
        }
        let conflicts = datagram.conflicts.iter().map(|(_, held)| &held.frame);
        let frames: Vec<OwnedFrame> = datagram
            .backlog
            .frames()
            .chain(conflicts)
            .cloned()
            .collect();
        sink.fragments(&frames);
        let head = datagram.backlog.remove_run(0);
        let parts: Vec<Part<'_>> = head.iter().map(Held::part).collect();
        let bytes = concatenate(&parts).into_owned();
        let mut decoder = datagram.decoder;
        let undecoded = datagram.packet(&bytes);
        let decoded = decoder.datagram(undecoded, is_whole);
        let carried = Carried {
            packet: decoded.unwrap_or(undecoded),
            bytes: &bytes,
            parts: &parts,
        };
        let mut is_decoded = decoded.is_ok();
        if let Ok(packet) = decoded {
            decoder.each_in_packet(packet, &mut |inner, decoder| match inner {
                Ok(packet) => self.route(&Carried { packet, ..carried }, decoder, sink),
                Err(_) => is_decoded = false,
            });
        }
        if !is_decoded {
            deliver_alone(&carried, sink);
        }
        let flow = carried.packet.flow();
        let payload = match carried.packet.payload {
            [] => bytes.len()..bytes.len(),
            payload => locate(&bytes, payload),
        };
        let payload = payload.start as i64..payload.end as i64;
        let exposed = datagram.exposed.start..datagram.exposed.end.min(bytes.len() as i64);
        let searched = hull(payload.clone(), exposed);
        if let Some(rereading) = &self.shared.rereading {
            let head = overlaps::Head {
                parts: &parts,
                bytes: &bytes,
                payload: payload.clone(),
                searched: searched.clone(),
            };
            overlaps::reread(&datagram, &head, rereading.context, flow, sink);
            self.shared.totals.conflicts += datagram.conflicts.len() as u64;
        }
        let gaps = deliver_remains(&mut datagram, payload.start, flow, sink);
        self.shared.totals.gaps += gaps.max(u64::from(!is_whole));
        if is_whole {
            self.shared.totals.datagrams += 1;
            self.delivered
                .remember(key, (bytes, searched), self.shared.memory_cap / 8);
        }
    }
}

/// Delivers the fragments that lie beyond a gap, and counts the gaps.
fn deliver_remains<S: Sink>(
    datagram: &mut Datagram,
    payload_start: i64,
    flow: Flow,
    sink: &mut S,
) -> u64 {
    let mut cursor = Cursor::new(payload_start);
    let mut gaps = 0;
    while let Some(at) = datagram.backlog.start() {
        gaps += 1;
        let mut next = at;
        for held in datagram.backlog.remove_run(at) {
            cursor.deliver(next, &held.part(), flow, sink);
            next = cursor.next;
        }
    }
    cursor.close(sink);
    gaps
}
