//! From what a query needs to the cheapest needles that one index offers for it.

use super::alphabet::Alphabet;
use crate::query::Needle;
use crate::query::need::{LetterSequence, MAX_RUN, Need};
use crate::query::symbol::{Letter, Symbol, is_continuation};
use crate::search::candidates::SEEK_COST;
use crate::search::candidates::needles::{cost, estimate};
use crate::triplet::{Anchor, Bytes, Cells, Code};
use crate::view::View;

/// Up to this many spellings of a run are searched for without asking the containers first.
const FEW_SPELLINGS: usize = 8;
/// A run is cut short where it would have more spellings than this.
const MAX_SPELLINGS: usize = 256;
/// The same where accents are ignored. The forms of a letter are many, and nearly all die at once.
const MAX_ACCENTED: usize = 4096;
/// In an index of any size, an alternation may have so many needles, and so many spellings may be tried.
const FEW_NEEDLES: usize = 4096;
const FEW_TRIES: usize = 1 << 16;
/// A spelling with more accents than this on one letter is not followed further.
const MAX_MARKS: usize = 3;
/// Below this many candidates a search never scans instead: either way is quick.
const FEW_CANDIDATES: usize = 4096;

/// Needles, one of which every matching key holds.
pub(super) struct Choice {
    pub(super) needles: Vec<Needle>,
    /// Whether every key that holds one matches.
    pub(super) decides: bool,
}

/// Whether a scan that pays `cost_of_match` for each key is cheaper.
/// A short substring can occur more often than there are keys, and a small
/// segment reads a run again for each needle.
pub(super) fn is_too_common(view: View<'_>, needles: &[Needle], cost_of_match: usize) -> bool {
    let is_short = |needle: &Needle| needle.anchor == Anchor::Anywhere && needle.bytes.len() < 3;
    (needles.iter().any(is_short) || view.schema().is_small() && needles.len() > 1)
        && cost(view, needles) > view.len.saturating_mul(cost_of_match).max(FEW_CANDIDATES)
}

/// Chooses the needles of one query. It gives up where that would cost more than a scan.
pub(super) struct Chooser<'p> {
    view: View<'p>,
    /// It is made for the first run that ignores accents.
    alphabet: Option<Box<Alphabet<'p>>>,
    /// How many more spellings it may try.
    tries_left: usize,
}

impl<'p> Chooser<'p> {
    pub(super) fn new(view: View<'p>) -> Self {
        Self {
            view,
            alphabet: None,
            tries_left: FEW_TRIES + 2 * view.len,
        }
    }

    /// `None` if the index can search for nothing in `need`. An option that costs `to_beat` is already
    /// known, so less than that is spent on spelling runs out.
    pub(super) fn choose(&mut self, need: &Need, to_beat: usize) -> Option<Choice> {
        match need {
            Need::Run { run, decides } => {
                let mut choice = self.spell(run, to_beat)?;
                choice.decides &= decides;
                Some(choice)
            }
            Need::All(options) => self.cheapest(options, to_beat),
            Need::Any(branches) => match &branches[..] {
                [only] => self.choose(only, to_beat),
                _ => self.union(branches, to_beat),
            },
        }
    }

    fn cheapest(&mut self, options: &[Need], mut to_beat: usize) -> Option<Choice> {
        let mut best = None;
        for option in options {
            let Some(choice) = self.choose(option, to_beat) else {
                continue;
            };
            let cost = cost(self.view, &choice.needles);
            if best.is_none() || cost < to_beat {
                (best, to_beat) = (Some(choice), cost);
                if cost <= 4 * SEEK_COST {
                    break;
                }
            }
        }
        best
    }

    fn union(&mut self, branches: &[Need], to_beat: usize) -> Option<Choice> {
        let (mut needles, mut decides) = (Vec::new(), true);
        for branch in branches {
            let choice = self.choose(branch, to_beat / branches.len())?;
            needles.extend(choice.needles);
            decides &= choice.decides;
            if needles.len() > FEW_NEEDLES.max(self.view.len / SEEK_COST) {
                return None;
            }
        }
        drop_covered(&mut needles);
        Some(Choice { needles, decides })
    }

    fn alphabet(&mut self) -> &mut Alphabet<'p> {
        (self.alphabet).get_or_insert_with(|| Box::new(Alphabet::new(self.view)))
    }

    /// The spellings of `run` that the index may hold. Unless a suffix is spelled from its end, each
    /// needle starts where the run does.
    pub(super) fn spell(&mut self, run: &LetterSequence, to_beat: usize) -> Option<Choice> {
        let view = self.view;
        // How a part of the run can be searched for. A suffix grows leftwards, the others rightwards.
        let partial = match run.anchor {
            Anchor::Whole => &[Anchor::Start, Anchor::End, Anchor::Anywhere][..],
            Anchor::Start => &[Anchor::Start, Anchor::Anywhere],
            Anchor::End => &[Anchor::End, Anchor::Anywhere],
            Anchor::Anywhere => &[Anchor::Anywhere],
        };
        let grows =
            |anchor| view.schema().serves(anchor) && !(run.takes_marks && anchor == Anchor::End);
        let partial = partial.iter().copied().find(|&anchor| grows(anchor));
        // Marks may follow the last letter.
        let is_open = matches!(run.anchor, Anchor::Start | Anchor::Anywhere);
        let served = view.schema().serves(run.anchor) && (is_open || !run.takes_marks);
        let anchor = partial.or(served.then_some(Anchor::Start))?;

        let most = (to_beat / SEEK_COST).clamp(2 * FEW_SPELLINGS, MAX_SPELLINGS);
        let most = if run.takes_marks { MAX_ACCENTED } else { most };
        let mut growth = SpellingExpander::new(view, anchor);
        let (mut ask_above, mut grown) = (FEW_SPELLINGS, 0);
        let len = run.letters.len();
        while grown < len.min(MAX_RUN) && !growth.is_over() {
            let letter = &run.letters[if anchor == Anchor::End {
                len - 1 - grown
            } else {
                grown
            }];
            let narrowed = run.takes_marks.then(|| self.alphabet().narrow(letter));
            let letter = narrowed.as_ref().unwrap_or(letter);
            let tries = growth.spellings.len() * letter.symbols().len();
            if tries > most {
                break;
            }
            crate::work::add(tries);
            self.tries_left = self.tries_left.checked_sub(tries)?;
            growth.grow(letter);
            grown += 1;
            if growth.spellings.len() > ask_above && partial.is_some() {
                let first = growth.spellings[0].needle.clone();
                growth.keep_held();
                if growth.is_over() && growth.given_up.is_empty() {
                    // It was the containers that held none, so `explain` must not credit the bits.
                    return Some(Choice {
                        needles: vec![first],
                        decides: false,
                    });
                }
                ask_above = (2 * growth.spellings.len())
                    .min(most / 4)
                    .max(FEW_SPELLINGS);
            }
            if run.takes_marks && grown < len {
                growth.add_marks(self.alphabet());
            }
        }

        let is_whole = served && grown == len;
        let decides = growth.given_up.is_empty() && (growth.is_over() || is_whole);
        let anchor = match partial {
            _ if decides => run.anchor,
            Some(anchor) if grown > 0 => anchor,
            _ => return None,
        };
        let needles = growth.spellings.into_iter().chain(growth.given_up);
        let needles: Vec<_> = needles
            .map(|spelling| Needle {
                anchor,
                ..spelling.needle
            })
            .collect();
        let is_empty = |needle: &Needle| needle.bytes.is_empty() && anchor != Anchor::Whole;
        (!needles.iter().any(is_empty)).then_some(Choice { needles, decides })
    }
}

/// Drops needles whose keys all hold another.
pub(super) fn drop_covered(needles: &mut Vec<Needle>) {
    needles.sort_unstable_by(|a, b| (a.anchor as u8, &a.bytes).cmp(&(b.anchor as u8, &b.bytes)));
    needles.dedup_by(|needle, kept| {
        needle.anchor == kept.anchor
            && match kept.anchor {
                Anchor::Start | Anchor::Anywhere => needle.bytes.starts_with(&kept.bytes),
                Anchor::End | Anchor::Whole => needle.bytes == kept.bytes,
            }
    });
}

/// The ways to write some letters that an index may hold. They grow a letter at a time, so that each
/// dead end is dropped before it multiplies.
struct SpellingExpander<'p> {
    view: View<'p>,
    spellings: Vec<Spelling>,
    /// Those that were not followed further, and serve as needles as they are.
    given_up: Vec<Spelling>,
}

impl<'p> SpellingExpander<'p> {
    fn new(view: View<'p>, anchor: Anchor) -> Self {
        let empty = Spelling {
            needle: Needle::new(anchor, &[]),
            positions: if anchor == Anchor::Start { 1 } else { u64::MAX },
            letter: Symbol::from('\0'),
        };
        Self {
            view,
            spellings: vec![empty],
            given_up: Vec::new(),
        }
    }

    fn is_over(&self) -> bool {
        self.spellings.is_empty()
    }

    /// Extends each spelling by each symbol of `letter`, and keeps those that the bits allow.
    fn grow(&mut self, letter: &Letter) {
        if let [only] = letter.symbols() {
            let buffer = &mut [0; 4];
            let bytes = only.encode(buffer);
            return self.spellings.retain_mut(|spelling| {
                spelling.letter = *only;
                spelling.extend(self.view, bytes)
            });
        }
        let longer =
            |spelling| Spelling::longer(spelling, self.view, letter.symbols().iter().copied());
        self.spellings = self.spellings.iter().flat_map(longer).collect();
    }

    /// Keeps the spellings that the containers have entries for.
    fn keep_held(&mut self) {
        self.spellings
            .retain(|spelling| spelling.is_held(self.view));
    }

    /// Adds the spellings that go on with combining marks.
    fn add_marks(&mut self, alphabet: &mut Alphabet<'_>) {
        let (view, mut from) = (self.view, 0);
        for _ in 0..=MAX_MARKS {
            let mut marked = Vec::new();
            for spelling in &self.spellings[from..] {
                let marks = alphabet.marks_of(spelling.letter).symbols().iter().copied();
                let held = spelling.longer(view, marks).filter(|own| own.is_held(view));
                let letter = spelling.letter;
                marked.extend(held.map(|own| Spelling { letter, ..own }));
            }
            from = self.spellings.len();
            self.spellings.extend(marked);
            // A small segment cannot tell that a text which is shorter than a gram is absent.
            if self.spellings.len() - from > MAX_SPELLINGS {
                break;
            }
        }
        self.given_up.extend(self.spellings.drain(from..));
    }
}

/// One way to write the letters taken so far.
struct Spelling {
    needle: Needle,
    /// The offsets, modulo 64, at which the position bits let it start.
    positions: u64,
    /// The symbol that the last letter took.
    letter: Symbol,
}

impl Spelling {
    fn is_held(&self, view: View<'_>) -> bool {
        estimate(view, self.needle.anchor, &self.needle.bytes) > 0
    }

    /// This spelling extended by each of `symbols` that the bits allow.
    fn longer(
        &self,
        view: View<'_>,
        symbols: impl IntoIterator<Item = Symbol>,
    ) -> impl Iterator<Item = Self> {
        symbols.into_iter().filter_map(move |symbol| {
            let mut longer = Self {
                needle: Needle::new(self.needle.anchor, &self.needle.bytes),
                positions: self.positions,
                letter: symbol,
            };
            longer
                .extend(view, symbol.encode(&mut [0; 4]))
                .then_some(longer)
        })
    }

    /// Adds one symbol's bytes at the growing end, and says whether a position is left.
    fn extend(&mut self, view: View<'_>, symbol: &[u8]) -> bool {
        let bytes: &mut Bytes = &mut self.needle.bytes;
        let new_triplets = if self.needle.anchor == Anchor::End {
            bytes.insert_from_slice(0, symbol);
            self.positions = self.positions.rotate_right(symbol.len() as u32);
            0..1
        } else {
            let before = bytes.len();
            bytes.extend_from_slice(symbol);
            before.saturating_sub(2)..before + 1
        };
        for at in new_triplets {
            // An index of text has no bits for a triplet that starts inside a character.
            if at + 3 <= bytes.len() && !is_continuation(bytes[at]) {
                self.positions &= view
                    .position_word(Code::of(&bytes[at..]))
                    .rotate_right(at as u32);
            }
        }
        self.positions != 0
    }
}
