//! The walk from a frame, through any tunnels, to its innermost packet or packets.

use super::link::{self, Content, Layer};
use super::tunnel::{self, Opening};
use super::{MAX_TUNNELS, Packet, Undecoded, exported, ip, strict, wireless};
use crate::Frame;

impl<'a> Frame<'a> {
    /// Finds the innermost packet. If what looks like a tunnel holds no IP packet, the packet
    /// around it is the result. Checksums are ignored.
    ///
    /// An 802.11 A-MSDU holds several packets, which takes [`Self::packets`]. Here it is
    /// [`Undecoded::Aggregate`], or if it is in a tunnel, the packet around it is the result.
    pub fn decode(&self) -> Result<Packet<'a>, Undecoded> {
        Decoder::new(Fragments::Decode).frame(self)
    }

    /// The payload of [`Self::decode`]'s packet. This is faster, since for a packet that is no
    /// tunnel's, nothing else has to leave the registers.
    #[inline]
    pub fn payload(&self) -> Result<&'a [u8], Undecoded> {
        match Decoder::new(Fragments::Decode).ordinary(self) {
            Some(packet) => Ok(packet.payload),
            None => self.decode().map(|packet| packet.payload),
        }
    }

    /// Every innermost packet, in order. That is the result of [`Self::decode`] alone, unless the
    /// frame holds an 802.11 A-MSDU: then there is an item for each subframe.
    ///
    /// ```
    /// # let frame = fwm_captures::Frame::new(1, None, fwm_captures::LinkType::RAW, &[]);
    /// for packet in frame.packets() {
    ///     match packet {
    ///         Ok(packet) => println!("{} bytes of payload", packet.payload.len()),
    ///         Err(reason) => println!("{reason}"),
    ///     }
    /// }
    /// ```
    #[inline(always)]
    pub fn packets(&self) -> impl Iterator<Item = Result<Packet<'a>, Undecoded>> + use<'a> {
        let mut ordinary = Decoder::new(Fragments::Decode).ordinary(self);
        let mut others = ordinary.is_none().then(|| self.unusual_packets());
        std::iter::from_fn(move || match ordinary.take() {
            Some(packet) => Some(Ok(packet)),
            None => others.as_mut()?.next(),
        })
    }

    /// Gives `visit` what [`Self::packets`] would, but with each first fragment left undecoded, as a
    /// [`Defragmenter`](crate::Defragmenter) needs it.
    #[inline]
    pub fn unjoined_packets(&self, mut visit: impl FnMut(Result<Packet<'a>, Undecoded>)) {
        Decoder::new(Fragments::Keep).each_in_frame(self, &mut |packet, _| visit(packet));
    }

    /// The first is kept apart so that only an A-MSDU takes memory from the heap.
    #[inline(never)]
    fn unusual_packets(&self) -> impl Iterator<Item = Decoded<'a>> + use<'a> {
        let (mut first, mut others) = (None, Vec::new());
        Decoder::new(Fragments::Decode).each_in_frame(self, &mut |packet, _| match first {
            None => first = Some(packet),
            Some(_) => others.push(packet),
        });
        first.into_iter().chain(others)
    }
}

type Decoded<'a> = Result<Packet<'a>, Undecoded>;

/// What to do with the first fragment of a datagram.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fragments {
    /// Decode what there is, as of a snapped packet.
    Decode,
    /// Stop at it, as at a later one.
    Keep,
}

/// One walk through nested headers.
#[derive(Clone, Copy)]
pub(crate) struct Decoder {
    fragments: Fragments,
    tunnels: usize,
    /// Whether all the data of the last packet is there.
    is_whole: bool,
    /// Whether a tunnel on the way had to pass the strict test. Then so must those inside it.
    is_strict: bool,
}

/// What a tunnel holds. With each packet comes the walk as it is there.
enum Inside<'a> {
    Packet(Packet<'a>, Decoder),
    Subframes(Vec<(Packet<'a>, Decoder)>),
}

impl Inside<'_> {
    fn has_fragment(&self) -> bool {
        match self {
            Self::Packet(packet, _) => packet.fragment.is_some(),
            Self::Subframes(all) => all.iter().any(|(packet, _)| packet.fragment.is_some()),
        }
    }
}

impl Decoder {
    #[inline]
    pub(crate) fn new(fragments: Fragments) -> Self {
        Self {
            fragments,
            tunnels: 0,
            is_whole: true,
            is_strict: false,
        }
    }

    /// The packet of a frame that holds just one, and no tunnel. This is the fast path.
    #[inline(always)]
    fn ordinary<'a>(self, frame: &Frame<'a>) -> Option<Packet<'a>> {
        let (layer, bytes) = link::first_layer(frame.link, frame.data).ok()?;
        let mut network = 0;
        let (Content::Ip, bytes) = link::strip(layer, bytes, &mut network).ok()? else {
            return None;
        };
        let (packet, _) = ip::decode(bytes, network, self.fragments).ok()?;
        (!tunnel::is_possible(&packet)).then_some(packet)
    }

    /// The innermost packet of a frame. The walk stops before an A-MSDU.
    #[inline]
    pub(crate) fn frame<'a>(&mut self, frame: &Frame<'a>) -> Decoded<'a> {
        match self.ordinary(frame) {
            Some(packet) => Ok(packet),
            None => self.unusual_frame(frame),
        }
    }

    #[inline(never)]
    fn unusual_frame<'a>(&mut self, frame: &Frame<'a>) -> Decoded<'a> {
        let packet = self.outermost(frame)?;
        self.innermost(packet)
    }

    /// Gives `visit` every innermost packet of a frame, or why there is none, with the walk that
    /// led there. That is one call, or one for each subframe of an A-MSDU.
    #[inline]
    pub(crate) fn each_in_frame<'a>(
        self,
        frame: &Frame<'a>,
        visit: &mut impl FnMut(Decoded<'a>, Self),
    ) {
        match self.ordinary(frame) {
            Some(packet) => visit(Ok(packet), self),
            None => self.each_in_unusual_frame(frame, visit),
        }
    }

    #[inline(never)]
    fn each_in_unusual_frame<'a>(
        mut self,
        frame: &Frame<'a>,
        visit: &mut impl FnMut(Decoded<'a>, Self),
    ) {
        match self.outermost(frame) {
            Ok(packet) => self.each_in_packet(packet, visit),
            Err(Undecoded::Aggregate) => self.each_in_subframes(frame, visit),
            Err(reason) => visit(Err(reason), self),
        }
    }

    /// As [`Self::each_in_frame`], from a packet at which this walk has arrived.
    pub(crate) fn each_in_packet<'a>(
        self,
        packet: Packet<'a>,
        visit: &mut impl FnMut(Decoded<'a>, Self),
    ) {
        let inside = self.open(&packet);
        // A first fragment that is too short for its header keeps a plain scan out of the tunnel,
        // so that the outer payload is searched. Reassembly must not search less.
        if self.fragments == Fragments::Keep && inside.as_ref().is_some_and(Inside::has_fragment) {
            let fragments = Fragments::Decode;
            if (Self { fragments, ..self }).open(&packet).is_none() {
                visit(Ok(packet), self);
            }
        }
        let mut descend = |packet, mut walk: Self| match walk.descend() {
            Ok(()) => walk.each_in_packet(packet, visit),
            Err(reason) => visit(Err(reason), walk),
        };
        match inside {
            Some(Inside::Packet(inner, walk)) => descend(inner, walk),
            Some(Inside::Subframes(all)) => all.into_iter().for_each(|(p, walk)| descend(p, walk)),
            None => visit(Ok(packet), self),
        }
    }

    #[cold]
    fn each_in_subframes<'a>(self, frame: &Frame<'a>, visit: &mut impl FnMut(Decoded<'a>, Self)) {
        let mut network = 0;
        let subframes = match link::strip(Layer::Link(frame.link), frame.data, &mut network) {
            Ok((_, subframes)) => subframes,
            Err(reason) => return visit(Err(reason), self),
        };
        for next in wireless::subframes(subframes) {
            let mut walk = self;
            match next.and_then(|(layer, bytes)| walk.packet(layer, bytes, network)) {
                Ok(packet) => walk.each_in_packet(packet, visit),
                Err(reason) => visit(Err(reason), walk),
            }
        }
    }

    /// Goes on from a datagram that was put together from fragments. Fragments of fragments
    /// count as tunnels, which bounds their nesting. The walk stops before an A-MSDU.
    pub(crate) fn datagram<'a>(&mut self, packet: Packet<'a>, is_whole: bool) -> Decoded<'a> {
        self.descend()?;
        self.is_whole = is_whole;
        let packet = ip::decode_data(packet, &mut self.is_whole, self.fragments)?;
        self.innermost(packet)
    }

    /// Counts itself as deep as `other`, if that is deeper.
    pub(crate) fn follow(&mut self, other: Self) {
        self.tunnels = self.tunnels.max(other.tunnels);
    }

    fn descend(&mut self) -> Result<(), Undecoded> {
        self.tunnels += 1;
        (self.tunnels <= MAX_TUNNELS)
            .then_some(())
            .ok_or(Undecoded::TooDeep)
    }

    fn outermost<'a>(&mut self, frame: &Frame<'a>) -> Decoded<'a> {
        let (layer, bytes) = link::first_layer(frame.link, frame.data)?;
        self.packet(layer, bytes, 0)
    }

    /// The packet after the link headers at the start of `bytes`.
    fn packet<'a>(&mut self, layer: Layer, bytes: &'a [u8], mut network: u32) -> Decoded<'a> {
        match link::strip(layer, bytes, &mut network)? {
            (Content::Ip, bytes) => self.ip_packet(bytes, network),
            (Content::Subframes, _) => Err(Undecoded::Aggregate),
            (Content::Pdu, bytes) => exported::packet(bytes, network),
        }
    }

    pub(crate) fn ip_packet<'a>(&mut self, bytes: &'a [u8], network: u32) -> Decoded<'a> {
        let packet;
        (packet, self.is_whole) = ip::decode(bytes, network, self.fragments)?;
        Ok(packet)
    }

    fn innermost<'a>(&mut self, mut packet: Packet<'a>) -> Decoded<'a> {
        while let Some(Inside::Packet(inner, walk)) = self.open(&packet) {
            (packet, *self) = (inner, walk);
            self.descend()?;
        }
        Ok(packet)
    }

    /// What `packet` holds, if it is a tunnel's.
    fn open<'a>(self, packet: &Packet<'a>) -> Option<Inside<'a>> {
        tunnel::find(packet, |mut opening| {
            match link::strip(opening.layer, opening.bytes, &mut opening.network).ok()? {
                (Content::Ip, bytes) => {
                    let (inner, walk) = self.inner_packet(&opening, bytes)?;
                    Some(Inside::Packet(inner, walk))
                }
                (Content::Subframes, bytes) => self.inner_subframes(&opening, bytes),
                (Content::Pdu, _) => None,
            }
        })
    }

    /// The IP packet at the start of `bytes`, which lie in `opening`.
    fn inner_packet<'a>(
        mut self,
        opening: &Opening<'a>,
        bytes: &'a [u8],
    ) -> Option<(Packet<'a>, Self)> {
        self.is_strict |= opening.is_strict;
        if self.is_strict && !strict::is_filled(opening.bytes, bytes, self.is_whole) {
            return None;
        }
        Some((self.ip_packet(bytes, opening.network).ok()?, self))
    }

    /// The packets of an A-MSDU in `opening`, if every subframe holds one. If not, the outer
    /// payload is searched, with all of them in it.
    fn inner_subframes<'a>(self, opening: &Opening<'a>, bytes: &'a [u8]) -> Option<Inside<'a>> {
        let packet = |next: Result<_, _>| {
            let ((layer, bytes), mut opening) = (next.ok()?, *opening);
            match link::strip(layer, bytes, &mut opening.network).ok()? {
                (Content::Ip, bytes) => self.inner_packet(&opening, bytes),
                _ => None,
            }
        };
        let packets = wireless::subframes(bytes).map(packet);
        packets.collect::<Option<_>>().map(Inside::Subframes)
    }
}
