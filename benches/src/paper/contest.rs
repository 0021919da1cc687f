//! Both kinds of the basic index beside the paper's two tries.

use anyhow::{Result, ensure};
use instruct_index::{ContainerKind, Set};
use patricia_tree::PatriciaSet;

use super::burst::BurstTrie;
use super::data::Dataset;
use super::{BASIC, Scale, building, grown};
use crate::heap;
use crate::timing::{alternate, timed};

/// The burst thresholds that are tried on each data set.
const THRESHOLDS: [usize; 7] = [8, 16, 32, 64, 128, 256, 512];

/// The most keys that the thresholds are tried on.
const TUNING_KEYS: usize = 200_000;

/// A row of the paper's Table 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entrant {
    Sorted,
    Appending,
    Burst,
    Patricia,
}

impl Entrant {
    pub const ALL: [Self; 4] = [Self::Sorted, Self::Appending, Self::Burst, Self::Patricia];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sorted => "sorted (BST)",
            Self::Appending => "appending (list)",
            Self::Burst => "burst trie",
            Self::Patricia => "Patricia trie",
        }
    }

    fn build(self, keys: &[String], threshold: usize) -> Box<dyn Exact> {
        match self {
            Self::Sorted => Box::new(grown(BASIC.containers(ContainerKind::Sorted), keys)),
            Self::Appending => Box::new(grown(BASIC.containers(ContainerKind::Appending), keys)),
            Self::Burst => Box::new(burst_trie(keys, threshold)),
            Self::Patricia => Box::new(PatriciaSet::from_iter(keys)),
        }
    }
}

trait Exact {
    fn holds(&self, key: &str) -> bool;
}

impl Exact for Set {
    fn holds(&self, key: &str) -> bool {
        self.contains(key)
    }
}

impl Exact for BurstTrie {
    fn holds(&self, key: &str) -> bool {
        self.contains(key.as_bytes())
    }
}

impl Exact for PatriciaSet {
    fn holds(&self, key: &str) -> bool {
        self.contains(key)
    }
}

fn burst_trie(keys: &[String], threshold: usize) -> BurstTrie {
    let mut trie = BurstTrie::new(threshold);
    for key in keys {
        trie.insert(key.as_bytes());
    }
    trie
}

/// What one structure costs: bytes, and seconds for each kind of operation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Costs {
    pub heap: f64,
    pub insert: f64,
    pub hit: f64,
    pub miss: f64,
}

/// One of the [`Costs`].
pub(super) type Cost = fn(Costs) -> f64;

impl Costs {
    pub const HEAP: Cost = |costs| costs.heap;
    pub const INSERT: Cost = |costs| costs.insert;
    pub const HIT: Cost = |costs| costs.hit;
    pub const MISS: Cost = |costs| costs.miss;
    /// As many hits as misses.
    pub const SEARCH: Cost = |costs| costs.hit.midpoint(costs.miss);
}

/// The costs of each [`Entrant`] on one data set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standings(pub [Costs; 4]);

impl Standings {
    pub fn of(&self, entrant: Entrant) -> Costs {
        self.0[entrant as usize]
    }

    /// How many times as much `rival` costs as the index with sorted containers.
    pub fn lead_over(&self, rival: Entrant, cost: Cost) -> f64 {
        cost(self.of(rival)) / cost(self.of(Entrant::Sorted))
    }

    /// The lead over the cheaper trie.
    pub fn lead(&self, cost: Cost) -> f64 {
        (self.lead_over(Entrant::Burst, cost)).min(self.lead_over(Entrant::Patricia, cost))
    }
}

pub(super) struct Contest {
    pub standings: Standings,
    /// The burst threshold that was chosen.
    pub threshold: usize,
}

impl Contest {
    pub fn run(data: &Dataset, scale: Scale) -> Result<Self> {
        let (stored, hits, misses) = (data.stored(), &data.hits(), data.misses());
        let threshold = tune(&data.sample(TUNING_KEYS)?, scale);
        let build = |entrant: Entrant| entrant.build(stored, threshold);
        let built = Entrant::ALL.map(|entrant| heap::measure(|| build(entrant)));
        let searches = (built.each_ref()).map(|(index, _)| |key: &str| index.holds(key).into());
        let searches = searches.each_ref().map(|search| search as _);
        // The races check the others against the first.
        let first = &built[0].0;
        ensure!(
            hits.iter().all(|key| first.holds(key)) && !misses.iter().any(|key| first.holds(key)),
            "{}: an exact search gave a wrong answer",
            data.name
        );
        let hit = scale.time(&data.name, hits, searches)?;
        let miss = scale.time(&data.name, misses, searches)?;
        let (rounds, mut entrants) = (scale.build_rounds(stored.len()), Entrant::ALL);
        let insert = alternate(rounds, &mut entrants, |entrant| {
            building(|| build(*entrant))
        });
        let standings = Standings(std::array::from_fn(|side| Costs {
            heap: built[side].1.live as f64,
            insert: insert[side] / stored.len() as f64,
            hit: hit[side],
            miss: miss[side],
        }));
        Ok(Self {
            standings,
            threshold,
        })
    }
}

/// The threshold with the least product of heap and time, since the paper judges by both.
fn tune(data: &Dataset, scale: Scale) -> usize {
    let (stored, hits) = (data.stored(), data.hits());
    let (rounds, mut thresholds) = (scale.rounds.min(2), THRESHOLDS);
    let seconds = alternate(rounds, &mut thresholds, |&mut threshold| {
        let (trie, inserting) = timed(|| burst_trie(stored, threshold));
        let found = hits
            .iter()
            .chain(data.misses())
            .filter(|key| trie.holds(key));
        inserting + timed(|| found.count()).1
    });
    let heaps = THRESHOLDS.map(|threshold| heap::measure(|| burst_trie(stored, threshold)).1.live);
    let product = |place: usize| seconds[place] * heaps[place] as f64;
    let best = (0..THRESHOLDS.len()).min_by(|&a, &b| product(a).total_cmp(&product(b)));
    THRESHOLDS[best.unwrap_or(0)]
}
