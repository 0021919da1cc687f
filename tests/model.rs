//! Sequences of operations on a set and a map, compared with a `BTreeMap`.
//!
//! Tiny alphabets and long keys make leaves split and merge, and positions wrap past 64.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use instruct_index::{
    ContainerKind, Key, Layout, Map, Options, Query, Set, Strategy as Exact, Verdict,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// A key type with alphabets that are hard for it.
trait Alphabet: Key {
    const ALPHABETS: &[&[&[u8]]];
    fn of(bytes: &[u8]) -> &Self;
    fn bytes(&self) -> &[u8];
}

impl Alphabet for str {
    const ALPHABETS: &[&[&[u8]]] = &[
        &[b"a", b"b"],
        &[b"a", b"b", b"c", b"d", b"e", b"f", b"\0"],
        &[
            b"a",
            "é".as_bytes(),
            "è".as_bytes(),
            "山".as_bytes(),
            "🦀".as_bytes(),
        ],
    ];

    fn of(bytes: &[u8]) -> &str {
        str::from_utf8(bytes).unwrap()
    }

    fn bytes(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl Alphabet for [u8] {
    const ALPHABETS: &[&[&[u8]]] = &[&[b"\0", b"\x01"], &[b"\0", b"\x80", b"\xfe", b"\xff"]];

    fn of(bytes: &[u8]) -> &[u8] {
        bytes
    }

    fn bytes(&self) -> &[u8] {
        self
    }
}

/// Letters, as indices into an alphabet.
type Word = Vec<u8>;

#[derive(Clone, Debug)]
enum Op {
    Insert(Word),
    InsertAll(Vec<Word>),
    /// Removes a word that was used before.
    Remove(Index),
    /// Keeps the keys whose value leaves no remainder.
    Retain(usize),
    Compact,
    Clear,
    /// Searches in every way for a piece of a word that was used before.
    SearchPiece(Index, Index, usize),
    Search(Word, Word),
}

fn word() -> impl Strategy<Value = Word> {
    let short = || vec(0..8u8, 0..7);
    let shared_run = (short(), select(&[8, 29, 31, 33, 70, 260][..]), short());
    prop_oneof![
        4 => short(),
        3 => vec(0..8u8, 0..14),
        1 => vec(0..8u8, 60..140),
        2 => shared_run.prop_map(|(before, run, after)| [before, vec![0; run], after].concat()),
    ]
}

fn op() -> impl Strategy<Value = Op> {
    let piece_len = prop_oneof![3 => 0..8usize, 1 => 0..90usize];
    prop_oneof![
        40 => word().prop_map(Op::Insert),
        4 => vec(word(), 0..120).prop_map(Op::InsertAll),
        30 => any::<Index>().prop_map(Op::Remove),
        2 => (2..12usize).prop_map(Op::Retain),
        1 => Just(Op::Compact),
        1 => Just(Op::Clear),
        12 => (any::<Index>(), any::<Index>(), piece_len).prop_map(|(a, b, c)| Op::SearchPiece(a, b, c)),
        4 => (word(), word()).prop_map(|(a, b)| Op::Search(a, b)),
    ]
}

struct Subject<K: Alphabet + ?Sized> {
    set: Set<K>,
    map: Map<K, usize>,
    model: BTreeMap<Vec<u8>, usize>,
    alphabet: &'static [&'static [u8]],
    used: Vec<Word>,
}

impl<K: Alphabet + ?Sized> Subject<K> {
    fn spell(&self, word: &[u8]) -> Vec<u8> {
        let letter = |&index: &u8| self.alphabet[usize::from(index) % self.alphabet.len()];
        word.iter().flat_map(letter).copied().collect()
    }

    /// Spells a word that is about to be inserted, and gives it a fresh value.
    fn entry(&mut self, word: &Word) -> (Vec<u8>, usize) {
        self.used.push(word.clone());
        (self.spell(word), self.used.len())
    }

    fn apply(&mut self, op: &Op) {
        match op {
            Op::Insert(word) => {
                let (key, value) = self.entry(word);
                let old = self.model.insert(key.clone(), value);
                assert_eq!(self.set.insert(K::of(&key)), Ok(old.is_none()));
                assert_eq!(self.map.insert(K::of(&key), value), Ok(old));
            }
            Op::InsertAll(words) => {
                let entries: Vec<_> = words.iter().map(|word| self.entry(word)).collect();
                let before = self.model.len();
                self.model.extend(entries.clone());
                let typed = entries.iter().map(|(key, value)| (K::of(key), *value));
                let added = Ok(self.model.len() - before);
                assert_eq!(
                    self.set.insert_all(typed.clone().map(|(key, _)| key)),
                    added
                );
                assert_eq!(self.map.insert_all(typed), added);
            }
            Op::Remove(which) => {
                let key = self.spell(which.get::<Word>(&self.used));
                let old = self.model.remove(&key);
                assert_eq!(self.set.remove(K::of(&key)), old.is_some());
                assert_eq!(self.map.remove(K::of(&key)), old);
            }
            Op::Retain(divisor) => {
                self.model.retain(|_, value| *value % divisor == 0);
                self.set.retain(|key| self.model.contains_key(key.bytes()));
                self.map.retain(|_, value| value % divisor == 0);
            }
            Op::Compact => {
                self.set.compact();
                self.map.compact();
            }
            Op::Clear => {
                self.model.clear();
                self.set.clear();
                self.map.clear();
            }
            Op::SearchPiece(which, start, len) => {
                let word: &Word = which.get(&self.used);
                let start = start.index(word.len() + 1);
                let len = (*len).min(word.len() - start);
                let (piece, end) = (&word[start..start + len], &word[word.len() - len..]);
                self.search(&self.spell(piece), &self.spell(word));
                self.search(&self.spell(&word[..len]), &self.spell(end));
            }
            Op::Search(a, b) => self.search(&self.spell(a), &self.spell(b)),
        }
        assert_eq!(
            (self.set.len(), self.map.len()),
            (self.model.len(), self.model.len())
        );
    }

    fn search(&self, a: &[u8], b: &[u8]) {
        for text in [a, b] {
            let typed = K::of(text);
            let inside = |key: &[u8]| memchr::memmem::find(key, text).is_some();
            self.check(Query::exact(typed), true, |key| key == text);
            self.check(Query::prefix(typed), true, |key| key.starts_with(text));
            self.check(Query::suffix(typed), false, |key| key.ends_with(text));
            self.check(Query::substring(typed), false, inside);

            let value = self.model.get(text).copied();
            assert_eq!(
                (self.set.contains(typed), self.map.get(typed)),
                (value.is_some(), value)
            );
            assert_eq!(self.set.contains_batch(&[typed]), [value.is_some()]);
            assert_eq!(self.map.get_batch(&[typed]), [value]);

            let longest = |fits: fn(&[u8], &[u8]) -> bool| {
                let fitting = self.model.iter().filter(|(key, _)| fits(text, key));
                let (key, value) = fitting.max_by_key(|(key, _)| key.len())?;
                Some((K::of(key), *value))
            };
            let (prefix, suffix) = (longest(<[u8]>::starts_with), longest(<[u8]>::ends_with));
            assert_eq!(self.map.longest_prefix_of(typed), prefix);
            assert_eq!(self.map.longest_suffix_of(typed), suffix);
            assert_eq!(
                self.set.longest_prefix_of(typed),
                prefix.map(|(key, _)| key)
            );
            assert_eq!(
                self.set.longest_suffix_of(typed),
                suffix.map(|(key, _)| key)
            );
        }
        let bound = |text, kind: usize| {
            [
                Bound::Included(text),
                Bound::Excluded(text),
                Bound::Unbounded,
            ][kind % 3]
        };
        let bounds = (bound(K::of(a), b.len()), bound(K::of(b), a.len()));
        self.check(Query::range(bounds), true, |key| {
            RangeBounds::<&K>::contains(&bounds, &K::of(key))
        });
    }

    fn check(&self, query: Query<K>, ascends: bool, matches: impl Fn(&[u8]) -> bool) {
        let entries = self.model.iter().filter(|(key, _)| matches(key));
        let entries: Vec<(&K, &usize)> = entries.map(|(key, value)| (K::of(key), value)).collect();
        let keys: Vec<&K> = entries.iter().map(|&(key, _)| key).collect();

        let batch = [query.clone().limit(3), query.clone()];
        let [few, all] = self.set.search_batch(&batch).try_into().unwrap();
        for mut found in [self.set.search(&query), self.set.par_search(&query), all] {
            if !ascends {
                found.sort();
            }
            assert_eq!(found.iter().collect::<Vec<_>>(), keys, "{query:?}");
        }
        for few in [few, self.set.par_search(&batch[0])] {
            assert_eq!(few.len(), keys.len().min(3), "{query:?}");
            assert!(few.iter().all(|key| keys.contains(&key)), "{query:?}");
            assert!(
                !ascends || few.iter().eq(keys.iter().copied().take(3)),
                "{query:?}"
            );
        }
        for mut found in [self.map.search(&query), self.map.par_search(&query)] {
            if !ascends {
                found.sort();
            }
            assert_eq!(found.iter().collect::<Vec<_>>(), entries, "{query:?}");
        }
        assert_eq!(self.set.count(&query), keys.len(), "{query:?}");
        assert_eq!(self.map.any(&query), !keys.is_empty(), "{query:?}");
        let explanation = self.set.explain(&query);
        assert_eq!(explanation.matches, keys.len(), "{query:?}");
        assert_eq!(
            explanation.verdict == Verdict::Found,
            !keys.is_empty(),
            "{query:?}"
        );
    }

    /// A save merges the sorted vectors of the parts, and a bulk load sorts them.
    fn check_merging(&self) {
        let built: Set<K> = Set::with_options(self.set.options());
        built
            .insert_all(self.model.keys().map(|key| K::of(key)))
            .unwrap();
        let [merged, built] = [&self.set, &built].map(|set| {
            let mut file = Vec::new();
            set.write_indexed_to(&mut file).unwrap();
            file
        });
        assert!(merged == built);
    }

    /// Removals clear mark bits at once, and `compact` makes the position bits exact too.
    fn check_bits(&self) {
        let fresh: Set<K> = self.model.keys().map(|key| K::of(key)).collect();
        assert_eq!(self.set.stats().mark_bits, fresh.stats().mark_bits);
        self.set.compact();
        let (stats, exact) = (self.set.stats(), fresh.stats());
        assert_eq!(
            (stats.cells, stats.position_bits),
            (exact.cells, exact.position_bits)
        );
        assert_eq!(stats.key_bytes, self.model.keys().map(Vec::len).sum());
    }
}

/// Every choice of structures, layout and container kind, with the shifts and strategies dealt round.
fn every_option() -> impl Iterator<Item = Options> {
    (0..16).flat_map(|bits: usize| {
        let on = move |bit: usize| bits >> bit & 1 == 1;
        let shifts: &[usize] = if on(2) { &[1, 4, 64] } else { &[4, 4, 4] };
        let fast = shifts.iter().map(|&shifts| (Layout::Fast, shifts));
        let layouts = fast.chain([(Layout::Small, 4); 2]);
        layouts.enumerate().map(move |(round, (layout, shifts))| {
            Options::new()
                .layout(layout)
                .prefix(on(0))
                .suffix(on(1))
                .substring(on(2))
                .containers([ContainerKind::Sorted, ContainerKind::Appending][usize::from(on(3))])
                .shifts(shifts)
                .strategy([Exact::Auto, Exact::Index, Exact::Direct][(round + bits) % 3])
        })
    })
}

fn agrees_with_the_model<K: Alphabet + ?Sized>() {
    let cases = std::env::var("PROPTEST_CASES").map_or(4, |cases| cases.parse().unwrap());
    for (seed, options) in (0..).zip(every_option()) {
        let mut runner = TestRunner::new(Config {
            cases,
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            ..Config::default()
        });
        let result = runner.run(
            &(select(K::ALPHABETS), vec(op(), 0..250)),
            |(alphabet, ops)| {
                let mut subject = Subject::<K> {
                    set: Set::with_options(options),
                    map: Map::with_options(options),
                    model: BTreeMap::new(),
                    alphabet,
                    used: vec![Word::new()],
                };
                ops.iter().for_each(|op| subject.apply(op));
                subject.check(Query::all(), true, |_| true);
                subject.check_merging();
                subject.check_bits();
                Ok(())
            },
        );
        assert!(result.is_ok(), "{options:?}: {}", result.unwrap_err());
    }
}

#[test]
fn text_keys_agree_with_the_model() {
    agrees_with_the_model::<str>();
}

#[test]
fn byte_keys_agree_with_the_model() {
    agrees_with_the_model::<[u8]>();
}
