//! Any bytes as a pattern file of each kind, and what loads through a compile and a scan.

#![no_main]

use std::ops::ControlFlow;

use fwm_core::Target;
use fwm_patterns::{Contents, Loaded, Loader, Options};
use fwm_rivals::gaps::Searcher;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for name in ["a.rules", "a.ndb", "a.db", "a"] {
        let mut options = Options::default();
        if file.len().is_multiple_of(2) {
            (options.contents, options.caseless) = (Contents::All, true);
        }
        let mut loader = Loader::new(options);
        match loader.add_reader(name, file).and_then(|()| loader.finish()) {
            Ok(Loaded::Text(rules)) => {
                rules.diagnostics.iter().for_each(check_message);
                if rules.summary.with_gaps > 0 {
                    scan(&rules.patterns, file);
                }
            }
            Ok(Loaded::Image { .. }) => {}
            Err(error) => check_message(error),
        }
    }
});

fn check_message(message: impl ToString) {
    assert!(!message.to_string().contains(char::is_control));
}

fn scan(patterns: &fwm_core::PatternSet, text: &[u8]) {
    let mut options = fwm_core::Options::default();
    options.target = Target::Mcu;
    let image = fwm_core::compile(patterns, &options).expect("what loads compiles");
    let searcher = Searcher::load(&image.image()).expect("what compiles loads");
    let _ = searcher.scan(text, |hit| {
        assert!(hit.start < hit.end && hit.end <= text.len() as u64);
        ControlFlow::Continue(())
    });
}
