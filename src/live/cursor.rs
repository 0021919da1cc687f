//! The keys of a live part in order: container after container, each with its tail sorted in.

use std::ops::{ControlFlow, Range, RangeInclusive};

use smallvec::SmallVec;

use super::Structures;
use super::container::{ContainerView, Entry, Vector};
use super::filing::{listed, listing};
use super::reader::{LiveReader, number};
use crate::cpu::prefetch;
use crate::limits::UNFILED_KEYS;
use crate::part::{Cursor, Direction, Hit, KeyRange, Number, Visit, sorted_order};
use crate::sync::Parallelism;
use crate::triplet::{Code, Side};

pub(crate) struct LiveCursor<'p> {
    reader: LiveReader<'p>,
    side: Side,
    descends: bool,
    /// The triplets whose containers are still to come.
    codes: Range<Code>,
    contents: Option<ContainerView<'p>>,
    /// What is left of the container's sorted vector.
    sorted: Range<usize>,
    /// What is left of its tail, the next last.
    tail: SmallVec<[Entry; 8]>,
    limit: Limit<'p>,
    current: Option<Hit<'p>>,
}

/// Where a cursor starts in a container.
#[derive(Clone, Copy)]
enum Start<'q> {
    /// At these spelled bytes, ascending.
    From(&'q [u8]),
    /// At the keys that its side reads this text first in, ascending.
    Among(&'q [u8]),
    /// Before these spelled bytes, or at the very end, descending.
    Before(Option<&'q [u8]>),
}

/// Which keys a cursor may give. The cursor ends at the first key that fails this condition.
#[derive(Clone, Copy)]
enum Limit<'q> {
    None,
    /// Those that its side reads this text first in.
    Among(&'q [u8]),
    Within(&'q KeyRange),
}

impl<'p> LiveReader<'p> {
    /// The structure of `side` must be on.
    #[inline]
    pub(super) fn cursor_over_range(
        self,
        side: Side,
        range: &'p KeyRange,
        direction: Direction,
    ) -> LiveCursor<'p> {
        let mut cursor = self.empty_cursor(side);
        if !range.is_all() {
            cursor.limit = Limit::Within(range);
        }
        cursor.start(match direction {
            Direction::Ascending => Start::From(&range.from),
            Direction::Descending => Start::Before(range.to.as_deref()),
        });
        cursor
    }

    /// A cursor over the keys that `side` reads `text` first in. Its structure must be on.
    #[inline]
    pub(super) fn cursor_over_ends(self, side: Side, text: &'p [u8]) -> LiveCursor<'p> {
        let mut cursor = self.empty_cursor(side);
        cursor.limit = Limit::Among(text);
        cursor.start(Start::Among(text));
        cursor
    }

    /// A cursor over all keys in the order of `side`, for which no structure is needed.
    pub(super) fn cursor_by_sorting(self, side: Side) -> LiveCursor<'p> {
        let hits: Vec<_> = self.hits().collect();
        let order = sorted_order(hits.len(), |at| hits[at].key, side, Parallelism::Caller);
        let entry = |&at: &usize| Entry::of_record(hits[at].id.number);
        LiveCursor {
            tail: order.iter().rev().map(entry).collect(),
            ..self.empty_cursor(side)
        }
    }

    /// Visits, in no order, the present keys whose first triplets are among `codes`. It reads the
    /// directory once and sorts nothing, so over many triplets it is quicker than a cursor.
    pub(super) fn visit_triplets(
        self,
        structures: &Structures,
        codes: RangeInclusive<Code>,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let live = self.live;
        let wanted = listing(*codes.start())..=listing(*codes.end());
        let wholes = Entry::starting_with(Vector::whole(Side::Start), 0, 0);
        let directory = structures.directories[Side::Start as usize].read(&structures.blocks);
        let mut cells = SmallVec::<[_; 64]>::new();
        directory.for_each_within(&wanted, |entry| {
            let cell = structures.cells.get(listed(entry));
            cell.inspect(|cell| cell.container.prefetch(&structures.blocks));
            cells.extend(cell);
        });
        let mut numbers = SmallVec::<[Number; 128]>::new();
        for cell in cells {
            let contents = cell.container.read(&structures.blocks);
            contents.for_each_within(&wholes, |entry| {
                prefetch(live.records.get(entry.record()));
                numbers.push(number(entry.record()));
            });
        }
        (numbers.into_iter()).try_for_each(|number| self.visit_if_present(number, visit))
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
            limit: Limit::None,
            current: None,
        }
    }
}

impl LiveCursor<'_> {
    /// Whether it is sure to give no further key.
    #[inline]
    pub(super) fn is_over(&self) -> bool {
        self.sorted.is_empty() && self.tail.is_empty() && self.codes.is_empty()
    }

    /// Starts afresh, wherever it was.
    #[inline]
    fn start(&mut self, start: Start<'_>) {
        let code = match start {
            Start::Among(text) => self.side.code(text),
            Start::From(bound) | Start::Before(Some(bound)) => Code::of(bound),
            Start::Before(None) => Code::END,
        };
        self.descends = matches!(start, Start::Before(_));
        if self.reader.live.structures.is_none() {
            return self.start_unfiled(start);
        }
        self.codes = match start {
            Start::From(_) => code.after(3)..Code::END,
            Start::Among(text) => code.after(3)..code.after(text.len().min(3)),
            Start::Before(_) => Code(0)..code,
        };
        self.open(code, start);
    }

    /// Where no key is filed, all from `start` on are sorted into the tail.
    #[inline(never)]
    fn start_unfiled(&mut self, start: Start<'_>) {
        let side = self.side;
        let is_within = |hit: &Hit<'_>| match start {
            Start::From(bound) => side.compare_spelled(hit.key, bound).is_ge(),
            Start::Among(text) => side.starts_with(hit.key, text),
            Start::Before(bound) => {
                bound.is_none_or(|bound| side.compare_spelled(hit.key, bound).is_lt())
            }
        };
        let mut hits: SmallVec<[_; UNFILED_KEYS]> = self.reader.hits().filter(is_within).collect();
        hits.sort_unstable_by(|a, b| side.compare(b.key, a.key));
        if self.descends {
            hits.reverse();
        }
        self.tail = hits
            .iter()
            .map(|hit| Entry::of_record(hit.id.number))
            .collect();
    }

    /// Turns to the entries of one container from `start` on.
    #[inline]
    fn open(&mut self, code: Code, start: Start<'_>) {
        let (live, side) = (self.reader.live, self.side);
        self.tail.clear();
        self.sorted = 0..0;
        let Some((cell, blocks)) = self.reader.cell(code) else {
            return;
        };
        let contents = self.contents.insert(cell.container.read(blocks));
        // The bound, the side that reads it as the keys are read, and how much of its head every
        // wanted key has.
        let (bound, bound_side, known) = match start {
            Start::Among(text) => (text, side, text.len().saturating_sub(3)),
            Start::From(bound) => (bound, Side::Start, 0),
            Start::Before(bound) => (bound.unwrap_or_default(), Side::Start, 0),
        };
        let (vector, head) = (Vector::whole(side), bound_side.word(bound, 3));
        let key = |entry: Entry| live.records.get(entry.record()).key();
        let bound_order = Entry::starting_with(vector, head, 8).start().rough_order();
        let is_below = |entry: Entry| {
            entry.rough_order() < bound_order
                || entry.rough_order() == bound_order
                    && side.compare_with(key(entry), bound_side, bound).is_lt()
        };
        let near = Entry::starting_with(vector, head, known);
        let is_within = |entry: Entry| match start {
            Start::From(_) => !is_below(entry),
            Start::Among(text) => side.starts_with(key(entry), text),
            Start::Before(bound) => bound.is_none() || is_below(entry),
        };

        let all = contents.sorted_within(&near);
        let below = contents.sorted()[all.clone()].partition_point(|&entry| is_below(entry));
        self.sorted = match start {
            Start::From(_) | Start::Among(_) => all.start + below..all.end,
            Start::Before(Some(_)) => all.start..all.start + below,
            Start::Before(None) => all,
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
        let structures = self.reader.live.structures.as_ref()?;
        let directory = structures.directories[self.side as usize].read(&structures.blocks);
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
                Start::Before(None)
            } else {
                Start::Among(&[])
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
}

impl Cursor for LiveCursor<'_> {
    #[inline]
    fn advance(&mut self) -> bool {
        self.current = None;
        while self.current.is_none()
            && let Some(entry) = self.next_entry()
        {
            self.current = self.reader.hit_of(number(entry.record()));
        }
        let is_within = self.current.is_some_and(|hit| match self.limit {
            Limit::None => true,
            Limit::Among(text) => self.side.starts_with(hit.key, text),
            Limit::Within(range) => range.contains(hit.key),
        });
        if !is_within {
            (self.sorted, self.codes) = (0..0, Code::END..Code::END);
            self.tail.clear();
        }
        is_within
    }

    #[inline]
    fn key(&self) -> &[u8] {
        self.current.map_or(&[], |hit| hit.key)
    }

    #[inline]
    fn hit(&self) -> Hit<'_> {
        self.current.expect("the cursor is at a key")
    }

    #[inline]
    fn seek(&mut self, spelled: &[u8]) {
        self.start(Start::From(spelled));
    }
}
