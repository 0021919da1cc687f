//! Data sets, made and divided as the paper describes.

use std::fmt;

use anyhow::{Result, ensure};
use fastrand::Rng;
use foldhash::{HashSet, HashSetExt};

use crate::corpus::Corpus;
use crate::table::count;

/// Distinct keys in random order. Two thirds are stored, and the rest are the misses.
pub(super) struct Dataset {
    pub name: String,
    keys: Vec<String>,
}

impl Dataset {
    /// `keys` must be distinct and shuffled, as those of a [`Corpus`] are.
    pub fn new(name: &str, keys: &[String]) -> Result<Self> {
        ensure!(keys.len() >= 3, "{name:?} has too few keys to divide");
        Ok(Self {
            name: name.to_owned(),
            keys: keys.to_vec(),
        })
    }

    pub fn of(corpus: &Corpus) -> Result<Self> {
        Self::new(&corpus.name, &corpus.keys)
    }

    /// A random part, divided in the same way, that stores at most `stored` keys.
    pub fn sample(&self, stored: usize) -> Result<Self> {
        Self::new(
            &self.name,
            &self.keys[..self.keys.len().min(stored + stored / 2)],
        )
    }

    pub fn stored(&self) -> &[String] {
        &self.keys[..self.keys.len() - self.keys.len() / 3]
    }

    /// Half of the stored keys. They are in another order than the inserts, whose neighbours
    /// would be neighbours in memory.
    pub fn hits(&self) -> Vec<String> {
        let mut hits = Vec::from_iter(self.stored());
        Rng::with_seed(2).shuffle(&mut hits);
        Vec::from_iter(hits.into_iter().take(self.misses().len()).cloned())
    }

    pub fn misses(&self) -> &[String] {
        &self.keys[self.stored().len()..]
    }
}

/// How often each symbol of an alphabet is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Distribution {
    Uniform,
    /// Inversely to its rank.
    Zipfian,
}

impl Distribution {
    pub const BOTH: [Self; 2] = [Self::Uniform, Self::Zipfian];

    fn weight(self, rank: usize) -> f64 {
        match self {
            Self::Uniform => 1.0,
            Self::Zipfian => 1.0 / rank as f64,
        }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Uniform => "uniform",
            Self::Zipfian => "Zipfian",
        })
    }
}

/// The parameters of a synthetic data set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub distribution: Distribution,
    /// The paper's m: how many keys are stored.
    pub keys: usize,
    /// The paper's l: a key's length is drawn evenly from 1 to this.
    pub longest: usize,
    /// The paper's k. The symbols are the ASCII characters from `0` on.
    pub symbols: usize,
}

impl Shape {
    /// Draws keys until there are enough distinct ones.
    pub fn generate(self) -> Result<Dataset> {
        let bounds = Vec::from_iter((1..=self.symbols).scan(0.0, |sum, rank| {
            *sum += self.distribution.weight(rank);
            Some(*sum)
        }));
        let total = bounds.last().copied().unwrap_or(0.0);
        let symbol = |rng: &mut Rng| {
            let drawn = rng.f64() * total;
            char::from(b'0' + bounds.partition_point(|&bound| bound < drawn) as u8)
        };
        let (rng, wanted) = (&mut Rng::with_seed(1), self.keys + self.keys / 2);
        let mut keys = HashSet::with_capacity(wanted);
        for draws in 0.. {
            if keys.len() == wanted {
                break;
            }
            ensure!(draws < 100 * wanted, "{self} has too few distinct keys");
            keys.insert(String::from_iter(
                (0..rng.usize(1..=self.longest)).map(|_| symbol(rng)),
            ));
        }
        // Shuffled, because the first keys drawn include more than their share of short ones.
        let Corpus { name, keys } = Corpus::new(&self.to_string(), keys);
        Ok(Dataset { name, keys })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (m, l, k) = (count(self.keys), self.longest, self.symbols);
        write!(f, "{} m={m} l={l} k={k}", self.distribution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(distribution: Distribution) -> Shape {
        Shape {
            distribution,
            keys: 2000,
            longest: 30,
            symbols: 4,
        }
    }

    #[test]
    fn hits_are_stored_and_misses_are_not() {
        let data = shape(Distribution::Zipfian).generate().unwrap();
        let (stored, hits) = (HashSet::from_iter(data.stored()), data.hits());
        let sizes = [stored.len(), hits.len(), data.misses().len()];
        assert_eq!(sizes, [2000, 1000, 1000]);
        assert!(hits.iter().all(|key| stored.contains(key)));
        assert!(!data.misses().iter().any(|key| stored.contains(key)));
    }

    #[test]
    fn symbols_follow_their_distribution() {
        let zipfian = [0.48, 0.24, 0.16, 0.12];
        for (distribution, shares) in Distribution::BOTH.into_iter().zip([[0.25; 4], zipfian]) {
            let text = shape(distribution).generate().unwrap().keys.concat();
            for (symbol, share) in ('0'..).zip(shares) {
                let drawn = text.matches(symbol).count() as f64 / text.len() as f64;
                assert!((drawn - share).abs() < 0.02, "{symbol}: {drawn}");
            }
        }
    }

    #[test]
    fn more_keys_than_there_are_strings_is_an_error() {
        let mut shape = shape(Distribution::Uniform);
        shape.longest = 2;
        assert!(shape.generate().is_err());
    }
}
