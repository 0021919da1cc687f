//! Exact search under the index and the direct strategy: what each prunes and what it costs.

use anyhow::Result;
use instruct_index::{Options, Query, Set, Strategy, Verdict};

use super::data::Dataset;
use super::formulas::{ByStrategy, Census};
use super::{BASIC, HASHED, Scale, loaded, mean};

/// The first `most` of `keys` that have a triplet. The bits say nothing of the others.
pub(super) fn prunable(keys: &[String], most: usize) -> impl Iterator<Item = &str> + Clone {
    let keys = keys.iter().map(String::as_str);
    keys.filter(|key| key.len() >= 3).take(most)
}

/// The share of `queries` that the bits of `set` answer alone.
pub(super) fn pruned(set: &Set, queries: impl Iterator<Item = Query>) -> f64 {
    mean(queries.map(|query| f64::from(set.explain(&query).verdict == Verdict::Pruned)))
}

/// The same keys under each strategy.
pub(super) struct Pair {
    pub index: Set,
    pub direct: Set,
}

impl Pair {
    pub fn loaded(options: Options, keys: &[String]) -> Self {
        Self {
            index: loaded(options.strategy(Strategy::Index), keys),
            direct: loaded(options.strategy(Strategy::Direct), keys),
        }
    }

    pub fn pruned<'a>(&self, misses: impl Iterator<Item = &'a str> + Clone) -> ByStrategy {
        ByStrategy {
            index: pruned(&self.index, misses.clone().map(Query::exact)),
            direct: pruned(&self.direct, misses.map(Query::exact)),
        }
    }

    pub fn time(&self, hits: &[String], misses: &[String], scale: Scale) -> Result<Times> {
        let searches = [&self.index, &self.direct].map(|set| |key: &str| set.contains(key).into());
        let time = |keys| -> Result<ByStrategy> {
            let [index, direct] = scale.time("strategies", keys, [&searches[0], &searches[1]])?;
            Ok(ByStrategy { index, direct })
        };
        Ok(Times {
            hit: time(hits)?,
            miss: time(misses)?,
        })
    }
}

/// Seconds for an exact search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Times {
    pub hit: ByStrategy,
    pub miss: ByStrategy,
}

impl Times {
    /// As many hits as misses.
    pub fn mixed(self) -> ByStrategy {
        ByStrategy {
            index: self.hit.index.midpoint(self.miss.index),
            direct: self.hit.direct.midpoint(self.miss.direct),
        }
    }
}

impl ByStrategy {
    pub fn of(self, strategy: Strategy) -> f64 {
        match strategy {
            Strategy::Index => self.index,
            _ => self.direct,
        }
    }

    /// The index strategy's figure over the direct strategy's.
    pub fn ratio(self) -> f64 {
        self.index / self.direct
    }
}

/// The share of misses that is pruned, as measured and as predicted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pruning {
    pub measured: ByStrategy,
    pub by_symbol: ByStrategy,
    pub by_triplet: ByStrategy,
}

impl Pruning {
    pub fn measure(pair: &Pair, census: &Census, misses: &[String], scale: Scale) -> Self {
        let misses = prunable(misses, scale.queries);
        let predicted = |passes: &dyn Fn(&str) -> ByStrategy| {
            let chances = Vec::from_iter(misses.clone().map(passes));
            ByStrategy {
                index: 1.0 - mean(chances.iter().map(|chance| chance.index)),
                direct: 1.0 - mean(chances.iter().map(|chance| chance.direct)),
            }
        };
        Self {
            measured: pair.pruned(misses.clone()),
            by_symbol: predicted(&|miss| census.by_symbol(miss.len())),
            by_triplet: predicted(&|miss| census.by_triplet(miss.as_bytes())),
        }
    }

    pub const COLUMNS: [&str; 6] = [
        "index prunes",
        "eq. 5",
        "by triplet",
        "direct prunes",
        "eq. 4",
        "by triplet",
    ];

    pub fn figures(self) -> [f64; 6] {
        let all = [self.measured, self.by_symbol, self.by_triplet];
        std::array::from_fn(|at| [all[at % 3].index, all[at % 3].direct][at / 3])
    }
}

/// Both strategies on one data set.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub name: String,
    pub pruning: Pruning,
    /// The basic index, whose exact searches end in a sorted container.
    pub sorted: Times,
    /// An index whose exact searches end in a hash container.
    pub hashed: Times,
    /// The right side of equation 10, for the mean length of a miss.
    pub break_even: f64,
}

impl Trial {
    pub fn run(data: &Dataset, census: &Census, scale: Scale) -> Result<Self> {
        let pair = Pair::loaded(BASIC, data.stored());
        let hashed = Pair::loaded(HASHED, data.stored());
        let hits = data.hits();
        let len = mean(data.misses().iter().map(|miss| miss.len() as f64));
        Ok(Self {
            name: data.name.clone(),
            pruning: Pruning::measure(&hashed, census, data.misses(), scale),
            sorted: pair.time(&hits, data.misses(), scale)?,
            hashed: hashed.time(&hits, data.misses(), scale)?,
            break_even: census.break_even(len),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::data::{Distribution, Shape};
    use super::*;

    #[test]
    fn counting_triplets_predicts_the_pruning_of_uniform_keys() {
        let shape = Shape {
            distribution: Distribution::Uniform,
            keys: 6000,
            longest: 20,
            symbols: 12,
        };
        let data = shape.generate().unwrap();
        let (pair, census) = (
            Pair::loaded(HASHED, data.stored()),
            Census::of(data.stored()),
        );
        let pruning = Pruning::measure(&pair, &census, data.misses(), Scale::FULL);
        let (measured, predicted) = (pruning.measured, pruning.by_triplet);
        assert!(measured.index > measured.direct, "{pruning:?}");
        assert!(
            (measured.index - predicted.index).abs() < 0.03,
            "{pruning:?}"
        );
        assert!(
            (measured.direct - predicted.direct).abs() < 0.03,
            "{pruning:?}"
        );
    }
}
