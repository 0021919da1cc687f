//! Where queries say that they match.

use fastrand::Rng;
use instruct_index::{Key, Query};

use crate::fuzzy::{Extent, Near, between};
use crate::support::{MIXED, TINY, text};

fn spans<K: Key + ?Sized>(query: &Query<K>, key: &K) -> Vec<(usize, usize)> {
    query
        .spans(key)
        .map(|span| (span.start, span.end))
        .collect()
}

/// The parts of `key` that are not empty, start and end at characters, and pass `test`.
fn parts(key: &str, test: impl Fn(usize, usize) -> bool) -> Vec<(usize, usize)> {
    let cuts = || (0..=key.len()).filter(|&at| key.is_char_boundary(at));
    let all = cuts().flat_map(|start| cuts().map(move |end| (start, end)));
    all.filter(|&(start, end)| start < end && test(start, end))
        .collect()
}

/// Checks each kind of literal under `blind`, where `equal` says whether a part is the literal.
fn check_literals(
    literal: &str,
    key: &str,
    blind: impl Fn(Query) -> Query,
    equal: impl Fn(usize, usize) -> bool,
) {
    for (query, at_start, at_end) in [
        (Query::exact(literal), true, true),
        (Query::prefix(literal), true, false),
        (Query::suffix(literal), false, true),
        (Query::substring(literal), false, false),
    ] {
        let expected = parts(key, |start, end| {
            (start == 0 || !at_start) && (end == key.len() || !at_end) && equal(start, end)
        });
        let query = blind(query);
        assert_eq!(spans(&query, key), expected, "{query:?} in {key:?}");
    }
}

#[test]
fn a_literal_gives_every_place() {
    let rng = &mut Rng::with_seed(30);
    for _ in 0..3000 {
        let alphabet = rng.choice([&['a', 'a', 'a', 'é'], TINY]).unwrap();
        let (literal, key) = (text(rng, alphabet, 5), text(rng, alphabet, 24));
        check_literals(
            &literal,
            &key,
            |query| query,
            |start, end| key[start..end] == literal,
        );
    }
    let run = "a".repeat(1 << 20);
    assert_eq!(
        Query::substring(&run[1 << 19..]).spans(&run).count(),
        (1 << 19) + 1
    );
    assert_eq!(
        spans(&Query::<[u8]>::substring(b"\xA9"), "éé".as_bytes()),
        [(1, 2), (3, 4)]
    );
}

#[cfg(feature = "patterns")]
#[test]
fn a_blind_literal_gives_whole_letters_of_the_key() {
    use crate::accents::stripped;

    let rng = &mut Rng::with_seed(31);
    let alphabet = &['k', 'K', '\u{212A}', 'é', 'E', '\u{301}', '-'];
    for _ in 0..2000 {
        let (literal, key) = (text(rng, alphabet, 3), text(rng, alphabet, 10));
        let equal = |start, end| key[start..end].to_lowercase() == literal.to_lowercase();
        check_literals(&literal, &key, Query::ignore_case, equal);

        let fold = |text: &str| stripped(text).to_lowercase();
        let is_cut = |at| fold(&key[..at]) + &fold(&key[at..]) == fold(&key);
        let equal =
            |start, end| is_cut(start) && is_cut(end) && fold(&key[start..end]) == fold(&literal);
        check_literals(
            &literal,
            &key,
            |query| query.ignore_case().ignore_accents(),
            equal,
        );
    }
    let query = Query::<[u8]>::substring(b"\xA9a").ignore_case();
    assert_eq!(spans(&query, "éAéa".as_bytes()), [(1, 3), (4, 6)]);
}

#[test]
fn a_fuzzy_query_gives_its_nearest_parts() {
    let rng = &mut Rng::with_seed(32);
    for _ in 0..4000 {
        let alphabet = rng.choice([MIXED, TINY]).unwrap();
        let (word, key, near) = (
            text(rng, alphabet, 5),
            text(rng, alphabet, 14),
            Near::any(rng),
        );
        let edits = near.model(&word, &key);
        let mut nearest = parts(&key, |start, end| {
            let fits = match near.extent {
                Extent::Whole => start == 0 && end == key.len(),
                Extent::Prefix => start == 0,
                // Nothing is like a word that may as well be deleted.
                Extent::Substring => edits != between(near.distance, &word, ""),
            };
            fits && edits.is_some() && between(near.distance, &word, &key[start..end]) == edits
        });
        // The first to end, grown to the left and then to the right.
        let mut expected = Vec::new();
        while let Some(&(start, _)) = nearest.iter().min_by_key(|&&(start, end)| (end, start)) {
            let longest = *nearest.iter().rfind(|part| part.0 == start).unwrap();
            nearest.retain(|part| part.0 >= longest.1);
            expected.push(longest);
        }
        let query = near.query(&*word);
        assert_eq!(spans(&query, &key), expected, "{query:?} in {key:?}");
    }
}

#[test]
fn a_combination_gives_the_places_of_what_matches() {
    let [b, an, x] = [
        Query::prefix("b"),
        Query::substring("an"),
        Query::substring("x"),
    ];
    let places = |query: Query| spans(&query, "banana");
    assert_eq!(
        places(an.clone().or(b.clone()).or(an.clone())),
        [(0, 1), (1, 3), (3, 5)]
    );
    assert_eq!(places(an.clone().and(x.clone()).or(b.clone())), [(0, 1)]);
    assert_eq!(
        places(b.clone().and_not(x).and(Query::range("a"..))),
        [(0, 1)]
    );
    assert_eq!(places(b.and_not(an)), []);
    assert_eq!(places(Query::all()), []);
    assert_eq!(places(Query::inside("bananas")), [(0, 6)]);
}

#[cfg(feature = "patterns")]
#[test]
fn patterns_give_their_matches() {
    let key = "cre\u{300}me brûlée";
    for query in [
        Query::glob("*me*"),
        Query::like("cr%"),
        Query::path_glob("*e"),
    ] {
        assert_eq!(spans(&query.unwrap(), key), [(0, 16)]);
    }
    let regex = Query::regex("r[eu]|x*").unwrap();
    assert_eq!(spans(&regex, key), [(1, 3)]);
    assert_eq!(spans(&regex.ignore_accents(), key), [(1, 5), (9, 12)]);
    assert_eq!(
        spans(&Query::fuzzy_prefix("kre", 1).ignore_accents(), key),
        [(0, 5)]
    );
    assert_eq!(spans(&Query::glob("x*").unwrap(), key), []);
}
