//! From candidates to matches.
//!
//! Most filters are quick to test a key against. One of a thousand terms is not, but the index can find
//! all its keys at once. Which is cheaper depends on how many candidates will come, and nobody knows
//! that. So a search tests keys until that has cost as much as finding them would, and then finds them.

use std::ops::ControlFlow::{self, Continue};
use std::slice;

use super::candidates::Source;
use super::plan::plan_any;
use crate::part::{Demand, Hit, KeySet, Visit};
use crate::query::{Join, Kind, Verifier};
use crate::view::View;

/// A filter that costs this many candidates for each key may be worth searching for.
pub(super) const COSTLY: usize = 8;
/// Planning a filter costs about as much as testing so many keys against it.
const TESTS_BEFORE_PLANNING: usize = 16;

/// How the matches of a query are found.
pub(super) struct Plan<'q> {
    pub(super) source: Source<'q>,
    /// What a candidate must still be checked against, unless all candidates match.
    pub(super) filter: Option<&'q Kind>,
}

impl<'q> Plan<'q> {
    #[inline]
    pub(super) fn unchecked(source: Source<'q>) -> Self {
        let filter = None;
        Self { source, filter }
    }

    #[inline]
    pub(super) fn checked(source: Source<'q>, kind: &'q Kind) -> Self {
        let filter = Some(kind);
        Self { source, filter }
    }

    /// Visits the matches in the order of their source.
    #[inline]
    pub(super) fn visit(
        &self,
        view: View<'_>,
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let demand = match demand {
            // Nobody knows how many candidates make so many matches.
            Demand::AtMost(_) if self.filter.is_some() => Demand::AtMost(usize::MAX),
            demand => demand,
        };
        filtered(view, self.filter, visit, |visit| {
            self.source.visit(view, demand, visit)
        })
    }
}

/// Runs `search` with a visitor that passes on to `visit` the keys that match `filter`.
#[inline]
pub(super) fn filtered<R>(
    view: View<'_>,
    filter: Option<&Kind>,
    visit: &mut Visit<'_>,
    search: impl FnOnce(&mut Visit<'_>) -> R,
) -> R {
    if filter.is_none() {
        return search(visit);
    }
    let mut check = Check::new(view, filter);
    search(&mut |hit| match check.passes(hit) {
        true => visit(hit),
        false => Continue(()),
    })
}

/// Tests the hits of one view against a filter.
pub(super) struct Check<'q> {
    view: View<'q>,
    state: CheckState<'q>,
}

enum CheckState<'q> {
    /// A filter is prepared at the first candidate, since many searches have none.
    Unprepared(Option<&'q Kind>),
    Quick(Verifier<'q>),
    Costly(Vec<Clause<'q>>),
}

impl<'q> Check<'q> {
    #[inline]
    pub(super) fn new(view: View<'q>, filter: Option<&'q Kind>) -> Self {
        let state = CheckState::Unprepared(filter);
        Self { view, state }
    }

    pub(super) fn is_costly(filter: &Kind) -> bool {
        filter.cost_of_test() >= COSTLY
    }

    #[inline]
    pub(super) fn passes(&mut self, hit: &Hit<'_>) -> bool {
        match &mut self.state {
            CheckState::Quick(verifier) => verifier.is_match(hit.key),
            CheckState::Costly(clauses) => clauses.iter_mut().all(|own| own.passes(self.view, hit)),
            CheckState::Unprepared(None) => true,
            &mut CheckState::Unprepared(Some(filter)) => self.prepare(filter, hit),
        }
    }

    #[cold]
    fn prepare(&mut self, filter: &'q Kind, first: &Hit<'_>) -> bool {
        self.state = match filter {
            _ if !Self::is_costly(filter) => CheckState::Quick(Verifier::new(filter)),
            Kind::Combination(chain) if chain.join == Join::And => {
                let wanted = chain.operands.iter().filter(|own| !own.is_all());
                let wanted = wanted.map(slice::from_ref);
                let mut clauses = Vec::from_iter(wanted.map(|own| Clause::new(own, true)));
                clauses.extend(
                    (!chain.excluded.is_empty()).then(|| Clause::new(&chain.excluded, false)),
                );
                clauses.sort_by_key(|clause| clause.cost_of_test);
                CheckState::Costly(clauses)
            }
            _ => CheckState::Costly(vec![Clause::new(slice::from_ref(filter), true)]),
        };
        self.passes(first)
    }
}

/// Some queries, of which a key must match one, or else none.
struct Clause<'q> {
    kinds: &'q [Kind],
    is_wanted: bool,
    cost_of_test: usize,
    verifier: Verifier<'q>,
    /// How many more keys are tested before the next step towards `found`.
    tests_left: usize,
    plan: Option<Plan<'q>>,
    found: Option<KeySet>,
}

impl<'q> Clause<'q> {
    fn new(kinds: &'q [Kind], is_wanted: bool) -> Self {
        let cost_of_test = kinds.iter().map(Kind::cost_of_test).sum();
        Self {
            kinds,
            is_wanted,
            cost_of_test,
            verifier: Verifier::any_of(kinds),
            tests_left: match cost_of_test {
                COSTLY.. => TESTS_BEFORE_PLANNING,
                _ => usize::MAX,
            },
            plan: None,
            found: None,
        }
    }

    #[inline]
    fn passes(&mut self, view: View<'q>, hit: &Hit<'_>) -> bool {
        if let Some(found) = &self.found {
            return found.has(hit.id) == self.is_wanted;
        }
        self.tests_left -= 1;
        if self.tests_left == 0 {
            self.turn_to_index(view);
        }
        self.verifier.is_match(hit.key) == self.is_wanted
    }

    /// Plans the search for its keys, and the second time carries that out.
    #[cold]
    fn turn_to_index(&mut self, view: View<'q>) {
        let Some(plan) = self.plan.take() else {
            self.plan = plan_any(view, self.kinds);
            let tests = |plan: &Plan<'_>| 1 + plan.source.cost(view) / self.cost_of_test;
            self.tests_left = self.plan.as_ref().map_or(usize::MAX, tests);
            return;
        };
        let found = self.found.insert(KeySet::default());
        _ = plan.visit(view, Demand::All, &mut |hit| {
            found.insert(hit.id);
            Continue(())
        });
    }
}
