//! The one search for matches in an order that their source does not have.
//!
//! It takes the query's [`Tier`]s in turn, until the visitor has had enough. There are two ways to serve a
//! tier. A *walk* goes through some ranges of keys in the order of their standing, and gives each key that
//! has the tier's best grade at once. So its cost follows the keys that are wanted. Where such keys are
//! rare, or turn out to be, the search *gathers* all the tier's matches and keeps the best.

use std::ops::ControlFlow::{self, Break, Continue};

use super::frontier;
use super::preference::Preference;
use super::shortlist::Shortlist;
use crate::limits::FEW_ENTRIES;
use crate::part::{Demand, Direction, Hit, KeyRange, Visit};
use crate::query::{Grade, Grader, Kind, Tier};
use crate::search::candidates::{Ranges, Source, sift};
use crate::search::check::{Check, Plan};
use crate::search::plan::{plan, range_of};
use crate::triplet::{Anchor, Side};
use crate::view::View;

/// One step of a walk costs about as much as gathering this many candidates, and more if the walk
/// goes by rank or length. A walk gives up once its wasted steps have cost as much as gathering
/// would.
const CANDIDATES_PER_STEP: usize = 4;
const CANDIDATES_PER_STEP_BY_STANDING: usize = 32;
/// How many matches a visitor that names no limit is expected to take.
const LIKELY_WANTED: usize = 16;
/// How many are first gathered for it. If it takes them all, so many times as many are gathered.
const FIRST_GATHERED: usize = 128;
/// What making and planning one tier costs, in candidates.
const TIER_COST: usize = 16;

/// Visits the matches of `kind` in the order of `preference`. `visit` has to stop at the limit of `demand`.
pub(in crate::search) fn visit(
    view: View<'_>,
    kind: &Kind,
    preference: Preference<'_>,
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let graded = preference.is_graded().then(|| kind.without_exclusions());
    let mut search = BestFirst {
        view,
        preference,
        graded: graded.as_deref(),
        grader: None,
        demand,
        visit,
    };
    match demand {
        _ if graded.is_none() => search.serve(&Tier::of_edits(kind, 0, true)),
        Demand::AtMost(_) => search.widen(kind),
        Demand::All | Demand::Numbers => search.serve(&Tier::rest(kind, 0)),
    }
}

struct BestFirst<'s, 'v> {
    view: View<'s>,
    preference: Preference<'s>,
    /// What matches are graded by, if they are.
    graded: Option<&'s Kind>,
    /// It is prepared at the first key, since many searches need none.
    grader: Option<Grader<'s>>,
    /// What is left of it.
    demand: Demand,
    visit: &'s mut Visit<'v>,
}

/// How a tier can be walked.
struct Walk<'q> {
    /// They ascend, and do not overlap.
    ranges: Ranges,
    filter: Option<&'q Kind>,
    /// If a gathering would read fewer keys, how many the walk may pass over in vain.
    detour: Option<usize>,
}

impl BestFirst<'_, '_> {
    /// Allows one edit more at a time, for as long as that costs far less than allowing them all.
    fn widen(&mut self, kind: &Kind) -> ControlFlow<()> {
        let (view, most) = (self.view, kind.most_edits());
        let (mut spent, mut cost_of_all) = (0, None);
        for edits in 0..most {
            let narrow = kind.within_edits(edits);
            if edits > 0 {
                spent += TIER_COST + plan(view, &narrow).source.cost(view);
                let all = cost_of_all.get_or_insert_with(|| plan(view, kind).source.cost(view));
                if spent > *all / 2 {
                    return self.serve(&Tier::rest(kind, edits));
                }
            }
            self.serve_edits(&narrow, edits)?;
        }
        self.serve_edits(kind, most)
    }

    /// Serves the matches with just these `edits`, which are the most that `kind` needs to find.
    fn serve_edits(&mut self, kind: &Kind, edits: usize) -> ControlFlow<()> {
        let by_relevance = self.preference.by_relevance;
        if edits == 0 && !by_relevance {
            // All that `kind` finds have the one grade.
            let graded = self.graded.take();
            let outcome = self.serve(&Tier::of_edits(kind, 0, true));
            self.graded = graded;
            return outcome;
        }
        match by_relevance && self.view.schema().serves(Anchor::Start) {
            true => kind.try_for_each_position(edits, &mut |tier| self.serve(&tier)),
            false => self.serve(&Tier::of_edits(kind, edits, !by_relevance)),
        }
    }

    fn serve(&mut self, tier: &Tier<'_>) -> ControlFlow<()> {
        let (view, mut given) = (self.view, 0);
        let (plan, schema) = (plan(view, tier.kind), view.schema());
        if matches!(plan.source, Source::Exact(_)) && self.graded.is_none() {
            return plan.visit(view, self.demand, &mut |hit| self.give(hit));
        }
        let may_walk =
            tier.is_even && (self.demand != Demand::All || !self.preference.has_standings());
        if may_walk && schema.serves(Anchor::Start) {
            if let Some(walk) = self.choose_walk(&plan, tier.kind)
                && self.walk(&walk, &plan, tier, &mut given)?
            {
                return Continue(());
            }
        } else if may_walk
            && self.graded.is_none()
            && !self.preference.has_standings()
            && self.preference.direction == Direction::Ascending
            && plan.source.is_every_key()
            && schema.stored_side() == Side::Start
        {
            let mut check = Check::new(view, plan.filter);
            return view.scan_in_order(&mut |hit| match check.passes(hit) {
                true => self.give(hit),
                false => Continue(()),
            });
        }
        self.gather(plan, tier, given)
    }

    /// `None` if no walk is likely to be quicker than a gathering.
    fn choose_walk<'q>(&self, plan: &Plan<'q>, kind: &'q Kind) -> Option<Walk<'q>> {
        let view = self.view;
        if let Some(mut ranges) = plan.source.ranges(view) {
            if plan.filter.is_some() {
                let bounds = range_of(kind);
                let within = |range: KeyRange| range.intersection(bounds.clone());
                ranges = ranges.into_iter().map(within).collect();
            }
            return Some(Walk {
                ranges,
                filter: plan.filter,
                detour: None,
            });
        }
        let wanted = match self.demand {
            Demand::AtMost(wanted) if wanted < view.len => wanted,
            Demand::AtMost(_) => LIKELY_WANTED,
            Demand::All | Demand::Numbers => return None,
        };
        let cost = plan.source.cost(view);
        let steps = cost / (self.candidates_per_step() + kind.cost_of_test());
        if steps <= FEW_ENTRIES {
            return None;
        }
        let range = range_of(kind);
        let keys_per_match =
            view.estimate_range(&range) / plan.source.candidates(view, cost).max(1);
        (steps / wanted.max(1) > keys_per_match).then(|| Walk {
            ranges: Ranges::from_buf([range]),
            filter: Some(kind),
            detour: Some(steps),
        })
    }

    fn candidates_per_step(&self) -> usize {
        match self.preference.has_standings() {
            true => CANDIDATES_PER_STEP_BY_STANDING,
            false => CANDIDATES_PER_STEP,
        }
    }

    /// Says whether it has given all the tier's matches. If not, it has given the first `given`.
    fn walk(
        &mut self,
        walk: &Walk<'_>,
        plan: &Plan<'_>,
        tier: &Tier<'_>,
        given: &mut usize,
    ) -> ControlFlow<(), bool> {
        let (view, preference) = (self.view, self.preference);
        let traverse = |visit: &mut Visit<'_>| {
            let walk_one = |range| view.walk(range, preference.direction, visit);
            match (preference.has_standings(), preference.direction) {
                (true, _) => frontier::walk(view, &walk.ranges, preference, visit),
                (false, Direction::Ascending) => walk.ranges.iter().try_for_each(walk_one),
                (false, Direction::Descending) => walk.ranges.iter().rev().try_for_each(walk_one),
            }
        };
        if walk.filter.is_none() && self.graded.is_none() {
            return traverse(&mut |hit| self.give(hit)).map_continue(|()| true);
        }
        // In the order of the keys, a step costs what a candidate does.
        let are_misses_free = walk.detour.is_none() && !preference.has_standings();
        let (mut check, mut outcome) = (Check::new(view, walk.filter), Continue(()));
        let (mut wasted, mut allowed, mut has_left_some) = (0, walk.detour, false);
        let walked = traverse(&mut |hit| {
            let grade = check.passes(hit).then(|| self.grade(hit.key, tier.worst));
            match grade.flatten() {
                Some(grade) if grade == tier.best => {
                    *given += 1;
                    outcome = self.give(hit);
                    return outcome;
                }
                Some(grade) if grade < tier.best => return Continue(()),
                Some(_) => has_left_some = true,
                None if are_misses_free => return Continue(()),
                None => {}
            }
            wasted += 1;
            let estimate = || plan.source.cost(view) / self.candidates_per_step();
            match wasted > FEW_ENTRIES && wasted > *allowed.get_or_insert_with(estimate) {
                true => Break(()),
                false => Continue(()),
            }
        });
        outcome.map_continue(|()| walked.is_continue() && !has_left_some)
    }

    /// Gives the tier's matches but for the first `given`.
    fn gather(&mut self, mut plan: Plan<'_>, tier: &Tier<'_>, mut given: usize) -> ControlFlow<()> {
        let excludes = matches!(tier.kind, Kind::Combination(chain) if !chain.excluded.is_empty());
        if self.graded.is_some() && !excludes {
            // Grading a key tells whether it matches.
            plan.filter = plan.filter.filter(|filter| Check::is_costly(filter));
        }
        loop {
            let room = match self.demand {
                Demand::AtMost(wanted) if wanted < self.view.len => given + wanted,
                Demand::AtMost(_) => FIRST_GATHERED.saturating_mul(given.max(1)),
                Demand::All | Demand::Numbers => usize::MAX,
            };
            let mut shortlist = Shortlist::new(room, self.preference.direction);
            self.offer_all(&plan, tier, &mut shortlist);
            let may_be_more = shortlist.is_full();
            shortlist.try_for_each(given, &mut |hit| self.give(hit))?;
            if !may_be_more {
                return Continue(());
            }
            given = room;
        }
    }

    fn offer_all(&mut self, plan: &Plan<'_>, tier: &Tier<'_>, shortlist: &mut Shortlist) {
        let (view, preference) = (self.view, self.preference);
        let offer = |shortlist: &mut Shortlist, hit: &Hit<'_>, grade: Grade| {
            if (tier.best..=tier.worst.min(shortlist.worst_grade())).contains(&grade) {
                shortlist.offer(hit, grade, preference.standing(view, hit));
            }
        };
        if let (Source::Other(finder), Kind::Fuzzy(_)) = (&plan.source, tier.kind)
            && preference.by_edits
            && !preference.by_relevance
            && let Some(_) = finder.visit_near(view, &mut |hit, edits| {
                offer(shortlist, hit, Grade::of_edits(edits));
                Continue(())
            })
        {
            return;
        }
        let worst = |shortlist: &Shortlist| tier.worst.min(shortlist.worst_grade());
        if let Some(graded) = self.graded
            && preference.by_relevance
            && matches!(plan.source, Source::Sifted(_))
        {
            let mut check = Check::new(view, plan.filter);
            _ = sift(view, &mut Grader::new(graded, true), |grader, hit| {
                if let Some(grade) = grader.grade(hit.key, worst(shortlist))
                    && check.passes(hit)
                {
                    offer(shortlist, hit, grade);
                }
                Continue(worst(shortlist))
            });
            return;
        }
        _ = plan.visit(view, Demand::All, &mut |hit| {
            if let Some(grade) = self.grade(hit.key, worst(shortlist)) {
                offer(shortlist, hit, grade);
            }
            Continue(())
        });
    }

    /// The grade of a key, unless it does not match or is worse than `worst`. Where nothing is graded,
    /// the key must match.
    #[inline]
    fn grade(&mut self, key: &[u8], worst: Grade) -> Option<Grade> {
        let Some(kind) = self.graded else {
            return Some(Grade::default());
        };
        let by_relevance = self.preference.by_relevance;
        let grader = (self.grader).get_or_insert_with(|| Grader::new(kind, by_relevance));
        grader.grade(key, worst).filter(|&grade| grade <= worst)
    }

    #[inline]
    fn give(&mut self, hit: &Hit<'_>) -> ControlFlow<()> {
        if let Demand::AtMost(wanted) = &mut self.demand
            && *wanted < self.view.len
        {
            *wanted -= 1;
        }
        (self.visit)(hit)
    }
}
