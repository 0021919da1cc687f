//! Starts the merges that are due. A small one runs on whoever made it due. Any other gets a thread
//! for as long as it lasts, or runs in place if none can be started.

use std::sync::Arc;

use super::super::checkpoint;
use super::super::claims::{Cause, Claim};
use super::super::shared::{Locks, Shared, Writer};
use super::policy;
use super::run::run;
use super::settle::settle;
use super::stored;
use crate::limits::INLINE_MERGE;
use crate::live::Live;
use crate::part::Load;
use crate::segment::SegmentPart;
use crate::sync::{Parallelism, fork};
use crate::view::Parts;

/// Replaces the live part, in which `writer` has found no room for `load`, and has it sealed.
#[cold]
pub(in crate::index) fn renew_live(shared: &Arc<Shared>, writer: Writer<'_>, load: Load) {
    let (full, all) = (
        Arc::clone(writer.version.live()),
        writer.version.parts.load(),
    );
    drop(writer);
    let next = full.successor(load, all);
    let writer = shared.lock_keys(Locks::ALL);
    // Another writer may have been quicker.
    if Arc::ptr_eq(writer.version.live(), &full) {
        writer.close_live(&shared.lock_commits(), next);
        // Whoever is last with a live part has to free it, which is better left to its merge.
        drop((writer, full));
        upkeep(shared);
    }
}

/// Starts the merges that are due, and in a store any checkpoint.
pub(in crate::index) fn upkeep(shared: &Arc<Shared>) {
    while let Some(claim) = claim_next(shared) {
        let own = Arc::clone(&claim);
        let merge = move |shared: &Arc<Shared>| {
            run(shared, &own, Parallelism::Caller);
            drop(own);
            upkeep(shared);
            while settle(shared) {
                upkeep(shared);
                if shared.merge_threads.is_hurried() {
                    break;
                }
            }
        };
        if is_small(&claim.sources) || !shared.run_on_a_thread(merge) {
            run(shared, &claim, Parallelism::Caller);
        }
    }
    checkpoint::upkeep(shared);
}

/// Whether merging `sources` is too little work to keep a writer waiting noticeably.
fn is_small(sources: &Parts) -> bool {
    let Load { keys, weight } = sources.load();
    // Most of the work is for the shifted structures. Without them, it mostly follows the keys.
    let work = match sources.schema.options.substring {
        true => weight,
        false => 2 * keys + weight / 48,
    };
    work <= INLINE_MERGE
}

/// Claims the parts of the next merge that is due, and tells the throttle how much is waiting.
fn claim_next(shared: &Shared) -> Option<Arc<Claim>> {
    shared.check_writable().ok()?;
    let _no_fork = fork::Delay::new();
    let (mut claims, version) = (shared.lock_commits(), shared.current());
    claims.cancel_inherited();
    let (parts, mut sources) = (&version.parts, version.parts.none());
    let must_wait = stored::must_wait(shared, &claims);
    let is_idle = |part: &&Arc<SegmentPart>| {
        !claims.has_segment(part) && !shared.is_suspect(part) && !must_wait(part)
    };
    let idle = Vec::from_iter(parts.segments.iter().filter(is_idle));
    let sizes = Vec::from_iter(idle.iter().map(|part| stored::size_of(shared, part)));
    let closed = &parts.lives[1..];
    shared
        .throttle
        .set_backlog(policy::backlog(&sizes, closed.len()));

    let is_unclaimed = |live: &&Arc<Live>| !claims.iter().any(|claim| claim.sources.has_live(live));
    sources
        .lives
        .extend(closed.iter().filter(is_unclaimed).cloned());
    let mut cause = Cause::Upkeep;
    if sources.lives.is_empty() {
        let is_busy = |tier| {
            claims
                .iter()
                .any(|claim| claim.cause == Cause::SizeTier(tier))
        };
        let merge = policy::next_merge(&sizes, is_busy)?;
        (sources.segments).extend(merge.segments.iter().map(|&at| Arc::clone(idle[at])));
        cause = merge.tier.map_or(cause, Cause::SizeTier);
    }
    Some(claims.add(sources, version.view().stamp, cause))
}
