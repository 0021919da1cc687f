//! Settles an index once a burst of writes is over.
//!
//! While writes pour in, merges are put off, and searches pay for the extra parts. So the last thread
//! that merges stays until the writers have slowed down, and then merges far more eagerly.

use std::sync::Arc;
use std::time::Duration;

use super::super::claims::{Cause, Claim};
use super::super::shared::{Locks, Shared};
use super::policy;
use super::run::run;
use super::stored;
use crate::live::Live;
use crate::segment::SegmentPart;
use crate::sync::{Parallelism, fork};
use crate::view::Parts;

/// Writers have slowed down once they change less than [`LITTLE_WEIGHT`] in this time.
const PAUSE: Duration = Duration::from_millis(50);
const LITTLE_WEIGHT: u64 = 8 << 10;

/// Merges once writers pause, and says whether it has. It returns at once if there is nothing to gain, or
/// if another thread will see to it: any merge that is still running comes here in its turn.
pub(super) fn settle(shared: &Shared) -> bool {
    wait_for_pause(shared)
        && claim(shared).is_some_and(|claim| run(shared, &claim, Parallelism::Caller))
}

/// Says whether settling is still due by then. Only one thread waits.
fn wait_for_pause(shared: &Shared) -> bool {
    let Some(watch) = shared.merge_threads.start_watching() else {
        return false;
    };
    // A commit counts as one key of mean weight, unless the weight of all has changed by more.
    let progress = || {
        let version = shared.current();
        (version.view().stamp, version.parts.load())
    };
    while !due(shared, &shared.current().parts).is_empty() {
        let (then, before) = progress();
        watch.sleep(PAUSE);
        let (now, after) = progress();
        let by_commits = (now.0 - then.0) * (after.weight / after.keys.max(1)) as u64;
        let changed = by_commits.max(after.weight.abs_diff(before.weight) as u64);
        if changed < LITTLE_WEIGHT || shared.merge_threads.is_hurried() {
            return true;
        }
    }
    false
}

/// The segments to merge with the live part. Those of an opened file stay there.
fn due(shared: &Shared, parts: &Parts) -> Vec<Arc<SegmentPart>> {
    let may_move = |part: &&Arc<SegmentPart>| shared.store.is_some() || !part.segment.is_in_file();
    let own = Vec::from_iter(parts.segments.iter().filter(may_move));
    let sizes = Vec::from_iter(own.iter().map(|part| stored::size_of(shared, part)));
    let chosen = policy::settling(&sizes, shared.weigh(parts.lives[0].alive()));
    chosen.into_iter().map(|at| Arc::clone(own[at])).collect()
}

/// Closes the live part and claims it with the segments that are due, unless other merges are running.
fn claim(shared: &Shared) -> Option<Arc<Claim>> {
    shared.check_writable().ok()?;
    let _no_fork = fork::Delay::new();
    let writer = shared.lock_keys(Locks::ALL);
    let mut claims = shared.lock_commits();
    let segments = due(shared, &writer.version.parts);
    (!segments.is_empty() && claims.iter().next().is_none()).then(|| {
        let (closed, stamp) = writer.close_live(&claims, Live::first(shared.schema));
        claims.add(Parts { segments, ..closed }, stamp, Cause::Upkeep)
    })
}
