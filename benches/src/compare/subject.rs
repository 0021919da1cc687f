//! A corpus under test, with the indexes of it that no section changes.

use std::cell::OnceCell;
use std::time::Instant;

use anyhow::{Result, ensure};
use hdrhistogram::Histogram;
use instruct_index::{Key, Options, Set};

use super::states::State;
use crate::corpus::{Corpus, GENERATED, text_bytes};
use crate::peers::{Bytes, Fts5, SuffixArray};
use crate::timing::timed;

/// Why a write of a corpus's key succeeds.
pub(super) const FITS: &str = "the keys are within the index's limits";

/// Fewer keys leave some workload with no tasks.
const LEAST_KEYS: usize = 200;

/// The bytes of text from which the slowest peers are not built.
const LARGE_TEXT: usize = 20_000_000;

/// An index, and the seconds that building it took.
pub(super) struct Built<T> {
    pub index: T,
    pub seconds: f64,
}

impl<T> Built<T> {
    pub fn by(build: impl FnOnce() -> T) -> Self {
        let (index, seconds) = timed(build);
        Self { index, seconds }
    }
}

/// How long each of many calls took.
pub(super) struct Latencies(Histogram<u64>);

impl Latencies {
    pub fn new() -> Self {
        Self(Histogram::new_with_max(60_000_000_000, 3).expect("the bounds are valid"))
    }

    pub fn record<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        self.0.saturating_record(start.elapsed().as_nanos() as u64);
        result
    }

    /// The seconds at p50, p99 and p99.9, and of the longest call.
    pub fn percentiles(&self) -> [f64; 4] {
        [50.0, 99.0, 99.9, 100.0].map(|at| self.0.value_at_percentile(at) as f64 / 1e9)
    }
}

/// A set that took its keys one at a time, with the clock read around each.
pub(super) struct Growth {
    pub built: Built<Set>,
    pub latencies: Latencies,
}

impl Growth {
    pub fn of(keys: &[String]) -> Self {
        let mut latencies = Latencies::new();
        let built = Built::by(|| {
            let set: Set = Set::new();
            for key in keys {
                latencies.record(|| set.insert(key)).expect(FITS);
            }
            set.wait_for_merges();
            set
        });
        Self { built, latencies }
    }
}

pub(super) struct Subject {
    pub name: String,
    pub keys: Vec<String>,
    /// The short, middle and long substring queries, in characters.
    pub lengths: [usize; 3],
    settled: OnceCell<Built<Set>>,
    in_use: OnceCell<Set>,
    growth: OnceCell<Growth>,
    fts: OnceCell<Built<Fts5>>,
    suffix_array: OnceCell<SuffixArray>,
}

impl Subject {
    pub fn new(Corpus { name, keys }: Corpus) -> Result<Self> {
        ensure!(
            keys.len() >= LEAST_KEYS,
            "{name:?} has under {LEAST_KEYS} keys"
        );
        let lengths = match name.as_str() {
            "words" | "cyrillic" => [4, 6, 9],
            "polish" => [5, 7, 10],
            "proteins" => [5, 8, 20],
            "dna" => [8, 16, 32],
            "paths" => [6, 12, 24],
            "cjk" => [3, 4, 6],
            "runs" => [8, 24, 96],
            _ => {
                let characters = keys.iter().map(|key| key.chars().count());
                let mean = characters.sum::<usize>() / keys.len();
                ensure!(mean >= 3, "the keys of {name:?} are shorter than a triplet");
                [
                    (mean / 3).clamp(3, 6),
                    (mean * 2 / 3).clamp(3, 12),
                    mean.min(24),
                ]
            }
        };
        Ok(Self {
            name,
            keys,
            lengths,
            settled: OnceCell::new(),
            in_use: OnceCell::new(),
            growth: OnceCell::new(),
            fts: OnceCell::new(),
            suffix_array: OnceCell::new(),
        })
    }

    pub fn is_generated(&self) -> bool {
        GENERATED.contains(&self.name.as_str())
    }

    pub fn is_large(&self) -> bool {
        text_bytes(&self.keys) >= LARGE_TEXT
    }

    /// All keys, bulk loaded with the default options.
    pub fn settled(&self) -> &Built<Set> {
        (self.settled).get_or_init(|| Built::by(|| loaded(Options::new(), &self.keys)))
    }

    pub fn growth(&self) -> &Growth {
        self.growth.get_or_init(|| Growth::of(&self.keys))
    }

    /// The set in each of [`State::ALL`].
    pub fn sets(&self) -> [&Set; 3] {
        let in_use = self
            .in_use
            .get_or_init(|| State::InUse.set(Options::new(), &self.keys));
        [&self.settled().index, in_use, &self.growth().built.index]
    }

    pub fn states(&self) -> impl Iterator<Item = (State, &Set)> {
        State::ALL.into_iter().zip(self.sets())
    }

    /// FTS5 after `optimize`, which its seconds leave out.
    pub fn fts(&self) -> &Built<Fts5> {
        self.fts.get_or_init(|| {
            let Built { index, seconds } = Built::by(|| Fts5::new(&self.keys));
            let index = index.optimized();
            Built { index, seconds }
        })
    }

    pub fn suffix_array(&self) -> &SuffixArray {
        self.suffix_array
            .get_or_init(|| SuffixArray::new(&self.keys))
    }

    /// Copies of the keys, for a peer to own.
    pub fn boxed(&self) -> impl Iterator<Item = Bytes> {
        self.keys.iter().map(|key| key.as_bytes().into())
    }

    /// Nine tenths of the keys to load, and the rest to write afterwards.
    pub fn held_and_spare(&self) -> (&[String], &[String]) {
        self.keys.split_at(self.keys.len() / 10 * 9)
    }
}

/// A set after `insert_all`.
pub(super) fn loaded<K: Key + ?Sized>(options: Options, keys: &[impl AsRef<K>]) -> Set<K> {
    let set = Set::with_options(options);
    set.insert_all(keys).expect(FITS);
    set
}

/// A set that took `keys` one at a time, once its merges have ended.
pub(super) fn grown<K: Key + ?Sized>(options: Options, keys: &[impl AsRef<K>]) -> Set<K> {
    let set = Set::with_options(options);
    for key in keys {
        set.insert(key.as_ref()).expect(FITS);
    }
    set.wait_for_merges();
    set
}
