//! The keys of all parts together: every key, or those of a range.

use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::View;
use super::any::AnyCursor;
use crate::part::{Cursor, Direction, KeyRange, Part, Visit};
use crate::triplet::Side;

pub(crate) type Cursors<'p> = SmallVec<[AnyCursor<'p>; 8]>;

/// A cursor, and the next eight bytes of its key, which decide most comparisons.
struct Queued<'c, 'p> {
    word: u64,
    cursor: &'c mut AnyCursor<'p>,
}

/// Visits the keys of all `cursors` in one order, which is that of each: by `side`, in `direction`.
/// All those keys have the same first `shared` bytes from that side.
///
/// Forged files can make a key present in two parts. It is visited once even so, which is what makes it
/// safe to build a segment or a file of these keys.
#[inline]
pub(crate) fn merge(
    cursors: &mut [AnyCursor<'_>],
    side: Side,
    direction: Direction,
    shared: usize,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    if let [only] = cursors {
        return only.visit_rest(visit);
    }
    let word = |cursor: &AnyCursor<'_>| side.word(cursor.key(), shared);
    let is_before = |a: &Queued<'_, '_>, b: &Queued<'_, '_>| {
        let by_key = || side.compare(a.cursor.key(), b.cursor.key());
        a.word.cmp(&b.word).then_with(by_key).is_lt() == (direction == Direction::Ascending)
    };
    // The cursor whose key comes next is last. Mostly it stays there, being the largest segment's.
    let mut queue = SmallVec::<[Queued<'_, '_>; 16]>::new();
    let sink = |queue: &mut [Queued<'_, '_>]| {
        let mut at = queue.len().saturating_sub(1);
        while at > 0 && is_before(&queue[at - 1], &queue[at]) {
            queue.swap(at - 1, at);
            at -= 1;
        }
    };
    for cursor in cursors.iter_mut().rev() {
        if cursor.advance() {
            let word = word(cursor);
            queue.push(Queued { word, cursor });
            sink(&mut queue);
        }
    }
    let mut queue = &mut queue[..];
    while let [others @ .., next] = queue {
        let Some(runner_up) = others.last() else {
            visit(&next.cursor.hit())?;
            return next.cursor.visit_rest(visit);
        };
        let is_repeat = runner_up.word == next.word && runner_up.cursor.key() == next.cursor.key();
        // The models have no forged files, so there this would hide a fault of the protocol.
        #[cfg(instruct_loom)]
        assert!(!is_repeat, "a key was lost or doubled");
        if !is_repeat {
            visit(&next.cursor.hit())?;
        }
        if next.cursor.advance() {
            next.word = word(next.cursor);
            sink(queue);
        } else {
            let len = others.len();
            queue = &mut queue[..len];
        }
    }
    Continue(())
}

impl View<'_> {
    /// Visits every key, part by part.
    pub(crate) fn scan(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.each_part().try_for_each(|part| part.visit_all(visit))
    }

    /// Visits every key in the order in which segments store them. No structure need be on.
    pub(crate) fn scan_in_order(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut cursors: Cursors<'_> = self.each_part().map(Part::sorted).collect();
        let side = self.schema().stored_side();
        merge(&mut cursors, side, Direction::Ascending, 0, visit)
    }

    /// Visits the keys of `range` in order. The prefix structure must be on, as for those below.
    pub(crate) fn walk(
        self,
        range: &KeyRange,
        direction: Direction,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let cursors = (self.each_part()).map(|part| part.cursor(Side::Start, range, direction));
        let mut cursors: Cursors<'_> = cursors.collect();
        merge(&mut cursors, Side::Start, direction, 0, visit)
    }

    /// How many keys `range` has, or `limit` if that is less.
    pub(crate) fn count_range(self, range: &KeyRange, limit: usize) -> usize {
        let mut count = if range.is_all() { self.len } else { 0 };
        for part in self.each_part().filter(|_| !range.is_all()) {
            if count < limit {
                count += part.count_range(range, limit - count);
            }
        }
        count.min(limit)
    }

    /// About how many keys `range` has. Where segments have most of the keys, it asks only those.
    pub(crate) fn estimate_range(self, range: &KeyRange) -> usize {
        match 2 * self.segments().map(Part::numbers).sum::<usize>() > self.len {
            true => (self.segments().map(|part| part.numbers_of(range).len())).sum(),
            false => self.count_range(range, usize::MAX),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::part::{Load, Schema, Stamp};
    use crate::segment::{Builder, HeapCounter, SegmentPart};
    use crate::sync::Parallelism;
    use crate::view::Parts;
    use crate::{Layout, Options};

    #[test]
    fn a_key_that_is_present_in_several_parts_is_visited_once() {
        for layout in [Layout::Fast, Layout::Small] {
            let schema = Schema {
                options: Options::new().layout(layout),
                is_text: true,
                has_values: false,
            };
            let (mut parts, never) = (Parts::empty(schema, false), AtomicBool::new(false));
            for keys in ["ash elm oak", "elm fir oak", "ash elm"] {
                let mut builder =
                    Builder::new(schema, Load::default(), Parallelism::Caller, &never);
                keys.split(' ').for_each(|key| builder.push(key.as_bytes()));
                let seal =
                    |own| SegmentPart::new(own, [].into_iter(), false, &HeapCounter::default());
                parts
                    .segments
                    .extend(builder.finish().into_iter().map(seal).map(Arc::new));
            }
            let (parts, stamp, len) = (&parts, Stamp(0), 8);
            let mut keys = Vec::new();
            _ = View { parts, stamp, len }.scan_in_order(&mut |hit| {
                keys.push(hit.key.to_vec());
                Continue(())
            });
            assert_eq!(keys, [b"ash", b"elm", b"fir", b"oak"]);
        }
    }
}
