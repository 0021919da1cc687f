//! What stands between the bytes of a file and a search: each block is checked when it is first read.
//!
//! A block that fails reads as nothing, every time, and is noted in the file's [`Damage`].

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use once_cell::race::OnceBox;

use crate::triplet::{bit, can_start};

/// How many bytes of a section share a checksum.
pub(crate) const CHECKED_BLOCK: usize = 4096;

/// Something that is wrong with a file.
#[derive(Clone)]
pub(crate) enum Flaw {
    Changed(&'static str),
    Value { key: Vec<u8>, message: String },
}

/// The first flaw that has been met in one file.
#[derive(Clone, Default)]
pub(crate) struct Damage(Arc<OnceBox<Flaw>>);

impl Damage {
    pub(crate) fn get(&self) -> Option<&Flaw> {
        self.0.get()
    }

    #[cold]
    pub(crate) fn note(&self, flaw: Flaw) {
        self.0.get_or_init(|| Box::new(flaw));
    }

    /// Gives `holds` back, having noted `otherwise` if it is false.
    pub(crate) fn require(&self, holds: bool, otherwise: &'static str) -> bool {
        if !holds {
            self.note(Flaw::Changed(otherwise));
        }
        holds
    }
}

/// Some bytes of a file that have not been read yet.
#[derive(Clone, Default)]
pub(crate) struct Section {
    pub(crate) bytes: Bytes,
    /// The CRC-32 of each block.
    pub(crate) checksums: Bytes,
}

/// What a block must keep to beside its checksum, which anyone can forge.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    Any,
    /// It is UTF-8 wherever it is cut between characters.
    Text,
    Ascending(Column),
}

/// A number in each row of an array. It says where something starts, so it bounds loops and copies.
#[derive(Clone, Copy)]
pub(crate) struct Column {
    /// The bytes of a row, which divide [`CHECKED_BLOCK`].
    pub(crate) row: usize,
    pub(crate) offset: usize,
    /// Four bytes or eight.
    pub(crate) width: usize,
    pub(crate) most: usize,
    /// The most by which a number exceeds the one before.
    pub(crate) longest_step: usize,
}

impl Column {
    /// An array of nothing but numbers of `width` bytes, up to `most`.
    pub(crate) fn plain(width: usize, most: usize) -> Self {
        Self {
            row: width,
            offset: 0,
            width,
            most,
            longest_step: most,
        }
    }

    fn ascends(self, rows: &[u8]) -> bool {
        match self.width {
            4 => self.numbers_ascend(rows, |bytes| u32::from_le_bytes(bytes).into()),
            _ => self.numbers_ascend(rows, u64::from_le_bytes),
        }
    }

    fn numbers_ascend<const N: usize>(self, rows: &[u8], read: impl Fn([u8; N]) -> u64) -> bool {
        let number = |row: &[u8]| {
            row[self.offset..]
                .first_chunk()
                .map_or(u64::MAX, |&bytes| read(bytes))
        };
        let mut numbers = rows.chunks_exact(self.row).map(number);
        let Some(first) = numbers.next() else {
            return true;
        };
        let step = |previous: u64, number: u64| {
            (previous..=previous.saturating_add(self.longest_step as u64))
                .contains(&number)
                .then_some(number)
        };
        numbers
            .try_fold(first, step)
            .is_some_and(|last| last <= self.most as u64)
    }
}

impl Rule {
    /// A block answers for all that starts in it, so this looks a little way into the next.
    fn holds(self, bytes: &[u8], block: Range<usize>) -> bool {
        match self {
            Self::Any => true,
            Self::Text => {
                let next_character = |from: usize| {
                    let rest = bytes[from..].iter().take(4);
                    from + rest.take_while(|&&byte| !can_start(byte, true)).count()
                };
                str::from_utf8(&bytes[next_character(block.start)..next_character(block.end)])
                    .is_ok()
            }
            Self::Ascending(column) => {
                column.ascends(&bytes[block.start..bytes.len().min(block.end + column.row)])
            }
        }
    }
}

/// A bit for each thing that has passed its check. Relaxed: the bytes behind it never change.
#[derive(Clone)]
pub(crate) struct Passed(Arc<[AtomicU64]>);

impl Passed {
    pub(crate) fn none_of(count: usize) -> Self {
        Self((0..count.div_ceil(64)).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline(always)]
    fn word(&self, index: usize) -> u64 {
        self.0.get(index / 64).map_or(0, |word| word.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn has(&self, index: usize) -> bool {
        self.word(index) >> (index % 64) & 1 != 0
    }

    /// The first from `index` on that has not passed, or some past `end`.
    fn next_missing(&self, mut index: usize, end: usize) -> usize {
        while index < end
            && let passed @ 1.. = (self.word(index) >> (index % 64)).trailing_ones()
        {
            index += passed as usize;
        }
        index
    }

    /// Says whether it is new.
    pub(crate) fn add(&self, index: usize) -> bool {
        let word = self.0.get(index / 64);
        word.is_some_and(|word| word.fetch_or(bit(index), Relaxed) & bit(index) == 0)
    }
}

/// Whether `range` cuts no character of `text` in two.
#[inline(always)]
pub(super) fn is_whole(text: &[u8], range: Range<usize>) -> bool {
    let is_boundary = |at: usize| text.get(at).is_none_or(|&byte| can_start(byte, true));
    is_boundary(range.start) & is_boundary(range.end)
}

/// The checks of one array.
pub(super) struct Checks {
    passed: Passed,
    /// How many blocks have not passed yet. Relaxed, as `passed` is.
    waiting: AtomicUsize,
    checksums: Bytes,
    rule: Rule,
    damage: Damage,
}

impl Checks {
    pub(super) fn new(checksums: Bytes, rule: Rule, damage: &Damage) -> Self {
        Self {
            passed: Passed::none_of(checksums.len() / 4),
            waiting: AtomicUsize::new(checksums.len() / 4),
            checksums,
            rule,
            damage: damage.clone(),
        }
    }

    pub(super) fn heap(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.passed.0)
    }

    /// Whether every block has passed.
    #[inline(always)]
    pub(super) fn are_over(&self) -> bool {
        self.waiting.load(Relaxed) == 0
    }

    /// Whether the blocks of `range` all pass.
    #[inline(always)]
    pub(super) fn pass(&self, bytes: &[u8], range: Range<usize>) -> bool {
        let block = range.start / CHECKED_BLOCK;
        range.end <= (block + 1) * CHECKED_BLOCK && self.passed.has(block)
            || self.check(bytes, range)
    }

    #[cold]
    #[inline(never)]
    fn check(&self, bytes: &[u8], range: Range<usize>) -> bool {
        if range.end > bytes.len() {
            return false;
        }
        let (mut block, end) = (
            range.start / CHECKED_BLOCK,
            range.end.div_ceil(CHECKED_BLOCK),
        );
        loop {
            block = self.passed.next_missing(block, end);
            if block >= end {
                return true;
            }
            if !self.hold(bytes, block) {
                return false;
            }
            if self.passed.add(block) {
                self.waiting.fetch_sub(1, Relaxed);
            }
        }
    }

    #[inline(always)]
    pub(super) fn is_text(&self) -> bool {
        matches!(self.rule, Rule::Text)
    }

    /// Whether `range`, whose blocks have passed, may be handed out as a key.
    #[inline(always)]
    pub(super) fn is_key(&self, bytes: &[u8], range: Range<usize>) -> bool {
        !self.is_text()
            || self
                .damage
                .require(is_whole(bytes, range), "a key is not UTF-8")
    }

    fn hold(&self, bytes: &[u8], block: usize) -> bool {
        let range = block * CHECKED_BLOCK..bytes.len().min((block + 1) * CHECKED_BLOCK);
        let checksum = crc32fast::hash(&bytes[range.clone()]).to_le_bytes();
        let is_intact = self.checksums.as_chunks().0.get(block) == Some(&checksum);
        let broken = match self.rule {
            Rule::Text => "a key is not UTF-8",
            _ => "an offset is out of order or out of range",
        };
        self.damage.require(is_intact, "a block fails its checksum")
            && self.damage.require(self.rule.holds(bytes, range), broken)
    }
}
