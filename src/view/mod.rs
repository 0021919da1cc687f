//! The state of an index: its parts, and all of them at one instant.
//!
//! Searches reach both kinds of part through this folder. Only the code that builds or saves parts
//! names a kind too. At any one instant a key is in exactly one part, so the answers of different
//! parts never repeat.

mod any;
mod key_ref;
mod lookup;
mod parts;
mod walk;

pub(crate) use any::AnyPart;
pub(crate) use key_ref::KeyRef;
pub(crate) use lookup::LOOKUP_GROUP;
pub(crate) use parts::Parts;
pub(crate) use walk::{Cursors, merge};

use crate::live::LiveReader;
use crate::part::{Goal, KeyId, Part, PartIndex, Schema, Span, Spans, Stamp, Target};
use crate::segment::{self, SegmentReader};
use crate::triplet::{Cells, Code};

/// An index at one instant.
#[derive(Clone, Copy)]
pub(crate) struct View<'p> {
    pub(crate) parts: &'p Parts,
    pub(crate) stamp: Stamp,
    /// How many keys are present.
    pub(crate) len: usize,
}

impl<'p> View<'p> {
    #[inline]
    pub(crate) fn schema(self) -> Schema {
        self.parts.schema
    }

    /// Segments have the first indices, and live parts the others.
    #[inline]
    pub(crate) fn part(self, index: PartIndex) -> AnyPart<'p> {
        let Parts {
            segments, lives, ..
        } = self.parts;
        match segments.get(index.0 as usize) {
            Some(segment) => AnyPart::Segment(segment.at(self.stamp, index)),
            None => AnyPart::Live(lives[index.0 as usize - segments.len()].at(self.stamp, index)),
        }
    }

    /// The parts that may have keys, in the order of their indices. The largest comes first.
    #[inline]
    pub(crate) fn each_part(self) -> impl Iterator<Item = AnyPart<'p>> + Clone {
        let count = self.parts.segments.len() + self.parts.lives.len();
        let all = (0..count as u32).map(move |index| self.part(PartIndex(index)));
        all.filter(|part| part.numbers() > 0)
    }

    #[inline(always)]
    fn segments(self) -> impl Iterator<Item = SegmentReader<'p>> + Clone {
        let segments = self.parts.segments.iter().enumerate();
        segments.map(move |(index, segment)| segment.at(self.stamp, PartIndex(index as u32)))
    }

    #[inline(always)]
    fn lives(self) -> impl Iterator<Item = LiveReader<'p>> {
        let lives = (self.parts.segments.len() as u32..).zip(self.parts.lives.iter());
        lives.map(move |(index, live)| live.at(self.stamp, PartIndex(index)))
    }

    /// The key of a hit of this view.
    #[inline]
    pub(crate) fn key_ref(self, id: KeyId) -> KeyRef<'p> {
        KeyRef::new(self.part(id.part), id.number)
    }

    /// Adds the spans of one target, in the order of the parts.
    #[inline]
    pub(crate) fn locate(self, target: &Target<'_>, spans: &mut Spans) {
        self.parts.lives[0].prefetch_cell(target);
        let goal = |part| Goal {
            part,
            target,
            target_index: 0,
        };
        segment::locate(self.segments().map(goal), spans);
    }

    /// Adds the spans of many targets, which cost less together, in the order of the targets and then
    /// in that of the parts.
    pub(crate) fn locate_each(self, targets: &[Target<'_>], spans: &mut Spans) {
        let goals = targets.iter().zip(0..).flat_map(|(target, target_index)| {
            self.segments().map(move |part| Goal {
                part,
                target,
                target_index,
            })
        });
        segment::locate(goals, spans);
    }

    /// Each part with its own among `spans`, which are in the order of the parts.
    #[inline]
    pub(crate) fn with_spans<'s>(
        self,
        mut spans: &'s [Span],
    ) -> impl Iterator<Item = (AnyPart<'p>, &'s [Span])> + Clone {
        self.each_part().map(move |part| {
            let len = (spans.iter().take_while(|span| span.part == part.index())).count();
            (part, spans.split_off(..len).unwrap_or_default())
        })
    }
}

/// The cells of a whole index are the union of those of its parts.
impl Cells for View<'_> {
    #[inline]
    fn is_text(&self) -> bool {
        self.schema().is_text
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        (self.each_part()).fold(0, |all, part| all | part.position_word(code))
    }

    fn mark_word(&self, code: Code) -> u64 {
        (self.each_part()).fold(0, |all, part| all | part.mark_word(code))
    }
}
