//! Fuzzy queries against `strsim`.

use fastrand::Rng;
use instruct_index::{Distance, Key, Map, Options, Query, Set, Structure};
use strsim::levenshtein;

use crate::support::{
    Fixture, MIXED, TINY, WORDS, bytes, for_bytes, for_few_texts, for_texts, lenient, text,
};

pub const DISTANCES: [Distance; 3] = [Distance::Levenshtein, Distance::Damerau, Distance::Hamming];

/// The edits between two whole texts.
pub fn between(distance: Distance, word: &str, key: &str) -> Option<usize> {
    match distance {
        Distance::Levenshtein => Some(levenshtein(word, key)),
        Distance::Damerau => Some(strsim::osa_distance(word, key)),
        Distance::Hamming => strsim::hamming(word, key).ok(),
        _ => unreachable!(),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    Prefix,
    Substring,
}

/// One kind of fuzzy query, and its model.
#[derive(Clone, Copy)]
pub struct Near {
    pub extent: Extent,
    pub distance: Distance,
    pub edits: usize,
}

impl Near {
    pub fn any(rng: &mut Rng) -> Self {
        Self {
            extent: rng
                .choice([Extent::Whole, Extent::Prefix, Extent::Substring])
                .unwrap(),
            distance: rng.choice(DISTANCES).unwrap(),
            edits: edits(rng),
        }
    }

    pub fn query<K: Key + ?Sized>(self, word: &K) -> Query<K> {
        let query = match self.extent {
            Extent::Whole => Query::fuzzy,
            Extent::Prefix => Query::fuzzy_prefix,
            Extent::Substring => Query::fuzzy_substring,
        };
        query(word, self.edits).distance(self.distance)
    }

    /// Tries every part of `key` that the extent and the edits allow.
    pub fn model(self, word: &str, key: &str) -> Option<usize> {
        let cuts = Vec::from_iter(key.char_indices().map(|(at, _)| at).chain([key.len()]));
        let (len, last) = (word.chars().count(), cuts.len() - 1);
        let starts = 0..=if self.extent == Extent::Substring {
            last
        } else {
            0
        };
        // A part of more than twice the word's length is further than the empty one.
        let slack = self.edits.min(len);
        let parts = starts.flat_map(|start| {
            let ends = match self.extent {
                Extent::Whole => last..=last,
                _ => start + len - slack..=last.min(start + len + slack),
            };
            ends.map(move |end| (start, end))
        });
        let each = parts
            .filter_map(|(start, end)| between(self.distance, word, &key[cuts[start]..cuts[end]]));
        each.min().filter(|&edits| edits <= self.edits)
    }
}

/// `word` after a few random edits.
pub fn misspell(rng: &mut Rng, alphabet: &[char], word: &str) -> String {
    let mut word: Vec<char> = word.chars().collect();
    for _ in 0..rng.usize(..4) {
        let at = rng.usize(..=word.len());
        if at + 1 < word.len() && rng.u8(..3) == 0 {
            word.swap(at, at + 1);
            continue;
        }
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
fn each_extent_and_distance_gives_the_nearest_first() {
    for alphabet in [MIXED, TINY] {
        for_few_texts(11, alphabet, |rng, fixture| {
            let key: String = fixture.pick(rng).chars().take(9).collect();
            let (word, near) = (misspell(rng, alphabet, &key), Near::any(rng));
            fixture.check_nearest(&near.query(&*word), |key| near.model(&word, key))
        });
    }
}

#[test]
fn each_extent_and_distance_reads_bytes_outside_utf8() {
    for_bytes(12, |rng, fixture| {
        let (word, near) = (bytes(rng, 6), Near::any(rng));
        let model = |key: &[u8]| near.model(&lenient(&word), &lenient(key));
        fixture.check_nearest(&near.query(&*word), model)
    });
}

/// The edits of the nearest substring, by the whole table.
fn nearest_substring(distance: Distance, word: &str, key: &str) -> Option<usize> {
    let (word, key) = (Vec::from_iter(word.chars()), Vec::from_iter(key.chars()));
    if distance == Distance::Hamming {
        let differences = |part: &[char]| part.iter().zip(&word).filter(|(a, b)| a != b).count();
        return key.windows(word.len()).map(differences).min();
    }
    let mut rows = vec![vec![0; key.len() + 1]];
    for i in 1..=word.len() {
        let mut row = vec![i];
        for j in 1..=key.len() {
            let replaced = rows[i - 1][j - 1] + usize::from(word[i - 1] != key[j - 1]);
            let mut cell = replaced.min(rows[i - 1][j] + 1).min(row[j - 1] + 1);
            let is_swap = i > 1 && j > 1 && word[i - 2..i] == [key[j - 1], key[j - 2]];
            if distance == Distance::Damerau && is_swap {
                cell = cell.min(rows[i - 2][j - 2] + 1);
            }
            row.push(cell);
        }
        rows.push(row);
    }
    rows[word.len()].iter().copied().min()
}

#[test]
fn a_substring_may_be_longer_than_a_machine_word() {
    let rng = &mut Rng::with_seed(13);
    for _ in 0..3000 {
        let alphabet = rng.choice([&['A', 'C', 'G', 'T'], TINY, MIXED]).unwrap();
        let len = rng.choice([20, 63, 64, 65, 66, 128, 129, 200]).unwrap();
        let mut part = Vec::from_iter((0..len).map(|_| *rng.choice(alphabet).unwrap()));
        let word = String::from_iter(&part);
        // Blocks of 64 letters hand a swap to each other.
        for at in [63, 127]
            .into_iter()
            .filter(|&at| at + 1 < len && rng.bool())
        {
            part.swap(at, at + 1);
        }
        let part = String::from_iter(part);
        let part = if rng.bool() {
            misspell(rng, alphabet, &part)
        } else {
            part
        };
        let key = [text(rng, alphabet, 90), part, text(rng, alphabet, 9)].concat();
        let key: String = key
            .chars()
            .skip(rng.choice([0, 0, 0, 70]).unwrap())
            .collect();
        let distance = rng.choice(DISTANCES).unwrap();
        let edits = rng
            .choice([0, 1, 2, 3, 4, 30, 64, 140, usize::MAX])
            .unwrap();
        let expected = nearest_substring(distance, &word, &key).filter(|&found| found <= edits);
        let query = Query::fuzzy_substring(&*word, edits).distance(distance);
        assert_eq!(query.edits(&key), expected, "{query:?} of {key:?}");
        assert_eq!(
            query.matches(&key),
            expected.is_some(),
            "{query:?} of {key:?}"
        );
    }
}

/// A long word is matched in blocks of 64 letters, of which only those near the diagonal are kept.
#[test]
fn a_word_or_a_prefix_may_be_longer_than_a_machine_word() {
    let (rng, mut far_matches) = (&mut Rng::with_seed(15), 0);
    for round in 0..600 {
        let alphabet = rng.choice([&['A', 'C', 'G', 'T'], TINY, MIXED]).unwrap();
        let len = rng.choice([63, 64, 65, 128, 129, 260]).unwrap();
        let word = String::from_iter((0..len).map(|_| *rng.choice(alphabet).unwrap()));
        let mut key = word.clone();
        for _ in 0..rng.choice([0, 1, 2, 20]).unwrap() {
            key = misspell(rng, alphabet, &key);
        }
        let before = rng.choice([0, 0, 150]).unwrap();
        let key = text(rng, alphabet, before) + &key + &text(rng, alphabet, 2);
        let distance = rng.choice(DISTANCES).unwrap();
        // The model of a prefix is slow where many edits are allowed.
        let (extent, edits) = match round % 4 {
            0 => (Extent::Prefix, rng.usize(..6)),
            _ => (
                Extent::Whole,
                rng.choice([2, 5, 64, 100, usize::MAX]).unwrap(),
            ),
        };
        let near = Near {
            extent,
            distance,
            edits,
        };
        let (query, expected) = (near.query(&*word), near.model(&word, &key));
        assert_eq!(query.edits(&key), expected, "{query:?} of {key:?}");
        far_matches += usize::from(expected > Some(64));
    }
    assert!(far_matches > 5);
}

#[test]
fn motifs_are_found_in_long_sequences() {
    let rng = &mut Rng::with_seed(14);
    let bases = &['A', 'C', 'G', 'T'];
    let fixture = Fixture::<str>::of((0..12).map(|_| text(rng, bases, 1500)));
    for _ in 0..60 {
        let key = fixture.pick(rng);
        let motif: String = key.chars().skip(rng.usize(..=key.len())).take(20).collect();
        let motif = misspell(rng, bases, &motif) + "A";
        let (distance, edits) = (rng.choice(DISTANCES).unwrap(), rng.usize(..5));
        let query = Query::fuzzy_substring(&*motif, edits).distance(distance);
        let model = |key: &str| nearest_substring(distance, &motif, key).filter(|&n| n <= edits);
        fixture.check_nearest(&query, model);
    }
}

#[test]
fn a_swapped_pair_is_not_edited_again() {
    let query = Query::fuzzy("ca", 3).distance(Distance::Damerau);
    assert_eq!([query.edits("ac"), query.edits("abc")], [Some(1), Some(3)]);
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
    for query in [Query::fuzzy, Query::fuzzy_prefix] {
        let query = query(word.as_str(), usize::MAX);
        let edits = [&*word, &near, &far, "ab", ""].map(|key| query.edits(key).unwrap());
        assert_eq!(edits, [0, 2, 100, len - 2, len]);
    }
    assert_eq!(set.count(&Query::fuzzy_substring(&*word, usize::MAX)), 5);
    assert_eq!(Query::fuzzy_substring("cbabx", 1).edits(&far), Some(1));
}
