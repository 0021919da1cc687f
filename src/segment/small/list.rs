//! A *container* of the small layout: an ascending list of blocks, each below a known bound.
//!
//! A dense list is a bitmap. Any other has the code of Elias and Fano, which takes about two bits for
//! each entry beyond the logarithm of the mean gap: first the low bits of every entry, and then a
//! vector in which entry `i` sets bit `i + (entry >> low bits)`. So the zeros before an entry's bit
//! count its high part. The two numbers of a [`Size`] say all the rest, so a list has no header.

use crate::part::numbers_in;

/// How many bytes of anything must follow a list, so that any of its bits is read by one load.
pub(super) const PADDING: usize = 8;
/// A list with an entry for every this many blocks is a bitmap, which is far quicker to intersect.
const BLOCKS_PER_DENSE_ENTRY: usize = 10;
/// Asking a list for one block costs about as much as decoding so many entries.
const ENTRIES_PER_PROBE: usize = 8;
/// How many words a [`BlockBitmap`] has.
const WORDS: usize = if cfg!(any(test, instruct_loom)) {
    2
} else {
    128
};
/// How many blocks that is.
pub(super) const WINDOW: usize = 64 * WORDS;

#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) entries: usize,
    /// Every entry is below this.
    pub(super) blocks: usize,
}

impl Size {
    #[inline(always)]
    fn is_dense(self) -> bool {
        self.entries * BLOCKS_PER_DENSE_ENTRY > self.blocks
    }

    /// This is within one of the logarithm of the mean gap, and takes no division.
    #[inline(always)]
    fn low_bits(self) -> usize {
        let most = self
            .blocks
            .max(1)
            .ilog2()
            .saturating_sub(self.entries.max(1).ilog2()) as usize;
        most.saturating_sub(usize::from(self.entries << most > self.blocks))
    }

    #[inline(always)]
    pub(super) fn bytes(self) -> usize {
        let low_bits = self.low_bits();
        let bits = match self.entries {
            0 => 0,
            _ if self.is_dense() => self.blocks,
            entries => entries * (low_bits + 1) + (self.blocks >> low_bits),
        };
        bits.div_ceil(8)
    }
}

/// Writes one list, among others, into bytes that are zero.
#[derive(Clone, Copy)]
pub(super) struct ListWriter {
    /// The bits at which the next entry's low part goes, and from which its high part is counted.
    low_at: usize,
    high_at: usize,
    low_bits: u8,
    is_dense: bool,
}

impl ListWriter {
    /// For a list that starts at byte `start`, and whose first `skipped` entries another writes.
    pub(super) fn new(start: usize, size: Size, skipped: usize) -> Self {
        let low_bits = if size.is_dense() { 0 } else { size.low_bits() };
        Self {
            low_at: 8 * start + skipped * low_bits,
            high_at: 8 * start + size.entries * low_bits + skipped * usize::from(!size.is_dense()),
            low_bits: low_bits as u8,
            is_dense: size.is_dense(),
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, block: usize, bytes: &mut [u8]) {
        let low = (block as u64 & ((1 << self.low_bits) - 1)) << (self.low_at % 8);
        let room = bytes[self.low_at / 8..]
            .first_chunk_mut()
            .expect("the lists are padded");
        *room = (u64::from_le_bytes(*room) | low).to_le_bytes();
        let high = self.high_at + (block >> self.low_bits);
        bytes[high / 8] |= 1 << (high % 8);
        self.low_at += usize::from(self.low_bits);
        self.high_at += usize::from(!self.is_dense);
    }
}

/// Some of the [`WINDOW`] blocks from `start` on, which is a multiple of that.
pub(super) struct BlockBitmap {
    start: usize,
    words: [u64; WORDS],
    /// How many of the words can have a block.
    used: usize,
}

impl BlockBitmap {
    #[inline(always)]
    pub(super) fn empty(start: usize, blocks: usize) -> Self {
        let used = blocks.saturating_sub(start).div_ceil(64).min(WORDS);
        let words = [0; WORDS];
        Self { start, words, used }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        let words = self.words[..self.used].iter();
        words.map(|word| word.count_ones() as usize).sum()
    }

    /// The blocks, ascending.
    #[inline(always)]
    pub(super) fn blocks(&self) -> impl Iterator<Item = usize> + Clone {
        let words = self.words[..self.used].iter().zip(self.start / 64..);
        words.flat_map(|(&bits, word)| numbers_in(word, bits).map(|block| block.index()))
    }
}

/// Reads a list once, in ascending order. Whatever its bytes are, that ends and does not panic.
pub(super) struct List<'s> {
    size: Size,
    /// With [`PADDING`].
    bytes: &'s [u8],
    low_bits: usize,
    /// How many entries have been passed, and how many zeros of the high parts.
    passed: usize,
    zeros: usize,
}

/// How many bits [`List::bits`] gives.
const READ: usize = 56;

impl<'s> List<'s> {
    #[inline(always)]
    pub(super) fn new(size: Size, bytes: &'s [u8]) -> Self {
        // A list in a damaged block has no bytes.
        let entries = if bytes.is_empty() { 0 } else { size.entries };
        Self {
            size: Size { entries, ..size },
            bytes,
            low_bits: size.low_bits(),
            passed: 0,
            zeros: 0,
        }
    }

    #[inline(always)]
    fn bits(&self, at: usize) -> u64 {
        let word = self
            .bytes
            .get(at / 8..at / 8 + 8)
            .and_then(<[u8]>::first_chunk);
        word.map_or(0, |&word| u64::from_le_bytes(word)) >> (at % 8) & ((1 << READ) - 1)
    }

    /// The bits of the high parts that have not been passed.
    #[inline(always)]
    fn high_bits(&self) -> u64 {
        self.bits(self.size.entries * self.low_bits + self.passed + self.zeros)
    }

    #[inline(always)]
    fn low(&self, index: usize) -> usize {
        self.bits(index * self.low_bits) as usize & ((1 << self.low_bits) - 1)
    }

    /// Passes the entries whose high part is below that of `block`.
    #[inline(always)]
    fn approach(&mut self, block: usize) {
        let high = block >> self.low_bits;
        while self.zeros < high {
            let mut bits = self.high_bits();
            let ones = bits.count_ones() as usize;
            if self.zeros + READ - ones < high {
                (self.passed, self.zeros) = (self.passed + ones, self.zeros + READ - ones);
                continue;
            }
            // The last zero to pass is among these bits. Halving finds it without a branch.
            for half in [32, 16, 8, 4, 2, 1] {
                let ones = (bits & ((1 << half) - 1)).count_ones() as usize;
                let passes = usize::from(self.zeros + half - ones < high);
                self.passed += passes * ones;
                self.zeros += passes * (half - ones);
                bits >>= passes * half;
            }
            self.zeros += 1;
        }
    }

    /// Whether it has `block`, which must not be below one that was asked for earlier.
    #[inline(always)]
    fn has(&mut self, block: usize) -> bool {
        self.approach(block);
        let low = block & ((1 << self.low_bits) - 1);
        let is_there = self.zeros == block >> self.low_bits;
        while is_there && self.passed < self.size.entries && self.high_bits() & 1 != 0 {
            match self.low(self.passed) {
                own if own < low => self.passed += 1,
                own => return own == low,
            }
        }
        false
    }

    /// The words of a dense list, from that of block `start` on.
    #[inline(always)]
    fn dense_words(&self, start: usize) -> &[[u8; 8]] {
        let rest = self.bytes.get(start / 8..).unwrap_or_default();
        rest.as_chunks().0
    }

    /// Sets the blocks of `window`, which is empty, that the list has. Windows must ascend.
    #[inline(always)]
    pub(super) fn fill(&mut self, window: &mut BlockBitmap) {
        let (start, used) = (window.start, window.used);
        if self.size.is_dense() {
            let own = self.dense_words(start);
            for (word, &own) in window.words[..used].iter_mut().zip(own) {
                *word = u64::from_le_bytes(own);
            }
        } else {
            self.approach(start);
            self.decode(window);
        }
        // The last word may reach past the list.
        if let Some(last) = window.words.get_mut((self.size.blocks - start) / 64) {
            *last &= (1 << (self.size.blocks % 64)) - 1;
        }
    }

    #[inline(always)]
    fn decode(&mut self, window: &mut BlockBitmap) {
        let (start, low_bits, entries) = (window.start, self.low_bits, self.size.entries);
        let (end, low_mask) = (self.size.blocks.min(start + WINDOW), (1 << low_bits) - 1);
        let (mut passed, mut zeros) = (self.passed, self.zeros);
        'reading: while passed < entries && zeros << low_bits < end {
            let first = passed + zeros;
            let mut bits = self.bits(entries * low_bits + first);
            let last = entries.min(passed + bits.count_ones() as usize);
            while passed < last {
                let high = first + bits.trailing_zeros() as usize - passed;
                let block = high << low_bits | self.bits(passed * low_bits) as usize & low_mask;
                if block >= end {
                    zeros = high;
                    break 'reading;
                }
                // Where windows are skipped, a few entries may still lie before this one.
                window.words[block / 64 % WORDS] |= u64::from(block >= start) << (block % 64);
                (passed, bits) = (passed + 1, bits & (bits - 1));
            }
            zeros = first + READ - passed;
        }
        (self.passed, self.zeros) = (passed, zeros);
    }

    /// Keeps those of the `len` blocks of `window` that the list has. Windows must ascend.
    #[inline(always)]
    pub(super) fn intersect(&mut self, window: &mut BlockBitmap, len: usize) {
        let (start, used) = (window.start, window.used);
        let words = window.words[..used].iter_mut();
        if self.size.is_dense() {
            let own = self.dense_words(start);
            words
                .zip(own)
                .for_each(|(word, &own)| *word &= u64::from_le_bytes(own));
        } else if (64 * used) >> self.low_bits > ENTRIES_PER_PROBE * len {
            for (word, at) in words.zip(start / 64..) {
                for block in numbers_in(at, *word) {
                    *word ^= u64::from(!self.has(block.index())) << (block.0 % 64);
                }
            }
        } else {
            let mut own = BlockBitmap::empty(start, self.size.blocks);
            self.fill(&mut own);
            words.zip(own.words).for_each(|(word, own)| *word &= own);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn written(entries: &BTreeSet<usize>, blocks: usize) -> (Size, Vec<u8>) {
        let size = Size {
            entries: entries.len(),
            blocks,
        };
        let mut bytes = vec![0; size.bytes() + PADDING];
        let mut writer = ListWriter::new(0, size, 0);
        entries
            .iter()
            .for_each(|&block| writer.push(block, &mut bytes));
        assert_eq!(bytes[size.bytes()..], [0; PADDING]);
        bytes[size.bytes()..].fill(0xff);
        (size, bytes)
    }

    #[test]
    fn lists_of_any_density_intersect_as_sets_do() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let blocks = rng.usize(1..3000);
            let sets: [BTreeSet<usize>; 2] = std::array::from_fn(|_| {
                let (count, spread) = (1 + (blocks >> rng.u8(..10)), rng.usize(1..=blocks));
                (0..count)
                    .map(|_| blocks - 1 - rng.usize(..spread))
                    .collect()
            });
            let stored = sets.each_ref().map(|set| written(set, blocks));
            let [mut a, mut b] = stored
                .each_ref()
                .map(|(size, bytes)| List::new(*size, bytes));
            for start in (0..blocks).step_by(WINDOW).filter(|_| rng.u8(..4) > 0) {
                let mut window = BlockBitmap::empty(start, blocks);
                let own = sets[0].range(start..start + WINDOW).copied();
                a.fill(&mut window);
                assert!(window.blocks().eq(own.clone()));
                b.intersect(&mut window, own.clone().count());
                assert!(
                    window
                        .blocks()
                        .eq(own.filter(|block| sets[1].contains(block)))
                );
            }
        }
    }
}
