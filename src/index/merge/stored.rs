//! How a store merges: segment by segment into files, with the bytes of the values.

use std::io;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::super::claims::{Claim, Claims};
use super::super::origin::encoded_value;
use super::super::shared::Shared;
use super::policy::SegmentSize;
use crate::limits::SEGMENT_WEIGHT;
use crate::part::{Hit, Load, Rank};
use crate::segment::{HeapCounter, SegmentPart, Tombstones};
use crate::store::{BackedSegment, SegmentConfig, SegmentWriter, Store};
use crate::sync::Parallelism;
use crate::view::View;

/// New segments with all the entries of `view`, whose parts are a store's and have been verified.
pub(in crate::index) fn cut_segments(
    view: View<'_>,
    cutting: SegmentConfig<'_>,
    heap: &HeapCounter,
    rank_of: impl Fn(&Hit<'_>) -> Rank,
) -> io::Result<Vec<Arc<SegmentPart>>> {
    let (mut cutter, mut outcome) = (
        SegmentWriter::new(cutting, view.parts.load()).merging(&view.parts.segments),
        Ok(()),
    );
    _ = view.scan_in_order(&mut |hit| {
        // SAFETY: the handle is of these parts.
        let value = unsafe { encoded_value(view.parts, hit.handle) };
        let rank = match cutting.is_ranked {
            true => rank_of(hit),
            false => Rank::default(),
        };
        outcome = cutter.push_hit(hit, value, rank);
        match outcome.is_err() || cutting.cancelled.load(Relaxed) {
            true => Break(()),
            false => Continue(()),
        }
    });
    outcome?;
    let seal = |new: BackedSegment| Arc::new(new.into_part(&Tombstones::default(), heap));
    Ok(cutter.finish()?.into_iter().map(seal).collect())
}

/// The segments of one merge, unless the store has failed or does so now.
pub(super) fn build(
    shared: &Shared,
    store: &Store,
    claim: &Claim,
    parallelism: Parallelism,
) -> Option<Vec<Arc<SegmentPart>>> {
    store.check().ok()?;
    let view = View {
        parts: &claim.sources,
        stamp: claim.stamp,
        len: claim.sources.load().keys,
    };
    let ranking = store.ranking();
    let cutting = SegmentConfig {
        schema: shared.schema,
        is_ranked: claim.sources.is_ranked,
        ranking: ranking.as_deref(),
        store: Some(store),
        parallelism,
        cancelled: &claim.is_cancelled,
    };
    let built = cut_segments(view, cutting, &shared.segments_heap, |hit| {
        view.key_ref(hit.id).payload().rank
    });
    // What was read may have proved damaged.
    built
        .map_err(|error| store.fail(error))
        .ok()
        .filter(|_| store.check().is_ok())
}

/// What the merge policy is told of `part`.
pub(super) fn size_of(shared: &Shared, part: &SegmentPart) -> SegmentSize {
    let (mut all, alive) = (
        shared.weigh(part.segment.load()),
        shared.weigh(part.alive()),
    );
    // The policy knows nothing of values, which may be most of what is dead.
    if shared.store.is_some() && part.is_wasteful() {
        all.weight = all.weight.max(2 * alive.weight);
    }
    SegmentSize { all, alive }
}

/// Tells the segments whose merge has to wait. A store runs one heavy merge at a time, which bounds its heap.
pub(super) fn must_wait<'s>(
    shared: &'s Shared,
    claims: &Claims,
) -> impl Fn(&SegmentPart) -> bool + use<'s> {
    let is_heavy = |load: Load| shared.weigh(load).weight > SEGMENT_WEIGHT / 16;
    let is_busy = shared.store.is_some()
        && claims.iter().any(|claim| {
            claim
                .sources
                .segments
                .iter()
                .any(|own| is_heavy(own.alive()))
        });
    move |part| is_busy && is_heavy(part.alive())
}
