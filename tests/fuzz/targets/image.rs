//! Forged images, with the checksum bypassed, through the loader and a scan.

#![no_main]

mod victim;

use std::ops::ControlFlow;
use std::sync::{LazyLock, Mutex};

use fwm_core::{Counters, Image, Matcher, Options, PatternSet, Seen, Stream};
use fwm_patterns::{Loaded, Loader};
use fwm_rivals::Algorithm;
use fwm_rivals::gaps::{Flow, Searcher};

use self::victim::Victim;

const RULES: &str = include_str!("../../../patterns/sample.rules");
const SIGNATURES: &str = include_str!("../seeds/patterns/signatures.ndb");

/// An image, and a text that has its patterns.
type Case = (Victim, Vec<u8>);

static VICTIMS: LazyLock<Mutex<Vec<Case>>> = LazyLock::new(|| {
    let runs: String = (1..40).map(|length| "a".repeat(length) + "b\n").collect();
    let sets = [
        load(&[("a.rules", RULES), ("a.ndb", SIGNATURES)]),
        load(&[("a.txt", "x\nxy\nxyz\nabababab\n"), ("runs.txt", &runs)]),
    ];
    let each = |set| {
        Algorithm::ALL
            .iter()
            .map(move |&algorithm| case(algorithm, set, &Options::default()))
    };
    let mut tight = Options::default();
    (tight.budget, tight.strip, tight.sids) = (Some(9000), true, true);
    let wide = [Options::default(), tight].map(|it| case(Algorithm::FwmWide, &many(), &it));
    Mutex::new(sets.iter().flat_map(each).chain(wide).collect())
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

/// Enough patterns for each filter of `fwm-wide`, with runs and long prefixes among them.
fn many() -> PatternSet {
    let lines = (1..30).map(|n| format!("{n:02}\n{}\n{}{n}\n", "0".repeat(2 * n), "ab".repeat(20)));
    load(&[("many.txt", &lines.collect::<String>())])
}

fn case(algorithm: Algorithm, set: &PatternSet, options: &Options<'_>) -> Case {
    let good = algorithm.compile(set, options).unwrap();
    let text = set.iter().flat_map(|(_, pattern)| pattern.bytes()).copied();
    let text = text
        .chain([b'a'; 300])
        .chain(*b"ab?cd..ef.gh..ij.kl......mnabcd");
    (Victim::new(&good), text.collect())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, rest @ ..] = input else {
        return;
    };
    let mut victims = VICTIMS.lock().unwrap();
    let choice = usize::from(*choice) % victims.len();
    let (victim, text) = &mut victims[choice];
    victim.forge(rest, |image, more| exercise(image, &[text, more].concat()));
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
    (image.patterns().iter()).for_each(|(id, _)| image.sids(id).for_each(drop));
    let Ok(searcher) = Searcher::load(image) else {
        return;
    };
    let (scanner, mut counters) = (searcher.scanner(), Counters::default());
    scanner.describe(&mut |_, _| {});
    let _ = scanner.scan_with(text, &mut counters, go_on);
    scanner.figures(&counters).for_each(drop);
    let _ = searcher.scan(text, |hit| go_on(searcher.signatures().label(hit.pattern)));
    let _ = searcher.scan_first(text, &mut Seen::new([0; 8]), go_on);

    let mut stream = Stream::new(vec![0; Stream::buffer_len(image.patterns())]);
    let mut flow = Flow::new();
    for chunk in text[text.len().saturating_sub(400)..].chunks(150) {
        let _ = stream.scan(scanner, chunk, go_on).unwrap();
        let _ = flow.scan(&searcher, chunk, go_on);
    }
    let _ = flow.finish(&searcher, go_on);
}
