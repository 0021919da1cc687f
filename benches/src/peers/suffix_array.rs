//! A `libsais` suffix array over all keys, made to report each matching key once.

use std::cmp::Ordering;
use std::ops::Range;

use libsais::SuffixArrayConstruction;

use super::Text;

/// A frozen substring index.
#[derive(Debug)]
pub struct SuffixArray {
    text: Text,
    suffixes: Vec<i32>,
    /// The key that each of `suffixes` starts in, so that a hit needs no search for its key.
    owners: Vec<u32>,
}

/// The last search that reported each key, which spares a search from clearing a set.
#[derive(Debug)]
pub struct Seen {
    search: u32,
    last: Vec<u32>,
}

impl SuffixArray {
    /// Sorts the suffixes of `keys`.
    pub fn new(keys: &[String]) -> Self {
        let text = Text::new(keys);
        let suffixes = SuffixArrayConstruction::for_text(text.bytes())
            .in_owned_buffer32()
            .single_threaded()
            .run()
            .expect("the text is under 2 GiB")
            .into_vec();
        let owner_at: Vec<u32> = (keys.iter().zip(0..))
            .flat_map(|(key, number)| std::iter::repeat_n(number, key.len() + 1))
            .collect();
        let owners = suffixes.iter().map(|&at| owner_at[at as usize]).collect();
        Self {
            text,
            suffixes,
            owners,
        }
    }

    /// The keys.
    pub fn text(&self) -> &Text {
        &self.text
    }

    /// Scratch space for one searching thread.
    pub fn seen(&self) -> Seen {
        Seen {
            search: 0,
            last: vec![0; self.text.keys().len()],
        }
    }

    /// The ranks of the suffixes that start with `piece`, by plain binary search.
    pub fn find(&self, piece: &str) -> Range<usize> {
        self.find_within(0..self.suffixes.len(), piece.as_bytes())
    }

    /// Visits the keys of the suffixes at `ranks`, each once.
    #[inline]
    pub fn visit(&self, ranks: Range<usize>, seen: &mut Seen, mut visit: impl FnMut(&[u8])) {
        seen.search += 1;
        for &owner in &self.owners[ranks] {
            if std::mem::replace(&mut seen.last[owner as usize], seen.search) != seen.search {
                visit(self.text.key(owner as usize));
            }
        }
    }

    /// One search serves both ends of the range until it meets a match.
    fn find_within(&self, mut ranks: Range<usize>, piece: &[u8]) -> Range<usize> {
        let order = |&at: &i32| {
            let suffix = &self.text.bytes()[at as usize..];
            suffix[..piece.len().min(suffix.len())].cmp(piece)
        };
        while !ranks.is_empty() {
            let middle = ranks.start.midpoint(ranks.end);
            match order(&self.suffixes[middle]) {
                Ordering::Less => ranks.start = middle + 1,
                Ordering::Greater => ranks.end = middle,
                Ordering::Equal => {
                    let below = &self.suffixes[ranks.start..middle];
                    let above = &self.suffixes[middle + 1..ranks.end];
                    let start = ranks.start + below.partition_point(|at| order(at).is_lt());
                    return start..middle + 1 + above.partition_point(|at| order(at).is_eq());
                }
            }
        }
        ranks
    }
}

/// A table over the first bytes of a suffix array, which replaces most of its binary search.
///
/// Bytes are numbered densely, so that a small alphabet gets a deep table.
#[derive(Debug)]
pub struct PrefixTable<'a> {
    array: &'a SuffixArray,
    /// For each byte, how many smaller ones the text has.
    digits: [usize; 256],
    base: usize,
    depth: usize,
    /// The first rank of each bucket, and the end of the last.
    starts: Vec<u32>,
}

impl<'a> PrefixTable<'a> {
    /// The deepest table that has no more buckets than `array` has suffixes.
    pub fn new(array: &'a SuffixArray) -> Self {
        let text = array.text.bytes();
        let mut present = [false; 256];
        text.iter()
            .for_each(|&byte| present[usize::from(byte)] = true);
        let below = |byte: usize| present[..byte].iter().filter(|&&found| found).count();
        let base = below(256).max(2);
        let depth = text.len().ilog(base);
        let mut table = Self {
            array,
            // A byte above all of the text's may take any digit: the search finds nothing there.
            digits: std::array::from_fn(|byte| below(byte).min(base - 1)),
            base,
            depth: depth as usize,
            starts: vec![0; base.pow(depth) + 1],
        };
        for at in 0..text.len() {
            let bucket = table.buckets(&text[at..]).start;
            table.starts[bucket + 1] += 1;
        }
        for bucket in 1..table.starts.len() {
            table.starts[bucket] += table.starts[bucket - 1];
        }
        table
    }

    /// The same ranks as [`SuffixArray::find`] gives.
    pub fn find(&self, piece: &str) -> Range<usize> {
        let buckets = self.buckets(piece.as_bytes());
        let ranks = self.starts[buckets.start] as usize..self.starts[buckets.end] as usize;
        self.array.find_within(ranks, piece.as_bytes())
    }

    /// The buckets of the suffixes that start with `bytes`.
    #[inline]
    fn buckets(&self, bytes: &[u8]) -> Range<usize> {
        let head = &bytes[..self.depth.min(bytes.len())];
        let append = |code, &byte: &u8| code * self.base + self.digits[usize::from(byte)];
        let code = head.iter().fold(0, append);
        let width = self.base.pow((self.depth - head.len()) as u32);
        code * width..(code + 1) * width
    }
}
