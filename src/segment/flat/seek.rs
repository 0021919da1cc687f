//! The search of one sorted vector.
//!
//! A seek narrows a vector to one block by two levels of *heads*, follows the block's forks to its
//! closest entry, and reads the text of that one alone. It goes in stages, each of which prefetches
//! what the next one reads, so that many seeks overlap their cache misses.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::Flat;
use super::trie::{BLOCK, below, closest};
use super::vectors::{GROUP, Vectors};
use crate::cpu::with_wide_instructions;
use crate::part::{Number, StructureKind};
use crate::segment::storage::{Array, partition, partition_ahead};
use crate::triplet::{DEPTH, Probe, Side, TIE, Window, successor};

/// How many bytes of an entry its triplet and its head give.
const HEAD_DEPTH: usize = 11;
/// How far the end of a run is looked for among the forks, before a second seek finds it.
const SCANNED: usize = 16 * BLOCK;
/// How far ahead the end of the matches is first looked for, where only whole keys can tell.
const FIRST_STEP: usize = 16;

/// How many of `heads` in `range` are below `head`.
#[inline(always)]
fn heads_below(heads: &Array, range: Range<usize>, head: u64) -> usize {
    heads
        .items(range)
        .partition_point(|&own| u64::from_le_bytes(own) < head)
}

/// The search of one vector for the first entry that is not below a probe.
#[derive(Clone, Copy)]
pub(super) struct Seek<'p, 'q> {
    flat: &'p Flat,
    vectors: &'p Vectors,
    probe: &'q Probe<'q>,
    structure: StructureKind,
    /// The vector's bounds.
    start: u32,
    end: u32,
    /// The heads, and then the entries, among which the answer is.
    low: u32,
    high: u32,
    /// `at` is the index of the closest entry, and `entry` is its value: an address in the shifted
    /// structures, and otherwise a key's number.
    at: u32,
    entry: u32,
}

impl<'p, 'q> Seek<'p, 'q> {
    #[inline(always)]
    pub(super) fn start(
        flat: &'p Flat,
        structure: StructureKind,
        probe: &'q Probe<'q>,
        vector: Range<usize>,
    ) -> Self {
        let (vectors, end) = (flat.vectors(structure), vector.end.max(vector.start));
        let (low, high) = (vector.start / BLOCK, end / BLOCK);
        if high - low > GROUP {
            vectors.tops.prefetch(8 * ((low + high) / (2 * GROUP)));
        } else {
            vectors.heads.prefetch(8 * low);
            vectors.heads.prefetch(4 * (low + high));
            vectors.heads.prefetch((8 * high).wrapping_sub(1));
        }
        Self {
            vectors,
            flat,
            probe,
            structure,
            start: vector.start as u32,
            end: end as u32,
            low: low as u32,
            high: high as u32,
            at: 0,
            entry: 0,
        }
    }

    #[inline(always)]
    fn near(&self) -> Range<usize> {
        self.low as usize..self.high as usize
    }

    /// Takes the seeks that `items` have to their closest entries, stage by stage.
    #[inline(always)]
    pub(super) fn descend_all<T>(items: &mut [T], seek: impl Fn(&mut T) -> Option<&mut Self>) {
        for seek in items.iter_mut().filter_map(&seek) {
            seek.find_group();
        }
        for seek in items.iter_mut().filter_map(&seek) {
            seek.find_block();
        }
        for seek in items.iter_mut().filter_map(&seek) {
            seek.find_closest();
        }
    }

    /// The answers of some searches, each of which has either its answer or a seek for it.
    #[inline(never)]
    pub(super) fn finish<const N: usize>(mut searches: [Result<usize, Self>; N]) -> [usize; N] {
        let mut answers = [0; N];
        with_wide_instructions(
            #[inline(always)]
            || {
                Self::descend_all(&mut searches, |search| search.as_mut().err());
                for (answer, search) in answers.iter_mut().zip(&searches) {
                    *answer = match search {
                        Ok(known) => *known,
                        Err(seek) => seek.settle(),
                    };
                }
            },
        );
        answers
    }

    #[inline(always)]
    fn find_group(&mut self) {
        let Range { start, end } = self.near();
        if end - start > GROUP {
            let tops = start / GROUP..end / GROUP;
            let first = GROUP
                * (tops.start + heads_below(&self.vectors.tops, tops, self.probe.window.head()));
            (self.low, self.high) = (start.max(first) as u32, end.min(first + GROUP) as u32);
            self.vectors.heads.prefetch(8 * first);
            self.vectors.heads.prefetch(8 * first + 64);
        }
    }

    #[inline(always)]
    fn find_block(&mut self) {
        let (vectors, head) = (self.vectors, self.probe.window.head());
        let mut block = self.low as usize + heads_below(&vectors.heads, self.near(), head);
        if !self.probe.is_within(HEAD_DEPTH)
            && block < self.high as usize
            && vectors.heads.u64(block) == head
        {
            block = self.break_tie(block);
        }
        let first = (BLOCK * block) as u32;
        self.low = first.max(self.start);
        self.high = first.saturating_add(BLOCK as u32).min(self.end);
        let Range { start, end } = self.near();
        vectors.forks.prefetch(start);
        vectors.forks.prefetch(start + BLOCK - 1);
        let (array, width) = match self.structure {
            StructureKind::PREFIX => (&self.flat.text.starts, 4),
            _ => (&vectors.entries.array, vectors.entries.width),
        };
        array.prefetch(width * start);
        array.prefetch(width * (start + end) / 2);
        array.prefetch(width * end);
    }

    /// The block of the answer, given the first of those whose heads equal the probe's.
    #[inline(never)]
    fn break_tie(&self, first: usize) -> usize {
        let (vectors, head) = (self.vectors, self.probe.window.head());
        let mut rest = first + 1..self.end as usize / BLOCK;
        if vectors.heads.u64(rest.start) != head {
            rest.end = rest.start;
        } else if let Some(above) = head.checked_add(1) {
            let tops = rest.start / GROUP..rest.end / GROUP;
            let group = GROUP * (tops.start + heads_below(&vectors.tops, tops, above));
            let heads = rest.start.max(group)..rest.end.min(group + GROUP);
            rest.end = heads.start + heads_below(&vectors.heads, heads, above);
        }
        self.partition(first..rest.end.max(rest.start), BLOCK)
    }

    /// The first of `range` whose entry is not below the probe, by reading texts. Each stands for
    /// the last of `stride` entries.
    #[inline(never)]
    fn partition(&self, range: Range<usize>, stride: usize) -> usize {
        let (vectors, text, probe) = (self.vectors, &self.flat.text, self.probe);
        let entry = |at: usize| vectors.entry(stride * at + stride - 1);
        let StructureKind::Whole(side) = self.structure else {
            return partition_ahead(
                range,
                |at| text.prefetch_from(entry(at), DEPTH),
                |at| text.window(StructureKind::Shifted, entry(at)) < probe.window,
            );
        };
        let key = |at| text.key(Number::at(entry(at)));
        match (side, probe.side) {
            (Side::Start, Side::Start) => partition(range, |at| {
                text.key(Number::at(stride * at + stride - 1)) < probe.text
            }),
            _ => partition(range, |at| {
                side.compare_with(key(at), probe.side, probe.text).is_lt()
            }),
        }
    }

    #[inline(always)]
    fn find_closest(&mut self) {
        let (near, text) = (self.near(), &self.flat.text);
        let forks = self.vectors.forks.chunk(near.start);
        let at = near.start + closest(forks, near.len(), &self.probe.window);
        let entry = self.vectors.entry(at);
        (self.at, self.entry) = (at as u32, entry as u32);
        let StructureKind::Whole(side) = self.structure else {
            return text.prefetch_from(entry, DEPTH);
        };
        let Range { start, end } = text.span(Number::at(entry));
        let read = self.probe.text.len().clamp(DEPTH + 1, 256);
        // The window is read first, and from the end it would be prefetched last.
        if side == Side::End {
            text.bytes.prefetch(end.wrapping_sub(4));
        }
        text.bytes.prefetch_all(match side {
            Side::Start => start..start + read,
            Side::End => end.saturating_sub(read)..end,
        });
    }

    #[inline(always)]
    fn closest_window(&self) -> Window {
        self.flat.text.window(self.structure, self.entry as usize)
    }

    /// Whether whole keys have to be read, where their windows tie with the probe's.
    #[inline(always)]
    fn is_deep(&self) -> bool {
        self.structure != StructureKind::Shifted && !self.probe.is_within(DEPTH)
    }

    /// The answer, once the closest entry is known.
    #[inline(always)]
    fn settle(&self) -> usize {
        let (vectors, probe, near, closest) =
            (self.vectors, self.probe, self.near(), self.at as usize);
        if near.is_empty() {
            return self.end as usize;
        }
        let shared = self.closest_window().xor(probe.window).first_bit();
        // The probe goes before, after or among all that share as much with the closest entry.
        let forks = below(vectors.forks.chunk(near.start), shared);
        let up_to_closest = u32::MAX >> (BLOCK - 1 - (closest - near.start));
        let start = near.start + (forks & up_to_closest | 1).ilog2() as usize;
        let end = near
            .end
            .min(near.start + (forks & !up_to_closest).trailing_zeros() as usize);
        match shared == TIE && self.is_deep() {
            true => self.partition(start..end, 1),
            false => select_unpredictable(probe.window.has_bit(shared), end, start),
        }
    }

    /// The first `most` of the entries that start with the probe, once the closest entry is known.
    /// If any entry matches, the closest entry is the first one whose window agrees with the probe.
    #[inline(always)]
    pub(super) fn matches(&self, most: usize) -> Range<usize> {
        if self.low >= self.high || !self.probe.agrees(self.closest_window()) {
            return 0..0;
        }
        match self.is_deep() {
            true => self.deep_matches(most),
            false => self.run_from(self.at as usize, most),
        }
    }

    /// At most `most` entries from `start` on, whose windows agree with the probe as its does.
    #[inline(always)]
    fn run_from(&self, start: usize, most: usize) -> Range<usize> {
        let last = start.saturating_add(most).min(self.end as usize);
        let scanned = last.min(start + SCANNED);
        let end = self.vectors.end_of_run(start + 1..scanned, self.probe.bits);
        match end == scanned && end < last {
            true => start..self.end_within(end..last),
            false => start..end,
        }
    }

    /// The end of the entries that start with the probe, which is within `entries`.
    #[inline(never)]
    fn end_within(&self, entries: Range<usize>) -> usize {
        match successor(self.probe.spelled()).filter(|after| after.len() > 3) {
            Some(after) => {
                let after = Probe::new(&after, Side::Start);
                Seek::finish([Err(Seek::start(self.flat, self.structure, &after, entries))])[0]
            }
            None => entries.end,
        }
    }

    /// [`Seek::matches`] among the keys whose windows agree.
    #[inline(never)]
    fn deep_matches(&self, most: usize) -> Range<usize> {
        let (vectors, probe, closest) = (self.vectors, self.probe, self.at as usize);
        let ties = closest..vectors.end_of_run(closest + 1..self.high as usize, probe.bits);
        let start = match ties.len() {
            1 => closest,
            _ => self.partition(ties.clone(), 1),
        };
        let is_match = |at: usize| {
            let key = self.flat.text.key(Number::at(vectors.entry(at)));
            probe.side.starts_with(key, probe.text)
        };
        if start == ties.end || !is_match(start) {
            return 0..0;
        }
        let run = self.run_from(start, most);
        // Ever further ahead and then back, so that a few matches cost a few keys.
        let (mut sure, mut step) = (start + 1, FIRST_STEP);
        while sure < run.end {
            let ahead = run.end.min(sure + step) - 1;
            if !is_match(ahead) {
                return start..partition(sure..ahead, is_match);
            }
            (sure, step) = (ahead + 1, 4 * step);
        }
        run
    }
}
