//! Which part of the index a pattern uses, as `explain` tells it.

use instruct_index::{Query, Structure, Triplet, Verdict};
use regex::Regex;

use crate::support::WORDS;

/// The containers that `query` searches, each once, with `^` or `$` for its structure. A substring
/// may also be at offset 0, which the prefix structure serves.
fn containers(query: &Query) -> Vec<String> {
    let explanation = WORDS.explain(query);
    assert!(!explanation.scanned, "{query:?}");
    let names = explanation.searched.iter().map(|lookup| {
        let Triplet(triplet) = lookup.container.unwrap_or(Triplet(*b"..."));
        match lookup.structure {
            Structure::Prefix => format!("^{}", triplet.escape_ascii()),
            Structure::Suffix => format!("{}$", triplet.escape_ascii()),
            Structure::Hash => "hash".to_owned(),
            _ => triplet.escape_ascii().to_string(),
        }
    });
    Vec::from_iter(std::collections::BTreeSet::from_iter(names))
}

#[test]
fn the_cheapest_literal_is_searched_for() {
    for (glob, expected) in [
        ("zyg*ing", &["^zyg"][..]),
        ("inter*ptcy", &["tcy$"]),
        ("con*rupt*s", &["^rup", "rup"]),
        ("[a-m][a-m]rupt*", &["^rup", "rup"]),
    ] {
        assert_eq!(containers(&Query::glob(glob).unwrap()), expected, "{glob}");
    }
}

#[test]
fn literals_are_taken_across_alternations() {
    let all = WORDS.search(&Query::all());
    for (pattern, expected) in [
        ("rupt|quiz", &["^qui", "^rup", "qui", "rup"][..]),
        ("^(zyg.*e|xyl.+)s$", &["^xyl", "^zyg"]),
        ("^zyg|ptcy$", &["^zyg", "tcy$"]),
        (r"\w+(rupt|quiz)\w*ing\b", &["^qui", "^rup", "qui", "rup"]),
        ("^(erupt|abrupt)$", &["hash"]),
    ] {
        let query = Query::regex(pattern).unwrap();
        assert_eq!(containers(&query), expected, "{pattern}");
        let regex = Regex::new(pattern).unwrap();
        let matches = all.iter().filter(|key| regex.is_match(key)).count();
        assert_eq!(WORDS.count(&query), matches, "{pattern}");
    }
}

#[test]
fn only_the_cases_that_the_bits_allow_are_searched_for() {
    assert_eq!(
        containers(&Query::substring("RUPTURE").ignore_case()),
        ["^rup", "rup"]
    );
    assert_eq!(containers(&Query::suffix("PTCY").ignore_case()), ["tcy$"]);
    assert_eq!(containers(&Query::regex("(?i)^ZYG.").unwrap()), ["^zyg"]);
    let absent = WORDS.explain(&Query::substring("QQQZ").ignore_case());
    assert_eq!(
        (absent.verdict, absent.searched.len()),
        (Verdict::Pruned, 0)
    );
}

#[test]
fn a_pattern_with_nothing_to_use_scans_and_says_so() {
    for query in [
        Query::glob("???"),
        Query::like("%"),
        Query::regex(r"rupt|^\w{3}$"),
    ] {
        let explanation = WORDS.explain(&query.unwrap());
        assert!(explanation.scanned);
        assert!(explanation.to_string().contains("scanned every key"));
    }
}
