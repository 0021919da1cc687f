//! Many reads in one call: in groups that overlap their cache misses, and on rayon when they are many.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Engine;
use crate::search::{Found, Hit, LOOKUP_GROUP, Request, SEARCH_GROUP};
use crate::sync::Spread;

/// The batch sizes from which handing work to rayon repays its cost. `docs/performance.md` has
/// the sweep.
const PARALLEL_LOOKUPS: usize = 4096;
const PARALLEL_SEARCHES: usize = 128;

/// Answers `items` in order, a part under each pin so that a long batch holds nothing back.
fn in_parts<T: Sync, R: Send + Default>(
    items: &[T],
    parallel_from: usize,
    answer: impl Fn(&[T], &mut [R]) + Sync,
) -> Vec<R> {
    let part = parallel_from / 8;
    let mut results = Vec::new();
    results.resize_with(items.len(), R::default);
    let answer = |(items, results)| answer(items, results);
    match Spread::for_work(items.len(), parallel_from) {
        Spread::Caller => items
            .chunks(part)
            .zip(results.chunks_mut(part))
            .for_each(answer),
        Spread::Pool => items
            .par_chunks(part)
            .zip(results.par_chunks_mut(part))
            .for_each(answer),
    }
    results
}

impl Engine {
    pub(crate) fn get_batch<T: Sync, R: Send + Default>(
        &self,
        items: &[T],
        key_of: impl Fn(&T) -> &[u8] + Sync,
        answer: impl Fn(Option<Hit<'_, '_>>) -> R + Sync,
    ) -> Vec<R> {
        in_parts(items, PARALLEL_LOOKUPS, |items, results| {
            self.read(|view| {
                for (items, results) in items
                    .chunks(LOOKUP_GROUP)
                    .zip(results.chunks_mut(LOOKUP_GROUP))
                {
                    let keys: SmallVec<[&[u8]; LOOKUP_GROUP]> = items.iter().map(&key_of).collect();
                    view.get_group(&keys, |index, hit| results[index] = answer(hit));
                }
            });
        })
    }

    pub(crate) fn search_batch<T: Sync, R: Send + Default>(
        &self,
        items: &[T],
        request_of: impl Fn(&T) -> &Request + Sync,
        answer: impl Fn(Found<'_>) -> R + Sync,
    ) -> Vec<R> {
        let mut order: Vec<_> = (items.iter().map(&request_of).zip(0..))
            .map(|(request, index)| Turn {
                place: request.place(),
                request,
                index,
            })
            .collect();
        // Searches that follow each other in order find the same branches in cache.
        order.sort_unstable_by_key(|turn| turn.place);
        let answers = in_parts(&order, PARALLEL_SEARCHES, |turns, results| {
            self.read(|view| {
                for (turns, results) in turns
                    .chunks(SEARCH_GROUP)
                    .zip(results.chunks_mut(SEARCH_GROUP))
                {
                    let requests: SmallVec<[&Request; SEARCH_GROUP]> =
                        turns.iter().map(|turn| turn.request).collect();
                    view.collect_group(&requests, |index, found| results[index] = answer(found));
                }
            });
        });
        let mut results = Vec::new();
        results.resize_with(items.len(), R::default);
        for (turn, answer) in order.iter().zip(answers) {
            results[turn.index] = answer;
        }
        results
    }
}

/// One search of a batch, and where its answer goes.
struct Turn<'r> {
    place: u64,
    request: &'r Request,
    index: usize,
}
