//! The keys of all parts together: every key, or those of a range.

use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::View;
use super::any::AnyCursor;
use crate::part::{Cursor, Direction, KeyRange, Part, Sift, Visit};
use crate::triplet::Side;

pub(crate) type Cursors<'p> = SmallVec<[AnyCursor<'p>; 8]>;

/// A cursor, and the next eight bytes of its key, which decide most comparisons.
struct Queued<'c, 'p> {
    word: u64,
    cursor: &'c mut AnyCursor<'p>,
}

/// Visits the keys of all `cursors` in one order, which is that of each: by `side`, in `direction`.
/// `side` reads the same `shared` bytes first in all those keys.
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
        visit(&next.cursor.hit())?;
        if others.is_empty() {
            return next.cursor.visit_rest(visit);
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

    /// [`View::scan`] that may pass over keys, as [`Part::sift`] does.
    pub(crate) fn sift(self, visit: &mut Sift<'_>) -> ControlFlow<()> {
        self.each_part().try_for_each(|part| part.sift(visit))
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
