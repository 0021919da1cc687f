//! Whole words, and the places of keys in a text, against a test of every range.

use std::cmp::Reverse;
use std::ops::Range;

use fastrand::Rng;
use instruct_index::{Map, Query, Set};

use crate::accents::stripped;
use crate::support::{Fixture, for_few_texts, text};

const WORDY: &[char] = &[
    'a', 'a', 'A', 'é', 'e', '\u{301}', 'ι', '_', '1', ' ', ' ', '+', '字',
];

/// What a query ignores.
#[derive(Clone, Copy)]
pub struct Ignored {
    pub case: bool,
    pub accents: bool,
}

impl Ignored {
    pub const NOTHING: Self = Self {
        case: false,
        accents: false,
    };

    pub fn any(rng: &mut Rng) -> Self {
        Self {
            case: rng.bool(),
            accents: rng.bool(),
        }
    }

    pub fn apply(self, query: Query) -> Query {
        let query = if self.case {
            query.ignore_case()
        } else {
            query
        };
        if self.accents {
            query.ignore_accents()
        } else {
            query
        }
    }

    pub fn fold(self, text: &str) -> String {
        let text = if self.accents {
            stripped(text)
        } else {
            text.to_owned()
        };
        if self.case { text.to_lowercase() } else { text }
    }

    /// The ranges of `text` that equal `needle`, each with the accents of its last letter.
    pub fn occurrences(self, needle: &str, text: &str) -> Vec<Range<usize>> {
        // Each offset of `text` at which something is kept, by its offset in the folded text.
        let mut origins = std::collections::BTreeMap::new();
        for at in (0..=text.len()).filter(|&at| text.is_char_boundary(at)) {
            origins.insert(self.fold(&text[..at]).len(), at);
        }
        let (needle, folded) = (self.fold(needle), self.fold(text));
        let starts = origins
            .keys()
            .filter(|&&at| !needle.is_empty() && folded[at..].starts_with(&needle));
        starts
            .map(|at| origins[at]..origins[&(at + needle.len())])
            .collect()
    }
}

fn is_whole(text: &str, span: &Range<usize>) -> bool {
    let last = |text: &str| text.chars().rfind(|&c| c != '\u{301}');
    let is_spaced = |c: char| c != '字';
    let in_word =
        |c: Option<char>| c.is_some_and(|c| is_spaced(c) && (c.is_alphanumeric() || c == '_'));
    let (first, next) = (
        text[span.start..].chars().next(),
        text[span.end..].chars().next(),
    );
    let joins_before = first == Some('\u{301}') && span.start > 0
        || first.is_some_and(is_spaced) && in_word(last(&text[..span.start]));
    let joins_after =
        next == Some('\u{301}') || last(&text[..span.end]).is_none_or(is_spaced) && in_word(next);
    !joins_before && !joins_after
}

#[test]
fn a_substring_matches_where_no_word_goes_on() {
    for_few_texts(30, WORDY, |rng, fixture| {
        let (needle, ignored) = (
            text(rng, WORDY, 1) + &text(rng, WORDY, 1),
            Ignored::any(rng),
        );
        let query = match rng.bool() {
            true => ignored.apply(Query::substring(&*needle).whole_words()),
            false => ignored.apply(Query::substring(&*needle)).whole_words(),
        };
        let spans = |key: &str| {
            let all = ignored.occurrences(&needle, key).into_iter();
            Vec::from_iter(all.filter(|span| is_whole(key, span)))
        };
        let key = fixture.pick(rng);
        assert_eq!(
            Vec::from_iter(query.spans(key)),
            spans(key),
            "{query:?} in {key:?}"
        );
        let folded = ignored.fold(&needle);
        let may_match = |key: &str| ignored.fold(key).contains(&folded);
        fixture
            .check(&query, |key| {
                needle.is_empty() || may_match(key) && !spans(key).is_empty()
            })
            .len()
    });
}

fn places(set: &Set, query: &Query) -> Vec<(Range<usize>, String)> {
    let mut places = Vec::new();
    set.for_each_place(query, |key, place| places.push((place, key.to_owned())));
    places
}

/// Checks the keys inside `text` and their places, and returns how many keys there are.
fn check_places(rng: &mut Rng, fixture: &Fixture<str>, text: &str) -> usize {
    let (ignored, whole_words) = (Ignored::any(rng), rng.bool());
    let query = ignored.apply(Query::inside(text));
    let query = if whole_words {
        query.whole_words()
    } else {
        query
    };
    let (folded, mut expected) = (ignored.fold(text), Vec::new());
    for key in fixture
        .keys
        .iter()
        .filter(|key| folded.contains(&ignored.fold(key)))
    {
        let spans = ignored.occurrences(key, text).into_iter();
        expected.extend(
            spans
                .filter(|span| !whole_words || is_whole(text, span))
                .map(|span| (span, key.clone())),
        );
    }
    expected.sort_by_key(|(span, key)| (span.start, Reverse(span.end), key.clone()));
    for set in &fixture.sets {
        assert_eq!(
            places(set, &query),
            expected,
            "{query:?} with {:?}",
            set.options()
        );
    }
    let first = places(&fixture.sets[7], &query.clone().limit(2));
    assert_eq!(first, expected[..expected.len().min(2)]);
    fixture
        .check(&query, |key| {
            key.is_empty() || expected.iter().any(|place| place.1 == key)
        })
        .len()
}

#[test]
fn each_key_inside_a_text_comes_with_each_of_its_places() {
    for_few_texts(31, WORDY, |rng, fixture| {
        let text = text(rng, WORDY, 12) + fixture.pick(rng) + &text(rng, WORDY, 3);
        check_places(rng, fixture, &text)
    });
}

#[test]
fn a_long_text_has_the_places_of_its_lines() {
    let rng = &mut Rng::with_seed(32);
    let keys = Vec::from_iter((0..300).map(|_| text(rng, WORDY, 5)));
    let grown: Set = Set::new();
    keys.iter().for_each(|key| drop(grown.insert(key)));
    let lines = Vec::from_iter((0..600).map(|_| text(rng, WORDY, 30) + "\n"));
    for round in 0..8 {
        let ignored = Ignored {
            case: round & 1 != 0,
            accents: round & 2 != 0,
        };
        let query = |text: &str| match round & 4 {
            0 => ignored.apply(Query::inside(text)),
            _ => ignored.apply(Query::inside(text)).whole_words(),
        };
        let (mut expected, mut start) = (Vec::new(), 0);
        for line in &lines {
            // The line end before it goes along, since a mark is whole only at the very start.
            let before = if start == 0 { "" } else { "\n" };
            let shift = start - before.len();
            let own = places(&grown, &query(&format!("{before}{line}"))).into_iter();
            expected.extend(own.map(|(span, key)| (shift + span.start..shift + span.end, key)));
            start += line.len();
        }
        assert!(expected.len() > 100);
        assert!(
            places(&grown, &query(&lines.concat())) == expected,
            "round {round}"
        );
    }
}

#[test]
fn places_come_with_values_and_pass_the_other_operands() {
    let tags: Map<str, u8> = [("C", 1), ("C++", 2), ("Москва", 3), ("北京", 4), ("राम", 5)]
        .into_iter()
        .collect();
    let found = |query: Query| {
        let mut found = Vec::new();
        tags.snapshot()
            .for_each_place(&query, |_, &value, place| found.push((value, place.start)));
        found
    };
    let words = |text: &str| Query::inside(text).whole_words();
    assert_eq!(found(words("C++, ObjC")), [(2, 0), (1, 0)]);
    assert_eq!(found(words("C++").and_not(Query::exact("C"))), [(2, 0)]);
    assert_eq!(found(words("Москвабад, МОСКВА").ignore_case()), [(3, 20)]);
    assert_eq!(found(words("我爱北京天安门")), [(4, 6)]);
    assert_eq!(found(words("रामा राम")), [(5, 13)]);
    assert_eq!(found(Query::substring("+")), [(2, 1), (2, 2)]);
}
