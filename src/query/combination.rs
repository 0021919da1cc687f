//! Queries joined by `and`, `or` and `and_not`.

use std::fmt;
use std::sync::Arc;

use crate::query::Kind;

/// How deep combinations may nest. Whatever reads a query may recurse this far.
pub(super) const MAX_NESTING: usize = 128;

/// How a combination joins its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Join {
    /// A key must match them all, and its edits are the sum of theirs.
    And,
    /// A key must match one, and its edits are the fewest of theirs.
    Or,
}

/// A flat chain: no operand is a combination with the same join. Their order means nothing.
#[derive(Clone)]
pub(crate) struct Combination {
    pub(crate) join: Join,
    /// There is at least one.
    pub(crate) operands: Vec<Kind>,
    /// What a match must not match. Empty under [`Join::Or`].
    pub(crate) excluded: Vec<Kind>,
    /// One more than the deepest of `operands` and `excluded`.
    pub(super) nesting: usize,
    /// Whether one of `operands` is fuzzy, so that a match may have edits.
    pub(super) counts_edits: bool,
}

impl Combination {
    /// Joins two queries. The shorter chain moves into the longer, so a chain is cheap to grow
    /// from either end.
    pub(super) fn join(join: Join, left: Kind, right: Kind) -> Kind {
        let is_chain = |kind: &Kind| matches!(kind, Kind::Combination(chain) if chain.join == join);
        if !is_chain(&left) && !is_chain(&right) {
            return Self::of(join, vec![left, right]).finish();
        }
        let (mut long, mut short) = (Self::chain(join, left), Self::chain(join, right));
        if long.len() < short.len() {
            (long, short) = (short, long);
        }
        long.operands.append(&mut short.operands);
        long.excluded.append(&mut short.excluded);
        long.nesting = long.nesting.max(short.nesting);
        long.counts_edits |= short.counts_edits;
        long.finish()
    }

    /// The keys of `kept` that do not match `excluded`.
    pub(super) fn exclude(kept: Kind, excluded: Kind) -> Kind {
        let mut chain = Self::chain(Join::And, kept);
        chain.nesting = chain.nesting.max(excluded.nesting() + 1);
        chain.excluded.push(excluded);
        chain.finish()
    }

    /// The keys that match all of `operands`.
    pub(super) fn all_of(operands: Vec<Kind>) -> Kind {
        Self::of(Join::And, operands).finish()
    }

    /// The same chain with other operands, which nest no deeper.
    pub(super) fn with_operands(&self, operands: impl IntoIterator<Item = Kind>) -> Kind {
        let mut chain = Self::of(self.join, Vec::from_iter(operands));
        (chain.excluded, chain.nesting) = (self.excluded.clone(), self.nesting);
        chain.finish()
    }

    /// `kind` as a chain under `join`, which it may be already.
    fn chain(join: Join, kind: Kind) -> Self {
        match kind {
            Kind::Combination(chain) if chain.join == join => Arc::unwrap_or_clone(chain),
            kind => Self::of(join, vec![kind]),
        }
    }

    fn of(join: Join, operands: Vec<Kind>) -> Self {
        Self {
            join,
            nesting: operands.iter().map(Kind::nesting).max().unwrap_or(0) + 1,
            counts_edits: operands.iter().any(Kind::counts_edits),
            operands,
            excluded: Vec::new(),
        }
    }

    fn len(&self) -> usize {
        self.operands.len() + self.excluded.len()
    }

    fn finish(self) -> Kind {
        assert!(
            self.nesting <= MAX_NESTING,
            "combined queries nest deeper than the limit of {MAX_NESTING}"
        );
        Kind::Combination(Arc::new(self))
    }
}

impl fmt::Debug for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ", self.join)?;
        self.operands.fmt(f)?;
        if !self.excluded.is_empty() {
            f.write_str(" and none of ")?;
            self.excluded.fmt(f)?;
        }
        Ok(())
    }
}
