//! From texts to the runs of entries that start with them, in many segments at once.

use std::ops::Range;

use smallvec::SmallVec;

use super::Segment;
use super::directory::Directory;
use super::order::Seek;
use super::vector::{BLOCK, with_bit_instructions};
use super::window::Probe;
use crate::part::{Number, Reading};
use crate::triplet::{Bytes, Cells, Code, DEPTH, Side, can_start, successor};

/// How far the end of a run is looked for among the forks, before a second seek finds it.
const SCANNED: usize = 16 * BLOCK;

/// What to find of a probe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// The entries, in any structure, of the offsets where it occurs. It has at most [`DEPTH`]
    /// bytes, and if it ends in a zero the entries may be too many.
    Substring,
    /// The keys that start with it, as this side reads them.
    Prefix(Side),
}

#[derive(Clone, Copy)]
pub(crate) struct Goal<'p, 'q> {
    pub(crate) segment: &'p Segment,
    pub(crate) probe: &'q Probe<'q>,
    pub(crate) aim: Aim,
}

/// A run of entries in one structure.
#[derive(Clone)]
pub(crate) struct Span {
    /// The index of the goal that it answers.
    pub(crate) goal: usize,
    pub(crate) reading: Reading,
    pub(crate) entries: Range<usize>,
    /// Whether only the start is exact, and the matches may end sooner. See [`Goal::close`].
    pub(crate) is_open: bool,
}

impl Span {
    /// The span of one key.
    pub(crate) fn of_key(goal: usize, number: Number) -> Self {
        Self {
            goal,
            reading: Reading::PREFIX,
            entries: number.index()..number.index() + 1,
            is_open: false,
        }
    }
}

pub(crate) type Spans = SmallVec<[Span; 12]>;

/// How many seeks overlap their cache misses.
const SEEKS: usize = 24;

/// Adds the spans of all `goals`, in the order of the goals. A substring's are closed.
#[inline]
pub(crate) fn locate<'p: 'q, 'q>(
    goals: impl Iterator<Item = Goal<'p, 'q>> + Clone,
    spans: &mut Spans,
) {
    // A goal by itself has nothing to wait for meanwhile.
    if goals.size_hint().1 != Some(1) {
        let near = goals.clone().take(SEEKS);
        near.clone()
            .for_each(|goal| goal.for_each_cell(Directory::prefetch_slot));
        near.for_each(|goal| goal.for_each_cell(Directory::prefetch_cell));
    }
    let mut locator = Locator {
        seeks: SmallVec::new(),
        next: 0,
        spans,
    };
    for goal in goals {
        goal.start(&mut locator);
        locator.next += 1;
        if locator.seeks.len() >= SEEKS {
            locator.finish();
        }
    }
    locator.finish();
    if !locator.spans.is_sorted_by_key(|span| span.goal) {
        locator.spans.sort_by_key(|span| span.goal);
    }
}

/// Takes the seeks of goals, and those of their spans that need none.
struct Locator<'s, 'p, 'q> {
    seeks: SmallVec<[Seek<'p, 'q>; SEEKS + 8]>,
    /// The index of the goal that is being started.
    next: usize,
    spans: &'s mut Spans,
}

impl<'p, 'q> Locator<'_, 'p, 'q> {
    #[inline(always)]
    fn seek(&mut self, goal: &Goal<'p, 'q>, reading: Reading, vector: Range<usize>) {
        let mut seek = Seek::start(goal.segment, reading, goal.probe, vector);
        (seek.goal, seek.is_substring) = (self.next as u32, goal.aim == Aim::Substring);
        self.seeks.push(seek);
    }

    #[inline]
    fn span(&mut self, reading: Reading, entries: Range<usize>) {
        if !entries.is_empty() {
            self.spans.push(Span {
                goal: self.next,
                reading,
                entries,
                is_open: false,
            });
        }
    }

    fn finish(&mut self) {
        Seek::finish_all(&mut self.seeks);
        for seek in self.seeks.iter().filter(|seek| seek.is_match) {
            self.spans.push(span_of(seek));
        }
        self.seeks.clear();
    }
}

/// The span that a finished seek has found.
#[inline(always)]
fn span_of(seek: &Seek<'_, '_>) -> Span {
    let (start, last) = (seek.at as usize, seek.end as usize);
    let scanned = last.min(start + if seek.is_substring { SCANNED } else { BLOCK });
    let mut end = seek.order.end_of_run(start + 1..scanned, seek.probe.bits);
    let is_cut = end == scanned && end < last;
    if is_cut {
        end = match seek.is_substring {
            true => end_within(seek.segment, seek.reading, seek.probe, end..last),
            false => last,
        };
    }
    Span {
        goal: seek.goal as usize,
        reading: seek.reading,
        entries: start..end,
        is_open: !seek.is_substring && (is_cut || !seek.probe.is_within(DEPTH)),
    }
}

/// The end of the entries that start with `probe`, which is within `entries` of one vector.
#[inline(never)]
fn end_within(
    segment: &Segment,
    reading: Reading,
    probe: &Probe<'_>,
    entries: Range<usize>,
) -> usize {
    match successor(probe.spelled()).filter(|after| after.len() > 3) {
        Some(after) => {
            Seek::start(segment, reading, &Probe::new(&after, Side::Start), entries).finish()
        }
        None => entries.end,
    }
}

/// The offset of the triplet that prunes a substring beside its first, if one does. Each costs two
/// cache misses, so further ones would cost more than the seeks that they spare.
#[inline(always)]
fn last_triplet(segment: &Segment, text: &[u8]) -> Option<usize> {
    let last = text.len().checked_sub(3).filter(|&last| last > 0)?;
    can_start(text[last], segment.layout.is_text).then_some(last)
}

impl<'p, 'q> Goal<'p, 'q> {
    /// Calls `each` with the cells that starting will read.
    #[inline]
    fn for_each_cell(&self, each: impl Fn(&Directory, Code)) {
        let (
            segment,
            Probe {
                text: spelled,
                code,
                ..
            },
        ) = (self.segment, self.probe);
        match self.aim {
            Aim::Prefix(side) => each(&segment.order(Reading::Whole(side)).directory, *code),
            Aim::Substring => {
                each(&segment.shifted.directory, *code);
                if segment.filing().has_prefix {
                    each(&segment.prefix.directory, *code);
                }
                if let Some(at) = last_triplet(segment, spelled) {
                    each(&segment.shifted.directory, Code::of(&spelled[at..]));
                }
            }
        }
    }

    fn start(&self, out: &mut Locator<'_, 'p, 'q>) {
        let (segment, probe) = (self.segment, self.probe);
        let Aim::Prefix(side) = self.aim else {
            return match probe.text.len() {
                ..3 => self.start_short_substring(out),
                _ => self.start_substring(out),
            };
        };
        let reading = Reading::Whole(side);
        let cell = || segment.order(reading).directory.get(probe.code);
        if probe.text.len() < 3 || segment.layout.is_front_coded() && cell().is_some() {
            let spelled = probe.spelled();
            out.span(
                reading,
                segment.rank(side, &spelled)..segment.rank_after(side, spelled),
            );
        } else if let Some(cell) = cell() {
            out.seek(self, reading, cell.entries);
        }
    }

    #[inline]
    fn start_substring(&self, out: &mut Locator<'_, 'p, 'q>) {
        let (segment, probe) = (self.segment, self.probe);
        let Some(cell) = segment.shifted.directory.get(probe.code) else {
            return;
        };
        let filing = segment.filing();
        let is_split = cell.entries.len() >= segment.shifted.split && filing.shifts > 1;
        let starts = cell.word
            & match last_triplet(segment, probe.text) {
                // A full word is a sign that the others would tell little.
                Some(at) if cell.word != u64::MAX => segment
                    .position_word(Code::of(&probe.text[at..]))
                    .rotate_right(at as u32),
                _ => u64::MAX,
            };
        let mut take = |reading, vector: Range<usize>| match probe.bits == 0 || vector.is_empty() {
            true => out.span(reading, vector),
            false => out.seek(self, reading, vector),
        };
        if starts & 1 != 0
            && filing.has_prefix
            && let Some(cell) = segment.prefix.directory.get(probe.code)
        {
            take(Reading::PREFIX, cell.entries);
        }
        if is_split {
            for shift in filing.shifts_of(starts) {
                take(
                    Reading::Shifted,
                    segment.shifted.vector(&cell.entries, shift, filing.shifts),
                );
            }
        } else if starts != 0 {
            take(Reading::Shifted, cell.entries);
        }
    }

    /// A text of one or two bytes starts many triplets, and those lie side by side.
    #[cold]
    fn start_short_substring(&self, out: &mut Locator<'_, 'p, 'q>) {
        let (
            segment,
            Probe {
                text: spelled,
                code,
                ..
            },
        ) = (self.segment, *self.probe);
        let mut take = |reading, code: Code, len| {
            let directory = &segment.order(reading).directory;
            out.span(
                reading,
                directory.start_of(code)..directory.start_of(code.after(len)),
            );
        };
        if segment.filing().has_prefix {
            take(Reading::PREFIX, code, spelled.len());
        }
        take(Reading::Shifted, code, spelled.len());
        // The suffix structure stands for the last two offsets of every key.
        take(Reading::SUFFIX, Side::End.code(spelled), spelled.len());
        if let [only] = *spelled {
            let directory = &segment.suffix.directory;
            let mut next = Code(0);
            while next < Code::END {
                let last = directory.cell(directory.index_from(next)).code.max(next).0 >> 16;
                let Ok(last) = u8::try_from(last) else { break };
                take(Reading::SUFFIX, Code::of(&[last, only]), 2);
                next = Code::of(&[last]).after(1);
            }
        }
    }

    /// Makes the end of one of this goal's spans exact.
    #[inline]
    pub(crate) fn close(&self, span: &mut Span) {
        if std::mem::take(&mut span.is_open) {
            span.entries.end =
                end_within(self.segment, span.reading, self.probe, span.entries.clone());
        }
    }
}

impl Segment {
    /// How many keys are below `spelled`, as `side` reads them. Its structure must be on.
    pub(crate) fn rank(&self, side: Side, spelled: &[u8]) -> usize {
        let (reading, probe) = (Reading::Whole(side), Probe::new(spelled, Side::Start));
        let order = self.order(reading);
        let rank = match order.directory.get(probe.code) {
            None => order.directory.start_of(probe.code),
            Some(cell) if probe.is_within(3) => cell.entries.start,
            Some(cell) if self.layout.is_front_coded() => {
                let (Ok(rank) | Err(rank)) = self.front_coded.search(cell.entries, spelled);
                rank
            }
            Some(cell) => Seek::start(self, reading, &probe, cell.entries).finish(),
        };
        rank.min(self.load.keys)
    }

    /// How many keys are below `prefix` or start with it.
    fn rank_after(&self, side: Side, prefix: Bytes) -> usize {
        successor(prefix).map_or(self.load.keys, |after| self.rank(side, &after))
    }

    /// Asks for what the first keys of `span` take to read.
    #[inline]
    pub(crate) fn prefetch_span(&self, span: &Span) {
        let (order, start) = (self.order(span.reading), span.entries.start);
        if span.reading != Reading::Shifted {
            return self.text.prefetch_span(Number::at(order.entry(start)));
        }
        let mut first = [0; 8];
        order
            .entries
            .read(start, &mut first[..span.entries.len().min(8)], |address| {
                self.text.prefetch_number(address as usize);
                self.text.bytes.prefetch(address as usize);
                address
            });
    }

    /// Asks for the text around entry `index` and `before` bytes ahead of it, if `span` has that.
    #[inline]
    pub(crate) fn prefetch_entry(&self, span: &Span, index: usize, before: usize) {
        /// Verifying a place reads about this far on either side.
        const AROUND: usize = 24;
        if span.reading == Reading::Shifted && index < span.entries.end {
            let (address, before) = (self.shifted.entry(index), before.max(AROUND));
            self.text.prefetch_number(address);
            self.text.bytes.prefetch(address.saturating_sub(before));
            self.text.bytes.prefetch(address + AROUND);
        }
    }

    /// Fills `numbers` with the keys of the entries from `start` on.
    #[inline]
    pub(crate) fn read_numbers(&self, reading: Reading, start: usize, numbers: &mut [u32]) {
        let entries = &self.order(reading).entries;
        match reading {
            Reading::Shifted => with_bit_instructions(
                #[inline(always)]
                || {
                    entries.read(
                        start,
                        numbers,
                        #[inline(always)]
                        |address| self.text.number(address as usize).0,
                    )
                },
            ),
            _ if entries.width > 0 => entries.read(start, numbers, |number| number),
            _ => numbers
                .iter_mut()
                .zip(start as u32..)
                .for_each(|(number, own)| *number = own),
        }
    }

    /// The key of one entry, and the offset in it that the entry stands for. In the suffix
    /// structure that is the key's end.
    #[inline]
    pub(crate) fn place(&self, reading: Reading, index: usize) -> (Number, usize) {
        let entry = self.order(reading).entry(index);
        match reading {
            Reading::Whole(Side::Start) => (Number::at(entry), 0),
            Reading::Whole(Side::End) => {
                (Number::at(entry), self.text.span(Number::at(entry)).len())
            }
            Reading::Shifted => {
                let number = self.text.number(entry);
                (number, entry.saturating_sub(self.text.span(number).start))
            }
        }
    }
}
