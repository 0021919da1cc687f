//! Describes a plan and what running it found. No other search keeps any such record.
//!
//! It speaks of the index as a whole, whose cells are the union of those of its parts.

use super::exact::check_bits;
use super::explanation::{Explanation, Lookup, Structure, Verdict};
use super::plan::Source;
use super::{Part, View};
use crate::options::Strategy;
use crate::query::{Kind, Needle, Request};
use crate::triplet::{Anchor, Cells, Code, Side, Survivors, Triplet};

/// The most triplets that prune a prefix, suffix or substring. By then the bits have said nearly
/// all that they will.
const PRUNING_TRIPLETS: usize = 16;

impl Cells for View<'_> {
    #[inline]
    fn is_text(&self) -> bool {
        self.layout().is_text
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        self.each_part().fold(0, |all, (_, part)| {
            all | match part {
                Part::Sealed(sealed) => sealed.segment.position_word(code),
                Part::Live(reader) => reader.position_word(code),
            }
        })
    }

    fn mark_word(&self, code: Code) -> u64 {
        self.each_part().fold(0, |all, (_, part)| {
            all | match part {
                Part::Sealed(sealed) => sealed.segment.mark_word(code),
                Part::Live(reader) => reader.mark_word(code),
            }
        })
    }
}

fn structure_of(side: Side) -> Structure {
    match side {
        Side::Start => Structure::Prefix,
        Side::End => Structure::Suffix,
    }
}

/// The container of `text` in a structure that reads from `side`.
fn lookup(structure: Structure, side: Side, text: &[u8]) -> Lookup {
    let triplet = if side == Side::Start {
        text.first_chunk()
    } else {
        text.last_chunk()
    };
    Lookup {
        structure,
        container: triplet.copied().map(Triplet),
    }
}

fn all_of(structure: Structure) -> Lookup {
    lookup(structure, Side::Start, &[])
}

impl View<'_> {
    /// The offsets, modulo 64, at which the bits let `text` start.
    pub(super) fn positions(self, anchor: Anchor, text: &[u8]) -> Survivors {
        match anchor {
            Anchor::Whole => check_bits(&self, self.strategy(), text),
            Anchor::Start => self.prefix(text, PRUNING_TRIPLETS),
            Anchor::End => self.suffix(text, PRUNING_TRIPLETS),
            Anchor::Anywhere => self.substring(text, PRUNING_TRIPLETS),
        }
    }

    /// Position bits cost every hit and repay only the misses that the mark lets through, so
    /// [`Strategy::Auto`] does without them.
    pub(super) fn strategy(self) -> Strategy {
        match self.layout().options.strategy {
            Strategy::Index => Strategy::Index,
            Strategy::Auto | Strategy::Direct => Strategy::Direct,
        }
    }

    pub(crate) fn explain(self, request: &Request) -> Explanation {
        let (plan, matches) = (self.plan(&request.kind), self.count(request));
        let bits = match &request.kind {
            Kind::Literal(needle) if needle.bytes.len() >= 3 => {
                Some(self.positions(needle.anchor, &needle.bytes))
            }
            _ => None,
        };
        let mut searched = Vec::new();
        self.add_lookups(&plan.source, &mut searched);
        searched.dedup();
        let scanned = matches!(plan.source, Source::Scan);
        let bits_allowed = match &plan.source {
            Source::Needles(needles) => needles.iter().any(|needle| needle.bytes.len() >= 3),
            _ => matches!(bits, Some(Ok(_))) && !scanned,
        };
        let verdict = if matches > 0 {
            Verdict::Found
        } else if searched.is_empty() {
            Verdict::Pruned
        } else if bits_allowed && request.limit > 0 {
            Verdict::FalsePositive
        } else {
            Verdict::NotFound
        };
        let starts = bits.and_then(Result::ok).unwrap_or(0);
        Explanation {
            verdict,
            matches,
            pruned_by: bits
                .and_then(Result::err)
                .filter(|_| verdict == Verdict::Pruned),
            positions: (0..64).filter(|bit| starts >> bit & 1 != 0).collect(),
            searched,
            scanned,
            strategy: matches!(plan.source, Source::Exact(_)).then(|| self.strategy()),
        }
    }

    fn add_lookups(self, source: &Source<'_>, lookups: &mut Vec<Lookup>) {
        let mut add_needle =
            |needle: &Needle| self.add_needle(needle.anchor, &needle.bytes, lookups);
        match source {
            Source::Exact(key) => self.add_needle(Anchor::Whole, key, lookups),
            Source::Needles(needles) => needles.iter().for_each(add_needle),
            Source::Pieces(_, pieces) => pieces
                .iter()
                .flat_map(|(_, needles)| needles)
                .for_each(&mut add_needle),
            Source::Stretch(_) => lookups.push(all_of(Structure::Prefix)),
            Source::Near(fuzzy) => lookups.extend(
                fuzzy
                    .sides(self)
                    .iter()
                    .map(|&side| all_of(structure_of(side))),
            ),
            Source::Inside(_, side) => lookups.push(all_of(structure_of(*side))),
            Source::Union(plans) => plans
                .iter()
                .for_each(|plan| self.add_lookups(&plan.source, lookups)),
            Source::All | Source::Scan => {
                let side = [Side::Start, Side::End]
                    .into_iter()
                    .find(|&side| self.layout().has_side(side));
                lookups.push(all_of(side.map_or(Structure::Hash, structure_of)));
            }
            Source::Nothing => {}
        }
    }

    fn add_needle(self, anchor: Anchor, text: &[u8], lookups: &mut Vec<Lookup>) {
        let Ok(starts) = self.positions(anchor, text) else {
            return;
        };
        let whole = |side| lookup(structure_of(side), side, text);
        match anchor {
            Anchor::Whole if self.layout().is_front_coded() => {
                lookups.push(whole(self.layout().stored_side()))
            }
            Anchor::Whole => lookups.push(all_of(Structure::Hash)),
            Anchor::Start => lookups.push(whole(Side::Start)),
            Anchor::End => lookups.push(whole(Side::End)),
            Anchor::Anywhere => {
                let window = self.sought(anchor, text).window;
                let (starts, text) = (starts.rotate_left(window.start as u32), &text[window]);
                let first =
                    (starts & 1 != 0 && self.serves(Anchor::Start)).then_some(Structure::Prefix);
                let shifts = self
                    .layout()
                    .filing()
                    .shifts_of(starts)
                    .map(Structure::Shift);
                let last =
                    (text.len() < 3 && self.serves(Anchor::End)).then_some(Structure::Suffix);
                let structures = first.into_iter().chain(shifts).chain(last);
                lookups.extend(structures.map(|structure| lookup(structure, Side::Start, text)));
            }
        }
    }
}
