//! Describes a plan and what running it found. No other search keeps any such record.

use std::ops::ControlFlow;

use super::needles::Target;
use super::plan::Source;
use super::{Anchor, Kind, Request, Side, View};
use crate::container::Reading;
use crate::explanation::{Explanation, Lookup, Structure, Triplet, Verdict};

impl Target<'_, '_> {
    fn lookup(&self) -> Lookup {
        let [a, b, c, ..] = self.probe.word(0).to_be_bytes();
        let triplet = match self.name {
            Structure::Suffix => [c, b, a],
            _ => [a, b, c],
        };
        Lookup {
            structure: self.name,
            container: (self.probe.len >= 3).then_some(Triplet(triplet)),
        }
    }
}

fn all_of(structure: Structure) -> Lookup {
    Lookup {
        structure,
        container: None,
    }
}

impl View<'_> {
    pub(crate) fn explain(self, request: &Request) -> Explanation {
        let plan = self.plan(request).unordered();
        let mut matches = 0;
        self.run_plan(&plan, request.limit, &mut |_| {
            matches += 1;
            ControlFlow::Continue(())
        });
        let bits = match &request.kind {
            Kind::Literal(needle) if needle.bytes.len() >= 3 => {
                Some(self.positions(needle.anchor, &needle.bytes))
            }
            _ => None,
        };
        let searched = self.lookups(&plan.source);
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
            strategy: matches!(plan.source, Source::Exact(_)).then(|| self.generation.strategy()),
        }
    }

    fn lookups(self, source: &Source<'_>) -> Vec<Lookup> {
        let mut lookups = Vec::new();
        match source {
            Source::Exact(key) => lookups.extend(self.exact_lookup(key)),
            Source::Needles(needles) => {
                for needle in needles.iter() {
                    if needle.anchor == Anchor::Whole {
                        lookups.extend(self.exact_lookup(&needle.bytes));
                    }
                    self.targets(needle, &mut |target| lookups.push(target.lookup()));
                }
                lookups.dedup();
            }
            Source::Range(_) => lookups.push(all_of(Structure::Prefix)),
            Source::Fuzzy(fuzzy) => {
                lookups.extend(fuzzy.sides(self).iter().map(|side| all_of(side.name())))
            }
            Source::All | Source::Scan => lookups.push(all_of(
                match (self.structure(Side::Start), self.structure(Side::End)) {
                    (Some(_), _) => Structure::Prefix,
                    (None, Some(_)) => Structure::Suffix,
                    (None, None) => Structure::Hash,
                },
            )),
            Source::Nothing => {}
        }
        lookups
    }

    fn exact_lookup(self, key: &[u8]) -> Option<Lookup> {
        self.check_bits(key).ok()?;
        let (structure, triplet) = match self.generation.front_coded() {
            None => (Structure::Hash, None),
            Some((_, Reading::Backward)) => (Structure::Suffix, key.last_chunk()),
            Some(_) => (Structure::Prefix, key.first_chunk()),
        };
        let container = triplet.copied().map(Triplet);
        Some(Lookup {
            structure,
            container,
        })
    }
}
