//! From texts to the runs of entries that start with them, in many segments at once.

use std::ops::Range;

use smallvec::SmallVec;

use super::Segment;
use super::array::fill;
use super::directory::{Cell, Directory};
use super::seek::Seek;
use super::vector::with_wide_instructions;
use super::window::Probe;
use crate::part::{Number, Reading};
use crate::triplet::{Code, Side, can_start, successor};

/// What to find of a probe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// The entries, in any structure, of the offsets where it occurs. It has at most
    /// [`DEPTH`](crate::triplet::DEPTH) bytes, and if it ends in a zero the entries may be too many.
    Substring,
    /// The keys that start with it, as this side reads them.
    Prefix(Side),
}

#[derive(Clone, Copy)]
pub(crate) struct Goal<'p, 'q> {
    pub(crate) segment: &'p Segment,
    pub(crate) probe: &'q Probe<'q>,
    pub(crate) aim: Aim,
    /// A span may be cut short after this many entries.
    pub(crate) most: usize,
}

/// A run of entries in one structure.
#[derive(Clone)]
pub(crate) struct Span {
    /// The index of the goal that it answers.
    pub(crate) goal: usize,
    pub(crate) reading: Reading,
    pub(crate) entries: Range<usize>,
}

impl Span {
    /// The span of one key.
    pub(crate) fn of_key(goal: usize, number: Number) -> Self {
        Self {
            goal,
            reading: Reading::PREFIX,
            entries: number.index()..number.index() + 1,
        }
    }
}

pub(crate) type Spans = SmallVec<[Span; 12]>;

/// How many seeks overlap their cache misses.
const SEEKS: usize = 24;

/// Adds the spans of all `goals`, in the order of the goals.
#[inline(always)]
pub(crate) fn locate<'p: 'q, 'q>(
    goals: impl Iterator<Item = Goal<'p, 'q>> + Clone,
    spans: &mut Spans,
) {
    with_wide_instructions(
        #[inline(always)]
        || {
            // A goal by itself has nothing to wait for meanwhile.
            if goals.size_hint().1 != Some(1) {
                for goal in goals.clone().take(SEEKS) {
                    goal.prefetch_cell();
                }
            }
            let (mut goals, mut seeks) = (goals.enumerate(), SmallVec::new());
            let mut locator = Locator {
                seeks: &mut seeks,
                next: 0,
                is_unsorted: false,
                spans,
            };
            loop {
                let next = goals.next();
                if let Some((index, goal)) = next {
                    locator.next = index;
                    goal.start(&mut locator);
                }
                if next.is_none() || locator.seeks.len() >= SEEKS {
                    locator.finish();
                }
                if next.is_none() {
                    break;
                }
            }
            if locator.is_unsorted {
                spans.sort_by_key(|span| span.goal);
            }
        },
    );
}

/// A seek, and what it is for.
struct Errand<'p, 'q> {
    seek: Seek<'p, 'q>,
    goal: u32,
    most: u32,
}

/// Takes the seeks of goals, and those of their spans that need none.
struct Locator<'s, 'p, 'q> {
    seeks: &'s mut SmallVec<[Errand<'p, 'q>; SEEKS + 8]>,
    /// The index of the goal that is being started.
    next: usize,
    /// Whether a span has come before that of an earlier goal.
    is_unsorted: bool,
    spans: &'s mut Spans,
}

impl<'p, 'q> Locator<'_, 'p, 'q> {
    /// Finds the entries of one vector that start with the goal's probe.
    #[inline(always)]
    fn seek(&mut self, goal: &Goal<'p, 'q>, reading: Reading, vector: Range<usize>) {
        if goal.probe.is_within(3) {
            return self.span(reading, vector);
        }
        self.seeks.push(Errand {
            seek: Seek::start(goal.segment, reading, goal.probe, vector),
            goal: self.next as u32,
            most: goal.most.min(u32::MAX as usize) as u32,
        });
    }

    #[inline(never)]
    fn span(&mut self, reading: Reading, entries: Range<usize>) {
        if !entries.is_empty() {
            self.is_unsorted |= !self.seeks.is_empty();
            self.spans.push(Span {
                goal: self.next,
                reading,
                entries,
            });
        }
    }

    #[inline(always)]
    fn finish(&mut self) {
        let errands = &mut self.seeks[..];
        Seek::descend_all(errands, |errand| Some(&mut errand.seek));
        for Errand { seek, goal, most } in errands {
            let entries = seek.matches(*most as usize);
            if !entries.is_empty() {
                self.spans.push(Span {
                    goal: *goal as usize,
                    reading: seek.reading,
                    entries,
                });
            }
        }
        self.seeks.clear();
    }
}

impl<'p, 'q> Goal<'p, 'q> {
    #[inline(always)]
    fn directory(&self) -> &'p Directory {
        let reading = match self.aim {
            Aim::Prefix(side) => Reading::Whole(side),
            Aim::Substring => Reading::Shifted,
        };
        &self.segment.order(reading).directory
    }

    #[inline(always)]
    fn prefetch_cell(&self) {
        self.directory().prefetch_cell(self.probe.code);
    }

    #[inline(always)]
    fn start(&self, out: &mut Locator<'_, 'p, 'q>) {
        let (segment, probe) = (self.segment, self.probe);
        if probe.text.len() < 3 {
            return match self.aim {
                Aim::Prefix(side) => self.start_by_rank(side, out),
                Aim::Substring => self.start_short_substring(out),
            };
        }
        let Some(cell) = self.directory().get(probe.code) else {
            return;
        };
        match self.aim {
            Aim::Prefix(side) if segment.layout.is_front_coded() => self.start_by_rank(side, out),
            Aim::Prefix(side) => out.seek(self, Reading::Whole(side), cell.entries),
            Aim::Substring => self.start_substring(cell, out),
        }
    }

    #[inline(never)]
    fn start_by_rank(&self, side: Side, out: &mut Locator<'_, 'p, 'q>) {
        let spelled = self.probe.spelled();
        let keys = self
            .segment
            .ranks(side, &spelled, successor(spelled.clone()).as_deref());
        out.span(Reading::Whole(side), keys);
    }

    #[inline(always)]
    fn start_substring(&self, cell: Cell, out: &mut Locator<'_, 'p, 'q>) {
        let (segment, filing) = (self.segment, self.segment.filing());
        let is_split = cell.entries.len() >= segment.shifted.split && filing.shifts > 1;
        match is_split || filing.has_prefix {
            true => self.start_in_several(cell, is_split, out),
            // One seek costs no more than asking the bits of a further triplet.
            false if cell.word != 0 => out.seek(self, Reading::Shifted, cell.entries),
            false => {}
        }
    }

    /// Seeks in those vectors of a triplet that its bits and those of the last one allow.
    #[inline(always)]
    fn start_in_several(&self, cell: Cell, is_split: bool, out: &mut Locator<'_, 'p, 'q>) {
        let (segment, Probe { text, code, .. }) = (self.segment, self.probe);
        let (filing, last, mut starts) = (segment.filing(), text.len() - 3, cell.word);
        // A full word is a sign that the others would tell little.
        if last > 0 && starts != u64::MAX && can_start(text[last], filing.is_text) {
            let word = segment.shifted.directory.word(Code::of(&text[last..]));
            starts &= word.rotate_right(last as u32);
        }
        if starts & 1 != 0
            && filing.has_prefix
            && let Some(cell) = segment.prefix.directory.get(*code)
        {
            out.seek(self, Reading::PREFIX, cell.entries);
        }
        if is_split {
            for shift in filing.shifts_of(starts) {
                let vector = segment.shifted.vector(&cell.entries, shift, filing.shifts);
                out.seek(self, Reading::Shifted, vector);
            }
        } else if starts != 0 {
            out.seek(self, Reading::Shifted, cell.entries);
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
}

impl Segment {
    /// How many keys are below `spelled`, as `side` reads them. Its structure must be on.
    pub(crate) fn rank(&self, side: Side, spelled: &[u8]) -> usize {
        let probe = Probe::new(spelled, Side::Start);
        let rank = self
            .start_rank(side, &probe)
            .unwrap_or_else(|seek| Seek::finish([Err(seek)])[0]);
        rank.min(self.load.keys)
    }

    /// The ranks of the keys that are not below `from`, and are below `to` if there is one.
    pub(crate) fn ranks(&self, side: Side, from: &[u8], to: Option<&[u8]>) -> Range<usize> {
        let (from, to) = (
            Probe::new(from, Side::Start),
            to.map(|to| Probe::new(to, Side::Start)),
        );
        let [start, end] = Seek::finish([
            self.start_rank(side, &from),
            (to.as_ref()).map_or(Ok(self.load.keys), |to| self.start_rank(side, to)),
        ]);
        start.min(self.load.keys)..end.min(self.load.keys)
    }

    /// The rank of a spelled probe, or the seek that finds it.
    fn start_rank<'q>(&self, side: Side, probe: &'q Probe<'q>) -> Result<usize, Seek<'_, 'q>> {
        let reading = Reading::Whole(side);
        let directory = &self.order(reading).directory;
        match directory.get(probe.code) {
            None => Ok(directory.start_of(probe.code)),
            Some(cell) if probe.is_within(3) => Ok(cell.entries.start),
            Some(cell) if self.layout.is_front_coded() => (self.front_coded)
                .search(cell.entries, Side::Start, probe.text)
                .or_else(Ok),
            Some(cell) => Err(Seek::start(self, reading, probe, cell.entries)),
        }
    }

    /// Asks for what the first keys of `span` take to read.
    #[inline]
    pub(crate) fn prefetch_span(&self, span: &Span) {
        let (order, start) = (self.order(span.reading), span.entries.start);
        if span.reading != Reading::Shifted {
            return self.text.prefetch_span(Number::at(order.entry(start)));
        }
        for address in order
            .entries
            .numbers(start..span.entries.end.min(start + 8))
        {
            self.text.prefetch_number(address as usize);
            self.text.bytes.prefetch(address as usize);
        }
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
    pub(crate) fn read_numbers(
        &self,
        reading: Reading,
        start: usize,
        numbers: &mut [u32],
        will_be_read: bool,
    ) {
        let (entries, indices) = (&self.order(reading).entries, start..start + numbers.len());
        match reading {
            Reading::Shifted => with_wide_instructions(
                #[inline(always)]
                || {
                    self.text
                        .read_numbers(entries.numbers(indices), numbers, will_be_read)
                },
            ),
            _ if entries.width > 0 => fill(numbers, entries.numbers(indices)),
            _ => fill(numbers, indices.map(|index| index as u32)),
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
