//! The search of one text for all expressions: the prefilter, and the DFAs that its hits wake.

use std::ops::ControlFlow;

use fwm_core::{Hit, PatternId};
use fwm_rivals::gaps::Stream;

use super::RegexSearcher;
use super::search::{Caches, Match, Search, Wake};
use crate::reassembly::resume_at;
use crate::window::{Ending, Window};

/// Hits on one literal that are no further apart wake an expression once. That bounds how many wakes there are.
const CLOSE_BYTES: u64 = 32;

/// What one thread keeps from one text to the next.
#[derive(Default)]
pub struct Workspace {
    /// By expression, each made when it is first needed.
    caches: Vec<Option<Box<Caches>>>,
    /// The literal and the end of each hit of the prefilter.
    hits: Vec<(PatternId, u64)>,
    /// Those, for each expression that requires the literal.
    wakes: Vec<(usize, Wake)>,
}

/// The state of one text.
#[derive(Default)]
pub struct RegexStream {
    prefilter: Stream,
    /// In the order of their expressions. An expression that has long rested has none.
    searches: Vec<Search>,
    has_begun: bool,
}

impl RegexStream {
    /// Searches the bytes of `window` from the offset `fresh` on, and gives `on_match` each match that
    /// is final, with its expression's index.
    ///
    /// The window must reach back to one byte before [`needs_from`](Self::needs_from), if the text does.
    pub fn feed(
        &mut self,
        (regexes, workspace): (&RegexSearcher<'_>, &mut Workspace),
        (window, ending): (Window<'_>, Ending),
        fresh: u64,
        mut on_match: impl FnMut(usize, Match),
    ) {
        let Workspace {
            caches,
            hits,
            wakes,
        } = workspace;
        self.prefilter(regexes, window, fresh, ending, hits);
        let unfiltered = if self.has_begun {
            &[][..]
        } else {
            &regexes.unfiltered
        };
        self.has_begun = true;
        if hits.is_empty() && unfiltered.is_empty() && self.searches.is_empty() {
            return;
        }
        wakes.clear();
        hits.sort_unstable();
        for close in hits.chunk_by(|a, b| a.0 == b.0 && b.1 - a.1 <= CLOSE_BYTES) {
            let ((literal, first), (_, last)) = (close[0], close[close.len() - 1]);
            wakes.extend(
                (regexes.users[literal.index()].iter()).map(|regex| (*regex, Wake { first, last })),
            );
        }
        wakes.sort_unstable();
        let (woken, known) = (wakes.chunk_by(|a, b| a.0 == b.0), self.searches.len());
        for regex in woken
            .map(|hits| hits[0].0)
            .chain(unfiltered.iter().copied())
        {
            if (self.searches[..known].binary_search_by_key(&regex, |it| it.regex)).is_err() {
                let search = Search::new(regex, &regexes.programs[regex], window.start);
                self.searches.push(search);
            }
        }
        self.searches.sort_unstable_by_key(|search| search.regex);
        caches.resize_with(regexes.programs.len(), || None);
        self.searches.retain_mut(|search| {
            let (regex, program) = (search.regex, &regexes.programs[search.regex]);
            let caches = caches[regex].get_or_insert_with(|| Box::new(Caches::new(program)));
            let own = wakes[wakes.partition_point(|it| it.0 < regex)..].iter();
            let own = own.take_while(|it| it.0 == regex).map(|it| it.1);
            search.advance((program, caches), (window, ending), own, |it| {
                on_match(regex, it)
            });
            !search.is_spent(program, window.end())
        });
    }

    fn prefilter(
        &mut self,
        regexes: &RegexSearcher<'_>,
        window: Window<'_>,
        fresh: u64,
        ending: Ending,
        hits: &mut Vec<(PatternId, u64)>,
    ) {
        hits.clear();
        let note = |hit: Hit<u64>| {
            hits.push((hit.pattern, hit.end));
            ControlFlow::Continue(())
        };
        let _ = match (regexes.users.is_empty(), fresh, ending) {
            (true, ..) => return,
            (_, 0, Ending::End) => regexes.prefilter.scan(window.bytes, note),
            _ => {
                resume_at(&mut self.prefilter, fresh);
                (self.prefilter).scan(&regexes.prefilter, window.from(fresh), note)
            }
        };
    }

    /// The first offset at which a match may yet start, in a text that has been searched up to `end`.
    pub fn needs_from(&self, regexes: &RegexSearcher<'_>, end: u64) -> u64 {
        let busy =
            (self.searches.iter()).filter_map(|it| it.needs_from(&regexes.programs[it.regex]));
        busy.fold(end.saturating_sub(regexes.reach), u64::min)
    }

    pub fn heap_bytes(&self) -> usize {
        self.prefilter.heap_bytes() + self.searches.capacity() * size_of::<Search>()
    }
}
