//! One structure of a segment: each triplet's sorted vectors, end to end.
//!
//! A seek narrows a vector to one block by two levels of *heads*, follows the block's forks to its
//! closest entry, and reads the text of that one alone. It goes in stages, each of which asks for
//! what the next one reads, so that many seeks overlap their cache misses.

use std::cell::Cell;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::Segment;
use super::array::{Array, Packed};
use super::directory::Directory;
use super::vector::{BLOCK, below, closest};
use super::window::{Fork, Probe, TIE, Window};
use crate::part::{Number, Reading};
use crate::triplet::{DEPTH, Side};

/// How many heads one top stands for.
pub(super) const GROUP: usize = 16;
/// A triplet with this many entries has a vector for each shift. A rarer one is not worth sharing
/// among threads, and has one for all.
pub(super) const SPLIT: usize = if cfg!(any(test, instruct_loom)) {
    4
} else {
    1 << 15
};
/// How many bytes of an entry its triplet and its head give.
const HEAD_DEPTH: usize = 11;

#[derive(Clone, Default)]
pub(super) struct Order {
    pub(super) directory: Directory,
    /// Addresses in the shifted structures and keys' numbers in the suffix structure. The prefix
    /// structure has none, since its entry `n` is key `n`.
    pub(super) entries: Packed,
    /// One for each entry, and a block of padding.
    pub(super) forks: Array,
    /// The head of the last entry of each block.
    pub(super) heads: Array,
    /// The last of each group of heads.
    pub(super) tops: Array,
    /// Where the vectors of a split triplet start, in the row for its first entry over `split`.
    pub(super) splits: Array,
    /// What [`SPLIT`] was when it was built.
    pub(super) split: usize,
}

impl Order {
    #[inline]
    pub(super) fn entry(&self, index: usize) -> usize {
        match self.entries.width {
            0 => index,
            _ => self.entries.get(index),
        }
    }

    /// The vector for `shift` among the `entries` of a split triplet.
    #[inline]
    pub(super) fn vector(
        &self,
        entries: &Range<usize>,
        shift: usize,
        shifts: usize,
    ) -> Range<usize> {
        let bounds = self
            .splits
            .u32_range(entries.start / self.split * (shifts + 1) + shift);
        bounds.start.max(entries.start)..bounds.end.min(entries.end)
    }

    /// The first entry of `range` whose window differs from the one before it within `bits`.
    #[inline]
    pub(super) fn end_of_run(&self, range: Range<usize>, bits: Fork) -> usize {
        let mut at = range.start;
        while at < range.end {
            match below(self.forks.chunk(at), bits) {
                0 => at += BLOCK,
                forks => return range.end.min(at + forks.trailing_zeros() as usize),
            }
        }
        range.end
    }

    /// Without the directory, which counts as cells.
    pub(super) fn heap(&self) -> usize {
        let arrays = [
            &self.entries.array,
            &self.forks,
            &self.heads,
            &self.tops,
            &self.splits,
        ];
        arrays.into_iter().map(Array::len).sum()
    }
}

/// How many of `heads` in `range` are below `head`.
#[inline]
fn heads_below(heads: &Array, range: Range<usize>, head: u64) -> usize {
    heads
        .items(range)
        .partition_point(|&own| u64::from_le_bytes(own) < head)
}

/// The search of one vector for the first entry that is not below a probe.
#[derive(Clone, Copy)]
pub(super) struct Seek<'p, 'q> {
    pub(super) segment: &'p Segment,
    pub(super) order: &'p Order,
    pub(super) probe: &'q Probe<'q>,
    pub(super) reading: Reading,
    /// What the caller knows it by.
    pub(super) goal: u32,
    pub(super) is_substring: bool,
    /// The vector's bounds.
    start: u32,
    pub(super) end: u32,
    /// The heads, and then the entries, among which the answer is.
    low: u32,
    high: u32,
    /// The closest entry, and in the end the answer.
    pub(super) at: u32,
    /// Whether the answer may start with the probe.
    pub(super) is_match: bool,
}

impl<'p, 'q> Seek<'p, 'q> {
    #[inline(always)]
    pub(super) fn start(
        segment: &'p Segment,
        reading: Reading,
        probe: &'q Probe<'q>,
        vector: Range<usize>,
    ) -> Self {
        let order = segment.order(reading);
        let (low, high) = (vector.start / BLOCK, vector.end.max(vector.start) / BLOCK);
        if high - low > GROUP {
            order.tops.prefetch(8 * (low.midpoint(high) / GROUP));
        } else if high > low {
            order.heads.prefetch(8 * low);
            order.heads.prefetch(4 * (low + high));
            order.heads.prefetch(8 * high - 1);
        }
        Self {
            order,
            segment,
            probe,
            reading,
            goal: 0,
            is_substring: false,
            start: vector.start as u32,
            end: vector.end.max(vector.start) as u32,
            low: low as u32,
            high: high as u32,
            at: 0,
            is_match: false,
        }
    }

    #[inline(always)]
    fn near(&self) -> Range<usize> {
        self.low as usize..self.high as usize
    }

    /// Takes all `seeks` to their answers, stage by stage.
    pub(super) fn finish_all(seeks: &mut [Self]) {
        seeks.iter_mut().for_each(Self::find_group);
        seeks.iter_mut().for_each(Self::find_block);
        seeks.iter_mut().for_each(Self::find_closest);
        seeks.iter_mut().for_each(Self::settle);
    }

    /// The answer of one seek by itself.
    #[inline]
    pub(super) fn finish(mut self) -> usize {
        Self::finish_all(std::slice::from_mut(&mut self));
        self.at as usize
    }

    #[inline(always)]
    fn find_group(&mut self) {
        let Range { start, end } = self.near();
        if end - start > GROUP {
            let tops = start / GROUP..end / GROUP;
            let first = GROUP
                * (tops.start + heads_below(&self.order.tops, tops, self.probe.window.head()));
            (self.low, self.high) = (start.max(first) as u32, end.min(first + GROUP) as u32);
            self.order.heads.prefetch(8 * first);
            self.order.heads.prefetch(8 * first + 64);
        }
    }

    #[inline(always)]
    fn find_block(&mut self) {
        let (order, head) = (self.order, self.probe.window.head());
        let mut block = self.low as usize + heads_below(&order.heads, self.near(), head);
        if !self.probe.is_within(HEAD_DEPTH)
            && block < self.high as usize
            && order.heads.u64(block) == head
        {
            block = self.break_tie(block);
        }
        let first = (BLOCK * block) as u32;
        self.low = first.clamp(self.start, self.end);
        self.high = first
            .saturating_add(BLOCK as u32)
            .clamp(self.start, self.end);
        let Range { start, end } = self.near();
        order.forks.prefetch(start);
        order.forks.prefetch(start + BLOCK - 1);
        let (array, width) = match self.reading {
            Reading::PREFIX => (&self.segment.text.starts, 4),
            _ => (&order.entries.array, order.entries.width),
        };
        array.prefetch(width * start);
        array.prefetch(width * (start + end) / 2);
        array.prefetch(width * end);
    }

    /// The block of the answer, given the first of those whose heads equal the probe's.
    #[inline(never)]
    fn break_tie(&self, first: usize) -> usize {
        let (order, head) = (self.order, self.probe.window.head());
        let mut rest = first + 1..self.end as usize / BLOCK;
        if order.heads.u64(rest.start) != head {
            rest.end = rest.start;
        } else if let Some(above) = head.checked_add(1) {
            let tops = rest.start / GROUP..rest.end / GROUP;
            let group = GROUP * (tops.start + heads_below(&order.tops, tops, above));
            let heads = rest.start.max(group)..rest.end.min(group + GROUP);
            rest.end = heads.start + heads_below(&order.heads, heads, above);
        }
        self.partition(first..rest.end.max(rest.start), BLOCK)
    }

    /// The first of `range` whose entry is not below the probe, by reading texts. Each stands for
    /// the last of `stride` entries.
    #[inline(never)]
    fn partition(&self, range: Range<usize>, stride: usize) -> usize {
        let (order, text, probe) = (self.order, &self.segment.text, self.probe);
        let entry = |at: usize| order.entry(stride * at + stride - 1);
        match (self.reading, probe.side) {
            (Reading::Shifted, _) => bisect(
                range,
                |at| text.prefetch_from(entry(at), DEPTH),
                |at| Window::of_entry(text, Reading::Shifted, entry(at)) < probe.window,
            ),
            (Reading::PREFIX, _) => self.partition_keys(range, entry, Side::Start, Side::Start),
            (_, Side::Start) => self.partition_keys(range, entry, Side::End, Side::Start),
            (_, Side::End) => self.partition_keys(range, entry, Side::End, Side::End),
        }
    }

    /// Every key between two others shares as much with the probe as both do, so that is skipped.
    #[inline(always)]
    fn partition_keys(
        &self,
        range: Range<usize>,
        entry: impl Fn(usize) -> usize,
        side: Side,
        probe_side: Side,
    ) -> usize {
        let (text, probe) = (&self.segment.text, self.probe.text);
        let shared = [Cell::new(0), Cell::new(0)];
        let known = || shared[0].get().min(shared[1].get());
        let prefetch = |at| {
            let span = text.span(Number::at(entry(at)));
            text.bytes.prefetch(match side {
                Side::Start => span.start + known(),
                Side::End => span.end.wrapping_sub(known() + 1),
            });
        };
        bisect(
            range,
            prefetch,
            #[inline(always)]
            |at| {
                let (order, len) =
                    side.compare_from(known(), text.key(Number::at(entry(at))), probe_side, probe);
                shared[usize::from(order.is_lt())].set(len);
                order.is_lt()
            },
        )
    }

    #[inline(always)]
    fn find_closest(&mut self) {
        let (near, text) = (self.near(), &self.segment.text);
        let at = near.start
            + closest(
                self.order.forks.chunk(near.start),
                near.len(),
                &self.probe.window,
            );
        self.at = at as u32;
        let entry = self.order.entry(at);
        let Reading::Whole(side) = self.reading else {
            return text.prefetch_from(entry, DEPTH);
        };
        let Range { start, end } = text.span(Number::at(entry));
        let read = self
            .probe
            .text
            .len()
            .max(DEPTH)
            .min(end.wrapping_sub(start))
            .min(256);
        text.bytes.prefetch_all(match side {
            Side::Start => start..start + read,
            Side::End => end.saturating_sub(read)..end,
        });
    }

    #[inline(always)]
    fn settle(&mut self) {
        let (order, probe, near, closest) = (self.order, self.probe, self.near(), self.at as usize);
        if near.is_empty() {
            self.at = self.end;
            return;
        }
        let window = Window::of_entry(&self.segment.text, self.reading, order.entry(closest));
        let shared = window.xor(probe.window).first_bit();
        self.is_match = shared >= probe.bits;
        // The probe goes before, after or among all that share as much with the closest entry.
        let forks = below(order.forks.chunk(near.start), shared);
        let up_to_closest = u32::MAX >> (BLOCK - 1 - (closest - near.start));
        let start = near.start + (forks & up_to_closest | 1).ilog2() as usize;
        let end = near
            .end
            .min(near.start + (forks & !up_to_closest).trailing_zeros() as usize);
        self.at = select_unpredictable(probe.window.has_bit(shared), end, start) as u32;
        if shared == TIE && self.reading != Reading::Shifted && !probe.is_within(DEPTH) {
            self.at = self.partition(start..end, 1) as u32;
            // Past the equal windows, one that goes on where the probe has ended may match too.
            self.is_match = self.at
                < if probe.text.len() < DEPTH {
                    self.end
                } else {
                    end as u32
                };
        }
    }
}

/// The first of `range` that is not `below`. Whichever is asked about next is `prefetch`ed first.
#[inline(always)]
fn bisect(
    mut range: Range<usize>,
    prefetch: impl Fn(usize),
    below: impl Fn(usize) -> bool,
) -> usize {
    while range.start < range.end {
        let at = range.start.midpoint(range.end);
        if range.len() > 2 {
            prefetch(range.start.midpoint(at));
            prefetch((at + 1).midpoint(range.end));
        }
        match below(at) {
            true => range.start = at + 1,
            false => range.end = at,
        }
    }
    range.start
}
