//! Builds a whole structure by sorting its entries.

use std::ops::Range;

use super::Structure;
use crate::cells::can_start;
use crate::container::{
    Body, Codec, Container, Distinction, Entry, OwnedLeaf, Reading, References, Referents,
    Separator, SortKey, TIE, Text, even_runs, triplet_of,
};
use crate::store::Address;
use crate::sync::Spread;

/// Which offsets of a key have an entry in the shifted structures.
#[derive(Clone, Copy)]
pub(crate) struct Filing {
    pub(crate) shifts: usize,
    /// The prefix structure stands for offset 0, as the paper's unshifted structure does.
    pub(crate) has_prefix: bool,
    /// The suffix structure stands for the last two offsets, which start no triplet.
    pub(crate) has_suffix: bool,
    pub(crate) is_text: bool,
}

impl Filing {
    fn span(self, key: &[u8]) -> Range<usize> {
        usize::from(self.has_prefix)..key.len().saturating_sub(2 * usize::from(self.has_suffix))
    }

    #[inline]
    pub(crate) fn offsets(self, key: &[u8]) -> impl Iterator<Item = usize> {
        self.span(key)
            .filter(move |&at| can_start(key[at], self.is_text))
    }

    #[inline]
    fn offsets_in(self, shift: usize, key: &[u8]) -> impl Iterator<Item = usize> {
        let span = self.span(key);
        let first = if shift < span.start {
            shift + self.shifts
        } else {
            shift
        };
        (first..span.end)
            .step_by(self.shifts)
            .filter(move |&at| can_start(key[at], self.is_text))
    }
}

/// The indices of the distinct `keys` in byte order. Of equal keys the last is kept.
pub(crate) fn sorted_distinct(keys: &[&[u8]], spread: Spread) -> Vec<usize> {
    let head = |index: usize| (Text::forward(keys[index]).word(0), index);
    let mut order: Vec<(u64, usize)> = (0..keys.len()).map(head).collect();
    spread.sort_by(&mut order, &|a, b| {
        let by_key = a.0.cmp(&b.0).then_with(|| keys[a.1].cmp(keys[b.1]));
        by_key.then(b.1.cmp(&a.1))
    });
    order.dedup_by(|a, b| a.0 == b.0 && keys[a.1] == keys[b.1]);
    order.iter().map(|&(_, index)| index).collect()
}

/// An entry while it is sorted: 11 bytes of its text, whether more follow, and its address.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Item(u128);

impl Item {
    const BYTES: usize = 11;
    const CONTINUES: u128 = 1 << 32;

    #[inline]
    fn new(text: Text<'_>, depth: usize, address: Address) -> Self {
        let high = u128::from(text.word_at(depth)) << 64;
        let low = text.word_at(depth + 8) >> 40 << 40 | u64::from(address.bits());
        let continues = text.bytes.len() > depth + Self::BYTES;
        Self(high | u128::from(low) | (u128::from(continues) * Self::CONTINUES))
    }

    fn address(self) -> Address {
        Address::from_bits(self.0 as u32)
    }

    /// The first bit at which the two pieces of text differ.
    fn first_difference(self, other: Self) -> Option<usize> {
        let bit = (self.0 ^ other.0).leading_zeros() as usize;
        (bit < 8 * Self::BYTES).then_some(bit)
    }
}

/// Puts items that agree before `depth`, and are sorted by the piece there, in their full order.
/// It sets the distinction of each but the first.
fn refine(referents: Referents<'_>, items: &mut [Item], forks: &mut [Distinction], depth: usize) {
    let mut start = 0;
    for end in 1..=items.len() {
        // The run that ends here has not been loaded again yet, so the pieces are still comparable.
        match items
            .get(end)
            .map(|next| next.first_difference(items[end - 1]))
        {
            Some(None) => continue,
            Some(Some(bit)) => forks[end] = (8 * depth + bit).min(TIE.into()) as Distinction,
            None => {}
        }
        let (run, forks) = (&mut items[start..end], &mut forks[start..end]);
        start = end;
        if run.len() > 1 {
            refine_run(referents, run, forks, depth + Item::BYTES);
        }
    }
}

/// Sorts items whose texts agree before `depth`.
fn refine_run(referents: Referents<'_>, run: &mut [Item], forks: &mut [Distinction], depth: usize) {
    const AHEAD: usize = 12;
    let continues = run[run.len() - 1].0 & Item::CONTINUES != 0;
    if continues && 8 * depth < usize::from(TIE) {
        run.iter()
            .take(AHEAD)
            .for_each(|item| referents.prefetch(item.address()));
        for index in 0..run.len() {
            if let Some(later) = run.get(index + AHEAD) {
                referents.prefetch(later.address());
            }
            let address = run[index].address();
            run[index] = Item::new(referents.sort_key(address).text, depth, address);
        }
        run.sort_unstable();
        return refine(referents, run, forks, depth);
    }
    forks[1..].fill(TIE);
    // In a shifted structure these texts are equal, and the items are in order of address.
    if referents.reading != Reading::Shifted {
        let key = |item: &Item| referents.sort_key(item.address());
        run.sort_unstable_by(|a, b| key(a).compare(key(b)));
    }
}

/// [`refine`] from depth 0, in parallel parts that no run straddles.
fn refine_all(
    referents: Referents<'_>,
    items: &mut [Item],
    forks: &mut [Distinction],
    spread: Spread,
) {
    const PART: usize = 1 << 13;
    let mut parts = Vec::new();
    let (mut items, mut forks) = (items, forks);
    while items.len() > PART {
        let last = items[PART - 1];
        let cut =
            PART + items[PART..].partition_point(|item| item.first_difference(last).is_none());
        if let Some(bit) = items.get(cut).and_then(|next| next.first_difference(last)) {
            forks[cut] = bit as Distinction;
        }
        let (part_items, part_forks);
        (part_items, items) = items.split_at_mut(cut);
        (part_forks, forks) = forks.split_at_mut(cut);
        parts.push((part_items, part_forks));
    }
    parts.push((items, forks));
    spread.map(parts, |(items, forks)| refine(referents, items, forks, 0));
}

/// Entries in order, from which containers are cut.
trait Sorted: Sync {
    fn len(&self) -> usize;
    fn capacity(&self) -> usize;
    fn key(&self, index: usize) -> SortKey<'_>;
    /// Whether the entry's triplet is not that of the entry before.
    fn starts_triplet(&self, index: usize) -> bool;
    fn leaf(&self, range: Range<usize>) -> OwnedLeaf;
}

struct SortedReferences<'a> {
    referents: Referents<'a>,
    items: &'a [Item],
    forks: &'a [Distinction],
}

impl Sorted for SortedReferences<'_> {
    fn len(&self) -> usize {
        self.items.len()
    }

    fn capacity(&self) -> usize {
        Codec::References(self.referents).capacity()
    }

    fn key(&self, index: usize) -> SortKey<'_> {
        self.referents.sort_key(self.items[index].address())
    }

    fn starts_triplet(&self, index: usize) -> bool {
        self.forks[index] < 24
    }

    fn leaf(&self, range: Range<usize>) -> OwnedLeaf {
        let mut body = Body::new();
        let addresses = self.items[range.clone()].iter().map(|item| item.address());
        References::encode(
            self.forks[range.clone()].iter().copied(),
            addresses,
            &mut body,
        );
        OwnedLeaf::sorted(range.len(), &body)
    }
}

impl Sorted for [&[u8]] {
    fn len(&self) -> usize {
        self.len()
    }

    fn capacity(&self) -> usize {
        Codec::FrontCoded.capacity()
    }

    fn key(&self, index: usize) -> SortKey<'_> {
        Entry::front_coded(self[index]).key
    }

    fn starts_triplet(&self, index: usize) -> bool {
        let triplet = |index: usize| triplet_of(self.key(index).text.word(0));
        triplet(index - 1) != triplet(index)
    }

    fn leaf(&self, range: Range<usize>) -> OwnedLeaf {
        let entries: Vec<_> = self[range]
            .iter()
            .map(|key| Entry::front_coded(key))
            .collect();
        Codec::FrontCoded.encode(&entries)
    }
}

/// The entries of each container: one triplet's, or those of as many as fit in a leaf.
fn container_ranges(entries: &(impl Sorted + ?Sized)) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for end in
        (1..=entries.len()).filter(|&end| end == entries.len() || entries.starts_triplet(end))
    {
        match ranges.last_mut() {
            Some(last) if end - last.start <= entries.capacity() => last.end = end,
            _ => ranges.push(start..end),
        }
        start = end;
    }
    ranges
}

fn pack(entries: &(impl Sorted + ?Sized), spread: Spread) -> Structure {
    if entries.len() == 0 {
        return Structure::empty();
    }
    let containers = spread.map(container_ranges(entries), |range| {
        let leaves = even_runs(range.len(), entries.capacity()).map(|run| {
            let first = range.start + run.start;
            let start = match run.start {
                0 => Separator::default(),
                _ => Separator::between(entries.key(first - 1), entries.key(first)),
            };
            (start, entries.leaf(first..first + run.len()))
        });
        let triplet = triplet_of(entries.key(range.start).text.word(0));
        (triplet, Container::new(leaves.collect(), range.len()))
    });
    let starts = containers
        .into_iter()
        .map(|(triplet, c)| (Separator::before_triplet(triplet), c));
    Structure::over(starts.collect())
}

impl Structure {
    /// A structure that holds `keys` itself. They must be distinct and ascending.
    pub(crate) fn front_coded(keys: &[&[u8]], spread: Spread) -> Self {
        pack(keys, spread)
    }

    /// A structure of the whole keys at `slots`. `items` is room to work in.
    pub(crate) fn of_keys(
        referents: Referents<'_>,
        slots: &[Address],
        items: &mut Vec<Item>,
        spread: Spread,
    ) -> Self {
        Self::of_offsets(referents, slots, |_| std::iter::once(0), items, spread)
    }

    /// Shifted structure `shift` of the keys at `slots`. `items` is room to work in.
    pub(crate) fn of_shift<'s>(
        referents: Referents<'s>,
        slots: &[Address],
        (filing, shift): (Filing, usize),
        items: &mut Vec<Item>,
        spread: Spread,
    ) -> Self {
        let offsets = |key: &'s [u8]| filing.offsets_in(shift, key);
        Self::of_offsets(referents, slots, offsets, items, spread)
    }

    fn of_offsets<'s, I: Iterator<Item = usize>>(
        referents: Referents<'s>,
        slots: &[Address],
        offsets: impl Fn(&'s [u8]) -> I + Sync,
        items: &mut Vec<Item>,
        spread: Spread,
    ) -> Self {
        let key = |slot: Address| referents.store.place(slot).record.key();
        let chunks: Vec<&[Address]> = slots.chunks(slots.len() / 64 + 1).collect();
        let counts = spread.map(chunks.clone(), |chunk| {
            chunk
                .iter()
                .map(|&slot| offsets(key(slot)).count())
                .sum::<usize>()
        });
        let len: usize = counts.iter().sum();
        if items.len() < len {
            // Growing in place would hold both buffers for a moment.
            *items = Vec::new();
            *items = vec![Item::default(); len];
        }
        let items = &mut items[..len];
        let mut rest = &mut *items;
        let rooms = counts
            .iter()
            .filter_map(|&count| rest.split_off_mut(..count));
        spread.map(chunks.into_iter().zip(rooms).collect(), |(chunk, room)| {
            let mut room = room.iter_mut();
            for &slot in chunk {
                let key = key(slot);
                for (offset, item) in offsets(key).zip(&mut room) {
                    let address = slot.plus(offset);
                    *item = Item::new(
                        referents.reading.sort_key(key, offset, address).text,
                        0,
                        address,
                    );
                }
            }
        });
        spread.sort_by(items, &Item::cmp);
        let mut forks = vec![0; len];
        refine_all(referents, items, &mut forks, spread);
        let sorted = SortedReferences {
            referents,
            items,
            forks: &forks,
        };
        pack(&sorted, spread)
    }
}
