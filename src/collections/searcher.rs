//! The searches whose order may depend on ranks.

use std::ops::{ControlFlow, Range};

use crate::part::Hit;
use crate::query::Request;
use crate::search::{self, Found, Ranking};
use crate::sync::Parallelism;
use crate::values::Handle;
use crate::view::View;

/// The batch size from which handing work to rayon repays its cost.
const PARALLEL_SEARCHES: usize = 64;

/// An index at one instant, with what ranks its keys.
#[derive(Clone, Copy)]
pub(super) struct Searcher<'r> {
    pub(super) view: View<'r>,
    pub(super) ranking: Ranking<'r>,
}

impl<'r> Searcher<'r> {
    #[inline]
    pub(super) fn unranked(view: View<'r>) -> Self {
        let ranking = Ranking::None;
        Self { view, ranking }
    }

    #[inline]
    pub(super) fn collect(self, request: &Request) -> Found {
        match request.is_by_relevance() {
            true => self.top(request, usize::MAX),
            false => search::collect(self.view, request),
        }
    }

    pub(super) fn par_collect(self, request: &Request) -> Found {
        match request.is_by_relevance() {
            true => self.top(request, usize::MAX),
            false => search::par_collect(self.view, request),
        }
    }

    pub(super) fn search_batch<R: Send + Default>(
        self,
        requests: Vec<&Request>,
        answer: impl Fn(Found) -> R + Sync,
    ) -> Vec<R> {
        if requests.iter().any(|request| request.is_by_relevance()) {
            let parallelism = Parallelism::for_work(requests.len(), PARALLEL_SEARCHES);
            return parallelism.map(requests, |request| answer(self.collect(request)));
        }
        search::search_batch(self.view, requests.into_iter(), answer)
    }

    #[inline]
    pub(super) fn run(self, request: &Request, visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>) {
        match request.is_by_relevance() {
            true => search::run_best(self.view, request, self.ranking, visit),
            false => search::run(self.view, request, visit),
        }
    }

    #[inline]
    pub(super) fn run_lazily(
        self,
        request: &Request,
        visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        match request.is_by_relevance() {
            true => self.run_best_lazily(request, visit),
            false => search::run_lazily(self.view, request, visit),
        }
    }

    /// Visits the matches best first, for a visitor that is likely to stop.
    pub(super) fn run_best_lazily(
        self,
        request: &Request,
        visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        search::run_best_lazily(self.view, request, self.ranking, visit);
    }

    /// The best `count` matches, or as many as the request's limit if that is less.
    pub(super) fn top(self, request: &Request, count: usize) -> Found {
        search::top(self.view, request, count, self.ranking)
    }

    pub(super) fn top_batch<R: Send>(
        self,
        requests: Vec<&Request>,
        count: usize,
        answer: impl Fn(Found) -> R + Sync,
    ) -> Vec<R> {
        let parallelism = Parallelism::for_work(requests.len(), PARALLEL_SEARCHES);
        parallelism.map(requests, |request| answer(self.top(request, count)))
    }

    /// Visits each place of each match, with the key's handle in a map.
    pub(super) fn for_each_place(
        self,
        request: &Request,
        mut visit: impl FnMut(&[u8], Option<Handle>, Range<usize>),
    ) {
        let Found { keys, handles } = search::collect(self.view, &request.for_all_matches());
        let keys = Vec::from_iter((0..keys.len()).map(|index| keys.get(index)));
        for place in request.places(&keys) {
            visit(keys[place.key], handles.get(place.key).copied(), place.span);
        }
    }
}
