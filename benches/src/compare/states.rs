//! How an index came by its keys, which decides how many parts a search asks.

use instruct_index::{Map, Options, Set};

use super::subject::FITS;

/// How many keys of an index in use are written again before each of its turns. A turn lasts about
/// 20 ms, so that is a thousand a second.
pub(super) const TRICKLE: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// By one bulk load.
    Settled,
    /// By a bulk load of nine tenths, after which a fifth were inserted and a tenth removed singly.
    /// Once those merges had ended, another hundredth were removed and inserted again.
    InUse,
    /// One at a time, in random order. Its merges have ended, and it was not compacted.
    Grown,
}

/// A set or a map that can take a corpus's keys.
pub(super) trait Fill {
    /// Loads `keys`, which are the first of their corpus.
    fn load(&self, keys: &[String]);

    /// Inserts the key with this index in its corpus.
    fn add(&self, index: usize, key: &str);

    /// Removes a key and inserts it again, if it is there.
    fn rewrite(&self, key: &str);

    fn wait(&self);
}

impl State {
    pub const ALL: [Self; 3] = [Self::Settled, Self::InUse, Self::Grown];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Settled => "settled",
            Self::InUse => "in use",
            Self::Grown => "grown",
        }
    }

    /// Brings the empty `index` into this state.
    pub fn fill<I: Fill>(self, index: I, keys: &[String]) -> I {
        self.write(&index, keys);
        index.wait();
        if self == Self::InUse {
            keys.iter()
                .skip(1)
                .step_by(100)
                .for_each(|key| index.rewrite(key));
        }
        index
    }

    /// The burst of writes that leads to this state. Its merges may still be running.
    pub fn write(self, index: &impl Fill, keys: &[String]) {
        let loaded = match self {
            Self::Settled => keys.len(),
            Self::InUse => keys.len() / 10 * 9,
            Self::Grown => 0,
        };
        index.load(&keys[..loaded]);
        for (at, key) in keys.iter().enumerate().skip(loaded) {
            index.add(at, key);
            if self == Self::InUse {
                index.rewrite(&keys[(at - loaded) * 9 % loaded]);
            }
        }
    }

    pub fn set(self, options: Options, keys: &[String]) -> Set {
        self.fill(Set::with_options(options), keys)
    }
}

impl Fill for Set {
    fn load(&self, keys: &[String]) {
        self.insert_all(keys).expect(FITS);
    }

    fn add(&self, _: usize, key: &str) {
        self.insert(key).expect(FITS);
    }

    fn rewrite(&self, key: &str) {
        if self.remove(key) {
            self.insert(key).expect(FITS);
        }
    }

    fn wait(&self) {
        self.wait_for_merges();
    }
}

/// The value of a corpus's key with this index. They are Zipfian, and no two are equal.
pub(super) fn rank_of(index: usize) -> u64 {
    (1 << 60) / (index as u64 + 1)
}

impl Fill for Map<str, u64> {
    fn load(&self, keys: &[String]) {
        self.insert_all(keys.iter().zip((0..).map(rank_of)))
            .expect(FITS);
    }

    fn add(&self, index: usize, key: &str) {
        self.insert(key, rank_of(index)).expect(FITS);
    }

    fn rewrite(&self, key: &str) {
        if let Some(value) = self.remove(key) {
            self.insert(key, value).expect(FITS);
        }
    }

    fn wait(&self) {
        self.wait_for_merges();
    }
}
