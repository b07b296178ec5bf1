//! Writes frames as pcapng.

use std::io::{self, Write};

use pcap_parser::{BOM_MAGIC, EPB_MAGIC, IDB_MAGIC, OptionCode, SHB_MAGIC};

use crate::{Frame, LinkType};

/// Writes a pcapng file with one interface for each link type, and times in nanoseconds.
#[derive(Debug)]
pub struct Writer<W> {
    out: W,
    interfaces: Vec<LinkType>,
    body: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Starts a file. With no frames added it is a valid, empty capture.
    pub fn new(out: W) -> io::Result<Self> {
        const VERSION_1_0: u32 = 1;
        const UNKNOWN_LENGTH: [u32; 2] = [u32::MAX; 2];
        let mut writer = Self {
            out,
            interfaces: Vec::new(),
            body: Vec::new(),
        };
        writer.words(&[BOM_MAGIC, VERSION_1_0]);
        writer.words(&UNKNOWN_LENGTH);
        writer.end_block(SHB_MAGIC)?;
        Ok(writer)
    }

    /// Adds a frame, with a comment that Wireshark shows beside it, unless that is empty.
    /// A frame with no time, or one that the format cannot hold, gets the time 0.
    pub fn write(&mut self, frame: &Frame<'_>, comment: &str) -> io::Result<()> {
        let interface = self.interface(frame.link)?;
        let nanos = frame.time.map_or(0, |time| time.as_nanos());
        let nanos = u64::try_from(nanos).unwrap_or(0);
        let length = u32::try_from(frame.data.len()).map_err(io::Error::other)?;
        self.words(&[interface, (nanos >> 32) as u32, nanos as u32]);
        self.words(&[length, frame.wire_length]);
        self.padded(frame.data);
        if !comment.is_empty() {
            let mut lengths = (0..=usize::from(u16::MAX).min(comment.len())).rev();
            let fits = lengths.find(|&end| comment.is_char_boundary(end));
            self.only_option(
                OptionCode::Comment,
                &comment.as_bytes()[..fits.unwrap_or(0)],
            );
        }
        self.end_block(EPB_MAGIC)
    }

    /// Ends the file and gives the destination back.
    pub fn finish(mut self) -> io::Result<W> {
        // libpcap refuses a file that has no interface.
        if self.interfaces.is_empty() {
            self.interface(LinkType::ETHERNET)?;
        }
        self.out.flush()?;
        Ok(self.out)
    }

    fn interface(&mut self, link: LinkType) -> io::Result<u32> {
        const NO_SNAP_LENGTH: u32 = 0;
        const NANOSECONDS: u8 = 9;
        if let Some(index) = self.interfaces.iter().position(|&known| known == link) {
            return Ok(index as u32);
        }
        self.words(&[link.0.into(), NO_SNAP_LENGTH]);
        self.only_option(OptionCode::IfTsresol, &[NANOSECONDS]);
        self.end_block(IDB_MAGIC)?;
        self.interfaces.push(link);
        Ok(self.interfaces.len() as u32 - 1)
    }

    fn words(&mut self, words: &[u32]) {
        self.body.extend(words.iter().flat_map(|w| w.to_le_bytes()));
    }

    fn padded(&mut self, bytes: &[u8]) {
        self.body.extend_from_slice(bytes);
        self.body.resize(self.body.len().next_multiple_of(4), 0);
    }

    fn only_option(&mut self, code: OptionCode, value: &[u8]) {
        self.words(&[u32::from(code.0) | (value.len() as u32) << 16]);
        self.padded(value);
        self.words(&[OptionCode::EndOfOpt.0.into()]);
    }

    fn end_block(&mut self, kind: u32) -> io::Result<()> {
        let length = (self.body.len() as u32 + 12).to_le_bytes();
        let written = [&kind.to_le_bytes(), &length, &self.body[..], &length]
            .into_iter()
            .try_for_each(|part| self.out.write_all(part));
        self.body.clear();
        written
    }
}
