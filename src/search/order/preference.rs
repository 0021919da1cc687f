//! What makes one match come before another.

use std::cmp::Reverse;

use crate::part::{Direction, Hit, Number, Part, Rank};
use crate::query::{Order, Request};
use crate::values::Handle;
use crate::view::{AnyPart, View};

/// Where a search gets the ranks of keys from.
#[derive(Clone, Copy)]
pub(crate) enum Ranking<'r> {
    /// All keys rank alike.
    None,
    /// From a part that still knows the rank of the view's instant, and else from this, which runs the
    /// user's code on the value.
    OfValues(&'r (dyn Fn(Handle) -> Rank + Sync)),
    /// From the parts alone. The searcher must hold the lock of every key.
    Latest,
}

impl Ranking<'_> {
    /// The rank of a key that is present.
    #[inline]
    pub(super) fn rank(
        self,
        part: AnyPart<'_>,
        number: Number,
        handle: impl FnOnce() -> Option<Handle>,
    ) -> Rank {
        match self {
            Self::None => Rank::default(),
            Self::OfValues(rank_of) => (part.rank(number))
                .or_else(|| handle().map(rank_of))
                .unwrap_or_default(),
            Self::Latest => part.payload(number).rank,
        }
    }
}

/// What orders matches of one grade before their keys do. The better is the less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Standing {
    pub(super) rank: Reverse<Rank>,
    /// The length of the key, if that counts.
    pub(super) len: usize,
}

/// An order of matches: by grade, then by [`Standing`], and then by key.
#[derive(Clone, Copy)]
pub(in crate::search) struct Preference<'r> {
    pub(super) by_edits: bool,
    /// This makes lengths count too.
    pub(super) by_relevance: bool,
    pub(super) ranking: Ranking<'r>,
    /// Only keys alone can descend.
    pub(super) direction: Direction,
}

impl<'r> Preference<'r> {
    /// The order that `request` promises. Only relevance takes ranks into account, and that is left to
    /// [`Preference::best`].
    pub(super) fn promised(request: &Request) -> Self {
        let order = request.order();
        Self {
            by_edits: order == Order::Nearest,
            by_relevance: false,
            ranking: Ranking::None,
            direction: match order {
                Order::Descending => Direction::Descending,
                _ => Direction::Ascending,
            },
        }
    }

    /// The order of `top`.
    pub(in crate::search) fn best(request: &Request, ranking: Ranking<'r>) -> Self {
        Self {
            by_edits: request.kind.counts_edits(),
            by_relevance: request.is_by_relevance(),
            ranking,
            direction: Direction::Ascending,
        }
    }

    pub(super) fn is_graded(self) -> bool {
        self.by_edits || self.by_relevance
    }

    #[inline]
    pub(super) fn is_ranked(self) -> bool {
        !matches!(self.ranking, Ranking::None)
    }

    /// Whether keys can differ in their standing.
    pub(super) fn has_standings(self) -> bool {
        self.by_relevance || self.is_ranked()
    }

    #[inline]
    pub(super) fn standing(self, view: View<'_>, hit: &Hit<'_>) -> Standing {
        let rank = match self.ranking {
            Ranking::None => Rank::default(),
            ranking => ranking.rank(view.part(hit.id.part), hit.id.number, || hit.handle),
        };
        Standing {
            rank: Reverse(rank),
            len: if self.by_relevance { hit.key.len() } else { 0 },
        }
    }
}
