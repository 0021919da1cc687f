//! Every read of a set, a map and their snapshots behind one surface, and its check.

use std::cmp::Reverse;
use std::ops::ControlFlow::{Break, Continue};

use fastrand::Rng;
use instruct_index::{Map, MapSnapshot, Matches, Query, Set, SetSnapshot};

use super::plain::{Alphabet, State, Universe, bytes, occurrences};

/// A key and its value, which in a set is 0.
type Entry = (Vec<u8>, u64);
pub type Rank = fn(&u64) -> u64;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Search,
    Parallel,
    Batch,
    ForEach,
    /// `try_for_each`, broken off at this many.
    Until(usize),
}

pub trait Reads<K: Alphabet + ?Sized> {
    fn get(&self, key: &K) -> Option<u64>;
    fn get_batch(&self, keys: &[&K]) -> Vec<Option<u64>>;
    fn find(&self, method: Method, query: &Query<K>) -> Vec<Entry>;
    /// What `count`, `any` and `len` say.
    fn tally(&self, query: &Query<K>) -> (usize, bool, usize);
    fn occurrences(&self, text: &K) -> Vec<(Entry, usize)>;
    /// The lengths of the longest keys that `text` starts with and ends with.
    fn longest(&self, text: &K) -> [Option<usize>; 2];
    /// A set has no such method.
    fn top(&self, query: &Query<K>, count: usize) -> Option<Vec<Entry>>;
}

fn entry<K: Alphabet + ?Sized>((key, value): (&K, &u64)) -> Entry {
    (bytes(key).to_vec(), *value)
}

fn of_keys<K: Alphabet + ?Sized>(keys: Matches<K>) -> Vec<Entry> {
    keys.iter().map(|key| entry((key, &0))).collect()
}

fn of_entries<K: Alphabet + ?Sized>(entries: instruct_index::Entries<K, u64>) -> Vec<Entry> {
    entries.iter().map(entry).collect()
}

/// The methods that differ between sets and maps only in whether a visitor gets a `$value`.
macro_rules! searches {
    ($entries:ident, $own:expr $(, $value:ident)?) => {
        fn find(&self, method: Method, query: &Query<K>) -> Vec<Entry> {
            let mut found = Vec::new();
            match method {
                Method::Search => found = $entries(self.search(query)),
                Method::Parallel => found = $entries(self.par_search(query)),
                Method::Batch => {
                    let queries = [Query::all().limit(1), query.clone()];
                    found = $entries(self.search_batch(&queries).remove(1));
                }
                Method::ForEach => {
                    self.for_each(query, |key $(, $value)?| found.push(entry((key, $own))));
                }
                Method::Until(most) => {
                    let end = self.try_for_each(query, |key $(, $value)?| {
                        found.push(entry((key, $own)));
                        if found.len() < most { Continue(()) } else { Break(()) }
                    });
                    assert_eq!(end.is_break(), found.len() == most);
                }
            }
            found
        }

        fn tally(&self, query: &Query<K>) -> (usize, bool, usize) {
            (self.count(query), self.any(query), self.len())
        }

        fn occurrences(&self, text: &K) -> Vec<(Entry, usize)> {
            let mut found = Vec::new();
            self.for_each_occurrence(text, |key $(, $value)?, at| {
                // A long key is told by its start, since it may have thousands.
                let start = &bytes(key)[..bytes(key).len().min(NAME)];
                found.push((entry((start, $own)), at));
            });
            found
        }
    };
}

/// How many bytes of its key an occurrence keeps.
const NAME: usize = 64;

macro_rules! reads {
    ($($set:ident, $map:ident;)*) => {$(
        impl<K: Alphabet + ?Sized> Reads<K> for $set<K> {
            searches!(of_keys, &0);

            fn get(&self, key: &K) -> Option<u64> {
                self.contains(key).then_some(0)
            }

            fn get_batch(&self, keys: &[&K]) -> Vec<Option<u64>> {
                self.contains_batch(keys).iter().map(|is_there| is_there.then_some(0)).collect()
            }

            fn longest(&self, text: &K) -> [Option<usize>; 2] {
                [self.longest_prefix_of(text), self.longest_suffix_of(text)]
                    .map(|key| Some(bytes(key?).len()))
            }

            fn top(&self, _: &Query<K>, _: usize) -> Option<Vec<Entry>> {
                None
            }
        }

        impl<K: Alphabet + ?Sized> Reads<K> for $map<K, u64> {
            searches!(of_entries, value, value);

            fn get(&self, key: &K) -> Option<u64> {
                self.get(key)
            }

            fn get_batch(&self, keys: &[&K]) -> Vec<Option<u64>> {
                self.get_batch(keys)
            }

            fn longest(&self, text: &K) -> [Option<usize>; 2] {
                [self.longest_prefix_of(text), self.longest_suffix_of(text)]
                    .map(|found| Some(bytes(found?.0).len()))
            }

            fn top(&self, query: &Query<K>, count: usize) -> Option<Vec<Entry>> {
                Some(of_entries(self.top(query, count)))
            }
        }
    )*};
}

reads! {
    Set, Map;
    SetSnapshot, MapSnapshot;
}

/// An index or a snapshot, and what it must hold.
pub struct Check<'a, K: Alphabet + ?Sized> {
    pub subject: &'a dyn Reads<K>,
    pub universe: &'a Universe<K>,
    pub state: &'a State,
    pub rank: Option<Rank>,
}

impl<K: Alphabet + ?Sized> Check<'_, K> {
    fn entries(&self, places: impl IntoIterator<Item = usize>) -> Vec<Entry> {
        let entry = |at: usize| Some((self.universe.keys[at].clone(), self.state[at]?));
        places.into_iter().filter_map(entry).collect()
    }

    pub fn one_key(&self, rng: &mut Rng) {
        let at = self.universe.pick(rng);
        let key = self.universe.key(at);
        assert_eq!(self.subject.get(key), self.state[at], "{key:?}");
    }

    pub fn everything(&self) {
        let found = self.subject.find(Method::Search, &Query::all().ascending());
        assert!(found == self.entries(0..self.universe.len()));
    }

    /// A read for which the model, and perhaps the index, goes through every key.
    pub fn any_search(&self, rng: &mut Rng) {
        match rng.u8(..16) {
            0 => self.many_keys(rng),
            1 => self.longest(rng),
            2 => self.occurrences(rng),
            3 => self.near(rng),
            _ => {
                let search = self.universe.search(2, rng);
                let places = self.universe.matching(self.state, &search);
                let matches = places.into_iter().map(|at| (0, at)).collect();
                self.query(search.query(), matches, rng);
            }
        }
    }

    fn many_keys(&self, rng: &mut Rng) {
        let count = rng.usize(..=self.universe.len());
        let places = Vec::from_iter((0..count).map(|_| self.universe.pick(rng)));
        let keys = Vec::from_iter(places.iter().map(|&at| self.universe.key(at)));
        let expected = Vec::from_iter(places.iter().map(|&at| self.state[at]));
        assert_eq!(self.subject.get_batch(&keys), expected);
    }

    fn present(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let keys = self.universe.keys.iter().map(Vec::as_slice).enumerate();
        keys.filter(|&(at, _)| self.state[at].is_some())
    }

    fn longest(&self, rng: &mut Rng) {
        let text = [(); 2].map(|()| &self.universe.keys[self.universe.pick(rng)][..]);
        let text = text.concat();
        let expected = [<[u8]>::starts_with, <[u8]>::ends_with].map(|has| {
            let fitting = self.present().filter(|(_, key)| has(&text, key));
            fitting.map(|(_, key)| key.len()).max()
        });
        assert_eq!(self.subject.longest(K::of(&text)), expected, "{text:?}");
    }

    fn occurrences(&self, rng: &mut Rng) {
        let text = self.universe.piece(rng);
        let mut expected = Vec::new();
        for (at, key) in self.present() {
            let entry = entry((&key[..key.len().min(NAME)], &self.state[at].unwrap()));
            let is_start = |&start: &usize| key.get(start).is_none_or(|&byte| K::starts(byte));
            let starts = occurrences(key, text).filter(is_start);
            expected.extend(starts.map(|start| (entry.clone(), start)));
        }
        let mut found = self.subject.occurrences(K::of(text));
        found.sort_unstable();
        expected.sort_unstable();
        assert!(found == expected, "the occurrences of {text:?}");
    }

    /// `Query::edits` uses no index, and `tests/pattern_model` checks it.
    fn near(&self, rng: &mut Rng) {
        let kind = [Query::fuzzy, Query::fuzzy_prefix, Query::fuzzy_substring][rng.usize(..3)];
        let query = kind(K::of(self.universe.piece(rng)), rng.usize(..3));
        let edits = |(at, key)| Some((query.edits(K::of(key))?, at));
        let matches = self.present().filter_map(edits).collect();
        self.query(query, matches, rng);
    }

    /// `matches` are the edits and the place of each, by place.
    fn query(&self, query: Query<K>, mut matches: Vec<(usize, usize)>, rng: &mut Rng) {
        let few = rng.usize(1..20);
        let limit = if rng.bool() { few } else { usize::MAX };
        let query = query.limit(limit);
        let methods = [
            Method::Search,
            Method::Parallel,
            Method::Batch,
            Method::ForEach,
            Method::Until(few),
        ];
        let method = rng.choice(methods).unwrap();
        let most = match method {
            Method::Until(most) => most,
            _ => limit,
        };
        let all = matches.iter().map(|&(_, at)| at);
        match rng.u8(..6) {
            0 => {
                let expected = (all.len().min(limit), all.len() > 0, self.present().count());
                assert_eq!(self.subject.tally(&query), expected, "{query:?}");
            }
            1 => {
                let found = self.subject.find(method, &query.clone().ascending());
                assert_eq!(found, self.entries(all.take(most)), "{method:?} {query:?}");
            }
            2 => {
                let found = self.subject.find(method, &query.clone().descending());
                let expected = self.entries(all.rev().take(most));
                assert_eq!(found, expected, "{method:?} {query:?}");
            }
            3 => {
                let Some(found) = self.subject.top(&query, few) else {
                    return self.query(query, matches, rng);
                };
                let rank = |at: usize| self.rank.map(|rank| rank(&self.state[at].unwrap()));
                matches.sort_by_key(|&(edits, at)| (edits, Reverse(rank(at))));
                let best = matches.iter().take(few).map(|&(_, at)| at);
                assert_eq!(found, self.entries(best), "the top of {query:?}");
            }
            _ => {
                let mut found = self.subject.find(method, &query);
                found.sort_unstable();
                let all = self.entries(all);
                let is_match = |entry| all.binary_search(entry).is_ok();
                assert_eq!(found.len(), all.len().min(most), "{method:?} {query:?}");
                assert!(found.is_sorted_by(|a, b| a.0 < b.0), "{method:?} {query:?}");
                assert!(found.iter().all(is_match), "{method:?} {query:?}");
            }
        }
    }
}
