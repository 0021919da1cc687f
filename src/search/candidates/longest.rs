//! The keys that start a text, or end it.

use std::ops::ControlFlow::Continue;

use crate::part::Part;
use crate::triplet::Side;
use crate::values::Handle;
use crate::view::View;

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
    if schema.is_sorted_by(side) {
        for part in view.each_part() {
            let least = best.map_or(0, |best| best.len + 1);
            if let Some((number, len)) = part.longest_end(side, text, least) {
                let handle = part.handle(number);
                best = Some(Longest { len, handle });
            }
        }
        return best;
    }
    _ = view.scan(&mut |hit| {
        let (len, handle) = (hit.key.len(), hit.handle);
        if best.is_none_or(|best| best.len < len) && side.starts_with(text, hit.key) {
            best = Some(Longest { len, handle });
        }
        Continue(())
    });
    best
}
