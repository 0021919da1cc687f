//! The keys that start a text, end it, or occur anywhere in it.

use std::ops::ControlFlow::{self, Continue};

use super::seen::Hashed;
use super::{Hit, Part, View, Visit};
use crate::triplet::{Cells, Side, can_start};
use crate::values::Handle;

/// The longest key that starts or ends a text.
#[derive(Clone, Copy)]
pub(crate) struct Longest {
    pub(crate) len: usize,
    pub(crate) handle: Option<Handle>,
}

impl<'p> View<'p> {
    pub(crate) fn longest(self, side: Side, text: &[u8]) -> Option<Longest> {
        let mut best: Option<Longest> = None;
        let mut offer = |hit: &Hit<'_>| {
            let (len, handle) = (hit.key.len(), hit.handle);
            if best.is_none_or(|best| best.len < len) && side.shared_len(hit.key, text) == len {
                best = Some(Longest { len, handle });
            }
            Continue(())
        };
        _ = match self.layout().has_side(side) {
            true => (self.each_part())
                .try_for_each(|(index, part)| self.ends_of(index, part, side, text, 0, &mut offer)),
            false => self.scan(&mut offer),
        };
        best
    }

    /// Visits the keys of `part` with at least `least` bytes that `side` reads first in `text`.
    #[inline]
    fn ends_of(
        self,
        index: usize,
        part: Part<'p>,
        side: Side,
        text: &[u8],
        least: usize,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let mut cursor = self.cursor_from(index, part, side, &side.spell(side.take(text, least)));
        // Each key that the cursor lands on is the first that could start the text. If it leaves
        // the text after `shared` bytes, the next that could is at least one byte more of the text.
        while cursor.advance() {
            let shared = side.shared_len(cursor.key(), text);
            if shared == cursor.key().len() {
                visit(&cursor.hit())?;
            }
            if side.compare(cursor.key(), text).is_ge() || shared == text.len() {
                break;
            }
            cursor.seek(&side.spell(side.take(text, shared + 1)));
        }
        Continue(())
    }

    /// Visits each key that occurs in `text` once. The structure of `side` must be on.
    pub(super) fn inside(self, side: Side, text: &[u8], visit: &mut Visit<'_>) -> ControlFlow<()> {
        let is_boundary = |&at: &usize| {
            text.get(at)
                .is_none_or(|&byte| can_start(byte, self.layout().is_text))
        };
        for (index, part) in self.each_part() {
            let mut seen = Hashed::new(0);
            let mut once = |hit: &Hit<'_>| {
                if seen.insert(hit.id.number.0) {
                    visit(hit)
                } else {
                    Continue(())
                }
            };
            for at in (0..=text.len()).filter(is_boundary) {
                let rest = if side == Side::Start {
                    &text[at..]
                } else {
                    &text[..at]
                };
                // Keys that are shorter than a triplet have no bits.
                for len in usize::from(at > 0)..=rest.len().min(2) {
                    let found = part.number_of(side.take(rest, len));
                    found.map_or(Continue(()), |number| {
                        self.visit_number(index, part, number, &mut once)
                    })?;
                }
                if rest.len() >= 3 && part.may_have_end(side, side.take(rest, 3)) {
                    self.ends_of(index, part, side, rest, 3, &mut once)?;
                }
            }
        }
        Continue(())
    }
}

impl Part<'_> {
    /// Whether the bits let a key have `triplet` at the end that `side` reads first.
    #[inline]
    fn may_have_end(self, side: Side, triplet: &[u8]) -> bool {
        match (self, side) {
            (Self::Sealed(sealed), Side::Start) => sealed.segment.prefix(triplet, 1),
            (Self::Sealed(sealed), Side::End) => sealed.segment.suffix(triplet, 1),
            (Self::Live(reader), Side::Start) => reader.prefix(triplet, 1),
            (Self::Live(reader), Side::End) => reader.suffix(triplet, 1),
        }
        .is_ok()
    }
}
