//! Forged images, with the checksum bypassed, through the loader and a scan.
//!
//! Tables are too large for a fuzzer to invent, so an input is a list of edits to a good image.

#![no_main]

use std::ops::{ControlFlow, Range};
use std::sync::{LazyLock, Mutex};

use fwm_core::{Counters, Image, Matcher, Options, PatternSet, Stream};
use fwm_patterns::{Loaded, Loader};
use fwm_rivals::Algorithm;
use fwm_rivals::gaps::{Flow, Searcher};

const RULES: &str = include_str!("../../../patterns/sample.rules");
const SIGNATURES: &str = include_str!("../seeds/patterns/signatures.ndb");

/// A good image, and where an edit is likely to matter.
struct Victim {
    /// The image starts at `start`, where it is aligned.
    buffer: Vec<u8>,
    start: usize,
    /// For the directory and each section, the offsets of the bytes that differ from their
    /// neighbours: in a sparse table, the entries in use.
    places: Vec<Vec<usize>>,
    text: Vec<u8>,
}

static VICTIMS: LazyLock<Mutex<Vec<Victim>>> = LazyLock::new(|| {
    let runs: String = (1..40).map(|length| "a".repeat(length) + "b\n").collect();
    let sets = [
        load(&[("a.rules", RULES), ("a.ndb", SIGNATURES)]),
        load(&[("a.txt", "x\nxy\nxyz\nabababab\n"), ("runs.txt", &runs)]),
    ];
    let each = |set| {
        Algorithm::ALL
            .iter()
            .map(move |&algorithm| Victim::new(algorithm, set))
    };
    Mutex::new(sets.iter().flat_map(each).collect())
});

fn load(files: &[(&str, &str)]) -> PatternSet {
    let mut loader = Loader::new(fwm_patterns::Options::default());
    for (name, text) in files {
        loader.add_reader(name, text.as_bytes()).unwrap();
    }
    match loader.finish().unwrap() {
        Loaded::Text(rules) => rules.patterns,
        Loaded::Image { .. } => unreachable!(),
    }
}

impl Victim {
    fn new(algorithm: Algorithm, set: &PatternSet) -> Self {
        let good = algorithm.compile(set, &Options::default()).unwrap();
        let (image, bytes) = (good.image(), good.as_bytes());
        let mut buffer = vec![0; bytes.len() + Image::ALIGN];
        let start = buffer.as_ptr().align_offset(Image::ALIGN);
        buffer[start..][..bytes.len()].copy_from_slice(bytes);
        let sections = image.sections().map(|s| s.offset..s.offset + s.bytes.len());
        let directory = 0..image.sections().next().unwrap().offset;
        let in_use = |range: Range<usize>| -> Vec<usize> {
            let is_small = range.len() <= 4096;
            let differs = |&at: &usize| {
                is_small || bytes[at & !3..].get(..4) != bytes[(at & !3) - 4..].get(..4)
            };
            range.filter(differs).take(1 << 16).collect()
        };
        let places = sections.chain([directory]).map(in_use);
        let text = set.iter().flat_map(|(_, pattern)| pattern.bytes()).copied();
        Self {
            buffer,
            start,
            places: places.filter(|places| !places.is_empty()).collect(),
            text: text
                .chain([b'a'; 300])
                .chain(*b"ab?cd..ef.gh..ij.kl......mnabcd")
                .collect(),
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, edit_count, rest @ ..] = input else {
        return;
    };
    let mut victims = VICTIMS.lock().unwrap();
    let choice = usize::from(*choice) % victims.len();
    let Victim {
        buffer,
        start,
        places,
        text,
    } = &mut victims[choice];
    let bytes = &mut buffer[*start..];
    let (edits, more_text) = rest.split_at(rest.len().min(5 * usize::from(edit_count % 32)));
    let mut undo = Vec::new();
    for &[section, low, high, count, value] in edits.as_chunks().0 {
        let places = &places[usize::from(section) % places.len()];
        let first = usize::from(u16::from_le_bytes([low, high])) % places.len();
        for &at in places[first..].iter().take(1 << (count % 8)) {
            undo.push((at, std::mem::replace(&mut bytes[at], value)));
        }
    }
    if let Ok(image) = Image::parse_without_checksum(bytes) {
        exercise(&image, &[text, more_text].concat());
    }
    undo.into_iter()
        .rev()
        .for_each(|(at, value)| bytes[at] = value);
});

/// Does all that the commands do with an image.
fn exercise(image: &Image<'_>, text: &[u8]) {
    fn go_on<T>(_: T) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
    image.sections().for_each(drop);
    image
        .patterns()
        .iter()
        .for_each(|(id, _)| image.rules(id).for_each(drop));
    let Ok(searcher) = Searcher::load(image) else {
        return;
    };
    let (scanner, mut counters) = (searcher.scanner(), Counters::default());
    scanner.describe(&mut |_, _| {});
    let _ = scanner.scan_with(text, &mut counters, go_on);
    scanner.figures(&counters).for_each(drop);
    let _ = searcher.scan(text, |hit| go_on(searcher.signatures().label(hit.pattern)));

    let mut stream = Stream::new(vec![0; Stream::buffer_len(image.patterns())]);
    let mut flow = Flow::new();
    for chunk in text[text.len().saturating_sub(400)..].chunks(150) {
        let _ = stream.scan(scanner, chunk, go_on).unwrap();
        let _ = flow.scan(&searcher, chunk, go_on);
    }
    let _ = flow.finish(&searcher, go_on);
}
