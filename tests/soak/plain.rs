//! The plain model: a sorted list of possible keys, a value or none for each, and searches by scan.

use std::marker::PhantomData;
use std::ops::Range;

use fastrand::Rng;
use instruct_index::{Key, Query};

/// A key type, with alphabets that are hard for it.
pub trait Alphabet: Key + AsRef<[u8]> {
    const ALPHABETS: &[&[&[u8]]];

    fn of(bytes: &[u8]) -> &Self;

    /// Whether a piece of a key may start with `byte`.
    fn starts(byte: u8) -> bool;
}

impl Alphabet for str {
    const ALPHABETS: &[&[&[u8]]] = &[
        &[b"a", b"b"],
        &[b"a", b"c", b"e", b"g", b"n", b"s", b"t", b"/", b"\0"],
        &[b"a", "é".as_bytes(), "è".as_bytes(), "山".as_bytes()],
    ];

    fn of(bytes: &[u8]) -> &str {
        str::from_utf8(bytes).unwrap()
    }

    fn starts(byte: u8) -> bool {
        byte & 0xc0 != 0x80
    }
}

impl Alphabet for [u8] {
    const ALPHABETS: &[&[&[u8]]] = &[&[b"\0", b"\x01", b"a", b"\x80", b"\xfe", b"\xff"]];

    fn of(bytes: &[u8]) -> &[u8] {
        bytes
    }

    fn starts(_: u8) -> bool {
        true
    }
}

pub fn bytes<K: Alphabet + ?Sized>(key: &K) -> &[u8] {
    key.as_ref()
}

/// The keys that a round draws from, ascending. A key is named by its place.
pub struct Universe<K: ?Sized> {
    pub keys: Vec<Vec<u8>>,
    /// Their bytes, and one more for each.
    pub weight: usize,
    key: PhantomData<K>,
}

/// The value of each key of a universe. In a set, all that are present have 0.
pub type State = Vec<Option<u64>>;

impl<K: Alphabet + ?Sized> Universe<K> {
    /// Up to `size` keys. In some universes a few are too long for a live part.
    pub fn new(size: usize, rng: &mut Rng) -> Self {
        let letters = *rng.choice(K::ALPHABETS).unwrap();
        let usual = size.ilog(letters.len()) as usize + 6;
        let long = if rng.u8(..4) == 0 { 3 } else { 0 };
        let key = |number| {
            let len = match rng.u8(..64) {
                _ if number < long => rng.usize(8_000..24_000),
                0 => rng.usize(..150),
                _ => rng.usize(..=usual),
            };
            let letter = |_| letters[rng.usize(..letters.len())];
            (0..len).flat_map(letter).copied().collect()
        };
        let mut keys: Vec<Vec<u8>> = (0..size).map(key).collect();
        keys.sort_unstable();
        keys.dedup();
        Self {
            weight: keys.iter().map(|key| key.len() + 1).sum(),
            keys,
            key: PhantomData,
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn key(&self, at: usize) -> &K {
        K::of(&self.keys[at])
    }

    /// A random key. Long ones come up less often, so that they do not take all the time.
    pub fn pick(&self, rng: &mut Rng) -> usize {
        loop {
            let at = rng.usize(..self.len());
            if rng.usize(..=self.keys[at].len()) < 32 {
                return at;
            }
        }
    }

    /// A random key, and a random stretch of its letters.
    fn cut(&self, rng: &mut Rng) -> (&[u8], Range<usize>) {
        let key = &self.keys[rng.usize(..self.len())][..];
        let next = |from: usize| (from..key.len()).find(|&at| K::starts(key[at]));
        let start = next(rng.usize(..=key.len() / 2)).unwrap_or(key.len());
        let most = if rng.u8(..8) == 0 { 80 } else { 8 };
        let end = next(start + rng.usize(..=most)).unwrap_or(key.len());
        (key, start..end)
    }

    pub fn piece(&self, rng: &mut Rng) -> &[u8] {
        let (key, piece) = self.cut(rng);
        &key[piece]
    }

    /// A random search, combined up to `depth` deep.
    pub fn search(&self, depth: usize, rng: &mut Rng) -> Search<'_> {
        let (key, piece) = self.cut(rng);
        let kind = rng.u8(..if depth > 0 { 12 } else { 9 });
        let mut pair = || Box::new([(); 2].map(|()| self.search(depth - 1, rng)));
        match kind {
            0 => Search::Exact(key),
            1 | 2 => Search::Prefix(&key[..piece.end]),
            3 => Search::Suffix(&key[piece.start..]),
            4..=6 => Search::Substring(&key[piece]),
            7 => Search::Range(&key[piece], key),
            8 => Search::Inside(&self.keys[self.pick(rng)]),
            9 => Search::And(pair()),
            10 => Search::Or(pair()),
            _ => Search::AndNot(pair()),
        }
    }

    /// The places of the keys that are present in `state` and match, ascending.
    pub fn matching(&self, state: &State, search: &Search<'_>) -> Vec<usize> {
        let is_match = |&at: &usize| state[at].is_some() && search.matches(&self.keys[at]);
        (0..self.len()).filter(is_match).collect()
    }
}

/// A query that can also judge a key by itself.
#[derive(Debug)]
pub enum Search<'a> {
    Exact(&'a [u8]),
    Prefix(&'a [u8]),
    Suffix(&'a [u8]),
    Substring(&'a [u8]),
    Range(&'a [u8], &'a [u8]),
    Inside(&'a [u8]),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
    AndNot(Box<[Self; 2]>),
}

/// Where `piece` starts in `text`.
pub fn occurrences<'t>(text: &'t [u8], piece: &'t [u8]) -> impl Iterator<Item = usize> + 't {
    let is_there = move |&at: &usize| text[at..].iter().zip(piece).all(|(a, b)| a == b);
    (0..(text.len() + 1).saturating_sub(piece.len())).filter(is_there)
}

impl Search<'_> {
    pub fn query<K: Alphabet + ?Sized>(&self) -> Query<K> {
        match self {
            Self::Exact(text) => Query::exact(K::of(text)),
            Self::Prefix(text) => Query::prefix(K::of(text)),
            Self::Suffix(text) => Query::suffix(K::of(text)),
            Self::Substring(text) => Query::substring(K::of(text)),
            Self::Range(start, end) => Query::range(K::of(start)..K::of(end)),
            Self::Inside(text) => Query::inside(K::of(text)),
            Self::And(pair) => pair[0].query().and(pair[1].query()),
            Self::Or(pair) => pair[0].query().or(pair[1].query()),
            Self::AndNot(pair) => pair[0].query().and_not(pair[1].query()),
        }
    }

    fn matches(&self, key: &[u8]) -> bool {
        match self {
            Self::Exact(text) => key == *text,
            Self::Prefix(text) => key.starts_with(text),
            Self::Suffix(text) => key.ends_with(text),
            Self::Substring(text) => occurrences(key, text).next().is_some(),
            Self::Range(start, end) => (*start..*end).contains(&key),
            Self::Inside(text) => occurrences(text, key).next().is_some(),
            Self::And(pair) => pair[0].matches(key) && pair[1].matches(key),
            Self::Or(pair) => pair[0].matches(key) || pair[1].matches(key),
            Self::AndNot(pair) => pair[0].matches(key) && !pair[1].matches(key),
        }
    }
}
