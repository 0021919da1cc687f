//! The sources of *candidates*, which are the keys that may match a query. A source gives each once.

pub(super) mod fuzzy;
pub(super) mod inside;
mod jump;
mod longest;
pub(super) mod needles;
mod occurrences;
mod sift;

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

pub(crate) use self::longest::longest;
pub(crate) use self::occurrences::for_each_occurrence;
pub(super) use self::sift::sift;
use crate::part::{Demand, Direction, Hit, KeyRange, Visit};
use crate::query::{Kind, Needle};
use crate::triplet::{Anchor, Side};
use crate::view::View;

/// Costs are counted in candidates checked. A seek costs about as much as this many.
pub(super) const SEEK_COST: usize = 4;

/// What a [`Finder`] is taken to spend on each candidate that it gives.
const COST_OF_FINDING: usize = 64;

pub(super) type Ranges = SmallVec<[KeyRange; 1]>;

pub(super) enum Source<'q> {
    Exact(&'q [u8]),
    /// The keys that hold any of these, all of which the index serves.
    Needles(Cow<'q, [Needle]>),
    /// A walk of the prefix structure.
    Range(Box<KeyRange>),
    /// Every key, because the query asks for no less.
    All,
    /// Every key, because nothing serves the query.
    Scan,
    /// The matches of a subsequence, by a scan that passes over keys.
    #[cfg_attr(not(feature = "patterns"), expect(dead_code))]
    Sifted(&'q Kind),
    /// No key: nothing serves the query, but the bits rule it out.
    Nothing,
    Other(Box<dyn Finder + 'q>),
}

/// A source that later stages need know nothing about.
pub(super) trait Finder: Sync {
    /// About what [`Finder::visit`] costs.
    fn cost(&self, view: View<'_>) -> usize;

    /// About how many candidates it gives.
    fn candidates(&self, view: View<'_>) -> usize {
        self.cost(view) / COST_OF_FINDING
    }

    fn visit(&self, view: View<'_>, demand: Demand, visit: &mut Visit<'_>) -> ControlFlow<()>;

    /// Visits the candidates with their edits, if finding them tells that. Otherwise it gives `None`.
    fn visit_near(&self, _: View<'_>, _: &mut fuzzy::VisitNear<'_>) -> Option<ControlFlow<()>> {
        None
    }

    /// Prefixes and whole keys that have the same candidates, if it can tell those without visiting each.
    fn as_needles(&self, _: View<'_>) -> Option<Vec<Needle>> {
        None
    }

    /// Calls `each` with what it reads, for `explain`.
    fn for_each_access(&self, view: View<'_>, each: &mut dyn FnMut(Access<'_>));
}

/// Something that a source reads.
pub(super) enum Access<'q> {
    Needle(Anchor, &'q [u8]),
    /// Any part of the structure that is sorted by this side.
    Walk(Side),
    Scan,
}

impl<'q> Source<'q> {
    pub(super) fn other(finder: impl Finder + 'q) -> Self {
        Self::Other(Box::new(finder))
    }

    pub(super) fn is_every_key(&self) -> bool {
        matches!(self, Self::All | Self::Scan)
    }

    /// The prefix, suffix or substring that is the whole source, if one is.
    #[inline]
    pub(super) fn sole_needle(&self) -> Option<&Needle> {
        match self {
            Self::Needles(needles) => match &needles[..] {
                [only] if only.anchor != Anchor::Whole => Some(only),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether its keys come in ascending order.
    #[inline]
    pub(super) fn ascends(&self) -> bool {
        matches!(self, Self::Exact(_) | Self::Range(_) | Self::Nothing)
            || (self.sole_needle()).is_some_and(|needle| needle.anchor == Anchor::Start)
    }

    /// Its keys as ranges that ascend and do not overlap, if it has such. Single keys do not count.
    #[inline]
    pub(super) fn ranges(&self, view: View<'_>) -> Option<Ranges> {
        match self {
            Self::Needles(needles) => {
                let anchors = || needles.iter().map(|needle| needle.anchor);
                (anchors().all(Anchor::at_start) && anchors().any(|own| own == Anchor::Start))
                    .then(|| ranges_of(needles))
            }
            Self::Range(range) => Some(Ranges::from_buf([(**range).clone()])),
            Self::All | Self::Scan => Some(Ranges::from_buf([KeyRange::default()])),
            Self::Other(finder) => Some(ranges_of(&finder.as_needles(view)?)),
            Self::Exact(_) | Self::Sifted(_) | Self::Nothing => None,
        }
    }

    /// About how many candidates it gives, if it has this `cost`.
    pub(super) fn candidates(&self, view: View<'_>, cost: usize) -> usize {
        match self {
            Self::Other(finder) => finder.candidates(view),
            _ => cost,
        }
    }

    /// About what [`Source::visit`] costs.
    pub(super) fn cost(&self, view: View<'_>) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Exact(_) => 1,
            Self::Needles(needles) => needles::cost(view, needles),
            Self::Range(range) => view.estimate_range(range),
            Self::All | Self::Scan => view.len,
            Self::Sifted(_) => view.len / sift::KEYS_PER_CANDIDATE,
            Self::Other(finder) => finder.cost(view),
        }
    }

    #[inline]
    pub(super) fn visit(
        &self,
        view: View<'_>,
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match self {
            Self::Exact(key) => view.get_confirmed(key).map_or(Continue(()), |found| {
                let (handle, id) = (found.handle(), found.id());
                visit(&Hit { key, handle, id })
            }),
            Self::Needles(all) => match self.sole_needle() {
                Some(only) => needles::visit_one(view, only, demand, visit),
                None => needles::Located::new(view, all).visit(demand, visit),
            },
            Self::Range(range) => view.walk(range, Direction::Ascending, visit),
            Self::All | Self::Scan => view.scan(visit),
            Self::Sifted(kind) => sift::visit_matches(view, kind, visit),
            Self::Nothing => Continue(()),
            Self::Other(finder) => finder.visit(view, demand, visit),
        }
    }

    pub(super) fn for_each_access(&self, view: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        match self {
            Self::Exact(key) => each(Access::Needle(Anchor::Whole, key)),
            Self::Needles(needles) => {
                (needles.iter()).for_each(|own| each(Access::Needle(own.anchor, &own.bytes)))
            }
            Self::Range(_) => each(Access::Walk(Side::Start)),
            Self::All | Self::Scan | Self::Sifted(_) => each(Access::Scan),
            Self::Nothing => {}
            Self::Other(finder) => finder.for_each_access(view, each),
        }
    }
}

/// The ranges of some prefixes and whole keys.
fn ranges_of(needles: &[Needle]) -> Ranges {
    let range = |needle: &Needle| match needle.anchor {
        Anchor::Whole => KeyRange::only(&needle.bytes),
        _ => KeyRange::prefix(&needle.bytes),
    };
    let mut sorted: SmallVec<[&Needle; 8]> = needles.iter().collect();
    sorted.sort_unstable_by_key(|&own| (&own.bytes[..], own.anchor == Anchor::Whole));
    let mut ranges = Ranges::with_capacity(needles.len());
    for needle in sorted {
        if !ranges
            .last()
            .is_some_and(|last| last.contains(&needle.bytes))
        {
            ranges.push(range(needle));
        }
    }
    ranges
}
