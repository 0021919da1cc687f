//! The keys that start a text, or end it.

use std::ops::ControlFlow::{self, Continue};

use crate::part::{Cursor, Direction, Hit, KeyRange, Part, Visit};
use crate::triplet::Side;
use crate::values::Handle;
use crate::view::{AnyPart, View};

/// Where no structure is sorted by its side, each end of a text up to this long is looked up.
const LOOKED_UP: usize = 4096;

/// The longest key that starts or ends a text.
#[derive(Clone, Copy)]
pub(crate) struct Longest {
    pub(crate) len: usize,
    pub(crate) handle: Option<Handle>,
}

pub(crate) fn longest(view: View<'_>, side: Side, text: &[u8]) -> Option<Longest> {
    let schema = view.schema();
    if !schema.is_sorted_by(side) && text.len() <= view.len.min(LOOKED_UP) {
        let mut ends = (0..=text.len()).rev().map(|len| side.take(text, len));
        return ends.find_map(|end| {
            let (len, handle) = (end.len(), view.get_confirmed(end)?.handle());
            Some(Longest { len, handle })
        });
    }
    let mut best: Option<Longest> = None;
    let mut offer = |hit: &Hit<'_>| {
        let (len, handle) = (hit.key.len(), hit.handle);
        if best.is_none_or(|best| best.len < len) && side.shared_len(hit.key, text) == len {
            best = Some(Longest { len, handle });
        }
        Continue(())
    };
    _ = match schema.is_sorted_by(side) {
        true => (view.each_part()).try_for_each(|part| visit_ends(part, side, text, 0, &mut offer)),
        false => view.scan(&mut offer),
    };
    best
}

/// Visits the keys of `part` with at least `least` bytes that `side` reads first in `text`.
#[inline]
pub(super) fn visit_ends(
    part: AnyPart<'_>,
    side: Side,
    text: &[u8],
    least: usize,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let mut cursor = part.cursor(side, KeyRange::all(), Direction::Ascending);
    if least > 0 {
        cursor.seek(&side.spell(side.take(text, least)));
    }
    // Each key that the cursor lands on is the first that could start the text. If it leaves the text
    // after `shared` bytes, the next that could has at least one byte more of the text.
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
