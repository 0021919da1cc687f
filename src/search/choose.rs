//! From what a pattern needs to the cheapest needles that one index offers for it.

use crate::query::Bytes;
use crate::query::need::{MAX_RUN, Need, Run};
use crate::query::pattern::Pattern;
use crate::query::symbol::{Letter, is_continuation};
use crate::search::{Anchor, Needle, View};

/// Up to this many spellings of a run are searched for without asking the containers first.
const FEW_SPELLINGS: usize = 8;
/// A run is cut short where it would have more spellings than this.
const MAX_SPELLINGS: usize = 256;
/// An alternation with more needles than this is not searched for.
const MAX_NEEDLES: usize = 4096;
/// A seek costs about as much as verifying this many candidates.
const SEEK_COST: usize = 4;

/// Below this many candidates a search never scans instead: either way is quick.
const FEW_CANDIDATES: usize = 4096;

/// Needles, one of which every matching key holds.
pub(crate) struct Choice {
    /// Within one anchor they ascend, and no prefix needle starts with another.
    pub(crate) needles: Vec<Needle>,
    /// Whether every key that holds one matches.
    pub(crate) decides: bool,
}

impl Choice {
    /// About what the search costs, in candidates verified.
    fn cost(&self, view: View<'_>) -> usize {
        let costs = self.needles.iter().map(|n| SEEK_COST + view.estimate(n));
        costs.sum()
    }
}

/// What to search `view` for. `None` if a scan is the only way, or the cheaper.
pub(super) fn for_pattern(view: View<'_>, pattern: &Pattern) -> Option<Choice> {
    // Only the prefix structure gives keys in order.
    if pattern.ascends() && !view.serves(Anchor::Start) {
        return None;
    }
    let choice = choose(view, pattern.need(), usize::MAX)?;
    // A short substring can occur more often than there are keys.
    let is_short = |needle: &Needle| needle.anchor == Anchor::Anywhere && needle.bytes.len() < 3;
    let too_common =
        choice.needles.iter().any(is_short) && choice.cost(view) > view.len().max(FEW_CANDIDATES);
    (!too_common).then_some(choice)
}

/// `None` if the index can search for nothing in `need`. An option that costs `to_beat` is already
/// known, so less than that is spent on spelling runs out.
fn choose(view: View<'_>, need: &Need, to_beat: usize) -> Option<Choice> {
    match need {
        Need::Run { run, decides } => {
            let mut choice = spell(view, run, to_beat)?;
            choice.decides &= decides;
            Some(choice)
        }
        Need::All(options) => cheapest(view, options, to_beat),
        Need::Any(branches) => match &branches[..] {
            [only] => choose(view, only, to_beat),
            _ => union(view, branches, to_beat),
        },
    }
}

fn cheapest(view: View<'_>, options: &[Need], mut to_beat: usize) -> Option<Choice> {
    let mut best = None;
    for option in options {
        let Some(choice) = choose(view, option, to_beat) else {
            continue;
        };
        let cost = choice.cost(view);
        if best.is_none() || cost < to_beat {
            (best, to_beat) = (Some(choice), cost);
            if cost <= 4 * SEEK_COST {
                break;
            }
        }
    }
    best
}

fn union(view: View<'_>, branches: &[Need], to_beat: usize) -> Option<Choice> {
    let (mut needles, mut decides) = (Vec::new(), true);
    for branch in branches {
        let choice = choose(view, branch, to_beat / branches.len())?;
        needles.extend(choice.needles);
        decides &= choice.decides;
        if needles.len() > MAX_NEEDLES {
            return None;
        }
    }
    needles.sort_unstable_by(|a, b| (a.anchor as u8, &a.bytes).cmp(&(b.anchor as u8, &b.bytes)));
    needles.dedup_by(|needle, kept| {
        needle.anchor == kept.anchor
            && match kept.anchor {
                Anchor::Start | Anchor::Anywhere => needle.bytes.starts_with(&kept.bytes),
                Anchor::End | Anchor::Whole => needle.bytes == kept.bytes,
            }
    });
    Some(Choice { needles, decides })
}

/// The spellings of `run` that the index may hold, grown a letter at a time so that each dead end
/// is dropped before it multiplies.
fn spell(view: View<'_>, run: &Run, to_beat: usize) -> Option<Choice> {
    // How a part of the run can be searched for. A suffix grows leftwards, the others rightwards.
    let partial = match run.anchor {
        Anchor::Whole => &[Anchor::Start, Anchor::End, Anchor::Anywhere][..],
        Anchor::Start => &[Anchor::Start, Anchor::Anywhere],
        Anchor::End => &[Anchor::End, Anchor::Anywhere],
        Anchor::Anywhere => &[Anchor::Anywhere],
    };
    let partial = partial.iter().copied().find(|&anchor| view.serves(anchor));
    let served = view.serves(run.anchor);
    let anchor = partial.or(served.then_some(Anchor::Start))?;

    let most = (to_beat / SEEK_COST).clamp(2 * FEW_SPELLINGS, MAX_SPELLINGS);
    let mut spellings = vec![Spelling::empty(anchor)];
    let mut spare = Vec::new();
    let mut ask_above = FEW_SPELLINGS;
    let mut grown = 0;
    while grown < run.letters.len().min(MAX_RUN) && !spellings.is_empty() {
        let letter = match anchor {
            Anchor::End => &run.letters[run.letters.len() - 1 - grown],
            _ => &run.letters[grown],
        };
        if spellings.len() * letter.symbols().len() > most {
            break;
        }
        grow(view, &mut spellings, letter, &mut spare);
        grown += 1;
        if spellings.len() > ask_above && partial.is_some() {
            let first = spellings[0].needle.clone();
            spellings.retain(|spelling| view.estimate(&spelling.needle) > 0);
            if spellings.is_empty() {
                // It was the containers that held none, so `explain` must not credit the bits.
                return Some(Choice {
                    needles: vec![first],
                    decides: false,
                });
            }
            ask_above = (2 * spellings.len()).min(most / 4).max(FEW_SPELLINGS);
        }
    }

    let decides = spellings.is_empty() || (served && grown == run.letters.len());
    let anchor = match partial {
        _ if decides => run.anchor,
        Some(anchor) if grown > 0 => anchor,
        _ => return None,
    };
    let needles = spellings.into_iter().map(|s| Needle { anchor, ..s.needle });
    Some(Choice {
        needles: needles.collect(),
        decides,
    })
}

/// Extends each spelling by each symbol of `letter`, and keeps those that the bits allow.
fn grow(view: View<'_>, spellings: &mut Vec<Spelling>, letter: &Letter, spare: &mut Vec<Spelling>) {
    let mut buffer = [0; 4];
    if let [only] = letter.symbols() {
        let bytes = only.encode(&mut buffer);
        return spellings.retain_mut(|spelling| spelling.extend(view, bytes));
    }
    for spelling in spellings.drain(..) {
        for symbol in letter.symbols() {
            let mut longer = spelling.copy();
            if longer.extend(view, symbol.encode(&mut buffer)) {
                spare.push(longer);
            }
        }
    }
    std::mem::swap(spellings, spare);
}

/// One way to write the letters taken so far.
struct Spelling {
    needle: Needle,
    /// The offsets, modulo 64, at which the position bits let it start.
    positions: u64,
}

impl Spelling {
    fn empty(anchor: Anchor) -> Self {
        Self {
            needle: Needle::new(anchor, &[]),
            positions: if anchor == Anchor::Start { 1 } else { u64::MAX },
        }
    }

    fn copy(&self) -> Self {
        Self {
            needle: Needle::new(self.needle.anchor, &self.needle.bytes),
            positions: self.positions,
        }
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
            if let Some(&triplet) = bytes[at..].first_chunk::<3>()
                && !is_continuation(triplet[0])
            {
                self.positions &= view.position_word(triplet).rotate_right(at as u32);
            }
        }
        self.positions != 0
    }
}
