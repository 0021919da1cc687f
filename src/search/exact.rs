//! Exact search.

use smallvec::SmallVec;

use super::{KeyId, Part, View};
use crate::live::{Life, Live};
use crate::options::Strategy;
use crate::part::{KeyHash, Load, Number, Payload, Rank, Stamp};
use crate::segment::{Sealed, with_wide_instructions};
use crate::sync::prefetch;
use crate::triplet::{Cells, Survivors};
use crate::values::Handle;

/// How many lookups of a batch overlap their cache misses.
pub(super) const LOOKUP_GROUP: usize = 32;

/// Where a key that is present lies.
#[derive(Clone, Copy)]
pub(crate) enum Place<'p> {
    Sealed(&'p Sealed, Number),
    Live(&'p Live, &'p Life),
}

impl Place<'_> {
    #[inline]
    pub(crate) fn handle(self) -> Option<Handle> {
        match self {
            Self::Sealed(sealed, number) => sealed.handle(number),
            Self::Live(_, life) => life.value(),
        }
    }

    /// Whether it is the place of `key`, for which it was found. Only a forged file says no.
    #[inline]
    pub(crate) fn is_of(self, key: &[u8]) -> bool {
        match self {
            Self::Sealed(sealed, number) => sealed.segment.confirms(number, key),
            Self::Live(..) => true,
        }
    }

    /// The handle, and the rank of the key's latest value.
    #[inline]
    pub(crate) fn payload(self) -> Payload {
        let rank = match self {
            Self::Sealed(sealed, number) => sealed.rank(number),
            Self::Live(_, life) => life.rank(),
        };
        let handle = self.handle();
        Payload { handle, rank }
    }

    /// Says whether the rank has changed.
    #[inline]
    pub(crate) fn set_rank(self, rank: Rank, stamp: Stamp) -> bool {
        let is_new = rank != self.payload().rank;
        match self {
            _ if !is_new => {}
            Self::Sealed(sealed, number) => sealed.set_rank(number, rank, stamp),
            Self::Live(_, life) => life.set_rank(rank),
        }
        is_new
    }

    #[inline]
    pub(crate) fn prepare_death(self) {
        if let Self::Sealed(sealed, number) = self {
            sealed.deaths.prepare(number);
        }
    }

    /// Stamps `key` dead, and says whether it was alive.
    #[inline]
    pub(crate) fn kill(self, key: &[u8], stamp: Stamp) -> bool {
        match self {
            Self::Sealed(sealed, number) => sealed.kill(number, Load::of(key).weight, stamp),
            Self::Live(_, life) => life.end(stamp),
        }
    }

    #[inline]
    pub(crate) fn after_death(self, key: &[u8]) {
        if let Self::Live(live, life) = self {
            live.unmark(key, life.died());
        }
    }

    #[inline]
    pub(crate) fn is_in_wasteful_part(self) -> bool {
        matches!(self, Self::Sealed(sealed, _) if sealed.segment.load().is_wasted_on(sealed.alive()))
    }
}

/// What `cells` say of `key` under `strategy`.
#[inline(never)]
pub(super) fn check_bits(cells: &impl Cells, strategy: Strategy, key: &[u8]) -> Survivors {
    match strategy {
        Strategy::Index => cells.whole(key),
        Strategy::Auto | Strategy::Direct => cells.direct(key),
    }
}

impl<'p> View<'p> {
    pub(crate) fn get(self, key: &[u8]) -> Option<(KeyId, Place<'p>)> {
        self.get_then(key, |found| found)
    }

    #[inline]
    pub(crate) fn contains(self, key: &[u8]) -> bool {
        self.get_then(key, |found| found.is_some())
    }

    #[inline(always)]
    fn get_then<R>(self, key: &[u8], then: impl FnOnce(Option<(KeyId, Place<'p>)>) -> R) -> R {
        with_wide_instructions(
            #[inline(always)]
            move || {
                let hash = KeyHash::of(key);
                // A segment by itself has nothing to wait for meanwhile.
                if self.parts.segments.len() > 1 {
                    self.prefetch_buckets(hash);
                }
                then(self.find_prefetched(key, hash))
            },
        )
    }

    /// [`View::get`] that no forged file leads to another key. A writer must not take two keys for
    /// one, and bytes that are found become a key of the index's type.
    pub(crate) fn get_confirmed(self, key: &[u8]) -> Option<(KeyId, Place<'p>)> {
        let hash = KeyHash::of(key);
        self.prefetch_buckets(hash);
        self.find_if(key, hash, |place| place.is_of(key))
    }

    #[inline]
    fn prefetch_buckets(self, hash: KeyHash) {
        self.parts
            .segments
            .iter()
            .for_each(|sealed| sealed.segment.prefetch_bucket(hash));
        self.parts.lives[0].prefetch_bucket(hash);
    }

    /// Gives `answer` the place of each of `count` keys, in their order. `first` is the hash of the
    /// first.
    #[inline]
    pub(crate) fn find_each<'k>(
        self,
        count: usize,
        key: impl Fn(usize) -> &'k [u8],
        first: KeyHash,
        mut answer: impl FnMut(usize, Option<Place<'p>>),
    ) {
        if self.len == 0 {
            return (0..count).for_each(|at| answer(at, None));
        }
        if count == 1 {
            self.prefetch_buckets(first);
            return answer(
                0,
                self.find_prefetched(key(0), first).map(|(_, place)| place),
            );
        }
        for start in (0..count).step_by(LOOKUP_GROUP) {
            let keys: SmallVec<[_; LOOKUP_GROUP]> =
                (start..count).take(LOOKUP_GROUP).map(&key).collect();
            self.find_group(&keys, |at, place| answer(start + at, place));
        }
    }

    #[inline(always)]
    fn find_prefetched(self, key: &[u8], hash: KeyHash) -> Option<(KeyId, Place<'p>)> {
        self.find_if(key, hash, |_| true)
    }

    #[inline(always)]
    fn find_if(
        self,
        key: &[u8],
        hash: KeyHash,
        accepts: impl Fn(Place<'p>) -> bool,
    ) -> Option<(KeyId, Place<'p>)> {
        let strategy = self.layout().options.strategy;
        // A hash container turns a miss away as cheaply as the bits could.
        let asks_bits = strategy != Strategy::Auto;
        for (index, sealed) in self.parts.segments.iter().enumerate() {
            let segment = &sealed.segment;
            if (asks_bits || self.layout().is_front_coded())
                && check_bits(segment, strategy, key).is_err()
            {
                continue;
            }
            if let Some(number) = segment.find(key, hash)
                && !sealed.deaths.at(self.stamp).has(number)
                && accepts(Place::Sealed(sealed, number))
            {
                return Some((KeyId::new(index, number), Place::Sealed(sealed, number)));
            }
        }
        for (index, live) in (self.parts.segments.len()..).zip(&self.parts.lives) {
            let reader = live.at(self.stamp);
            if (!asks_bits || check_bits(&reader, strategy, key).is_ok())
                && let Some((number, life)) = reader.find(key, hash)
            {
                return Some((KeyId::new(index, number), Place::Live(live, life)));
            }
        }
        None
    }

    /// Looks up at most [`LOOKUP_GROUP`] keys, each stage asking for what the next one reads.
    #[inline]
    pub(super) fn find_group(
        self,
        keys: &[&[u8]],
        mut answer: impl FnMut(usize, Option<Place<'p>>),
    ) {
        for key in keys {
            // The processor follows a longer key itself.
            key.chunks(64)
                .take(8)
                .for_each(|line| prefetch(line.as_ptr()));
        }
        let mut hashes = [KeyHash::default(); LOOKUP_GROUP];
        for (hash, key) in hashes.iter_mut().zip(keys) {
            *hash = KeyHash::of(key);
            self.prefetch_buckets(*hash);
        }
        for sealed in &self.parts.segments {
            for (&hash, key) in hashes.iter().zip(keys) {
                sealed.segment.prefetch_found(hash, key.len());
            }
        }
        for (index, (key, hash)) in keys.iter().zip(hashes).enumerate() {
            answer(
                index,
                self.find_prefetched(key, hash).map(|(_, place)| place),
            );
        }
    }
}

impl Part<'_> {
    /// The number of `key`, which may be dead.
    #[inline]
    pub(super) fn number_of(self, key: &[u8]) -> Option<Number> {
        match self {
            Self::Sealed(sealed) => sealed.segment.find(key, KeyHash::of(key)),
            Self::Live(reader) => Some(reader.find(key, KeyHash::of(key))?.0),
        }
    }
}
