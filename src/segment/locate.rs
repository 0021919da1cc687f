//! From texts to the runs of entries that start with them, in many segments at once.

use std::ops::Range;

use smallvec::SmallVec;

use super::Segment;
use super::order::Seek;
use super::vector::{BLOCK, with_popcount};
use super::window::Probe;
use crate::part::{Number, Reading};
use crate::triplet::{Bytes, Cells, Code, DEPTH, Side, successor};

/// How many of a substring's last triplets prune it, beside its first. Each costs two cache misses,
/// and the later ones seldom spare a seek.
const PRUNING_TRIPLETS: usize = 1;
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

/// How many goals overlap their cache misses.
const GOALS: usize = 16;

type Seeks<'p, 'q> = SmallVec<[(usize, Seek<'p, 'q>); 32]>;

/// Adds the spans of all `goals`, in the order of the goals. A substring's are closed.
#[inline]
pub(crate) fn locate(goals: &[Goal<'_, '_>], spans: &mut Spans) {
    let mut first = 0;
    for group in goals.chunks(GOALS) {
        locate_group(group, first, spans);
        first += GOALS;
    }
}

#[inline]
fn locate_group(goals: &[Goal<'_, '_>], first: usize, spans: &mut Spans) {
    let before = spans.len();
    goals
        .iter()
        .for_each(|goal| goal.for_each_cell(|order, code| order.prefetch_slot(code)));
    goals
        .iter()
        .for_each(|goal| goal.for_each_cell(|order, code| order.prefetch_cell(code)));
    let mut seeks = Seeks::new();
    for (index, goal) in goals.iter().enumerate() {
        goal.start(&mut Starter {
            goal,
            index: first + index,
            seeks: &mut seeks,
            spans,
        });
    }
    let is_mixed = spans.len() > before && !seeks.is_empty();
    Seek::finish_all(&mut seeks);
    for (index, seek) in &seeks {
        spans.extend(goals[index - first].span(*index, seek));
    }
    if is_mixed {
        spans[before..].sort_by_key(|span| span.goal);
    }
}

/// Takes the seeks of one goal, and those of its spans that need none.
struct Starter<'s, 'p, 'q> {
    goal: &'s Goal<'p, 'q>,
    index: usize,
    seeks: &'s mut Seeks<'p, 'q>,
    spans: &'s mut Spans,
}

impl Starter<'_, '_, '_> {
    #[inline]
    fn seek(&mut self, reading: Reading, vector: Range<usize>) {
        let Goal { segment, probe, .. } = *self.goal;
        let start = || {
            Seek::start(
                segment.order(reading),
                &segment.text,
                reading,
                probe,
                vector,
            )
        };
        // Unlike `push`, this makes room first and so builds the seek in its place.
        self.seeks
            .extend(std::iter::once_with(|| (self.index, start())));
    }

    #[inline]
    fn span(&mut self, reading: Reading, entries: Range<usize>) {
        if !entries.is_empty() {
            self.spans.push(Span {
                goal: self.index,
                reading,
                entries,
                is_open: false,
            });
        }
    }
}

impl<'p, 'q> Goal<'p, 'q> {
    /// Calls `each` with the cells that starting will read.
    #[inline]
    fn for_each_cell(&self, each: impl Fn(&super::directory::Directory, Code)) {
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
                each(&segment.prefix.directory, *code);
                each(
                    &segment.shifted.directory,
                    Code::of(&spelled[spelled.len().saturating_sub(3)..]),
                );
            }
        }
    }

    #[inline]
    fn start(&self, out: &mut Starter<'_, 'p, 'q>) {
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
            out.seek(reading, cell.entries);
        }
    }

    #[inline]
    fn start_substring(&self, out: &mut Starter<'_, 'p, 'q>) {
        let (segment, probe) = (self.segment, self.probe);
        let Some(cell) = segment.shifted.directory.get(probe.code) else {
            return;
        };
        let starts = match cell.word == u64::MAX || probe.text.len() == 3 {
            true => cell.word,
            false => cell.word & segment.substring(probe.text, PRUNING_TRIPLETS).unwrap_or(0),
        };
        let mut take = |reading, vector: Range<usize>| match probe.bits == 0 || vector.is_empty() {
            true => out.span(reading, vector),
            false => out.seek(reading, vector),
        };
        if starts & 1 != 0
            && let Some(cell) = segment.prefix.directory.get(probe.code)
        {
            take(Reading::PREFIX, cell.entries);
        }
        let filing = segment.layout.filing();
        if cell.entries.len() >= segment.shifted.split && filing.shifts > 1 {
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
    fn start_short_substring(&self, out: &mut Starter<'_, 'p, 'q>) {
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
        take(Reading::PREFIX, code, spelled.len());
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

    /// The span that a finished seek has found.
    #[inline]
    fn span(&self, goal: usize, seek: &Seek<'_, '_>) -> Option<Span> {
        if !seek.is_match {
            return None;
        }
        let order = self.segment.order(seek.reading);
        let scanned = seek.vector.end.min(
            seek.at
                + if self.aim == Aim::Substring {
                    SCANNED
                } else {
                    BLOCK
                },
        );
        let end = order.end_of_run(seek.at + 1..scanned, self.probe.bits);
        let is_cut = end == scanned && end < seek.vector.end;
        let mut span = Span {
            goal,
            reading: seek.reading,
            entries: seek.at..if is_cut { seek.vector.end } else { end },
            is_open: false,
        };
        if self.aim != Aim::Substring {
            span.is_open = is_cut || !self.probe.is_within(DEPTH);
        } else if is_cut {
            span.entries.end = self.end_within(seek.reading, end..seek.vector.end);
        }
        Some(span)
    }

    /// The end of the matches, which is within `entries` of one vector.
    #[inline(never)]
    fn end_within(&self, reading: Reading, entries: Range<usize>) -> usize {
        let after = successor(self.probe.spelled());
        let Some(after) = after.filter(|after| after.len() > 3) else {
            return entries.end;
        };
        let (segment, probe) = (self.segment, Probe::new(&after, Side::Start));
        Seek::start(
            segment.order(reading),
            &segment.text,
            reading,
            &probe,
            entries,
        )
        .finish()
        .at
    }

    /// Makes the end of one of this goal's spans exact.
    #[inline]
    pub(crate) fn close(&self, span: &mut Span) {
        if std::mem::take(&mut span.is_open) {
            span.entries.end = self.end_within(span.reading, span.entries.clone());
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
            Some(cell) => {
                Seek::start(order, &self.text, reading, &probe, cell.entries)
                    .finish()
                    .at
            }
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
        let order = self.order(span.reading);
        for entry in span.entries.clone().take(8).map(|index| order.entry(index)) {
            match span.reading {
                Reading::Shifted => {
                    self.text.prefetch_number(entry);
                    self.text.bytes.prefetch(entry);
                }
                Reading::Whole(_) => self.text.prefetch_span(Number::at(entry)),
            }
        }
    }

    /// Asks for the text from `before` bytes ahead of entry `index`, if `span` has that.
    #[inline]
    pub(crate) fn prefetch_entry(&self, span: &Span, index: usize, before: usize) {
        if span.reading == Reading::Shifted && index < span.entries.end {
            self.text
                .prefetch_from(self.shifted.entry(index).saturating_sub(before), before);
        }
    }

    /// Fills `numbers` with the keys of the entries from `start` on.
    #[inline]
    pub(crate) fn read_numbers(&self, reading: Reading, start: usize, numbers: &mut [u32]) {
        let entries = &self.order(reading).entries;
        match entries.width {
            0 => numbers
                .iter_mut()
                .zip(start as u32..)
                .for_each(|(number, own)| *number = own),
            _ => entries.read(start, numbers),
        }
        if reading == Reading::Shifted {
            with_popcount(
                #[inline(always)]
                || {
                    for entry in numbers {
                        *entry = self.text.number(*entry as usize).0;
                    }
                },
            );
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
