//! Finds the keys that hold a substring or a suffix: the containers name some blocks, and each of
//! those is read.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use memchr::memmem::Finder;

use super::Small;
use super::cells::{Containers, KeyChunk, PIECE};
use super::keys::MOST_KEYS;
use super::run::{ROW, Run};
use crate::cpu::{RowComparer, with_wide_instructions};
use crate::part::{Number, Target, numbers_in};
use crate::triplet::Anchor;

/// How many runs are prefetched before they are read.
const AHEAD: usize = 8;
/// Reading a run costs about as much as visiting so many keys of a flat segment.
const COST_OF_RUN: usize = 6;
/// No key is this long.
const NOWHERE: usize = usize::MAX;

/// Takes a key that holds the needle.
pub(in crate::segment) trait Take:
    FnMut(Number, &[u8]) -> ControlFlow<()>
{
}
impl<F: FnMut(Number, &[u8]) -> ControlFlow<()>> Take for F {}

impl Small {
    /// Whether `target` is found through the containers, and not by the order of the keys.
    #[inline]
    pub(in crate::segment) fn lists(&self, target: &Target<'_>) -> bool {
        target.anchor != Anchor::Whole && target.anchor.side() != Some(self.keys.side)
    }

    fn blocks(&self) -> usize {
        self.keys.run_count() + self.cells.piece_count()
    }

    fn containers(&self, target: &Target<'_>) -> Containers {
        let (needle, is_suffix) = (target.bytes, target.anchor == Anchor::End);
        let from = if self.has_all_grams {
            0
        } else {
            self.cells.grams.suffix_start(needle)
        };
        self.cells.containers(&needle[from..], is_suffix)
    }

    /// About what [`Small::try_for_holders`] costs. It is 0 only if no key holds `target`.
    pub(in crate::segment) fn estimate(&self, target: &Target<'_>) -> usize {
        if !self.cells.has_bytes(target.bytes) {
            return 0;
        }
        let (containers, mut blocks) = (self.containers(target), 0);
        match containers[..] {
            [] => blocks = self.blocks(),
            // Cells are shared, so only the keys can show that a text is absent.
            _ if self
                .try_for_holders(target, |_, _: &[u8]| Break(()))
                .is_continue() => {}
            [only] => blocks = only.entries as usize,
            _ => with_wide_instructions(
                #[inline(always)]
                || {
                    _ = (self.cells).try_for_each_window(&containers, self.blocks(), |window| {
                        blocks += window.len();
                        Continue(())
                    });
                },
            ),
        }
        COST_OF_RUN * blocks
    }

    /// Gives `take` each key that holds `target` once, dead ones too.
    pub(in crate::segment) fn try_for_holders(
        &self,
        target: &Target<'_>,
        mut take: impl Take,
    ) -> ControlFlow<()> {
        if !self.cells.has_bytes(target.bytes) {
            return Continue(());
        }
        let (containers, runs) = (self.containers(target), self.keys.run_count());
        // It is prepared at the first block, since many searches have none.
        let mut matcher = None;
        let mut read = |blocks: &mut dyn Iterator<Item = usize>| {
            let matcher = matcher.get_or_insert_with(|| RunScanner::new(target));
            with_wide_instructions(
                #[inline(always)]
                || self.read_blocks(blocks, matcher, &mut take),
            )
        };
        if containers.is_empty() {
            return read(&mut (0..runs));
        }
        with_wide_instructions(
            #[inline(always)]
            || {
                (self.cells).try_for_each_window(&containers, self.blocks(), |window| {
                    // Only a forged file lists the run of a long key, which then costs just time.
                    read(&mut window.blocks())
                })
            },
        )
    }

    #[inline(always)]
    fn read_blocks(
        &self,
        blocks: &mut dyn Iterator<Item = usize>,
        matcher: &mut RunScanner<'_>,
        take: &mut impl Take,
    ) -> ControlFlow<()> {
        let (runs, mut queue) = (self.keys.run_count(), [None; AHEAD]);
        for turn in 0.. {
            let next = blocks
                .next()
                .inspect(|&block| self.keys.prefetch_run(block.min(runs)));
            match std::mem::replace(&mut queue[turn % AHEAD], next) {
                Some(block) if block < runs => {
                    if let Some((run, numbers)) = self.keys.run(block) {
                        matcher.read_run(run, numbers, take)?;
                    }
                }
                Some(block) => self.read_piece(self.cells.piece(block - runs), matcher, take)?,
                None if turn >= AHEAD => break,
                None => {}
            }
        }
        Continue(())
    }

    #[inline(never)]
    fn read_piece(
        &self,
        piece: KeyChunk,
        matcher: &mut RunScanner<'_>,
        take: &mut impl Take,
    ) -> ControlFlow<()> {
        let is_open = piece.run < self.keys.run_count() && matcher.settled_run != Some(piece.run);
        let Some((run, numbers)) = is_open.then(|| self.keys.run(piece.run)).flatten() else {
            return Continue(());
        };
        let (key, len) = (run.added(), matcher.finder.needle().len());
        // Searching around each piece would read a key many times over for a long needle.
        let reads_all = matcher.is_suffix || len > PIECE;
        let around = piece.bytes.start.saturating_sub(len)..piece.bytes.end.min(key.len());
        let holds = matcher.is_in(key.get(around).filter(|_| !reads_all).unwrap_or(key));
        matcher.settled_run = (holds || reads_all).then_some(piece.run);
        match holds {
            true => take(Number::at(numbers.start), key),
            false => Continue(()),
        }
    }
}

/// A key of a narrow run.
#[derive(Clone, Copy, Default)]
struct ExpandedKey {
    bytes: [u8; ROW],
    /// A bit for each offset at which the needle may start.
    starts: u32,
    len: u32,
}

/// Finds the holders of one needle in run after run.
struct RunScanner<'q> {
    finder: Finder<'q>,
    is_suffix: bool,
    /// For each byte, the offsets at which the needle has it, modulo 32.
    offsets: [u32; 256],
    /// It starts with the key that was read last.
    buffer: Vec<u8>,
    rows: Option<Box<[ExpandedKey; MOST_KEYS]>>,
    /// The run of the last long key whose other pieces need no reading.
    settled_run: Option<usize>,
}

impl<'q> RunScanner<'q> {
    fn new(target: &Target<'q>) -> Self {
        let mut offsets = [0; 256];
        for (at, &byte) in target.bytes.iter().enumerate() {
            offsets[usize::from(byte)] |= 1 << (at % 32);
        }
        Self {
            finder: Finder::new(target.bytes),
            is_suffix: target.anchor == Anchor::End,
            offsets,
            buffer: Vec::new(),
            rows: None,
            settled_run: None,
        }
    }

    fn is_in(&self, text: &[u8]) -> bool {
        match self.is_suffix {
            true => text.ends_with(self.finder.needle()),
            false => self.finder.find(text).is_some(),
        }
    }

    #[inline(always)]
    fn read_run(
        &mut self,
        run: Run<'_>,
        numbers: Range<usize>,
        take: &mut impl Take,
    ) -> ControlFlow<()> {
        match run.is_at_last() {
            // A key by itself is searched where it lies.
            true if self.is_in(run.added()) => take(Number::at(numbers.start), run.added()),
            true => Continue(()),
            false if self.is_suffix => self.read_for_suffix(run, numbers.start, take),
            false if run.is_narrow => self.read_rows(run, numbers.start, take),
            false => self.read_for_substring(run, numbers.start, take),
        }
    }

    #[inline(always)]
    fn read_for_suffix(
        &mut self,
        mut run: Run<'_>,
        first: usize,
        take: &mut impl Take,
    ) -> ControlFlow<()> {
        let needle = self.finder.needle();
        for number in first.. {
            run.expand(&mut self.buffer);
            let key = &self.buffer[..run.entry.len()];
            if run.added().last() == needle.last() && key.ends_with(needle) {
                take(Number::at(number), key)?;
            }
            if !run.advance() {
                break;
            }
        }
        Continue(())
    }

    /// Short keys are quickest to expand in a register, and to test there for the needle's first and
    /// last bytes. Those that pass are compared afterwards.
    #[inline(always)]
    fn read_rows(&mut self, run: Run<'_>, first: usize, take: &mut impl Take) -> ControlFlow<()> {
        let needle = self.finder.needle();
        let last = needle.len() - 1;
        if last >= ROW {
            return Continue(());
        }
        let (first_byte, last_byte, comparer) = (needle[0], needle[last], RowComparer::new());
        let rows = (self.rows).get_or_insert_with(|| Box::new([ExpandedKey::default(); MOST_KEYS]));
        // A bit for each key that has passed, the last key's lowest.
        let (mut passed, mut count) = (0_u128, 0);
        run.for_each_row(
            #[inline(always)]
            |bytes, len| {
                let ends = u64::from(comparer.equal(&bytes, last_byte)) & ((1 << (len % 64)) - 1);
                let starts = comparer.equal(&bytes, first_byte) & (ends >> last) as u32;
                let len = len as u32;
                rows[count % MOST_KEYS] = ExpandedKey { bytes, starts, len };
                (passed, count) = (passed << 1 | u128::from(starts != 0), count + 1);
            },
        );
        while let Some(bit) = passed.checked_ilog2() {
            passed ^= 1 << bit;
            let index = count - 1 - bit as usize;
            let ExpandedKey { bytes, starts, len } = &rows[index];
            let is_at = |start: Number| {
                bytes[start.index()..]
                    .iter()
                    .zip(needle)
                    .all(|(a, b)| a == b)
            };
            if last < 2 || numbers_in(0, (*starts).into()).any(is_at) {
                take(Number::at(first + index), &bytes[..*len as usize])?;
            }
        }
        Continue(())
    }

    /// A match lies in the bytes that a key shares with the one before, in those that it adds, or
    /// across the seam between them. The first kind is known from the key before, and one search of
    /// the body finds the second. The third needs the two bytes at the seam to be neighbours in the
    /// needle, which is rare enough to be looked into each time.
    #[inline(always)]
    fn read_for_substring(
        &mut self,
        mut run: Run<'_>,
        first: usize,
        take: &mut impl Take,
    ) -> ControlFlow<()> {
        let (finder, body, len) = (&self.finder, run.body(), self.finder.needle().len());
        let end_from = |at: usize| {
            finder
                .find(&body[at..])
                .map_or(NOWHERE, |found| at + found + len)
        };
        // Where the next match ends in the body, and where the first ends in the present key.
        let (mut in_body, mut in_key) = (end_from(0), NOWHERE);
        for number in first.. {
            let entry = run.entry;
            let before_seam = self.buffer.get(entry.shared.wrapping_sub(1));
            let offsets = |byte: u8| self.offsets[usize::from(byte)];
            let fits_seam = before_seam.map_or(0, |&byte| offsets(byte).rotate_left(1))
                & offsets(run.first_added());
            run.expand(&mut self.buffer);
            if in_key > entry.shared {
                in_key = NOWHERE;
                if fits_seam != 0 {
                    in_key =
                        end_across(finder, &self.buffer[..entry.len()], entry.shared, fits_seam);
                }
                if in_key == NOWHERE && in_body <= entry.end() {
                    if in_body < entry.at + len {
                        in_body = end_from(entry.at);
                    }
                    if in_body <= entry.end() {
                        in_key = entry.shared + in_body - entry.at;
                    }
                }
            }
            if in_key != NOWHERE {
                take(Number::at(number), &self.buffer[..entry.len()])?;
            }
            if !run.advance() {
                break;
            }
        }
        Continue(())
    }
}

/// Where the first match ends that lies across offset `seam` of `key`. `offsets` has a bit, modulo 32,
/// for each offset of the needle that may fall on the seam.
#[inline(always)]
fn end_across(finder: &Finder<'_>, key: &[u8], seam: usize, mut offsets: u32) -> usize {
    let needle = finder.needle();
    if needle.len() > 32 {
        let start = seam.saturating_sub(needle.len() - 1);
        let found = finder.find(&key[start..key.len().min(seam + needle.len() - 1)]);
        return found.map_or(NOWHERE, |at| start + at + needle.len());
    }
    while offsets != 0 {
        let offset = offsets.ilog2() as usize;
        offsets ^= 1 << offset;
        let end = (seam + needle.len()).wrapping_sub(offset);
        // Bytes that were just written are quicker to read one by one.
        let there = seam
            .checked_sub(offset)
            .and_then(|start| key.get(start..end));
        if there.is_some_and(|there| there.iter().zip(needle).all(|(a, b)| a == b)) {
            return end;
        }
    }
    NOWHERE
}
