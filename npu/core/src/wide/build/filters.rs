//! Fills the filters' sections.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::Zeroable;

use super::Group;
use super::shape::Shape;
use crate::le::U32;
use crate::wide::filter::{GRAM, GramFilter, Teddy, WideTeddy, Window};
use crate::wide::key::Key;

/// The bits of a window that a pattern fixes, and their values.
#[derive(Clone, Copy)]
struct Template {
    mask: Window,
    value: Window,
}

impl Template {
    /// The values that the gram's byte at `index` may have.
    fn spellings(self, index: usize) -> impl Iterator<Item = u8> {
        let [mask, value] =
            [self.mask, self.value].map(|window| window.ahead().to_le_bytes()[index]);
        (0..=u8::MAX).filter(move |byte| byte & mask == value)
    }
}

pub fn of_keys(keys: &[Key], shape: Shape) -> Vec<U32> {
    // A run's first filtered position may have any byte before it.
    let ignored = |key: &Key| if key.is(Key::BY_RUN) { 0xFFFF } else { 0 };
    let template = |key: &Key| Template {
        mask: Window(key.mask.get() & !ignored(key)),
        value: Window(key.value.get()),
    };
    section(keys.iter().map(template), shape, true)
}

/// A filter that passes each position at which a short pattern starts, and at a stride of 2 the
/// one before.
pub fn of_shorts(group: &Group<'_>, shape: Shape) -> Vec<U32> {
    let templates = group.iter().flat_map(|(_, pattern)| {
        (0..shape.stride).map(|lead| {
            let (mut mask, mut value) = ([0; 8], [0; 8]);
            for (slot, byte) in (Window::BEHIND + lead..).zip(pattern.bytes()) {
                mask[slot] = pattern.mask(*byte);
                value[slot] = byte & mask[slot];
            }
            let [mask, value] = [mask, value].map(|bytes| Window(u64::from_le_bytes(bytes)));
            Template { mask, value }
        })
    });
    section(templates, shape, false)
}

fn section(
    templates: impl Iterator<Item = Template>,
    shape: Shape,
    looks_behind: bool,
) -> Vec<U32> {
    let (stride, table) = match shape.filter_words {
        Some(words) => (
            shape.stride,
            filter(templates, words, shape.fold, looks_behind),
        ),
        None => (
            0,
            bytemuck::cast::<_, [U32; 24]>(teddy(templates.collect())).into(),
        ),
    };
    [
        &[stride as u32, shape.fold, looks_behind.into()].map(U32::new),
        &table[..],
    ]
    .concat()
}

fn filter(
    templates: impl Iterator<Item = Template>,
    words: usize,
    fold: u32,
    looks_behind: bool,
) -> Vec<U32> {
    let mut filter = vec![U32::new(0); words];
    for Template { mask, value } in templates {
        // A neighbour that the pattern does not reach may be anything.
        let any = |mask: u8| if mask == 0 { u8::MAX } else { 0 };
        let masks = mask.ahead().to_le_bytes();
        let behind = if looks_behind {
            any(mask.previous())
        } else {
            0
        };
        let neighbours = u32::from_le_bytes([behind, 0, 0, any(masks[GRAM])]);
        let mut add = |window: Window| {
            let word = &mut filter[GramFilter::slot(window, fold, words)];
            *word = U32::new(word.get() | GramFilter::bits(window, looks_behind) | neighbours);
        };
        // So may a byte of the gram itself: as in the thesis's look-ahead, it takes every value.
        match masks[..GRAM].iter().position(|mask| *mask == 0) {
            Some(open) => (0..256)
                .for_each(|byte| add(Window(value.0 | byte << (8 * (Window::BEHIND + open))))),
            None => add(value),
        }
    }
    filter
}

fn teddy(mut templates: Vec<Template>) -> Teddy {
    // Patterns with like grams share a group, which then has fewer false positives.
    templates.sort_by_key(|template| template.value.ahead().to_le_bytes());
    let mut teddy = Teddy::zeroed();
    for (rank, template) in templates.iter().enumerate() {
        let group = 1 << (rank * 8 / templates.len());
        for (index, [low, high]) in teddy.0.iter_mut().enumerate() {
            for byte in template.spellings(index) {
                low[usize::from(byte & 15)] |= group;
                high[usize::from(byte >> 4)] |= group;
            }
        }
    }
    teddy
}

pub fn wide_teddy(group: &Group<'_>) -> WideTeddy {
    // Patterns of two bytes allow any third, and so weigh more and keep to groups of their own.
    let mut patterns: Vec<_> = group.iter().map(|(_, pattern)| *pattern).collect();
    patterns.sort_by_key(|pattern| (pattern.bytes().len(), pattern.bytes()));
    let (twos, threes) = patterns.split_at(patterns.partition_point(|it| it.bytes().len() < GRAM));
    let share = (8 * 2 * twos.len()) / (2 * twos.len() + threes.len());
    let split = share.clamp(
        usize::from(!twos.is_empty()),
        8 - usize::from(!threes.is_empty()),
    );

    let mut teddy = WideTeddy::zeroed();
    for (patterns, groups) in [(twos, 0..split), (threes, split..8)] {
        for (rank, pattern) in patterns.iter().enumerate() {
            let group = 1 << (groups.start + rank * groups.len() / patterns.len());
            for (table, inputs) in teddy.0.iter_mut().zip(WideTeddy::INPUTS) {
                let (plain, mixed) = (inputs.0, inputs.1.unwrap_or(inputs.0));
                if plain.max(mixed) >= pattern.bytes().len() {
                    table.iter_mut().for_each(|entry| *entry |= group);
                }
                for a in pattern.spellings(plain) {
                    for b in pattern.spellings(mixed) {
                        let mut gram = [0; 4];
                        (gram[mixed], gram[plain]) = (b, a);
                        table[WideTeddy::index(gram, inputs)] |= group;
                    }
                }
            }
        }
    }
    teddy
}
