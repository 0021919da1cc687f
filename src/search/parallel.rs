//! One search on rayon's threads.
//!
//! First jobs share out the shifted structures, and mark the slots that they meet. Then they share
//! out the store's pages to read the marked records, and to copy their keys into one list. The
//! caller's pin covers the jobs, since it waits for them.

use std::iter;
use std::ops::ControlFlow::Continue;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::candidates::{Candidates, report_marked};
use super::drain::{Capped, drain};
use super::gather::{Appetite, filtered, verifier};
use super::plan::{Filter, Plan, Source};
use super::{Anchor, Found, KeyList, Needle, Request, View, Visit};
use crate::container::even_runs;
use crate::store::SlotSet;
use crate::structure::Seek;
use crate::sync::Spread;

/// A search starts on the calling thread, and asks how large it is after this many entries.
const TRIAL: usize = if cfg!(test) { 4 } else { 2048 };
/// The entries from which rayon repays its cost.
const PARALLEL_ENTRIES: usize = if cfg!(test) { 8 } else { 30_000 };
/// Pages differ in how many matches they hold, so there are more shares than threads.
const SHARES_PER_THREAD: usize = 16;

impl<'p> View<'p> {
    pub(crate) fn par_collect(self, request: &Request) -> Found<'p> {
        let plan = self.plan(request);
        let alone = || Found::by(|visit| self.run_plan(&plan, request.limit, visit));
        let is_substring = |one: &Needle| one.anchor == Anchor::Anywhere && !one.bytes.is_empty();
        let Plan {
            source: Source::Needles(needles),
            filter,
            reorders: None,
            ..
        } = &plan
        else {
            return alone();
        };
        if !needles.iter().all(is_substring) || self.appetite(request.limit) == Appetite::Few {
            return alone();
        }
        let filter = filter.as_ref();
        let small = self.collect_if_small(needles, filter);
        let mut found = small.unwrap_or_else(|| self.fan_out(needles, filter));
        found.keys.truncate(request.limit);
        found.values.truncate(request.limit);
        found
    }

    fn collect_if_small(
        self,
        needles: &[Needle],
        filter: Option<&Filter<'_>>,
    ) -> Option<Found<'p>> {
        let mut capped = Capped {
            sink: Candidates::new(&self.generation.store),
            left: TRIAL,
            gives_up: || {
                let entries = needles.iter().map(|needle| self.estimate(needle)).sum();
                Spread::for_work(entries, PARALLEL_ENTRIES) == Spread::Pool
            },
        };
        let is_verified = self.gather_long(needles, Appetite::All, &mut capped.sink);
        if !is_verified && self.feed(needles, &mut capped).is_break() {
            return None;
        }
        let verify = verifier(if is_verified { &[] } else { needles });
        let report = |visit: &mut Visit<'_, 'p>| capped.sink.report(visit);
        Some(Found::by(|visit| {
            _ = match (&verify, filter) {
                (None, None) => report(visit),
                _ => filtered(|key| passes(key, verify.as_ref(), filter), visit, report),
            }
        }))
    }

    fn fan_out(self, needles: &[Needle], filter: Option<&Filter<'_>>) -> Found<'p> {
        let store = &self.generation.store;
        let mut targets = Vec::new();
        for needle in needles {
            self.targets(needle, &mut |target| targets.push(target));
        }
        let verify = verifier(needles);
        let mark = |mut marked: SlotSet<'p>, target| {
            let mut seek = [self.start_seek(target)];
            Seek::finish_all(&mut seek);
            _ = drain(&mut seek, &mut marked);
            marked
        };
        // Each thread takes target after target, so that there are few sets to unite.
        let hands = vec![(); Spread::Pool.threads().min(targets.len())];
        let taken = AtomicUsize::new(0);
        let next = || targets.get(taken.fetch_add(1, Relaxed)).copied();
        // One trip to the pool for all phases.
        rayon::scope(|_| {
            let marked = Spread::Pool
                .map(hands, |()| {
                    iter::from_fn(next).fold(SlotSet::new(store), mark)
                })
                .into_iter()
                .reduce(SlotSet::union)
                .unwrap_or_else(|| SlotSet::new(store));
            let pages = marked.pages().len();
            let share = pages.div_ceil(SHARES_PER_THREAD * Spread::Pool.threads());
            let shares: Vec<_> = even_runs(pages, share.max(1)).collect();
            let extent = |pages: &Range<usize>| marked.extent(pages.clone());
            let extents: Vec<_> = shares.iter().map(extent).collect();
            let (keys, values) = KeyList::fill_parts(&extents, |share, room| {
                let mut values = Vec::new();
                _ = report_marked(store, &marked, shares[share].clone(), |hit| {
                    if passes(hit.key, verify.as_ref(), filter) {
                        room.push(hit.key);
                        values.extend(hit.value);
                    }
                    Continue(())
                });
                values
            });
            let values = values.concat();
            Found { keys, values }
        })
    }
}

#[inline]
fn passes(key: &[u8], verify: Option<impl Fn(&[u8]) -> bool>, filter: Option<&Filter<'_>>) -> bool {
    verify.is_none_or(|verify| verify(key)) && filter.is_none_or(|filter| filter.is_match(key))
}
