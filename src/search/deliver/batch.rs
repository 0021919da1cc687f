//! Many reads in one call: in groups that overlap their cache misses, and on rayon when they are many.

use std::slice;

use smallvec::SmallVec;

use super::found::Copies;
use super::{Found, collect, demand};
use crate::part::{Span, Spans, Target, Visit};
use crate::query::{Kind, Request};
use crate::search::candidates::needles;
use crate::search::{order, plan::plan};
use crate::sync::Parallelism;
use crate::triplet::Side;
use crate::view::{KeyRef, LOOKUP_GROUP, View};

/// The batch sizes from which handing work to rayon repays its cost.
const PARALLEL_LOOKUPS: usize = 4096;
const PARALLEL_SEARCHES: usize = 128;
/// How many searches overlap their cache misses.
const SEARCH_GROUP: usize = 16;
/// The answers of a group share one buffer if the segments have at most this many entries for each.
/// A live part can add only as much as it holds.
const SMALL_ANSWER: usize = 128;

/// Answers `items` in order, `group` at a time.
fn in_groups<T: Sync, R: Send + Default>(
    items: &[T],
    group: usize,
    parallel_from: usize,
    answer: impl Fn(&[T], &mut [R]) + Sync,
) -> Vec<R> {
    let mut results = Vec::new();
    results.resize_with(items.len(), R::default);
    let answer = |(items, results): (&[T], &mut [R])| {
        items
            .chunks(group)
            .zip(results.chunks_mut(group))
            .for_each(|(items, results)| answer(items, results));
    };
    match Parallelism::for_work(items.len(), parallel_from) {
        Parallelism::Caller => answer((items, &mut results)),
        pool => {
            let jobs = items
                .chunks(parallel_from / 8)
                .zip(results.chunks_mut(parallel_from / 8));
            pool.map(jobs.collect(), answer);
        }
    }
    results
}

/// One search of a batch.
struct Search<'r> {
    /// This is near for searches that read the same part of a structure.
    sort_key: u64,
    request: &'r Request,
    /// Where its answer goes.
    index: usize,
}

pub(crate) fn get_batch<'p, T: Sync, R: Send + Default>(
    view: View<'p>,
    items: &[T],
    key_of: impl Fn(&T) -> &[u8] + Sync,
    answer: impl Fn(Option<KeyRef<'p>>) -> R + Sync,
) -> Vec<R> {
    in_groups(items, LOOKUP_GROUP, PARALLEL_LOOKUPS, |items, results| {
        let keys: SmallVec<[&[u8]; LOOKUP_GROUP]> = items.iter().map(&key_of).collect();
        view.find_group(&keys, |index, found| results[index] = answer(found));
    })
}

pub(crate) fn search_batch<'r, R: Send + Default>(
    view: View<'_>,
    requests: impl Iterator<Item = &'r Request>,
    answer: impl Fn(Found) -> R + Sync,
) -> Vec<R> {
    let search = |(index, request): (usize, &'r Request)| Search {
        sort_key: match &request.kind {
            Kind::Literal(needle) => {
                (needle.anchor.side().unwrap_or(Side::Start)).word(&needle.bytes, 0)
            }
            _ => 0,
        },
        request,
        index,
    };
    let mut sorted: Vec<_> = requests.enumerate().map(search).collect();
    // Searches that follow each other in order find the same cells and heads in cache.
    sorted.sort_unstable_by_key(|search| search.sort_key);
    let answers = in_groups(
        &sorted,
        SEARCH_GROUP,
        PARALLEL_SEARCHES,
        |group, results| {
            collect_group(view, group, |index, found| results[index] = answer(found));
        },
    );
    let mut results = Vec::new();
    results.resize_with(sorted.len(), R::default);
    for (search, answer) in sorted.iter().zip(answers) {
        results[search.index] = answer;
    }
    results
}

/// The target whose holders, as they come, are the answer to `request`.
#[inline]
fn plain_target<'r>(view: View<'_>, request: &'r Request) -> Option<Target<'r>> {
    let Kind::Literal(needle) = &request.kind else {
        return None;
    };
    let plan = plan(view, &request.kind);
    (plan.source.sole_needle().is_some() && order::keeps(&plan, request.order()))
        .then(|| needles::target_for(view, needle, demand(view, request.limit)))
}

/// Answers some searches, with the seeks of all those for one needle in step.
fn collect_group(view: View<'_>, group: &[Search<'_>], mut answer: impl FnMut(usize, Found)) {
    let mut targets = SmallVec::<[Target<'_>; SEARCH_GROUP]>::new();
    let mut indices = SmallVec::<[usize; SEARCH_GROUP]>::new();
    for (index, search) in group.iter().enumerate() {
        match plain_target(view, search.request) {
            Some(target) => {
                targets.push(target);
                indices.push(index);
            }
            None => answer(index, collect(view, search.request)),
        }
    }
    let mut spans = Spans::new();
    view.locate_each(&targets, &mut spans);
    let mut rest = &mut spans[..];
    let own_spans = |target_index: u32| {
        let own = rest
            .iter()
            .take_while(|span| span.target_index == target_index);
        let len = own.count();
        let own = rest.split_off_mut(..len).unwrap_or_default();
        // From here on, each target is the only one of its search.
        own.iter_mut().for_each(|span| span.target_index = 0);
        &*own
    };
    let spans: SmallVec<[_; SEARCH_GROUP]> = (0..targets.len() as u32).map(own_spans).collect();
    for (target, spans) in targets.iter().zip(&spans) {
        needles::prefetch(view, slice::from_ref(target), spans);
    }
    let (mut copies, mut small) = (Copies::default(), SmallVec::<[_; SEARCH_GROUP]>::new());
    for ((target, spans), index) in targets.iter().zip(spans).zip(indices) {
        let limit = group[index].request.limit;
        let search = |visit: &mut Visit<'_>| {
            needles::visit_located(view, target, spans, demand(view, limit), visit)
        };
        match Span::total(spans).min(limit) {
            ..=SMALL_ANSWER => small.push((index, copies.add(limit, search))),
            _ => answer(index, Found::by(limit, search)),
        }
    }
    let share = copies.share();
    for (index, own) in small {
        answer(index, share(own));
    }
}
