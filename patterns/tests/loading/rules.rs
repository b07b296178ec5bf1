//! Snort 2, Snort 3 and Suricata rules.

use fwm_patterns::{Error, Notation};
use proptest::prelude::*;

use crate::support::*;

const HEADER: &str = "alert udp any any -> any any";
const GOOD: &str = r#"alert udp any any -> any any (msg:"g"; content:"xx"; sid:9;)"#;

/// Loads `rule` and a good one after it, strictly, and returns the first one's patterns.
#[track_caller]
fn contents_of(rule: &str) -> Vec<String> {
    let strict = options(|options| options.strict = true);
    let mut found = patterns(&try_read("a.rules", format!("{rule}\n{GOOD}"), strict).unwrap());
    assert_eq!(found.pop().as_deref(), Some("xx"), "{rule}");
    found
}

#[test]
fn each_spelling_of_a_content_gives_its_bytes() {
    let cases = [
        (r#"content:"NEEDLE";"#, "NEEDLE"),
        (r#"uricontent:"/a";"#, "/a"),
        (r#"CONTENT : "a" ; NoCase ;"#, "a/i"),
        (r#"content:"a\;b";"#, "a|3B|b"),
        (r#"content:"a;b";"#, "a|3B|b"),
        (r#"content:"b\"c";"#, "b|22|c"),
        (r#"content:"d\:e";"#, "d:e"),
        (r#"content:"e\|f";"#, "e|7C|f"),
        (r#"content:"c:\\";"#, "c:|5C|"),
        (r#"content:"|4e4545|";"#, "NEE"),
        (r#"content:"|4e,45, 45,|";"#, "NEE"),
        (r#"content:"A\x01\xfF0\x9z";"#, "A|01 FF|0|09|z"),
        (r#"content:"a\/b\(\ ";"#, "a/b( "),
        (r#"content:"\a\b\t\n\v\f\r";"#, "|07 08 09 0A 0B 0C 0D|"),
        (r#"content:"| 4 e 4545 |x|00||01|";"#, "NEEx|00 01|"),
        (r#"content:"f(x); # y)";"#, "f(x)|3B| # y)"),
        (r#"content:"content:";"#, "content:"),
        (r#"content:"Needle",nocase;"#, "needle/i"),
        (
            r#"content:"Needle", depth 8, nocase, fast_pattern;"#,
            "needle/i",
        ),
        (r#"content:"a,nocase";"#, "a,nocase"),
        (r#"content:"ab", width 16;"#, "|00|a|00|b"),
        (r#"content:"ab", width 16, endian little;"#, "a|00|b|00|"),
        (r#"content:"NEEDLE"; foo:1; http.uri; bar;"#, "NEEDLE"),
        (r#"pcre:"/[\"';]\/(a|b)\;/i"; content:"a";"#, "a"),
        (r#"pcre:"/["']/"; content:"a";"#, "a"),
        (r#"reference:url,x.example/a_(b)#c; content:"a";"#, "a"),
        (r#"msg:"no content:\"b\"; here"; content:"a";"#, "a"),
        (r#"content:"a"; sid:1"#, "a"),
        (r#"content:"a""#, "a"),
    ];
    for (options, wanted) in cases {
        assert_eq!(
            contents_of(&format!("{HEADER} ({options})")),
            [wanted],
            "{options}"
        );
    }
}

#[test]
fn each_layout_of_a_rule_loads() {
    let rules = [
        "alert udp $FOO any -> any any (content:\"NEEDLE\";)",
        "  drop tcp [1.2.3.4,!::1] 1024: <> any any(content:\"NEEDLE\";) # why",
        "redalert tcp any any -> any any (content:\"NEEDLE\";)",
        "alert udp any any -> any any (\\\n msg:\"m\"; \\  \n content:\"NEEDLE\"; sid:1;)",
        "alert \\\n udp any any -> any any (content:\"NEEDLE\";)",
        "alert udp any any \\\n -> any any (content:\"NEE\\\nDLE\";)",
        "alert udp any any -> any any (\\\n# content:\"old and long\"; \\\n content:\"NEEDLE\";)",
        "alert udp (\n msg:\"m\";\n\n content:\"NEEDLE\";\n sid:1;\n)",
        "alert http\n(\n content:\"NEEDLE\"; # content:\"old and long\";\n /* sid:2; */ sid:1;\n)",
        "alert udp (content:\"NEEDLE\",\n depth 9;)",
        "alert udp (content:\"NEEDLE\"; sid:1)\nalert http\n(\n sid:2;\n)\nvar A 1",
        "/* off\nalert udp (content:\"old\";)\n*/\nalert udp (content:\"NEEDLE\";)",
        "#begin\nalert udp (content:\"old\";)\n#end\nalert udp (content:\"NEEDLE\";)",
        "#BEGIN\nalert udp (content:\"#end\";)\n#End of it\nalert udp (content:\"NEEDLE\";)",
        "#BEGIN web rules\nalert udp (content:\"NEEDLE\";)\n#END web rules",
        "alert udp (\n#BEGIN\n content:\"old and long\";\n#END\n content:\"NEEDLE\";\n)",
        "drop:packet udp:all any any -> any any (content:\"NEEDLE\";)",
        "accept:flow,pass:flow,alert tls:client_hello_done any any -> any any (content:\"NEEDLE\";)",
        "config:tx http1:<request_line any any => any any (content:\"NEEDLE\";)",
        "alert udp (\n react:block;\n content:\"NEEDLE\";\n)",
        "var HOME_NET any\nportvar P [80,\\\n 81]\nalert udp (content:\"NEEDLE\";)",
        "# a comment that ends in \\\nalert udp (content:\"NEEDLE\";)",
    ];
    for rule in rules {
        assert_eq!(contents_of(rule), ["NEEDLE"], "{rule}");
    }
}

#[test]
fn the_fast_content_is_the_marked_one_or_the_first_longest() {
    let cases = [
        (r#"content:"a"; content:"bb"; content:"cc";"#, "bb"),
        (r#"content:"a"; fast_pattern; content:"bb";"#, "a"),
        (r#"content:"abc"; fast_pattern:1,1; content:"long";"#, "abc"),
        (
            r#"content:"a",fast_pattern,fast_pattern_offset 0; content:"bb";"#,
            "a",
        ),
        (r#"content:!"long"; content:"a";"#, "a"),
        (
            r#"content:! "a"; fast_pattern; nocase; content:"B"; content:"CC";"#,
            "CC",
        ),
        (r#"content:"a"; nocase; content:"BB";"#, "BB"),
    ];
    for (options, wanted) in cases {
        assert_eq!(
            contents_of(&format!("{HEADER} ({options})")),
            [wanted],
            "{options}"
        );
    }
}

#[test]
fn a_broken_rule_is_refused_whole_and_costs_no_other() {
    let cases = [
        (
            r#"(content:"ok"; content:"|4e 4 45|";)"#,
            54,
            "odd number of digits",
        ),
        (r#"(content:"";)"#, 39, "empty"),
        (r#"(content:"||";)"#, 39, "empty"),
        (r#"(content:"|4g|";)"#, 42, "`g` is not a hex digit"),
        (r#"(content:"a|41";)"#, 41, "hex block is never closed"),
        (r#"(content:"a\xg";)"#, 41, "no hex digit follows"),
        (r#"(content:a;)"#, 39, "double quotes"),
        (r#"(content:“a”;)"#, 39, "straight double quotes"),
        (r#"(content:"a"b";)"#, 42, "expected `;`"),
        (r#"(content:"a" nocase;)"#, 39, "never closed"),
        (r#"(content:"a"; nocase sid:1;)"#, 51, "expected `:` or `;`"),
        (r#"(content:"a", width 12;)"#, 42, "bad modifier"),
        (r#"(content:"a"; sid:x;)"#, 48, "not a number"),
        (r#"(content:"a; sid:1;)"#, 39, "never closed"),
        (r#"(content:"a"; sid:1;"#, 30, "`(` is never closed"),
        (r#"(content:"a";) sid:1;"#, 45, "follows the rule's closing"),
        (r#"(msg:"é; content:"a"; sid:1;)"#, 35, "never closed"),
        (r#"(msg:"é" content:"a";)"#, 35, "expected `;`"),
        (
            r#"(msg:"é"; flow:to_server content:"a";)"#,
            45,
            "expected `;`",
        ),
        (r#"content:"a";)"#, 38, "expected `(`"),
    ];
    for (body, column, cause) in cases {
        let text = format!("# first\n{HEADER} {body}\n{GOOD}\n");
        let set = try_read("a.rules", &text, all_contents()).unwrap();
        assert_eq!(patterns(&set), ["xx"], "{body}");
        assert_eq!((set.summary.loaded, set.summary.refused), (1, 1), "{body}");
        assert_diagnostic(&set, &format!("a.rules:2:{column}"), cause);

        let strict = try_read("a.rules", &text, options(|options| options.strict = true));
        assert!(matches!(strict, Err(Error::Refused(first)) if first == set.diagnostics[0]));
    }
}

#[test]
fn what_the_engines_read_differently_loads_with_a_note() {
    let cases = [
        (r#""|41 1 2|""#, "A|12|", 44, "Snort 3 reads two"),
        (r#""|414 2|", nocase"#, "ab/i", 43, "Snort 3 reads two"),
        (
            r#""c:\temp""#,
            "c:|09|emp",
            42,
            "`\\t` is read as the byte |09|",
        ),
        (
            r#""\n\W", depth 2"#,
            "|0A|W",
            42,
            "`\\W` is read as the byte |57|",
        ),
    ];
    for (content, wanted, column, cause) in cases {
        let rule = format!("{HEADER} (content:{content};)");
        let set = try_read("a.rules", rule, options(|options| options.strict = true)).unwrap();
        assert_eq!(patterns(&set), [wanted]);
        assert_diagnostic(&set, &format!("a.rules:1:{column}"), cause);
    }
    let snort3 = read("a.rules", r#"alert udp (content:"a\r\n|0d0a 0d|";)"#);
    assert_eq!(snort3.diagnostics, []);
}

#[test]
fn a_begin_with_no_end_hides_no_rule() {
    let strict = options(|options| options.strict = true);
    let set = try_read("a.rules", format!("#BEGIN\n{GOOD}"), strict).unwrap();
    assert_eq!(patterns(&set), ["xx"]);
    assert_diagnostic(&set, "a.rules:1:1", "no `#end`");
}

#[test]
fn a_fault_is_placed_on_its_own_line() {
    let set = read(
        "a.rules",
        "alert udp (\\\n msg:\"m\";\n\n  content:\"|4|\";\n)",
    );
    assert_diagnostic(&set, "a.rules:4:12", "odd number");
}

#[test]
fn what_is_no_rule_is_refused_and_shown_safely() {
    assert_diagnostic(
        &read("a.rules", "<html>\x1b[2J"),
        "a.rules:1:1",
        "`<html>\\u{1b}[2J` is not a rule",
    );
    let set = read("a.rules", format!("/* open\n{GOOD}"));
    assert_diagnostic(&set, "a.rules:1:1", "never closed");
    assert_eq!(patterns(&set), ["xx"]);
}

#[test]
fn equal_patterns_merge_and_every_rule_is_counted() {
    let text = r#"
        alert ip (msg:"one\; \"two\""; content:"ABCD"; nocase; content:"z"; sid:1;)
        alert ip (content:"abcd"; nocase;)
        alert ip (content:!"abcd"; sid:3;)
        log tcp any any -> any 79
        alert ip (content:"abc"; sid:5;)
        alert ip (content:"|0|"; sid:6;)"#;
    let mut options = all_contents();
    options.min_length = 4;
    let set = try_read("a.rules", text, options).unwrap();
    assert_eq!(patterns(&set), ["abcd/i"]);
    assert_eq!(rules(&set), [("1", "one; \"two\""), ("a.rules:3", "")]);
    assert_eq!(
        set.summary.to_string(),
        "2 loaded, 2 with no content, 1 too short, 1 refused"
    );
}

#[test]
fn the_sample_rules_all_load() {
    let set = read("sample.rules", include_str!("../../sample.rules"));
    assert_eq!(
        set.summary.to_string(),
        "23 loaded, 1 of them can miss, 1 with no content"
    );
}

proptest! {
    #![proptest_config(fwm_test_support::seeded(256))]

    #[test]
    fn notation_reads_back(bytes in prop::collection::vec(any::<u8>(), 1..40)) {
        let set = read("a.rules", format!("{HEADER} (content:\"{}\";)", Notation(&bytes)));
        let (_, pattern) = set.patterns.iter().next().unwrap();
        prop_assert_eq!(pattern.bytes(), bytes);
    }

    #[test]
    fn damage_to_one_rule_is_accounted_for(at in 31..72_usize, cut in 0..3_usize, added in "[\";:|\\\\(),!# ]{0,2}") {
        let mut rule = format!(r#"{HEADER} (msg:"m"; content:"a|42|c"; nocase; sid:1; rev:1;)"#);
        rule.replace_range(at..at + cut, &added);
        let set = read("a.rules", format!("{rule}\n{GOOD}"));
        prop_assert_eq!(patterns(&set).pop(), Some("xx".into()));
        prop_assert_eq!(set.summary.loaded + set.summary.no_content + set.summary.refused, 2);
    }
}

#[test]
fn what_only_snort_3_reads_that_way_gets_a_warning() {
    let path = read(
        "a.rules",
        r#"alert tcp any any -> any any (content:"c:\xampp"; sid:4;)"#,
    );
    assert_diagnostic(&path, "a.rules:1:42", "|0A|");
    let block = read("a.rules", format!("#BEGIN\n{GOOD}\n#ENDPOINT rules"));
    assert_diagnostic(&block, "a.rules:1:1", "are skipped");
}

#[test]
fn a_continued_rule_may_have_a_line_that_begins_with_include() {
    let text = "alert tcp any any -> any any (msg:\"tries to \\\ninclude remote \\\nfile\"; content:\"NEEDLE\";)";
    assert_eq!(patterns(&read("a.rules", text)).len(), 1);
}
