//! The searches. None takes a lock or writes to the index.
//!
//! A request becomes a [`Plan`](plan::Plan), which runs over the parts of a [`View`]. At any one
//! instant a key is in exactly one part, so answers from different parts never repeat.

mod batch;
mod best;
mod choose;
mod cursor;
mod drain;
mod exact;
mod explain;
mod explanation;
mod found;
mod fuzzy;
mod gather;
mod inside;
mod occurrences;
mod parallel;
mod plan;
mod run;
mod seen;
mod stats;
mod stretch;
mod survey;

use std::ops::ControlFlow;
use std::ptr;
use std::sync::Arc;

use smallvec::SmallVec;

pub(crate) use best::RankOf;
pub(crate) use exact::Place;
pub use explanation::{Explanation, Lookup, Structure, Verdict};
pub(crate) use found::Found;
pub use stats::{ContainerStats, HeapStats, Stats};

use crate::live::{Live, LiveReader};
use crate::part::{Layout, Load, Number, Stamp};
use crate::segment::Sealed;
use crate::triplet::Anchor;
use crate::values::Handle;

/// Where the keys of an index are.
#[derive(Clone)]
pub(crate) struct Parts {
    pub(crate) layout: Layout,
    /// Whether segments keep ranks.
    pub(crate) is_ranked: bool,
    /// The largest first.
    pub(crate) segments: Vec<Arc<Sealed>>,
    /// The one that takes writes, and then those that wait to be sealed.
    pub(crate) lives: SmallVec<[Arc<Live>; 2]>,
}

impl Parts {
    /// Those of an empty index.
    pub(crate) fn empty(layout: Layout, is_ranked: bool) -> Self {
        Self {
            layout,
            is_ranked,
            segments: Vec::new(),
            lives: smallvec::smallvec![Arc::new(Live::new(layout, Load::default()))],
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

    pub(crate) fn has_segment(&self, sealed: &Sealed) -> bool {
        self.segments.iter().any(|own| ptr::eq(&**own, sealed))
    }

    pub(crate) fn has_live(&self, live: &Live) -> bool {
        self.lives.iter().any(|own| ptr::eq(&**own, live))
    }

    #[inline]
    pub(crate) fn has(&self, place: Place<'_>) -> bool {
        match place {
            Place::Sealed(sealed, _) => self.has_segment(sealed),
            Place::Live(live, _) => self.has_live(live),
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

    /// About the load of the keys that are present.
    pub(crate) fn load(&self) -> Load {
        let segments = self.segments.iter().map(|sealed| sealed.alive());
        segments
            .chain(self.lives.iter().map(|live| live.alive()))
            .sum()
    }
}

/// An index at one instant.
#[derive(Clone, Copy)]
pub(crate) struct View<'p> {
    pub(crate) parts: &'p Parts,
    pub(crate) stamp: Stamp,
    pub(crate) len: usize,
}

#[derive(Clone, Copy)]
enum Part<'p> {
    Sealed(&'p Sealed),
    Live(LiveReader<'p>),
}

/// A key that matched.
#[derive(Clone, Copy)]
pub(crate) struct Hit<'k> {
    pub(crate) key: &'k [u8],
    /// In a map.
    pub(crate) handle: Option<Handle>,
    pub(crate) id: KeyId,
}

/// Names a key within one view.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct KeyId {
    /// Segments come first, and then live parts.
    part: u32,
    number: Number,
}

impl KeyId {
    #[inline]
    fn new(part: usize, number: Number) -> Self {
        let part = part as u32;
        Self { part, number }
    }
}

/// Takes each hit, and says whether the search goes on.
pub(crate) type Visit<'v> = dyn Visitor + 'v;

pub(crate) trait Visitor: FnMut(&Hit<'_>) -> ControlFlow<()> {
    /// Visits some present keys of one segment. Being a method, this is compiled for each visitor,
    /// so a batch costs one indirect call.
    fn batch(&mut self, part: usize, sealed: &Sealed, numbers: &[u32]) -> ControlFlow<()>;
}

impl<F: FnMut(&Hit<'_>) -> ControlFlow<()>> Visitor for F {
    fn batch(&mut self, part: usize, sealed: &Sealed, numbers: &[u32]) -> ControlFlow<()> {
        sealed.segment.try_for_keys(
            numbers,
            #[inline(always)]
            |number, key| self(&sealed_hit(part, sealed, number, key)),
        )
    }
}

impl<'p> View<'p> {
    #[inline]
    fn layout(self) -> Layout {
        self.parts.layout
    }

    #[inline]
    fn serves(self, anchor: Anchor) -> bool {
        self.layout().serves(anchor)
    }

    /// The live parts that may have keys, each with its index among all parts.
    #[inline]
    fn lives(self) -> impl Iterator<Item = (usize, LiveReader<'p>)> {
        let readers = self.parts.lives.iter().map(move |live| live.at(self.stamp));
        (self.parts.segments.len()..)
            .zip(readers)
            .filter(|(_, reader)| reader.numbers() > 0)
    }

    #[inline]
    fn part(self, index: usize) -> Part<'p> {
        match index.checked_sub(self.parts.segments.len()) {
            None => Part::Sealed(&self.parts.segments[index]),
            Some(live) => Part::Live(self.parts.lives[live].at(self.stamp)),
        }
    }

    /// Visits one key of `part`, if it is present.
    fn visit_number(
        self,
        index: usize,
        part: Part<'p>,
        number: Number,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match part {
            Part::Live(reader) => reader
                .get(number)
                .map_or(ControlFlow::Continue(()), |(key, life)| {
                    visit(&live_hit(index, (number, key, life)))
                }),
            Part::Sealed(sealed) if sealed.deaths.at(self.stamp).has(number) => {
                ControlFlow::Continue(())
            }
            Part::Sealed(sealed) => visit.batch(index, sealed, &[number.0]),
        }
    }

    #[inline]
    fn each_part(self) -> impl Iterator<Item = (usize, Part<'p>)> {
        let segments = self
            .parts
            .segments
            .iter()
            .map(|sealed| Part::Sealed(sealed));
        segments.enumerate().chain(
            self.lives()
                .map(|(index, reader)| (index, Part::Live(reader))),
        )
    }
}

#[inline]
fn sealed_hit<'k>(part: usize, sealed: &Sealed, number: Number, key: &'k [u8]) -> Hit<'k> {
    Hit {
        key,
        handle: sealed.handle(number),
        id: KeyId::new(part, number),
    }
}

#[inline]
fn live_hit<'k>(
    part: usize,
    (number, key, life): (Number, &'k [u8], &crate::live::Life),
) -> Hit<'k> {
    Hit {
        key,
        handle: life.value(),
        id: KeyId::new(part, number),
    }
}
