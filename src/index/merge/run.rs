//! Builds the segments of one merge, and publishes them in the place of its sources.

use std::ops::ControlFlow::{Break, Continue};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::super::claims::Claim;
use super::super::shared::{Locks, Shared};
use super::stored;
use crate::segment::{Builder, Segment, SegmentPart};
use crate::sync::{Parallelism, fork};
use crate::view::View;

/// How often a merge catches up with late changes before it stops the writers for the rest.
const CATCH_UPS: usize = 8;
/// It stops them sooner if no more than this many came in the meantime.
const FEW_LATE: usize = 256;

/// Says whether the merge was published.
pub(super) fn run(shared: &Shared, claim: &Claim, parallelism: Parallelism) -> bool {
    // A segment of a file is verified here, and one that fails is suspect from then on (invariant 9).
    let is_sound = claim
        .sources
        .segments
        .iter()
        .all(|part| shared.origin.vouches_for(part));
    let built = match &shared.store {
        _ if !is_sound => None,
        Some(store) => stored::build(shared, store, claim, parallelism),
        None => Some(build(shared, claim, parallelism)),
    };
    let Some(segments) = built else {
        let _no_fork = fork::Delay::new();
        shared.lock_commits().cancel(|other| ptr::eq(other, claim));
        return false;
    };
    publish(shared, claim, segments, claim.sources.is_ranked).is_some()
}

/// The keys that the sources had at the claim's instant, unless it is cancelled meanwhile.
fn build(shared: &Shared, claim: &Claim, parallelism: Parallelism) -> Vec<Arc<SegmentPart>> {
    let (load, has_values) = (claim.sources.load(), shared.schema.has_values);
    let view = View {
        parts: &claim.sources,
        stamp: claim.stamp,
        len: load.keys,
    };
    let sources = claim.sources.segments.iter().map(|own| &own.segment);
    let mut builder =
        Builder::new(shared.schema, load, parallelism, &claim.is_cancelled).merging(sources);
    let mut payloads = Vec::with_capacity(if has_values { load.keys } else { 0 });
    _ = view.scan_in_order(&mut |hit| {
        builder.push_hit(hit);
        if has_values {
            payloads.push(view.key_ref(hit.id).payload());
        }
        match claim.is_cancelled.load(Relaxed) {
            true => Break(()),
            false => Continue(()),
        }
    });
    let mut payloads = payloads.into_iter();
    let seal = |segment: Segment| {
        let own = payloads.by_ref().take(segment.load().keys);
        Arc::new(shared.seal(segment, own, claim.sources.is_ranked))
    };
    builder.finish().into_iter().map(seal).collect()
}

/// Puts `segments` in the place of the claim's sources, unless it is cancelled (invariant 6).
pub(super) fn publish(
    shared: &Shared,
    claim: &Claim,
    segments: Vec<Arc<SegmentPart>>,
    is_ranked: bool,
) -> Option<()> {
    let _no_fork = fork::Delay::new();
    for _ in 0..CATCH_UPS {
        let late = shared.lock_commits().take_log(claim)?;
        late.replay(&segments);
        if late.len() <= FEW_LATE {
            break;
        }
    }
    let writer = shared.lock_keys(Locks::ALL);
    let mut claims = shared.lock_commits();
    claims.take_log(claim)?.replay(&segments);
    // This ends the claim itself, and that of any other `compact` of the same parts.
    claims.cancel(|other| ptr::eq(other, claim) || other.sources.overlaps(&claim.sources));
    let (mut parts, now) = (writer.version.parts.clone(), writer.version.view());
    parts.remove_all(&claim.sources);
    parts.segments.extend(segments);
    parts.is_ranked = is_ranked;
    writer.publish(&claims, parts, now.stamp, now.len);
    Some(())
}
