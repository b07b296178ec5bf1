//! Fills the tables of the sieves.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::Zeroable;

use super::anchors::Anchored;
use super::shape::Shape;
use crate::le::U32;
use crate::wide::key::Key;
use crate::wide::shorts::PairSet;
use crate::wide::sieve::{GRAM, GramFilter, Nibbles, Window};
use crate::{Pattern, PatternId};

/// The first two bytes of the short patterns.
pub fn pairs(short: &[(PatternId, Pattern<'_>)]) -> PairSet {
    let mut set = PairSet::zeroed();
    for (_, pattern) in short {
        for first in pattern.spellings(0) {
            pattern
                .spellings(1)
                .for_each(|second| set.insert([first, second]));
        }
    }
    set
}

/// A gram filter that passes each position at which a short pattern starts, or at a stride of
/// 2 the one before. As in the thesis's look-ahead, the gram's open byte takes every value.
pub fn of_shorts(short: &[(PatternId, Pattern<'_>)], shape: Shape) -> Vec<U32> {
    let mut words = vec![U32::new(0); shape.filter_words];
    for (_, pattern) in short {
        for lead in 0..shape.stride {
            let place = Window::BEHIND + lead..Window::BEHIND + lead + pattern.bytes().len();
            let (mut value, mut mask) = ([0; 8], [0; 8]);
            value[place.clone()].copy_from_slice(pattern.bytes());
            mask[place].fill(u8::MAX);
            let open = (Window::BEHIND..Window::BEHIND + GRAM).find(|slot| mask[*slot] == 0);
            for byte in 0..=if open.is_some() { u8::MAX } else { 0 } {
                open.into_iter().for_each(|slot| value[slot] = byte);
                let [value, mask] = [value, mask].map(|bytes| Window(u64::from_le_bytes(bytes)));
                add(&mut words, value, mask, shape);
            }
        }
    }
    words
}

pub fn add_keys<'a>(words: &mut [U32], keys: impl Iterator<Item = &'a Key>, shape: Shape) {
    keys.for_each(|key| {
        add(
            words,
            Window(key.value.get()),
            Window(key.mask.get()),
            shape,
        )
    });
}

/// Lets the gram of `value` pass, with the neighbours that `mask` fixes, or else with any.
fn add(words: &mut [U32], value: Window, mask: Window, shape: Shape) {
    let any = |mask: u8| if mask == 0 { u8::MAX } else { 0 };
    let open = [
        any(mask.previous()),
        0,
        0,
        any((mask.ahead() >> (8 * GRAM)) as u8),
    ];
    let word = &mut words[GramFilter::slot(value, shape.fold, words.len())];
    *word = U32::new(word.get() | GramFilter::bits(value) | u32::from_le_bytes(open));
}

pub fn nibbles(short: &[(PatternId, Pattern<'_>)], anchored: &[Anchored<'_>]) -> Nibbles {
    let short = short.iter().map(|(id, pattern)| (*id, *pattern, 0));
    let mut all: Vec<Anchored<'_>> = short.chain(anchored.iter().copied()).collect();
    // Patterns with like grams share a group, which then passes fewer strangers.
    all.sort_by_key(|(_, pattern, anchor)| &pattern.bytes()[*anchor..]);
    let mut nibbles = Nibbles::zeroed();
    for (rank, (_, pattern, anchor)) in all.iter().enumerate() {
        let group = 1 << (rank * 8 / all.len());
        for (index, [low, high]) in (*anchor..).zip(&mut nibbles.0) {
            let any = (0..=u8::MAX).filter(|_| index >= pattern.bytes().len());
            for byte in pattern.spellings(index).chain(any) {
                low[usize::from(byte & 15)] |= group;
                high[usize::from(byte >> 4)] |= group;
            }
        }
    }
    nibbles
}
