//! Follows a TCP connection: its handshake, the order of its segments, and what a host may parse in them.

use fwm_core::Aligned;

use crate::flow::{Flow, FlowFlags, Side, SideFlags};
use crate::frame::{ACK, FIN, RST, SYN};
use crate::image::{ATOM_BYTES, Groups};
use crate::inspect::Inspection;
use crate::platform::copy;
use crate::protocols::{self, DNS, HTTP, Marks, SSH, TELLING_BYTES, TLS};
use crate::scan::Text;
use crate::{Phase, Platform, Reason};

/// A host tries a raw rule on chunks of a stream, each of which ends with the segment that brings it
/// to this size. A rule that fails so far is tried again to the end of the next chunk.
pub(crate) const CHUNK_BYTES: u16 = 2560;

impl<P: Platform> Inspection<'_, P> {
    /// Takes in a segment's flags.
    #[inline(always)]
    pub fn track_connection(&mut self, flow: &mut Flow, side: usize, now: u32) {
        let packet = &self.packet;
        if packet.has(SYN) {
            let (first_byte, own) = (packet.sequence.wrapping_add(1), &flow.sides[side]);
            let is_expected = !own.has_sequence() || (own.last_len == 0 && own.next == first_byte);
            if !flow.is_connection() {
                // A host forgets the stray segments that came before.
                flow.restart(flow.flags & (FlowFlags::SUCCESSOR | FlowFlags::UNSURE));
                flow.flags |= FlowFlags::client(side ^ usize::from(packet.has(ACK)));
            } else if flow.has(FlowFlags::ENDED) && own.has(SideFlags::HAS_SYN) {
                // A host may take a side's first SYN for a late one of the connection that has ended.
                flow.restart(
                    FlowFlags::SUCCESSOR | FlowFlags::client(side ^ usize::from(packet.has(ACK))),
                );
            } else if !is_expected || !packet.payload.is_empty() {
                flow.flags |= FlowFlags::UNSURE;
                return self.verdict.refer(Reason::OutOfOrder, None);
            }
            flow.sides[side].next = first_byte;
            flow.sides[side].flags |= SideFlags::HAS_SYN;
            let peer = &flow.sides[1 - side];
            if packet.has(ACK)
                && peer.has(SideFlags::HAS_SYN)
                && packet.acknowledgement == peer.next
            {
                flow.flags -= FlowFlags::REUSED;
            }
        } else if !flow.is_connection() && flow.is_idle(now) {
            flow.flags |= FlowFlags::UNSURE;
        }
        if packet.has(FIN | RST) {
            flow.flags |= FlowFlags::ENDED;
        }
    }

    /// Takes in a segment's data. Gives the length of the segment before, if it follows that directly.
    #[inline(always)]
    pub fn track_data(&mut self, flow: &mut Flow, side: usize) -> u8 {
        let payload = self.packet.payload;
        if flow.has(FlowFlags::REUSED) {
            flow.flags = (flow.flags - FlowFlags::REUSED) | FlowFlags::UNSURE;
            self.verdict.refer(Reason::Table, None);
        }
        // A hello that comes late can still make a host stop searching the connection.
        if protocols::may_begin_tls(payload) {
            flow.services |= u16::from(TLS);
        }
        let (own, start) = (
            &mut flow.sides[side],
            self.packet
                .sequence
                .wrapping_add(self.packet.has(SYN).into()),
        );
        let (last_len, end) = (own.last_len, start.wrapping_add(payload.len() as u32));
        let is_in_order = !own.has_sequence() || start == own.next;
        if !is_in_order || self.packet.has(SYN) {
            self.verdict.refer(Reason::OutOfOrder, None);
            if (end.wrapping_sub(own.next) as i32) <= 0 {
                return 0;
            }
        }
        own.next = end;
        if own.watch > 0 {
            self.verdict.refer(Reason::AcrossSegments, None);
            let least = if own.watch > CHUNK_BYTES {
                CHUNK_BYTES
            } else {
                0
            };
            own.watch = (usize::from(own.watch).saturating_sub(payload.len()) as u16).max(least);
        }
        let may_straddle = self
            .straddlers
            .wrapping_shr(own.tail[ATOM_BYTES - 1].into())
            & 1
            != 0;
        let scans_seam = is_in_order && last_len > 0 && may_straddle;
        match payload.last_chunk() {
            Some(tail) if !scans_seam => own.tail = *tail,
            _ => self.join(&mut own.tail, scans_seam),
        }
        own.last_len = payload.len().min(255) as u8;
        self.track_protocols(flow, side, last_len == 0);
        last_len
    }

    /// Moves a side's `tail` on to the end of this segment. If it `scans`, it also finds the atoms that
    /// begin in the old tail and end in the segment.
    #[inline(always)]
    fn join(&mut self, tail: &mut [u8; ATOM_BYTES], scans: bool) {
        let (payload, mut seam) = (self.packet.payload, Aligned([*tail, [0; ATOM_BYTES]]));
        copy(&mut seam.0[1], payload);
        let bytes = &seam.0.as_flattened()[..ATOM_BYTES + payload.len().min(ATOM_BYTES)];
        *tail = (payload.last_chunk().or(bytes.last_chunk())).map_or([0; ATOM_BYTES], |it| *it);
        if !scans {
            return;
        }
        // A rule that is a candidate already is tried anew, as it now may hold across the seam.
        self.scan(&Text {
            bytes,
            seam: ATOM_BYTES,
        });
        if self.first_new < self.candidates.len() {
            self.confirm_new();
            self.platform.begin(Phase::Flow);
        }
    }

    /// Notes which services the flow may have, and refers the segment if a host may find a message
    /// in it that the scan cannot answer for.
    #[inline(always)]
    fn track_protocols(&mut self, flow: &mut Flow, side: usize, is_first: bool) {
        let (payload, wanted) = (self.packet.payload, self.port_groups);
        let mut services = flow.services as u8;
        if is_first {
            services |= protocols::services_of_stream(payload, self.packet.ports);
        }
        if self.marks.contains(Marks::VERSION) {
            services |= HTTP;
        }
        if services & TLS != 0 && protocols::begins_tls_data(payload) {
            flow.flags |= FlowFlags::HAS_TLS_DATA;
        }
        flow.services = services.into();

        let may_be =
            |service: u8, group: Groups| services & service != 0 && wanted.intersects(group);
        if (may_be(TLS, Groups::TLS) && !flow.has(FlowFlags::HAS_TLS_DATA))
            || (is_first && may_be(SSH, Groups::SSH))
            || (is_first && payload.len() < TELLING_BYTES && wanted.contains(Groups::DNS))
        {
            self.verdict.refer(Reason::Handshake, None);
        }
        let own = &mut flow.sides[side];
        self.track_http(own, is_first);
        if may_be(DNS, Groups::DNS)
            || (own.has(SideFlags::UNFRAMED) && may_be(HTTP, Groups::REQUEST | Groups::RESPONSE))
        {
            self.verdict.refer(Reason::Message, None);
        } else if own.has(SideFlags::CODED) && may_be(HTTP, Groups::BODY) {
            self.verdict.refer(Reason::CodedBody, None);
        } else if self.request.is_some_and(|it| it.is_escaped) && may_be(HTTP, Groups::URI) {
            self.verdict.refer(Reason::EscapedUri, None);
        }
    }

    /// The sensor does not count the bytes of bodies. So once a side has a request that is not one
    /// whole head, or a response that could hide a match, that holds for the rest of its bytes.
    #[inline(always)]
    fn track_http(&mut self, own: &mut Side, is_first: bool) {
        let marks = self.marks;
        if is_first && protocols::begins_response(self.packet.payload) {
            own.flags |= SideFlags::RESPONDS;
        }
        let is_framed = match (own.has(SideFlags::RESPONDS), self.request) {
            (true, None) => {
                !marks.contains(Marks::REQUEST) || !self.port_groups.contains(Groups::REQUEST)
            }
            (false, Some(_)) => !marks.intersects(Marks::CODING | Marks::LENGTH),
            _ => false,
        };
        if !is_framed {
            own.flags |= SideFlags::UNFRAMED;
        }
        if self.request.is_none() && marks.contains(Marks::CODING) {
            own.flags |= SideFlags::CODED;
        }
        if self.request.is_none() && marks.contains(Marks::SUSPECT) {
            own.flags |= SideFlags::SUSPECT;
        }
    }
}
