//! The keys of a segment in the order of one side.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use super::deaths::Dead;
use super::gaps::STRETCH;
use super::storage::{Packed, fill};
use super::{Encoding, KeyReader, SegmentReader};
use crate::part::{Cursor, Direction, Hit, Number, Part, StructureKind, Target, Visit};
use crate::triplet::Side;

/// How many keys are prefetched together.
const BATCH: usize = 32;
/// The same in the suffix structure, when they are read one by one. They lie anywhere in the text.
const AHEAD: usize = 12;

pub(crate) struct SegmentCursor<'p> {
    reader: SegmentReader<'p>,
    dead: Dead<'p>,
    side: Side,
    direction: Direction,
    /// The key of each entry, unless that is the entry's own index.
    numbers: Option<&'p Packed>,
    /// The entries that are still to come.
    entries: Range<usize>,
    /// The target, if `entries` may end before its holders do. Their true end is found only if the
    /// cursor gets that far.
    pub(super) cut_short_of: Option<&'p Target<'p>>,
    /// The keys of the entries up to here have been prefetched.
    fetched: usize,
    current: Number,
    keys: KeyReader<'p>,
}

impl<'p> SegmentCursor<'p> {
    #[inline]
    pub(super) fn new(
        reader: SegmentReader<'p>,
        side: Side,
        entries: Range<usize>,
        direction: Direction,
    ) -> Self {
        let segment = reader.segment();
        Self {
            reader,
            dead: reader.dead(),
            side,
            direction,
            numbers: match &segment.encoding {
                Encoding::Flat(flat) => flat.numbers_by(side),
                Encoding::Small(_) => None,
            },
            entries: entries.start..entries.end.min(reader.numbers()),
            cut_short_of: None,
            fetched: 0,
            current: Number::default(),
            keys: segment.key_reader(),
        }
    }

    /// Passes the next of `entries` whose key is present, and gives its number.
    #[inline(always)]
    fn next_number(&mut self) -> Option<Number> {
        loop {
            let index = match self.direction {
                Direction::Ascending => self.entries.next()?,
                Direction::Descending => self.entries.next_back()?,
            };
            let number = Number::at(self.numbers.map_or(index, |numbers| numbers.get(index)));
            if number.index() < self.reader.numbers() && !self.dead.has(number) {
                return Some(number);
            }
            let next = index + usize::from(self.direction == Direction::Ascending);
            if next.is_multiple_of(STRETCH) {
                let structure = self
                    .numbers
                    .map_or(StructureKind::PREFIX, |_| StructureKind::SUFFIX);
                self.entries =
                    (self.reader).past_gaps(structure, self.entries.clone(), self.direction);
            }
        }
    }

    /// Passes as many present keys as `room` holds the numbers of, and gives those. It reads no key.
    #[inline]
    fn next_numbers<'r>(&mut self, room: &'r mut [u32]) -> &'r [u32] {
        if self.numbers.is_none() && self.dead.is_none() && self.direction == Direction::Ascending {
            let len = self.entries.len().min(room.len());
            fill(&mut room[..len], self.entries.start as u32..);
            self.entries.start += len;
            return &room[..len];
        }
        let mut len = 0;
        while len < room.len()
            && let Some(number) = self.next_number()
        {
            room[len] = number.0;
            len += 1;
        }
        &room[..len]
    }

    /// Goes on to the true end of entries that were cut short, and says whether they were.
    #[inline]
    fn extend(&mut self) -> bool {
        let target = self.cut_short_of.take();
        target.inspect(|target| self.entries.end = self.reader.entries_of(target).end);
        target.is_some()
    }

    #[inline]
    fn prefetch(&mut self) {
        if let (Some(numbers), KeyReader::Flat { flat, .. }) = (self.numbers, &self.keys)
            && self.entries.start >= self.fetched
        {
            self.fetched = self.entries.end.min(self.entries.start + AHEAD);
            for index in self.entries.start..self.fetched {
                flat.prefetch_end(Number::at(numbers.get(index)));
            }
        }
    }
}

impl Cursor for SegmentCursor<'_> {
    #[inline]
    fn advance(&mut self) -> bool {
        self.prefetch();
        loop {
            if let Some(number) = self.next_number() {
                self.current = number;
                self.keys.read(number);
                return true;
            }
            if !self.extend() {
                return false;
            }
        }
    }

    #[inline]
    fn key(&self) -> &[u8] {
        self.keys.key()
    }

    #[inline]
    fn hit(&self) -> Hit<'_> {
        self.reader.hit(self.current, self.key())
    }

    #[inline]
    fn seek(&mut self, spelled: &[u8]) {
        let below = match &mut self.keys {
            KeyReader::Flat { flat, .. } => flat.keys_below(self.side, spelled),
            KeyReader::Small(decoder) => decoder.seek(spelled),
        };
        self.entries.start = self.entries.start.max(below);
    }

    #[inline]
    fn try_skip_sharing(&mut self, len: usize) -> bool {
        match &self.keys {
            KeyReader::Flat { flat, key } => {
                flat.skip_sharing(self.side, key, len, &mut self.entries)
            }
            KeyReader::Small(decoder) => {
                let next = decoder.first_not_sharing(len);
                next.inspect(|&next| self.entries.start = next).is_some()
            }
        }
    }

    #[inline]
    fn visit_rest(&mut self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut room = [0; BATCH];
        loop {
            let numbers = self.next_numbers(&mut room);
            self.reader.visit_read(&mut self.keys, numbers, visit)?;
            if numbers.len() < BATCH && !self.extend() {
                return Continue(());
            }
        }
    }
}
