//! Regexes against the `regex` crate.

use fastrand::Rng;
use instruct_index::Query;
use regex::{RegexBuilder, bytes, escape};

use crate::support::{for_bytes, for_texts, text};

const CLASSES: &[&str] = &[
    ".",
    "[ab]",
    "[a-h]",
    "[^a]",
    "[é-ë]",
    "(?-u:[aK])",
    r"\pL",
    "[a&&A]",
];
const LOOKS: &[&str] = &[
    "^",
    "^",
    "$",
    "$",
    r"\b",
    r"\B",
    "(?m:^)",
    "(?m:$)",
    r"(?-u:\B)",
];
const REPEATS: &[&str] = &[
    "?", "?", "*", "+", "+?", "{2}", "{0}", "{1,2}", "{2,}", "{0,3}",
];

fn generate(rng: &mut Rng, alphabet: &[char], depth: u8) -> String {
    let several = |rng: &mut Rng, most: usize| -> Vec<String> {
        let parts = 0..rng.usize(2..=most);
        parts.map(|_| generate(rng, alphabet, depth - 1)).collect()
    };
    match rng.u8(..if depth == 0 { 6 } else { 16 }) {
        0 => (*rng.choice(CLASSES).unwrap()).to_owned(),
        1 => (*rng.choice(LOOKS).unwrap()).to_owned(),
        2..6 => escape(&text(rng, alphabet, 3)),
        6..11 => several(rng, 4).concat(),
        11..13 => format!("({})", several(rng, 3).join("|")),
        13 => format!(
            "(?{}:{})",
            rng.choice(["i", "-i"]).unwrap(),
            several(rng, 2).concat()
        ),
        _ => {
            let repeated = generate(rng, alphabet, depth - 1);
            format!("(?:{repeated}){}", rng.choice(REPEATS).unwrap())
        }
    }
}

fn query(pattern: &str, blind: bool) -> Query {
    let query = Query::regex(pattern).unwrap();
    if blind { query.ignore_case() } else { query }
}

#[test]
fn regexes_agree_with_regex() {
    for_texts(8, |rng, alphabet, fixture| {
        let (pattern, blind) = (generate(rng, alphabet, 3), rng.bool());
        let regex = RegexBuilder::new(&pattern)
            .case_insensitive(blind)
            .build()
            .unwrap();
        fixture
            .check(&query(&pattern, blind), |key| regex.is_match(key))
            .len()
    });
}

#[test]
fn wide_alternations_and_long_literals_agree_with_regex() {
    for_texts(9, |rng, _, fixture| {
        let list = |rng: &mut Rng| {
            let keys = (0..rng.usize(1..50)).map(|_| escape(fixture.pick(rng)));
            keys.collect::<Vec<_>>().join("|")
        };
        let pattern = match rng.u8(..3) {
            0 => format!("^({})$", list(rng)),
            1 => format!("^({})({})$", list(rng), list(rng)),
            _ => format!("^(a{{300}}|{}).?b", list(rng)),
        };
        let regex = regex::Regex::new(&pattern).unwrap();
        fixture
            .check(&query(&pattern, false), |key| regex.is_match(key))
            .len()
    });
}

#[test]
fn on_byte_keys_a_regex_means_what_regex_bytes_does() {
    for_bytes(10, |rng, fixture| {
        // The two differ on purpose in one thing: this never matches inside a character.
        let pattern = generate(rng, &['a', 'k', 'é'], 2).replace(r"(?-u:\B)", "");
        let blind = rng.bool();
        let regex = bytes::RegexBuilder::new(&pattern)
            .case_insensitive(blind)
            .build()
            .unwrap();
        fixture
            .check(&query(&pattern, blind).into(), |key| regex.is_match(key))
            .len()
    });
}

#[test]
fn a_property_that_must_differ_is_not_inverted() {
    for (pattern, expected) in [
        (r"\p{gc!=Ll}", [false, true]),
        (r"\P{gc!=Ll}", [true, false]),
    ] {
        let query = query(pattern, false);
        assert_eq!(
            [query.matches("a"), query.matches("A")],
            expected,
            "{pattern}"
        );
    }
}
