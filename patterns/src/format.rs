//! Which reader a file needs: by its name, or failing that by its first entry.

use std::path::Path;

use crate::text::Lines;
use crate::{clamav, snort};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// Snort 2, Snort 3 or Suricata rules.
    Rules,
    /// ClamAV's `name=hex`.
    Basic,
    /// ClamAV's `name:type:offset:hex`.
    Extended,
    /// One pattern a line.
    List,
    /// A ClamAV database of a kind that cannot be matched as bytes, and why.
    Unsupported(&'static str),
}

impl Format {
    /// The format that a file's name declares, in any case and before any `.gz`.
    pub fn from_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        let (_, extension) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        Some(match extension {
            "rules" => Self::Rules,
            "db" | "db2" => Self::Basic,
            "ndb" => Self::Extended,
            "ldb" | "ldu" => Self::Unsupported(clamav::LOGICAL),
            "hdb" | "hdu" | "hsb" | "hsu" | "mdb" | "mdu" | "msb" | "msu" => {
                Self::Unsupported("a hash signature names a whole file or section, not its bytes")
            }
            "cbc" => Self::Unsupported("a bytecode signature needs ClamAV's interpreter"),
            "cdb" => Self::Unsupported("a container signature needs an archive parser"),
            "yar" | "yara" => Self::Unsupported("YARA rules are not supported"),
            _ => return None,
        })
    }

    /// Whether a file of this format is loaded when it is found in a folder.
    pub fn is_taken_from_folders(self) -> bool {
        matches!(self, Self::Rules | Self::Basic | Self::Extended)
    }

    /// The format of a file with no telling name, such as `local.rules.txt` or a pipe.
    /// Only shapes that no list would have by chance count.
    pub fn from_text(text: &[u8]) -> Self {
        let mut entries = Lines::new(text)
            .filter(|line| !line.is_blank() && !line.is_comment())
            .map(|line| line.text.trim_ascii())
            .filter(|line| !snort::is_directive(line));
        match entries.next() {
            Some(line) if snort::looks_like_rule(line) => Self::Rules,
            Some(line) if clamav::looks_extended(line) => Self::Extended,
            _ => Self::List,
        }
    }
}
