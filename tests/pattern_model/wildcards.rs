//! Globs and LIKE patterns against the regexes that mean the same.

use fastrand::Rng;
use instruct_index::{Query, Set};
use regex::{RegexBuilder, escape};

use crate::support::{for_bytes, for_texts, lenient, text};

/// A random query, and the regex for it.
fn generate(rng: &mut Rng, alphabet: &[char]) -> (Query, regex::Regex) {
    let is_glob = rng.bool();
    let (mut pattern, mut regex) = (String::new(), String::new());
    for _ in 0..rng.usize(..6) {
        let (part, meaning) = match rng.u8(..8) {
            0..3 => (if is_glob { "*" } else { "%" }.into(), ".*".into()),
            3 => (if is_glob { "?" } else { "_" }.into(), ".".into()),
            4 if is_glob => class(rng, alphabet),
            _ => {
                let text = text(rng, alphabet, 3);
                let backslash = if rng.u8(..4) == 0 && !text.is_empty() {
                    "\\"
                } else {
                    ""
                };
                (format!("{backslash}{text}"), escape(&text))
            }
        };
        pattern += &part;
        regex += &meaning;
    }
    let query = if is_glob { Query::glob } else { Query::like }(&pattern).unwrap();
    let blind = rng.bool();
    let regex = RegexBuilder::new(&format!("(?s)^{regex}$"))
        .case_insensitive(blind)
        .build();
    (
        if blind { query.ignore_case() } else { query },
        regex.unwrap(),
    )
}

fn class(rng: &mut Rng, alphabet: &[char]) -> (String, String) {
    let mut members = String::new();
    for _ in 0..rng.usize(1..3) {
        let first = *rng.choice(alphabet).unwrap();
        members += &match rng.u8(..3) {
            0 => "a-h".to_owned(),
            1 if first.is_alphabetic() && first < '\u{E000}' => format!("A-{first}"),
            _ => escape(&first.to_string()),
        };
    }
    let (not, caret) = *rng
        .choice(&[("", ""), ("", ""), ("!", "^"), ("^", "^")])
        .unwrap();
    (format!("[{not}{members}]"), format!("[{caret}{members}]"))
}

#[test]
fn wildcards_agree_with_regex() {
    for_texts(6, |rng, alphabet, fixture| {
        let (query, regex) = generate(rng, alphabet);
        fixture.check(&query, |key| regex.is_match(key)).len()
    });
}

#[test]
fn a_byte_outside_utf8_is_one_character_of_no_class() {
    for_bytes(7, |rng, fixture| {
        let (query, regex) = generate(rng, &['a', 'k', 'é']);
        fixture
            .check(&query.into(), |key| regex.is_match(&lenient(key)))
            .len()
    });
}

#[test]
fn the_corners_of_a_class() {
    let set: Set = ["]", "-", "!", "a", "b", "\\", "[", "*", "%"]
        .into_iter()
        .collect();
    for (glob, expected) in [
        ("[]]", "]"),
        ("[]a]", "]a"),
        ("[!]a-z!-[]", "\\"),
        ("[a-]", "-a"),
        ("[-a]", "-a"),
        ("[a!]", "!a"),
        (r"[a\-z]", "-a"),
        (r"[\\-\]]", "\\]"),
        ("[[*]", "*["),
        (r"\*", "*"),
        ("%", "%"),
        ("]", "]"),
    ] {
        let mut found = set.search(&Query::glob(glob).unwrap());
        found.sort();
        assert_eq!(String::from_iter(&found), expected, "{glob}");
    }
    assert_eq!(set.count(&Query::like("[").unwrap()), 1);
    assert_eq!(set.count(&Query::like("*").unwrap()), 1);
}
