//! One pass over an ordered structure: which keys match, and how far a dead end lets it jump.

use std::ops::Range;

use smallvec::SmallVec;

use crate::query::symbol::{Letter, Symbol};
use crate::search::{Bytes, Side};

/// The most edits that a pass takes. With more, hardly a key can be skipped unread.
pub(super) const MAX_EDITS: usize = 7;
/// A cell that no alignment within the allowed edits reaches. Adding one does not overflow.
const DEAD: u8 = u8::MAX / 2;

/// A stricter limit on the edits among the first letters that a pass reads.
#[derive(Clone, Copy, Default)]
pub(super) struct Guard {
    pub(super) letters: usize,
    pub(super) edits: usize,
}

/// The Levenshtein table of the word against one key after another, read from one side. Keys come
/// in order, so each keeps the rows that it shares with the one before.
pub(super) struct Pass<'w> {
    word: &'w [Letter],
    side: Side,
    edits: usize,
    guard: Guard,
    /// Row `d` is for the first `d` symbols of the last key read. Each has a live cell.
    rows: SmallVec<[Row; 24]>,
}

/// The band of one row that lies within `edits` of the diagonal.
#[derive(Clone, Copy)]
struct Row {
    /// In row `d`, cell `c` holds the fewest edits for the first `d + c - edits` letters.
    cells: [u8; 2 * MAX_EDITS + 2],
    /// The last symbol that the row covers.
    symbol: Symbol,
    /// How many bytes of the key it covers.
    bytes: usize,
    /// Whether an edit is to spare, so that any next symbol keeps a cell alive.
    open: bool,
}

/// What became of a key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Match,
    /// It is too far from the word, though a longer key may not be.
    Miss,
    /// No key that starts as it does can match.
    DeadEnd,
}

/// Where the next key that may match lies.
pub(super) enum Jump {
    /// It may be the very next.
    Step,
    /// At or after these bytes, which are in the order that the side reads them.
    Seek(Bytes),
    /// After all keys that share this many bytes with the last.
    Skip(usize),
    /// There is none.
    Stop,
}

impl<'w> Pass<'w> {
    pub(super) fn new(word: &'w [Letter], side: Side, edits: usize, guard: Guard) -> Self {
        let mut pass = Self {
            word,
            side,
            edits,
            guard,
            rows: SmallVec::new(),
        };
        let mut cells = [DEAD; 2 * MAX_EDITS + 2];
        cells[edits] = 0;
        for deleted in (1..=edits.min(word.len())).take_while(|&n| n as u8 <= pass.limit(n - 1)) {
            cells[edits + deleted] = deleted as u8;
        }
        let open = pass.live(0, &cells).any(|(at, cell)| cell < pass.limit(at));
        pass.rows.push(Row {
            cells,
            symbol: Symbol::from('\0'),
            bytes: 0,
            open,
        });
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

    #[inline]
    fn split<'k>(&self, key: &'k [u8]) -> Option<(Symbol, &'k [u8])> {
        match self.side {
            Side::Start => Symbol::split_first(key),
            Side::End => Symbol::split_last(key),
        }
    }

    pub(super) fn read(&mut self, key: &[u8]) -> Outcome {
        let (mut depth, mut rest) = (0, key);
        while let Some((symbol, after)) = self.split(rest) {
            rest = after;
            depth += 1;
            if self.rows.get(depth).is_some_and(|row| row.symbol == symbol) {
                continue;
            }
            self.rows.truncate(depth);
            match self.next_row(symbol, key.len() - rest.len()) {
                Some(row) => self.rows.push(row),
                None => return Outcome::DeadEnd,
            }
        }
        let last = (self.word.len() + self.edits).checked_sub(depth);
        match last.and_then(|index| self.rows[depth].cells.get(index)) {
            Some(&cell) if cell != DEAD => Outcome::Match,
            _ => Outcome::Miss,
        }
    }

    /// The row that `symbol` adds, unless it is dead.
    #[inline]
    fn next_row(&self, symbol: Symbol, bytes: usize) -> Option<Row> {
        let depth = self.rows.len();
        let above = &self.rows[depth - 1];
        let mut cells = [DEAD; 2 * MAX_EDITS + 2];
        let (mut left, mut alive, mut open) = (DEAD, false, false);
        let within = |edits: u8, at: usize| if edits <= self.limit(at) { edits } else { DEAD };
        for passed in depth.saturating_sub(self.edits)..=self.word.len().min(depth + self.edits) {
            let index = passed + self.edits - depth;
            let mut cell = within(above.cells[index + 1] + 1, passed);
            if let Some(at) = passed.checked_sub(1) {
                let replaced = above.cells[index] + u8::from(!self.letter(at).accepts(symbol));
                cell = cell.min(within(replaced.min(left + 1), at));
            }
            (cells[index], left) = (cell, cell);
            alive |= cell != DEAD;
            open |= cell < self.limit(passed);
        }
        alive.then_some(Row {
            cells,
            symbol,
            bytes,
            open,
        })
    }

    /// Where to go on from `key`, which [`Pass::read`] has just found to be a dead end.
    pub(super) fn jump(&self, key: &[u8]) -> Jump {
        let mut jump = Jump::Step;
        for (depth, row) in self.rows.iter().enumerate().rev() {
            // Another key may continue a last stray into a character, and so have other rows.
            if row.open || row.symbol.to_char().is_none() {
                return jump;
            }
            // With no edit to spare, only the letter after a live cell can follow.
            let taken = self.rows.get(depth + 1).map(|next| next.symbol);
            let ahead = Spelled::new(self.bytes(key, row.bytes..row.bytes + 4));
            let mut nearest: Option<Spelled> = None;
            for (at, _) in self
                .live(depth, &row.cells)
                .filter(|&(at, _)| at < self.word.len())
            {
                for &symbol in self
                    .letter(at)
                    .symbols()
                    .iter()
                    .filter(|&&s| Some(s) != taken)
                {
                    let branch = Spelled::new(self.bytes(symbol.encode(&mut [0; 4]), 0..4));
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
                let mut target: Bytes = self.bytes(key, 0..row.bytes).collect();
                target.extend(branch.bytes());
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
