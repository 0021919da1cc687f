//! Generated keys, and indexes of every layout that hold them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use fastrand::Rng;
use instruct_index::{ContainerKind, Key, Layout, Options, Query, Set};

/// Characters of every UTF-8 length, with cases whose lengths differ and one that has four.
pub const MIXED: &[char] = &[
    'a', 'a', 'b', 'A', 'k', 'K', '\u{212A}', 'é', 'É', 'θ', 'ϴ', 'ß', 'ẞ', '字', '𐐀', '𐐨', '-',
    '\n',
];
/// So few characters that keys share long runs and every position bit is set.
pub const TINY: &[char] = &['a', 'A', 'b'];
/// Bytes that make É, é and the Kelvin sign in some orders, and no character in others.
pub const BROKEN: &[u8] = b"aAk\xC3\xC3\x89\xA9\xE2\x84\xAA\xFF\0";

pub fn text(rng: &mut Rng, alphabet: &[char], longest: usize) -> String {
    let len = rng.usize(..=longest);
    (0..len).map(|_| *rng.choice(alphabet).unwrap()).collect()
}

pub fn bytes(rng: &mut Rng, longest: usize) -> Vec<u8> {
    let len = rng.usize(..=longest);
    (0..len).map(|_| *rng.choice(BROKEN).unwrap()).collect()
}

/// `bytes` as text, with a private-use character for each byte that is not UTF-8.
pub fn lenient(bytes: &[u8]) -> String {
    let stray = |&byte: &u8| char::from_u32(0xE000 + u32::from(byte)).unwrap();
    let chunks = bytes.utf8_chunks();
    chunks
        .flat_map(|chunk| {
            chunk
                .valid()
                .chars()
                .chain(chunk.invalid().iter().map(stray))
        })
        .collect()
}

/// The built-in English list.
pub static WORDS: LazyLock<Set> =
    LazyLock::new(|| random_word::all(random_word::Lang::En).iter().collect());

/// The same keys in a sorted list and in an index of each layout.
pub struct Fixture<K: Key + ?Sized> {
    pub keys: Vec<K::Owned>,
    pub sets: Vec<Set<K>>,
}

impl Fixture<str> {
    /// Mostly short keys, and some that pass position 64.
    pub fn texts(rng: &mut Rng, alphabet: &[char]) -> Self {
        Self::of((0..900).map(|n| text(rng, alphabet, if n % 30 == 0 { 90 } else { 8 })))
    }
}

impl Fixture<[u8]> {
    pub fn bytes(rng: &mut Rng) -> Self {
        Self::of((0..1500).map(|_| bytes(rng, 7)))
    }
}

impl<K: Key<Owned: Ord + AsRef<K>> + ?Sized> Fixture<K> {
    pub fn of(keys: impl IntoIterator<Item = K::Owned>) -> Self {
        let keys = Vec::from_iter(BTreeSet::from_iter(keys));
        let structures = (0..8).map(|on| {
            let options = Options::new().prefix(on & 1 != 0).suffix(on & 2 != 0);
            options.substring(on & 4 != 0)
        });
        let appending = Options::new()
            .containers(ContainerKind::Appending)
            .shifts(64);
        let small = Options::new().layout(Layout::Small);
        let sets = structures.chain([appending, small]).map(|options| {
            let set = Set::with_options(options);
            set.insert_all(keys.iter().step_by(2)).unwrap();
            for key in keys.iter().skip(1).step_by(2) {
                set.insert(key.as_ref()).unwrap();
            }
            set
        });
        let sets = sets.collect();
        Self { keys, sets }
    }

    pub fn pick(&self, rng: &mut Rng) -> &K {
        rng.choice(&self.keys).unwrap().as_ref()
    }

    /// Checks that every search method of every index finds the keys that `model` takes, each
    /// once, and returns those keys.
    pub fn check(&self, query: &Query<K>, model: impl Fn(&K) -> bool) -> Vec<&K> {
        let keys = self.keys.iter().map(AsRef::as_ref);
        let expected: Vec<&K> = keys.filter(|key| model(key)).collect();
        let keys = self.keys.iter().map(AsRef::as_ref);
        let matching = Vec::from_iter(keys.filter(|key| query.matches(key)));
        assert_eq!(matching, expected, "{query:?}");
        for set in &self.sets {
            let context = format!("{query:?} with {:?}", set.options());
            let batch = set.search_batch(std::slice::from_ref(query)).remove(0);
            for mut found in [set.search(query), set.par_search(query), batch] {
                found.sort();
                assert_eq!(Vec::from_iter(&found), expected, "{context}");
            }
            let mut visited = 0;
            set.for_each(query, |_| visited += 1);
            let counts = [visited, set.count(query), set.explain(query).matches];
            assert_eq!(counts, [expected.len(); 3], "{context}");
            assert_eq!(set.any(query), !expected.is_empty(), "{context}");
            let some = set.search(&query.clone().limit(2));
            assert_eq!(some.len(), expected.len().min(2), "{context}");
            assert!(some.iter().all(&model), "{context}");
        }
        expected
    }

    /// Checks that every search method of every index gives `expected` in its order, and the first
    /// of them under a limit.
    pub fn check_order(&self, query: &Query<K>, expected: &[&K]) {
        for set in &self.sets {
            let context = format!("{query:?} with {:?}", set.options());
            let mut rest = expected.iter();
            set.for_each(query, |key| {
                assert_eq!(Some(&key), rest.next(), "{context}")
            });
            assert_eq!(rest.next(), None, "{context}");
            let first = query.clone().limit(3);
            let batch = set.search_batch(std::slice::from_ref(&first)).remove(0);
            for found in [set.par_search(&first), batch] {
                let expected = &expected[..expected.len().min(3)];
                assert_eq!(Vec::from_iter(&found), expected, "{context}");
            }
        }
    }

    /// [`Fixture::check`] for a query that gives the nearest first, where `model` gives the edits
    /// of a match. Returns how many keys match.
    pub fn check_nearest(&self, query: &Query<K>, model: impl Fn(&K) -> Option<usize>) -> usize {
        let keys = self.keys.iter().map(AsRef::as_ref);
        let edits: BTreeMap<&K, _> = keys.map(|key| (key, model(key))).collect();
        for (key, &edits) in &edits {
            assert_eq!(query.edits(key), edits, "{query:?} of {key:?}");
        }
        let mut expected = self.check(query, |key| edits[key].is_some());
        expected.sort_by_key(|key| edits[key]);
        self.check_order(query, &expected);
        expected.len()
    }
}

/// Runs `case` often over keys of each alphabet. It returns how many keys its query matched, which
/// shows that the generated queries are neither all hopeless nor all trivial.
pub fn for_texts(seed: u64, case: impl Fn(&mut Rng, &[char], &Fixture<str>) -> usize) {
    let rng = &mut Rng::with_seed(seed);
    for alphabet in [MIXED, TINY] {
        let fixture = Fixture::texts(rng, alphabet);
        assert_selective(fixture.keys.len(), || case(rng, alphabet, &fixture));
    }
}

/// [`for_texts`] over fewer and shorter keys of one alphabet, for a model that is slow.
pub fn for_few_texts(
    seed: u64,
    alphabet: &[char],
    case: impl Fn(&mut Rng, &Fixture<str>) -> usize,
) {
    let rng = &mut Rng::with_seed(seed);
    let fixture =
        Fixture::of((0..300).map(|n| text(rng, alphabet, if n % 30 == 0 { 70 } else { 8 })));
    assert_selective(fixture.keys.len(), || case(rng, &fixture));
}

/// [`for_texts`] over keys that are mostly not UTF-8.
pub fn for_bytes(seed: u64, case: impl Fn(&mut Rng, &Fixture<[u8]>) -> usize) {
    let rng = &mut Rng::with_seed(seed);
    let fixture = Fixture::bytes(rng);
    assert_selective(fixture.keys.len(), || case(rng, &fixture));
}

fn assert_selective(keys: usize, mut case: impl FnMut() -> usize) {
    let cases = std::env::var("PATTERN_CASES").map_or(150, |cases| cases.parse().unwrap());
    let selective = (0..cases).filter(|_| (1..keys).contains(&case())).count();
    assert!(
        selective > cases / 4,
        "{selective} of {cases} told keys apart"
    );
}
