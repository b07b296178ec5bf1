//! The line with which each side of an SSH connection begins.

/// The most bytes that are searched for it. RFC 4253 allows the line 255.
const MOST_BYTES: usize = 4096;

/// A line such as `SSH-2.0-OpenSSH_9.2`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Banner<'a> {
    /// The whole line, without its end.
    pub line: &'a [u8],
    /// The protocol's version.
    pub protocol: &'a [u8],
    /// What follows that.
    pub software: &'a [u8],
}

impl<'a> Banner<'a> {
    fn parse(line: &'a [u8]) -> Option<Self> {
        let line = line.strip_suffix(b"\n")?.trim_ascii_end();
        let mut parts = line.strip_prefix(b"SSH-")?.splitn(2, |byte| *byte == b'-');
        let (protocol, software) = (parts.next()?, parts.next()?);
        Some(Self {
            line,
            protocol,
            software,
        })
    }
}

/// The start of one side's stream, until its banner has come.
#[derive(Debug, Default)]
pub(crate) struct Reader {
    start: Vec<u8>,
    is_done: bool,
}

impl Reader {
    pub fn feed(&mut self, bytes: &[u8], on_banner: impl FnOnce(Banner<'_>)) {
        if self.is_done {
            return;
        }
        self.start.extend(bytes.iter().take(MOST_BYTES));
        let banner = self
            .start
            .split_inclusive(|byte| *byte == b'\n')
            .find_map(Banner::parse);
        if banner.map(on_banner).is_some() || self.start.len() >= MOST_BYTES {
            (self.start, self.is_done) = (Vec::new(), true);
        }
    }

    pub fn memory(&self) -> usize {
        self.start.capacity()
    }
}
