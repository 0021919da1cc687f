//! Gives the segments of a map or of a snapshot new ranks. The segments themselves stay as they are.

use std::sync::Arc;

use super::{Ranker, Reader};
use crate::part::{Number, Rank, Stamp};
use crate::segment::{RankArrays, Ranks, SegmentPart, Tombstones};
use crate::store::Store;

/// How many saved ranks of a segment are made again, to catch a name that was kept by mistake.
const SPOT_CHECKS: usize = 16;

/// How the keys of one instant are to be ranked.
pub(super) struct Reranker<'r> {
    pub(super) reader: Reader<'r>,
    /// It must have been made for the values of the reader's map.
    pub(super) ranker: &'r Ranker,
    /// Where new ranks are saved.
    pub(super) store: Option<&'r Store>,
}

impl Reranker<'_> {
    /// `old` with new ranks, and with the keys that are dead at the instant dead from the start.
    pub(super) fn apply(&self, old: &SegmentPart) -> Arc<SegmentPart> {
        let dead = old.tombstones(self.reader.view.stamp, old.waste());
        Arc::new(self.with_saved_ranks(old, &dead).unwrap_or_else(|| {
            let numbers = (0..old.segment.load().keys).map(Number::at);
            let ranks = numbers.map(|number| self.rank_of(old, number).unwrap_or_default());
            match old.backing {
                Some(_) => self.in_store(old, &Vec::from_iter(ranks), &dead),
                None => old.with_ranks(Ranks::new(ranks), &dead),
            }
        }))
    }

    /// `None` if the key is absent. It runs the user's code.
    fn rank_of(&self, part: &SegmentPart, number: Number) -> Option<Rank> {
        let is_present = !part.deaths.at(self.reader.view.stamp).has(number);
        let handle = part.handle(number).filter(|_| is_present)?;
        // SAFETY: the key is present, and the ranker was made for its value.
        Some(unsafe { self.ranker.rank_of_key(self.reader, handle) })
    }

    /// `old` with the ranks that its file has, if they were made by a function of this name.
    fn with_saved_ranks(&self, old: &SegmentPart, dead: &Tombstones) -> Option<SegmentPart> {
        let (name, indices) = (self.ranker.name.as_deref()?, old.stored_values()?);
        let arrays = match &old.backing {
            Some(backing) => backing.ranks_named(name),
            None => (self.reader.origin.file.as_ref()?).ranks_named(name, indices.start),
        };
        let new = old.with_ranks(Ranks::saved(arrays?, dead), dead);
        // An opened map may have replaced these values since.
        for index in (self.reader.stored.iter()).flat_map(|stored| stored.in_use(indices.clone())) {
            let number = Number::at(index - indices.start);
            new.set_rank(
                number,
                self.rank_of(old, number).unwrap_or_default(),
                Stamp(0),
            );
        }
        let is_right = |number| {
            self.rank_of(old, number)
                .is_none_or(|own| own == new.latest_rank(number))
        };
        let some = (0..indices.len()).step_by(indices.len().div_ceil(SPOT_CHECKS));
        some.map(Number::at).all(is_right).then_some(new)
    }

    /// Writes the file of `old` again with `ranks`, if they will be believed next time.
    fn in_store(&self, old: &SegmentPart, ranks: &[Rank], dead: &Tombstones) -> SegmentPart {
        let saved = || {
            let (store, name) = (self.store?, self.ranker.name.as_deref()?);
            let backing = old.backing.as_ref().filter(|own| own.file().is_some())?;
            (backing.verify() && store.check().is_ok()).then_some(())?;
            let value = |number| backing.value(number);
            let written = store.write_segment(old.segment.clone(), &value, ranks, Some(name));
            let new = written.map_err(|error| store.fail(error)).ok()?;
            Some(new.into_part(dead, old.heap_counter()))
        };
        saved().unwrap_or_else(|| {
            let arrays = RankArrays::of(ranks).expect("a segment has keys");
            old.with_ranks(Ranks::saved(arrays, dead), dead)
        })
    }
}
