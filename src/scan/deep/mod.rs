//! The search that needs more than the matcher: regular expressions, decoding, and the bytes of each hit.
//!
//! A [`Text`] searches bytes that arrive in pieces. What it decodes, it gives to other texts, one for each
//! buffer, and so they form a tree whose root is on the wire. A hit goes up that tree. At each step its place
//! is translated, and it is dropped if the same bytes in the same place have been reported before.

mod buffers;
mod marks;
mod standalone;
pub mod streams;
mod text;
mod twins;
mod wire;

use std::collections::BTreeMap;
use std::ops::Range;

use fwm_core::Hit;

pub use self::standalone::Standalone;
use self::text::Text;
use super::detail::{Buffer, Cut, Detail, Excerpt};
use super::findings::{Account, Counts};
use super::first::Reported;
use super::{Context, Scan};
use crate::encodings::{Decoding, Scratch, Wanted};
use crate::{Mode, Regexes, regexes};

/// What a scan works out once, for all its texts.
pub struct Plan<'a> {
    pub scan: &'a Scan<'a>,
    /// There is one if it decodes.
    wanted: Option<Wanted>,
    /// The most bytes of a hit that are kept, to be shown or compared.
    hit_bytes: u64,
    /// The context that a hit needs. It is empty unless there are excerpts.
    context: Context,
    /// Whether a hit can depend on where its text starts or ends.
    is_anchored: bool,
}

impl<'a> Plan<'a> {
    pub fn new(scan: &'a Scan<'a>) -> Self {
        let (patterns, programs) = (scan.image.patterns(), scan.programs());
        let has_signatures = !scan.searcher.signatures().is_empty();
        let wanted = || {
            let literals = || patterns.iter().map(|(_, pattern)| pattern.bytes());
            let lengths = literals()
                .map(<[u8]>::len)
                .chain(programs.iter().map(|it| it.shortest()));
            let characters = literals()
                .flat_map(<[u8]>::utf8_chunks)
                .flat_map(|it| it.valid().chars());
            let characters = characters.chain(programs.iter().flat_map(|it| it.characters()));
            Wanted::new(lengths.min().unwrap_or(1), characters)
        };
        let gapped = if has_signatures {
            Regexes::LONGEST_MATCH
        } else {
            0
        };
        Self {
            scan,
            wanted: scan.decodes.then(wanted),
            hit_bytes: patterns.longest().max(gapped) as u64,
            context: scan.context.unwrap_or_default(),
            is_anchored: has_signatures || programs.iter().any(|it| it.has_assertions()),
        }
    }

    /// A quick test that passes all `bytes` which hold a hit as they stand.
    pub fn may_hit(&self, bytes: &[u8]) -> bool {
        let Scan {
            image,
            searcher,
            regexes,
            ..
        } = self.scan;
        // A signature may depend on its offset.
        !searcher.signatures().is_empty()
            || (!image.patterns().is_empty() && searcher.is_match(bytes))
            || regexes.as_ref().is_some_and(|it| it.may_match(bytes))
    }

    /// Whether hits are ordered by their ends, as in streams, or by their starts.
    fn orders_by_end(&self) -> bool {
        matches!(self.scan.mode, Mode::Streams(_))
    }
}

/// What one thread keeps from one text to the next.
#[derive(Default)]
pub struct Workspace {
    regexes: regexes::Workspace,
    /// Scratch space, of which a text takes one of each kind while it searches.
    #[allow(
        clippy::vec_box,
        reason = "each is large, and is taken and put back for every piece"
    )]
    decoders: Vec<Box<Scratch>>,
    windows: Vec<Vec<u8>>,
    cuts: BTreeMap<Cut, u64>,
}

impl Workspace {
    fn count(&mut self, cut: Cut) {
        *self.cuts.entry(cut).or_default() += 1;
    }

    /// Moves the counts of what was cut to `account`.
    pub fn settle(&mut self, account: &mut Account) {
        account.add_cuts(std::mem::take(&mut self.cuts));
    }
}

/// What a text needs in order to search.
pub struct Tools<'t> {
    pub plan: &'t Plan<'t>,
    pub workspace: &'t mut Workspace,
}

/// A hit on its way up to the root.
pub struct Found {
    /// Its offsets count in its own buffer.
    pub hit: Hit<u64>,
    /// Its place in the text that it has reached.
    span: Range<u64>,
    /// The decodings between that text and its own, the innermost first.
    decodings: Vec<Decoding>,
    /// Where the protocol's message starts, if it cannot be decoded without all of that.
    message_start: Option<u64>,
    /// A hash of its pattern and its bytes, which its twins share.
    fingerprint: u64,
    excerpt: Option<Excerpt>,
}

/// Takes the hits of a text, and of all that is decoded from it.
pub type Emit<'e> = &'e mut dyn FnMut(Found);

impl Found {
    /// At the root: counts it, unless only first hits count and its pattern has been `reported`.
    pub fn count(&self, scan: &Scan<'_>, reported: &mut Reported, counts: &mut Counts) -> bool {
        let is_counted = !scan.first_only || reported.insert(self.hit.pattern);
        if is_counted {
            counts.add(&self.hit);
        }
        is_counted
    }

    /// At the root: what its event says.
    pub fn into_detail(mut self) -> Box<Detail> {
        self.decodings.reverse();
        let buffer = (!self.decodings.is_empty()).then_some(Buffer {
            decodings: self.decodings,
            source: self.span,
        });
        Box::new(Detail {
            hit: self.hit,
            buffer,
            excerpt: self.excerpt,
        })
    }
}
