//! The leaf encoding that refers to the key store: five bytes an entry.
//!
//! ```text
//! [a distinction for each entry] [an address for each entry]
//! ```
//!
//! An entry's distinction is the first bit at which its text differs from the entry before. These
//! bytes spell a Patricia trie, so a search reads the text of one entry only. Whole keys that
//! share more than [`DEPTH`] bytes tie, and are searched by halves.

use std::ops::Range;

use super::leaf::{Body, Parts, Spot};
use super::order::{DEPTH, Distinction, Probe, SortKey, TIE, Text};
use crate::store::{Address, Store};

const ADDRESS: usize = size_of::<u32>();

/// How a structure reads the key that an address leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    Forward,
    Backward,
    /// Forward from the address, to a bounded depth.
    Shifted,
}

impl Reading {
    /// The place in the order of the entry for `offset` of `key`, whose own address is `address`.
    #[inline]
    pub(crate) fn sort_key(self, key: &[u8], offset: usize, address: Address) -> SortKey<'_> {
        match self {
            Self::Shifted => SortKey::shifted(&key[offset..], address),
            whole => SortKey::whole(Text {
                bytes: key,
                backward: whole == Self::Backward,
            }),
        }
    }
}

/// Turns addresses into sort keys.
#[derive(Clone, Copy)]
pub(crate) struct Referents<'p> {
    pub(crate) store: &'p Store,
    pub(crate) reading: Reading,
}

impl<'p> Referents<'p> {
    #[inline]
    pub(crate) fn sort_key(self, address: Address) -> SortKey<'p> {
        let place = self.store.place(address);
        self.reading
            .sort_key(place.record.key(), place.offset as usize, address)
    }

    #[inline]
    pub(crate) fn prefetch(self, address: Address) {
        let place = self.store.place(address);
        place.record.prefetch_from(place.offset as usize);
    }
}

/// The body of a leaf of references.
#[derive(Clone, Copy)]
pub(crate) struct References<'a> {
    body: &'a [u8],
    distinctions: &'a [Distinction],
    addresses: &'a [[u8; ADDRESS]],
}

impl<'a> References<'a> {
    #[inline]
    pub(crate) fn new(body: &'a [u8]) -> Self {
        let (distinctions, addresses) = body.split_at(body.len() / (1 + ADDRESS));
        Self {
            body,
            distinctions,
            addresses: addresses.as_chunks().0,
        }
    }

    /// Encodes entries. The first distinction is never looked at.
    pub(crate) fn encode(
        distinctions: &[Distinction],
        addresses: impl IntoIterator<Item = Address>,
    ) -> Body {
        let mut body = Body::from_elem(0, (1 + ADDRESS) * distinctions.len());
        let (front, back) = body.split_at_mut(distinctions.len());
        front.copy_from_slice(distinctions);
        let (rooms, _) = back.as_chunks_mut();
        for (room, address) in rooms.iter_mut().zip(addresses) {
            *room = address.bits().to_le_bytes();
        }
        body
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.distinctions.len()
    }

    pub(super) fn distinctions(self) -> &'a [Distinction] {
        self.distinctions
    }

    #[inline]
    pub(crate) fn address(self, index: usize) -> Address {
        Address::from_bits(u32::from_le_bytes(self.addresses[index]))
    }

    #[inline]
    pub(crate) fn addresses(self, range: Range<usize>) -> impl ExactSizeIterator<Item = Address> {
        self.addresses[range]
            .iter()
            .map(|&bits| Address::from_bits(u32::from_le_bytes(bits)))
    }

    /// An entry that shares as many leading bits with `probe` as any does. No text is read.
    #[inline]
    pub(crate) fn closest(self, probe: &Probe<'_>) -> usize {
        super::closest::closest(self.body, self.len(), probe)
    }

    /// The first index from `from` on whose entry differs from the one before within `bits` bits.
    #[inline]
    pub(crate) fn end_of_run(self, from: usize, bits: Distinction) -> usize {
        let rest = &self.distinctions[from..];
        from + rest
            .iter()
            .position(|&fork| fork < bits)
            .unwrap_or(rest.len())
    }

    /// Where `probe` belongs, given the entry that [`References::closest`] chose.
    #[inline]
    pub(crate) fn settle(
        self,
        referents: Referents<'_>,
        probe: &Probe<'_>,
        closest: usize,
    ) -> Spot {
        if self.len() == 0 {
            return Spot::default();
        }
        let shared = probe.distinction(referents.sort_key(self.address(closest)).text);
        // The probe goes before, after or (in a tie) among all that share as much with `closest`.
        let start = || {
            let before = self.distinctions[..=closest]
                .iter()
                .rposition(|&fork| fork < shared);
            before.unwrap_or(0)
        };
        let end = || self.end_of_run(closest + 1, shared);
        let fork_at = |index: usize| self.distinctions.get(index).map_or(0, |&fork| fork.into());
        let (at, before, after) = if shared == TIE {
            let end = end();
            let at = self.settle_tie(referents, probe, closest, end);
            let before = if at == closest {
                fork_at(at)
            } else {
                TIE.into()
            };
            (at, before, if at == end { fork_at(at) } else { TIE.into() })
        } else if probe.has_bit(shared) {
            let at = end();
            (at, shared.into(), fork_at(at))
        } else {
            let at = start();
            (at, fork_at(at), shared.into())
        };
        Spot { at, before, after }
    }

    fn settle_tie(
        self,
        referents: Referents<'_>,
        probe: &Probe<'_>,
        start: usize,
        end: usize,
    ) -> usize {
        if referents.reading != Reading::Shifted {
            return self.partition(referents, start..end, |key| probe.compare(key).is_gt());
        }
        // Texts that tie here are equal, so the rank decides and no text is read.
        let is_before = |bits: &[u8; ADDRESS]| u32::from_le_bytes(*bits) < probe.key.rank;
        start + self.addresses[start..end].partition_point(is_before)
    }

    pub(crate) fn find(self, referents: Referents<'_>, probe: &Probe<'_>) -> Spot {
        self.settle(referents, probe, self.closest(probe))
    }

    /// The end of the entries that start with `prefix`, given that the one at `first` does.
    #[inline]
    pub(crate) fn end_of_matches(
        self,
        referents: Referents<'_>,
        prefix: &Probe<'_>,
        first: usize,
    ) -> usize {
        let end = self.end_of_run(first + 1, 8 * prefix.len.min(DEPTH) as u8);
        if prefix.len <= DEPTH {
            return end;
        }
        self.partition(referents, first + 1..end, |key| prefix.starts(key.text))
    }

    /// The first index in `range` whose key is not `before`.
    fn partition(
        self,
        referents: Referents<'_>,
        mut range: Range<usize>,
        before: impl Fn(SortKey<'_>) -> bool,
    ) -> usize {
        let middle = |range: &Range<usize>| range.start.midpoint(range.end);
        while !range.is_empty() {
            let at = middle(&range);
            let (low, high) = (range.start..at, at + 1..range.end);
            // Whichever key is read next arrives together with this one.
            for half in [&low, &high].into_iter().filter(|half| !half.is_empty()) {
                referents.prefetch(self.address(middle(half)));
            }
            range = if before(referents.sort_key(self.address(at))) {
                high
            } else {
                low
            };
        }
        range.start
    }

    /// Calls `make` with the parts of this body with `address` at `spot`.
    #[inline]
    pub(super) fn insert<R>(
        self,
        spot: Spot,
        address: Address,
        make: impl FnOnce(Parts<'_>) -> R,
    ) -> R {
        let replaced = usize::from(spot.at < self.len());
        let (front, back) = self.body.split_at(self.len() + ADDRESS * spot.at);
        make(&[
            &front[..spot.at],
            &[spot.before as Distinction, spot.after as Distinction][..1 + replaced],
            &front[spot.at + replaced..],
            &address.bits().to_le_bytes(),
            back,
        ])
    }

    /// Calls `make` with the parts of this body without the entry at `index`.
    #[inline]
    pub(super) fn remove<R>(self, index: usize, make: impl FnOnce(Parts<'_>) -> R) -> R {
        let (front, back) = self.body.split_at(self.len() + ADDRESS * index);
        let forks = &self.distinctions[index..self.len().min(index + 2)];
        let joined = forks[0].min(forks[forks.len() - 1]);
        make(&[
            &front[..index],
            &[joined][..forks.len() - 1],
            &front[index + forks.len()..],
            &back[ADDRESS..],
        ])
    }
}
