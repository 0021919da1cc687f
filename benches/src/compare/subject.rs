//! A corpus under test, with the indexes of it that no section changes.

use std::cell::OnceCell;

use anyhow::{Result, ensure};
use instruct_index::{Key, Options, Set};

use crate::corpus::{Corpus, GENERATED};
use crate::peers::{Bytes, SuffixArray};

/// Why a write of a corpus's key succeeds.
pub(super) const FITS: &str = "the keys are within the index's limits";

/// Fewer keys leave some workload with no tasks.
const LEAST_KEYS: usize = 200;

pub(super) struct Subject {
    pub name: String,
    pub keys: Vec<String>,
    /// The short, middle and long substring queries, in characters.
    pub lengths: [usize; 3],
    set: OnceCell<Set>,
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
            "dna" => [8, 12, 32],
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
            set: OnceCell::new(),
            suffix_array: OnceCell::new(),
        })
    }

    pub fn is_generated(&self) -> bool {
        GENERATED.contains(&self.name.as_str())
    }

    /// All keys, bulk loaded with the default options.
    pub fn set(&self) -> &Set {
        self.set.get_or_init(|| loaded(Options::new(), &self.keys))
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
