//! Whole rules: what is refused and where, what is only not evaluated, and the account of a load.

use std::fs;

use fwm_patterns::ids::{RuleLoader, Rulebook, Settings};
use fwm_test_support::corpus;

fn load_with(settings: Settings, text: &str) -> Rulebook {
    let mut loader = RuleLoader::new(settings).unwrap();
    loader.add_reader("a.rules", text.as_bytes()).unwrap();
    loader.finish().unwrap()
}

fn load(text: &str) -> Rulebook {
    load_with(Settings::default(), text)
}

fn with_options(options: &str) -> String {
    format!("alert tcp any any -> any any ({options} sid:1;)")
}

/// Checks that `rule` is refused where it has a `§`, which is taken out first.
#[track_caller]
fn is_refused(rule: &str, cause: &str) {
    let rulebook = load(&format!("\n{}", rule.replace('§', "")));
    assert_eq!((rulebook.rules.len(), rulebook.refused), (0, 1), "{rule}");
    let said = rulebook.diagnostics[0].to_string();
    let place = format!("a.rules:2:{}: ", rule.find('§').unwrap() + 1);
    assert!(
        said.starts_with(&place) && said.contains(cause),
        "{rule}: {said}"
    );
}

#[test]
fn a_wrong_option_is_refused_at_its_place() {
    for (options, cause) in [
        (r#"content:"a"; §nocaes;"#, "`nocaes` is not a keyword"),
        (r#"content:"a",§nocaes;"#, "not a modifier"),
        (r#"asn1:x; content:"a"; §nocaes;"#, "not a keyword"),
        (r#"§http.urii; content:"a";"#, "not a keyword"),
        (r#"§sipp; content:"a";"#, "not a keyword"),
        (r#"§nocase; content:"a";"#, "must follow a `content`"),
        (r#"content:"abc"; depth:§2;"#, "cannot hold"),
        (r#"content:"a"; within:§len;"#, "not set by an earlier"),
        (r#"content:"a"; offset:§1x;"#, "expected a number"),
        (r#"pcre:"§/(a/";"#, "missing closing parenthesis"),
        (r#"pcre:"/a/§q";"#, "not a flag"),
        (r#"pcre:"§a";"#, "between slashes"),
        ("flow:to_server,§establised;", "expected one of"),
        ("flow:§to_server,to_client;", "contradicts"),
        ("flowbits:§iset,a;", "expected one of"),
        ("flowbits:set§;", "flowbit's name"),
        ("byte_test:1,§~,1,0;", "expected one of"),
        ("byte_test:§9,=,1,0;", "8 bytes"),
        ("byte_jump:1,0,§relativ;", "not an argument"),
        ("dsize:§5<>6;", "no number between"),
        ("flags:§SX;", "no flag"),
        ("threshold:§type limit, count 1, seconds 1;", "`track`"),
        ("§base64_data;", "must follow"),
        (r#"content:"a"; §http.uri;"#, "no option after it"),
        (
            r#"§http.host; http.uri; content:"a";"#,
            "no option after it",
        ),
        ("§noalert:false;", "takes no value"),
        ("classtype:§misc-activity dsize:9;", "and then `;`"),
        ("flowbits:isnotset,§x dsize:9;", "and then `;`"),
        ("byte_test:1,=,1,0,§relative little;", "lacks a comma"),
        ("byte_test:1,=,1,0,§dec;", "not an argument"),
        (r#"content:"a"; fast_pattern:§onyl;"#, "a number"),
        (r#"content:"a"; depth:1; §depth:5;"#, "twice"),
        ("flowint:x,+,1,§2;", "too many"),
        ("dsize:§tcp;", "a number"),
    ] {
        is_refused(&with_options(options), cause);
    }
}

#[test]
fn a_wrong_header_is_refused_at_its_place() {
    for (header, cause) in [
        ("§alrt tcp any any -> any any", "an action"),
        ("alert §tpc any any -> any any", "a protocol"),
        (
            "alert tcp §$NOWHERE any -> any any",
            "`$NOWHERE` is not defined",
        ),
        ("alert tcp any any -> any [80,§$HOME_NET]", "a port"),
        (
            "alert tcp [10.0.0.1,§10.0.0.256] any -> any any",
            "an IP address",
        ),
        ("alert tcp 10.0.0.0/§33 any -> any any", "more bits"),
        ("alert tcp any §65536 -> any any", "a port"),
        ("alert tcp any §90:80 -> any any", "lower port"),
        ("alert tcp any any §<- any any", "one of ->, <>"),
        ("alert tcp §!any any -> any any", "leaves nothing"),
        ("§alert tcp any -> any any", "ACTION PROTOCOL"),
    ] {
        is_refused(&format!("{header} (sid:1;)"), cause);
    }
    is_refused(
        r#"alert tcp any any -> any any §(content:"a";)"#,
        "no `sid`",
    );
    is_refused(
        r#"§alert dns any any -> any any (http.uri; content:"a"; sid:1;)"#,
        "another protocol",
    );
    is_refused(
        r#"§alert http any any -> any any (flow:to_server; http.stat_code; content:"2"; sid:1;)"#,
        "from the server",
    );
}

#[test]
fn a_rule_with_a_keyword_that_is_lacking_is_left_out_whole() {
    for (rule, keyword) in [
        (
            with_options(r#"content:"a"; xbits:set,a,track ip_src;"#),
            "xbits",
        ),
        (
            with_options(r#"sip.method; content:"a"; to_md5;"#),
            "sip.method",
        ),
        (with_options("byte_test:1,=,1,0,dce;"), "dce"),
        (
            "alert quic any any -> any any (sid:1;)".into(),
            "protocol quic",
        ),
        (
            r#"alert smtp any any -> any any (file.data; content:"a"; sid:1;)"#.into(),
            "file.data outside HTTP",
        ),
    ] {
        let rulebook = load(&rule);
        assert_eq!((rulebook.rules.len(), rulebook.refused), (0, 0), "{rule}");
        assert_eq!(rulebook.unevaluated[0].keyword, keyword);
    }
}

#[test]
fn of_one_sid_the_first_rule_of_the_highest_rev_is_kept() {
    let rules = ["rev:1;", "rev:3;", "rev:3;", "rev:2;", "gid:2;"].map(with_options);
    let rulebook = load(&rules.join("\n"));
    assert_eq!(
        Vec::from_iter(rulebook.rules.iter().map(|it| it.origin.line)),
        [2, 5]
    );
    assert_eq!(
        Vec::from_iter(rulebook.duplicates.iter().map(|it| it.line)),
        [1, 3, 4]
    );
}

#[test]
fn an_old_rev_does_not_stand_in_for_one_that_is_not_evaluated() {
    let rules = ["rev:1;", "rev:2; xbits:set,a,track ip_src;"].map(with_options);
    let rulebook = load(&rules.join("\n"));
    assert_eq!(
        (
            rulebook.rules.len(),
            rulebook.unevaluated.len(),
            rulebook.duplicates.len()
        ),
        (0, 1, 1)
    );
}

#[test]
fn a_rule_with_a_flood_of_options_is_counted_under_its_sid() {
    let rulebook = load(&with_options(&"bsize:1;".repeat(200_000)));
    assert_eq!(rulebook.unevaluated[0].origin.sid, 1);
}

#[test]
fn a_variable_that_has_no_effect_is_told_of() {
    let mut settings = Settings::default();
    settings.variables = ["HOME_NTE", "MY_NET", "DNS_SERVERS"]
        .map(|it| (it.to_owned(), "any".to_owned()))
        .into();
    let rulebook = load_with(
        settings,
        "alert tcp $MY_NET any -> any $HTTP_PORTS (sid:1;)\nportvar HTTP_PORTS 8080",
    );
    assert_eq!(rulebook.unknown_variables, ["HOME_NTE"]);
    let said = rulebook.diagnostics[0].to_string();
    assert!(
        said.starts_with("a.rules:2:") && said.contains("an earlier rule"),
        "{said}"
    );
}

#[test]
fn an_inner_list_of_exclusions_adds_nothing() {
    let image = |ports: &str| load(&format!("alert tcp any any -> any {ports} (sid:1;)")).image;
    assert!(image("[1:100,[!80,!81]]") == image("[1:79,82:100]"));
    assert!(image("[1:100,[!80,!81]]") != image("[1:100]"));
    assert!(image("[[$SHELLCODE_PORTS],1]") == image("[$SHELLCODE_PORTS,1]"));
}

#[test]
fn setters_come_before_testers_and_unset_flowbits_are_named() {
    let rulebook = load(
        "alert tcp any any -> any any (flowbits:isset,c; sid:1;)
         alert tcp any any -> any any (flowbits:isset,b; flowbits:set,c; sid:2;)
         alert tcp any any -> any any (flowbits:isset,a; flowbits:set,b; sid:3;)
         alert tcp any any -> any any (flowbits:set,a; sid:4;)
         alert tcp any any -> any any (flowbits:isset,lost; flowbits:isnotset,other; sid:5;)",
    );
    assert_eq!(
        Vec::from_iter(rulebook.rules.iter().map(|it| it.origin.sid)),
        [4, 3, 2, 1, 5]
    );
    let unset = Vec::from_iter(
        rulebook
            .unset_flowbits
            .iter()
            .map(|it| (&it.name[..], &it.sids[..])),
    );
    assert_eq!(unset, [("lost", &[5][..])]);
}

#[test]
fn variables_come_from_the_user_then_the_file_then_the_defaults() {
    let text =
        "ipvar HOME_NET 192.0.2.0/255.255.255.0\nalert ip $HTTP_SERVERS any -> any any (sid:1;)";
    let size = |rulebook: Rulebook| {
        rulebook
            .home_net
            .unwrap()
            .ranges()
            .map(|it| it.count())
            .sum::<usize>()
    };
    assert_eq!(size(load(text)), 256);
    let mut settings = Settings::default();
    settings.variables = vec![(
        "HOME_NET".into(),
        "[10.0.0.0/30, !10.0.0.1, ::1-::2]".into(),
    )];
    assert_eq!(size(load_with(settings.clone(), text)), 5);
    settings.variables[0].1 = "10.0.0".into();
    assert!(
        RuleLoader::new(settings)
            .unwrap_err()
            .to_string()
            .contains("HOME_NET: expected an IP address")
    );
    let looped = load("var A [$B,$B]\nvar B [$A,$A]\nalert ip $A any -> any any (sid:1;)");
    assert!(looped.diagnostics[0].cause.contains("refers to itself"));
}

#[test]
fn a_folder_gives_its_own_classes() {
    let folder = tempfile::tempdir().unwrap();
    let rules = [
        "classtype:own;",
        "classtype:own; priority:4; gid:2;",
        "classtype:attempted-user; gid:3;",
        "gid:4;",
    ];
    fs::write(
        folder.path().join("a.rules"),
        rules.map(with_options).join("\n"),
    )
    .unwrap();
    fs::write(
        folder.path().join("classification.config"),
        "config classification: own, Our own, 2",
    )
    .unwrap();
    fs::write(folder.path().join("b.ndb"), "Name:0:*:61626364").unwrap();
    let mut loader = RuleLoader::new(Settings::default()).unwrap();
    loader.add_path(folder.path()).unwrap();
    let rules = loader.finish().unwrap().rules;
    let classes = Vec::from_iter(rules.iter().map(|it| (it.severity, &it.category[..])));
    assert_eq!(
        classes,
        [
            (1, "Attempted User Privilege Gain"),
            (2, "Our own"),
            (3, ""),
            (4, "Our own")
        ]
    );
}

#[test]
fn a_long_subject_is_searched_to_its_end_and_a_costly_one_is_given_up() {
    let rulebook = load(&with_options(
        r#"pcre:"/b+$/"; pcre:"/^(a|aa)+$/"; pcre:"/ba.*c/s"; pcre:"/[ab]+c/";"#,
    ));
    let text = [&[b'a'; 32_760][..], &[b'b'; 20], &[b'a'; 90_000], b"bb"].concat();
    assert_eq!(
        rulebook.regexes[0].find(&text, 0),
        Ok(Some(text.len() - 2..text.len()))
    );
    let long_match = [&text[..], b"c"].concat();
    assert_eq!(
        rulebook.regexes[2].find(&long_match, 0),
        Ok(Some(32_779..long_match.len()))
    );
    let after_decoys = [&[b'a'; 34_000][..], b"-ac"].concat();
    assert_eq!(
        rulebook.regexes[3].find(&after_decoys, 0),
        Ok(Some(34_001..34_003))
    );
    assert!(
        rulebook.regexes[1]
            .find(&[&[b'a'; 80][..], b"b"].concat(), 0)
            .is_err()
    );
}

#[test]
fn ninety_nine_in_a_hundred_public_rules_are_evaluated() {
    let Some(corpus) = corpus("whole public rules") else {
        return;
    };
    for set in [
        "et-open-suricata5-2024-04",
        "snort-2.2.0",
        "snort2.9-community",
        "snort3-community",
    ] {
        let mut loader = RuleLoader::new(Settings::default()).unwrap();
        loader.add_path(corpus.join("rules").join(set)).unwrap();
        let rulebook = loader.finish().unwrap();
        assert_eq!(
            (rulebook.refused, rulebook.duplicates.len()),
            (0, 0),
            "{set}"
        );
        assert!(
            rulebook.rules.len() > 500.max(99 * rulebook.unevaluated.len()),
            "{set}"
        );
    }
}
