//! Cursors through the keys of one part, and the merge of several.

use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::{Hit, KeyId, Part, Place, View, Visit, live_hit, sealed_hit};
use crate::live::{Life, LiveCursor};
use crate::part::{Number, Reach};
use crate::segment::SegmentCursor;
use crate::triplet::{Side, successor};

/// It stands before its first key until it is advanced.
pub(super) struct Cursor<'p> {
    part: usize,
    side: Side,
    within: Within<'p>,
}

enum Within<'p> {
    Sealed(SegmentCursor<'p>, Number),
    Live(LiveCursor<'p>, Option<(Number, &'p [u8], &'p Life)>),
}

pub(super) type Cursors<'p> = SmallVec<[Cursor<'p>; 8]>;

/// How many keys of a segment are asked for together.
const BATCH: usize = 32;

impl<'p> Cursor<'p> {
    #[inline]
    pub(super) fn sealed(part: usize, side: Side, cursor: SegmentCursor<'p>) -> Self {
        let within = Within::Sealed(cursor, Number::default());
        Self { part, side, within }
    }

    #[inline]
    pub(super) fn live(part: usize, side: Side, cursor: LiveCursor<'p>) -> Self {
        let within = Within::Live(cursor, None);
        Self { part, side, within }
    }

    /// Moves to the next key that is present, and says whether there is one.
    #[inline]
    pub(super) fn advance(&mut self) -> bool {
        match &mut self.within {
            Within::Sealed(cursor, number) => cursor.next().map(|next| *number = next).is_some(),
            Within::Live(cursor, current) => {
                *current = cursor.next();
                current.is_some()
            }
        }
    }

    #[inline]
    pub(super) fn key(&self) -> &[u8] {
        match &self.within {
            Within::Sealed(cursor, _) => cursor.key(),
            Within::Live(_, current) => current.map_or(&[], |(_, key, _)| key),
        }
    }

    #[inline]
    pub(super) fn hit(&self) -> Hit<'_> {
        match &self.within {
            Within::Sealed(cursor, number) => {
                sealed_hit(self.part, cursor.sealed, *number, cursor.key())
            }
            Within::Live(_, current) => {
                live_hit(self.part, current.expect("the cursor is at a key"))
            }
        }
    }

    /// Visits the keys that are still to come.
    #[inline]
    pub(super) fn try_for_each(&mut self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        if let Within::Sealed(cursor, _) = &mut self.within {
            let mut room = [0; BATCH];
            loop {
                let numbers = cursor.next_batch(&mut room);
                visit.batch(self.part, cursor.sealed, numbers)?;
                if numbers.len() < BATCH {
                    return Continue(());
                }
            }
        }
        while self.advance() {
            visit(&self.hit())?;
        }
        Continue(())
    }

    /// Makes the next key the first that is not below `spelled`, which is above the present one.
    #[inline]
    pub(super) fn seek(&mut self, spelled: &[u8]) {
        match &mut self.within {
            Within::Sealed(cursor, _) => cursor.seek(spelled),
            Within::Live(cursor, _) => cursor.start(Reach::From(spelled)),
        }
    }

    /// Skips the keys that share `len` bytes with the present one, and says whether any key may be
    /// left.
    #[inline]
    pub(super) fn skip_sharing(&mut self, len: usize) -> bool {
        if let Within::Sealed(cursor, _) = &mut self.within
            && cursor.skip_sharing(len)
        {
            return true;
        }
        let after = successor(self.side.spell(self.side.take(self.key(), len)));
        after.map(|after| self.seek(&after)).is_some()
    }
}

/// Visits the keys of all `cursors` in the order in which each gives its own. All those keys start
/// with the same `shared` bytes.
pub(super) fn merge(
    cursors: &mut [Cursor<'_>],
    shared: usize,
    descends: bool,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    /// A cursor, and the next eight bytes of its key, which decide most comparisons.
    struct Queued<'c, 'p>(u64, &'c mut Cursor<'p>);

    if let [only] = cursors {
        return only.try_for_each(visit);
    }
    let word = |cursor: &Cursor<'_>| cursor.side.word(cursor.key(), shared);
    let is_before = |Queued(word, a): &Queued<'_, '_>, Queued(other, b): &Queued<'_, '_>| {
        let order = word
            .cmp(other)
            .then_with(|| a.side.compare(a.key(), b.key()));
        order.is_lt() != descends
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
            queue.push(Queued(word(cursor), cursor));
            sink(&mut queue);
        }
    }
    let mut queue = &mut queue[..];
    while let [others @ .., Queued(next, first)] = queue {
        visit(&first.hit())?;
        if others.is_empty() {
            return first.try_for_each(visit);
        }
        if first.advance() {
            *next = word(first);
            sink(queue);
        } else {
            let len = others.len();
            queue = &mut queue[..len];
        }
    }
    Continue(())
}

impl<'p> View<'p> {
    /// A cursor from the first key of `part` that is not below `spelled`. The structure of `side`
    /// must be on.
    #[inline]
    pub(super) fn cursor_from(
        self,
        index: usize,
        part: Part<'p>,
        side: Side,
        spelled: &[u8],
    ) -> Cursor<'p> {
        match part {
            Part::Live(reader) => {
                Cursor::live(index, side, reader.cursor(side, Reach::From(spelled)))
            }
            Part::Sealed(sealed) => {
                let start = if spelled.is_empty() {
                    0
                } else {
                    sealed.segment.rank(side, spelled)
                };
                Cursor::sealed(
                    index,
                    side,
                    sealed.cursor(self.stamp, side, start..usize::MAX),
                )
            }
        }
    }

    /// Visits every key in the order in which segments store them. No structure need be on.
    pub(crate) fn scan_in_order(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let side = self.layout().stored_side();
        let cursor = |(index, part)| match part {
            Part::Live(reader) => Cursor::live(index, side, reader.sorted(side)),
            sealed => self.cursor_from(index, sealed, side, &[]),
        };
        merge(
            &mut self.each_part().map(cursor).collect::<Cursors<'_>>(),
            0,
            false,
            visit,
        )
    }

    /// Visits every key, part by part.
    pub(crate) fn scan(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.each_part().try_for_each(|(index, part)| match part {
            Part::Live(reader) => reader
                .keys()
                .try_for_each(|found| visit(&live_hit(index, found))),
            sealed => self
                .cursor_from(index, sealed, self.layout().stored_side(), &[])
                .try_for_each(visit),
        })
    }

    /// Where the key of a hit of this view lies.
    #[inline]
    pub(crate) fn place(self, KeyId { part, number }: KeyId) -> Place<'p> {
        let Some(live) = (part as usize).checked_sub(self.parts.segments.len()) else {
            return Place::Sealed(&self.parts.segments[part as usize], number);
        };
        let live = &self.parts.lives[live];
        Place::Live(
            live,
            live.at(self.stamp).get(number).expect("a hit is present").1,
        )
    }
}
