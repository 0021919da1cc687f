//! Subsequences: which keys match, their spans, and the order that a file finder needs.

use instruct_index::{Query, Set};

use crate::support::{bytes, for_bytes, for_few_texts, lenient, text};
use crate::whole_words::Ignored;

pub const PATHLIKE: &[char] = &[
    'a', 'a', 'b', 'b', 'B', 'é', 'e', 'q', '/', '/', '_', '.', '1',
];

pub fn has_in_order(letters: &str, key: &str) -> bool {
    let mut rest = key.chars();
    letters.chars().all(|letter| rest.any(|c| c == letter))
}

#[test]
fn a_key_matches_if_it_has_the_letters_in_order_and_its_spans_spell_them() {
    for_few_texts(33, PATHLIKE, |rng, fixture| {
        let (letters, ignored) = (text(rng, PATHLIKE, 4), Ignored::any(rng));
        let query = ignored.apply(Query::subsequence(&*letters));
        let letters = ignored.fold(&letters);
        let found = fixture.check(&query, |key| has_in_order(&letters, &ignored.fold(key)));
        for key in &found {
            let spans = Vec::from_iter(query.spans(key));
            assert!(spans.is_sorted_by(|a, b| a.end < b.start), "{spans:?}");
            let spelled = String::from_iter(spans.into_iter().map(|span| &key[span]));
            assert_eq!(ignored.fold(&spelled), letters, "{query:?} in {key:?}");
        }
        found.len()
    });
}

#[test]
fn a_byte_that_is_not_utf8_is_one_character() {
    for_bytes(34, |rng, fixture| {
        let letters = bytes(rng, 3);
        let model = |key: &[u8]| has_in_order(&lenient(&letters), &lenient(key));
        fixture.check(&Query::subsequence(&*letters), model).len()
    });
}

#[test]
fn long_queries_and_long_keys_match() {
    for len in [63, 64, 65, 200, 3000] {
        let letters = String::from_iter("abc".chars().cycle().take(len));
        let spread = letters.replace('c', "c/");
        let set: Set = [&letters[1..], &spread, &letters].into_iter().collect();
        let query = Query::subsequence(&*letters).by_relevance();
        assert!(set.top(&query, 5).iter().eq([&letters, &spread]), "{len}");
        assert_eq!(
            query.spans(&spread).map(|span| span.len()).sum::<usize>(),
            len
        );
    }
}

#[test]
fn the_key_that_was_meant_beats_a_shorter_one() {
    for (letters, meant, other) in [
        ("main", "src/bin/tool/main.rs", "m/a/i/n.rs"),
        ("main", "src/bin/tool/main.rs", "main/lib.rs"),
        ("main", "src/bin/tool/main.rs", "domain.rs"),
        ("fb", "source/FooBar.java", "Offbeat.java"),
        ("fb", "source/foo_bar.rs", "fab.rs"),
        ("qmod", "src/query/mod.rs", "aqua/mod.rs"),
        ("stdioh", "usr/include/stdio.h", "stdio.html"),
        ("query", "src/engine/query/", "query/a.rs"),
        ("main", "src\\bin\\main.rs", "main\\lib.rs"),
    ] {
        let set: Set = [meant, other].into_iter().collect();
        let query = Query::subsequence(letters).ignore_case().by_relevance();
        assert!(
            set.top(&query, 2).iter().eq([meant, other]),
            "{letters}: {meant}, {other}"
        );
    }
    let spans = Query::subsequence("lib").spans("/lib/slib/my_lib.rs");
    assert!(spans.eq(std::iter::once(13..16)));
}
