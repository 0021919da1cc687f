//! The keys of a segment in the order of one side.

use std::ops::Range;

use super::Sealed;
use super::array::Packed;
use super::deaths::Dead;
use super::front_coded::Decoder;
use super::locate::Span;
use crate::part::{Number, Reading, Stamp};
use crate::triplet::Side;

/// How many keys of the suffix structure are asked for together. They lie anywhere in the text.
const AHEAD: usize = 12;

pub(crate) struct SegmentCursor<'p, 'q> {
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
    /// If the entries may go past the keys that start with this text, as the side reads both.
    prefix: Option<&'q [u8]>,
    key: &'p [u8],
    decoder: Option<Box<Decoder<'p>>>,
}

impl Sealed {
    /// A cursor over `entries` of the structure of `side`. The stored side needs none.
    #[inline]
    pub(crate) fn cursor<'q>(
        &self,
        stamp: Stamp,
        side: Side,
        entries: Range<usize>,
    ) -> SegmentCursor<'_, 'q> {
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
            prefix: None,
            key: &[],
            decoder: segment.layout.is_front_coded().then(Box::default),
        }
    }

    /// A cursor over a span that was found for `text`.
    #[inline]
    pub(crate) fn span_cursor<'q>(
        &self,
        stamp: Stamp,
        side: Side,
        span: &Span,
        text: &'q [u8],
    ) -> SegmentCursor<'_, 'q> {
        SegmentCursor {
            prefix: span.is_open.then_some(text),
            ..self.cursor(stamp, side, span.entries.clone())
        }
    }
}

impl<'p> SegmentCursor<'p, '_> {
    pub(crate) fn descending(self) -> Self {
        Self {
            descends: true,
            ..self
        }
    }

    /// Moves to the next key that is not dead, and gives its number.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<Number> {
        let segment = &self.sealed.segment;
        let number = loop {
            let index = match self.descends {
                true => self.entries.next_back()?,
                false => self.entries.next()?,
            };
            let number = Number::at(
                self.numbers
                    .map_or(index, |numbers| self.fetch(numbers, index)),
            );
            if number.index() < segment.load.keys && !self.dead.has(number) {
                break number;
            }
            if self.numbers.is_none() {
                self.dead.skip_words(&mut self.entries);
            }
        };
        match &mut self.decoder {
            None => self.key = segment.text.key(number),
            Some(decoder) => decoder.load(&segment.front_coded, self.side, number),
        }
        if self.prefix.is_some_and(|prefix| {
            self.key.len() < prefix.len() || self.side.take(self.key, prefix.len()) != prefix
        }) {
            self.entries.end = 0;
            return None;
        }
        Some(number)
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
