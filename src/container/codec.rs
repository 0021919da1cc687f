//! The operations on a leaf's body that trees need, for either encoding.

use std::borrow::Cow;
use std::mem;

use smallvec::SmallVec;

use super::front_coded::FrontCoded;
use super::leaf::{Body, Leaf, OwnedLeaf, Parts, Spot};
use super::order::{Probe, SortKey, Text};
use super::references::{References, Referents};
use crate::store::Address;
use crate::sync::limits::{FRONT_CODED_LEAF, REFERENCE_LEAF};

/// How a structure's leaves are encoded.
#[derive(Clone, Copy)]
pub(crate) enum Codec<'p> {
    References(Referents<'p>),
    /// Its probes and entries are spelled out forward, also in the suffix structure.
    FrontCoded,
}

/// An entry of either encoding. A front-coded one has no use for the address.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub(crate) key: SortKey<'a>,
    pub(crate) address: Address,
}

impl<'a> Entry<'a> {
    pub(crate) fn front_coded(key: &'a [u8]) -> Self {
        Self {
            key: SortKey::whole(Text::forward(key)),
            address: Address::default(),
        }
    }
}

impl<'p> Codec<'p> {
    /// The most entries in a leaf.
    pub(crate) fn capacity(self) -> usize {
        match self {
            Self::References(_) => REFERENCE_LEAF,
            Self::FrontCoded => FRONT_CODED_LEAF,
        }
    }

    /// The spot after the last entry of `body`.
    #[inline]
    pub(crate) fn end(self, body: &[u8]) -> usize {
        match self {
            Self::References(_) => References::new(body).len(),
            Self::FrontCoded => body.len(),
        }
    }

    pub(crate) fn find(self, body: &[u8], probe: &Probe<'_>) -> Spot {
        match self {
            Self::References(referents) => References::new(body).find(referents, probe),
            Self::FrontCoded => FrontCoded(body).find(probe.key.text.bytes),
        }
    }

    /// Calls `make` with the parts of `body` with `entry` at `spot`.
    #[inline]
    pub(crate) fn insert<R>(
        self,
        body: &[u8],
        spot: Spot,
        entry: Entry<'_>,
        make: impl FnOnce(Parts<'_>) -> R,
    ) -> R {
        if let Self::References(_) = self {
            return References::new(body).insert(spot, entry.address, make);
        }
        let mut out = Body::new();
        FrontCoded(body).insert(spot, entry.key.text.bytes, &mut out);
        make(&[&out])
    }

    /// Calls `make` with the parts of `body` without `entry`, which is at `spot`.
    #[inline]
    pub(crate) fn remove<R>(
        self,
        body: &[u8],
        spot: Spot,
        entry: Entry<'_>,
        make: impl FnOnce(Parts<'_>) -> R,
    ) -> R {
        if let Self::References(_) = self {
            let references = References::new(body);
            // Removing another entry would leave one that outlives its record.
            assert!(references.address(spot.at) == entry.address);
            return references.remove(spot.at, make);
        }
        let mut out = Body::new();
        FrontCoded(body).remove(spot.at, &mut out);
        make(&[&out])
    }

    /// A link that appends `entry` to `leaf` without searching or copying it.
    pub(crate) fn append(self, leaf: Leaf<'_>, entry: Entry<'_>) -> OwnedLeaf {
        match self {
            Self::References(_) => OwnedLeaf::link(leaf, &entry.address.bits().to_le_bytes()),
            Self::FrontCoded => OwnedLeaf::link(leaf, entry.key.text.bytes),
        }
    }

    /// The entries of `leaf` as one sorted body: its own, unless some were appended.
    #[inline]
    pub(crate) fn sorted(self, leaf: Leaf<'p>) -> Cow<'p, [u8]> {
        match leaf.links() {
            0 => Cow::Borrowed(leaf.body()),
            _ => Cow::Owned(self.sort_in_links(leaf)),
        }
    }

    #[cold]
    fn sort_in_links(self, leaf: Leaf<'p>) -> Vec<u8> {
        let mut chain: SmallVec<[&[u8]; 8]> = leaf.chain().map(Leaf::body).collect();
        let mut buffers = (
            Body::from_slice(chain.pop().unwrap_or_default()),
            Body::new(),
        );
        let (mut body, mut next) = (&mut buffers.0, &mut buffers.1);
        let entries: SmallVec<[_; 8]> = (chain.iter().map(|link| self.linked(link)))
            .map(|entry| (entry, Probe::new(entry.key)))
            .collect();
        if let (Self::References(referents), false) = (self, body.is_empty()) {
            let sorted = References::new(body);
            for (_, probe) in &entries {
                referents.prefetch(sorted.address(sorted.closest(probe)));
            }
        }
        for &(entry, ref probe) in &entries {
            next.clear();
            self.insert(body, self.find(body, probe), entry, |parts| {
                parts.iter().for_each(|part| next.extend_from_slice(part))
            });
            mem::swap(&mut body, &mut next);
        }
        body.to_vec()
    }

    fn linked(self, link: &'p [u8]) -> Entry<'p> {
        match (self, link.try_into()) {
            (Self::References(referents), Ok(bits)) => {
                referents.entry(Address::from_bits(u32::from_le_bytes(bits)))
            }
            _ => Entry::front_coded(link),
        }
    }

    /// A leaf of one entry.
    pub(crate) fn leaf_of(self, entry: Entry<'_>) -> OwnedLeaf {
        self.insert(&[], Spot::default(), entry, |parts| {
            OwnedLeaf::joined(1, parts)
        })
    }
}

impl<'p> Referents<'p> {
    pub(crate) fn entry(self, address: Address) -> Entry<'p> {
        let key = self.sort_key(address);
        Entry { key, address }
    }
}
