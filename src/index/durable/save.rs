//! Saves a store as a single file, in as little memory as a merge takes.

use std::sync::atomic::AtomicBool;

use super::super::merge::cut_segments;
use super::super::{Read, Reader};
use crate::file::indexed::EachValue;
use crate::file::{FileError, Image};
use crate::limits::PARALLEL_WEIGHT;
use crate::part::Number;
use crate::segment::HeapCounter;
use crate::store::{BackedSegment, SegmentConfig};
use crate::sync::Parallelism;

/// The file of version 2 with the instant of `reader`, if that is of a store. Segments that are as one batch
/// left them are copied as they lie. Any others are first built again, into files if `source` can write any.
pub(crate) fn image_of_store(
    source: &impl Read,
    reader: Reader<'_>,
) -> Result<Option<Image<'static>>, FileError> {
    let (view, ranker) = (reader.view, source.ranker());
    if source.store().is_none() && view.parts.segments.iter().all(|own| own.backing.is_none()) {
        return Ok(None);
    }
    let ranking = ranker.and_then(|ranker| ranker.name.as_deref());
    let cutting = SegmentConfig {
        schema: view.schema(),
        is_ranked: ranking.is_some(),
        ranking,
        store: source.store().filter(|store| store.check().is_ok()),
        parallelism: Parallelism::for_work(view.parts.load().weight, PARALLEL_WEIGHT),
        cancelled: &AtomicBool::new(false),
    };
    let parts = match view.segments_in_order() {
        Some(parts) => parts,
        // SAFETY: the ranker of a map is made for its values, and the key is present.
        None => cut_segments(view, cutting, &HeapCounter::default(), |hit| unsafe {
            let (ranker, handle) = ranker.zip(hit.handle).expect("it is a ranked map");
            ranker.rank_of_key(reader, handle)
        })?,
    };
    let backed = Vec::from_iter(parts.iter().map(|part| BackedSegment::of(part)));
    let segments = Vec::from_iter(
        backed
            .iter()
            .map(|own| (own.segment.clone(), own.ranks.clone())),
    );
    let values = move |each: EachValue<'_>| {
        backed.iter().try_for_each(|own| {
            (0..own.segment.load().keys).try_for_each(|at| each(own.backing.value(Number::at(at))))
        })
    };
    Ok(Some(Image::of_segments(
        view.schema(),
        &segments,
        ranking,
        values,
    )))
}
