//! The keys that occur in a text.

use instruct_index::Query;

use crate::support::{Fixture, bytes, for_bytes, for_texts, text};

#[test]
fn a_key_matches_if_the_text_contains_it() {
    for_texts(21, |rng, alphabet, fixture| {
        let text = text(rng, alphabet, 20) + fixture.pick(rng) + fixture.pick(rng);
        fixture
            .check(&Query::inside(&*text), |key| text.contains(key))
            .len()
    });
}

#[test]
fn keys_of_any_length_are_found_among_long_repeats() {
    let rng = &mut fastrand::Rng::with_seed(38);
    let run = |rng: &mut fastrand::Rng| {
        let unit = rng.choice(["a", "a", "A", "ab", "é"]).unwrap();
        unit.repeat(rng.usize(..150)) + &text(rng, &['a', 'b', ' '], 2)
    };
    let fixture = Fixture::<str>::of((0..200).map(|_| run(rng)));
    for _ in 0..20 {
        let text = String::from_iter((0..rng.usize(1..12)).map(|_| run(rng)));
        let query = Query::inside(&*text);
        assert!(!fixture.check(&query, |key| text.contains(key)).is_empty());
        #[cfg(feature = "patterns")]
        for query in [
            query.clone().ignore_case().ignore_accents(),
            query.whole_words(),
        ] {
            fixture.check(&query, |key| query.matches(key));
        }
    }
}

#[test]
fn the_longest_key_at_either_end_of_a_text_is_found() {
    for_texts(39, |rng, alphabet, fixture| {
        let text = fixture.pick(rng).to_owned() + &text(rng, alphabet, 12) + fixture.pick(rng);
        let longest = |is_end: &dyn Fn(&str) -> bool| {
            let keys = fixture.keys.iter().map(String::as_str);
            keys.filter(|key| is_end(key)).max_by_key(|key| key.len())
        };
        let expected = [
            longest(&|key| text.starts_with(key)),
            longest(&|key| text.ends_with(key)),
        ];
        for set in &fixture.sets {
            assert_eq!(
                [set.longest_prefix_of(&text), set.longest_suffix_of(&text)],
                expected
            );
        }
        expected[0].map_or(0, str::len)
    });
}

#[test]
fn a_byte_key_may_lie_inside_a_character() {
    for_bytes(22, |rng, fixture| {
        let text = [&bytes(rng, 20), fixture.pick(rng), "É".as_bytes()].concat();
        let model = |key: &[u8]| (0..=text.len()).any(|at| text[at..].starts_with(key));
        fixture.check(&Query::inside(&*text), model).len()
    });
}

#[cfg(feature = "patterns")]
#[test]
fn a_key_that_is_not_utf8_must_occur_as_it_is() {
    let keys: [&[u8]; 5] = [b"A\xC3\x89", b"e", b"a\xC3", b"A\xC3", b"\x89"];
    let fixture = Fixture::<[u8]>::of(keys.map(Vec::from));
    let query = Query::<[u8]>::inside(b"\xFFa\xC3\xA9").ignore_case();
    fixture.check(&query, |key| [keys[0], keys[2]].contains(&key));
    fixture.check(&query.ignore_accents(), |key| keys[..3].contains(&key));
}
