//! Fuzzy queries against `strsim`.

use fastrand::Rng;
use instruct_index::{Map, Options, Query, Set, Structure};
use strsim::levenshtein;

use crate::support::{WORDS, bytes, for_bytes, for_texts, lenient};

/// `word` after a few random edits.
pub fn misspell(rng: &mut Rng, alphabet: &[char], word: &str) -> String {
    let mut word: Vec<char> = word.chars().collect();
    for _ in 0..rng.usize(..4) {
        let at = rng.usize(..=word.len());
        let end = word.len().min(at + rng.usize(..2));
        let new = rng.bool().then(|| *rng.choice(alphabet).unwrap());
        word.splice(at..end, new);
    }
    word.into_iter().collect()
}

/// Mostly few, and sometimes more than a walk takes.
pub fn edits(rng: &mut Rng) -> usize {
    *rng.choice(&[0, 1, 1, 1, 2, 2, 2, 3, 4, 7, 8, 40]).unwrap()
}

#[test]
fn fuzzy_agrees_with_strsim() {
    for_texts(1, |rng, alphabet, fixture| {
        let key = fixture.pick(rng);
        let (word, edits) = (misspell(rng, alphabet, key), edits(rng));
        let model = |key: &str| levenshtein(&word, key) <= edits;
        fixture.check(&Query::fuzzy(&*word, edits), model).len()
    });
}

#[test]
fn a_byte_outside_utf8_counts_as_one_character() {
    for_bytes(2, |rng, fixture| {
        let (word, edits) = (bytes(rng, 6), edits(rng));
        let model = |key: &[u8]| levenshtein(&lenient(&word), &lenient(key)) <= edits;
        fixture.check(&Query::fuzzy(&*word, edits), model).len()
    });
}

#[test]
fn english_misspellings() {
    let all = WORDS.search(&Query::all());
    for (word, edits) in [
        ("recieve", 2),
        ("erupt", 1),
        ("ox", 2),
        ("", 2),
        ("zyzzyva", 3),
    ] {
        let mut found = WORDS.search(&Query::fuzzy(word, edits));
        found.sort();
        let close = all.iter().filter(|key| levenshtein(word, key) <= edits);
        assert_eq!(Vec::from_iter(&found), Vec::from_iter(close), "{word}");
    }
}

#[test]
fn explain_names_the_structures_walked() {
    let walked = |options, edits| {
        let set: Set = Set::with_options(options);
        set.insert_all(["carbon", "carton", "cartoon"]).unwrap();
        let explanation = set.explain(&Query::fuzzy("carton", edits));
        let structures = explanation.searched.iter().map(|lookup| lookup.structure);
        (!explanation.scanned).then(|| structures.collect::<Vec<_>>())
    };
    let all = Options::new();
    assert_eq!(
        walked(all, 2).unwrap(),
        [Structure::Prefix, Structure::Suffix]
    );
    assert_eq!(walked(all.suffix(false), 2).unwrap(), [Structure::Prefix]);
    assert_eq!(walked(all.prefix(false), 2).unwrap(), [Structure::Suffix]);
    assert_eq!(walked(all.prefix(false).suffix(false), 2), None);
    assert_eq!(walked(all, 8), None);
}

#[test]
fn a_map_gives_the_values() {
    let map: Map<str, u8> = [("carton", 1), ("marton", 2), ("melon", 3)]
        .into_iter()
        .collect();
    let mut values = Vec::new();
    map.for_each(&Query::fuzzy("carton", 1), |_, &value| values.push(value));
    values.sort_unstable();
    assert_eq!(values, [1, 2]);
}

#[test]
fn huge_words_and_edit_counts() {
    let word = "ab".repeat(1 << 19);
    let (near, far) = (format!("x{}", &word[2..]), word.replacen('a', "c", 100));
    let set: Set = Set::with_options(Options::new().substring(false));
    set.insert_all([&*word, &near, &far, "", "ab"]).unwrap();
    let len = word.len();
    let expected = [
        (0, 1),
        (1, 1),
        (2, 2),
        (99, 2),
        (100, 3),
        (len - 3, 3),
        (len - 2, 4),
        (len, 5),
    ];
    for (edits, matches) in expected {
        assert_eq!(set.count(&Query::fuzzy(&*word, edits)), matches, "{edits}");
    }
    assert_eq!(set.count(&Query::fuzzy(&*word, usize::MAX)), 5);
    assert_eq!(set.count(&Query::fuzzy("", usize::MAX)), 5);
}
