//! One search on rayon's threads.
//!
//! First each shifted structure is searched by a job of its own, which deals its candidates out
//! by fingerprint. All entries of one key then lie in one share, so each share's job can drop
//! repeats without talking to the others. The caller's pin covers the jobs, since it waits.

use std::ops::ControlFlow::{self, Break, Continue};

use super::gather::{Reporter, Sink, drain, filtered, verified};
use super::plan::{Plan, Source};
use super::{Anchor, Found, KeyList, Needle, Request, View, Visit};
use crate::store::{Address, Place, Store};
use crate::structure::Seek;
use crate::sync::{Spread, prefetch};

/// A search starts on the calling thread, and asks how large it is after this many matches.
const TRIAL: usize = if cfg!(test) { 4 } else { 512 };
/// The entries from which rayon repays its cost.
const PARALLEL_ENTRIES: usize = if cfg!(test) { 8 } else { 16_000 };
const SHARES_PER_THREAD: usize = 4;

/// Deals out slots by their records' fingerprints.
struct Dealer<'p> {
    store: &'p Store,
    pending: Vec<Place<'p>>,
    shares: Vec<Vec<Address>>,
}

impl Dealer<'_> {
    const BATCH: usize = 64;

    fn flush(&mut self) {
        for place in self.pending.drain(..) {
            // The low bits, since the set of keys seen goes by the high ones.
            let share = place.record.fingerprint().bits() as usize & (self.shares.len() - 1);
            self.shares[share].push(place.slot);
        }
    }
}

impl Sink for Dealer<'_> {
    #[inline]
    fn push(&mut self, address: Address) -> ControlFlow<()> {
        let place = self.store.place(address);
        prefetch(place.record.as_ptr().as_ptr(), 1);
        self.pending.push(place);
        if self.pending.len() == Self::BATCH {
            self.flush();
        }
        Continue(())
    }
}

impl<'p> View<'p> {
    pub(crate) fn par_collect(self, request: &Request) -> Found<'p> {
        let plan = self.plan(request);
        let needles = match &plan.source {
            Source::Needles(needles)
                if needles.iter().all(|one| one.anchor == Anchor::Anywhere) =>
            {
                needles
            }
            _ => return Found::by(|visit| self.run_plan(&plan, request.limit, visit)),
        };
        let (mut found, mut is_large) = (Found::default(), false);
        self.run_plan(&plan, request.limit, &mut |hit| {
            found.push(hit);
            if found.keys.len() == TRIAL {
                let entries: usize = needles.iter().map(|needle| self.estimate(needle)).sum();
                is_large = request.limit >= entries.saturating_mul(2).min(self.len())
                    && Spread::for_work(entries, PARALLEL_ENTRIES) == Spread::Pool;
            }
            if is_large { Break(()) } else { Continue(()) }
        });
        if is_large {
            found = self.fan_out(&plan, needles, request.limit);
        }
        found
    }

    fn fan_out(self, plan: &Plan<'_>, needles: &[Needle], limit: usize) -> Found<'p> {
        let shares = (SHARES_PER_THREAD * rayon::current_num_threads()).next_power_of_two();
        let mut targets = Vec::new();
        needles
            .iter()
            .for_each(|needle| self.targets(needle, &mut |target| targets.push(target)));
        // One trip to the pool for both phases.
        let parts = rayon::scope(|_| {
            let dealt = Spread::Pool.map(targets, |target| {
                let mut dealer = Dealer {
                    store: &self.generation.store,
                    pending: Vec::with_capacity(Dealer::BATCH),
                    shares: vec![Vec::new(); shares],
                };
                let mut seek = [self.start_seek(target)];
                Seek::finish_all(&mut seek);
                let _ = drain(&mut seek[0], &mut dealer);
                dealer.flush();
                dealer.shares
            });
            Spread::Pool.map((0..shares).collect(), |share| {
                let report = |visit: &mut Visit<'_, 'p>| {
                    let mut reporter = Reporter::new(self, true, visit);
                    reporter.expect(dealt.iter().map(|shares| shares[share].len()).sum());
                    let mut slots = dealt.iter().flat_map(|shares| &shares[share]);
                    slots.try_for_each(|&slot| reporter.push(slot))?;
                    reporter.flush()
                };
                let keep = |key: &[u8]| {
                    plan.filter
                        .as_ref()
                        .is_none_or(|filter| filter.is_match(key))
                };
                Found::by(|visit| {
                    _ = filtered(keep, visit, |visit| verified(needles, visit, report))
                })
            })
        });
        let mut found = Found {
            keys: KeyList::concat(parts.iter().map(|part| &part.keys)),
            values: parts
                .iter()
                .flat_map(|part| &part.values)
                .copied()
                .collect(),
        };
        found.keys.truncate(limit);
        found.values.truncate(limit);
        found
    }
}
