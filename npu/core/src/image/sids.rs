//! The compact table of sids: the numbers by which rules are known from one image to the next.
//!
//! Most patterns belong to one rule. So one section has a sid for each pattern, or 0, and another
//! has the rest, each after its pattern's id and in the order of those.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use crate::le::U32;
use crate::{Image, PatternId, Rule, Rules};

pub const FIRST: &str = "sids";
pub const MORE: &str = "more-sids";

impl<'a> Image<'a> {
    /// The sids of the rules that asked for pattern `id`. They come from the table of sids, or else
    /// from those of the rules' names that are numbers.
    pub fn sids(&self, id: PatternId) -> impl Iterator<Item = u32> + use<'a> {
        let named = match self.has(FIRST) {
            true => Rules::default(),
            false => self.rules(id),
        };
        self.compact_sids(id).chain(named.filter_map(Rule::sid))
    }

    fn compact_sids(&self, id: PatternId) -> impl Iterator<Item = u32> + use<'a> {
        let first: &[U32] = self.table(FIRST).unwrap_or_default();
        let more: &[[U32; 2]] = self.table(MORE).unwrap_or_default();
        let own = more
            .iter()
            .skip(more.partition_point(|[of, _]| of.get() < id.0));
        let own = own.take_while(move |[of, _]| of.get() == id.0);
        let first = first.get(id.index()).filter(|sid| sid.get() != 0);
        (first.into_iter().chain(own.map(|[_, sid]| sid))).map(|sid| sid.get())
    }
}

/// The contents of the two sections.
#[cfg(feature = "alloc")]
pub fn sections(set: &crate::PatternSet) -> (Vec<U32>, Vec<[U32; 2]>) {
    let (mut first, mut more) = (Vec::new(), Vec::new());
    for (id, _) in set.iter() {
        let mut sids = set.rules(id).filter_map(Rule::sid).peekable();
        first.push(sids.next_if(|sid| *sid != 0).unwrap_or(0).into());
        more.extend(sids.map(|sid| [id.0, sid].map(U32::new)));
    }
    (first, more)
}
