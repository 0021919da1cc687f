//! Narrower queries for the better matches of a query.
//!
//! The best matches are mostly those of a cheaper query. By relevance, the keys that contain `git`
//! begin with the key `git`, and go on with those that start with it. A search takes such *tiers* in
//! turn, and seldom needs the last.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::query::fuzzy::{Extent, Fuzzy};
use crate::query::grade::Position;
use crate::query::{Anchor, Combination, Folding, Grade, Join, Kind, Needle};

/// The matches of a query whose grades lie between two bounds.
pub(crate) struct Tier<'q> {
    /// It finds all of them, and perhaps other keys. It excludes what the query does.
    pub(crate) kind: &'q Kind,
    pub(crate) best: Grade,
    pub(crate) worst: Grade,
    /// Whether many of them are likely to have the `best` grade.
    pub(crate) is_even: bool,
}

impl<'q> Tier<'q> {
    /// All the matches of `kind` that have at least this many `edits`.
    pub(crate) fn rest(kind: &'q Kind, edits: usize) -> Self {
        Self {
            kind,
            best: Grade::of_edits(edits),
            worst: Grade::WORST,
            is_even: false,
        }
    }

    /// The matches of `kind` with just these `edits`.
    pub(crate) fn of_edits(kind: &'q Kind, edits: usize, is_even: bool) -> Self {
        Self {
            worst: Grade {
                edits,
                ..Grade::WORST
            },
            is_even,
            ..Self::rest(kind, edits)
        }
    }
}

impl Kind {
    /// No match has more edits than this.
    pub(crate) fn most_edits(&self) -> usize {
        match self {
            Self::Fuzzy(fuzzy) if fuzzy.extent == Extent::Whole => fuzzy.edits,
            Self::Fuzzy(fuzzy) => fuzzy.edits.min(fuzzy.word.len()),
            Self::Combination(chain) if chain.counts_edits => {
                let edits = chain.operands.iter().map(Self::most_edits);
                match chain.join {
                    Join::And => edits.fold(0, usize::saturating_add),
                    Join::Or => edits.max().unwrap_or(0),
                }
            }
            _ => 0,
        }
    }

    /// A query that finds the matches with at most this many `edits`. For none, it finds no others.
    pub(crate) fn within_edits(&self, edits: usize) -> Self {
        match self {
            // A stray is not equal to the same byte within a character.
            Self::Fuzzy(fuzzy)
                if edits == 0
                    && fuzzy.folding == Folding::default()
                    && str::from_utf8(&fuzzy.text).is_ok() =>
            {
                Self::Literal(Needle::new(fuzzy.extent.anchor(), &fuzzy.text))
            }
            Self::Fuzzy(fuzzy) if edits < fuzzy.edits => Self::Fuzzy(Arc::new(fuzzy.within(edits))),
            Self::Combination(chain) if chain.counts_edits => {
                chain.with_operands(chain.operands.iter().map(|own| own.within_edits(edits)))
            }
            _ => self.clone(),
        }
    }

    /// The same query without what `and_not` excludes from all of it, which plays no part in a grade.
    pub(crate) fn without_exclusions(&self) -> Cow<'_, Self> {
        match self {
            Self::Combination(chain) if !chain.excluded.is_empty() => match &chain.operands[..] {
                [only] => Cow::Borrowed(only),
                all => Cow::Owned(Combination::all_of(all.to_vec())),
            },
            _ => Cow::Borrowed(self),
        }
    }

    /// Visits the tiers by relevance of the matches with just these `edits`, the best first. No match
    /// may have more.
    pub(crate) fn try_for_each_position(
        &self,
        edits: usize,
        visit: &mut dyn FnMut(Tier<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (sole, chain) = match self {
            Self::Combination(chain) if chain.operands.len() == 1 => {
                (&chain.operands[0], Some(chain))
            }
            _ => (self, None),
        };
        let grade = |position, folded| Grade {
            folded,
            ..Grade::at(edits, position)
        };
        let rest = |best| Tier {
            best,
            ..Tier::of_edits(self, edits, true)
        };
        let term = match Term::of(sole) {
            Some(term) if !term.text().is_empty() => term,
            // These have no span, and so match in no particular place.
            Some(term) if term.anchor() != Anchor::Whole => {
                return visit(rest(grade(Position::Elsewhere, 0)));
            }
            None if matches!(sole, Self::Range(_)) => {
                return visit(rest(grade(Position::Elsewhere, 0)));
            }
            _ => return visit(Tier::of_edits(self, edits, false)),
        };
        let mut visit_narrowed = |anchor, folding, best, worst| {
            let narrowed = term.narrowed(anchor, folding);
            let kind = &match chain {
                Some(chain) => chain.with_operands([narrowed]),
                None => narrowed,
            };
            let is_even = anchor != Anchor::Whole;
            visit(Tier {
                kind,
                best,
                worst,
                is_even,
            })
        };
        let (anchor, folding) = (term.anchor(), term.folding());
        let mut best = grade(Position::WholeKey, 0);
        if anchor != Anchor::Whole {
            visit_narrowed(Anchor::Whole, folding, best, grade(Position::WholeKey, 1))?;
            best = grade(Position::KeyStart, 0);
        }
        let may_be_typed_start =
            anchor == Anchor::Start || anchor == Anchor::Anywhere && edits == 0;
        if folding != Folding::default() && may_be_typed_start {
            visit_narrowed(Anchor::Start, Folding::default(), best, best)?;
            best.folded = 1;
        }
        if anchor == Anchor::Anywhere {
            visit_narrowed(Anchor::Start, folding, best, grade(Position::KeyStart, 1))?;
            best = grade(Position::WordStart, 0);
        }
        visit(rest(best))
    }
}

/// A query for some text at an anchor.
#[derive(Clone, Copy)]
enum Term<'q> {
    Literal(&'q Needle, Folding),
    Fuzzy(&'q Fuzzy),
}

impl<'q> Term<'q> {
    fn of(kind: &'q Kind) -> Option<Self> {
        match kind {
            Kind::Literal(needle) => Some(Self::Literal(needle, Folding::default())),
            Kind::Fuzzy(fuzzy) => Some(Self::Fuzzy(fuzzy)),
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) => Some(Self::Literal(pattern.literal()?, pattern.folding)),
            _ => None,
        }
    }

    fn text(self) -> &'q [u8] {
        match self {
            Self::Literal(needle, _) => &needle.bytes,
            Self::Fuzzy(fuzzy) => &fuzzy.text,
        }
    }

    fn anchor(self) -> Anchor {
        match self {
            Self::Literal(needle, _) => needle.anchor,
            Self::Fuzzy(fuzzy) => fuzzy.extent.anchor(),
        }
    }

    fn folding(self) -> Folding {
        match self {
            Self::Literal(_, folding) => folding,
            Self::Fuzzy(fuzzy) => fuzzy.folding,
        }
    }

    /// The query for the same text as a whole key or as a prefix.
    fn narrowed(self, anchor: Anchor, folding: Folding) -> Kind {
        match self {
            Self::Fuzzy(fuzzy) if fuzzy.edits > 0 || folding != Folding::default() => {
                let extent = match anchor {
                    Anchor::Whole => Extent::Whole,
                    _ => Extent::Prefix,
                };
                let narrowed =
                    Fuzzy::new(&fuzzy.text, fuzzy.edits, extent, fuzzy.distance, folding);
                Kind::Fuzzy(Arc::new(narrowed))
            }
            _ => {
                let literal = Kind::Literal(Needle::new(anchor, self.text()));
                #[cfg(feature = "patterns")]
                if let Some(folded) = crate::query::pattern::Pattern::fold(&literal, folding) {
                    return folded;
                }
                literal
            }
        }
    }
}
