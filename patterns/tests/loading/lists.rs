//! Plain lists and literals.

use fwm_patterns::{Loaded, Loader, Options, Severity};

use crate::support::*;

#[test]
fn every_line_is_a_pattern_byte_for_byte() {
    let set = read("words", b" a b\n\n|41|\\n\n\xE9\x00\n a b\n");
    assert_eq!(patterns(&set), [" a b", "|7C|41|7C 5C|n", "|E9 00|"]);
    let names: Vec<_> = rules(&set).iter().map(|rule| rule.0).collect();
    assert_eq!(names, ["words:1", "words:5", "words:3", "words:4"]);
    assert_eq!(set.diagnostics, []);
}

#[test]
fn lines_that_may_be_meant_otherwise_are_kept_with_a_note() {
    for (text, kept, cause) in [
        ("a\n#!/bin/sh\n#b", "#!/bin/sh", "no comments"),
        ("a\n  \n", "  ", "spaces"),
        ("a\nGET \nPUT \n", "GET ", "spaces"),
    ] {
        let set = try_read("words", text, options(|options| options.strict = true)).unwrap();
        assert_eq!(patterns(&set)[1], kept);
        assert_diagnostic(&set, "words:2:1", cause);
        assert_eq!(set.diagnostics[0].severity, Severity::Note);
    }
}

#[test]
fn a_list_is_not_taken_for_something_else() {
    let firsts = [
        "alert(1)",
        "drop table users",
        "alert (document.cookie)",
        "key=deadbeef",
        "12:30:45:00",
        "Rar!",
    ];
    for first in firsts {
        assert_eq!(
            patterns(&read("words.txt", format!("{first}\nb"))),
            [first, "b"]
        );
    }
    assert_eq!(
        patterns(&read("wide", b"c\0m\0d\0\ne\0x\0e\0\n")),
        ["c|00|m|00|d|00|", "e|00|x|00|e|00|"]
    );
}

#[test]
fn caseless_applies_to_lists_and_literals_only() {
    let mut loader = Loader::new(options(|options| options.caseless = true));
    loader.add_reader("words", &b"Aa"[..]).unwrap();
    loader
        .add_reader("a.rules", &b"alert ip (content:\"Bb\"; sid:1;)"[..])
        .unwrap();
    loader.add_literal(b"C\nc").unwrap();
    let Ok(Loaded::Text(set)) = loader.finish() else {
        panic!()
    };
    assert_eq!(patterns(&set), ["aa/i", "Bb", "c|0A|c/i"]);
    assert_eq!(rules(&set)[2].0, "-e:1");
}

#[test]
fn a_bad_literal_is_always_an_error() {
    let error = |text: &[u8]| {
        Loader::new(Options::default())
            .add_literal(text)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(error(b""), "-e:1:1: the pattern is empty");
    assert!(error(&[b'a'; 65_536]).contains("limit of 65535"));
}
