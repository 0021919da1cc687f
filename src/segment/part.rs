//! A segment within an index, with what changes after it is built: which of its keys are dead, and
//! in a map their values and ranks.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Segment;
use super::deaths::Deaths;
use super::gaps::Gaps;
use super::notes::Notes;
use super::ranks::Ranks;
use crate::part::{Footprint, KeyHash, Load, Number, Payload, Rank, Stamp};
use crate::values::Handle;

/// The heap of all the segments of one index, those that only readers still hold among them.
#[derive(Clone, Default)]
pub(crate) struct HeapCounter(Arc<AtomicUsize>);

impl HeapCounter {
    pub(crate) fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

pub(crate) struct SegmentPart {
    pub(crate) segment: Segment,
    pub(crate) deaths: Deaths,
    /// In a map, one for each key. That of a key which was dead from the start is `None`.
    handles: Box<[Option<Handle>]>,
    /// In place of the handles of an opened map: the index in the file of the first key's value.
    first_stored: Option<usize>,
    /// In a ranked map.
    pub(super) ranks: Option<Ranks>,
    pub(super) notes: Notes,
    pub(super) gaps: Gaps,
    heap: HeapCounter,
}

impl SegmentPart {
    /// `payloads` is read to its end, even in a set.
    pub(crate) fn new(
        segment: Segment,
        payloads: impl Iterator<Item = Payload>,
        is_ranked: bool,
        heap: &HeapCounter,
    ) -> Self {
        let (keys, has_values) = (segment.load.keys, segment.schema.has_values);
        let mut handles = Vec::with_capacity(if has_values { keys } else { 0 });
        let mut ranks = Vec::with_capacity(if is_ranked { keys } else { 0 });
        for Payload { handle, rank } in payloads {
            handles.extend(has_values.then_some(handle));
            ranks.extend(is_ranked.then_some(rank));
        }
        let sealed = Self {
            deaths: Deaths::new(keys),
            segment,
            handles: handles.into(),
            first_stored: None,
            ranks: is_ranked.then(|| Ranks::new(ranks.into_iter())),
            notes: Notes::default(),
            gaps: Gaps::default(),
            heap: heap.clone(),
        };
        heap.0.fetch_add(sealed.charge(), Relaxed);
        sealed
    }

    pub(crate) fn with_stored_values(mut self, first: Option<usize>) -> Self {
        self.first_stored = first;
        self
    }

    /// The indices of its values in their file, if it lists no handles.
    #[inline]
    pub(crate) fn stored_values(&self) -> Option<Range<usize>> {
        (self.first_stored).map(|first| first..first + self.segment.load.keys)
    }

    /// What the counter has for it.
    pub(crate) fn charge(&self) -> usize {
        self.segment.footprint().total() + self.values_heap() + size_of::<Self>()
    }

    fn values_heap(&self) -> usize {
        size_of_val(&*self.handles) + self.ranks.as_ref().map_or(0, Ranks::heap)
    }

    pub(crate) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Number> {
        self.segment.find(key, hash)
    }

    /// Stamps a key of `weight` dead, and says whether it was alive. Only one thread may change the
    /// segment at a time.
    #[inline]
    pub(crate) fn kill(&self, number: Number, weight: usize, stamp: Stamp) -> bool {
        let is_alive = !self.deaths.at(Stamp::NEVER).has(number);
        if is_alive {
            self.deaths.record(number, weight, stamp);
            self.set_rank(number, Rank::default(), stamp);
        }
        is_alive
    }

    /// Only one thread may change the segment at a time.
    #[inline]
    pub(crate) fn set_rank(&self, number: Number, rank: Rank, stamp: Stamp) {
        if let Some(ranks) = &self.ranks {
            ranks.set(number, rank, stamp);
        }
    }

    /// The latest rank of a key, which may be of a commit that is under way.
    #[inline]
    pub(super) fn latest_rank(&self, number: Number) -> Rank {
        self.ranks
            .as_ref()
            .map_or(Rank::default(), |ranks| ranks.latest(number))
    }

    #[inline]
    pub(crate) fn handle(&self, number: Number) -> Option<Handle> {
        match self.handles.get(number.index()) {
            Some(&handle) => handle,
            None => self
                .stored_values()?
                .nth(number.index())
                .map(Handle::stored),
        }
    }

    /// The load of the keys that are not dead now.
    #[inline]
    pub(crate) fn alive(&self) -> Load {
        self.segment.load.saturating_sub(self.deaths.load())
    }

    pub(crate) fn footprint(&self) -> Footprint {
        let mut footprint = self.segment.footprint();
        footprint.keys +=
            self.values_heap() + self.deaths.heap() + self.notes.heap() + self.gaps.heap();
        footprint.cells += size_of::<Self>();
        footprint
    }
}

impl Drop for SegmentPart {
    fn drop(&mut self) {
        self.heap.0.fetch_sub(self.charge(), Relaxed);
    }
}
