//! The options that read numbers from a buffer, or measure it: `byte_test`, `isdataat` and their kin.

use super::{Regexes, Search};
use crate::payload::{
    Arithmetic, Comparison, MOST_VARIABLES, Notation, Number, Operand, Origin, Test,
};

/// The most bytes of a number in text that gives no width: 64 bits in octal, and a sign.
pub(super) const LONGEST_TEXT: usize = 23;

impl<R: Regexes, const SEGMENT: bool> Search<'_, R, SEGMENT> {
    /// Runs an option that can hold in only one way, and gives the new cursor if it does.
    pub(super) fn step(
        &mut self,
        test: &Test<&[u8]>,
        text: &[u8],
        base: usize,
        cursor: usize,
    ) -> Option<usize> {
        let left = text.len().saturating_sub(base);
        let holds = match *test {
            Test::Compare {
                number,
                operator,
                value,
                is_negated,
            } => {
                let (found, _) = self.read(&number, text, base)?;
                operator.holds(found, self.value(value)) != is_negated
            }
            Test::HasBytes {
                count,
                more,
                is_negated,
                ..
            } => (self.distance(count).saturating_add(more.into()) <= left as i64) != is_negated,
            Test::Size { bounds, .. } => bounds.admits(left.try_into().unwrap_or(u32::MAX)),
            Test::Jump {
                number,
                from,
                post_offset,
            } => {
                let (length, after) = self.read(&number, text, base)?;
                let start = match from {
                    Origin::Number => after,
                    Origin::Beginning => 0,
                    Origin::End => text.len(),
                };
                let end = (start as i64).checked_add_unsigned(length)?;
                let end = end.checked_add(self.distance(post_offset))?.max(0);
                return usize::try_from(end).ok().filter(|end| *end <= text.len());
            }
            Test::Extract {
                number,
                math,
                variable,
            } => {
                let (found, after) = self.calculate(number, math, text, base)?;
                self.variables[usize::from(variable) % MOST_VARIABLES] = found;
                self.has_variables = true;
                return Some(after);
            }
            Test::Content(_) | Test::Regex { .. } | Test::Base64 { .. } => false,
        };
        holds.then_some(cursor)
    }

    /// The number's value, and the offset after it. Its own offset counts from `base`.
    fn read(&self, number: &Number, text: &[u8], base: usize) -> Option<(u64, usize)> {
        let start =
            usize::try_from((base as i64).checked_add(self.distance(number.offset))?).ok()?;
        let width = usize::try_from(self.value(number.width)).ok()?;
        let rest = text.get(start..)?;
        let bytes = match (number.notation, width) {
            (Notation::Text(_), 0) => &rest[..rest.len().min(LONGEST_TEXT)],
            _ => rest.get(..width)?,
        };
        let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        let (mut value, length) = match number.notation {
            Notation::Text(radix) => parse(bytes, radix.into())?,
            _ if width > 8 => return None,
            Notation::LittleEndian => (bytes.iter().rev().fold(0, push), width),
            _ => (bytes.iter().fold(0, push), width),
        };
        if let Some(mask) = number.mask {
            value = masked(value, mask);
        }
        value = value.wrapping_mul(number.multiplier.unwrap_or(1).into());
        value = rounded_up(value, number.alignment.unwrap_or(1))?;
        Some((value, start + length))
    }

    /// As [`read`](Self::read), with any `math` done to the number. Its mask then applies to the result.
    fn calculate(
        &self,
        mut number: Number,
        math: Option<(Arithmetic, Operand)>,
        text: &[u8],
        base: usize,
    ) -> Option<(u64, usize)> {
        let Some((operator, operand)) = math.filter(|_| !SEGMENT) else {
            return self.read(&number, text, base);
        };
        let mask = number.mask.take();
        let (found, after) = self.read(&number, text, base)?;
        let result = operator.apply(found, self.value(operand))?;
        Some((mask.map_or(result, |mask| masked(result, mask)), after))
    }
}

/// As `checked_next_multiple_of`, with divisions of 32 bits, which a small processor has.
fn rounded_up(value: u64, alignment: u8) -> Option<u64> {
    let alignment = u32::from(alignment);
    let carried = ((value >> 32) as u32).checked_rem(alignment)? * (u32::MAX % alignment + 1);
    let rest = (carried + value as u32 % alignment) % alignment;
    value.checked_add(((alignment - rest) % alignment).into())
}

fn masked(value: u64, mask: u32) -> u64 {
    (value & u64::from(mask)) >> mask.trailing_zeros()
}

/// Reads a number as C's `strtoull` does, and also gives how many bytes that took.
fn parse(text: &[u8], radix: u32) -> Option<(u64, usize)> {
    let (is_negative, unsigned) = match text.trim_ascii_start() {
        [sign @ (b'+' | b'-'), rest @ ..] => (*sign == b'-', rest),
        all => (false, all),
    };
    let (radix, digits) = match (radix, unsigned) {
        (0 | 16, [b'0', b'x' | b'X', rest @ ..])
            if rest.first().is_some_and(u8::is_ascii_hexdigit) =>
        {
            (16, rest)
        }
        (16, _) => (16, unsigned),
        (8, _) | (0, [b'0', ..]) => (8, unsigned),
        _ => (10, unsigned),
    };
    let (mut value, mut count) = (0_u64, 0);
    for digit in digits
        .iter()
        .map_while(|byte| char::from(*byte).to_digit(radix))
    {
        value = value.checked_mul(radix.into())?.checked_add(digit.into())?;
        count += 1;
    }
    let value = if is_negative {
        value.wrapping_neg()
    } else {
        value
    };
    (count > 0).then_some((value, text.len() - digits.len() + count))
}

impl Comparison {
    fn holds(self, found: u64, value: u64) -> bool {
        match self {
            Self::Less => found < value,
            Self::Equal => found == value,
            Self::Greater => found > value,
            Self::And => found & value != 0,
        }
    }
}

impl Arithmetic {
    fn apply(self, left: u64, right: u64) -> Option<u64> {
        let shift = right.try_into().unwrap_or(u32::MAX);
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide => left.checked_div(right)?,
            Self::ShiftLeft => left.unbounded_shl(shift),
            Self::ShiftRight => left.unbounded_shr(shift),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::rounded_up;

    #[test]
    fn numbers_are_rounded_up_as_with_a_wide_division() {
        for alignment in 0..=u8::MAX {
            for value in [
                0,
                1,
                254,
                0xffff_ffff,
                1 << 32,
                0xfedc_ba98_7654_3210,
                u64::MAX,
            ] {
                let expected = value.checked_next_multiple_of(alignment.into());
                assert_eq!(
                    rounded_up(value, alignment),
                    expected,
                    "{value} {alignment}"
                );
            }
        }
    }
}
