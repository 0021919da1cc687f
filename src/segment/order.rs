//! One structure of a segment: each triplet's sorted vectors, end to end.
//!
//! A seek narrows a vector to one block by two levels of *heads*, follows the block's forks to its
//! closest entry, and reads the text of that one alone. It goes in stages, each of which asks for
//! what the next one reads, so that many seeks overlap their cache misses.

use std::ops::Range;

use super::array::{Array, Packed, partition};
use super::directory::Directory;
use super::text::Text;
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
    4096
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
pub(super) struct Seek<'p, 'q> {
    order: &'p Order,
    text: &'p Text,
    pub(super) reading: Reading,
    pub(super) probe: &'q Probe<'q>,
    pub(super) vector: Range<usize>,
    /// The heads, and then the entries, among which the answer is.
    near: Range<usize>,
    /// The closest entry, and in the end the answer.
    pub(super) at: usize,
    /// Whether the answer has the probe's window, as far as the probe fills it.
    pub(super) is_match: bool,
}

impl<'p, 'q> Seek<'p, 'q> {
    #[inline]
    pub(super) fn start(
        order: &'p Order,
        text: &'p Text,
        reading: Reading,
        probe: &'q Probe<'q>,
        vector: Range<usize>,
    ) -> Self {
        let near = vector.start / BLOCK..vector.end / BLOCK;
        match near.len() {
            0 => {}
            1..=GROUP => order.heads.prefetch_all(8 * near.start..8 * near.end),
            _ => order
                .tops
                .prefetch(8 * (near.start.midpoint(near.end) / GROUP)),
        }
        Self {
            order,
            text,
            reading,
            probe,
            at: vector.start,
            vector,
            near,
            is_match: false,
        }
    }

    /// Takes all `seeks` to their answers, stage by stage.
    #[inline]
    pub(super) fn finish_all<T>(seeks: &mut [(T, Self)]) {
        seeks.iter_mut().for_each(|(_, seek)| seek.find_group());
        seeks.iter_mut().for_each(|(_, seek)| seek.find_block());
        seeks.iter_mut().for_each(|(_, seek)| seek.find_closest());
        seeks.iter().for_each(|(_, seek)| seek.prefetch_key());
        seeks.iter_mut().for_each(|(_, seek)| seek.settle());
    }

    pub(super) fn finish(self) -> Self {
        let mut alone = [((), self)];
        Self::finish_all(&mut alone);
        let [((), finished)] = alone;
        finished
    }

    #[inline]
    fn find_group(&mut self) {
        let Range { start, end } = self.near;
        if self.near.len() > GROUP {
            let tops = start / GROUP..end / GROUP;
            let group = tops.start + heads_below(&self.order.tops, tops, self.probe.window.head());
            self.near = start.max(GROUP * group)..end.min(GROUP * (group + 1));
            self.order.heads.prefetch(8 * GROUP * group);
            self.order.heads.prefetch(8 * GROUP * group + 64);
        }
    }

    #[inline]
    fn find_block(&mut self) {
        let (order, head) = (self.order, self.probe.window.head());
        let mut block = self.near.start + heads_below(&order.heads, self.near.clone(), head);
        if !self.probe.is_within(HEAD_DEPTH)
            && block < self.near.end
            && order.heads.u64(block) == head
        {
            block = self.break_tie(block);
        }
        self.near = self.vector.start.max(BLOCK * block)..self.vector.end.min(BLOCK * (block + 1));
        order.forks.prefetch(self.near.start);
        order.forks.prefetch(self.near.start + BLOCK - 1);
        match self.reading {
            Reading::PREFIX => self
                .text
                .starts
                .prefetch_all(4 * self.near.start..4 * self.near.end + 4),
            _ => order.entries.prefetch(self.near.clone()),
        }
    }

    /// The block of the answer, given the first of those whose heads equal the probe's.
    #[inline(never)]
    fn break_tie(&self, first: usize) -> usize {
        let (heads, head) = (&self.order.heads, self.probe.window.head());
        let rest = first + 1..self.vector.end / BLOCK;
        let end = match heads.u64(rest.start) == head {
            true => partition(rest, |block| heads.u64(block) == head),
            false => rest.start,
        };
        self.partition(first..end, |block| BLOCK * block + BLOCK - 1)
    }

    /// The first of `range` whose `entry` is not below the probe, by reading texts.
    #[inline]
    fn partition(&self, mut range: Range<usize>, entry: impl Fn(usize) -> usize) -> usize {
        let middle = |range: &Range<usize>| range.start.midpoint(range.end);
        while range.start < range.end {
            let at = middle(&range);
            let (low, high) = (range.start..at, at + 1..range.end);
            // Whichever text is read next arrives together with this one.
            for half in [&low, &high].into_iter().filter(|half| !half.is_empty()) {
                self.prefetch_text(self.order.entry(entry(middle(half))));
            }
            let own = self.order.entry(entry(at));
            let is_below = match self.reading {
                Reading::Shifted => {
                    Window::of_entry(self.text, self.reading, own) < self.probe.window
                }
                Reading::Whole(side) => side
                    .compare_with(
                        self.text.key(Number::at(own)),
                        self.probe.side,
                        self.probe.text,
                    )
                    .is_lt(),
            };
            range = if is_below { high } else { low };
        }
        range.start
    }

    #[inline]
    fn prefetch_text(&self, entry: usize) {
        let Reading::Whole(side) = self.reading else {
            return self.text.prefetch_from(entry, DEPTH);
        };
        let Range { start, end } = self.text.span(Number::at(entry));
        let read = self
            .probe
            .text
            .len()
            .clamp(DEPTH, 256)
            .min(end.saturating_sub(start));
        self.text.bytes.prefetch_all(match side {
            Side::Start => start..start + read,
            Side::End => end - read..end,
        });
    }

    #[inline]
    fn find_closest(&mut self) {
        let forks = self.order.forks.chunk(self.near.start);
        self.at = self.near.start + closest(forks, self.near.len(), &self.probe.window);
        let entry = self.order.entry(self.at);
        match self.reading {
            Reading::SUFFIX => self.text.prefetch_span(Number::at(entry)),
            _ => self.prefetch_text(entry),
        }
    }

    /// Only the suffix structure needs this further stage to reach its text.
    #[inline]
    fn prefetch_key(&self) {
        if self.reading == Reading::SUFFIX {
            self.prefetch_text(self.order.entry(self.at));
        }
    }

    #[inline]
    fn settle(&mut self) {
        let (order, probe, closest) = (self.order, self.probe, self.at);
        if self.near.is_empty() {
            self.at = self.vector.end;
            return;
        }
        let window = Window::of_entry(self.text, self.reading, order.entry(closest));
        let shared = window.xor(probe.window).first_bit();
        self.is_match = shared >= probe.bits;
        // The probe goes before, after or among all that share as much with the closest entry.
        let end = || order.end_of_run(closest + 1..self.near.end, shared);
        if shared == TIE {
            if self.reading != Reading::Shifted && !probe.is_within(DEPTH) {
                let end = end();
                self.at = self.partition(closest..end, |entry| entry);
                // Past the equal windows, one that goes on where the probe has ended may match too.
                self.is_match = self.at
                    < if probe.text.len() < DEPTH {
                        self.vector.end
                    } else {
                        end
                    };
            }
        } else if probe.window.has_bit(shared) {
            self.at = end();
        } else {
            let up_to_closest = u32::MAX >> (BLOCK - 1 - (closest - self.near.start));
            let forks = below(order.forks.chunk(self.near.start), shared) & up_to_closest;
            self.at = self.near.start + (forks | 1).ilog2() as usize;
        }
    }
}
