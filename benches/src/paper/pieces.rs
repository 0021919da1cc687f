//! Prefix, suffix and substring searches for pieces of keys.

use anyhow::{Result, ensure};
use fastrand::Rng;
use instruct_index::{Query, Set};

use super::data::Dataset;
use super::formulas::ByStrategy;
use super::strategies::pruned;
use super::{Scale, mean};

/// How many hits and how many misses of a list are checked against a scan.
const SCANNED: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Prefix,
    Suffix,
    Substring,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Prefix, Self::Suffix, Self::Substring];

    pub fn name(self) -> &'static str {
        match self {
            Self::Prefix => "prefix",
            Self::Suffix => "suffix",
            Self::Substring => "substring",
        }
    }

    pub fn query(self, piece: &str) -> Query {
        match self {
            Self::Prefix => Query::prefix(piece),
            Self::Suffix => Query::suffix(piece),
            Self::Substring => Query::substring(piece),
        }
    }

    /// A piece of `len` bytes from each of `keys` that has one.
    pub fn pieces(self, keys: &[String], len: usize) -> impl Iterator<Item = String> {
        let mut rng = Rng::with_seed(3);
        keys.iter().filter_map(move |key| {
            let last = key.len().checked_sub(len)?;
            let start = match self {
                Self::Prefix => 0,
                Self::Suffix => last,
                Self::Substring => rng.usize(..=last),
            };
            key.get(start..start + len).map(str::to_owned)
        })
    }

    fn matches(self, key: &str, piece: &str) -> bool {
        match self {
            Self::Prefix => key.starts_with(piece),
            Self::Suffix => key.ends_with(piece),
            Self::Substring => key.contains(piece),
        }
    }

    /// The triplet that the paper's search starts from, and all that its direct strategy checks.
    fn first_checked(self, piece: &str) -> &str {
        let triplet = match self {
            Self::Prefix => piece.get(..3),
            Self::Suffix | Self::Substring => piece.get(piece.len() - 3..),
        };
        triplet.unwrap_or(piece)
    }
}

/// One kind of search at one query length. What has no queries is not a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Searches {
    /// Seconds to count the matches.
    pub hit: f64,
    pub miss: f64,
    /// The share of misses.
    pub pruned: ByStrategy,
    /// The mean number of positions that the bits leave a miss.
    pub positions: f64,
}

impl Searches {
    /// `set` holds the stored keys of `data`, and `len` is at least three.
    pub fn measure(
        set: &Set,
        data: &Dataset,
        kind: Kind,
        len: usize,
        scale: Scale,
    ) -> Result<Self> {
        let hits = Vec::from_iter(kind.pieces(data.stored(), len).take(scale.queries));
        let mut misses = Vec::from_iter(kind.pieces(data.misses(), len).take(scale.queries));
        misses.retain(|piece| !set.any(&kind.query(piece)));

        let count = |piece: &str| set.count(&kind.query(piece));
        for piece in [&hits, &misses]
            .iter()
            .flat_map(|list| list.iter().take(SCANNED))
        {
            let scanned = data.stored().iter().filter(|key| kind.matches(key, piece));
            ensure!(
                count(piece) == scanned.count(),
                "{}: a scan finds other keys with the {} {piece:?}",
                data.name,
                kind.name()
            );
        }
        let queries = || misses.iter().map(|piece| kind.query(piece));
        let triplets = misses.iter().map(|piece| kind.first_checked(piece));
        Ok(Self {
            hit: scale.time(&data.name, &hits, [&count])?[0],
            miss: scale.time(&data.name, &misses, [&count])?[0],
            pruned: ByStrategy {
                index: pruned(set, queries()),
                direct: pruned(set, triplets.map(|triplet| kind.query(triplet))),
            },
            positions: mean(queries().map(|query| set.explain(&query).positions.len() as f64)),
        })
    }

    pub fn of_each_kind(set: &Set, data: &Dataset, len: usize, scale: Scale) -> Result<[Self; 3]> {
        let [prefix, suffix, substring] =
            Kind::ALL.map(|kind| Self::measure(set, data, kind, len, scale));
        Ok([prefix?, suffix?, substring?])
    }
}
