//! Visits the keys that needles lead to, or all keys.

use std::iter;
use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::candidates::Candidates;
use super::drain::{Sink, drain};
use super::needles::{Matcher, Seeks};
use super::reporter::Reporter;
use super::{Anchor, Hit, Needle, Side, View, Visit};
use crate::store::Address;
use crate::structure::Seek;
use crate::sync::limits::FEW_ENTRIES;

/// How many seeks overlap their cache misses.
const SEEK_GROUP: usize = 24;

/// How much of its answer a search may want.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Appetite {
    /// It may stop early, so keys are reported as they are found.
    Few,
    All,
}

/// Runs `search` with a visitor that passes on to `visit` the keys that `keep` accepts.
#[inline]
pub(super) fn filtered<'p, R>(
    keep: impl Fn(&[u8]) -> bool,
    visit: &mut Visit<'_, 'p>,
    search: impl FnOnce(&mut Visit<'_, 'p>) -> R,
) -> R {
    search(&mut |hit| {
        if keep(hit.key) {
            visit(hit)
        } else {
            Continue(())
        }
    })
}

/// The test that the keys at the targets of `needles` must pass, if they need one.
#[inline]
pub(super) fn verifier(needles: &[Needle]) -> Option<impl Fn(&[u8]) -> bool + Sync> {
    needles.iter().any(Needle::needs_verifying).then(|| {
        let matchers: SmallVec<[Matcher<'_>; 1]> = needles.iter().map(Matcher::new).collect();
        move |key: &[u8]| matchers.iter().any(|one| one.is_match(key))
    })
}

/// What gives a sink the entries of some needles.
trait Feed {
    fn feed(self, sink: &mut impl Sink) -> ControlFlow<()>;
}

impl Feed for (View<'_>, &[Needle]) {
    #[inline]
    fn feed(self, sink: &mut impl Sink) -> ControlFlow<()> {
        self.0.feed(self.1, sink)
    }
}

impl Feed for &mut [Seek<'_, '_>] {
    #[inline]
    fn feed(self, sink: &mut impl Sink) -> ControlFlow<()> {
        drain(self, sink)
    }
}

impl<'p> View<'p> {
    #[inline]
    pub(super) fn appetite(self, limit: usize) -> Appetite {
        // Most searches have no limit, and so need not read the count that writers change.
        match limit == usize::MAX || (limit > FEW_ENTRIES && limit >= self.len()) {
            true => Appetite::All,
            false => Appetite::Few,
        }
    }

    /// Visits each key that matches any of `needles`, once. The index must serve them all.
    /// Ascending `Start` needles, none a prefix of another, give ascending keys.
    pub(super) fn gather(
        self,
        needles: &[Needle],
        appetite: Appetite,
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        if needles
            .iter()
            .any(|needle| needle.anchor != Anchor::Whole && needle.bytes.is_empty())
        {
            return self.scan(visit);
        }
        if self.generation.config.is_front_coded() {
            return self.gather_front_coded(needles, visit);
        }
        let mut occurrences = Candidates::new(&self.generation.store);
        if self.gather_long(needles, appetite, &mut occurrences) {
            return occurrences.report(visit);
        }
        self.report(needles, (self, needles), appetite, visit)
    }

    /// [`View::gather`] for one needle whose seeks are finished.
    pub(super) fn gather_sought(
        self,
        needle: &Needle,
        seeks: &mut [Seek<'p, '_>],
        appetite: Appetite,
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        self.report(std::slice::from_ref(needle), seeks, appetite, visit)
    }

    #[inline]
    fn report(
        self,
        needles: &[Needle],
        entries: impl Feed,
        appetite: Appetite,
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        let store = &self.generation.store;
        let has_substring = needles.iter().any(|one| one.anchor == Anchor::Anywhere);
        let report = |visit: &mut Visit<'_, 'p>| {
            if has_substring && appetite == Appetite::All {
                let mut candidates = Candidates::new(store);
                entries.feed(&mut candidates)?;
                return candidates.report(visit);
            }
            let mut reporter = Reporter::new(store, has_substring || needles.len() > 1, visit);
            entries.feed(&mut reporter)?;
            reporter.flush()
        };
        match verifier(needles) {
            Some(verify) => filtered(verify, visit, report),
            None => report(visit),
        }
    }

    /// Gives `sink` the entries at the targets of `needles`.
    #[inline]
    pub(super) fn feed(self, needles: &[Needle], sink: &mut impl Sink) -> ControlFlow<()> {
        let mut seeks = Seeks::new();
        for (index, needle) in needles.iter().enumerate() {
            if needle.anchor == Anchor::Whole
                && let Some(slot) = self.slot_of(&needle.bytes)
            {
                sink.take(iter::once(slot))?;
            }
            self.start_seeks(needle, &mut seeks);
            if seeks.len() >= SEEK_GROUP || index + 1 == needles.len() {
                Seek::finish_all(&mut seeks);
                drain(&mut seeks, sink)?;
                seeks.clear();
            }
        }
        Continue(())
    }

    fn slot_of(self, key: &[u8]) -> Option<Address> {
        let generation = self.generation;
        let hash = generation.config.hash(key);
        Some(generation.exact.find(&generation.store, hash, key)?.slot)
    }

    /// With no records to remember, each key is left to the first needle that it matches.
    fn gather_front_coded(self, needles: &[Needle], visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        let matchers: SmallVec<[Matcher<'_>; 1]> = needles.iter().map(Matcher::new).collect();
        for (index, needle) in needles.iter().enumerate() {
            let mut visit = |hit: Hit<'_, 'p>| match matchers[..index]
                .iter()
                .any(|earlier| earlier.is_match(hit.key))
            {
                true => Continue(()),
                false => visit(hit),
            };
            if needle.anchor == Anchor::Whole {
                self.get(&needle.bytes).map_or(Continue(()), visit)?;
            } else if self.positions(needle.anchor, &needle.bytes).is_ok()
                && let Some(mut walk) =
                    self.walk_from(Side::from_anchor(needle.anchor), &needle.bytes)
            {
                while let Some(hit) = walk.next().filter(|hit| matchers[index].is_match(hit.key)) {
                    visit(hit)?;
                }
            }
        }
        Continue(())
    }

    /// Visits every key once: ascending if the prefix structure is on.
    pub(crate) fn scan(self, visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        let generation = self.generation;
        let side = [Side::Start, Side::End]
            .into_iter()
            .find(|&side| self.structure(side).is_some());
        if let Some(mut walk) = side
            .filter(|_| generation.config.is_front_coded())
            .and_then(|side| self.walk(side))
        {
            while let Some(hit) = walk.next() {
                visit(hit)?;
            }
            return Continue(());
        }
        let mut reporter = Reporter::new(&generation.store, side.is_none(), visit);
        match side.and_then(|side| self.seek_whole(side, side.text(&[]))) {
            Some(seek) => drain(&mut [seek], &mut reporter)?,
            None => generation
                .exact
                .addresses()
                .try_for_each(|slot| reporter.push(slot))?,
        }
        reporter.flush()
    }
}
