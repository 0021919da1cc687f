//! Chooses how to answer a request, and runs that.

use std::borrow::Cow;
use std::ops::Bound;
use std::ops::ControlFlow::{self, Break, Continue};
use std::slice;

use smallvec::SmallVec;

use super::gather::{Appetite, filtered};
use super::needles::Matcher;
use super::{Anchor, Bounds, Found, Hit, Kind, Needle, Request, Side, View, Visit};
use crate::query::fuzzy::Fuzzy;
#[cfg(feature = "patterns")]
use crate::query::pattern::Pattern;
use crate::query::{Order, Verifier};
use crate::structure::Seek;

/// How many searches of a batch overlap their cache misses.
pub(crate) const SEARCH_GROUP: usize = 4;

/// Where candidates come from.
pub(super) enum Source<'q> {
    Exact(&'q [u8]),
    /// The keys that match any of these, all of which the index serves.
    Needles(Cow<'q, [Needle]>),
    /// A walk of the prefix structure.
    Range(&'q Bounds),
    /// Walks that skip the keys too far from a word.
    Fuzzy(&'q Fuzzy),
    /// Every key, because the query asks for no less.
    All,
    /// Every key, because nothing serves the query.
    Scan,
    /// No key: nothing serves the query, but the bits rule it out.
    Nothing,
}

/// What a candidate must pass.
pub(super) enum Filter<'q> {
    Needle(Matcher<'q>),
    Range(&'q Bounds),
    Any(Verifier<'q>),
    #[cfg(feature = "patterns")]
    Pattern(&'q Pattern),
}

impl Filter<'_> {
    #[inline]
    pub(super) fn is_match(&self, key: &[u8]) -> bool {
        match self {
            Self::Needle(matcher) => matcher.is_match(key),
            Self::Range(bounds) => !bounds.is_before_start(key) && !bounds.is_past_end(key),
            Self::Any(verifier) => verifier.is_match(key),
            #[cfg(feature = "patterns")]
            Self::Pattern(pattern) => pattern.matches(key),
        }
    }
}

pub(super) struct Plan<'q> {
    pub(super) source: Source<'q>,
    pub(super) filter: Option<Filter<'q>>,
    /// Whether the keys must ascend and the source does not give them so.
    pub(super) sorts: bool,
    /// The request whose order the keys must be sorted into.
    pub(super) reorders: Option<&'q Request>,
}

impl<'q> Plan<'q> {
    #[inline]
    pub(super) fn from(source: Source<'q>) -> Self {
        Self {
            source,
            filter: None,
            sorts: false,
            reorders: None,
        }
    }

    /// The same keys in any order.
    #[inline]
    pub(super) fn unordered(mut self) -> Self {
        self.sorts = false;
        self.reorders = None;
        self
    }
}

impl<'p> View<'p> {
    #[inline]
    pub(super) fn plan<'q>(self, request: &'q Request) -> Plan<'q> {
        let scan = || self.plan_scan(Filter::Any(Verifier::new(&request.kind)), false);
        let mut plan = match &request.kind {
            Kind::Literal(needle) => self.plan_literal(needle),
            Kind::Range(bounds) if self.serves(Anchor::Start) => Plan::from(Source::Range(bounds)),
            Kind::Range(bounds) => self.plan_scan(Filter::Range(bounds), true),
            Kind::Fuzzy(fuzzy) if !fuzzy.sides(self).is_empty() => Plan::from(Source::Fuzzy(fuzzy)),
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) if !pattern.blindness.accents => self.plan_pattern(pattern),
            _ => scan(),
        };
        if request.reorders() {
            (plan.sorts, plan.reorders) = (true, Some(request));
        }
        plan
    }

    #[cfg(feature = "patterns")]
    fn plan_pattern<'q>(self, pattern: &'q Pattern) -> Plan<'q> {
        let filter = Filter::Pattern(pattern);
        match super::choose::for_pattern(self, pattern) {
            Some(choice) => Plan {
                filter: (!choice.decides).then_some(filter),
                ..Plan::from(Source::Needles(choice.needles.into()))
            },
            None => self.plan_scan(filter, pattern.ascends()),
        }
    }

    #[inline]
    fn plan_literal<'q>(self, needle: &'q Needle) -> Plan<'q> {
        let ascends = needle.anchor == Anchor::Start;
        match needle.anchor {
            Anchor::Whole => Plan::from(Source::Exact(&needle.bytes)),
            _ if needle.bytes.is_empty() => Plan {
                sorts: ascends && !self.serves(Anchor::Start),
                ..Plan::from(Source::All)
            },
            anchor if self.serves(anchor) => {
                Plan::from(Source::Needles(slice::from_ref(needle).into()))
            }
            anchor if self.positions(anchor, &needle.bytes).is_err() => Plan::from(Source::Nothing),
            _ => self.plan_scan(Filter::Needle(Matcher::new(needle)), ascends),
        }
    }

    pub(super) fn plan_scan<'q>(self, filter: Filter<'q>, ascends: bool) -> Plan<'q> {
        Plan {
            source: Source::Scan,
            filter: Some(filter),
            sorts: ascends && !self.serves(Anchor::Start),
            reorders: None,
        }
    }

    /// Visits the keys that match `request`, up to its limit.
    pub(crate) fn run(self, request: &Request, visit: &mut Visit<'_, 'p>) {
        self.run_plan(&self.plan(request), request.limit, visit);
    }

    pub(super) fn run_plan(self, plan: &Plan<'_>, limit: usize, visit: &mut Visit<'_, 'p>) {
        limited(limit, visit, |visit| {
            if !plan.sorts {
                return self.matches(plan, self.appetite(limit), visit);
            }
            let found = Found::by(|visit| _ = self.matches(plan, Appetite::All, visit));
            let mut order = found.keys.ascending();
            match plan
                .reorders
                .map(|request| (request.order(), &request.kind))
            {
                Some((Order::Descending, _)) => order.reverse(),
                Some((Order::Nearest, kind)) => {
                    let verifier = Verifier::new(kind);
                    order.sort_by_cached_key(|&index| verifier.edits(found.keys.get(index)));
                }
                _ => {}
            }
            order.into_iter().try_for_each(|index| {
                let value = found.values.get(index).copied();
                visit(Hit {
                    key: found.keys.get(index),
                    value,
                })
            })
        });
    }

    #[inline]
    fn matches(
        self,
        plan: &Plan<'_>,
        appetite: Appetite,
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        match &plan.filter {
            None => self.candidates(&plan.source, appetite, visit),
            Some(filter) => filtered(
                |key| filter.is_match(key),
                visit,
                |visit| self.candidates(&plan.source, appetite, visit),
            ),
        }
    }

    fn candidates(
        self,
        source: &Source<'_>,
        appetite: Appetite,
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        match source {
            Source::Exact(key) => self.get(key).map_or(Continue(()), visit),
            Source::Needles(needles) => self.gather(needles, appetite, visit),
            Source::Range(bounds) => self.range(bounds, visit),
            Source::Fuzzy(fuzzy) => fuzzy.walk(self, &mut |hit, _| visit(hit)),
            Source::All | Source::Scan => self.scan(visit),
            Source::Nothing => Continue(()),
        }
    }

    fn range(self, bounds: &Bounds, visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        let start = match &bounds.start {
            Bound::Included(start) | Bound::Excluded(start) => start.as_slice(),
            Bound::Unbounded => &[],
        };
        if let Some(mut walk) = self.walk_from(Side::Start, start) {
            while let Some(hit) = walk.next().filter(|hit| !bounds.is_past_end(hit.key)) {
                if !bounds.is_before_start(hit.key) {
                    visit(hit)?;
                }
            }
        }
        Continue(())
    }

    /// Answers up to [`SEARCH_GROUP`] requests, with the seeks of all literal ones overlapped.
    pub(crate) fn collect_group(
        self,
        requests: &[&Request],
        mut answer: impl FnMut(usize, Found<'p>),
    ) {
        let mut seeks = SmallVec::<[Seek<'p, '_>; 6 * SEARCH_GROUP]>::new();
        let mut sought = SmallVec::<[_; SEARCH_GROUP]>::new();
        for request in requests {
            let first = seeks.len();
            let needle = self.sole_needle(request);
            if let Some(needle) = needle {
                self.start_seeks(needle, &mut seeks);
            }
            sought.push(needle.map(|needle| (needle, first..seeks.len())));
        }
        Seek::finish_all(&mut seeks);
        for (index, (request, sought)) in requests.iter().zip(sought).enumerate() {
            let found = match sought {
                Some((needle, own)) => Found::by(|visit| {
                    limited(request.limit, visit, |visit| {
                        let appetite = self.appetite(request.limit);
                        self.gather_sought(needle, &mut seeks[own], appetite, visit)
                    });
                }),
                None => self.collect(request),
            };
            answer(index, found);
        }
    }

    /// The needle of a request that seeks among references answer on their own.
    fn sole_needle(self, request: &Request) -> Option<&Needle> {
        let Kind::Literal(needle) = &request.kind else {
            return None;
        };
        let is_sought = matches!(self.plan_literal(needle).source, Source::Needles(_));
        let is_plain = !needle.is_long_substring() && !self.generation.config.is_front_coded();
        (is_sought && is_plain && !request.reorders()).then_some(needle)
    }
}

/// Runs `search` with a visitor that stops it after `limit` hits.
#[inline]
fn limited<'p>(
    limit: usize,
    visit: &mut Visit<'_, 'p>,
    search: impl FnOnce(&mut Visit<'_, 'p>) -> ControlFlow<()>,
) {
    let mut left = limit;
    let _ = match limit {
        0 => Break(()),
        usize::MAX => search(visit),
        _ => search(&mut |hit| {
            visit(hit)?;
            left -= 1;
            if left == 0 { Break(()) } else { Continue(()) }
        }),
    };
}

impl Request {
    /// Whether its source may not give the order that it promises.
    fn reorders(&self) -> bool {
        match (self.order(), &self.kind) {
            (Order::Any, _) | (Order::Ascending, Kind::Range(_)) => false,
            (Order::Ascending, Kind::Literal(needle)) => needle.anchor != Anchor::Start,
            #[cfg(feature = "patterns")]
            (Order::Ascending, Kind::Pattern(own)) => !own.ascends() || own.blindness.accents,
            _ => true,
        }
    }

    /// A number that is near for requests that read the same part of a structure.
    #[inline]
    pub(crate) fn place(&self) -> u64 {
        match &self.kind {
            Kind::Literal(needle) => Side::from_anchor(needle.anchor).text(&needle.bytes).word(0),
            _ => 0,
        }
    }
}
