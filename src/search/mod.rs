//! The searches. None takes a lock or writes to the index.
//!
//! A [`Request`] becomes a [`Plan`](plan::Plan), which every search method runs and `explain`
//! describes.

mod candidates;
#[cfg(feature = "patterns")]
mod choose;
mod drain;
mod exact;
mod explain;
mod fuzzy;
mod gather;
mod long;
mod longest;
mod needles;
mod parallel;
mod plan;
mod reporter;
mod seen;
mod walk;

use std::ops::ControlFlow;

pub(crate) use crate::query::{Anchor, Bounds, Kind, Needle, Request, Side};
pub(crate) use exact::LOOKUP_GROUP;
pub(crate) use plan::SEARCH_GROUP;

use crate::generation::Generation;
pub(crate) use crate::store::KeyList;
use crate::store::Value;

/// An index as one pin sees it.
#[derive(Clone, Copy)]
pub(crate) struct View<'p> {
    generation: &'p Generation,
}

/// A key that matched, and its value in a map.
#[derive(Clone, Copy)]
pub(crate) struct Hit<'k, 'p> {
    pub(crate) key: &'k [u8],
    pub(crate) value: Option<Value<'p>>,
}

/// Takes each hit, and says whether the search goes on.
pub(crate) type Visit<'v, 'p> = dyn for<'k> FnMut(Hit<'k, 'p>) -> ControlFlow<()> + 'v;

/// The hits of one search: copies of the keys, and in a map the value of each.
#[derive(Default)]
pub(crate) struct Found<'p> {
    pub(crate) keys: KeyList,
    pub(crate) values: Vec<Value<'p>>,
}

impl<'p> Found<'p> {
    #[inline]
    pub(crate) fn push(&mut self, hit: Hit<'_, 'p>) {
        self.keys.push(hit.key);
        if let Some(value) = hit.value {
            self.values.push(value);
        }
    }

    /// Collects what `search` visits.
    fn by(search: impl FnOnce(&mut Visit<'_, 'p>)) -> Self {
        let mut found = Self::default();
        search(&mut |hit| {
            found.push(hit);
            ControlFlow::Continue(())
        });
        found
    }
}

impl<'p> View<'p> {
    #[inline]
    pub(crate) fn new(generation: &'p Generation) -> Self {
        Self { generation }
    }

    pub(crate) fn len(self) -> usize {
        self.generation.tally.keys()
    }

    pub(crate) fn collect(self, request: &Request) -> Found<'p> {
        Found::by(|visit| self.run(request, visit))
    }

    /// Every key, in no particular order.
    pub(crate) fn collect_unsorted(self) -> Found<'p> {
        Found::by(|visit| _ = self.scan(visit))
    }

    pub(crate) fn count(self, request: &Request) -> usize {
        self.count_up_to(request, request.limit)
    }

    pub(crate) fn any(self, request: &Request) -> bool {
        self.count_up_to(request, request.limit.min(1)) > 0
    }

    fn count_up_to(self, request: &Request, limit: usize) -> usize {
        let mut count = 0;
        self.run_plan(&self.plan(request).unordered(), limit, &mut |_| {
            count += 1;
            ControlFlow::Continue(())
        });
        count
    }
}
