//! The life of one index: which operation comes next, and what it does to the model.

use fastrand::Rng;

use super::plain::{Alphabet, Search, State, Universe, bytes};
use super::reads::{Check, Rank, Reads};
use super::writes::Writes;

/// How many snapshots are held at most. The first is the least often replaced.
const SNAPSHOTS: usize = 4;

type Held<K> = (Box<dyn Reads<K>>, State);

struct Round<'a, K: Alphabet + ?Sized, W> {
    index: W,
    universe: &'a Universe<K>,
    state: State,
    rank: Option<Rank>,
    snapshots: Vec<Held<K>>,
}

/// Makes `calls` operations on the empty `index`. The dearer a kind is, the rarer.
pub fn run<K: Alphabet + ?Sized, W: Writes<K>>(
    index: W,
    universe: &Universe<K>,
    rank: Option<Rank>,
    calls: usize,
    rng: &mut Rng,
) {
    let mut round = Round {
        index,
        universe,
        state: vec![None; universe.len()],
        rank,
        snapshots: Vec::new(),
    };
    // A short round still gets some of each. In a calm one, segments grow through their tiers.
    let calm = if rng.bool() { 8 } else { 1 };
    let rebuilds = (200 + universe.weight / 4).min(calls / 6 + 1) * calm;
    let scans = (16 + universe.weight / 32).min(calls / 40 + 1);
    for _ in 0..calls {
        match rng.u8(..100) {
            _ if rng.usize(..rebuilds) == 0 => round.write_many(rng),
            _ if rng.usize(..8 * scans) == 0 => round.hold_snapshot(rng),
            _ if rng.usize(..scans) == 0 => round.any_instant(rng).any_search(rng),
            0 => round.batch(rng.usize(..12), rng),
            1..40 => round.write_one(rng),
            _ => round.any_instant(rng).one_key(rng),
        }
    }
    round.hold_snapshot(rng);
    drop(round.index);
    for (snapshot, state) in &round.snapshots {
        check(&**snapshot, universe, state, rank).everything();
    }
}

fn check<'a, K: Alphabet + ?Sized>(
    subject: &'a dyn Reads<K>,
    universe: &'a Universe<K>,
    state: &'a State,
    rank: Option<Rank>,
) -> Check<'a, K> {
    Check {
        subject,
        universe,
        state,
        rank,
    }
}

impl<'a, K: Alphabet + ?Sized, W: Writes<K>> Round<'a, K, W> {
    /// The index, or as often one of its snapshots.
    fn any_instant(&self, rng: &mut Rng) -> Check<'_, K> {
        match self.snapshots.get(rng.usize(..2 * SNAPSHOTS)) {
            Some((snapshot, state)) => check(&**snapshot, self.universe, state, self.rank),
            None => check(&self.index, self.universe, &self.state, self.rank),
        }
    }

    fn hold_snapshot(&mut self, rng: &mut Rng) {
        let dropped = SNAPSHOTS.saturating_sub(1 + rng.u32(..).trailing_zeros() as usize / 2);
        if self.snapshots.len() == SNAPSHOTS {
            self.snapshots.remove(dropped);
        }
        let held = (self.index.snapshot(), self.state.clone());
        self.snapshots.push(held);
    }

    fn value(rng: &mut Rng) -> u64 {
        if W::HAS_VALUES { rng.u64(..) } else { 0 }
    }

    fn write_one(&mut self, rng: &mut Rng) {
        let (at, value) = (self.universe.pick(rng), Self::value(rng));
        let (key, own) = (self.universe.key(at), &mut self.state[at]);
        match rng.u8(..16) {
            0..6 => assert_eq!(self.index.put(key, Some(value)), own.replace(value)),
            6..12 => assert_eq!(self.index.put(key, None), own.take()),
            12 | 13 => assert_eq!(self.index.upsert(key, value), own.replace(value)),
            14 => {
                let kept = self.index.get_or_insert(key, value);
                assert_eq!(kept, *own.get_or_insert(value));
            }
            _ => {
                let (to, moved) = (self.universe.pick(rng), own.take());
                let is_renamed = self.index.rename(key, self.universe.key(to));
                assert_eq!(is_renamed, moved.is_some());
                self.state[to] = moved.or(self.state[to]);
            }
        }
    }

    fn batch(&mut self, len: usize, rng: &mut Rng) {
        let (universe, commits, removals) = (self.universe, rng.u8(..8) > 0, rng.u8(..));
        let change = |_| {
            let at = universe.pick(rng);
            let value = (rng.u8(..) >= removals).then(|| Self::value(rng));
            if commits {
                self.state[at] = value;
            }
            (universe.key(at), value)
        };
        let changes = Vec::from_iter((0..len).map(change));
        self.index.batch(&changes, commits);
    }

    /// Random entries, which it puts in the model, and how many of their keys were new there.
    fn entries(&mut self, rng: &mut Rng) -> (Vec<(&'a K, u64)>, usize) {
        let (universe, mut new) = (self.universe, 0);
        let len = rng.usize(..=2 * universe.len());
        let entry = |_| {
            let (at, value) = (rng.usize(..universe.len()), Self::value(rng));
            new += usize::from(self.state[at].replace(value).is_none());
            (universe.key(at), value)
        };
        ((0..len).map(entry).collect(), new)
    }

    fn write_many(&mut self, rng: &mut Rng) {
        let universe = self.universe;
        match rng.u8(..22) {
            0..4 => self.batch(rng.usize(..=universe.len()), rng),
            4..8 => {
                let (entries, new) = self.entries(rng);
                assert_eq!(self.index.insert_all(entries), new);
            }
            8 | 9 => {
                self.state.fill(None);
                let (entries, _) = self.entries(rng);
                self.index.replace_all(entries);
            }
            10..14 => {
                let search = universe.search(1, rng);
                let limit = rng.choice([3, usize::MAX]).unwrap();
                let mut doomed = universe.matching(&self.state, &search);
                doomed.truncate(limit);
                let query = search.query().ascending().limit(limit);
                assert_eq!(self.index.remove_matching(&query), doomed.len());
                doomed.into_iter().for_each(|at| self.state[at] = None);
            }
            14 => {
                let doomed = rng.usize(..3);
                self.index.retain(|key| bytes(key).len() % 3 != doomed);
                for (value, key) in self.state.iter_mut().zip(&universe.keys) {
                    value.take_if(|_| key.len() % 3 == doomed);
                }
            }
            15 => {
                self.index.clear();
                self.state.fill(None);
            }
            // There and back, since the names in between are not of the universe.
            16 | 17 => {
                let (prefix, away) = (universe.piece(rng), K::of(b"<far away>"));
                let moved = universe
                    .matching(&self.state, &Search::Prefix(prefix))
                    .len();
                assert_eq!(self.index.rename_prefix(K::of(prefix), away), moved);
                assert_eq!(self.index.rename_prefix(away, K::of(prefix)), moved);
            }
            _ => self.index.compact(),
        }
        self.any_instant(rng).everything();
    }
}
