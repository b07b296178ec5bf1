//! `content`: where it may lie, and each place where it does.

use core::ops::Range;

use super::{Failure, Outcome, Regexes, Rest, Search, find};
use crate::payload::{Content, Operand};

/// How many neighbouring contents have an [`Absence`] at one time.
pub(super) const REMEMBERED: usize = 4;

/// Where a content is known not to start. When the option before it moves on, its window moves a
/// little, and with this it is not all searched again.
#[derive(Clone, Default)]
pub(super) struct Absence {
    /// The position of the option after it.
    position: usize,
    starts: Range<usize>,
}

impl<R: Regexes, const SEGMENT: bool> Search<'_, R, SEGMENT> {
    /// The stretch of a buffer of `length` bytes in which `content` must lie.
    pub(super) fn window(
        &self,
        content: &Content<&[u8]>,
        length: usize,
        cursor: usize,
    ) -> Range<usize> {
        let clamp = |at: i64| at.max(0).min(length as i64) as usize;
        let mut range = 0..length;
        for (base, window) in [(0, content.absolute), (cursor, content.relative)] {
            let Some(window) = window else { continue };
            let distance = match window.start {
                // Suricata takes a variable for a signed number of 32 bits here.
                Operand::Variable(_) => i64::from(self.value(window.start) as i32),
                constant => self.distance(constant),
            };
            let start = (base as i64).saturating_add(distance);
            let end = window
                .length
                .map_or(i64::MAX, |it| start.saturating_add(self.distance(it)));
            range = range.start.max(clamp(start))..range.end.min(clamp(end));
        }
        if content.ends_buffer {
            range.start = range.start.max(length.saturating_sub(content.bytes.len()));
        }
        range.start.min(range.end)..range.end
    }

    /// Runs a content that must lie in `window`, and the options after it.
    pub(super) fn content(
        &mut self,
        content: &Content<&[u8]>,
        mut window: Range<usize>,
        rest: Rest<'_>,
        (text, cursor): (&[u8], usize),
        scratch: &mut [u8],
    ) -> Outcome {
        loop {
            let known = &mut self.absences[rest.position % REMEMBERED];
            if known.position != rest.position || !known.starts.contains(&window.start) {
                (known.position, known.starts) = (rest.position, window.start..window.start);
            }
            window.start = known.starts.end;
            let stretch = text.get(window.clone()).unwrap_or_default();
            let found = find::find(stretch, content.bytes, content.is_caseless);
            known.starts.end +=
                found.unwrap_or((stretch.len() + 1).saturating_sub(content.bytes.len()));
            self.spend(found.unwrap_or(stretch.len()))?;
            let start = match (found, content.is_negated) {
                (None, true) => return self.run(rest, text, cursor, scratch),
                (Some(at), false) => window.start + at,
                _ => return Err(Failure::Here),
            };
            let found = start..start + content.bytes.len();
            match self.go_on(found, content.is_fast, rest.clone(), text, scratch) {
                Err(Failure::Here) if start < window.end => window.start = start + 1,
                outcome => return outcome,
            }
        }
    }
}
