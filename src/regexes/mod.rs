//! Regular expressions on bytes, in texts that arrive in pieces.
//!
//! Most expressions have *required literals*: a few strings, one of which is in every match. FWM looks for
//! those of all expressions at once. Only around its hits does an expression's lazy DFA run, and it
//! takes each byte once, keeping its state from one piece to the next.

mod literals;
mod program;
mod search;
mod stream;

use std::collections::HashMap;

use fwm_core::{BuildError, ImageBuf, ImageError, Options, Pattern, PatternSet};
use fwm_rivals::gaps::Searcher;

pub(crate) use self::program::Program;
pub(crate) use self::stream::{RegexStream, Workspace};

/// Some regular expressions, in the syntax of the `regex` crate, for a [`Scan`](crate::Scan).
///
/// They match bytes, as that crate's do under `(?-u)`. Each gives its leftmost matches, which do not
/// overlap one another, and never an empty one.
///
/// ```
/// let regexes = fwm::Regexes::new(&[r"flag\{\w+\}"], false)?;
/// assert_eq!(regexes.len(), 1);
/// assert!(fwm::Regexes::new(&["flag{"], false).is_err());
/// # Ok::<(), fwm::RegexError>(())
/// ```
#[derive(Debug)]
pub struct Regexes {
    programs: Vec<Program>,
    /// The required literals of all expressions, caseless.
    literals: ImageBuf,
    /// By a literal's id, the expressions that require it.
    users: Vec<Vec<usize>>,
}

/// Why regular expressions could not be compiled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RegexError {
    /// One is wrong, or needs what a DFA cannot do.
    #[error("`{regex}`{}: {cause}", column.map_or(String::new(), |it| format!(", column {it}")))]
    Refused {
        /// The expression.
        regex: String,
        /// Where the fault is, in characters from 1, if it is in one place.
        column: Option<usize>,
        /// What the fault is.
        cause: String,
    },
    /// The tables for their literals could not be built.
    #[error(transparent)]
    Build(#[from] BuildError),
}

impl Regexes {
    /// The most bytes in a match. A longer one is cut or missed.
    pub const LONGEST_MATCH: usize = 4096;

    /// Compiles the expressions. If they are `caseless`, ASCII letters match in either case.
    pub fn new(sources: &[impl AsRef<str>], caseless: bool) -> Result<Self, RegexError> {
        let (mut programs, mut set) = (Vec::new(), PatternSet::new());
        let (mut users, mut known) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for (number, source) in (1..).zip(sources) {
            let source = source.as_ref();
            let index = *known.entry(source).or_insert(programs.len());
            if index == programs.len() {
                let (program, literals) = Program::new(source, caseless)?;
                programs.push(program);
                for literal in literals {
                    let id = set.add(Pattern::caseless(&literal))?;
                    users.resize_with(set.len(), Vec::new);
                    users[id.index()].push(index);
                }
            }
            programs[index].numbers.push(number);
        }
        Ok(Self {
            programs,
            literals: fwm_core::compile(&set, &Options::default())?,
            users,
        })
    }

    /// How many different ones there are.
    pub fn len(&self) -> usize {
        self.programs.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.programs.is_empty()
    }

    pub(crate) fn load(&self) -> Result<RegexSearcher<'_>, ImageError> {
        let reaches = self.programs.iter().filter_map(|program| program.reach);
        let unfiltered = (0..self.len()).filter(|index| self.programs[*index].reach.is_none());
        Ok(RegexSearcher {
            programs: &self.programs,
            prefilter: Searcher::load(&self.literals.image())?,
            users: &self.users,
            unfiltered: unfiltered.collect(),
            reach: reaches.max().unwrap_or(0),
        })
    }
}

/// [`Regexes`], ready to search.
pub(crate) struct RegexSearcher<'a> {
    pub programs: &'a [Program],
    prefilter: Searcher<'a>,
    users: &'a [Vec<usize>],
    /// The expressions that have no required literal, and so run on every byte.
    unfiltered: Vec<usize>,
    /// The greatest [`Program::reach`].
    reach: u64,
}

impl RegexSearcher<'_> {
    /// A quick test that passes all `bytes` which hold a match.
    pub fn may_match(&self, bytes: &[u8]) -> bool {
        !self.unfiltered.is_empty() || self.prefilter.is_match(bytes)
    }
}
