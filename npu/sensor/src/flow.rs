//! What is remembered of one flow: 64 bytes, which is one burst. Its two sides are numbered 0 and 1
//! by their addresses and ports, and either may be the client.

use bytemuck::{Pod, Zeroable};

use crate::Frame;
use crate::image::ATOM_BYTES;

/// After this long with no packet, a host forgets a flow that is no TCP connection.
const IDLE_SECONDS: u32 = 300;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Flow {
    /// The last word of each address, the two ports, and the VLANs with the protocol.
    pub key: [u32; 4],
    /// The time of its latest packet.
    pub seconds: u32,
    pub flags: FlowFlags,
    /// The bits of the services that it may have.
    pub services: u16,
    pub flowbits: Flowbits,
    pub sides: [Side; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Side {
    /// The sequence number after the last byte so far.
    pub next: u32,
    /// Its last bytes, in which an atom may have begun.
    pub tail: [u8; ATOM_BYTES],
    /// The length of its last segment with data, up to 255. It is 0 if there was none.
    pub last_len: u8,
    pub flags: SideFlags,
    /// For so many more bytes, a rule that has failed so far may yet hold.
    pub watch: u16,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
    #[repr(transparent)]
    pub(crate) struct FlowFlags: u16 {
        const IN_USE = 1;
        const IPV6 = 1 << 1;
        /// Side 0 is known to be the client.
        const CLIENT_0 = 1 << 2;
        const CLIENT_1 = 1 << 3;
        /// It has had a FIN or a reset.
        const ENDED = 1 << 4;
        /// The host may remember an earlier flow between the same ends. A whole handshake clears this.
        const REUSED = 1 << 5;
        /// The host may have seen a first packet of it that the sensor has not.
        const MAY_HAVE_OPENED = 1 << 6;
        /// The host may have seen anything of it.
        const UNSURE = 1 << 7;
        /// The host's flowbits may differ from these.
        const DOUBTS_FLOWBITS = 1 << 8;
        /// A `pass` rule may have exempted it.
        const MAY_BE_PASSED = 1 << 9;
        /// Its flowbits or its service have held back a rule, which a host tries again if they change.
        const HAS_HELD_BACK = 1 << 10;
        /// It is TLS, and past its handshake.
        const HAS_TLS_DATA = 1 << 11;
    }

    #[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
    #[repr(transparent)]
    pub(crate) struct SideFlags: u8 {
        const HAS_SENT = 1;
        const HAS_SYN = 1 << 1;
        /// It began with an HTTP response.
        const RESPONDS = 1 << 2;
        /// If it is HTTP, the sensor cannot tell where its requests begin.
        const UNFRAMED = 1 << 3;
        /// It has announced a compressed or chunked body.
        const CODED = 1 << 4;
        /// A rule for responses may hold for it.
        const SUSPECT = 1 << 5;
    }
}

impl Flow {
    #[inline(always)]
    pub fn has(&self, flags: FlowFlags) -> bool {
        self.flags.intersects(flags)
    }

    /// Whether it has been idle for so long that its place may be taken. Time can also go back,
    /// where unrelated captures follow one another.
    #[inline(always)]
    pub fn is_idle(&self, now: u32) -> bool {
        now.max(self.seconds) != Frame::NO_TIME && now.abs_diff(self.seconds) > IDLE_SECONDS
    }

    /// Whether it has had a SYN or data, which makes it a connection to a host.
    #[inline(always)]
    pub fn is_connection(&self) -> bool {
        self.sides.iter().any(Side::has_sequence)
    }

    /// Forgets all but its key and its time, and gives it these flags.
    #[inline(never)]
    pub fn restart(&mut self, flags: FlowFlags) {
        *self = Self {
            key: self.key,
            seconds: self.seconds,
            flags: self.flags & FlowFlags::IPV6 | FlowFlags::IN_USE | flags,
            ..Self::zeroed()
        };
    }
}

impl FlowFlags {
    /// Those of a flow that may follow another between the same ends.
    pub const SUCCESSOR: Self = Self::REUSED.union(Self::MAY_HAVE_OPENED);

    /// The flag which says that `side` is the client.
    #[inline(always)]
    pub fn client(side: usize) -> Self {
        Self::from_bits_retain(Self::CLIENT_0.bits() << side)
    }
}

impl Side {
    #[inline(always)]
    pub fn has(&self, flags: SideFlags) -> bool {
        self.flags.intersects(flags)
    }

    #[inline(always)]
    pub fn has_sequence(&self) -> bool {
        self.has(SideFlags::HAS_SYN) || self.last_len > 0
    }
}

/// The flowbits that are set: each one's number plus 1, or 0 for none.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(4))]
pub(crate) struct Flowbits([u16; 4]);

impl Flowbits {
    pub fn has(&self, number: u32) -> bool {
        self.0
            .iter()
            .any(|it| u32::from(*it).checked_sub(1) == Some(number))
    }

    /// Sets or clears a flowbit, or gives `None` if there is no room.
    pub fn put(&mut self, number: u32, is_set: bool) -> Option<()> {
        let stored = u16::try_from(number).ok()?.checked_add(1)?;
        let (old, new) = if is_set { (0, stored) } else { (stored, 0) };
        if self.has(number) != is_set {
            *self.0.iter_mut().find(|it| **it == old)? = new;
        }
        Some(())
    }
}
