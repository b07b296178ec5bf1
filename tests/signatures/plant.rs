//! Makes up signatures, and bytes that match a signature or just miss it.
//!
//! It reads the notation for itself, so that it shares no mistake with the product.

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.usize(..bound)
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.below(256) as u8).collect()
    }

    fn hex(&mut self, len: usize) -> String {
        self.bytes(len)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect()
    }
}

/// Every form of wildcard. Each `x` stands for a random hex digit.
pub const WILDCARDS: [&str; 19] = [
    "",
    "??",
    "x?",
    "?x",
    "??xx?x",
    "{3}",
    "{200}",
    "{700}",
    "{2-5}",
    "{100-400}",
    "{-4}",
    "{3-}",
    "*",
    "(xx|xx|xx)",
    "(xxxx|xxxx)",
    "(xx|xxxxxx|xxxx)",
    "(xx??xx|xxx?)",
    "!(xx|xx)",
    "!(xxxx|xxxx)",
];

/// A body of literals with `wildcards` between them.
pub fn body(wildcards: &[&str], random: &mut Random) -> String {
    let mut body = random.hex(5);
    for wildcard in wildcards {
        let digit = |form: char| {
            if form == 'x' {
                random.hex(1).remove(0)
            } else {
                form
            }
        };
        body.extend(wildcard.chars().map(digit).collect::<Vec<_>>());
        body += &random.hex(4);
    }
    body
}

/// Splits a body into bytes, gaps and choices.
pub fn tokens(mut body: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = body.chars().next() {
        let len = match first {
            '*' => 1,
            '{' | '(' | '!' => body.find(['}', ')']).unwrap() + 1,
            _ => 2,
        };
        let token;
        (token, body) = body.split_at(len);
        tokens.push(token);
    }
    tokens
}

/// Bytes that match `body`, but for its token number `flaw`, which gets the nearest miss there is.
pub fn instance(body: &str, flaw: Option<usize>, random: &mut Random) -> Vec<u8> {
    let tokens = tokens(body).into_iter().enumerate();
    tokens
        .flat_map(|(index, token)| of_token(token, flaw == Some(index), random))
        .collect()
}

fn of_token(token: &str, miss: bool, random: &mut Random) -> Vec<u8> {
    let inside = token.trim_matches(['!', '(', ')', '{', '}']);
    match token.as_bytes()[0] {
        b'*' => of_token("{0-}", miss, random),
        b'{' => {
            let (min, max) = inside.split_once('-').unwrap_or((inside, inside));
            let min: usize = min.parse().unwrap_or(0);
            let max: usize = max.parse().unwrap_or(min + 3000);
            let edges = if miss {
                [min.checked_sub(1).unwrap_or(max + 1), max + 1]
            } else {
                [min, max]
            };
            let len = edges[random.below(2)];
            random.bytes(len)
        }
        first @ (b'(' | b'!') => {
            let options: Vec<_> = inside.split('|').collect();
            let option = options[random.below(options.len())];
            instance(option, (miss != (first == b'!')).then_some(0), random)
        }
        _ => {
            let [(high, high_flip), (low, low_flip)] =
                [0, 1].map(|at| match u8::from_str_radix(&token[at..=at], 16) {
                    Ok(digit) => (digit, u8::from(miss)),
                    Err(_) => (random.below(16) as u8, 0),
                });
            vec![(high ^ high_flip) << 4 | (low ^ low_flip)]
        }
    }
}
