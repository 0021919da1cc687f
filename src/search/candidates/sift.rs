//! A scan for a subsequence, which passes over keys by their sketches.

use std::ops::ControlFlow::{self, Continue};

use crate::part::{Hit, Part, Sieve, Visit};
use crate::query::{Folders, Grade, Grader, Kind, Sketch, Verifier};
use crate::view::View;

/// It passes about this many keys for the cost of a candidate.
pub(super) const KEYS_PER_CANDIDATE: usize = 16;

/// Visits the matches of a subsequence.
pub(super) fn visit_matches(view: View<'_>, kind: &Kind, visit: &mut Visit<'_>) -> ControlFlow<()> {
    let verifier = Verifier::new(kind);
    sift(view, &mut Grader::new(kind, true), |_, hit| {
        if verifier.is_match(hit.key) {
            visit(hit)?;
        }
        Continue(Grade::WORST)
    })
}

/// Gives `take` every key that may have a grade no worse than the one that it last answered with.
pub(in crate::search) fn sift<'q>(
    view: View<'_>,
    grader: &mut Grader<'q>,
    take: impl FnMut(&mut Grader<'q>, &Hit<'_>) -> ControlFlow<(), Grade>,
) -> ControlFlow<()> {
    let mut sieve = ByGrade {
        grader,
        worst: Grade::WORST,
        take,
    };
    view.each_part().try_for_each(|part| part.sift(&mut sieve))
}

struct ByGrade<'g, 'q, F> {
    grader: &'g mut Grader<'q>,
    worst: Grade,
    take: F,
}

impl<'q, F> Sieve for ByGrade<'_, 'q, F>
where
    F: FnMut(&mut Grader<'q>, &Hit<'_>) -> ControlFlow<(), Grade>,
{
    #[inline]
    fn wanted(&mut self, folders: Folders<'_>) -> Sketch {
        self.grader.wanted(folders, self.worst)
    }

    #[inline]
    fn visit(&mut self, hit: &Hit<'_>) -> ControlFlow<()> {
        (self.take)(self.grader, hit).map_continue(|worst| self.worst = worst)
    }
}
