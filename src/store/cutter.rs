//! Cuts any number of sorted entries into segments, with one segment in memory at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, mem};

use super::{BackedSegment, Store};
use crate::limits::{FILE_BYTES, SEGMENT_WEIGHT};
use crate::part::{Hit, Load, Number, Rank, Schema};
use crate::segment::{Builder, SegmentPart};
use crate::sync::Parallelism;

/// A store weighs keys by about the heap that it takes to build their segment. So the limit on a
/// segment's weight bounds the memory of a merge or a batch, whatever the schema.
pub(crate) fn stored_load(schema: Schema, load: Load) -> Load {
    let per_byte = if schema.is_small() { 2 } else { 8 };
    let per_key = if schema.has_values { 32 } else { 0 };
    let weight = load
        .weight
        .saturating_mul(per_byte)
        .saturating_add(load.keys.saturating_mul(per_key));
    Load { weight, ..load }
}

/// How the segments are to be made.
#[derive(Clone, Copy)]
pub(crate) struct SegmentConfig<'c> {
    pub(crate) schema: Schema,
    pub(crate) is_ranked: bool,
    /// The name under which ranks are saved.
    pub(crate) ranking: Option<&'c str>,
    /// Where those go that are large enough for a file. Without it all stay on the heap.
    pub(crate) store: Option<&'c Store>,
    pub(crate) parallelism: Parallelism,
    /// Once this is set, what is built is incomplete.
    pub(crate) cancelled: &'c AtomicBool,
}

pub(crate) struct SegmentWriter<'c> {
    cutting: SegmentConfig<'c>,
    /// About what is still to come, with what has been gathered.
    expected: Load,
    /// The segments whose sorted vectors serve again.
    sources: &'c [Arc<SegmentPart>],
    /// The entries that are not in a segment yet.
    keys: Option<Builder<'c>>,
    load: Load,
    values: Vec<&'c [u8]>,
    ranks: Vec<Rank>,
    built: Vec<BackedSegment>,
}

impl<'c> SegmentWriter<'c> {
    pub(crate) fn new(cutting: SegmentConfig<'c>, expected: Load) -> Self {
        Self {
            cutting,
            expected,
            sources: &[],
            keys: None,
            load: Load::default(),
            values: Vec::new(),
            ranks: Vec::new(),
            built: Vec::new(),
        }
    }

    /// Says that all keys will come as hits of a view with these `segments`. Their vectors are merged if that
    /// reads them once, for one new segment.
    pub(crate) fn merging(mut self, segments: &'c [Arc<SegmentPart>]) -> Self {
        if stored_load(self.cutting.schema, self.expected).weight <= SEGMENT_WEIGHT {
            self.sources = segments;
        }
        self
    }

    #[inline]
    pub(crate) fn push_hit(
        &mut self,
        hit: &Hit<'_>,
        value: &'c [u8],
        rank: Rank,
    ) -> io::Result<()> {
        self.room_for(hit.key, value, rank)
            .map(|keys| keys.push_hit(hit))
    }

    /// Keys must be distinct, and come in the order in which segments store them.
    #[inline]
    pub(crate) fn push(&mut self, key: &[u8], value: &'c [u8], rank: Rank) -> io::Result<()> {
        self.room_for(key, value, rank).map(|keys| keys.push(key))
    }

    /// Takes all of an entry but its key, and gives the builder for that.
    #[inline]
    fn room_for(
        &mut self,
        key: &[u8],
        value: &'c [u8],
        rank: Rank,
    ) -> io::Result<&mut Builder<'c>> {
        let schema = self.cutting.schema;
        if stored_load(schema, self.load + Load::of(key)).weight > SEGMENT_WEIGHT {
            self.cut()?;
        }
        let (cutting, expected) = (self.cutting, self.expected);
        let builder = self.keys.get_or_insert_with(|| {
            let segments =
                (stored_load(schema, expected).weight as f64 / SEGMENT_WEIGHT as f64).max(1.0);
            let room = Load {
                keys: (expected.keys as f64 / segments) as usize,
                weight: (expected.weight as f64 / segments) as usize,
            };
            Builder::new(cutting.schema, room, cutting.parallelism, cutting.cancelled)
                .merging(self.sources.iter().map(|own| &own.segment))
        });
        self.load = self.load + Load::of(key);
        self.values
            .extend(cutting.schema.has_values.then_some(value));
        self.ranks.extend(cutting.is_ranked.then_some(rank));
        Ok(builder)
    }

    pub(crate) fn finish(mut self) -> io::Result<Vec<BackedSegment>> {
        self.cut()?;
        Ok(self.built)
    }

    #[inline(never)]
    fn cut(&mut self) -> io::Result<()> {
        let (values, ranks) = (mem::take(&mut self.values), mem::take(&mut self.ranks));
        let load = mem::take(&mut self.load);
        self.expected = self.expected.saturating_sub(load);
        let segment = self.keys.take().and_then(|keys| keys.finish().pop());
        let Some(segment) = segment.filter(|_| !self.cutting.cancelled.load(Relaxed)) else {
            return Ok(());
        };
        assert_eq!(segment.load(), load, "a builder cuts later than this");
        let bytes = load.weight + values.iter().map(|value| value.len()).sum::<usize>();
        let value = |number: Number| values[number.index()];
        self.built.push(match self.cutting.store {
            Some(store) if bytes >= FILE_BYTES => {
                store.write_segment(segment, &value, &ranks, self.cutting.ranking)?
            }
            _ => BackedSegment::on_heap(self.cutting.schema, segment, &value, &ranks),
        });
        Ok(())
    }
}
