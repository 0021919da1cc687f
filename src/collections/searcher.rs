//! The searches whose order may depend on ranks.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

use crate::part::{AnswerKeys, Hit, KeyList, Rank, RankOf};
use crate::query::{Grade, Grader, Order, Request};
use crate::search::{self, Found};
use crate::sync::Parallelism;
use crate::values::Handle;
use crate::view::View;

/// The batch size from which handing work to rayon repays its cost.
const PARALLEL_SEARCHES: usize = 64;

/// An index at one instant, with what ranks its keys if it is a ranked map.
#[derive(Clone, Copy)]
pub(super) struct Searcher<'r> {
    pub(super) view: View<'r>,
    pub(super) rank_of: Option<&'r (dyn Fn(Handle) -> Rank + Sync)>,
}

impl<'r> Searcher<'r> {
    #[inline]
    pub(super) fn unranked(view: View<'r>) -> Self {
        Self {
            view,
            rank_of: None,
        }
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
    pub(super) fn run(self, request: &Request, mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>) {
        match request.is_by_relevance() {
            true => self.best(request, usize::MAX, &mut visit),
            false => search::run(self.view, request, visit),
        }
    }

    #[inline]
    pub(super) fn run_lazily(
        self,
        request: &Request,
        mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        match request.is_by_relevance() {
            true => self.best(request, usize::MAX, &mut visit),
            false => search::run_lazily(self.view, request, visit),
        }
    }

    /// Visits the matches best first.
    pub(super) fn run_best(
        self,
        request: &Request,
        mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        self.best(request, usize::MAX, &mut visit);
    }

    /// The best `count` matches, or as many as the request's limit if that is less.
    pub(super) fn top(self, request: &Request, count: usize) -> Found {
        if !request.is_by_relevance() {
            return search::top(
                self.view,
                request,
                count,
                self.rank_of.map(|rank_of| rank_of as &RankOf<'_>),
            );
        }
        let (mut keys, mut handles) = (KeyList::default(), Vec::new());
        self.best(request, count, &mut |hit| {
            keys.push(hit.key);
            handles.extend(hit.handle);
            ControlFlow::Continue(())
        });
        Found {
            keys: AnswerKeys::Own(keys),
            handles,
        }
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

    fn best(
        self,
        request: &Request,
        count: usize,
        visit: &mut dyn FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        let by_relevance = request.order() == Order::Relevance;
        let (mut grader, mut matches) = (Grader::new(&request.kind, by_relevance), Vec::new());
        search::run(self.view, &request.for_all_matches(), |hit| {
            let grade = grader.grade(hit.key, Grade::WORST);
            let rank = self
                .rank_of
                .zip(hit.handle)
                .map(|(rank_of, handle)| rank_of(handle));
            let len = if by_relevance { hit.key.len() } else { 0 };
            matches.push((
                (grade, Reverse(rank), len, hit.key.to_vec()),
                hit.handle,
                hit.id,
            ));
            ControlFlow::Continue(())
        });
        matches.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        matches.truncate(count.min(request.limit));
        _ = matches.into_iter().try_for_each(|((.., key), handle, id)| {
            visit(&Hit {
                key: &key,
                handle,
                id,
            })
        });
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
