//! Malformed, oversized and costly patterns.

use instruct_index::{Options, PatternError, Query, Set};

#[track_caller]
fn assert_refused(result: Result<Query, PatternError>, offset: usize, reason: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.offset(), offset, "{error}");
    let message = error.to_string();
    assert!(message.contains(reason), "{message}");
    assert!(message.ends_with(&format!(" at byte {offset} of the pattern")));
}

#[test]
fn a_malformed_pattern_names_the_place() {
    assert_refused(Query::glob("é[a-"), 2, "unclosed");
    assert_refused(Query::glob("[]"), 0, "unclosed");
    assert_refused(Query::glob("[!]"), 0, "unclosed");
    assert_refused(Query::glob("a[bz-a]"), 3, "ends before it starts");
    assert_refused(Query::glob("ab\\"), 2, "backslash");
    assert_refused(Query::glob("[a-\\"), 3, "backslash");
    assert_refused(Query::glob("a[_[:alpha:]]"), 3, "named class");
    assert!(Query::glob(r"[[:]a[\[:alpha:]]").is_ok());
    for parse in [Query::glob, Query::path_glob] {
        for class in ["[=a=]", "[.-.]", "[.hyphen.]", "[=é=]", "[.].]", "[...]"] {
            assert_refused(parse(&format!("a[{class}]")), 2, "collating");
            assert_refused(parse(&format!("[!+-{class}]")), 4, "collating");
        }
        for plain in ["[[.]*[.]", "[[=]", "[[.]a.]", r"[\[=a=]]", "[=a=]"] {
            assert!(parse(plain).is_ok(), "{plain}");
        }
    }
    assert_refused(Query::path_glob("a[[:word:]]"), 2, "POSIX");
    assert_refused(Query::path_glob("a[[:alpha:]"), 1, "unclosed character");
    assert_refused(Query::path_glob("a{b,{c}"), 1, "unclosed brace");
    assert_refused(Query::path_glob("a{b}}"), 4, "nothing opened");
    assert_refused(Query::path_glob("{[z-a]}"), 2, "ends before it starts");
    assert_refused(Query::path_glob("{a\\"), 2, "backslash");
    assert_refused(Query::like("%\\"), 1, "backslash");
    assert_refused(Query::regex("ab(c"), 2, "unclosed group");
    assert_refused(Query::regex(r"a\p{Elvish}"), 1, "property not found");
    assert_refused(Query::regex(r"(a)\1"), 3, "backreferences");
    assert_refused(Query::regex(r"(?-u:\xFF)"), 5, "invalid UTF-8");
}

#[test]
fn each_limit_is_where_it_is_stated() {
    for parse in [Query::glob, Query::path_glob, Query::like, Query::regex] {
        let longest = "k".repeat(32 << 10);
        assert!(parse(&longest).is_ok());
        assert_refused(parse(&format!("{longest}k")), 32 << 10, "32 KiB");
        assert_refused(
            parse(&format!("{}é", &longest[1..])),
            (32 << 10) - 1,
            "32 KiB",
        );
    }
    for parse in [Query::glob, Query::path_glob, Query::regex] {
        assert!(parse(&"[ab]".repeat(500)).is_ok());
        assert_refused(parse(&"[ab]".repeat(501)), 2000, "500 character classes");
    }
    let braces = |depth| format!("{}a{}", "{".repeat(depth), "}".repeat(depth));
    assert!(Query::path_glob(&braces(32)).is_ok());
    assert_refused(Query::path_glob(&braces(16_000)), 32, "32 deep");
    let longest = Query::path_glob(&"?".repeat(32 << 10)).unwrap();
    assert!(longest.matches(&"é".repeat(32 << 10)));
    let nested = |depth| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    assert!(Query::regex(&nested(250)).is_ok());
    assert_refused(Query::regex(&nested(251)), 250, "nested");
    assert_refused(Query::regex(&nested(16_000)), 250, "nested");
    assert_refused(Query::regex("ab(c{1000}){1000}"), 3, "10 MiB");
    assert_refused(
        Query::regex(&format!("a{}", "{4000000000}".repeat(9))),
        0,
        "10 MiB",
    );
    // This class is one letter until case is ignored, and then some thousands.
    assert_refused(Query::regex(r"[\p{Lu}&&\p{Ll}A]{50000}"), 0, "40 MiB");
}

#[test]
fn a_large_regex_can_ignore_case() {
    let set: Set = Set::with_options(Options::new().substring(false));
    set.insert_all(["K".repeat(50_000), "K".repeat(49_999)])
        .unwrap();
    let query = Query::regex("^k{50000}").unwrap();
    assert_eq!(set.count(&query), 0);
    assert_eq!(set.count(&query.ignore_case()), 1);
}

/// Each of these would not end in a matcher that backtracks or in a planner that multiplies out.
#[test]
fn no_pattern_is_exponential() {
    let run = "a".repeat(300);
    let set: Set = [run.clone(), format!("{run}b")].into_iter().collect();
    let nested = |close: &str| format!("{}a{}", "(?:".repeat(60), close.repeat(60));
    for (query, matches) in [
        (Query::glob(&format!("{}*b", "*a".repeat(100))), 1),
        (Query::like(&format!("{}%c%", "%a_".repeat(100))), 0),
        (Query::glob(&"[a-p]".repeat(300)), 1),
        (
            Query::path_glob(&format!("{}b", "{a,*,**/}".repeat(100))),
            1,
        ),
        (Query::regex("^(a+)+$"), 1),
        (Query::regex(&"(a|bb)".repeat(200)), 2),
        (Query::regex(&format!("{}b", "a?".repeat(300))), 1),
        (Query::regex(&nested("a?)+")), 2),
        (Query::regex(&nested("|b.)?c?")), 2),
    ] {
        let query = query.unwrap();
        assert_eq!(set.count(&query), matches, "{query:?}");
        assert_eq!(set.count(&query.clone().ignore_case()), matches);
        assert_eq!(set.count(&query.ignore_accents()), matches);
    }
}
