//! The keys that occur anywhere in a text.

use std::ops::ControlFlow::{self, Continue};

use super::longest::visit_ends;
use super::{Access, Finder, SEEK_COST};
use crate::part::{Demand, Hit, KeyHash, NumberSet, Part, Visit};
use crate::triplet::{Cells, Side, can_start};
use crate::view::View;

/// Looks for the keys that start at each offset of a text, or that end there.
pub(in crate::search) struct AtEachOffset<'q> {
    pub(in crate::search) text: &'q [u8],
    /// The schema must be sorted by it.
    pub(in crate::search) side: Side,
}

impl Finder for AtEachOffset<'_> {
    fn cost(&self, _: View<'_>) -> usize {
        SEEK_COST * self.text.len()
    }

    fn visit(&self, view: View<'_>, _: Demand, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let (text, side, is_text) = (self.text, self.side, view.schema().is_text);
        let is_boundary = |&at: &usize| text.get(at).is_none_or(|&byte| can_start(byte, is_text));
        for part in view.each_part() {
            let mut seen = NumberSet::new(0);
            let mut once = |hit: &Hit<'_>| match seen.insert(hit.id.number.0) {
                true => visit(hit),
                false => Continue(()),
            };
            for at in (0..=text.len()).filter(is_boundary) {
                let rest = match side {
                    Side::Start => &text[at..],
                    Side::End => &text[..at],
                };
                // Keys that are shorter than a triplet have no bits.
                for len in usize::from(at > 0)..=rest.len().min(2) {
                    let key = side.take(rest, len);
                    if let Some(number) = part.find(key, KeyHash::of(key)) {
                        part.visit_keys(&[number.0], &mut once)?;
                    }
                }
                let bits_allow = || match side {
                    Side::Start => part.prefix(&rest[..3], 1).is_ok(),
                    Side::End => part.suffix(&rest[at - 3..], 1).is_ok(),
                };
                if rest.len() >= 3 && bits_allow() {
                    visit_ends(part, side, rest, 3, &mut once)?;
                }
            }
        }
        Continue(())
    }

    fn for_each_access(&self, _: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        each(Access::Walk(self.side));
    }
}
