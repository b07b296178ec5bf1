//! One regular expression, compiled to two lazy DFAs.

use std::fmt::Display;

use regex_automata::MatchKind;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_syntax::ast::ErrorKind::{RepetitionCountDecimalEmpty, RepetitionCountUnclosed};
use regex_syntax::hir::{Class, Hir, HirKind};

use super::{RegexError, Regexes, literals};

/// The most memory for an expression's NFA, as in the `regex` crate.
const NFA_BYTES: usize = 10 << 20;

/// A class of more characters, such as `.`, says nothing of the script that is looked for.
const MOST_NAMED_IN_A_CLASS: usize = 1024;

#[derive(Debug)]
pub struct Program {
    pub source: String,
    pub is_caseless: bool,
    /// Its places among the expressions that were given, from 1.
    pub numbers: Vec<usize>,
    hir: Hir,
    /// Finds where a match ends.
    pub(super) forward: DFA,
    /// Goes back from there to where it starts.
    pub(super) reverse: DFA,
    /// The most bytes in a match.
    pub(super) longest: u64,
    /// The most bytes of a match up to the end of its required literal, if it has one.
    pub(super) reach: Option<u64>,
    /// Whether a match can depend on the byte after it, as with `\b` or `$`.
    pub(super) looks_ahead: bool,
}

impl Program {
    /// Compiles an expression, and gives its required literals too.
    pub(super) fn new(source: &str, is_caseless: bool) -> Result<(Self, Vec<Vec<u8>>), RegexError> {
        let refusal = |column: Option<usize>, cause: &dyn Display| RegexError::Refused {
            regex: source.to_owned(),
            column,
            cause: cause.to_string(),
        };
        let mut parser = regex_syntax::ParserBuilder::new();
        (parser.unicode(false).utf8(false)).case_insensitive(is_caseless);
        let hir = parser.build().parse(source).map_err(|error| match &error {
            regex_syntax::Error::Parse(it)
                if matches!(
                    it.kind(),
                    RepetitionCountDecimalEmpty | RepetitionCountUnclosed
                ) =>
            {
                refusal(
                    Some(it.span().start.column),
                    &format_args!(r"{}; for a brace itself, write \{{", it.kind()),
                )
            }
            regex_syntax::Error::Parse(it) => refusal(Some(it.span().start.column), it.kind()),
            regex_syntax::Error::Translate(it) => refusal(Some(it.span().start.column), it.kind()),
            _ => refusal(None, &error),
        })?;
        let properties = hir.properties();
        if properties.look_set().contains_word_unicode() {
            let cause = r"a Unicode word boundary is not supported: write (?-u:\b)";
            return Err(refusal(None, &cause));
        } else if properties.maximum_len() == Some(0) {
            return Err(refusal(None, &"it matches no byte"));
        } else if properties.minimum_len() > Some(Regexes::LONGEST_MATCH) {
            let cause = format!("a match may have at most {} bytes", Regexes::LONGEST_MATCH);
            return Err(refusal(None, &cause));
        }
        let longest = (properties.maximum_len().unwrap_or(usize::MAX)).min(Regexes::LONGEST_MATCH);
        let required = literals::required(&hir);
        let compile = |is_reverse: bool| {
            lazy_dfa(&hir, is_reverse, required.is_some())
                .ok_or_else(|| refusal(None, &"it is too large: lower its repetition counts"))
        };
        let program = Self {
            source: source.to_owned(),
            is_caseless,
            numbers: Vec::new(),
            forward: compile(false)?,
            reverse: compile(true)?,
            longest: longest as u64,
            reach: required.as_ref().map(|it| it.reach.min(longest) as u64),
            looks_ahead: may_end_in_assertion(&hir),
            hir,
        };
        Ok((program, required.map_or_else(Vec::new, |it| it.literals)))
    }

    /// The fewest bytes in a match.
    pub fn shortest(&self) -> usize {
        self.hir.properties().minimum_len().unwrap_or(0).max(1)
    }

    /// Whether it has `^`, `\b` or the like, so that it matters where a text starts and ends.
    pub fn has_assertions(&self) -> bool {
        !self.hir.properties().look_set().is_empty()
    }

    /// The characters that it spells out, or that a class of it allows.
    pub fn characters(&self) -> Vec<char> {
        let (mut found, mut left) = (Vec::new(), vec![&self.hir]);
        while let Some(hir) = left.pop() {
            match hir.kind() {
                HirKind::Literal(it) => {
                    found.extend(it.0.utf8_chunks().flat_map(|it| it.valid().chars()));
                }
                HirKind::Class(Class::Bytes(class)) => {
                    let bytes = class.iter().flat_map(|it| it.start()..=it.end());
                    found.extend(bytes.filter(u8::is_ascii).map(char::from));
                }
                HirKind::Class(Class::Unicode(class)) => {
                    let count: usize = class.iter().map(|it| it.len()).sum();
                    let all = class.iter().flat_map(|it| it.start()..=it.end());
                    found.extend(
                        all.take_while(|it| count <= MOST_NAMED_IN_A_CLASS || it.is_ascii()),
                    );
                }
                kind => left.extend(kind.subs()),
            }
        }
        found
    }
}

/// One that never gives up, however often its cache fills. `None` if the expression is too large.
fn lazy_dfa(hir: &Hir, is_reverse: bool, has_prefilter: bool) -> Option<DFA> {
    let for_nfa = (thompson::Config::new().utf8(false).reverse(is_reverse))
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(NFA_BYTES));
    let nfa = thompson::Compiler::new()
        .configure(for_nfa)
        .build_from_hir(hir);
    let for_dfa = match is_reverse {
        true => DFA::config().match_kind(MatchKind::All),
        // A search that is back in a start state can rest until the next literal.
        false => DFA::config().specialize_start_states(has_prefilter),
    };
    let mut builder = DFA::builder();
    builder.configure(for_dfa.skip_cache_capacity_check(true));
    builder.build_from_nfa(nfa.ok()?).ok()
}

fn may_end_in_assertion(hir: &Hir) -> bool {
    match hir.kind() {
        _ if hir.properties().look_set().is_empty() => false,
        HirKind::Concat(parts) => parts.last().is_none_or(|last| {
            last.properties().minimum_len() == Some(0) || may_end_in_assertion(last)
        }),
        HirKind::Look(_) => true,
        kind => kind.subs().iter().any(may_end_in_assertion),
    }
}
