//! The list of an index's parts, or of some of them.

use std::collections::BTreeSet;
use std::ptr;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{AnyPart, KeyRef};
use crate::live::Live;
use crate::part::{Footprint, Load, Schema};
use crate::segment::{FileNumber, SegmentPart};

/// Where the keys of an index are.
#[derive(Clone)]
pub(crate) struct Parts {
    pub(crate) schema: Schema,
    /// Whether segments keep ranks.
    pub(crate) is_ranked: bool,
    /// The largest first.
    pub(crate) segments: Vec<Arc<SegmentPart>>,
    /// The one that takes writes, and then those that wait to be sealed.
    pub(crate) lives: SmallVec<[Arc<Live>; 2]>,
}

impl Parts {
    /// Those of an empty index.
    pub(crate) fn empty(schema: Schema, is_ranked: bool) -> Self {
        Self {
            schema,
            is_ranked,
            segments: Vec::new(),
            lives: smallvec::smallvec![Arc::new(Live::first(schema))],
        }
    }

    /// No part at all, of the same index.
    pub(crate) fn none(&self) -> Self {
        Self {
            segments: Vec::new(),
            lives: SmallVec::new(),
            ..*self
        }
    }

    pub(crate) fn has_segment(&self, segment: &SegmentPart) -> bool {
        self.segments.iter().any(|own| ptr::eq(&**own, segment))
    }

    pub(crate) fn has_live(&self, live: &Live) -> bool {
        self.lives.iter().any(|own| ptr::eq(&**own, live))
    }

    #[inline]
    pub(crate) fn has(&self, key: KeyRef<'_>) -> bool {
        match key.part {
            AnyPart::Segment(reader) => self.has_segment(reader.part),
            AnyPart::Live(reader) => self.has_live(reader.live),
        }
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.segments.iter().any(|own| other.has_segment(own))
            || self.lives.iter().any(|own| other.has_live(own))
    }

    pub(crate) fn remove_all(&mut self, other: &Self) {
        self.segments.retain(|own| !other.has_segment(own));
        self.lives.retain(|own| !other.has_live(own));
    }

    /// The files that its segments have in a store.
    pub(crate) fn files(&self) -> BTreeSet<FileNumber> {
        self.segments.iter().filter_map(|own| own.file()).collect()
    }

    pub(crate) fn footprints(&self) -> impl Iterator<Item = Footprint> {
        let segments = self.segments.iter().map(|segment| segment.footprint());
        segments.chain(self.lives.iter().map(|live| live.footprint()))
    }

    /// About the load of the keys that are present.
    pub(crate) fn load(&self) -> Load {
        let segments = self.segments.iter().map(|segment| segment.alive());
        segments
            .chain(self.lives.iter().map(|live| live.alive()))
            .sum()
    }
}
