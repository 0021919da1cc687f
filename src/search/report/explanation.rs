//! How a search went, from the bits to the containers.

use std::fmt;

use crate::options::Strategy;
use crate::triplet::Triplet;

/// How a search went, from [`Set::explain`](crate::Set::explain). `Display` says it in words.
///
/// ```
/// use instruct_index::{Query, Set, Verdict};
///
/// let set: Set = ["ABCA", "DBCD"].into_iter().collect();
/// // Both triplets of ABCD are at their positions, but in different keys.
/// assert_eq!(set.explain(&Query::exact("ABCD")).verdict, Verdict::FalsePositive);
/// assert_eq!(set.explain(&Query::exact("ABCB")).verdict, Verdict::Pruned);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// How the search ended.
    pub verdict: Verdict,
    /// How many keys matched, up to the query's limit.
    pub matches: usize,
    /// The triplet whose bits left no position. A pattern with several literals names none.
    pub pruned_by: Option<Triplet>,
    /// The byte offsets at which the bits let a match start: counted from 0, modulo 64, ascending.
    /// Empty when the query was pruned or the bits had no say.
    pub positions: Vec<usize>,
    /// Where the search looked.
    pub searched: Vec<Lookup>,
    /// Whether the search read every key because no structure could serve it.
    pub scanned: bool,
    /// The strategy followed, for an exact search. It is never [`Strategy::Auto`].
    pub strategy: Option<Strategy>,
}

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// At least one key matched.
    Found,
    /// The bits ruled out every key, and no container was searched.
    Pruned,
    /// The bits allowed a match, and the containers held none.
    FalsePositive,
    /// Nothing matched, and the bits had no say: the query has no triplet, or it scanned.
    NotFound,
}

/// One place where a search looked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lookup {
    /// The structure searched.
    pub structure: Structure,
    /// The triplet whose container was searched, as it reads in a key. `None` for a hash
    /// container, and when the search covers many triplets.
    pub container: Option<Triplet>,
}

/// A structure of the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// The hash containers that answer exact searches.
    Hash,
    /// Keys in byte order under their first triplet: the paper's reverse structure.
    Prefix,
    /// Keys read backwards under their last triplet: the paper's forward structure.
    Suffix,
    /// The shifted structure for offsets that leave this remainder.
    Shift(usize),
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hash => f.write_str("the hash containers"),
            Self::Prefix => f.write_str("the prefix structure"),
            Self::Suffix => f.write_str("the suffix structure"),
            Self::Shift(shift) => write!(f, "shifted structure {shift}"),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.strategy {
            Some(Strategy::Index) => writeln!(f, "strategy: index")?,
            Some(_) => writeln!(f, "strategy: direct")?,
            None => {}
        }
        if !self.positions.is_empty() {
            writeln!(f, "offsets left by the bits, mod 64: {:?}", self.positions)?;
        }
        for lookup in &self.searched {
            write!(f, "searched {}", lookup.structure)?;
            match lookup.container {
                Some(triplet) => writeln!(f, ", container {triplet}")?,
                None => writeln!(f)?,
            }
        }
        if self.scanned {
            writeln!(f, "scanned every key: no structure serves this query")?;
        }
        match (self.verdict, self.pruned_by) {
            (Verdict::Found, _) if self.matches == 1 => f.write_str("found 1 key"),
            (Verdict::Found, _) => write!(f, "found {} keys", self.matches),
            (Verdict::Pruned, Some(triplet)) => {
                write!(f, "pruned by triplet {triplet}: no container was searched")
            }
            (Verdict::Pruned, None) => f.write_str("pruned: no container was searched"),
            (Verdict::FalsePositive, _) => {
                f.write_str("false positive: the bits allowed a match and the containers held none")
            }
            (Verdict::NotFound, _) => f.write_str("found no key"),
        }
    }
}
