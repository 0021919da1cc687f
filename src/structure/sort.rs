//! Sorts the entries of a structure: into buckets by their first bytes, then each bucket by a
//! piece of text that is held inline, and ties by the pieces that follow.

use std::slice::IterMut;

use crate::container::{Distinction, Reading, Referents, SortedReferences, TIE, Text};
use crate::store::Address;
use crate::sync::Spread;

/// The number of keys' bytes from which a table of buckets repays its making.
const BUCKETED_BYTES: usize = if cfg!(test) { 1 << 12 } else { 1 << 19 };

/// An entry while it is sorted: 11 bytes of its text, whether more follow, and its address.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Item(u128);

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

impl From<Item> for Address {
    fn from(item: Item) -> Self {
        item.address()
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

/// Room to sort in, which one structure after another uses.
pub(crate) struct Sorter<'a> {
    /// The keys, and about how many bytes they have.
    slots: &'a [Address],
    bytes: usize,
    spread: Spread,
    items: Vec<Item>,
    forks: Vec<Distinction>,
}

impl<'a> Sorter<'a> {
    pub(crate) fn new(slots: &'a [Address], bytes: usize, spread: Spread) -> Self {
        Self {
            slots,
            bytes,
            spread,
            items: Vec::new(),
            forks: Vec::new(),
        }
    }

    pub(super) fn spread(&self) -> Spread {
        self.spread
    }

    /// The entries for the `offsets` of each key, in order.
    pub(super) fn sort<'s: 'r, 'r, I: Iterator<Item = usize>>(
        &'r mut self,
        referents: Referents<'s>,
        offsets: impl Fn(&'s [u8]) -> I + Sync,
    ) -> SortedReferences<'r, Item> {
        let bits = if self.bytes < BUCKETED_BYTES { 1 } else { 16 };
        let sizes = self.deal(referents, offsets, bits);
        let len = sizes.iter().sum();
        self.forks.resize(len, 0);
        let (mut items, mut forks) = (&mut self.items[..len], &mut self.forks[..len]);
        let mut buckets = Vec::new();
        let mut previous = 0;
        for (number, size) in (0u32..).zip(sizes).filter(|&(_, size)| size > 0) {
            forks[0] = ((number ^ previous) << (32 - bits)).leading_zeros() as Distinction;
            buckets.extend(items.split_off_mut(..size).zip(forks.split_off_mut(..size)));
            previous = number;
        }
        self.spread.map(buckets, |(items, forks)| {
            // A bucket with much of the work is shared out itself.
            let spread = if items.len() > len / 4 {
                self.spread
            } else {
                Spread::Caller
            };
            spread.sort_by(items, &Item::cmp);
            refine_all(referents, items, forks, spread);
        });
        SortedReferences {
            referents,
            addresses: &self.items[..len],
            forks: &self.forks[..len],
        }
    }

    /// Fills `items`, bucket by bucket of the first `bits` of text, and returns the buckets' sizes.
    fn deal<'s, I: Iterator<Item = usize>>(
        &mut self,
        referents: Referents<'s>,
        offsets: impl Fn(&'s [u8]) -> I + Sync,
        bits: u32,
    ) -> Vec<usize> {
        let entries = |slot: Address| {
            let key = referents.store.place(slot).record.key();
            offsets(key).map(move |offset| {
                let address = slot.plus(offset);
                (
                    referents.reading.sort_key(key, offset, address).text,
                    address,
                )
            })
        };
        let bucket = |text: Text<'_>| usize::from(text.first_pair()) >> (16 - bits);
        let jobs = self.spread.threads().min(8);
        let chunks: Vec<&[Address]> = self.slots.chunks(self.slots.len() / jobs + 1).collect();
        let counts = self.spread.map(chunks.clone(), |chunk| {
            let mut counts = vec![0u32; 1 << bits];
            for &slot in chunk {
                entries(slot).for_each(|(text, _)| counts[bucket(text)] += 1);
            }
            counts
        });
        let size = |bucket: usize| counts.iter().map(|counts| counts[bucket] as usize).sum();
        let sizes: Vec<usize> = (0..1 << bits).map(size).collect();
        let len = sizes.iter().sum();
        if self.items.len() < len {
            // Growing in place would hold both buffers for a moment. The next structure may have
            // a few more entries.
            self.items = Vec::new();
            self.items = vec![Item::default(); len + len / 64];
        }
        let mut rooms: Vec<Vec<IterMut<'_, Item>>> = counts
            .iter()
            .map(|_| Vec::with_capacity(1 << bits))
            .collect();
        let mut rest = &mut self.items[..];
        for bucket in 0..1 << bits {
            for (rooms, counts) in rooms.iter_mut().zip(&counts) {
                let room = rest.split_off_mut(..counts[bucket] as usize);
                rooms.push(room.unwrap_or_default().iter_mut());
            }
        }
        self.spread.map(
            chunks.into_iter().zip(rooms).collect(),
            |(chunk, mut rooms)| {
                for &slot in chunk {
                    entries(slot).for_each(|(text, address)| {
                        let item = rooms[bucket(text)].next().expect("the entry was counted");
                        *item = Item::new(text, 0, address);
                    });
                }
            },
        );
        sizes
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
