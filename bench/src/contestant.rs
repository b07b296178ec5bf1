//! What is raced: anything that finds a set's hits, and hands each to the same sink.

use std::collections::BTreeSet;
use std::ffi::{c_int, c_uint, c_ulonglong};
use std::hint::black_box;
use std::ops::ControlFlow;

use anyhow::Result;
use fwm_captures::Payloads;
use fwm_core::{Backend, FwmWide, ImageBuf, Matcher, Options, PatternId, PatternSet, Seen, Stream};

/// A digest of hits that does not depend on their order within a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// How many there were.
    pub hits: u64,
    /// It is narrower than `hits`, so that the compiler does not update both in one vector. Each hit
    /// would then wait a dozen cycles for the one before, and the race would time that.
    digest: u32,
}

impl Tally {
    /// Takes one hit.
    #[inline(always)]
    pub fn add(&mut self, pattern: u32, end: u64) {
        let hit = end << 32 | u64::from(pattern);
        let hash = hit.wrapping_mul(hit ^ 0x9E37_79B9_7F4A_7C15) >> 32;
        self.hits += 1;
        self.digest = self.digest.wrapping_add(hash as u32);
    }

    /// Scans each payload with one of our matchers.
    pub fn of<'a>(matcher: &impl Matcher<'a>, payloads: &Payloads) -> Self {
        Self::over(payloads, |payload, tally| {
            let _ = matcher.scan(payload, |hit| to_sink(hit.pattern, hit.end as u64, tally));
        })
    }

    /// Scans each payload with `scan`, which gives each hit to [`sink`].
    pub fn over(payloads: &Payloads, mut scan: impl FnMut(&[u8], &mut Self)) -> Self {
        let mut tally = Self::default();
        for payload in payloads.iter() {
            scan(payload, &mut tally);
            tally.digest = tally.digest.rotate_left(7);
        }
        tally
    }
}

/// Takes one hit. It has the shape of Hyperscan's callback, so that Hyperscan too pays for
/// just one call a hit.
#[inline(never)]
pub extern "C" fn sink(
    pattern: c_uint,
    _start: c_ulonglong,
    end: c_ulonglong,
    _flags: c_uint,
    tally: &mut Tally,
) -> c_int {
    tally.add(pattern, end);
    0
}

#[inline(always)]
fn to_sink(pattern: PatternId, end: u64, tally: &mut Tally) -> ControlFlow<()> {
    sink(pattern.0, 0, end, 0, tally);
    ControlFlow::Continue(())
}

/// A way to call a matcher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// For every hit in each payload.
    AllHits,
    /// For each pattern's first hit in each payload.
    FirstHits,
    /// With the payloads as the chunks of one text.
    Stream,
}

/// A matcher with its tables built.
pub trait Contestant {
    /// Scans the payloads: unless it was built for another [`Call`], each by itself.
    fn run(&self, payloads: &Payloads) -> Tally;

    /// The bytes of its tables.
    fn size(&self) -> usize;
}

/// What `auto` picks on a host, without the rules' names.
pub struct Fwm(ImageBuf);

impl Fwm {
    /// Compiles `patterns`.
    pub fn auto(patterns: &PatternSet) -> Result<Self> {
        Self::new(patterns, Options::default())
    }

    /// Compiles `patterns` without the worst-case guard.
    pub fn unguarded(patterns: &PatternSet) -> Result<Self> {
        let mut options = Options::default();
        options.unguarded = true;
        Self::new(patterns, options)
    }

    /// Compiles `patterns` with these options. It fails if they leave no room for `fwm-wide`.
    pub fn new(patterns: &PatternSet, mut options: Options<'_>) -> Result<Self> {
        options.strip = true;
        let tables = fwm_core::compile(patterns, &options)?;
        FwmWide::load(&tables.image())?;
        Ok(Self(tables))
    }

    /// The image's bytes.
    pub fn image(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// Whether the worst-case guard was left out.
    pub fn lacks_guard(&self) -> bool {
        self.0.image().lacks_guard()
    }

    /// The tables, loaded, to be called from Rust in this way and on this back end.
    pub fn called(&self, call: Call, backend: Backend) -> Result<FromRust<'_>> {
        Ok(FromRust {
            matcher: self.matcher().on(backend)?,
            size: self.size(),
            call,
        })
    }

    /// Loads the tables.
    pub fn matcher(&self) -> FwmWide<'_> {
        FwmWide::load(&self.0.image()).expect("`new` has loaded it")
    }

    /// The patterns that occur in `text`.
    pub fn patterns_in(&self, text: &[u8]) -> BTreeSet<PatternId> {
        let mut found = BTreeSet::new();
        let _ = self.matcher().scan(text, |hit| {
            found.insert(hit.pattern);
            ControlFlow::Continue(())
        });
        found
    }
}

impl Contestant for Fwm {
    fn run(&self, payloads: &Payloads) -> Tally {
        Tally::of(&self.matcher(), payloads)
    }

    fn size(&self) -> usize {
        self.0.as_bytes().len()
    }
}

/// See [`Fwm::called`].
pub struct FromRust<'a> {
    matcher: FwmWide<'a>,
    size: usize,
    call: Call,
}

impl FromRust<'_> {
    /// The bytes that a stream takes, with its buffer on the heap.
    pub fn stream_bytes(&self) -> usize {
        size_of::<Stream<Box<[u8]>>>() + Stream::len_for(&self.matcher)
    }
}

impl Contestant for FromRust<'_> {
    fn run(&self, payloads: &Payloads) -> Tally {
        let matcher = &self.matcher;
        let mut seen = Seen::new(vec![0; Seen::len_for(matcher.patterns().len())]);
        let mut stream = Stream::new(vec![0; Stream::len_for(matcher)].into_boxed_slice());
        match self.call {
            Call::AllHits => Tally::of(matcher, payloads),
            Call::FirstHits => Tally::over(payloads, |text, tally| {
                seen.clear();
                let _ = matcher.scan_first(text, &mut seen, |hit| {
                    to_sink(hit.pattern, hit.end as u64, tally)
                });
            }),
            Call::Stream => Tally::over(payloads, |chunk, tally| {
                let _ = stream.scan(matcher, chunk, |hit| to_sink(hit.pattern, hit.end, tally));
            }),
        }
    }

    fn size(&self) -> usize {
        self.size
    }
}

/// Reads every payload and does nothing else: the limit for a matcher that skips nothing.
pub fn plain_read(payloads: &Payloads) {
    for payload in payloads.iter() {
        black_box(payload.iter().fold(0, |all, byte| all ^ byte));
    }
}
