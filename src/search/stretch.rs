//! The keys between two places in byte order: ranges, prefixes and all keys.

use std::ops::{Bound, ControlFlow, Range};

use super::cursor::{Cursor, Cursors, merge};
use super::{Part, View, Visit, live_hit};
use crate::live::LiveReader;
use crate::part::Reach;
use crate::query::Bounds;
use crate::segment::Segment;
use crate::triplet::{Bytes, Code, Side, successor};

/// The fewest keys among which the dead are counted before a limit is looked at again.
const COUNTED_AT_ONCE: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct Stretch {
    from: Bytes,
    /// The first place that is not in it.
    to: Option<Bytes>,
}

impl Stretch {
    pub(super) fn prefix(prefix: &[u8]) -> Self {
        let from = Bytes::from_slice(prefix);
        let to = successor(from.clone());
        Self { from, to }
    }

    pub(super) fn range(bounds: &Bounds) -> Self {
        let just_after = |key: &Bytes| key.iter().copied().chain([0]).collect();
        Self {
            from: match &bounds.start {
                Bound::Included(start) => start.clone(),
                Bound::Excluded(start) => just_after(start),
                Bound::Unbounded => Bytes::new(),
            },
            to: match &bounds.end {
                Bound::Included(end) => Some(just_after(end)),
                Bound::Excluded(end) => Some(end.clone()),
                Bound::Unbounded => None,
            },
        }
    }

    /// What both have.
    pub(super) fn meet(self, other: Self) -> Self {
        Self {
            from: self.from.max(other.from),
            to: self.to.into_iter().chain(other.to).min(),
        }
    }

    pub(super) fn is_all(&self) -> bool {
        self.from.is_empty() && self.to.is_none()
    }

    #[inline]
    fn membership(&self) -> impl Fn(&[u8]) -> bool {
        let (from, to) = (&self.from[..], self.to.as_deref());
        move |key| key >= from && to.is_none_or(|to| key < to)
    }

    /// The numbers of its keys in `segment`, dead ones too.
    pub(super) fn numbers(&self, segment: &Segment) -> Range<usize> {
        segment.ranks(Side::Start, &self.from, self.to.as_deref())
    }

    /// Visits its keys in one live part, ascending.
    pub(super) fn visit_live(&self, index: usize, reader: LiveReader<'_>, visit: &mut Visit<'_>) {
        let mut cursor = Cursor::live(
            index,
            Side::Start,
            reader.cursor(Side::Start, Reach::From(&self.from)),
        );
        let to = self.to.as_deref();
        while cursor.advance()
            && to.is_none_or(|to| cursor.key() < to)
            && visit(&cursor.hit()).is_continue()
        {}
    }

    /// The same in no order, which is quicker where it spans many triplets.
    pub(super) fn scan_live(&self, index: usize, reader: LiveReader<'_>, visit: &mut Visit<'_>) {
        let first = Code::of(&self.from);
        let last = self.to.as_ref().map_or(Code::END, |to| Code::of(to));
        if last <= first.after(3) {
            return self.visit_live(index, reader, visit);
        }
        let has = self.membership();
        _ = reader.try_for_triplets(first..=last, |found @ (_, key, _)| {
            // Only a triplet at either end can have keys that lie outside.
            match ![first, last].contains(&Code::of(key)) || has(key) {
                true => visit(&live_hit(index, found)),
                false => ControlFlow::Continue(()),
            }
        });
    }
}

/// The prefix structure must be on for all of these.
impl View<'_> {
    pub(super) fn walk_stretch(
        self,
        stretch: &Stretch,
        descends: bool,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let cursor = |(index, part)| match part {
            Part::Sealed(sealed) => {
                let cursor =
                    sealed.cursor(self.stamp, Side::Start, stretch.numbers(&sealed.segment));
                Cursor::sealed(
                    index,
                    Side::Start,
                    if descends {
                        cursor.descending()
                    } else {
                        cursor
                    },
                )
            }
            Part::Live(reader) => {
                let reach = if descends {
                    Reach::Before(stretch.to.as_deref())
                } else {
                    Reach::From(&stretch.from)
                };
                Cursor::live(index, Side::Start, reader.cursor(Side::Start, reach))
            }
        };
        let mut cursors: Cursors<'_> = self.each_part().map(cursor).collect();
        // Only a live part's cursor goes on past the end, and its key is then the last one left.
        let (segments, mut outcome) = (self.parts.segments.len(), ControlFlow::Continue(()));
        let has = stretch.membership();
        _ = merge(&mut cursors, 0, descends, &mut |hit| {
            if hit.id.part as usize >= segments && !has(hit.key) {
                return ControlFlow::Break(());
            }
            outcome = visit(hit);
            outcome
        });
        outcome
    }

    /// A segment's share is a subtraction, however many keys that is.
    pub(super) fn count_stretch(self, stretch: &Stretch, limit: usize) -> usize {
        if stretch.is_all() {
            return self.len.min(limit);
        }
        let mut count = 0;
        for (index, part) in self.each_part() {
            match part {
                _ if count >= limit => break,
                Part::Sealed(sealed) => {
                    let mut left = stretch.numbers(&sealed.segment);
                    while count < limit && !left.is_empty() {
                        let len = left.len().min(COUNTED_AT_ONCE.max(limit - count));
                        count += len
                            - sealed
                                .deaths
                                .at(self.stamp)
                                .count(left.start..left.start + len);
                        left.start += len;
                    }
                }
                Part::Live(reader) => stretch.scan_live(index, reader, &mut |_| {
                    count += 1;
                    if count < limit {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                }),
            }
        }
        count.min(limit)
    }

    /// About how many keys it has.
    pub(super) fn estimate_stretch(self, stretch: &Stretch) -> usize {
        let segments = || self.parts.segments.iter().map(|sealed| &sealed.segment);
        let within: usize = segments()
            .map(|segment| stretch.numbers(segment).len())
            .sum();
        match segments().map(|segment| segment.load().keys).sum::<usize>() {
            all if 2 * all > self.len => within,
            _ => self.count_stretch(stretch, usize::MAX),
        }
    }
}
