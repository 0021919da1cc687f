//! The merges that the user asks for. They run on the caller, and take their parts from any others.

use std::sync::Arc;

use super::super::claims::{Cause, Claim};
use super::super::shared::{Locks, Shared};
use super::run::{publish, run};
use super::schedule::{close_live, upkeep};
use crate::limits::{PARALLEL_WEIGHT, SEGMENT_WEIGHT};
use crate::live::Live;
use crate::part::{Load, Number, Payload, Rank, Stamp};
use crate::segment::SegmentPart;
use crate::sync::Parallelism;
use crate::values::Handle;
use crate::view::Parts;

/// Closes the live part, and claims the parts that `choose` leaves.
fn claim(shared: &Shared, choose: impl FnOnce(&mut Parts)) -> Arc<Claim> {
    let writer = shared.lock_keys(Locks::ALL);
    let mut claims = shared.lock_commits();
    let next = Live::first(shared.schema);
    let (mut sources, stamp) = close_live(&writer, &claims, next);
    choose(&mut sources);
    claims.cancel(|claim| claim.cause != Cause::Request);
    claims.add(sources, stamp, Cause::Request)
}

/// Merges all keys into the fewest segments.
pub(in crate::index) fn compact(shared: &Arc<Shared>) {
    let is_clean = |part: &SegmentPart| part.alive() == part.segment.load();
    let is_full = |part: &SegmentPart| part.alive().weight > SEGMENT_WEIGHT / 4 * 3;
    let leave_out_the_settled = |parts: &mut Parts| {
        (parts.segments).retain(|own| !(is_clean(own) && is_full(own) || shared.is_suspect(own)));
        if parts.lives.is_empty() && matches!(&parts.segments[..], [only] if is_clean(only)) {
            parts.segments.clear();
        }
    };
    // It starts again only if another `compact` or a `clear` has taken its parts away, or one of
    // them has proved damaged.
    loop {
        let claim = claim(shared, leave_out_the_settled);
        let parallelism = Parallelism::for_work(claim.sources.load().weight, PARALLEL_WEIGHT);
        if run(shared, &claim, parallelism) {
            break;
        }
    }
    upkeep(shared);
}

/// Gives every key the rank that `rank_of` makes of its handle. The segments stay as they are, with
/// new ranks beside them. No write may run meanwhile.
pub(in crate::index) fn rerank(shared: &Arc<Shared>, rank_of: impl Fn(Handle) -> Rank) {
    run(
        shared,
        &claim(shared, |parts| parts.segments.clear()),
        Parallelism::Caller,
    );
    let claim = claim(shared, |_| ());
    let with_ranks = |old: &Arc<SegmentPart>| {
        let dead = old.deaths.at(claim.stamp);
        let numbers = (0..old.segment.load().keys).map(Number::at);
        let payloads = numbers.clone().map(|number| {
            let handle = old.handle(number).filter(|_| !dead.has(number));
            let rank = handle.map(&rank_of).unwrap_or_default();
            Payload { handle, rank }
        });
        let new = shared.seal(old.segment.clone(), payloads, true);
        for number in numbers.filter(|&number| dead.has(number)) {
            new.kill(number, Load::of(&old.segment.key(number)).weight, Stamp(0));
        }
        Arc::new(new)
    };
    let segments = claim.sources.segments.iter().map(with_ranks).collect();
    publish(shared, &claim, segments, true);
    upkeep(shared);
}
