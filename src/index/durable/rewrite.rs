//! Makes the parts that a store has after any number of edits, leaving the present ones untouched.
//!
//! What is new or changed is cut into new segments. A segment that loses keys gets a new bitmap of its
//! dead and keeps its file. So memory holds one segment in the making, and a bit for each key.

use std::io;
use std::sync::Arc;

use super::super::Committed;
use super::super::merge::cut_segments;
use super::super::origin::encoded_value;
use crate::part::{KeyHash, KeyId, Load, Number, Stamp};
use crate::segment::{HeapCounter, SegmentPart, Tombstones, Waste};
use crate::store::{BackedSegment, RankedEdit, SegmentConfig, SegmentWriter, SortedEdits};
use crate::view::{Parts, View};

/// How many edits are looked up together, in only those segments whose keys lie around theirs.
const LOOKUPS: usize = 1024;

/// A set of small numbers.
#[derive(Clone, Default)]
struct Bits(Vec<u64>);

impl Bits {
    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn has(&self, number: usize) -> bool {
        self.word(number / 64) >> (number % 64) & 1 == 1
    }

    fn add(&mut self, number: usize) {
        self.0.resize(self.0.len().max(number / 64 + 1), 0);
        self.0[number / 64] |= 1 << (number % 64);
    }
}

/// The keys of one segment that the edits end, or in a rewrite that clears, those that they keep.
#[derive(Clone, Default)]
struct Marked {
    numbers: Bits,
    load: Load,
    value_bytes: usize,
}

impl Marked {
    fn add(&mut self, number: Number, key: &[u8], value: &[u8]) {
        self.value_bytes += value.len();
        self.numbers.add(number.index());
        self.load = self.load + Load::of(key);
    }
}

pub(super) struct Rewrite<'r> {
    edits: &'r SortedEdits,
    /// Whether the keys that the edits do not put are removed.
    clears: bool,
    cutting: SegmentConfig<'r>,
    heap: &'r HeapCounter,
    /// The segments that have been cut, and the positions of their edits among all.
    built: Vec<Arc<SegmentPart>>,
    is_built: Bits,
}

/// The outcome of a rewrite.
pub(super) struct Rewritten {
    pub(super) parts: Parts,
    pub(super) len: usize,
    pub(super) committed: Committed,
    /// The segments that have lost some of their keys, each before and after.
    pub(super) shrunk: Vec<[Arc<SegmentPart>; 2]>,
    /// Whether any key or value differs from before.
    pub(super) is_changed: bool,
}

impl Rewritten {
    pub(super) fn view(&self) -> View<'_> {
        View {
            parts: &self.parts,
            stamp: Stamp::NEVER,
            len: self.len,
        }
    }
}

impl<'r> Rewrite<'r> {
    pub(super) fn new(
        edits: &'r SortedEdits,
        clears: bool,
        cutting: SegmentConfig<'r>,
        heap: &'r HeapCounter,
    ) -> Self {
        Self {
            edits,
            clears,
            cutting,
            heap,
            built: Vec::new(),
            is_built: Bits::default(),
        }
    }

    /// What the edits make of `view`. Asked again about a later view, it builds only what differs.
    /// `progress` is told the share of the edits that is done.
    pub(super) fn apply_to(
        &mut self,
        view: View<'_>,
        progress: &mut dyn FnMut(f64),
    ) -> io::Result<Rewritten> {
        let mut parts = self.without_live_keys(view)?;
        let (marked, added) = self.compare(
            View {
                parts: &parts,
                ..view
            },
            progress,
        )?;
        let old = std::mem::take(&mut parts.segments);
        let mut shrunk = Vec::new();
        for (old, marked) in old.into_iter().zip(marked) {
            let Some(left) = self.left_of(&old, view.stamp, &marked) else {
                continue;
            };
            if !Arc::ptr_eq(&left, &old) {
                shrunk.push([old, Arc::clone(&left)]);
            }
            parts.segments.push(left);
        }
        let len = |parts: &Parts| parts.segments.iter().map(|own| own.alive().keys).sum();
        let is_changed = len(&parts) != view.len || !self.built.is_empty();
        parts.segments.extend_from_slice(&self.built);
        let removed = (view.len + added).saturating_sub(len(&parts));
        Ok(Rewritten {
            len: len(&parts),
            parts,
            committed: Committed { added, removed },
            shrunk,
            is_changed,
        })
    }

    /// The parts of `view`, with the keys of its live parts in a segment on the heap.
    fn without_live_keys(&self, view: View<'_>) -> io::Result<Parts> {
        let (mut parts, mut lives) = (view.parts.clone(), view.parts.none());
        lives.lives = std::mem::replace(&mut parts.lives, Parts::empty(parts.schema, false).lives);
        let cutting = SegmentConfig {
            store: None,
            ..self.cutting
        };
        let lives = View {
            parts: &lives,
            ..view
        };
        parts
            .segments
            .extend(cut_segments(lives, cutting, self.heap, |hit| {
                lives.key_ref(hit.id).payload().rank
            })?);
        Ok(parts)
    }

    /// Looks every edit up in `view`, whose keys are all in segments, and builds those that differ. It
    /// gives the marks of each segment, and how many keys are new.
    fn compare(
        &mut self,
        view: View<'_>,
        progress: &mut dyn FnMut(f64),
    ) -> io::Result<(Vec<Marked>, usize)> {
        let (segments, side) = (&view.parts.segments, view.parts.schema.stored_side());
        let mut marked = vec![Marked::default(); segments.len()];
        let mut cutter = SegmentWriter::new(self.cutting, self.edits.most_load());
        let (mut edits, mut position, mut added) = (self.edits.iter(), 0, 0);
        let (mut edges, mut near) = (Vec::new(), view.parts.clone());
        loop {
            let group: Vec<RankedEdit<'_>> = edits.by_ref().take(LOOKUPS).collect();
            let key = |at: usize| group[at].edit.key;
            let Some(last) = group.len().checked_sub(1) else {
                break;
            };
            if edges.is_empty() {
                edges.extend(segments.iter().map(|part| part.segment.edges()));
            }
            let is_near = |[low, high]: &[Vec<u8>; 2]| {
                side.compare(low, key(last)).is_le() && side.compare(key(0), high).is_le()
            };
            let near_ones = Vec::from_iter((0..segments.len()).filter(|&at| is_near(&edges[at])));
            near.segments = near_ones
                .iter()
                .map(|&at| Arc::clone(&segments[at]))
                .collect();

            let (near, mut places) = (
                View {
                    parts: &near,
                    ..view
                },
                Vec::with_capacity(group.len()),
            );
            near.find_each(group.len(), key, KeyHash::of(key(0)), |at, place| {
                places.push(place.filter(|place| place.is_of(key(at))));
            });
            for (&RankedEdit { edit, rank }, place) in group.iter().zip(places) {
                // SAFETY: the handle is of these parts, which are a store's.
                let old = place.map(|place| unsafe { encoded_value(near.parts, place.handle()) });
                let is_kept = old == edit.value && !self.is_built.has(position);
                if let Some((place, old)) = place.zip(old).filter(|_| is_kept == self.clears) {
                    let KeyId { part, number } = place.id();
                    marked[near_ones[part.0 as usize]].add(number, edit.key, old);
                }
                if let Some(value) = edit
                    .value
                    .filter(|_| !is_kept && !self.is_built.has(position))
                {
                    cutter.push(edit.key, value, rank)?;
                    self.is_built.add(position);
                }
                added += usize::from(old.is_none() && edit.value.is_some());
                position += 1;
            }
            progress(position as f64 / self.edits.most() as f64);
        }
        let seal = |new: BackedSegment| Arc::new(new.into_part(&Tombstones::default(), self.heap));
        self.built.extend(cutter.finish()?.into_iter().map(seal));
        Ok((marked, added))
    }

    /// `old` as the edits leave it, unless they leave none of its keys.
    fn left_of(
        &self,
        old: &Arc<SegmentPart>,
        stamp: Stamp,
        marked: &Marked,
    ) -> Option<Arc<SegmentPart>> {
        let (all, alive) = (old.segment.load(), old.alive());
        let left = match self.clears {
            true => marked.load,
            false => alive.saturating_sub(marked.load),
        };
        if left.keys == 0 || left.keys == alive.keys {
            return (left.keys > 0).then(|| Arc::clone(old));
        }
        let dead = old.deaths.at(stamp);
        let words = (0..all.keys.div_ceil(64)).map(|index| {
            let keys = u64::MAX >> (64 * (index + 1)).saturating_sub(all.keys);
            match self.clears {
                true => keys & !marked.numbers.word(index),
                false => dead.among(index, keys) | marked.numbers.word(index),
            }
        });
        let backed = BackedSegment::of(old);
        let waste = Waste {
            weight: all.saturating_sub(left).weight,
            value_bytes: match self.clears {
                true => backed
                    .backing
                    .values_len()
                    .saturating_sub(marked.value_bytes),
                false => old.waste().value_bytes + marked.value_bytes,
            },
        };
        let dead = Tombstones::new(words, waste);
        Some(Arc::new(backed.into_part(&dead, self.heap)))
    }
}
