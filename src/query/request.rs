//! A query with its key type erased.

use std::fmt;
use std::sync::Arc;

#[cfg(feature = "patterns")]
use crate::query::pattern::Pattern;
use crate::query::{Anchor, Bounds, Combination, Fuzzy, Inside, Needle};

/// Which keys a search is to give, how many of them, and in what order.
///
/// It is `pub` only because a sealed trait names it.
#[derive(Clone)]
pub struct Request {
    pub(crate) kind: Kind,
    pub(crate) limit: usize,
    /// The order that the user asked for. A search follows [`Request::order`].
    pub(super) asked_order: Option<Order>,
}

/// The order in which a search gives its matches. A limit keeps the first of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// No order is promised.
    Any,
    Ascending,
    Descending,
    /// By edits, and then ascending.
    Nearest,
    /// By [grade](super::Grade), then by rank, then the shorter key, and then ascending.
    Relevance,
}

impl Request {
    /// A request for all the keys of `kind`.
    #[inline]
    pub(super) fn new(kind: Kind) -> Self {
        Self {
            kind,
            limit: usize::MAX,
            asked_order: None,
        }
    }

    /// The request for all the matches of this one, with no order asked for.
    pub(crate) fn for_all_matches(&self) -> Self {
        Self::new(self.kind.clone())
    }

    #[inline]
    pub(crate) fn is_by_relevance(&self) -> bool {
        self.asked_order == Some(Order::Relevance)
    }

    /// The order that is promised.
    #[inline]
    pub(crate) fn order(&self) -> Order {
        self.asked_order.unwrap_or_else(|| match &self.kind {
            Kind::Literal(needle) if needle.anchor == Anchor::Start => Order::Ascending,
            Kind::Range(_) => Order::Ascending,
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) if pattern.ascends() => Order::Ascending,
            kind if kind.counts_edits() => Order::Nearest,
            _ => Order::Any,
        })
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Query");
        tuple.field(&self.kind);
        if let Some(order) = &self.asked_order {
            tuple.field(order);
        }
        if self.limit != usize::MAX {
            tuple.field(&format_args!("limit {}", self.limit));
        }
        tuple.finish()
    }
}

/// Which keys match. There is a variant for each way in which an index finds them.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Literal(Needle),
    Range(Box<Bounds>),
    Fuzzy(Arc<Fuzzy>),
    Inside(Arc<Inside>),
    #[cfg(feature = "patterns")]
    Pattern(Arc<Pattern>),
    Combination(Arc<Combination>),
}

impl Kind {
    /// Whether a match may have edits.
    #[inline]
    pub(crate) fn counts_edits(&self) -> bool {
        match self {
            Self::Fuzzy(_) => true,
            Self::Combination(chain) => chain.counts_edits,
            _ => false,
        }
    }

    #[inline]
    pub(crate) fn is_literal(&self) -> bool {
        matches!(self, Self::Literal(_))
    }

    /// Whether it is the empty prefix, which every key has.
    pub(crate) fn is_all(&self) -> bool {
        matches!(self, Self::Literal(needle) if needle.anchor == Anchor::Start && needle.bytes.is_empty())
    }

    /// Whether it is a subsequence, whose [`Grader`](super::Grader) can tell which keys to pass over.
    #[cfg(feature = "patterns")]
    pub(crate) fn sifts(&self) -> bool {
        matches!(self, Self::Pattern(pattern) if pattern.is_scored())
    }

    /// About what testing one key against it costs, where a literal costs 1.
    pub(crate) fn cost_of_test(&self) -> usize {
        /// A text is searched at about this many bytes for the cost of a literal.
        const TEXT_BYTES: usize = 32;
        match self {
            Self::Literal(_) | Self::Range(_) => 1,
            Self::Inside(inside) => 2 + inside.text.len() / TEXT_BYTES,
            Self::Combination(chain) => (chain
                .operands
                .iter()
                .chain(&chain.excluded)
                .map(Self::cost_of_test))
            .sum(),
            _ => 3,
        }
    }

    /// How deep combinations nest in it.
    pub(super) fn nesting(&self) -> usize {
        match self {
            Self::Combination(chain) => chain.nesting,
            _ => 0,
        }
    }

    /// Replaces each leaf of the tree of combinations for which `changed` gives something.
    pub(super) fn replace_leaves(&mut self, changed: &impl Fn(&Self) -> Option<Self>) {
        if let Self::Combination(chain) = self {
            let chain = Arc::make_mut(chain);
            for part in chain.operands.iter_mut().chain(&mut chain.excluded) {
                part.replace_leaves(changed);
            }
        } else if let Some(kind) = changed(self) {
            *self = kind;
        }
    }
}

/// Shows bytes as a string literal, or as a byte string if they are not UTF-8.
pub(crate) struct Quoted<'a>(pub(crate) &'a [u8]);

impl fmt::Debug for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match std::str::from_utf8(self.0) {
            Ok(text) => text.fmt(f),
            Err(_) => write!(f, "b\"{}\"", self.0.escape_ascii()),
        }
    }
}
