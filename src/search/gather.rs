//! The keys that hold needles.
//!
//! Each needle is located in all segments at once. A segment's spans of entries are then read in
//! batches and turned into the numbers of keys, of which repeats and the dead are dropped before
//! any key is read.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use memchr::memmem;
use smallvec::SmallVec;

use super::cursor::{Cursor, Cursors, merge};
use super::seen::{Hashed, Seen, keep};
use super::{Part, View, Visit, live_hit};
use crate::live::LiveReader;
use crate::part::{Number, Reach, Reading};
use crate::query::Needle;
use crate::segment::{Aim, Goal, Probe, Sealed, Span, Spans, locate, numbers_in};
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{Anchor, DEPTH, Filing, Side, can_start};

/// How many entries are read at a time. A search that may stop early starts with fewer.
const BATCH: usize = 128;
const FIRST_BATCH: usize = 16;
/// Once there is an entry for every so many keys of a segment, all are marked before any is visited,
/// so that the keys are read in the order of memory.
const KEYS_PER_MARKED: usize = 4;
/// The most parts of a long substring that are weighed against each other.
const MOST_WINDOWS: usize = 8;

/// How much of its answer a search may want.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Appetite {
    /// It may stop early, so keys are reported as they are found.
    Few,
    All,
}

/// A needle, and what is sought of it. Of a substring that is longer than the shifted structures
/// are deep, that is only a part: its *window*.
pub(super) struct Sought<'q> {
    pub(super) anchor: Anchor,
    pub(super) bytes: &'q [u8],
    pub(super) window: Range<usize>,
    probe: Probe<'q>,
}

impl<'q> Sought<'q> {
    #[inline]
    fn new(anchor: Anchor, bytes: &'q [u8], window: Range<usize>) -> Self {
        Self {
            anchor,
            bytes,
            probe: Probe::new(&bytes[window.clone()], side_of(anchor)),
            window,
        }
    }

    /// Whether each of its entries has to be compared with the key.
    #[inline]
    pub(super) fn needs_checking(&self) -> bool {
        // A zero that the needle has at its end, or that the suffix structure reads last, may be padding.
        let has_zero = self.bytes.first() == Some(&0) || self.bytes.last() == Some(&0);
        self.anchor == Anchor::Anywhere && (self.bytes.len() > DEPTH || has_zero)
    }

    #[inline]
    pub(super) fn goal<'p>(&'q self, sealed: &'p Sealed) -> Goal<'p, 'q> {
        Goal {
            segment: &sealed.segment,
            probe: &self.probe,
            aim: match self.anchor {
                Anchor::Anywhere => Aim::Substring,
                anchor => Aim::Prefix(side_of(anchor)),
            },
        }
    }
}

#[inline]
fn side_of(anchor: Anchor) -> Side {
    if anchor == Anchor::End {
        Side::End
    } else {
        Side::Start
    }
}

/// Takes the numbers of present keys of one segment, each once.
type TakeNumbers<'t> = dyn FnMut(&[u32]) -> ControlFlow<()> + 't;

/// The needles of all of these must be served by the index, and only a `Whole` one may be empty.
impl<'p> View<'p> {
    #[inline]
    pub(super) fn sought<'q>(self, anchor: Anchor, bytes: &'q [u8]) -> Sought<'q> {
        match anchor == Anchor::Anywhere && bytes.len() > DEPTH {
            true => self.rarest_window(bytes),
            false => Sought::new(anchor, bytes, 0..bytes.len()),
        }
    }

    /// Keys share their beginnings more often than their ends, so the last window is tried first.
    #[inline(never)]
    fn rarest_window<'q>(self, bytes: &'q [u8]) -> Sought<'q> {
        let last = bytes.len() - DEPTH;
        let steps = last.div_ceil(DEPTH / 2).min(MOST_WINDOWS - 1);
        let mut best: Option<(usize, Sought<'q>)> = None;
        for step in (0..=steps).rev() {
            let from = (last.div_ceil(steps) * step).min(last);
            let start = (from..from + 4).find(|&at| can_start(bytes[at], self.layout().is_text));
            let start = start.unwrap_or(from);
            let sought = Sought::new(
                Anchor::Anywhere,
                bytes,
                start..bytes.len().min(start + DEPTH),
            );
            let entries = self.entries(&sought);
            if entries <= FEW_ENTRIES {
                return sought;
            }
            if best.as_ref().is_none_or(|&(fewest, _)| entries < fewest) {
                best = Some((entries, sought));
            }
        }
        best.expect("a window was tried").1
    }

    /// The spans of one needle, each with the index of its segment as its goal.
    #[inline]
    pub(super) fn locate(self, sought: &Sought<'_>, spans: &mut Spans) {
        self.parts
            .lives
            .iter()
            .for_each(|live| live.prefetch_cell(sought.probe.code()));
        locate(
            self.parts.segments.iter().map(|sealed| sought.goal(sealed)),
            spans,
        );
    }

    /// How many entries the segments have for a needle.
    fn entries(self, sought: &Sought<'_>) -> usize {
        let mut spans = Spans::new();
        self.locate(sought, &mut spans);
        let len = |span: &mut Span| {
            sought.goal(&self.parts.segments[span.goal]).close(span);
            span.entries.len()
        };
        spans.iter_mut().map(len).sum()
    }

    /// About how many entries finding a needle would visit: 0 only if none.
    pub(super) fn estimate(self, anchor: Anchor, bytes: &[u8]) -> usize {
        let reading = match anchor {
            Anchor::Whole => return self.get(bytes).map_or(0, |_| 1),
            Anchor::Anywhere => Reading::Shifted,
            _ => Reading::Whole(side_of(anchor)),
        };
        let sought = self.sought(anchor, bytes);
        let in_live = |(_, reader): (usize, LiveReader<'_>)| {
            reader.estimate(
                reading,
                &side_of(anchor).spell(&bytes[sought.window.clone()]),
            )
        };
        self.entries(&sought) + self.lives().map(in_live).sum::<usize>()
    }

    /// Visits the keys that hold one needle, given its spans. Those of a prefix ascend.
    #[inline]
    pub(super) fn visit_located(
        self,
        sought: &Sought<'_>,
        spans: &[Span],
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        if sought.anchor == Anchor::Anywhere {
            return self.visit_spans(std::slice::from_ref(sought), spans, appetite, visit);
        }
        let side = side_of(sought.anchor);
        let mut cursors = Cursors::new();
        for span in spans {
            let sealed = &self.parts.segments[span.goal];
            cursors.push(Cursor::sealed(
                span.goal,
                side,
                sealed.span_cursor(self.stamp, side, span, sought.bytes),
            ));
        }
        for (index, reader) in self.lives() {
            let cursor = match side {
                Side::Start => reader.cursor(side, Reach::Prefix(sought.bytes)),
                Side::End => reader.cursor(side, Reach::Prefix(&side.spell(sought.bytes))),
            };
            if !cursor.is_over() {
                cursors.push(Cursor::live(index, side, cursor));
            }
        }
        match side {
            Side::Start => merge(&mut cursors, false, visit),
            Side::End => cursors
                .iter_mut()
                .try_for_each(|cursor| cursor.try_for_each(visit)),
        }
    }

    /// The needles as they are sought, and their closed spans. The goal of a span is the index of
    /// its segment, times the number of needles, plus that of its needle.
    pub(super) fn locate_all<'q>(
        self,
        needles: &'q [Needle],
    ) -> (SmallVec<[Sought<'q>; 2]>, Spans) {
        let sought: SmallVec<[_; 2]> = needles
            .iter()
            .map(|needle| self.sought(needle.anchor, &needle.bytes))
            .collect();
        let (mut spans, mut goals, mut names) = (Spans::new(), Vec::new(), Vec::new());
        let mut wholes = Vec::new();
        for (index, sealed) in self.parts.segments.iter().enumerate() {
            for (own, goal) in sought.iter().zip(index * needles.len()..) {
                if own.anchor != Anchor::Whole {
                    goals.push(own.goal(sealed));
                    names.push(goal);
                } else if let Some(number) = Part::Sealed(sealed).number_of(own.bytes) {
                    wholes.push(Span::of_key(goal, number));
                }
            }
        }
        locate(goals.iter().copied(), &mut spans);
        for span in &mut spans {
            goals[span.goal].close(span);
            span.goal = names[span.goal];
        }
        drop(goals);
        if !wholes.is_empty() {
            spans.extend(wholes);
            spans.sort_by_key(|span| span.goal);
        }
        (sought, spans)
    }

    /// Visits each key that holds any of the needles once, given their closed spans.
    #[inline]
    pub(super) fn visit_spans(
        self,
        sought: &[Sought<'_>],
        spans: &[Span],
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        self.prefetch_spans(sought.len(), spans);
        if let [only] = sought {
            self.parts
                .lives
                .iter()
                .for_each(|live| live.prefetch_container(only.probe.code()));
        }
        for (index, spans) in by_segment(sought.len(), spans) {
            let sealed = &self.parts.segments[index];
            self.drain(sealed, sought, spans, appetite, &mut |numbers| {
                visit.batch(index, sealed, numbers)
            })?;
        }
        self.visit_lives(sought, visit)
    }

    /// How many keys [`View::visit_spans`] would visit. It reads no key of a segment.
    pub(super) fn count_spans(self, sought: &[Sought<'_>], spans: &[Span]) -> usize {
        let mut count = 0;
        for (index, spans) in by_segment(sought.len(), spans) {
            _ = self.drain(
                &self.parts.segments[index],
                sought,
                spans,
                Appetite::All,
                &mut |numbers| {
                    count += numbers.len();
                    Continue(())
                },
            );
        }
        _ = self.visit_lives(sought, &mut |_| {
            count += 1;
            Continue(())
        });
        count
    }

    #[inline]
    pub(super) fn prefetch_spans(self, needles: usize, spans: &[Span]) {
        // A span by itself has nothing to wait for meanwhile.
        for span in spans.iter().take(if spans.len() > 1 { 16 } else { 0 }) {
            self.parts.segments[segment_of(span, needles)]
                .segment
                .prefetch_span(span);
        }
    }

    #[inline]
    pub(super) fn visit_lives(
        self,
        sought: &[Sought<'_>],
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        for (index, reader) in self.lives() {
            let mut numbers = SmallVec::<[u32; 32]>::new();
            for &Sought { anchor, bytes, .. } in sought {
                match anchor {
                    Anchor::Anywhere => reader.holders(bytes, |number| numbers.push(number.0)),
                    Anchor::Whole => {
                        numbers.extend(Part::Live(reader).number_of(bytes).map(|number| number.0))
                    }
                    _ => {
                        let side = side_of(anchor);
                        let mut cursor = reader.cursor(side, Reach::Prefix(&side.spell(bytes)));
                        numbers.extend(std::iter::from_fn(|| Some(cursor.next()?.0.0)));
                    }
                }
            }
            let numbers = match numbers.len() {
                ..2 => &mut numbers[..],
                len => Seen::new(len, reader.numbers()).keep_new(&mut numbers),
            };
            for number in numbers.iter().copied().map(Number) {
                if let Some((key, life)) = reader.get(number) {
                    visit(&live_hit(index, (number, key, life)))?;
                }
            }
        }
        Continue(())
    }

    /// Gives `take` the keys of some spans of one segment.
    #[inline]
    fn drain(
        self,
        sealed: &Sealed,
        sought: &[Sought<'_>],
        spans: &[Span],
        appetite: Appetite,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        let (keys, dead) = (sealed.segment.load().keys, sealed.deaths.at(self.stamp));
        let entries: usize = spans.iter().map(|span| span.entries.len()).sum();
        if appetite == Appetite::All && entries > FEW_ENTRIES.max(keys / KEYS_PER_MARKED) {
            let mut marked = vec![0; keys.div_ceil(64)];
            mark(sealed, sought, spans, &mut marked);
            marked
                .iter_mut()
                .enumerate()
                .for_each(|(word, bits)| *bits ^= dead.among(word, *bits));
            return take_marked(0, &marked, take);
        }
        let (first, expected) = match appetite {
            Appetite::All => (BATCH, entries),
            Appetite::Few => (FIRST_BATCH, 0),
        };
        let mut seen = (entries > 1).then(|| Seen::new(expected, keys));
        read_spans(sealed, sought, spans, first, |mut numbers| {
            if let Some(seen) = &mut seen {
                numbers = seen.keep_new(numbers);
            }
            // Only a forged file has a number past the last key.
            if !dead.is_none()
                || numbers.iter().fold(0, |most, &number| number.max(most)) as usize >= keys
            {
                numbers = keep(numbers, |number| {
                    (number as usize) < keys && !dead.has(Number(number))
                });
            }
            take(numbers)
        })
    }
}

#[inline]
fn segment_of(span: &Span, needles: usize) -> usize {
    if needles == 1 {
        span.goal
    } else {
        span.goal / needles
    }
}

/// The spans of each segment that has any, with its index.
#[inline]
pub(super) fn by_segment(needles: usize, spans: &[Span]) -> impl Iterator<Item = (usize, &[Span])> {
    let groups = spans.chunk_by(move |a, b| segment_of(a, needles) == segment_of(b, needles));
    groups.map(move |spans| (segment_of(&spans[0], needles), spans))
}

/// Sets the bit of the key of every entry of `spans`.
pub(super) fn mark(sealed: &Sealed, sought: &[Sought<'_>], spans: &[Span], marked: &mut [u64]) {
    _ = read_spans(sealed, sought, spans, BATCH, |numbers| {
        for &mut number in numbers {
            if let Some(word) = marked.get_mut(number as usize / 64) {
                *word |= 1 << (number % 64);
            }
        }
        Continue(())
    });
    // Only a forged file has a number past the last key.
    if let Some(last) = marked.last_mut() {
        *last &= u64::MAX >> (sealed.segment.load().keys.wrapping_neg() % 64);
    }
}

/// Gives `take` the numbers of the bits of `words`, of which the first is word `first` of a bitmap.
pub(super) fn take_marked(
    first: usize,
    words: &[u64],
    take: &mut TakeNumbers<'_>,
) -> ControlFlow<()> {
    let (mut batch, mut len) = ([0; BATCH], 0);
    for (word, &bits) in (first..).zip(words).filter(|&(_, &bits)| bits != 0) {
        for number in numbers_in(word, bits) {
            batch[len % BATCH] = number.0;
            len += 1;
        }
        if len >= BATCH - 64 {
            take(&batch[..std::mem::take(&mut len)])?;
        }
    }
    take(&batch[..len])
}

/// Gives `take` the key of every entry of `spans` that holds its needle, in batches that grow from
/// `first`.
#[inline]
fn read_spans(
    sealed: &Sealed,
    sought: &[Sought<'_>],
    spans: &[Span],
    first: usize,
    mut take: impl FnMut(&mut [u32]) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let (mut batch, mut len, mut size) = ([0; BATCH], 0, first);
    for span in spans {
        let sought = &sought[if sought.len() == 1 {
            0
        } else {
            span.goal % sought.len()
        }];
        if sought.needs_checking() {
            check_span(sealed, sought, span, &mut |number| take(&mut [number.0]))?;
            continue;
        }
        let mut entries = span.entries.clone();
        while !entries.is_empty() {
            let more = entries.len().min(size - len);
            sealed
                .segment
                .read_numbers(span.reading, entries.start, &mut batch[len..len + more]);
            (entries.start, len) = (entries.start + more, len + more);
            if len == size {
                take(&mut batch[..len])?;
                (len, size) = (0, BATCH.min(2 * size));
            }
        }
    }
    take(&mut batch[..len])
}

/// Compares a needle with the keys where the entries of its window stand. Once that has cost as
/// much as searching a key through, it does so instead, which keeps the time linear.
#[inline(never)]
fn check_span(
    sealed: &Sealed,
    sought: &Sought<'_>,
    span: &Span,
    take: &mut dyn FnMut(Number) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let Sought { bytes, window, .. } = sought;
    let may_repeat = bytes.len() > DEPTH && Filing::may_stand_for_repeats(&bytes[window.clone()]);
    let (mut settled, mut spent, mut finder) = (Hashed::new(0), 0, None);
    for index in span.entries.clone() {
        sealed.segment.prefetch_entry(span, index + 8, window.start);
        let (number, at) = sealed.segment.place(span.reading, index);
        if settled.has(number.0) {
            continue;
        }
        let key = sealed.segment.key(number);
        let there = at
            .checked_sub(window.start)
            .and_then(|start| key.get(start..));
        let mut holds = there.is_some_and(|there| there.starts_with(bytes));
        spent += there.map_or(0, |there| there.len().min(bytes.len()));
        if !holds
            && (may_repeat || span.reading == Reading::SUFFIX || spent > key.len() + (1 << 14))
        {
            let finder = finder.get_or_insert_with(|| memmem::Finder::new(bytes));
            (holds, spent) = (finder.find(key).is_some(), 0);
        } else if !holds {
            continue;
        }
        settled.insert(number.0);
        if holds {
            take(number)?;
        }
    }
    Continue(())
}
