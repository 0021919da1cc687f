//! The keys of a segment in the order of one side.

use std::ops::Range;

use super::Sealed;
use super::array::{Packed, fill};
use super::deaths::Dead;
use super::front_coded::Decoder;
use crate::part::{Number, Reading, Stamp};
use crate::triplet::Side;

/// How many keys of the suffix structure are asked for together. They lie anywhere in the text.
const AHEAD: usize = 12;

pub(crate) struct SegmentCursor<'p> {
    pub(crate) sealed: &'p Sealed,
    dead: Dead<'p>,
    side: Side,
    /// The keys' numbers, unless each is its entry's own index.
    numbers: Option<&'p Packed>,
    /// Those that are still to come.
    entries: Range<usize>,
    /// The entries up to here have been asked for.
    fetched: usize,
    descends: bool,
    key: &'p [u8],
    decoder: Option<Box<Decoder<'p>>>,
}

impl Sealed {
    /// A cursor over `entries` of the structure of `side`. The stored side needs none.
    #[inline]
    pub(crate) fn cursor(
        &self,
        stamp: Stamp,
        side: Side,
        entries: Range<usize>,
    ) -> SegmentCursor<'_> {
        let segment = &self.segment;
        let numbers = &segment.order(Reading::Whole(side)).entries;
        SegmentCursor {
            sealed: self,
            dead: self.deaths.at(stamp),
            side,
            numbers: (numbers.width > 0).then_some(numbers),
            entries: entries.start..entries.end.min(segment.load.keys),
            fetched: 0,
            descends: false,
            key: &[],
            decoder: segment.layout.is_front_coded().then(Box::default),
        }
    }
}

impl<'p> SegmentCursor<'p> {
    pub(crate) fn descending(self) -> Self {
        Self {
            descends: true,
            ..self
        }
    }

    /// Passes the next key that is not dead, and gives its number.
    #[inline(always)]
    fn next_number(&mut self, entry: impl Fn(&mut Self, usize) -> usize) -> Option<Number> {
        loop {
            let index = match self.descends {
                true => self.entries.next_back()?,
                false => self.entries.next()?,
            };
            let number = Number::at(entry(self, index));
            if number.index() < self.sealed.segment.load.keys && !self.dead.has(number) {
                return Some(number);
            }
            if self.numbers.is_none() {
                self.dead.skip_words(&mut self.entries);
            }
        }
    }

    /// Moves to the next key that is not dead, and gives its number.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<Number> {
        let segment = &self.sealed.segment;
        let number = self.next_number(|own, index| {
            own.numbers
                .map_or(index, |numbers| own.fetch(numbers, index))
        })?;
        match &mut self.decoder {
            None => self.key = segment.text.key(number),
            Some(decoder) => decoder.load(&segment.front_coded, self.side, number),
        }
        Some(number)
    }

    /// Passes as many keys as `room` holds the numbers of, and gives those. It reads no key.
    #[inline]
    pub(crate) fn next_batch<'r>(&mut self, room: &'r mut [u32]) -> &'r [u32] {
        let (mut len, numbers) = (0, self.numbers);
        if numbers.is_none() && self.dead.is_none() && !self.descends {
            let len = self.entries.len().min(room.len());
            let room = &mut room[..len];
            fill(room, self.entries.clone().map(|index| index as u32));
            self.entries.start += len;
            return room;
        }
        let entry = |_: &mut Self, index| numbers.map_or(index, |numbers| numbers.get(index));
        while len < room.len()
            && let Some(number) = self.next_number(entry)
        {
            room[len] = number.0;
            len += 1;
        }
        &room[..len]
    }

    /// Whether so many keys are still to come.
    pub(crate) fn has_at_least(mut self, count: usize) -> bool {
        (0..count).all(|_| !self.next_batch(&mut [0]).is_empty())
    }

    #[inline]
    fn fetch(&mut self, numbers: &Packed, index: usize) -> usize {
        if index >= self.fetched {
            self.fetched = self.entries.end.min(index + AHEAD);
            let text = &self.sealed.segment.text;
            let ahead = (index..self.fetched).map(|index| Number::at(numbers.get(index)));
            ahead.for_each(|number| text.bytes.prefetch(text.span(number).end.wrapping_sub(1)));
        }
        numbers.get(index)
    }

    /// The key that [`SegmentCursor::next`] moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.decoder
            .as_ref()
            .map_or(self.key, |decoder| decoder.key(self.side))
    }

    /// Skips the keys below `spelled`.
    #[inline]
    pub(crate) fn seek(&mut self, spelled: &[u8]) {
        self.entries.start = self
            .entries
            .start
            .max(self.sealed.segment.rank(self.side, spelled));
    }

    /// Skips the keys that share `len` bytes with the present one, if their forks show where those
    /// end nearby. It says whether they did.
    #[inline]
    pub(crate) fn skip_sharing(&mut self, len: usize) -> bool {
        if self.decoder.is_some() || !(3..=crate::triplet::DEPTH).contains(&len) {
            return false;
        }
        let order = self.sealed.segment.order(Reading::Whole(self.side));
        let Some(cell) = order.directory.get(self.side.code(self.key)) else {
            return false;
        };
        // A key that is shorter than `len` has the same window as one that goes on with zeros, but
        // it comes before that one.
        let scanned = cell.entries.end.min(self.entries.start + 256);
        let end = order.end_of_run(self.entries.start..scanned, 8 * (len - 3) as u8);
        self.entries.start = self.entries.start.max(end);
        end < scanned || end == cell.entries.end
    }
}
