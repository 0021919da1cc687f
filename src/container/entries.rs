//! Runs of entries that are cut into leaves: by a bulk load, a split or a merge.

use std::ops::Range;

use smallvec::SmallVec;

use super::codec::Codec;
use super::front_coded::FrontCoded;
use super::leaf::{Body, OwnedLeaf};
use super::order::{Distinction, Separator, SortKey, Text, triplet_of};
use super::references::{References, Referents};
use super::{Container, Row, even_runs};
use crate::store::{Address, KeyList};

/// Entries in order, from which leaves are cut.
pub(crate) trait Sorted {
    fn len(&self) -> usize;
    /// The most entries in a leaf.
    fn capacity(&self) -> usize;
    fn key(&self, index: usize) -> SortKey<'_>;
    /// Whether the entry's triplet is not that of the entry before.
    fn starts_triplet(&self, index: usize) -> bool;
    fn leaf(&self, range: Range<usize>) -> OwnedLeaf;

    fn triplet(&self, index: usize) -> u32 {
        triplet_of(self.key(index).text.word(0))
    }

    /// The most entries that a new leaf gets. Were it full, the first writes after a bulk load
    /// would each split one.
    fn fill(&self) -> usize {
        self.capacity() - self.capacity() / 8
    }

    /// Leaves that hold the entries in `range`.
    fn leaves(&self, range: Range<usize>) -> Row<OwnedLeaf> {
        // Several triplets must stay in one leaf, however full that makes it.
        let most = if range.len() <= self.capacity() {
            self.capacity()
        } else {
            self.fill()
        };
        let leaves = even_runs(range.len(), most).map(|run| {
            let first = range.start + run.start;
            let start = match run.start {
                0 => Separator::default(),
                _ => Separator::between(self.key(first - 1), self.key(first)),
            };
            (start, self.leaf(first..first + run.len()))
        });
        leaves.collect()
    }

    /// A container of the entries in `range`, and the place where its first triplet starts.
    fn container(&self, range: Range<usize>) -> (Separator, Box<Container>) {
        let start = Separator::before_triplet(self.triplet(range.start));
        (
            start,
            Container::new(self.leaves(range.clone()), range.len()),
        )
    }
}

/// References with their distinctions, so that cutting them reads no key but those at the cut.
pub(crate) struct SortedReferences<'a, A> {
    pub(crate) referents: Referents<'a>,
    pub(crate) addresses: &'a [A],
    pub(crate) forks: &'a [Distinction],
}

impl<A: Copy + Into<Address>> Sorted for SortedReferences<'_, A> {
    fn len(&self) -> usize {
        self.addresses.len()
    }

    fn capacity(&self) -> usize {
        Codec::References(self.referents).capacity()
    }

    fn key(&self, index: usize) -> SortKey<'_> {
        self.referents.sort_key(self.addresses[index].into())
    }

    fn starts_triplet(&self, index: usize) -> bool {
        self.forks[index] < 24
    }

    fn leaf(&self, range: Range<usize>) -> OwnedLeaf {
        let addresses = self.addresses[range.clone()].iter().map(|&one| one.into());
        let body = References::encode(&self.forks[range.clone()], addresses);
        OwnedLeaf::sorted(range.len(), &body)
    }
}

/// Keys to be front-coded.
impl Sorted for &[&[u8]] {
    fn len(&self) -> usize {
        <[_]>::len(self)
    }

    fn capacity(&self) -> usize {
        Codec::FrontCoded.capacity()
    }

    fn key(&self, index: usize) -> SortKey<'_> {
        SortKey::whole(Text::forward(self[index]))
    }

    fn starts_triplet(&self, index: usize) -> bool {
        self.triplet(index - 1) != self.triplet(index)
    }

    fn leaf(&self, range: Range<usize>) -> OwnedLeaf {
        let mut body = Body::new();
        FrontCoded::encode(self[range.clone()].iter().copied(), &mut body);
        OwnedLeaf::sorted(range.len(), &body)
    }
}

impl Codec<'_> {
    /// Calls `cut` with the entries of `bodies`, which are neighbours in order.
    pub(crate) fn with_entries<R>(self, bodies: &[&[u8]], cut: impl FnOnce(&dyn Sorted) -> R) -> R {
        let Self::References(referents) = self else {
            let (mut keys, mut key) = (KeyList::default(), Vec::new());
            for body in bodies {
                let mut at = 0;
                while let Some(next) = FrontCoded(body).step(at, &mut key) {
                    keys.push(&key);
                    at = next;
                }
            }
            return cut(&keys.iter().collect::<Vec<_>>().as_slice());
        };
        let mut addresses = SmallVec::<[Address; 96]>::new();
        let mut forks = SmallVec::<[Distinction; 96]>::new();
        for leaf in bodies.iter().map(|body| References::new(body)) {
            let seam = addresses.len();
            addresses.extend(leaf.addresses(0..leaf.len()));
            forks.extend_from_slice(leaf.distinctions());
            if (1..addresses.len()).contains(&seam) {
                let text = |index: usize| referents.sort_key(addresses[index]).text;
                forks[seam] = text(seam - 1).distinction(text(seam));
            }
        }
        cut(&SortedReferences {
            referents,
            addresses: &addresses,
            forks: &forks,
        })
    }
}
