//! The cheapest way to lay the letters of a subsequence on a key.
//!
//! An *alignment* gives each letter a symbol of the key. Letters on neighbouring symbols form a *run*.
//! The key is read as a path: some *folders*, each with its separator, and a *name*. An alignment pays
//!
//! - for each run, by what the run starts at,
//! - for each gap between two runs, and for the distance that it covers,
//! - for each letter that lies in a folder,
//! - and for what it leaves of the name, before its first letter there and after its last.
//!
//! So a key whose name is the letters costs nothing. For `qmod` in `src/query/mod.rs`, the run `q`
//! starts a folder and lies in it, one gap leads to the start of the name, and `mod` ends a word.

use std::ops::Range;

use super::Subsequence;
use crate::query::masks::WIDTH;
use crate::query::sketch::{is_separator, name_start};
use crate::query::symbol::Symbol;
use crate::query::words::Class;

/// What an alignment pays. The less, the more relevant the key.
pub(super) type Cost = i64;

/// More than any alignment costs, and far from overflowing.
const UNREACHED: Cost = Cost::MAX / 2;

/// A run that starts a word, other than the first of its folder or name.
const RUN_AT_WORD: Cost = 4;
const RUN_INSIDE_WORD: Cost = 12;
/// What the first run of a folder or a name pays more if it starts inside a word. People leave out the
/// middle of a word, and seldom its start.
const ENTRY_INSIDE_WORD: Cost = 16;
const GAP: Cost = 4;
/// The distance of each word of the name, and of each folder, that a gap passes the start of.
const WORD_PASSED: Cost = 2;
const FOLDER_PASSED: Cost = 4;
const LETTER_IN_FOLDER: Cost = 2;
/// A last letter that is not the last of the key: at the end of a word, inside one, or in a folder.
const END_AT_WORD: Cost = 1;
const END_INSIDE_WORD: Cost = 4;
const END_IN_FOLDER: Cost = 16;

/// The most of some `letters` that any folders can take in an alignment that costs at most `limit`.
#[inline]
pub(super) fn most_in_any_folders(letters: usize, limit: Cost) -> usize {
    match letters as Cost * LETTER_IN_FOLDER + END_IN_FOLDER <= limit {
        true => letters,
        false => (letters - 1).min((limit / LETTER_IN_FOLDER) as usize),
    }
}

/// Which part of a path some symbols are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PathPart {
    Folder,
    Name,
}

/// An alignment of the first few letters.
#[derive(Clone, Copy)]
struct Partial {
    cost: Cost,
    /// The index of its last [`Link`], if alignments are traced.
    link: u32,
}

impl Partial {
    const NONE: Self = Self {
        cost: UNREACHED,
        link: u32::MAX,
    };

    #[inline]
    fn plus(self, cost: Cost) -> Self {
        Self {
            cost: self.cost + cost,
            ..self
        }
    }

    #[inline]
    fn or_cheaper(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}

/// The symbol that a letter took, and the link of the letter before.
struct Link {
    span: Range<usize>,
    previous: u32,
}

/// The cheapest alignments that end with one letter.
#[derive(Clone, Copy)]
struct LetterState {
    /// The one that ends at byte `latest_end`, which a run may continue.
    latest: Partial,
    latest_end: usize,
    /// The cheapest that ends in the present folder or name, and the cheapest that ends before it. Each
    /// has the distance at its end taken off, so that adding a later distance pays for the gap.
    near: Partial,
    far: Partial,
}

/// The cheapest alignment of each start of the letters on as much of a key as has been read.
pub(super) struct Alignments {
    cells: Vec<LetterState>,
    /// How many bytes have been read, and the distance that they cover.
    pub(super) read: usize,
    distance: Cost,
    /// The cheapest alignment of all the letters.
    whole: Partial,
    /// No alignment of more letters than this can go on, and none that costs more than `limit` counts.
    letters: usize,
    limit: Cost,
}

impl Alignments {
    pub(super) fn new(subsequence: &Subsequence) -> Self {
        let cell = LetterState {
            latest: Partial::NONE,
            latest_end: usize::MAX,
            near: Partial::NONE,
            far: Partial::NONE,
        };
        Self {
            cells: vec![cell; subsequence.letters.len()],
            read: 0,
            distance: 0,
            whole: Partial::NONE,
            letters: 0,
            limit: UNREACHED / 2 - 1,
        }
    }

    /// Becomes a copy of `other`, which is for the same letters, without allocating.
    #[inline]
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.cells.copy_from_slice(&other.cells);
        (self.read, self.distance, self.whole) = (other.read, other.distance, other.whole);
        (self.letters, self.limit) = (other.letters, other.limit);
    }

    /// Gives up those that cost more than `limit`. [`Alignments::most_letters_within`] gave `letters`.
    #[inline]
    pub(super) fn narrow(&mut self, limit: Cost, letters: usize) {
        (self.letters, self.limit) = (letters, limit);
    }

    /// The cost of the cheapest alignment of all the letters, if there is one.
    #[inline]
    pub(super) fn cost(&self) -> Option<Cost> {
        Some(self.whole.cost).filter(|&cost| cost < UNREACHED / 2)
    }

    /// The most letters that the folders read so far can take, in an alignment that costs at most `limit`.
    pub(super) fn most_letters_within(&self, limit: Cost) -> usize {
        if self.whole.cost <= limit {
            return self.cells.len();
        }
        // A run may go on from the separator, and then pays for no gap.
        let can_go_on = |cell: &LetterState| {
            let is_open = cell.latest_end == self.read && cell.latest.cost <= limit;
            is_open || cell.far.cost + self.distance + GAP <= limit
        };
        let unfinished = &self.cells[..self.cells.len() - 1];
        unfinished
            .iter()
            .rposition(can_go_on)
            .map_or(0, |at| at + 1)
    }

    /// Reads the next folder, with its separator, or the name.
    #[inline]
    pub(super) fn read_part(&mut self, subsequence: &Subsequence, text: &[u8], part: PathPart) {
        self.read_linking(subsequence, text, part, |_| 0);
    }

    /// The symbols that the cheapest alignment takes in `key`, which matches.
    pub(super) fn trace(subsequence: &Subsequence, key: &[u8]) -> Vec<Range<usize>> {
        let (mut alignments, mut links) = (Self::new(subsequence), Vec::new());
        let (folders, name) = key.split_at(name_start(key));
        let folders = folders.split_inclusive(|&byte| is_separator(byte));
        for (text, part) in folders
            .map(|text| (text, PathPart::Folder))
            .chain([(name, PathPart::Name)])
        {
            alignments.read_linking(subsequence, text, part, |link| {
                links.push(link);
                links.len() as u32 - 1
            });
        }
        let link = |index: u32| links.get(index as usize);
        let backwards =
            std::iter::successors(link(alignments.whole.link), |last| link(last.previous));
        let mut spans = Vec::from_iter(backwards.map(|link| link.span.clone()));
        spans.reverse();
        spans
    }

    /// `keep` stores a link and gives its index.
    #[inline]
    fn read_linking(
        &mut self,
        subsequence: &Subsequence,
        text: &[u8],
        part: PathPart,
        mut keep: impl FnMut(Link) -> u32,
    ) {
        let (base, start_distance) = (self.read, self.distance);
        let (mut before, mut distance) = (Class::Sign, self.distance);
        let last = self.cells.len().wrapping_sub(1);
        for (symbol, span) in Symbol::spans(text) {
            let class = Class::of(symbol);
            let starts_word = class.starts_word_after(before);
            let is_sign = matches!(class, Class::Sign | Class::Underscore);
            // A gap that ends at the start of a word has not passed that word.
            let reached = distance;
            if starts_word && !is_sign && part == PathPart::Name {
                distance += WORD_PASSED;
            }
            if class != Class::Mark {
                before = class;
            }
            // Later letters go first, so that each sees the cell before it as the last symbol left it.
            for (block, masks) in subsequence.masks.iter().enumerate().rev() {
                let open = (self.letters + 1).saturating_sub(block * WIDTH).min(WIDTH);
                let mut accepting = masks.of(symbol) & !u64::MAX.unbounded_shl(open as u32);
                while let Some(bit) = accepting.checked_ilog2() {
                    accepting ^= 1 << bit;
                    let at = block * WIDTH + bit as usize;
                    let (run, entry) = match (span.start, starts_word) {
                        (0, _) => (0, 0),
                        (_, true) => (RUN_AT_WORD, 0),
                        (_, false) => (RUN_INSIDE_WORD, ENTRY_INSIDE_WORD),
                    };
                    let mut taken = match at.checked_sub(1).map(|at| &self.cells[at]) {
                        None => Partial {
                            cost: run + entry + reached - start_distance,
                            ..Partial::NONE
                        },
                        Some(cell) => {
                            let jumped = cell
                                .near
                                .or_cheaper(cell.far.plus(entry))
                                .plus(reached + GAP + run);
                            match cell.latest_end == base + span.start {
                                true => cell.latest.or_cheaper(jumped),
                                false => jumped,
                            }
                        }
                    };
                    if taken.cost > self.limit {
                        continue;
                    }
                    self.letters = self.letters.max(at + 1);
                    if part == PathPart::Folder {
                        taken.cost += LETTER_IN_FOLDER;
                    }
                    taken.link = keep(Link {
                        span: base + span.start..base + span.end,
                        previous: taken.link,
                    });
                    let cell = &mut self.cells[at];
                    (cell.latest, cell.latest_end) = (taken, base + span.end);
                    cell.near = cell.near.or_cheaper(taken.plus(-distance));
                    if at == last {
                        self.whole = self.whole.or_cheaper(taken.plus(end_cost(
                            before,
                            &text[span.end..],
                            part,
                        )));
                    }
                }
            }
        }
        (self.read, self.distance) = (base + text.len(), distance);
        if part == PathPart::Folder {
            self.distance += FOLDER_PASSED;
            for cell in &mut self.cells {
                // Leaving a folder passes no other.
                cell.far = cell.near.plus(-FOLDER_PASSED).or_cheaper(cell.far);
                cell.near = Partial::NONE;
            }
        }
    }
}

/// What an alignment pays for ending on a symbol of class `last`, which `rest` follows in its part.
#[inline]
fn end_cost(last: Class, rest: &[u8], part: PathPart) -> Cost {
    let within_part = match Symbol::all(rest).next() {
        None => 0,
        Some(next) if Class::of(next).starts_word_after(last) => END_AT_WORD,
        Some(_) => END_INSIDE_WORD,
    };
    within_part
        + if part == PathPart::Folder {
            END_IN_FOLDER
        } else {
            0
        }
}
