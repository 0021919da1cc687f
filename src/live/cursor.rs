//! The keys of a live part in order: container after container, each with its tail sorted in.

use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

use smallvec::SmallVec;

use super::container::{Contents, Entry, Vector};
use super::filing::{listed, listing};
use super::reader::{LiveReader, number};
use super::records::Life;
use crate::part::{Number, Reach, sorted_order};
use crate::sync::{Spread, prefetch};
use crate::triplet::{Code, Side};

pub(crate) struct LiveCursor<'p> {
    reader: LiveReader<'p>,
    side: Side,
    descends: bool,
    /// The triplets whose containers are still to come.
    codes: Range<Code>,
    contents: Option<Contents<'p>>,
    /// What is left of the container's sorted vector.
    sorted: Range<usize>,
    /// What is left of its tail, the next last.
    tail: SmallVec<[Entry; 8]>,
    /// If the sorted entries may go past the keys that start with these spelled bytes.
    prefix: Option<&'p [u8]>,
}

impl<'p> LiveReader<'p> {
    /// A cursor through the structure of `side`, which must be on.
    #[inline]
    pub(crate) fn cursor(self, side: Side, reach: Reach<'_>) -> LiveCursor<'p> {
        let mut cursor = self.empty_cursor(side);
        cursor.start(reach);
        cursor
    }

    /// The same over the keys that start with the `spelled` bytes.
    #[inline]
    pub(crate) fn prefix_cursor(self, side: Side, spelled: &'p [u8]) -> LiveCursor<'p> {
        let mut cursor = self.empty_cursor(side);
        cursor.prefix = Some(spelled);
        cursor.start(Reach::Prefix(spelled));
        cursor
    }

    /// A cursor over all keys in the order of `side`, for which no structure is needed.
    pub(crate) fn sorted(self, side: Side) -> LiveCursor<'p> {
        let keys: Vec<_> = self.keys().collect();
        let order = sorted_order(keys.len(), |at| keys[at].1, side, Spread::Caller);
        let entry = |&at: &usize| Entry::of_record(keys[at].0);
        LiveCursor {
            tail: order.iter().rev().map(entry).collect(),
            ..self.empty_cursor(side)
        }
    }

    /// Visits, in no order, the present keys whose first triplets are among `codes`. It reads the
    /// directory once and sorts nothing, so over many triplets it is quicker than a cursor.
    pub(crate) fn try_for_triplets(
        self,
        codes: RangeInclusive<Code>,
        mut visit: impl FnMut((Number, &'p [u8], &'p Life)) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let live = self.live;
        let wanted = listing(*codes.start())..=listing(*codes.end());
        let wholes = Entry::starting_with(Vector::whole(Side::Start), 0, 0);
        let directory = live.directories[Side::Start as usize].read(&live.blocks);
        let mut cells = SmallVec::<[_; 64]>::new();
        directory.for_each_within(&wanted, |entry| {
            let cell = live.cells.get(listed(entry));
            cell.inspect(|cell| cell.container.prefetch(&live.blocks));
            cells.extend(cell);
        });
        let mut numbers = SmallVec::<[Number; 128]>::new();
        for cell in cells {
            let contents = cell.container.read(&live.blocks);
            contents.for_each_within(&wholes, |entry| {
                prefetch(live.records.get(entry.record()));
                numbers.push(number(entry.record()));
            });
        }
        numbers.into_iter().try_for_each(|number| {
            self.get(number)
                .map_or(Continue(()), |(key, life)| visit((number, key, life)))
        })
    }

    #[inline]
    fn empty_cursor(self, side: Side) -> LiveCursor<'p> {
        LiveCursor {
            reader: self,
            side,
            descends: false,
            codes: Code::END..Code::END,
            contents: None,
            sorted: 0..0,
            tail: SmallVec::new(),
            prefix: None,
        }
    }
}

impl<'p> LiveCursor<'p> {
    /// Whether it is sure to give no further key.
    #[inline]
    pub(crate) fn is_over(&self) -> bool {
        self.sorted.is_empty() && self.tail.is_empty() && self.codes.is_empty()
    }

    /// Starts afresh, wherever it was.
    #[inline]
    pub(crate) fn start(&mut self, reach: Reach<'_>) {
        let code = reach.bound().map_or(Code::END, Code::of);
        self.descends = reach.descends();
        self.codes = match reach {
            Reach::From(_) => code.after(3)..Code::END,
            Reach::Prefix(prefix) => code.after(3)..code.after(prefix.len().min(3)),
            Reach::Before(_) => Code(0)..code,
        };
        self.open(code, reach);
    }

    /// Turns to the entries of one container that are within `reach`. Past a prefix the sorted ones
    /// may go on, until [`LiveCursor::next`] finds that they do.
    #[inline]
    fn open(&mut self, code: Code, reach: Reach<'_>) {
        let (live, side) = (self.reader.live, self.side);
        self.tail.clear();
        self.sorted = 0..0;
        let Some(cell) = live.cells.get(code) else {
            return;
        };
        let contents = self.contents.insert(cell.container.read(&live.blocks));
        let vector = Vector::whole(side);
        let bound = reach.bound().unwrap_or_default();
        let head = Side::Start.word(bound, 3);
        let key = |entry: Entry| live.records.get(entry.record()).key();
        let rank = Entry::starting_with(vector, head, 8).start().rank();
        let is_below = |entry: Entry| {
            entry.rank() < rank
                || entry.rank() == rank && side.compare_spelled(key(entry), bound).is_lt()
        };
        let known = match reach {
            Reach::Prefix(prefix) => prefix.len().saturating_sub(3),
            _ => 0,
        };
        let near = Entry::starting_with(vector, head, known);
        let is_within = |entry: Entry| match reach {
            Reach::From(_) => !is_below(entry),
            Reach::Prefix(prefix) => side.starts_with(key(entry), prefix),
            Reach::Before(bound) => bound.is_none() || is_below(entry),
        };

        let Range { start, end } = contents.sorted_within(&near);
        let sorted = &contents.sorted()[..end];
        let middle = start + sorted[start..].partition_point(|&entry| is_below(entry));
        self.sorted = match reach {
            Reach::From(_) | Reach::Prefix(_) => middle..end,
            Reach::Before(Some(_)) => start..middle,
            Reach::Before(None) => start..end,
        };
        contents.for_each_in_tail(|entry| {
            if near.contains(&entry) && is_within(entry) {
                self.tail.push(entry);
            }
        });
        if self.tail.len() > 1 {
            self.tail.sort_unstable_by(|&a, &b| live.compare(b, a));
            if self.descends {
                self.tail.reverse();
            }
        }
    }

    /// Opens the next container, if there is one.
    fn turn(&mut self) -> Option<()> {
        if self.codes.is_empty() {
            return None;
        }
        let live = self.reader.live;
        let directory = live.directories[self.side as usize].read(&live.blocks);
        let wanted = listing(self.codes.start)..=listing(Code(self.codes.end.0 - 1));
        let sorted = &directory.sorted()[directory.sorted_within(&wanted)];
        let mut next = if self.descends {
            sorted.last()
        } else {
            sorted.first()
        }
        .copied();
        directory.for_each_in_tail(|entry| {
            if wanted.contains(&entry) && next.is_none_or(|next| (entry < next) != self.descends) {
                next = Some(entry);
            }
        });
        let Some(code) = next.map(listed) else {
            self.codes.end = self.codes.start;
            return None;
        };
        match self.descends {
            true => self.codes.end = code,
            false => self.codes.start = code.after(3),
        }
        self.open(
            code,
            if self.descends {
                Reach::Before(None)
            } else {
                Reach::Prefix(&[])
            },
        );
        Some(())
    }

    #[inline]
    fn next_entry(&mut self) -> Option<Entry> {
        while self.sorted.is_empty() {
            if let Some(entry) = self.tail.pop() {
                return Some(entry);
            }
            self.turn()?;
        }
        let sorted = self.contents.as_ref()?.sorted();
        let own = sorted[if self.descends {
            self.sorted.end - 1
        } else {
            self.sorted.start
        }];
        let is_sooner =
            |&other: &Entry| self.reader.live.compare(other, own).is_lt() != self.descends;
        if self.tail.last().is_some_and(is_sooner) {
            return self.tail.pop();
        }
        match self.descends {
            true => self.sorted.end -= 1,
            false => self.sorted.start += 1,
        }
        Some(own)
    }

    /// The next key that is present.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<(Number, &'p [u8], &'p Life)> {
        loop {
            let number = number(self.next_entry()?.record());
            if let Some((key, life)) = self.reader.get(number) {
                if self
                    .prefix
                    .is_some_and(|prefix| !self.side.starts_with(key, prefix))
                {
                    self.sorted = 0..0;
                    continue;
                }
                return Some((number, key, life));
            }
        }
    }
}
