//! The keys between two places in byte order: ranges, prefixes and all keys.

use std::ops::{Bound, ControlFlow, Range};

use super::cursor::{Cursor, Cursors, merge};
use super::{Part, View, Visit, live_hit};
use crate::live::LiveReader;
use crate::part::Reach;
use crate::query::Bounds;
use crate::segment::Segment;
use crate::triplet::{Bytes, Code, Side, successor};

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
    fn has(&self, key: &[u8]) -> bool {
        key >= &self.from[..] && self.to.as_ref().is_none_or(|to| key < &to[..])
    }

    /// The numbers of its keys in `segment`, dead ones too.
    pub(super) fn numbers(&self, segment: &Segment) -> Range<usize> {
        let rank = |bound: &Bytes| segment.rank(Side::Start, bound);
        rank(&self.from)..self.to.as_ref().map_or(segment.load().keys, rank)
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
        let to = self.to.as_deref();
        if self.from.len().max(to.map_or(0, <[u8]>::len)) >= 3 {
            return self.visit_live(index, reader, visit);
        }
        let (first, last) = (Code::of(&self.from), to.map_or(Code::END, Code::of));
        _ = reader.try_for_triplets(first..=last, |found @ (_, key, _)| {
            // Only a triplet at either end can have keys that lie outside.
            let code = Code::of(key);
            match (code != first || key >= &self.from[..])
                && (code != last || to.is_none_or(|to| key < to))
            {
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
        let mut cursors: Cursors<'_, '_> = self.each_part().map(cursor).collect();
        // Only a live part's cursor goes on past the end, and its key is then the last one left.
        let (segments, mut outcome) = (self.parts.segments.len(), ControlFlow::Continue(()));
        _ = merge(&mut cursors, descends, &mut |hit| {
            if hit.id.part as usize >= segments && !stretch.has(hit.key) {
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
                    let numbers = stretch.numbers(&sealed.segment);
                    // Past this many keys, not even all the dead could keep it under the limit.
                    let enough = (limit - count).saturating_add(sealed.deaths.load().keys);
                    let numbers = numbers.start..numbers.start + numbers.len().min(enough);
                    count += numbers.len() - sealed.deaths.at(self.stamp).count(numbers);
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
