//! Seals, merges and `compact`: each builds segments from some parts, and puts them in their place.
//!
//! A small job runs on whoever made it due. A large one gets a thread for as long as it lasts, or
//! runs in place if none can be started.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{mem, process, ptr, thread};

use smallvec::smallvec;

use super::commit::Baggage;
use super::policy::{self, Idle, Tier};
use super::version::{Locks, Writer};
use super::{Index, Ranker, Read, Shared};
use crate::live::Live;
use crate::part::{KeyHash, KeyList, Load, Number, Rank, Stamp};
use crate::search::{Parts, Place, View};
use crate::segment::{Builder, Sealed};
use crate::sync::limits::{INLINE_MERGE, PARALLEL_WEIGHT, SEGMENT_WEIGHT, THREADLESS_INDEX};
use crate::sync::{Spread, fork, lock};
use crate::values::Value;

/// How often a merge catches up with late changes before it stops the writers for the rest.
const CATCH_UPS: usize = 8;
/// It stops them sooner if no more than this many came in the meantime.
const FEW_LATE: usize = 256;

/// What happened to a key of a merge's sources after the merge took its instant.
#[derive(Clone, Copy)]
pub(super) enum Late {
    Died,
    Ranked(Rank),
}

#[derive(Default)]
struct Log {
    keys: KeyList,
    changes: Vec<Late>,
}

pub(super) struct Job {
    sources: Parts,
    stamp: Stamp,
    tier: Option<Tier>,
    /// Whether it gives way to no other job.
    is_asked_for: bool,
    /// A child of `fork` has the jobs of its parent, but not their threads.
    process: u32,
    /// Only a hint to stop early. A job that is no longer among the [`Jobs`] publishes nothing.
    cancelled: AtomicBool,
}

/// The jobs that are running, each with its log (invariant 6). The commit lock guards them.
#[derive(Default)]
pub(super) struct Jobs(Vec<(Arc<Job>, Log)>);

impl Parts {
    fn has_segment(&self, sealed: &Sealed) -> bool {
        self.segments.iter().any(|own| ptr::eq(&**own, sealed))
    }

    fn has_live(&self, live: &Live) -> bool {
        self.lives.iter().any(|own| ptr::eq(&**own, live))
    }

    /// About the load of the keys that are present.
    fn load(&self) -> Load {
        let lives = self.lives.iter().map(|live| live.alive());
        self.segments
            .iter()
            .map(|sealed| sealed.alive())
            .chain(lives)
            .sum()
    }

    /// Whether merging `sources` among these parts is too little work for a thread.
    fn is_threadless(&self, sources: &Self) -> bool {
        // Most of the work is for the shifted structures.
        let most = INLINE_MERGE.saturating_mul(if self.layout.options.substring { 1 } else { 8 });
        sources.load().weight <= most || self.load().weight <= THREADLESS_INDEX
    }

    fn none(&self) -> Self {
        Self {
            segments: Vec::new(),
            lives: smallvec![],
            ..*self
        }
    }
}

impl Jobs {
    #[inline]
    pub(super) fn log(&mut self, place: Place<'_>, key: &[u8], change: Late) {
        for (job, log) in &mut self.0 {
            let is_source = match place {
                Place::Sealed(sealed, _) => job.sources.has_segment(sealed),
                Place::Live(live, _) => job.sources.has_live(live),
            };
            if is_source {
                log.keys.push(key);
                log.changes.push(change);
            }
        }
    }

    pub(super) fn cancel(&mut self, is_doomed: impl Fn(&Job) -> bool) {
        for (job, _) in self.0.extract_if(.., |(job, _)| is_doomed(job)) {
            job.cancelled.store(true, Relaxed);
        }
    }

    fn start(
        &mut self,
        sources: Parts,
        stamp: Stamp,
        tier: Option<Tier>,
        is_asked_for: bool,
    ) -> Arc<Job> {
        let job = Arc::new(Job {
            sources,
            stamp,
            tier,
            is_asked_for,
            process: process::id(),
            cancelled: AtomicBool::new(false),
        });
        self.0.push((Arc::clone(&job), Log::default()));
        job
    }

    /// What has been logged for `job` since this was last asked, unless it is cancelled.
    fn take_log(&mut self, job: &Job) -> Option<Log> {
        let (_, log) = self.0.iter_mut().find(|(own, _)| ptr::eq(&**own, job))?;
        Some(mem::take(log))
    }

    fn any(&self, has: impl Fn(&Parts) -> bool) -> bool {
        self.0.iter().any(|(job, _)| has(&job.sources))
    }
}

impl Log {
    /// No reader of the new segments has an instant before these changes, so any stamp will do.
    fn replay(&self, segments: &[Arc<Sealed>]) {
        for (at, &change) in self.changes.iter().enumerate() {
            let key = self.keys.get(at);
            let hash = KeyHash::of(key);
            let found = segments
                .iter()
                .find_map(|sealed| Some((sealed, sealed.segment.find(key, hash)?)));
            match (found, change) {
                (Some((sealed, number)), Late::Died) => {
                    sealed.kill(number, Load::of(key).weight, Stamp(0))
                }
                (Some((sealed, number)), Late::Ranked(rank)) => {
                    sealed.set_rank(number, rank, Stamp(0))
                }
                (None, _) => {}
            }
        }
    }
}

impl Writer<'_> {
    /// Puts `next` in the place of the live part, and gives the parts that then wait or are sealed.
    fn close_live(&self, jobs: &mut Jobs, next: Live) -> (Parts, Stamp) {
        let (mut closed, now) = (self.version.parts.clone(), self.version.view());
        closed.lives.retain(|live| live.taken().keys > 0);
        let mut parts = closed.clone();
        parts.lives.insert(0, Arc::new(next));
        self.publish(jobs, parts, now.stamp, now.len);
        (closed, now.stamp)
    }
}

impl Shared {
    /// Replaces a live part that has no room for `load`, and seals it.
    #[cold]
    pub(super) fn renew_live(self: &Arc<Self>, full: &Arc<Live>, load: Load) {
        let next = full.successor(load, self.current().parts.load());
        let writer = self.lock_keys(Locks::ALL);
        if !Arc::ptr_eq(writer.version.live(), full) {
            return;
        }
        let mut jobs = lock(&self.jobs);
        let (closed, stamp) = writer.close_live(&mut jobs, next);
        let mut sources = closed.none();
        sources.lives.push(Arc::clone(full));
        // A writer that finds another part still waiting does its share.
        let is_own = closed.lives.len() > 1 || closed.is_threadless(&sources);
        let seal = closed
            .has_live(full)
            .then(|| jobs.start(sources, stamp, None, false));
        drop((jobs, writer));
        if seal.is_some_and(|job| self.dispatch(job, is_own)) {
            self.upkeep();
        }
    }

    /// Starts the merges that are due.
    pub(super) fn upkeep(self: &Arc<Self>) {
        while let Some((job, is_own)) = self.next_job() {
            self.dispatch(job, is_own);
        }
    }

    /// Runs `job` here if it `is_own` or no thread can be started, and says whether it did.
    fn dispatch(self: &Arc<Self>, job: Arc<Job>, is_own: bool) -> bool {
        let spawn = || {
            let (shared, job) = (Arc::clone(self), Arc::clone(&job));
            thread::Builder::new()
                .name("instruct-merge".into())
                .spawn(move || {
                    shared.run(&job, Spread::Caller);
                    drop(job);
                    shared.upkeep();
                })
        };
        let is_own = is_own || !fork::watch() || spawn().is_err();
        if is_own {
            self.run(&job, Spread::Caller);
        }
        is_own
    }

    /// Claims the next merge, and says whether it is too small for a thread.
    fn next_job(&self) -> Option<(Arc<Job>, bool)> {
        let _no_fork = fork::Delay::new();
        let (mut jobs, version) = (lock(&self.jobs), self.current());
        if !jobs.0.is_empty() {
            let process = process::id();
            jobs.cancel(|job| job.process != process);
        }
        let (parts, mut sources) = (&version.parts, version.parts.none());
        let is_idle = |sealed: &&Arc<Sealed>| {
            !jobs.any(|claimed| claimed.has_segment(sealed)) && !self.is_suspect(sealed)
        };
        let idle: Vec<_> = parts.segments.iter().filter(is_idle).collect();
        let size = |sealed: &&Arc<Sealed>| Idle {
            all: sealed.segment.load(),
            alive: sealed.alive(),
        };
        let sizes: Vec<_> = idle.iter().map(size).collect();
        self.backlog.store(policy::backlog(&sizes) as u32, Relaxed);

        let is_orphan = |live: &&Arc<Live>| !jobs.any(|claimed| claimed.has_live(live));
        sources
            .lives
            .extend(parts.lives[1..].iter().filter(is_orphan).cloned());
        let mut tier = None;
        if sources.lives.is_empty() {
            let busy: Vec<_> = jobs.0.iter().filter_map(|(job, _)| job.tier).collect();
            let merge = policy::next_merge(&sizes, &busy)?;
            sources
                .segments
                .extend(merge.segments.iter().map(|&at| Arc::clone(idle[at])));
            tier = merge.tier;
        }
        let is_small = parts.is_threadless(&sources);
        Some((
            jobs.start(sources, version.view().stamp, tier, false),
            is_small,
        ))
    }

    /// Says whether the job was published.
    fn run(&self, job: &Job, spread: Spread) -> bool {
        if !self.may_merge(&job.sources.segments) {
            let _no_fork = fork::Delay::new();
            lock(&self.jobs).cancel(|other| ptr::eq(other, job));
            return false;
        }
        let load = job.sources.load();
        let view = View {
            parts: &job.sources,
            stamp: job.stamp,
            len: load.keys,
        };
        let mut builder = Builder::new(self.layout, load, spread, &job.cancelled);
        let mut baggage = Vec::with_capacity(if self.layout.has_values { load.keys } else { 0 });
        _ = view.scan_in_order(&mut |hit| {
            builder.push(hit.key);
            if hit.handle.is_some() {
                baggage.push(Baggage {
                    handle: hit.handle,
                    rank: view.place(hit.id).rank(),
                });
            }
            if job.cancelled.load(Relaxed) {
                Break(())
            } else {
                Continue(())
            }
        });
        let mut baggage = baggage.into_iter();
        let seal = |segment: crate::segment::Segment| {
            let keys = segment.load().keys;
            Arc::new(self.seal(segment, baggage.by_ref().take(keys), job.sources.is_ranked))
        };
        self.publish(
            job,
            builder.finish().into_iter().map(seal).collect(),
            job.sources.is_ranked,
        )
        .is_some()
    }

    /// Puts `segments` in the place of the job's sources, unless it is cancelled (invariant 6).
    fn publish(&self, job: &Job, segments: Vec<Arc<Sealed>>, is_ranked: bool) -> Option<()> {
        let _no_fork = fork::Delay::new();
        for _ in 0..CATCH_UPS {
            let log = lock(&self.jobs).take_log(job)?;
            log.replay(&segments);
            if log.changes.len() <= FEW_LATE {
                break;
            }
        }
        let writer = self.lock_keys(Locks::ALL);
        let mut jobs = lock(&self.jobs);
        jobs.take_log(job)?.replay(&segments);
        // Itself, and any other `compact` of the same parts.
        jobs.cancel(|other| {
            ptr::eq(other, job)
                || other
                    .sources
                    .segments
                    .iter()
                    .any(|sealed| job.sources.has_segment(sealed))
                || other
                    .sources
                    .lives
                    .iter()
                    .any(|live| job.sources.has_live(live))
        });
        let (mut parts, now) = (writer.version.parts.clone(), writer.version.view());
        parts
            .segments
            .retain(|sealed| !job.sources.has_segment(sealed));
        parts.lives.retain(|live| !job.sources.has_live(live));
        parts.segments.extend(segments);
        parts.is_ranked = is_ranked;
        writer.publish(&mut jobs, parts, now.stamp, now.len);
        Some(())
    }

    /// Closes the live part and claims the parts that `choose` leaves, from whatever merge has them.
    fn claim(&self, choose: impl FnOnce(&mut Parts)) -> Arc<Job> {
        let writer = self.lock_keys(Locks::ALL);
        let mut jobs = lock(&self.jobs);
        let (mut sources, stamp) =
            writer.close_live(&mut jobs, Live::new(self.layout, Load::default()));
        choose(&mut sources);
        jobs.cancel(|job| !job.is_asked_for);
        jobs.start(sources, stamp, None, true)
    }

    /// Where merges have fallen behind, makes a write of `weight` wait its share. The wait doubles
    /// with each further segment, so writers settle at the pace of the merges.
    #[inline]
    pub(super) fn yield_to_merges(self: &Arc<Self>, weight: usize) {
        /// The shortest wait that is worth a sleep, and the longest for a small write.
        const NANOS: std::ops::Range<u64> = 200_000..20_000_000;
        let backlog = self.backlog.load(Relaxed);
        if backlog > 0 {
            let owed = (weight as u64).saturating_mul(16 << backlog.min(24));
            if self.debt.fetch_add(owed, Relaxed).saturating_add(owed) >= NANOS.start {
                let nanos = self
                    .debt
                    .swap(0, Relaxed)
                    .min(NANOS.end + 256 * weight as u64);
                thread::sleep(Duration::from_nanos(nanos));
                self.upkeep();
            }
        }
    }
}

impl Index {
    pub(crate) fn compact(&self) {
        let is_clean = |sealed: &Sealed| sealed.alive() == sealed.segment.load();
        let leave_the_settled = |parts: &mut Parts| {
            let is_full = |sealed: &Sealed| sealed.alive().weight > SEGMENT_WEIGHT / 4 * 3;
            parts.segments.retain(|sealed| {
                !(is_clean(sealed) && is_full(sealed) || self.shared.is_suspect(sealed))
            });
            if parts.lives.is_empty() && matches!(&parts.segments[..], [only] if is_clean(only)) {
                parts.segments.clear();
            }
        };
        // It starts again only if another `compact` or a `clear` has taken its parts away, or
        // one of them has proved damaged.
        while let job = self.shared.claim(leave_the_settled)
            && !self.shared.run(
                &job,
                Spread::for_work(job.sources.load().weight, PARALLEL_WEIGHT),
            )
        {}
        self.shared.upkeep();
        if let Some(values) = &self.values {
            values.collect_all();
        }
    }

    /// Ranks every value afresh. The segments stay as they are, with new ranks beside them.
    pub(crate) fn rank_by(&mut self, ranker: Ranker, rank: impl Fn(&Ranker, Value<'_>) -> Rank) {
        // With `&mut self`, only merges run beside this, and claiming cancels those.
        let seal = self.shared.claim(|parts| parts.segments.clear());
        self.shared.run(&seal, Spread::Caller);
        let job = self.shared.claim(|_| ());
        let segments = self.read_values(|reader| {
            let rerank = |old: &Arc<Sealed>| {
                let dead = old.deaths.at(job.stamp);
                let numbers = (0..old.segment.load().keys).map(Number::at);
                let baggage = numbers.clone().map(|number| {
                    let handle = old.handle(number).filter(|_| !dead.has(number));
                    // SAFETY: the key is present, and nothing has been committed since the claim.
                    let rank = handle.map(|handle| rank(&ranker, unsafe { reader.value(handle) }));
                    Baggage {
                        handle,
                        rank: rank.unwrap_or_default(),
                    }
                });
                let new = self.shared.seal(old.segment.clone(), baggage, true);
                for number in numbers.filter(|&number| dead.has(number)) {
                    new.kill(number, Load::of(old.segment.key(number)).weight, Stamp(0));
                }
                Arc::new(new)
            };
            job.sources.segments.iter().map(rerank).collect()
        });
        self.shared.publish(&job, segments, true);
        self.ranker = Some(ranker);
        self.shared.upkeep();
    }
}
