//! Many reads in one call: in groups that overlap their cache misses, and on rayon when they are many.

use smallvec::SmallVec;

use super::exact::LOOKUP_GROUP;
use super::found::Copies;
use super::gather::Sought;
use super::{Found, Place, View, Visit};
use crate::query::{Kind, Request};
use crate::segment::{Spans, locate};
use crate::sync::Spread;
use crate::triplet::{Anchor, Side};

/// The batch sizes from which handing work to rayon repays its cost.
const PARALLEL_LOOKUPS: usize = 4096;
const PARALLEL_SEARCHES: usize = 128;
/// How many searches overlap their cache misses.
const SEARCH_GROUP: usize = 16;
/// The answers of a group share one buffer if the segments have at most so many entries for each.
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
    match Spread::for_work(items.len(), parallel_from) {
        Spread::Caller => answer((items, &mut results)),
        pool => {
            let jobs = items
                .chunks(parallel_from / 8)
                .zip(results.chunks_mut(parallel_from / 8));
            pool.map(jobs.collect(), answer);
        }
    }
    results
}

/// One search of a batch, and where its answer goes.
struct Turn<'r> {
    /// Near for searches that read the same part of a structure.
    place: u64,
    request: &'r Request,
    index: usize,
}

impl<'p> View<'p> {
    pub(crate) fn get_batch<T: Sync, R: Send + Default>(
        self,
        items: &[T],
        key_of: impl Fn(&T) -> &[u8] + Sync,
        answer: impl Fn(Option<Place<'p>>) -> R + Sync,
    ) -> Vec<R> {
        in_groups(items, LOOKUP_GROUP, PARALLEL_LOOKUPS, |items, results| {
            let keys: SmallVec<[&[u8]; LOOKUP_GROUP]> = items.iter().map(&key_of).collect();
            self.find_group(&keys, |index, place| results[index] = answer(place));
        })
    }

    pub(crate) fn search_batch<'r, R: Send + Default>(
        self,
        requests: impl Iterator<Item = &'r Request>,
        answer: impl Fn(Found) -> R + Sync,
    ) -> Vec<R> {
        let turn = |(index, request): (usize, &'r Request)| Turn {
            place: match &request.kind {
                Kind::Literal(needle) if needle.anchor == Anchor::End => {
                    Side::End.word(&needle.bytes, 0)
                }
                Kind::Literal(needle) => Side::Start.word(&needle.bytes, 0),
                _ => 0,
            },
            request,
            index,
        };
        let mut order: Vec<_> = requests.enumerate().map(turn).collect();
        // Searches that follow each other in order find the same cells and heads in cache.
        order.sort_unstable_by_key(|turn| turn.place);
        let answers = in_groups(&order, SEARCH_GROUP, PARALLEL_SEARCHES, |turns, results| {
            self.collect_group(turns, |index, found| results[index] = answer(found));
        });
        let mut results = Vec::new();
        results.resize_with(order.len(), R::default);
        for (turn, answer) in order.iter().zip(answers) {
            results[turn.index] = answer;
        }
        results
    }

    /// Answers some searches, with the seeks of all those for one needle in step.
    fn collect_group(self, turns: &[Turn<'_>], mut answer: impl FnMut(usize, Found)) {
        let mut together = SmallVec::<[(usize, Sought<'_>); SEARCH_GROUP]>::new();
        for (index, turn) in turns.iter().enumerate() {
            match self.plain_needle(turn.request) {
                Some(needle) => together.push((index, self.sought(needle.anchor, &needle.bytes))),
                None => answer(index, self.collect(turn.request)),
            }
        }
        let (segments, limit) = (&self.parts.segments, |index: usize| {
            turns[index].request.limit
        });
        let (mut goals, mut spans) = (SmallVec::<[_; 4 * SEARCH_GROUP]>::new(), Spans::new());
        for (index, sought) in &together {
            for sealed in segments {
                goals.push(sought.goal(sealed, self.appetite(limit(*index))));
            }
        }
        locate(goals.iter().copied(), &mut spans);
        for span in &spans {
            goals[span.goal].segment.prefetch_span(span);
        }
        let (mut copies, mut small) = (Copies::default(), SmallVec::<[_; SEARCH_GROUP]>::new());
        let mut rest = &mut spans[..];
        for (nth, (index, sought)) in together.iter().enumerate() {
            let first = nth * segments.len();
            let len = rest
                .iter()
                .take_while(|span| span.goal < first + segments.len())
                .count();
            let own = rest.split_off_mut(..len).unwrap_or_default();
            own.iter_mut().for_each(|span| span.goal -= first);
            let (index, limit) = (*index, limit(*index));
            let search = |visit: &mut Visit<'_>| {
                self.visit_located(sought, own, self.appetite(limit), visit)
            };
            match own
                .iter()
                .map(|span| span.entries.len())
                .sum::<usize>()
                .min(limit)
            {
                ..=SMALL_ANSWER => small.push((index, copies.add(limit, search))),
                _ => answer(index, Found::by(limit, search)),
            }
        }
        let share = copies.share();
        for (index, own) in small {
            answer(index, share(own));
        }
    }
}
