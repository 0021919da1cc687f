//! The keys that occur in a text.

use instruct_index::Query;

use crate::support::{bytes, for_bytes, for_texts, text};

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
    use crate::support::Fixture;

    let keys: [&[u8]; 5] = [b"A\xC3\x89", b"e", b"a\xC3", b"A\xC3", b"\x89"];
    let fixture = Fixture::<[u8]>::of(keys.map(Vec::from));
    let query = Query::<[u8]>::inside(b"\xFFa\xC3\xA9").ignore_case();
    fixture.check(&query, |key| [keys[0], keys[2]].contains(&key));
    fixture.check(&query.ignore_accents(), |key| keys[..3].contains(&key));
}
