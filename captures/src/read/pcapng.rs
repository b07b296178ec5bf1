//! The pcapng format: sections, each with its byte order and its interfaces.

use pcap_parser::{
    BOM_MAGIC, Block, CB_MAGIC, DCB_MAGIC, EPB_MAGIC, IDB_MAGIC, SHB_MAGIC, SJE_MAGIC, SPB_MAGIC,
    parse_block_be, parse_block_le,
};

use super::container::{Fault, Record, field, take};
use crate::{Frame, LinkType, Timestamp};

/// The packet block that the enhanced one replaced.
const OBSOLETE_PACKET: u32 = 2;
/// The blocks in which sysdig records system calls.
const SYSDIG_EVENTS: [u32; 3] = [0x204, 0x216, 0x221];
/// Keeps memory constant whatever a file holds. Real files have some thousands at most.
const MAX_INTERFACES: usize = 1 << 20;

/// Whether a section header starts here.
#[inline]
pub(super) fn is_header(bytes: &[u8]) -> bool {
    let holds = |at, big_endian, magic| field(bytes, at, big_endian).is_ok_and(|f| f == magic);
    holds(0, false, SHB_MAGIC) && (holds(8, false, BOM_MAGIC) || holds(8, true, BOM_MAGIC))
}

pub(super) struct Section {
    big_endian: bool,
    interfaces: Vec<Interface>,
}

struct Interface {
    link: LinkType,
    snap_length: u32,
    ticks_per_second: u64,
    epoch: i64,
}

fn damaged(block: &[u8], fault: &'static str) -> Fault {
    let length = block.len();
    Fault::Damaged { fault, length }
}

impl Section {
    /// Starts a section at its header, and gives that header's length.
    pub(super) fn new(bytes: &[u8]) -> Result<(usize, Self), Fault> {
        let section = Self {
            big_endian: field(bytes, 8, true)? == BOM_MAGIC,
            interfaces: Vec::new(),
        };
        let block = section.block(bytes)?;
        match (section.big_endian, block.get(12..14)) {
            (false, Some([1, 0])) | (true, Some([0, 1])) => Ok((block.len(), section)),
            _ => Err(damaged(block, "a pcapng version other than 1")),
        }
    }

    pub(super) fn parse<'a>(
        &mut self,
        bytes: &'a [u8],
        accept: impl FnOnce(Record<'a>),
    ) -> Result<usize, Fault> {
        let block = self.block(bytes)?;
        // Blocks that hold no packet are passed over unparsed, so a flaw in one loses nothing.
        let record = match self.field(block, 0)? {
            EPB_MAGIC => self.packet(block, self.field(block, 8)?)?,
            OBSOLETE_PACKET => {
                let shift = if self.big_endian { 16 } else { 0 };
                self.packet(block, (self.field(block, 8)? >> shift) & 0xffff)?
            }
            SPB_MAGIC => self.simple_packet(block)?,
            IDB_MAGIC => self.add_interface(block)?,
            SHB_MAGIC => return Err(damaged(block, "a section header with no byte-order mark")),
            CB_MAGIC | DCB_MAGIC | SJE_MAGIC => Record::Event,
            kind if SYSDIG_EVENTS.contains(&kind) => Record::Event,
            _ => Record::Metadata,
        };
        accept(record);
        Ok(block.len())
    }

    #[inline]
    fn field(&self, bytes: &[u8], at: usize) -> Result<u32, Fault> {
        field(bytes, at, self.big_endian)
    }

    /// The block at the start of `bytes`, once it is all there and its two lengths agree.
    fn block<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8], Fault> {
        let head = take(bytes, 12)?;
        let length = self.field(head, 4)?;
        if length < 12 {
            return Err(damaged(head, "a block shorter than its own header"));
        }
        // Some writers leave the padding out of the length, and Wireshark allows it.
        let block = take(bytes, u64::from(length).next_multiple_of(4))?;
        let trailer = self.field(block, block.len() - 4)?;
        if trailer != length && trailer as usize != block.len() {
            return Err(damaged(block, "a block whose two lengths differ"));
        }
        Ok(block)
    }

    fn interface(&self, block: &[u8], index: u32) -> Result<&Interface, Fault> {
        let interface = self.interfaces.get(index as usize);
        interface.ok_or_else(|| damaged(block, "a packet from an interface that is not described"))
    }

    /// Reads the fixed fields only: pcap-parser would allocate for each packet's options.
    fn packet<'a>(&self, block: &'a [u8], interface: u32) -> Result<Record<'a>, Fault> {
        const DATA: usize = 28;
        let overrun = || damaged(block, "a packet longer than its block");
        let room = block.get(DATA..block.len() - 4).ok_or_else(overrun)?;
        let interface = self.interface(block, interface)?;
        let ticks = u64::from(self.field(block, 12)?) << 32 | u64::from(self.field(block, 16)?);
        let time = Timestamp::from_ticks(interface.epoch, ticks, interface.ticks_per_second);
        let captured = self.field(block, 20)?;
        let frame = Frame {
            number: 0,
            time: Some(time),
            link: interface.link,
            wire_length: self.field(block, 24)?.max(captured),
            data: room.get(..captured as usize).ok_or_else(overrun)?,
        };
        Ok(Record::Frame { frame, at: DATA })
    }

    fn simple_packet<'a>(&self, block: &'a [u8]) -> Result<Record<'a>, Fault> {
        const DATA: usize = 12;
        let room = block.get(DATA..block.len() - 4);
        let room = room.ok_or_else(|| damaged(block, "a packet block with no length"))?;
        let interface = self.interface(block, 0)?;
        let wire_length = self.field(block, 8)?;
        let captured = match interface.snap_length {
            0 => wire_length,
            snap_length => wire_length.min(snap_length),
        };
        let frame = Frame {
            number: 0,
            time: None,
            link: interface.link,
            wire_length,
            data: &room[..room.len().min(captured as usize)],
        };
        Ok(Record::Frame { frame, at: DATA })
    }

    fn add_interface<'a>(&mut self, block: &[u8]) -> Result<Record<'a>, Fault> {
        let parse = if self.big_endian {
            parse_block_be
        } else {
            parse_block_le
        };
        let Ok((_, Block::InterfaceDescription(description))) = parse(block) else {
            return Err(damaged(block, "a malformed interface description"));
        };
        if self.interfaces.len() == MAX_INTERFACES {
            let fault = "over the limit of 1048576 interfaces in a section";
            return Err(damaged(block, fault));
        }
        // pcap-parser misreads binary resolutions, and offsets in big-endian sections.
        let ticks_per_second = match description.if_tsresol {
            power @ ..0x80 => 10_u64.checked_pow(power.into()),
            power => 2_u64.checked_pow((power & 0x7f).into()),
        };
        self.interfaces.push(Interface {
            link: LinkType(description.linktype.0 as u16),
            snap_length: description.snaplen,
            ticks_per_second: ticks_per_second
                .ok_or_else(|| damaged(block, "a time resolution too fine for 64 bits"))?,
            epoch: match description.if_tsoffset {
                epoch if self.big_endian => epoch.swap_bytes(),
                epoch => epoch,
            },
        });
        Ok(Record::Metadata)
    }
}
