//! Where the state tables lie: after the image, in the order in which boot allocated them.

use fwm_abi::IMAGE_BASE;

use crate::Bytes;
use crate::region::Region;
use crate::tables::ImageMap;

/// Tables start at multiples of this. As many unused bytes come before each, so that running off
/// the end of the one before is a fault.
const ALIGNMENT: u64 = 64;

/// The most bytes in a table's name.
pub(crate) const LONGEST_NAME: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct StateTable {
    pub name: String,
    pub address: u32,
    pub bytes: u32,
    pub region: Region,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub tables: Vec<StateTable>,
}

impl Layout {
    /// Adds a table, and gives its address, or else the reason why there can be no such table.
    pub fn allocate(&mut self, name: &[u8], bytes: u32, image: &ImageMap) -> Result<u32, String> {
        let is_allowed = |byte: &u8| byte.is_ascii_graphic() && *byte != b'=';
        if !(1..=LONGEST_NAME).contains(&name.len()) || !name.iter().all(is_allowed) {
            return Err(format!(
                "a state table's name is 1 to {LONGEST_NAME} printable ASCII characters, \
                 with no space or `=`"
            ));
        }
        let name = String::from_utf8_lossy(name).into_owned();
        let read_only = image.tables.iter().map(|(name, _)| name);
        let mut names = read_only.chain(self.tables.iter().map(|table| &table.name));
        if names.any(|taken| *taken == name) {
            return Err(format!("there is already a table called `{name}`"));
        }
        let index = image.tables.len() + self.tables.len();
        if index == Region::MOST_TABLES {
            return Err(format!(
                "state table `{name}` is one too many: there may be {index} tables in all"
            ));
        }
        let end = match self.tables.last() {
            Some(last) => u64::from(last.address) + u64::from(last.bytes),
            None => u64::from(IMAGE_BASE) + image.bytes.len() as u64,
        };
        let address = end.next_multiple_of(ALIGNMENT) + ALIGNMENT;
        if address + u64::from(bytes) > u32::MAX.into() {
            let needs = Bytes(bytes.into());
            let left = Bytes(u64::from(u32::MAX).saturating_sub(address));
            return Err(format!(
                "state table `{name}` needs {needs}, and {left} of the address space is left"
            ));
        }
        self.tables.push(StateTable {
            name,
            address: address as u32,
            bytes,
            region: Region::table(index),
        });
        Ok(address as u32)
    }

    /// The region of the table that holds all of these bytes, and their offset from the start of
    /// the first table.
    #[inline]
    pub fn find(&self, address: u32, length: usize) -> Option<(Region, usize)> {
        let mut tables = self.tables.iter();
        let table = tables.rfind(|table| table.address <= address)?;
        let end = u64::from(address - table.address) + length as u64;
        (end <= table.bytes.into())
            .then(|| (table.region, (address - self.tables[0].address) as usize))
    }
}
