//! What a query tells a planner must be true of every key that it matches.

use fastrand::Rng;

use super::fuzzy::{Extent, Fuzzy};
use super::need::{LetterSequence, MAX_RUN, Need};
use super::symbol::{Letter, Symbol};
use super::{Anchor, Distance, Kind, Order, Query, Request, accents};

/// Letters in several cases and spellings, a mark, and bytes that may or may not make a character.
const PARTS: &[&[u8]] = &[
    b"a",
    b"a",
    b"e",
    b"E",
    b"/",
    b"\xC3\xA9",
    b"\xC3\x89",
    b"\xCC\x81",
    b"\xC3",
    b"\xA9",
];

pub(crate) fn bytes(rng: &mut Rng, longest: usize) -> Vec<u8> {
    let parts = (0..rng.usize(..=longest)).flat_map(|_| *rng.choice(PARTS).unwrap());
    parts.copied().collect()
}

/// `query`, perhaps ignoring case, accents or both.
fn folded(rng: &mut Rng, query: Query<[u8]>) -> Query<[u8]> {
    match rng.u8(..6) {
        #[cfg(feature = "patterns")]
        0 => query.ignore_case(),
        #[cfg(feature = "patterns")]
        1 => query.ignore_accents(),
        #[cfg(feature = "patterns")]
        2 => query.ignore_case().ignore_accents(),
        _ => query,
    }
}

/// A fuzzy query of any kind.
pub(crate) fn fuzzy(rng: &mut Rng, longest: usize) -> std::sync::Arc<Fuzzy> {
    let extent = rng.choice([Extent::Whole, Extent::Prefix, Extent::Substring]);
    let distance = rng.choice([Distance::Levenshtein, Distance::Damerau, Distance::Hamming]);
    let query = Query::fuzzy_in(&bytes(rng, longest)[..], rng.usize(..5), extent.unwrap());
    match folded(rng, query.distance(distance.unwrap())).request.kind {
        Kind::Fuzzy(fuzzy) => fuzzy,
        other => panic!("{other:?} is not fuzzy"),
    }
}

/// Whether `text` starts with a spelling of `letters`, which leaves nothing if `to_end`.
fn is_spelled(letters: &[Letter], takes_marks: bool, text: &[u8], to_end: bool) -> bool {
    let Some((letter, letters)) = letters.split_first() else {
        return text.is_empty() || !to_end;
    };
    let mut symbols = letter.symbols().iter();
    symbols.any(|symbol| {
        let mut rest = text.strip_prefix(&*symbol.encode(&mut [0; 4]));
        while let Some(text) = rest {
            if is_spelled(letters, takes_marks, text, to_end) {
                return true;
            }
            let is_dropped = |&(mark, _): &(Symbol, _)| accents::is_dropped(*symbol, mark);
            let mark = Symbol::split_first(text).filter(|_| takes_marks);
            rest = mark.filter(is_dropped).map(|(_, rest)| rest);
        }
        false
    })
}

/// The offsets at which `key` holds `run`.
fn offsets(run: &LetterSequence, key: &[u8]) -> impl Iterator<Item = usize> {
    let to_end = matches!(run.anchor, Anchor::End | Anchor::Whole);
    let starts = 0..=if run.anchor.at_start() { 0 } else { key.len() };
    starts.filter(move |&at| is_spelled(&run.letters, run.takes_marks, &key[at..], to_end))
}

/// Whether `key` meets `need`. A run that it holds and that decides must not contradict `matches`.
fn meets(need: &Need, key: &[u8], matches: bool) -> bool {
    let met = |needs: &[Need]| {
        needs
            .iter()
            .filter(|need| meets(need, key, matches))
            .count()
    };
    match need {
        Need::Run { run, decides } => {
            let holds = offsets(run, key).next().is_some();
            assert!(
                matches || !(holds && *decides),
                "{run:?} decides for {key:?}"
            );
            holds
        }
        Need::All(needs) => met(needs) == needs.len(),
        Need::Any(needs) => met(needs) > 0,
    }
}

/// Counts the keys that matched and those that a need ruled out, so that no test passes idly.
#[derive(Default)]
struct Coverage {
    matched: usize,
    ruled_out: usize,
}

impl Coverage {
    fn check(&mut self, query: &dyn std::fmt::Debug, need: &Need, key: &[u8], matches: bool) {
        let is_met = meets(need, key, matches);
        assert!(
            is_met || !matches,
            "{query:?} matches {key:?} without {need:?}"
        );
        self.matched += usize::from(matches && *need != Need::All(Vec::new()));
        self.ruled_out += usize::from(!is_met);
    }

    fn finish(self) {
        assert!(self.matched > 1000 && self.ruled_out > 1000);
    }
}

#[cfg(feature = "patterns")]
#[test]
fn every_match_of_a_pattern_meets_its_need() {
    let (rng, mut coverage) = (&mut Rng::with_seed(1), Coverage::default());
    let written = |rng: &mut Rng, syntax: &[&str]| -> String {
        let letters = ["a", "e", "E", "/", "é", "\u{301}"];
        let part = |_| {
            *if rng.bool() {
                rng.choice(syntax)
            } else {
                rng.choice(&letters)
            }
            .unwrap()
        };
        (0..4).map(part).collect()
    };
    for _ in 0..3000 {
        let literals = [Query::exact, Query::prefix, Query::suffix, Query::substring];
        let query = match rng.u8(..4) {
            0 => rng.choice(literals).unwrap()(&bytes(rng, 3)[..]),
            1 => Query::glob(&written(rng, &["*", "*", "?", "[aé]", "[!e]"]))
                .unwrap()
                .into(),
            2 => {
                let syntax = ["*", "**", "**/", "?", "{a,é/}", "{,e*}", "[!\0-\u{10FFFF}]"];
                Query::path_glob(&written(rng, &syntax)).unwrap().into()
            }
            _ => Query::regex(&written(rng, &["^", "$", ".", "|", "é?", "[è-ë]+"]))
                .unwrap()
                .into(),
        };
        if let Kind::Pattern(pattern) = folded(rng, query).request.kind {
            for _ in 0..60 {
                let key = bytes(rng, 6);
                coverage.check(&pattern, pattern.need(), &key, pattern.matches(&key));
            }
        }
    }
    coverage.finish();
}

#[test]
fn the_windows_around_the_pieces_give_the_edits_of_the_key() {
    let (rng, mut coverage) = (&mut Rng::with_seed(2), Coverage::default());
    for _ in 0..4000 {
        let fuzzy = fuzzy(rng, 8);
        let (need, pieces) = (fuzzy.need(), fuzzy.pieces());
        for _ in 0..60 {
            let key = bytes(rng, if fuzzy.extent == Extent::Whole { 8 } else { 24 });
            coverage.check(&fuzzy, &need, &key, fuzzy.matches(&key));
            let Some(pieces) = &pieces else { continue };
            let hits = pieces
                .iter()
                .flat_map(|piece| offsets(&piece.run, &key).map(move |at| (piece, at)));
            let least = hits
                .filter_map(|(piece, at)| fuzzy.edits_around(&key, piece, at))
                .min();
            assert_eq!(least, fuzzy.edits_of(&key), "{fuzzy:?} in {key:?}");
            // A false hit, as a shortened needle gives, never makes a key look nearer than it is.
            let anywhere = fuzzy.edits_around(&key, &pieces[0], rng.usize(..=key.len()));
            assert!(
                anywhere.is_none() || least.is_some() && anywhere >= least,
                "{fuzzy:?} in {key:?}"
            );
        }
    }
    coverage.finish();
}

#[test]
fn pieces_are_even_and_a_swap_spoils_only_one() {
    let cut = |word: &str, edits, distance| {
        let (word, folding) = (word.as_bytes(), Default::default());
        let pieces = Fuzzy::new(word, edits, Extent::Substring, distance, folding).pieces()?;
        Some(Vec::from_iter(
            pieces
                .iter()
                .map(|piece| (piece.offset, piece.run.letters.len())),
        ))
    };
    let motif = "GATTACAGATTACAGATTAC";
    assert_eq!(
        cut(motif, 2, Distance::Hamming).unwrap(),
        [(0, 7), (7, 7), (14, 6)]
    );
    assert_eq!(
        cut(motif, 2, Distance::Damerau).unwrap(),
        [(0, 6), (7, 6), (14, 6)]
    );
    assert_eq!(cut("ab", 2, Distance::Levenshtein), None);
    assert_eq!(cut("ab", 1, Distance::Damerau), None);
    assert_eq!(cut("ab", usize::MAX, Distance::Damerau), None);
}

#[test]
fn a_long_run_keeps_the_end_that_is_anchored() {
    let word = Vec::from_iter((0..4 * MAX_RUN).map(|at| b'a' + (at % 23) as u8));
    for edits in [0, 1] {
        let (distance, folding) = Default::default();
        let fuzzy = Fuzzy::new(&word, edits, Extent::Whole, distance, folding);
        for piece in fuzzy.pieces().unwrap() {
            assert_eq!(piece.run.letters.len(), MAX_RUN);
            assert_eq!(Vec::from_iter(offsets(&piece.run, &word)), [piece.offset]);
        }
    }
}

#[test]
fn each_query_promises_its_order() {
    let near = || Query::fuzzy_substring("ab", 1);
    for (query, order) in [
        (Query::all(), Order::Ascending),
        (Query::range("a"..), Order::Ascending),
        (Query::suffix("a"), Order::Any),
        (Query::inside("a"), Order::Any),
        (near(), Order::Nearest),
        (near().descending(), Order::Descending),
        (Query::prefix("a").or(near()), Order::Nearest),
        (Query::prefix("a").and_not(near()), Order::Any),
    ] {
        assert_eq!(query.request.order(), order, "{query:?}");
    }
}

#[test]
fn a_request_fits_a_cache_line() {
    assert!(size_of::<Request>() <= 64);
}
