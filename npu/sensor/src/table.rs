//! The flow table: buckets of 16 slots, searched from a slot that the hash picks.
//!
//! A slot is never emptied, so a search can stop at the first empty one. In a bucket with none, a
//! new flow takes the place of one that has ended or is idle. A live flow is never evicted.

use core::mem::{MaybeUninit, offset_of};

use crate::flow::{Flow, FlowFlags, Side};
use crate::frame::{Packet, SYN};
use crate::inspect::Inspection;
use crate::{Counter, Platform, Reason};

const WAYS: usize = 16;

/// The table has so many slots for each flow, which leaves about one bucket in 250 full.
const SLOTS_A_FLOW: u64 = 2;

/// The first three words of each address. They lie apart, after all flows, as only IPv6 needs them.
type Prefixes = [[u32; 3]; 2];

const BUCKET_BYTES: usize = WAYS * (size_of::<Flow>() + size_of::<Prefixes>());

/// The size of a flow table for so many concurrent flows: 176 bytes each, and 1,408 at least.
pub const fn table_bytes(flows: u32) -> u64 {
    let buckets = (SLOTS_A_FLOW * flows as u64).div_ceil(WAYS as u64);
    BUCKET_BYTES as u64 * if buckets == 0 { 1 } else { buckets }
}

/// What tells a flow from all others. It is the same in both directions.
struct Identity {
    key: [u32; 4],
    prefixes: Prefixes,
    /// The side that sent this packet.
    side: usize,
    hash: u32,
}

impl Identity {
    #[inline(always)]
    fn of(packet: &Packet<'_>) -> Self {
        let [source, destination] = &packet.addresses;
        let difference = source.iter().zip(destination).rev().find(|(a, b)| a != b);
        let side =
            usize::from(difference.map_or(packet.ports[0] > packet.ports[1], |(a, b)| a > b));
        let ([a, b, c, lesser], [d, e, f, greater]) =
            (packet.addresses[side], packet.addresses[1 - side]);
        let ports = u32::from(packet.ports[side]) << 16 | u32::from(packet.ports[1 - side]);
        let key = [
            lesser,
            greater,
            ports,
            packet.network << 8 | u32::from(packet.protocol),
        ];
        let mix = |hash: u32, word: &u32| (hash.rotate_left(15) ^ word).wrapping_mul(0x9E37_79B1);
        Self {
            key,
            prefixes: [[a, b, c], [d, e, f]],
            side,
            hash: key.iter().fold(b ^ c ^ (e ^ f).rotate_left(8), mix),
        }
    }
}

/// Where a flow lies, and how it came to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Known(usize),
    Empty(usize),
    Evicted(usize),
}

impl<P: Platform> Inspection<'_, P> {
    /// Finds the frame's flow or begins it, settles the frame against it, and writes it back.
    #[inline(always)]
    pub fn visit_flow(&mut self, seconds: u32) {
        let identity = Identity::of(&self.packet);
        let buckets = self.platform.table_len() / BUCKET_BYTES;
        if buckets == 0 {
            return self.verdict.refer(Reason::Table, None);
        }
        let home = ((u64::from(identity.hash) * (buckets * WAYS) as u64) >> 32) as usize;
        let prefixes_at = buckets * WAYS * size_of::<Flow>();
        self.platform.enter((home / WAYS) as u32);
        let mut room = MaybeUninit::<Flow>::uninit();
        let mut flow;
        let (mut victim, mut way) = (None, 0);
        let slot = loop {
            let index = home / WAYS * WAYS + (home + way) % WAYS;
            flow = self.platform.load(index * size_of::<Flow>(), &mut room);
            if !flow.has(FlowFlags::IN_USE) {
                break Slot::Empty(index);
            } else if self.is_own(flow, &identity, prefixes_at + index * size_of::<Prefixes>()) {
                break Slot::Known(index);
            } else if victim.is_none() && (flow.has(FlowFlags::ENDED) || flow.is_idle(seconds)) {
                victim = Some(index);
            }
            way += 1;
            match victim {
                _ if way < WAYS => {}
                Some(index) => break Slot::Evicted(index),
                None => {
                    self.platform.leave();
                    return self.verdict.refer(Reason::Table, None);
                }
            }
        };
        let (Slot::Known(index) | Slot::Empty(index) | Slot::Evicted(index)) = slot;
        let is_new = slot != Slot::Known(index);
        if is_new {
            (flow.key, flow.seconds) = (identity.key, seconds);
            flow.flags.set(FlowFlags::IPV6, self.packet.is_ipv6);
            // A bucket that has been full may have lost this very flow, or refused it.
            flow.restart(match slot {
                Slot::Evicted(_) => FlowFlags::SUCCESSOR,
                _ => FlowFlags::empty(),
            });
            if self.packet.is_ipv6 {
                (self.platform).store(
                    prefixes_at + index * size_of::<Prefixes>(),
                    &identity.prefixes,
                );
            }
        }
        let (side, offset) = (identity.side % 2, index * size_of::<Flow>());
        let common = |flow: &Flow| (flow.seconds, flow.flags, flow.services, flow.flowbits);
        let before = common(flow);
        self.settle(flow, side, seconds);
        // Most packets change only their own side, which is a quarter of the words.
        if is_new || self.packet.has(SYN) || common(flow) != before {
            self.platform.store(offset, flow);
        } else {
            let offset = offset + offset_of!(Flow, sides) + side * size_of::<Side>();
            self.platform.store(offset, &flow.sides[side]);
        }
        self.platform.leave();
        if is_new {
            self.platform.count(Counter::Flows);
        }
        if slot == Slot::Evicted(index) {
            self.platform.count(Counter::Evictions);
        }
    }

    /// Whether `flow`, whose prefixes lie at this offset, is the packet's.
    #[inline(always)]
    fn is_own(&mut self, flow: &Flow, identity: &Identity, prefixes_at: usize) -> bool {
        let is_ipv6 = self.packet.is_ipv6;
        is_same(&flow.key, &identity.key)
            && flow.has(FlowFlags::IPV6) == is_ipv6
            && (!is_ipv6
                || is_same(
                    self.platform
                        .load::<Prefixes>(prefixes_at, &mut MaybeUninit::uninit())
                        .as_flattened(),
                    identity.prefixes.as_flattened(),
                ))
    }
}

/// Compares by words, where `==` would call a routine that compares bytes.
#[inline(always)]
fn is_same(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}
