//! Literal and fuzzy queries that ignore case, against `(?i)`.

use std::collections::HashMap;
use std::fmt::Write;

use instruct_index::{Key, Options, Query, Set};
use regex::{Regex, bytes};

use crate::fuzzy::{edits, misspell};
use crate::support::{Fixture, MIXED, for_bytes, for_texts, text};

/// A kind of literal query, between the anchors that make a regex of it.
type Kind<K> = (&'static str, fn(&K) -> Query<K>, &'static str);

fn kinds<K: Key + ?Sized>() -> [Kind<K>; 4] {
    [
        ("^", Query::exact, "$"),
        ("^", Query::prefix, ""),
        ("", Query::suffix, "$"),
        ("", Query::substring, ""),
    ]
}

/// Checks each kind of query for `literal`, and returns how many keys hold it.
fn check_literal(fixture: &Fixture<str>, literal: &str) -> usize {
    let counts = kinds().map(|(start, query, end)| {
        let regex = Regex::new(&format!("(?i){start}{}{end}", regex::escape(literal))).unwrap();
        let query = query(literal).ignore_case();
        let expected = fixture.check(&query, |key| regex.is_match(key));
        if (start, end) == ("^", "") {
            for set in &fixture.sets {
                assert_eq!(Vec::from_iter(&set.search(&query)), expected);
                assert_eq!(Vec::from_iter(&set.par_search(&query)), expected);
                let first = set.search(&query.clone().limit(3));
                assert_eq!(Vec::from_iter(&first), expected[..expected.len().min(3)]);
            }
        }
        expected.len()
    });
    counts[3]
}

#[test]
fn literals_agree_with_regex_and_prefixes_ascend() {
    for_texts(3, |rng, alphabet, fixture| {
        let literal = match rng.u8(..3) {
            0 => fixture.pick(rng).to_lowercase(),
            1 => fixture.pick(rng).chars().skip(1).collect(),
            _ => text(rng, alphabet, 4),
        };
        check_literal(fixture, &literal)
    });
}

#[test]
fn a_literal_with_more_spellings_than_are_searched_for() {
    let spell = |cases: u32| (0..11).map(move |at| if cases >> at & 1 == 0 { 'a' } else { 'A' });
    let keys = (0..1 << 11).map(|cases| {
        spell(cases)
            .chain((cases % 3 == 0).then_some('b'))
            .collect()
    });
    let fixture = Fixture::of(keys);
    assert_eq!(check_literal(&fixture, "aaaaaaaaaaa"), 2048);
    assert_eq!(check_literal(&fixture, "aaaaaaaaaaab"), 683);
    assert_eq!(check_literal(&fixture, "baaaaaaaaaaa"), 0);
}

#[test]
fn a_literal_that_is_not_utf8_ignores_ascii_case_only() {
    for_bytes(4, |rng, fixture| {
        let literal = crate::support::bytes(rng, 4);
        let spelled = match str::from_utf8(&literal) {
            Ok(text) => regex::escape(text),
            Err(_) => literal
                .iter()
                .fold("(?-u)".to_owned(), |mut spelled, byte| {
                    write!(spelled, r"\x{byte:02X}").unwrap();
                    spelled
                }),
        };
        let (start, query, end) = rng.choice(kinds::<[u8]>()).unwrap();
        let regex = bytes::Regex::new(&format!("(?i){start}{spelled}{end}")).unwrap();
        fixture
            .check(&query(&literal).ignore_case(), |key| regex.is_match(key))
            .len()
    });
}

#[test]
fn a_change_of_case_is_no_edit() {
    let alphabet = String::from_iter(MIXED);
    let first_case = |c: char| {
        let found = Regex::new(&format!("(?i){c}")).unwrap().find(&alphabet);
        found.unwrap().as_str()
    };
    let folded: HashMap<_, _> = MIXED.iter().map(|&c| (c, first_case(c))).collect();
    let fold = |text: &str| text.chars().map(|c| folded[&c]).collect::<String>();
    for_texts(5, |rng, alphabet, fixture| {
        let key = fixture.pick(rng);
        let (word, edits) = (misspell(rng, alphabet, key), edits(rng));
        let model = |key: &str| strsim::levenshtein(&fold(&word), &fold(key)) <= edits;
        fixture
            .check(&Query::fuzzy(&*word, edits).ignore_case(), model)
            .len()
    });
}

#[test]
fn it_keeps_the_limit_changes_no_range_and_may_be_repeated() {
    let set: Set = ["Apple", "apple", "APPLE", "e\u{301}"]
        .into_iter()
        .collect();
    let count = |query: Query| set.count(&query.ignore_case().ignore_case());
    assert_eq!(count(Query::exact("aPPle")), 3);
    assert_eq!(count(Query::exact("aPPle").limit(2)), 2);
    assert_eq!(count(Query::regex("^a(?-i)pple").unwrap()), 2);
    assert_eq!(count(Query::range("a".."b")), 1);
    assert_eq!(count(Query::all()), 4);
    assert_eq!(count(Query::exact("É")), 0);
}

#[test]
fn a_literal_of_a_mebibyte() {
    let run = "a".repeat(1 << 19);
    let set: Set = Set::with_options(Options::new().substring(false));
    set.insert_all([run.repeat(2), format!("{run}{}B", &run[1..])])
        .unwrap();
    let count = |query: Query| set.count(&query.ignore_case());
    let upper = run.to_uppercase();
    assert_eq!(count(Query::exact(&*upper.repeat(2))), 1);
    assert_eq!(count(Query::prefix(&*upper)), 2);
    assert_eq!(count(Query::suffix(&*upper)), 1);
    assert_eq!(count(Query::substring(&*format!("{upper}b"))), 1);
    assert_eq!(count(Query::substring(&*format!("{upper}c"))), 0);
}
