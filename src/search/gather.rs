//! Visits the keys that needles lead to, or all keys.

use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::needles::{Matcher, Seeks};
use super::seen::Seen;
use super::{Anchor, Hit, Needle, Side, View, Visit};
use crate::container::{Codec, References};
use crate::store::{Address, Place, Store};
use crate::structure::Seek;

/// How many records are asked for before the first is read. It starts small for a search that
/// stops early.
const FIRST_BATCH: usize = 12;
const LARGEST_BATCH: usize = 64;
/// How many seeks overlap their cache misses.
const SEEK_GROUP: usize = 24;

/// Takes the addresses of candidates.
pub(super) trait Sink {
    fn push(&mut self, address: Address) -> ControlFlow<()>;
}

/// Gives `sink` the entries that start with the text of a finished seek among references.
#[inline]
pub(super) fn drain(seek: &mut Seek<'_, '_>, sink: &mut impl Sink) -> ControlFlow<()> {
    let Codec::References(referents) = seek.cursor.codec else {
        unreachable!("front-coded structures are walked");
    };
    let mut range = seek.matches_here(referents);
    loop {
        let leaf = References::new(seek.cursor.body());
        let goes_on = range.end == leaf.len();
        leaf.addresses(range)
            .try_for_each(|address| sink.push(address))?;
        if !goes_on || !seek.cursor.next_leaf() {
            return Continue(());
        }
        let leaf = References::new(seek.cursor.body());
        range = 0..0;
        if leaf.len() > 0 && seek.probe.starts(referents.sort_key(leaf.address(0)).text) {
            range.end = leaf.end_of_matches(referents, &seek.probe, 0);
        }
    }
}

/// Turns addresses into hits, in their order: live keys only, and each once.
pub(super) struct Reporter<'p, 'v, 'f> {
    store: &'p Store,
    /// Records that were asked for and not read yet.
    pending: SmallVec<[Place<'p>; LARGEST_BATCH]>,
    batch: usize,
    /// `None` where the order of one structure already keeps a key from coming twice.
    seen: Option<Seen>,
    visit: &'v mut Visit<'f, 'p>,
}

impl<'p, 'v, 'f> Reporter<'p, 'v, 'f> {
    #[inline]
    pub(super) fn new(view: View<'p>, may_repeat: bool, visit: &'v mut Visit<'f, 'p>) -> Self {
        Self {
            store: &view.generation.store,
            pending: SmallVec::new(),
            batch: FIRST_BATCH,
            seen: may_repeat.then(Seen::new),
            visit,
        }
    }

    /// Makes room at once for so many candidates.
    pub(super) fn expect(&mut self, candidates: usize) {
        self.seen.as_mut().map(|seen| seen.reserve(candidates));
    }

    pub(super) fn flush(&mut self) -> ControlFlow<()> {
        let store = self.store;
        let mut seen = self
            .seen
            .as_mut()
            .map(|seen| seen.reserve(self.pending.len()));
        for place in &self.pending {
            if let Some(live) = place.record.live()
                && seen
                    .as_mut()
                    .is_none_or(|seen| seen.insert(store, place.slot, live.fingerprint, live.key))
            {
                let value = store.value(place.record);
                (self.visit)(Hit {
                    key: live.key,
                    value,
                })?;
            }
        }
        self.pending.clear();
        self.batch = (2 * self.batch).min(LARGEST_BATCH);
        Continue(())
    }

    #[inline]
    fn drain_all(&mut self, seeks: &mut [Seek<'p, '_>]) -> ControlFlow<()> {
        seeks.iter_mut().try_for_each(|seek| drain(seek, self))
    }
}

impl Sink for Reporter<'_, '_, '_> {
    #[inline]
    fn push(&mut self, address: Address) -> ControlFlow<()> {
        let place = self.store.place(address);
        crate::sync::prefetch(place.record.as_ptr().as_ptr(), 1);
        self.pending.push(place);
        if self.pending.len() < self.batch {
            return Continue(());
        }
        self.flush()
    }
}

/// Runs `search` with a visitor that passes on to `visit` the keys that `keep` accepts.
#[inline]
pub(crate) fn filtered<'p, R>(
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

/// Runs `search` with a visitor that verifies keys, if any of `needles` needs that.
#[inline]
pub(super) fn verified<'p, R>(
    needles: &[Needle],
    visit: &mut Visit<'_, 'p>,
    search: impl FnOnce(&mut Visit<'_, 'p>) -> R,
) -> R {
    if !needles.iter().any(Needle::needs_verifying) {
        return search(visit);
    }
    let matchers: SmallVec<[Matcher<'_>; 1]> = needles.iter().map(Matcher::new).collect();
    filtered(
        |key| matchers.iter().any(|one| one.is_match(key)),
        visit,
        search,
    )
}

impl<'p> View<'p> {
    /// Visits each key that matches any of `needles`, once. The index must serve them all.
    /// Ascending `Start` needles, none a prefix of another, give ascending keys.
    pub(crate) fn gather(self, needles: &[Needle], visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        if needles
            .iter()
            .any(|needle| needle.anchor != Anchor::Whole && needle.bytes.is_empty())
        {
            return self.scan(visit);
        }
        if self.generation.config.is_front_coded() {
            return self.gather_front_coded(needles, visit);
        }
        verified(needles, visit, |visit| {
            let may_repeat =
                needles.len() > 1 || needles.iter().any(|one| one.anchor == Anchor::Anywhere);
            let mut reporter = Reporter::new(self, may_repeat, visit);
            let mut seeks = Seeks::new();
            for (index, needle) in needles.iter().enumerate() {
                if needle.anchor == Anchor::Whole {
                    self.slot_of(&needle.bytes)
                        .map_or(Continue(()), |slot| reporter.push(slot))?;
                }
                self.targets(needle, &mut |target| seeks.push(self.start_seek(target)));
                if seeks.len() >= SEEK_GROUP || index + 1 == needles.len() {
                    Seek::finish_all(&mut seeks);
                    reporter.drain_all(&mut seeks)?;
                    seeks.clear();
                }
            }
            reporter.flush()
        })
    }

    /// [`View::gather`] for one needle whose seeks are finished.
    pub(super) fn gather_sought(
        self,
        needle: &Needle,
        seeks: &mut [Seek<'p, '_>],
        visit: &mut Visit<'_, 'p>,
    ) -> ControlFlow<()> {
        verified(std::slice::from_ref(needle), visit, |visit| {
            let mut reporter = Reporter::new(self, needle.anchor == Anchor::Anywhere, visit);
            reporter.drain_all(seeks)?;
            reporter.flush()
        })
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
        let mut reporter = Reporter::new(self, side.is_none(), visit);
        match side.and_then(|side| self.seek_whole(side, side.text(&[]))) {
            Some(mut seek) => drain(&mut seek, &mut reporter)?,
            None => generation
                .exact
                .addresses()
                .try_for_each(|slot| reporter.push(slot))?,
        }
        reporter.flush()
    }
}
