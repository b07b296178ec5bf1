//! The payload options that read numbers and measure lengths: `byte_test`, `isdataat` and their kin.

use fwm_rules::payload::{
    Arithmetic, Comparison, MOST_VARIABLES, Notation, Number, Operand, Origin, Test,
};
use fwm_rules::{Bounds, Buffer};

use super::fields::bounds;
use super::{Keyword, Parser, Taken};
use crate::ids::value::{Stop, Value, lacks};

/// The most bytes that `base64_decode` takes, unless the rule says.
const BASE64_BYTES: u32 = 65_535;

/// The operators of `byte_test`, each as a comparison and whether that must fail.
const COMPARISONS: [(&str, (Comparison, bool)); 9] = [
    ("<", (Comparison::Less, false)),
    (">=", (Comparison::Less, true)),
    (">", (Comparison::Greater, false)),
    ("<=", (Comparison::Greater, true)),
    ("=", (Comparison::Equal, false)),
    ("==", (Comparison::Equal, false)),
    ("", (Comparison::Equal, false)),
    ("^", (Comparison::Equal, true)),
    ("&", (Comparison::And, false)),
];

const OPERATORS: [(&str, Arithmetic); 6] = [
    ("+", Arithmetic::Add),
    ("-", Arithmetic::Subtract),
    ("*", Arithmetic::Multiply),
    ("/", Arithmetic::Divide),
    ("<<", Arithmetic::ShiftLeft),
    (">>", Arithmetic::ShiftRight),
];

const BASES: [(&str, u8); 3] = [("dec", 10), ("hex", 16), ("oct", 8)];

/// An argument that is a word, and its value if it has one.
type Argument<'a> = (Value<'a>, Value<'a>);

/// Takes the argument called `name` out of `arguments`, and gives its value.
fn take<'a>(arguments: &mut Vec<Argument<'a>>, name: &str) -> Option<Value<'a>> {
    let at = arguments.iter().position(|(word, _)| word.is(name))?;
    Some(arguments.remove(at).1)
}

/// Takes the argument that is just this word out of `arguments`, and says whether there was one.
fn flag(arguments: &mut Vec<Argument<'_>>, name: &str) -> bool {
    let at = arguments
        .iter()
        .position(|(word, value)| word.is(name) && value.is_empty());
    at.map(|at| arguments.remove(at)).is_some()
}

fn none_left(arguments: &[Argument<'_>]) -> Result<(), Stop> {
    let first = arguments.iter().find(|(word, _)| !word.is_empty());
    first.map_or(Ok(()), |(word, _)| {
        word.refuse("is not an argument of this option, is given twice, or lacks a comma after it")
    })
}

fn named<'a>(parts: impl Iterator<Item = Value<'a>>) -> Vec<Argument<'a>> {
    parts.map(Value::first_word).collect()
}

impl<'a> Parser<'a> {
    pub(super) fn number_option(&mut self, name: &str, keyword: Keyword<'a>) -> Taken {
        let (value, mut buffer) = (keyword.value, None);
        let test = match name {
            "byte_test" => self.byte_test(value)?,
            "byte_jump" => self.byte_jump(value)?,
            "byte_extract" => {
                let ([width, offset, name], rest) = value.arguments("BYTES, OFFSET, NAME")?;
                let number = self.number(width, offset, named(rest))?;
                self.extract(number, None, name)?
            }
            "byte_math" => self.byte_math(value)?,
            "isdataat" => match self.isdataat(value)? {
                // Suricata takes this for `endswith`, which differs after a negated content.
                Test::HasBytes {
                    count: Operand::Constant(1),
                    more: 0,
                    is_relative: true,
                    is_negated: true,
                } if self.blocks.follows_negated_content() => {
                    self.blocks.last_content(keyword)?.ends_buffer = true;
                    return Ok(Some(()));
                }
                test => test,
            },
            "base64_decode" => base64_decode(value)?,
            "bsize" | "bufferlen" | "urilen" => {
                let ([size], rest) = value.arguments("a length")?;
                let mut rest = named(rest);
                let is_relative = name == "bufferlen" && flag(&mut rest, "relative");
                if name == "urilen" {
                    let is_raw = !flag(&mut rest, "norm") && flag(&mut rest, "raw");
                    buffer = Some(if is_raw {
                        Buffer::HttpRawUri
                    } else {
                        Buffer::HttpUri
                    });
                }
                none_left(&rest)?;
                Test::Size {
                    bounds: if name == "urilen" {
                        urilen_bounds(size)?
                    } else {
                        bounds(size)?
                    },
                    is_relative,
                }
            }
            _ => return Ok(None),
        };
        self.blocks.add(test, buffer, keyword.range());
        Ok(Some(()))
    }

    /// A number that fits `N`, or the name of a variable that an earlier option sets.
    pub(super) fn operand<N: TryFrom<i128> + Into<i128>>(
        &self,
        value: Value<'_>,
    ) -> Result<Operand, Stop> {
        if !value
            .text
            .first()
            .is_some_and(|it| it.is_ascii_alphabetic() || *it == b'_')
        {
            return Ok(Operand::Constant(value.number::<N>()?.into() as i64));
        }
        match self.variables.iter().rposition(|name| *name == value.text) {
            Some(index) => Ok(Operand::Variable(index as u8)),
            None => value.refuse("is not set by an earlier `byte_extract` or `byte_math`"),
        }
    }

    /// The same, where a leading zero makes a number octal, as in C.
    pub(super) fn c_operand<N: TryFrom<i128> + Into<i128>>(
        &self,
        value: Value<'_>,
    ) -> Result<Operand, Stop> {
        let digits = value
            .text
            .strip_prefix(b"0")
            .and_then(|it| str::from_utf8(it).ok());
        let octal = digits.and_then(|it| u32::from_str_radix(it, 8).ok());
        octal.map_or_else(
            || self.operand::<N>(value),
            |it| Ok(Operand::Constant(it.into())),
        )
    }

    /// Reads the arguments that say how a number is written. There must be no others.
    fn number(
        &self,
        width: Value<'_>,
        offset: Value<'_>,
        mut rest: Vec<Argument<'_>>,
    ) -> Result<Number, Stop> {
        let mut number = Number::default();
        (number.width, number.offset) = (self.operand::<u8>(width)?, self.operand::<i32>(offset)?);
        number.is_relative = flag(&mut rest, "relative");
        number.mask = take(&mut rest, "bitmask").map(Value::number).transpose()?;
        number.multiplier = take(&mut rest, "multiplier")
            .map(Value::number)
            .transpose()?;
        let alignment = |it: Value<'_>| it.one_of(&[("", 4), ("2", 2), ("4", 4)]);
        number.alignment = take(&mut rest, "align").map(alignment).transpose()?;
        let endian =
            take(&mut rest, "endian").map(|it| it.one_of(&[("big", false), ("little", true)]));
        let is_little = flag(&mut rest, "little") || endian.transpose()? == Some(true);
        flag(&mut rest, "big");
        let string = take(&mut rest, "string");
        let base = string.and_then(|_| {
            BASES
                .iter()
                .find_map(|(name, base)| flag(&mut rest, name).then_some(*base))
        });
        number.notation = match string {
            Some(own) if !own.is_empty() => Notation::Text(own.one_of(&BASES)?),
            Some(_) => Notation::Text(base.unwrap_or(if self.is_snort3 { 10 } else { 0 })),
            None if is_little => Notation::LittleEndian,
            None => Notation::BigEndian,
        };
        if flag(&mut rest, "dce") {
            return lacks("dce");
        }
        none_left(&rest)?;
        match (number.notation, number.width) {
            (Notation::BigEndian | Notation::LittleEndian, Operand::Constant(9..)) => {
                width.refuse("is more than the 8 bytes that a binary number can have")
            }
            _ => Ok(number),
        }
    }

    fn byte_test(&self, value: Value<'_>) -> Result<Test<Vec<u8>>, Stop> {
        let ([width, operator, value, offset], rest) =
            value.arguments("BYTES, OPERATOR, VALUE, OFFSET")?;
        let (is_negated, operator) = operator.negation();
        let (operator, must_fail) = (operator.one_of(&COMPARISONS))
            .or_else(|_| operator.expected("one of <, <=, =, >=, >, & and ^"))?;
        let mut number = self.number(width, offset, named(rest))?;
        number.offset = self.c_operand::<i32>(offset)?;
        Ok(Test::Compare {
            number,
            operator,
            value: self
                .c_operand::<u64>(value)
                .or_else(|_| self.operand::<i64>(value))?,
            is_negated: is_negated != must_fail,
        })
    }

    fn byte_jump(&self, value: Value<'_>) -> Result<Test<Vec<u8>>, Stop> {
        let ([width, offset], rest) = value.arguments("BYTES, OFFSET")?;
        let mut rest = named(rest);
        let origins = [
            ("from_beginning", Origin::Beginning),
            ("from_end", Origin::End),
        ];
        let from = origins
            .iter()
            .find_map(|(name, from)| flag(&mut rest, name).then_some(*from));
        let post_offset = take(&mut rest, "post_offset").map(|it| self.operand::<i32>(it));
        let mut number = self.number(width, offset, rest)?;
        if number.width == Operand::Constant(0) {
            // It reads nothing, and moves only by its offsets.
            number.notation = Notation::BigEndian;
        }
        Ok(Test::Jump {
            from: from.unwrap_or(Origin::Number),
            post_offset: post_offset.transpose()?.unwrap_or_default(),
            number,
        })
    }

    fn byte_math(&mut self, value: Value<'a>) -> Result<Test<Vec<u8>>, Stop> {
        let mut rest = named(value.parts());
        let names = ["bytes", "offset", "oper", "rvalue", "result"];
        let [
            Some(width),
            Some(offset),
            Some(operator),
            Some(operand),
            Some(result),
        ] = names.map(|name| take(&mut rest, name))
        else {
            return value.expected("`bytes`, `offset`, `oper`, `rvalue` and `result`");
        };
        let math = (operator.one_of(&OPERATORS)?, self.operand::<u32>(operand)?);
        let number = self.number(width, offset, rest)?;
        let test = self.extract(number, Some(math), result)?;
        match self.is_snort3 && number.mask.is_some() {
            true => lacks("byte_math with a bitmask in Snort 3"),
            false => Ok(test),
        }
    }

    fn extract(
        &mut self,
        number: Number,
        math: Option<(Arithmetic, Operand)>,
        name: Value<'a>,
    ) -> Result<Test<Vec<u8>>, Stop> {
        if self.variables.len() == MOST_VARIABLES {
            return lacks(format!("more than {MOST_VARIABLES} variables"));
        }
        let variable = self.variables.len() as u8;
        self.variables.push(name.text);
        Ok(Test::Extract {
            number,
            math,
            variable,
        })
    }

    fn isdataat(&self, value: Value<'_>) -> Result<Test<Vec<u8>>, Stop> {
        let ([count], rest) = value.arguments("a number")?;
        let ((is_negated, count), mut rest) = (count.negation(), named(rest));
        let is_relative = flag(&mut rest, "relative");
        flag(&mut rest, "rawbytes");
        none_left(&rest)?;
        Ok(Test::HasBytes {
            count: self.operand::<u32>(count)?,
            // From the cursor, Suricata counts bytes. Otherwise the number is a byte's position.
            more: (self.is_snort3 || !is_relative).into(),
            is_relative,
            is_negated,
        })
    }
}

/// Suricata takes a range with nothing between its ends, such as `8<>9`, for its lower end.
fn urilen_bounds(size: Value<'_>) -> Result<Bounds, Stop> {
    let ends = size
        .split_once("<>")
        .and_then(|(low, high)| Some((low, low.number::<i64>().ok()?, high.number::<i64>().ok()?)));
    bounds(
        ends.filter(|(_, low, high)| high.abs_diff(*low) == 1 && low < high)
            .map_or(size, |(low, ..)| low),
    )
}

fn base64_decode(value: Value<'_>) -> Result<Test<Vec<u8>>, Stop> {
    let mut rest = named(value.parts());
    let mut number = |name: &str| take(&mut rest, name).map_or(Ok(0), Value::number::<u32>);
    let (length, offset) = (number("bytes")?, number("offset")?);
    let is_relative = flag(&mut rest, "relative");
    none_left(&rest)?;
    Ok(Test::Base64 {
        offset,
        length: if length == 0 {
            BASE64_BYTES
        } else {
            length.min(BASE64_BYTES)
        },
        is_relative,
    })
}
