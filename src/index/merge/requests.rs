//! The merges that the user asks for. They run on the caller, and take their parts from any others.

use std::sync::Arc;

use super::super::claims::{Cause, Claim};
use super::super::shared::{Locks, Shared};
use super::run::{publish, run};
use super::schedule::upkeep;
use crate::limits::{FILE_BYTES, PARALLEL_WEIGHT, SEGMENT_WEIGHT};
use crate::live::Live;
use crate::segment::SegmentPart;
use crate::sync::Parallelism;
use crate::view::Parts;

/// Closes the live part, and claims the parts that `choose` leaves.
fn claim(shared: &Shared, choose: impl FnOnce(&mut Parts)) -> Arc<Claim> {
    let writer = shared.lock_keys(Locks::ALL);
    let mut claims = shared.lock_commits();
    let next = Live::first(shared.schema);
    let (mut sources, stamp) = writer.close_live(&claims, next);
    choose(&mut sources);
    claims.cancel(|claim| claim.cause != Cause::Request);
    claims.add(sources, stamp, Cause::Request)
}

/// Merges all keys into the fewest segments.
pub(in crate::index) fn compact(shared: &Arc<Shared>) {
    let is_clean = |part: &SegmentPart| part.alive() == part.segment.load();
    let is_full = |part: &SegmentPart| shared.weigh(part.alive()).weight > SEGMENT_WEIGHT / 4 * 3;
    let leave_out_the_settled = |parts: &mut Parts| {
        (parts.segments).retain(|own| !(is_clean(own) && is_full(own) || shared.is_suspect(own)));
        if parts.lives.is_empty() && matches!(&parts.segments[..], [only] if is_clean(only)) {
            parts.segments.clear();
        }
    };
    // It starts again only if another `compact` or a `clear` has taken its parts away, or one of
    // them has proved damaged.
    while shared.check_writable().is_ok() {
        let claim = claim(shared, leave_out_the_settled);
        let parallelism = Parallelism::for_work(claim.sources.load().weight, PARALLEL_WEIGHT);
        if run(shared, &claim, parallelism) {
            break;
        }
    }
    upkeep(shared);
}

/// Gives a file to the keys of a store that have none, if they are enough for one, and says whether they
/// were. No other merge may be running.
pub(in crate::index) fn file_the_rest(shared: &Arc<Shared>) -> bool {
    let leave_out_files = |parts: &mut Parts| parts.segments.retain(|own| own.file().is_none());
    let mut rest = shared.current().parts.clone();
    leave_out_files(&mut rest);
    let in_segments = rest
        .segments
        .iter()
        .filter_map(|own| Some(own.backing.as_ref()?.values_len()));
    let values: usize = in_segments
        .chain(rest.lives.iter().map(|own| own.values.bytes()))
        .sum();
    let parallelism = Parallelism::for_work(rest.load().weight, PARALLEL_WEIGHT);
    rest.load().weight + values >= FILE_BYTES
        && run(shared, &claim(shared, leave_out_files), parallelism)
}

/// Puts what `with_ranks` makes of the segments in their place, once the live part has been sealed. A store
/// saves later ranks under `name`. No write may run meanwhile.
pub(in crate::index) fn rerank(
    shared: &Arc<Shared>,
    name: Option<Arc<str>>,
    with_ranks: impl FnOnce(&[Arc<SegmentPart>]) -> Vec<Arc<SegmentPart>>,
) {
    run(
        shared,
        &claim(shared, |parts| parts.segments.clear()),
        Parallelism::Caller,
    );
    // A store that has failed still has its live parts. Their ranks are never read.
    let claim = claim(shared, |parts| parts.lives.clear());
    let segments = with_ranks(&claim.sources.segments);
    shared
        .store
        .iter()
        .for_each(|store| store.set_ranking(name.clone()));
    publish(shared, &claim, segments, true);
    upkeep(shared);
}
