//! A segment within an index, with what changes after it is built: which of its keys are dead, and
//! in a map their values and ranks.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::deaths::Deaths;
use super::gaps::Gaps;
use super::notes::SearchCache;
use super::ranks::Ranks;
use super::{Backing, FileNumber, RankArrays, Segment, Tombstones, Waste};
use crate::part::{Footprint, KeyHash, Load, Number, Payload, Rank, Stamp};
use crate::values::{Handle, PagedHandles};

/// The heap of all the segments of one index, those that only readers still hold among them.
#[derive(Clone, Default)]
pub(crate) struct HeapCounter(Arc<AtomicUsize>);

impl HeapCounter {
    pub(crate) fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

/// The ways to the values of a segment's keys.
#[derive(Clone)]
enum Handles {
    /// A set has no values.
    None,
    /// One for each key. That of a key which was dead from the start may be `None`.
    Listed(Arc<[Option<Handle>]>),
    /// The values lie as one bulk load put them.
    Paged(Arc<PagedHandles>),
    /// The values are still encoded, and have the indices from this one on.
    Stored(usize),
}

impl Handles {
    /// The next `count` of `handles`, in the least room.
    fn of(count: usize, handles: &mut impl Iterator<Item = Option<Handle>>) -> Self {
        let mut paged = PagedHandles::default();
        let Some((first, other)) = (0..count)
            .zip(&mut *handles)
            .find(|&(_, own)| !paged.push(own))
        else {
            paged.shrink_to_fit();
            return Self::Paged(Arc::new(paged));
        };
        let handle = |index: usize| match index.cmp(&first) {
            Ordering::Less => paged.get(index),
            Ordering::Equal => other,
            Ordering::Greater => handles.next().flatten(),
        };
        Self::Listed((0..count).map(handle).collect())
    }
}

pub(crate) struct SegmentPart {
    pub(crate) segment: Segment,
    pub(crate) deaths: Deaths,
    handles: Handles,
    /// In a ranked map.
    pub(super) ranks: Option<Ranks>,
    pub(super) notes: SearchCache,
    pub(super) gaps: Gaps,
    /// In a store.
    pub(crate) backing: Option<Arc<dyn Backing>>,
    /// The bytes that `backing` has for dead keys. It is relaxed because the merge policy tolerates
    /// a stale value, and a checkpoint reads it while no commit runs.
    dead_value_bytes: AtomicUsize,
    /// This many bytes were added to `heap` when the part was made, and are subtracted when it is
    /// dropped.
    charge: usize,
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
        let keys = segment.load.keys;
        let mut ranks = Vec::with_capacity(if is_ranked { keys } else { 0 });
        let mut handles = payloads.map(|Payload { handle, rank }| {
            ranks.extend(is_ranked.then_some(rank));
            handle
        });
        let own = match segment.schema.has_values {
            true => Handles::of(keys, &mut handles),
            false => Handles::None,
        };
        handles.for_each(drop);
        let ranks = is_ranked.then(|| Ranks::new(ranks.into_iter()));
        Self::of(segment, own, ranks, None, &Tombstones::default(), heap)
    }

    /// A segment of an opened file, in which its first value has the index `first`.
    pub(crate) fn opened(segment: Segment, first: usize, heap: &HeapCounter) -> Self {
        let handles = Self::stored(&segment, first);
        Self::of(segment, handles, None, None, &Tombstones::default(), heap)
    }

    /// A segment of a store, in which the `dead` keys have never been present.
    pub(crate) fn backed(
        segment: Segment,
        backing: Arc<dyn Backing>,
        ranks: Option<RankArrays>,
        dead: &Tombstones,
        heap: &HeapCounter,
    ) -> Self {
        // The indices of values must be unique across segments. Each backing owns at least four
        // bytes for each key, so a quarter of its address starts a range that no other uses.
        let handles = Self::stored(&segment, backing.address() / 4);
        let ranks = ranks.map(|arrays| Ranks::saved(arrays, dead));
        Self::of(segment, handles, ranks, Some(backing), dead, heap)
    }

    fn stored(segment: &Segment, first: usize) -> Handles {
        match segment.schema.has_values {
            true => Handles::Stored(first),
            false => Handles::None,
        }
    }

    /// The same keys and values with other `ranks`, and with the `dead` keys dead from the start.
    pub(crate) fn with_ranks(&self, ranks: Ranks, dead: &Tombstones) -> Self {
        let (segment, handles) = (self.segment.clone(), self.handles.clone());
        Self::of(
            segment,
            handles,
            Some(ranks),
            self.backing.clone(),
            dead,
            &self.heap,
        )
    }

    fn of(
        segment: Segment,
        handles: Handles,
        ranks: Option<Ranks>,
        backing: Option<Arc<dyn Backing>>,
        dead: &Tombstones,
        heap: &HeapCounter,
    ) -> Self {
        let mut part = Self {
            deaths: Deaths::new(segment.load.keys, dead),
            segment,
            handles,
            ranks,
            backing,
            dead_value_bytes: AtomicUsize::new(dead.waste.value_bytes),
            notes: SearchCache::default(),
            gaps: Gaps::default(),
            charge: 0,
            heap: heap.clone(),
        };
        part.charge = part.segment.footprint().total() + part.values_heap() + size_of::<Self>();
        heap.0.fetch_add(part.charge, Relaxed);
        part
    }

    /// The indices of its values, if they are still encoded.
    #[inline]
    pub(crate) fn stored_values(&self) -> Option<Range<usize>> {
        match self.handles {
            Handles::Stored(first) => Some(first..first + self.segment.load.keys),
            _ => None,
        }
    }

    /// The file that it has in a store.
    pub(crate) fn file(&self) -> Option<FileNumber> {
        self.backing.as_ref()?.file()
    }

    /// The ranks that it was given as arrays.
    pub(crate) fn rank_arrays(&self) -> Option<&RankArrays> {
        self.ranks.as_ref()?.arrays()
    }

    pub(crate) fn heap_counter(&self) -> &HeapCounter {
        &self.heap
    }

    /// The room of the keys that are dead now.
    pub(crate) fn waste(&self) -> Waste {
        Waste {
            weight: self.deaths.load().weight,
            value_bytes: self.dead_value_bytes.load(Relaxed),
        }
    }

    /// The keys that are dead at `stamp`, given their `waste`.
    pub(crate) fn tombstones(&self, stamp: Stamp, waste: Waste) -> Tombstones {
        let dead = self.deaths.at(stamp);
        let keys = if dead.is_none() {
            0
        } else {
            self.segment.load.keys
        };
        Tombstones::new(
            (0..keys.div_ceil(64)).map(|word| dead.among(word, !0)),
            waste,
        )
    }

    /// Whether so much of it is dead that it should be built again.
    #[inline]
    pub(crate) fn is_wasteful(&self) -> bool {
        let wastes_values = |backing: &Arc<dyn Backing>| {
            self.waste().value_bytes > (self.segment.load.weight + backing.values_len()) / 3
        };
        self.segment.load.is_wasted_on(self.alive())
            || self.backing.as_ref().is_some_and(wastes_values)
    }

    /// What the counter has for it.
    pub(crate) fn charge(&self) -> usize {
        self.charge
    }

    fn values_heap(&self) -> usize {
        let handles = match &self.handles {
            Handles::Listed(handles) => size_of_val(&**handles),
            Handles::Paged(handles) => handles.heap(),
            Handles::None | Handles::Stored(_) => 0,
        };
        handles
            + self.ranks.as_ref().map_or(0, Ranks::heap)
            + self.backing.as_ref().map_or(0, |backing| backing.heap())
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
            if let (Some(backing), Handles::Stored(_)) = (&self.backing, &self.handles) {
                (self.dead_value_bytes).fetch_add(backing.value_len(number), Relaxed);
            }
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
    pub(crate) fn latest_rank(&self, number: Number) -> Rank {
        self.ranks
            .as_ref()
            .map_or(Rank::default(), |ranks| ranks.latest(number))
    }

    #[inline]
    pub(crate) fn handle(&self, number: Number) -> Option<Handle> {
        match &self.handles {
            Handles::None => None,
            Handles::Listed(handles) => *handles.get(number.index())?,
            Handles::Paged(handles) => handles.get(number.index()),
            Handles::Stored(_) => self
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
