//! One pass over an ordered structure: which keys match, and how far a dead end lets it jump.

use std::ops::Range;

use smallvec::SmallVec;

use crate::query::fuzzy::{Extent, Fuzzy};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Distance, accents};
use crate::search::candidates::jump::Jump;
use crate::triplet::Side;

/// The most edits that a pass takes. With more, hardly a key can be skipped unread.
const MAX_EDITS: usize = 7;
/// A cell that no alignment within the allowed edits reaches. Adding one does not overflow.
const DEAD: u8 = u8::MAX / 2;

/// The part of a row that lies within the edits of the diagonal, and a dead cell after it.
type Band = [u8; 2 * MAX_EDITS + 2];
const DEAD_BAND: Band = [DEAD; 2 * MAX_EDITS + 2];

/// A stricter limit on the edits among the first letters that a pass reads. An insertion right
/// after them, or a swap of the last with the next, is not among them.
#[derive(Clone, Copy, Default)]
pub(super) struct Guard {
    pub(super) letters: usize,
    pub(super) edits: usize,
}

/// The table of edits between the word and one key after another, read from one side. Keys come in
/// order, so each keeps the rows that it shares with the one before.
pub(super) struct Pass<'w> {
    fuzzy: &'w Fuzzy,
    word: &'w [Letter],
    side: Side,
    edits: usize,
    guard: Guard,
    /// Whether a prefix is settled as soon as it matches, though a longer one may be nearer.
    is_hasty: bool,
    /// One for the empty key, and one for each symbol of the last key read. None is dead, and only
    /// the last may be settled.
    rows: SmallVec<[Row; 24]>,
}

/// What is known after some symbols of a key.
#[derive(Clone, Copy)]
struct Row {
    /// Cell `c` holds the fewest edits for the first `depth + c - edits` letters.
    cells: Band,
    /// The swaps that the last symbol began: what cell `c` of the next row holds if its symbol is
    /// the letter that was passed over.
    swaps: Band,
    /// The last symbol that the row covers.
    symbol: Symbol,
    /// The last that was no ignored accent.
    kept: Symbol,
    /// How many symbols it covers, without ignored accents.
    depth: usize,
    /// How many bytes of the key it covers.
    bytes: usize,
    /// The fewest edits for the whole word: in this row or, for a prefix, in any up to it.
    matched: u8,
    /// Whether it is a prefix that matches, and no longer one is nearer.
    is_settled: bool,
    /// Whether an edit is to spare, so that any next symbol may keep a cell alive.
    open: bool,
}

/// What became of a key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FuzzyVerdict {
    Match {
        /// The fewest that the key takes, whatever the guard.
        edits: usize,
        /// For a prefix: every key that shares this many bytes with it matches with the same edits,
        /// so a search may take them as one range.
        settled: Option<usize>,
    },
    /// It is too far from the word, though a longer key may not be.
    Miss,
    /// No key that starts as it does can match.
    DeadEnd,
}

impl<'w> Pass<'w> {
    /// Whether a pass from `side` can answer `fuzzy`.
    pub(super) fn reads(fuzzy: &Fuzzy, side: Side) -> bool {
        fuzzy.edits <= MAX_EDITS
            && match (fuzzy.extent, side) {
                (Extent::Substring, _) | (Extent::Prefix, Side::End) => false,
                (Extent::Whole, Side::End) => !fuzzy.folding.accents,
                (_, Side::Start) => true,
            }
    }

    /// [`Pass::reads`] must hold. Only a whole word may have a guard.
    pub(super) fn new(fuzzy: &'w Fuzzy, side: Side, guard: Guard) -> Self {
        Self::start(fuzzy, side, guard, false)
    }

    /// A pass from the start that tells which keys match, and may give them too many edits.
    pub(super) fn hasty(fuzzy: &'w Fuzzy) -> Self {
        Self::start(fuzzy, Side::Start, Guard::default(), true)
    }

    fn start(fuzzy: &'w Fuzzy, side: Side, guard: Guard, is_hasty: bool) -> Self {
        debug_assert!(Self::reads(fuzzy, side));
        debug_assert!(guard.letters == 0 || fuzzy.extent == Extent::Whole);
        let (word, edits) = (&fuzzy.word[..], fuzzy.edits);
        let mut pass = Self {
            fuzzy,
            word,
            side,
            edits,
            guard,
            is_hasty,
            rows: SmallVec::new(),
        };
        let mut cells = DEAD_BAND;
        cells[edits] = 0;
        let deletions = 1..=fuzzy.slack().min(word.len());
        for deleted in deletions.take_while(|&n| n as u8 <= pass.limit(n - 1)) {
            cells[edits + deleted] = deleted as u8;
        }
        let mut row = Row {
            cells,
            swaps: DEAD_BAND,
            symbol: Symbol::from('\0'),
            kept: Symbol::from('\0'),
            depth: 0,
            bytes: 0,
            matched: DEAD,
            is_settled: false,
            open: pass.live(0, &cells).any(|(at, cell)| cell < pass.limit(at)),
        };
        pass.conclude(&mut row, 0);
        pass.rows.push(row);
        pass
    }

    pub(super) fn side(&self) -> Side {
        self.side
    }

    #[inline]
    fn letter(&self, at: usize) -> &'w Letter {
        match self.side {
            Side::Start => &self.word[at],
            Side::End => &self.word[self.word.len() - 1 - at],
        }
    }

    /// The most edits allowed until letter `at` has been passed.
    #[inline]
    fn limit(&self, at: usize) -> u8 {
        (if at < self.guard.letters {
            self.guard.edits
        } else {
            self.edits
        }) as u8
    }

    /// The live cells of row `depth`, each with the number of letters that it has passed.
    #[inline]
    fn live(&self, depth: usize, cells: &[u8]) -> impl Iterator<Item = (usize, u8)> {
        let band = cells[..=2 * self.edits].iter().enumerate();
        band.filter(|&(_, &cell)| cell != DEAD)
            .map(move |(index, &cell)| (depth + index - self.edits, cell))
    }

    #[inline(always)]
    fn split<'k>(&self, key: &'k [u8]) -> Option<(Symbol, &'k [u8])> {
        match self.side {
            Side::Start => Symbol::split_first(key),
            Side::End => Symbol::split_last(key),
        }
    }

    pub(super) fn read(&mut self, key: &[u8]) -> FuzzyVerdict {
        let (mut read, mut rest) = (0, key);
        for row in &self.rows[1..] {
            match self.split(rest) {
                Some((symbol, after)) if symbol == row.symbol => (read, rest) = (read + 1, after),
                _ => break,
            }
        }
        while !self.rows[read].is_settled
            && let Some((symbol, after)) = self.split(rest)
        {
            (read, rest) = (read + 1, after);
            self.rows.truncate(read);
            let (above, bytes) = (&self.rows[read - 1], key.len() - rest.len());
            let row = match self.fuzzy.distance {
                Distance::Damerau => self.next_row::<true>(above, symbol, bytes),
                _ => self.next_row::<false>(above, symbol, bytes),
            };
            match row {
                Some(row) => self.rows.push(row),
                None => return FuzzyVerdict::DeadEnd,
            }
        }
        let row = &self.rows[read];
        if row.matched == DEAD {
            return FuzzyVerdict::Miss;
        }
        let mut edits = usize::from(row.matched);
        // The guard hides only alignments that have more edits than it allows.
        if self.guard.letters > 0 && edits > self.guard.edits + 1 {
            edits = self.fuzzy.edits_of(key).unwrap_or(edits);
        }
        // Another key may continue a last stray into a character.
        let is_shared = row.is_settled && row.symbol.to_char().is_some();
        let settled = is_shared.then_some(row.bytes);
        FuzzyVerdict::Match { edits, settled }
    }

    /// The row that `symbol` adds below `above`, unless it is dead.
    #[inline]
    fn next_row<const SWAPS: bool>(
        &self,
        above: &Row,
        symbol: Symbol,
        bytes: usize,
    ) -> Option<Row> {
        let mut row = Row {
            symbol,
            bytes,
            ..*above
        };
        row.kept = match self.fuzzy.folding.accents {
            true if accents::is_dropped(above.kept, symbol) => return Some(row),
            true => accents::bare(symbol),
            false => symbol,
        };
        (row.cells, row.swaps, row.open) = (DEAD_BAND, DEAD_BAND, false);
        row.depth += 1;

        let accepts = |at: usize| self.letter(at).accepts(row.kept);
        let within = |edits: u8, at: usize| if edits <= self.limit(at) { edits } else { DEAD };
        let (mut left, mut least) = (DEAD, DEAD);
        let slack = self.fuzzy.slack();
        for passed in row.depth.saturating_sub(slack)..=self.word.len().min(row.depth + slack) {
            let index = passed + self.edits - row.depth;
            let mut cell = within(above.cells[index + 1] + 1, passed);
            if let Some(at) = passed.checked_sub(1) {
                let replaced = above.cells[index] + u8::from(!accepts(at));
                cell = cell.min(within(replaced.min(left + 1), at));
                if SWAPS {
                    if above.swaps[index] < cell && accepts(at - 1) {
                        cell = above.swaps[index];
                    }
                    if passed < self.word.len() && accepts(passed) {
                        row.swaps[index] = within(above.cells[index] + 1, passed);
                        least = least.min(row.swaps[index]);
                    }
                }
            }
            (row.cells[index], left) = (cell, cell);
            least = least.min(cell);
            row.open |= cell < self.limit(passed);
        }
        self.conclude(&mut row, least);
        (least != DEAD || row.is_settled).then_some(row)
    }

    /// Records whether `row` matches. No later row has a cell below `least`.
    #[inline]
    fn conclude(&self, row: &mut Row, least: u8) {
        let last = (self.word.len() + self.edits).checked_sub(row.depth);
        let cell = *last.and_then(|index| row.cells.get(index)).unwrap_or(&DEAD);
        if self.fuzzy.extent == Extent::Prefix {
            row.matched = row.matched.min(cell);
            row.is_settled = row.matched != DEAD && (self.is_hasty || row.matched <= least);
        } else {
            row.matched = cell;
        }
    }

    /// The letters that can follow `row` when it has no edit to spare.
    #[inline]
    fn followers(&self, row: &Row) -> impl Iterator<Item = &'w Letter> {
        // Bit `b` stands for the letter that cell `b - 1` of the band reads next.
        let mut letters = 0_u32;
        for (index, &cell) in row.cells[..=2 * self.edits].iter().enumerate() {
            letters |= u32::from(cell != DEAD) << (index + 1);
        }
        if self.fuzzy.distance == Distance::Damerau {
            let bit = |at: usize| 1 << (at + self.edits + 1 - row.depth);
            for (at, _) in self.live(row.depth, &row.swaps) {
                letters |= bit(at - 1);
            }
            // A swap across the end of the guard can begin where no other edit can.
            for (at, cell) in self.live(row.depth, &row.cells) {
                if cell < self.limit(at + 1) {
                    letters |= bit(at + 1);
                }
            }
        }
        std::iter::from_fn(move || {
            let bit = (letters != 0).then(|| letters.trailing_zeros())? as usize;
            letters &= letters - 1;
            let at = row.depth + bit - 1 - self.edits;
            (at < self.word.len()).then(|| self.letter(at))
        })
    }

    #[inline]
    fn spelled(&self, symbol: Symbol) -> Spelled {
        match symbol.to_ascii() {
            Some(byte) => Spelled::new([byte].into_iter()),
            None => Spelled::new(self.bytes(symbol.encode(&mut [0; 4]), 0..4)),
        }
    }

    /// The first accent, or accented letter, after `ahead` that can follow `row`.
    #[inline(never)]
    fn accented_follower(&self, row: &Row, ahead: Spelled) -> Option<Spelled> {
        let after = |symbol| Some(self.spelled(symbol)).filter(|&branch| branch > ahead);
        let mark = accents::marks_of(row.kept).find_map(after);
        let bare = self.followers(row).flat_map(Letter::symbols);
        let composed = bare.filter_map(|&symbol| accents::composed(symbol).find_map(after));
        composed.chain(mark).min()
    }

    /// Where to go on from `key`, which [`Pass::read`] has just found to be a dead end.
    pub(super) fn jump(&self, key: &[u8]) -> Jump {
        let mut jump = Jump::Step;
        for (read, row) in self.rows.iter().enumerate().rev() {
            // Another key may continue a last stray into a character, and so have other rows.
            if row.open || row.symbol.to_char().is_none() {
                return jump;
            }
            let taken = self.rows.get(read + 1).map(|next| next.symbol);
            let ahead = Spelled::new(self.bytes(key, row.bytes..row.bytes + 4));
            let mut nearest = None;
            if self.fuzzy.folding.accents {
                nearest = self.accented_follower(row, ahead);
            }
            for letter in self.followers(row) {
                for &symbol in letter.symbols().iter().filter(|&&s| Some(s) != taken) {
                    let branch = self.spelled(symbol);
                    if ahead.starts_with(branch) {
                        // A stray of the word, which this key has as part of a character.
                        return jump;
                    }
                    if branch > ahead && nearest.is_none_or(|nearest| branch < nearest) {
                        nearest = Some(branch);
                    }
                }
            }
            if let Some(branch) = nearest {
                let mut target = self.side.spell(self.side.take(key, row.bytes));
                branch.bytes().for_each(|byte| target.push(byte));
                return Jump::Seek(target);
            }
            jump = Jump::Skip(row.bytes);
        }
        Jump::Stop
    }

    /// The bytes of `key` in the order that the side reads them.
    #[inline]
    fn bytes<'k>(&self, key: &'k [u8], range: Range<usize>) -> impl Iterator<Item = u8> + 'k {
        let side = self.side;
        (range.start..range.end.min(key.len())).map(move |at| match side {
            Side::Start => key[at],
            Side::End => key[key.len() - 1 - at],
        })
    }
}

/// Up to four bytes in the order that a side reads them, which compare as slices do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spelled {
    /// The first byte is the highest.
    packed: u32,
    len: u32,
}

impl Spelled {
    #[inline]
    fn new(bytes: impl Iterator<Item = u8>) -> Self {
        bytes.fold(Self { packed: 0, len: 0 }, |Self { packed, len }, byte| {
            Self {
                packed: packed | u32::from(byte) << (24 - 8 * len),
                len: len + 1,
            }
        })
    }

    /// Whether these bytes start with `other`, which is not empty.
    #[inline]
    fn starts_with(self, other: Self) -> bool {
        self.len >= other.len && (self.packed ^ other.packed) >> (32 - 8 * other.len) == 0
    }

    #[inline]
    fn bytes(self) -> impl Iterator<Item = u8> {
        self.packed
            .to_be_bytes()
            .into_iter()
            .take(self.len as usize)
    }
}
