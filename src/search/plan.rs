//! Chooses how to find the keys of a query.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::{ptr, slice};

use super::View;
use super::choose::{SEEK_COST, choose, drop_covered, spell, spell_stretches};
use super::stretch::Stretch;
use crate::query::fuzzy::pieces::Piece;
use crate::query::fuzzy::{Extent, Fuzzy};
use crate::query::need::Need;
use crate::query::{Combination, Inside, Join, Kind, Needle, Verifier};
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{Anchor, Side};

/// Where candidates come from.
pub(super) enum Source<'q> {
    Exact(&'q [u8]),
    /// The keys that hold any of these, all of which the index serves.
    Needles(Cow<'q, [Needle]>),
    /// A walk of the prefix structure.
    Stretch(Box<Stretch>),
    /// Walks that skip the keys too far from a word.
    Near(&'q Fuzzy),
    /// The places around the spellings of each piece of a word.
    Pieces(&'q Fuzzy, Vec<(Piece, Vec<Needle>)>),
    /// The keys that occur in a text, found from one side.
    Inside(&'q [u8], Side),
    /// The keys of any of these.
    Union(Vec<Plan<'q>>),
    /// Every key, because the query asks for no less.
    All,
    /// Every key, because nothing serves the query.
    Scan,
    /// No key: nothing serves the query, but the bits rule it out.
    Nothing,
}

pub(super) struct Plan<'q> {
    pub(super) source: Source<'q>,
    /// What a candidate must still be verified against.
    pub(super) filter: Option<&'q Kind>,
}

impl<'q> Source<'q> {
    #[inline]
    fn alone(self) -> Plan<'q> {
        Plan {
            source: self,
            filter: None,
        }
    }

    #[inline]
    fn verified(self, kind: &'q Kind) -> Plan<'q> {
        Plan {
            source: self,
            filter: Some(kind),
        }
    }
}

impl Plan<'_> {
    #[inline]
    pub(super) fn verifier(&self) -> Option<Verifier<'_>> {
        self.filter.map(Verifier::new)
    }

    /// The needle that is the whole source, if one is.
    #[inline]
    pub(super) fn sole_needle(&self) -> Option<&Needle> {
        match &self.source {
            Source::Needles(needles)
                if needles.len() == 1 && needles[0].anchor != Anchor::Whole =>
            {
                Some(&needles[0])
            }
            _ => None,
        }
    }
}

/// The stretch of byte order in which all the matches of `kind` lie.
pub(super) fn stretch_of(kind: &Kind) -> Stretch {
    match kind {
        Kind::Literal(needle) if needle.anchor == Anchor::Start => Stretch::prefix(&needle.bytes),
        Kind::Range(bounds) => Stretch::range(bounds),
        Kind::Combination(chain) if chain.join == Join::And => chain
            .operands
            .iter()
            .map(stretch_of)
            .fold(Stretch::default(), Stretch::meet),
        _ => Stretch::default(),
    }
}

/// Whether the matches of `kind` are all of its stretch.
pub(super) fn is_stretch(kind: &Kind) -> bool {
    match kind {
        Kind::Literal(needle) => needle.anchor == Anchor::Start,
        Kind::Range(_) => true,
        Kind::Combination(chain) => {
            chain.join == Join::And
                && chain.excluded.is_empty()
                && chain.operands.iter().all(is_stretch)
        }
        _ => false,
    }
}

impl View<'_> {
    #[inline]
    pub(super) fn plan(self, kind: &Kind) -> Plan<'_> {
        match kind {
            Kind::Literal(needle) => match needle.anchor {
                Anchor::Whole => Source::Exact(&needle.bytes).alone(),
                _ if needle.bytes.is_empty() => Source::All.alone(),
                anchor if self.serves(anchor) => {
                    Source::Needles(slice::from_ref(needle).into()).alone()
                }
                anchor if self.positions(anchor, &needle.bytes).is_err() => Source::Nothing.alone(),
                _ => Source::Scan.verified(kind),
            },
            _ => self.plan_other(kind).unwrap_or(Source::Scan.verified(kind)),
        }
    }

    /// `None` if a scan is the only way, or the cheaper.
    fn plan_other(self, kind: &Kind) -> Option<Plan<'_>> {
        match kind {
            _ if is_stretch(kind) => (self.serves(Anchor::Start))
                .then(|| Source::Stretch(Box::new(stretch_of(kind))).alone()),
            Kind::Literal(_) | Kind::Range(_) => None,
            Kind::Fuzzy(fuzzy) if !fuzzy.sides(self).is_empty() => {
                Some(Source::Near(fuzzy).alone())
            }
            Kind::Fuzzy(fuzzy) if fuzzy.extent == Extent::Substring => self.plan_pieces(fuzzy),
            Kind::Fuzzy(fuzzy) if fuzzy.extent == Extent::Prefix => {
                self.plan_need(&fuzzy.need(), kind)
            }
            Kind::Fuzzy(_) => None,
            Kind::Inside(inside) => self.plan_inside(inside, kind),
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) => self.plan_need(pattern.need(), kind),
            Kind::Combination(chain) if chain.join == Join::And => self.plan_and(chain, kind),
            Kind::Combination(chain) => self.plan_or(chain),
        }
    }

    fn plan_need<'q>(self, need: &Need, kind: &'q Kind) -> Option<Plan<'q>> {
        let choice =
            choose(self, need, usize::MAX).filter(|choice| !self.is_too_common(&choice.needles))?;
        Some(Plan {
            filter: (!choice.decides).then_some(kind),
            source: Source::Needles(choice.needles.into()),
        })
    }

    fn plan_pieces(self, fuzzy: &Fuzzy) -> Option<Plan<'_>> {
        let spelled = |piece: Piece| {
            let choice = spell(self, &piece.run, usize::MAX)?;
            (!self.is_too_common(&choice.needles)).then_some((piece, choice.needles))
        };
        let pieces = fuzzy
            .pieces()?
            .into_iter()
            .map(spelled)
            .collect::<Option<_>>()?;
        Some(Source::Pieces(fuzzy, pieces).alone())
    }

    fn plan_inside<'q>(self, inside: &'q Inside, kind: &'q Kind) -> Option<Plan<'q>> {
        let side = [Side::Start, Side::End]
            .into_iter()
            .find(|&side| self.layout().has_side(side))?;
        let plain = Source::Inside(&inside.text, side);
        let Some(run) = inside.spellings() else {
            return Some(plain.alone());
        };
        let needles = spell_stretches(Some(self).filter(|_| side == Side::Start)?, &run)?;
        Some(
            Source::Union(vec![plain.alone(), Source::Needles(needles.into()).alone()])
                .verified(kind),
        )
    }

    /// The operand with the fewest candidates drives the search.
    fn plan_and<'q>(self, chain: &'q Combination, kind: &'q Kind) -> Option<Plan<'q>> {
        let mut operands: smallvec::SmallVec<[&Kind; 4]> = chain
            .operands
            .iter()
            .filter(|operand| !is_stretch(operand))
            .collect();
        // A longer literal is likely to be rarer, and one that is rare enough ends the weighing.
        operands.sort_by_key(|operand| match operand {
            Kind::Literal(needle) if needle.anchor == Anchor::Whole => Reverse(usize::MAX),
            Kind::Literal(needle) => Reverse(needle.bytes.len()),
            _ => Reverse(0),
        });
        let has_stretch = self.serves(Anchor::Start) && operands.len() < chain.operands.len();
        let stretch = std::iter::once_with(|| Source::Stretch(Box::new(stretch_of(kind))))
            .map(|source| source.verified(kind))
            .take(has_stretch.into());
        let driven_by = |operand: &'q Kind| {
            let plan = self.plan(operand);
            // Of a pair, the operand that has supplied its own matches need not be verified.
            let left = match &chain.operands[..] {
                [a, b] if plan.filter.is_none() && chain.excluded.is_empty() => {
                    if ptr::eq(a, operand) { b } else { a }
                }
                _ => kind,
            };
            plan.source.verified(left)
        };
        let mut best = (self.len, None);
        for plan in operands.into_iter().map(driven_by).chain(stretch) {
            let cost = self.cost(&plan.source);
            let is_scan = matches!(plan.source, Source::All | Source::Scan);
            if !is_scan && (best.1.is_none() || cost < best.0) {
                best = (cost, Some(plan));
                if cost <= FEW_ENTRIES {
                    break;
                }
            }
        }
        best.1
    }

    fn plan_or(self, chain: &Combination) -> Option<Plan<'_>> {
        let (mut needles, mut others) = (Vec::new(), Vec::new());
        for operand in &chain.operands {
            let Plan { source, filter } = self.plan(operand);
            match (source, filter) {
                (Source::Nothing, _) => {}
                (Source::All, _) => return Some(Source::All.alone()),
                (Source::Scan, _) => return None,
                (Source::Exact(key), None) => needles.push(Needle::new(Anchor::Whole, key)),
                (Source::Needles(own), None) => needles.extend_from_slice(&own),
                (source, filter) => others.push(Plan { source, filter }),
            }
        }
        drop_covered(&mut needles);
        let needles = Source::Needles(needles.into()).alone();
        if others.is_empty() {
            return Some(needles);
        }
        others.push(needles);
        Some(Source::Union(others).alone())
    }

    /// About what a source costs, in candidates verified.
    pub(super) fn cost(self, source: &Source<'_>) -> usize {
        match source {
            Source::Nothing => 0,
            Source::Exact(_) => 1,
            Source::Needles(needles) => self.cost_of(needles),
            Source::Stretch(stretch) => self.estimate_stretch(stretch),
            // Each further edit makes a walk about twenty times as long.
            Source::Near(fuzzy) => self.len.min(20usize.saturating_pow(fuzzy.edits as u32 + 1)),
            Source::Pieces(_, pieces) => pieces
                .iter()
                .map(|(_, needles)| self.cost_of(needles))
                .sum(),
            Source::Inside(text, _) => SEEK_COST * text.len(),
            Source::Union(plans) => plans.iter().map(|plan| self.cost(&plan.source)).sum(),
            Source::All | Source::Scan => self.len,
        }
    }
}
