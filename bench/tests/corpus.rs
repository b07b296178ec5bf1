//! The real workloads, on the public rules and traffic that `FWM_CORPUS` names.

use std::path::PathBuf;

use fwm_bench::contestant::{Call, Contestant, Fwm, Tally};
use fwm_bench::peers::Dfa;
use fwm_bench::workload::{Workload, corpus, traffic};
use fwm_core::{Backend, Matcher, Options, Target, compile};
use fwm_rivals::Scanner;

fn corpus_for(test: &str) -> Option<PathBuf> {
    let corpus = corpus().ok();
    if corpus.is_none() {
        fwm_test_support::skip(test, "FWM_CORPUS is not set");
    }
    corpus
}

#[test]
fn hits_equal_those_of_the_aho_corasick_crate() {
    let Some(corpus) = corpus_for("hits_equal_those_of_the_aho_corasick_crate") else {
        return;
    };
    let payloads = traffic(&corpus).unwrap();
    for workload in Workload::ALL
        .into_iter()
        .filter(|workload| workload.is_real())
    {
        let set = workload.patterns(&corpus).unwrap();
        let (expected, fwm) = (
            Dfa::new(&set).unwrap().run(&payloads),
            Fwm::auto(&set).unwrap(),
        );
        for backend in Backend::available() {
            let found = fwm.called(Call::AllHits, backend).unwrap().run(&payloads);
            assert_eq!(found, expected, "{} on {backend}", workload.name);
        }
    }
}

#[test]
fn the_thesis_set_fits_128_kib() {
    let Some(corpus) = corpus_for("the_thesis_set_fits_128_kib") else {
        return;
    };
    let (set, payloads) = (
        Workload::named("thesis")
            .unwrap()
            .patterns(&corpus)
            .unwrap(),
        traffic(&corpus).unwrap(),
    );
    let mut options = Options::default();
    (options.target, options.budget, options.strip) = (Target::Mcu, Some(128 << 10), true);
    let image = compile(&set, &options).unwrap();
    assert!(image.as_bytes().len() <= 128 << 10);
    let scanner = Scanner::load(&image.image()).unwrap();
    assert_eq!(
        Tally::of(&scanner, &payloads),
        Fwm::auto(&set).unwrap().run(&payloads)
    );
}
