//! Sorts the entries of a structure: into buckets by their first bytes, then each bucket by a
//! piece of text that is held inline, and ties by the text that follows.

use std::iter::zip;
use std::slice::IterMut;

use crate::container::{DEPTH, Distinction, Reading, Referents, SortedReferences, TIE, Text};
use crate::store::Address;
use crate::sync::Spread;

/// The number of keys' bytes from which a table of buckets repays its making.
const BUCKETED_BYTES: usize = if cfg!(test) { 1 << 12 } else { 1 << 19 };

/// An entry while it is sorted: the first 11 bytes of its text, whether more follow, and its address.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Item(u128);

impl Item {
    const BYTES: usize = 11;
    const CONTINUES: u128 = 1 << 32;

    #[inline]
    fn new(text: Text<'_>, address: Address) -> Self {
        let high = u128::from(text.word(0)) << 64;
        let low = text.word(1) >> 40 << 40 | u64::from(address.bits());
        let continues = text.bytes.len() > Self::BYTES;
        Self(high | u128::from(low) | (u128::from(continues) * Self::CONTINUES))
    }

    /// The first bit at which the two pieces of text differ.
    #[inline]
    fn first_difference(self, other: Self) -> Option<Distinction> {
        let bit = (self.0 ^ other.0).leading_zeros() as usize;
        (bit < 8 * Self::BYTES).then_some(bit as Distinction)
    }
}

impl From<Item> for Address {
    #[inline]
    fn from(item: Item) -> Self {
        Self::from_bits(item.0 as u32)
    }
}

/// An entry whose [`Item`] tied: the rest of its text to [`DEPTH`], and its address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rest([u64; 3]);

impl Rest {
    #[inline]
    fn new(text: Text<'_>, address: Address) -> Self {
        const { assert!(Item::BYTES + 8 + 8 + 4 == DEPTH) };
        let word = |index: usize| text.word_at(Item::BYTES + 8 * index);
        Self([
            word(0),
            word(1),
            word(2) >> 32 << 32 | u64::from(address.bits()),
        ])
    }

    #[inline]
    fn first_difference(self, other: Self) -> Option<Distinction> {
        let (index, bits) = (0..3)
            .map(|index| (index, self.0[index] ^ other.0[index]))
            .find(|&(_, bits)| bits != 0)?;
        let bit = 8 * Item::BYTES + 64 * index + bits.leading_zeros() as usize;
        (bit < 8 * DEPTH).then_some(bit as Distinction)
    }

    /// An item that is good for its address only.
    #[inline]
    fn item(self) -> Item {
        Item((self.0[2] as u32).into())
    }
}

/// Puts sorted items in their full order, and sets the distinction of each but the first.
fn refine(referents: Referents<'_>, items: &mut [Item], forks: &mut [Distinction]) {
    /// How many records are on their way from memory while one is read.
    const AHEAD: usize = 16;

    for (fork, pair) in forks[1..].iter_mut().zip(items.windows(2)) {
        *fork = pair[0].first_difference(pair[1]).unwrap_or(TIE);
    }
    let mut rests = Vec::new();
    let (mut start, mut asked) = (0, 0);
    while start < items.len() {
        let ties = forks[start + 1..].iter().take_while(|&&fork| fork == TIE);
        let run = start..start + 1 + ties.count();
        start = run.end;
        if run.len() == 1 {
            continue;
        }
        if items[run.end - 1].0 & Item::CONTINUES != 0 {
            rests.clear();
            for index in run.clone() {
                let wanted = items.len().min(index + AHEAD);
                for later in asked.max(index)..wanted {
                    let is_tied = forks[later..].iter().take(2).any(|&fork| fork == TIE);
                    if is_tied && items[later].0 & Item::CONTINUES != 0 {
                        referents.prefetch(items[later].into());
                    }
                }
                asked = wanted;
                let address = items[index].into();
                rests.push(Rest::new(referents.sort_key(address).text, address));
            }
            rests.sort_unstable();
            zip(&mut items[run.clone()], &rests).for_each(|(item, rest)| *item = rest.item());
            for (fork, pair) in forks[run.start + 1..].iter_mut().zip(rests.windows(2)) {
                *fork = pair[0].first_difference(pair[1]).unwrap_or(TIE);
            }
        }
        // In a shifted structure the texts that still tie are equal, and in order of address.
        if referents.reading != Reading::Shifted {
            settle_ties(referents, &mut items[run.clone()], &mut forks[run]);
        }
    }
}

/// Sorts the whole keys that agree to [`DEPTH`], by reading them.
fn settle_ties(referents: Referents<'_>, items: &mut [Item], forks: &mut [Distinction]) {
    let key = |item: Item| referents.sort_key(item.into());
    let mut start = 0;
    for end in 1..=items.len() {
        if forks.get(end) != Some(&TIE) {
            items[start..end].sort_unstable_by(|&a, &b| key(a).compare(key(b)));
            for index in start + 1..end {
                forks[index] = key(items[index - 1])
                    .text
                    .distinction(key(items[index]).text);
            }
            start = end;
        }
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
        if !(len..=2 * len).contains(&self.items.len()) {
            // Resizing in place would hold both buffers for a moment. The next structure may have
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
                        *item = Item::new(text, address);
                    });
                }
            },
        );
        sizes
    }
}

/// [`refine`] in parallel parts that no run straddles.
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
            forks[cut] = bit;
        }
        let (part_items, part_forks);
        (part_items, items) = items.split_at_mut(cut);
        (part_forks, forks) = forks.split_at_mut(cut);
        parts.push((part_items, part_forks));
    }
    parts.extend((!items.is_empty()).then_some((items, forks)));
    spread.map(parts, |(items, forks)| refine(referents, items, forks));
}
