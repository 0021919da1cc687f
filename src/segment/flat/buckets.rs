//! Hash containers: from a key's hash to its address, so that a lookup costs two cache misses.

use super::text::{Text, ends_of};
use crate::cpu::{bytes_equal, prefetch};
use crate::part::{KeyHash, Number};
use crate::segment::storage::{Array, partition};

/// A bucket is one cache line: a tag for each slot, a filter of the keys that found it full, and
/// the slots. A slot has an address, and more of the hash in the bits that addresses leave free.
const BUCKET: usize = 64;
const SLOTS: usize = 12;
const KEYS_PER_BUCKET: usize = 9;
/// A key that finds this many buckets full has no slot, and is found among the sorted keys.
const PROBES: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Buckets(pub(super) Array);

/// What a bucket knows of a key.
#[derive(Clone, Copy)]
struct Fingerprint {
    /// Never 0, which is a free slot's.
    tag: u8,
    overflow: u32,
    /// The bits of a slot that hold the address.
    address: u32,
    above: u32,
}

impl Fingerprint {
    #[inline]
    fn of(hash: KeyHash, text: &Text) -> Self {
        let address = (u64::from(u32::MAX) >> (text.len() as u32).leading_zeros()) as u32;
        Self {
            tag: (hash.0 as u8).max(1),
            overflow: 1 << (hash.0 >> 8 & 31),
            address,
            above: hash.0 as u32 & !address,
        }
    }
}

impl Buckets {
    pub(super) fn new(text: &Text) -> Self {
        let count = text.keys().div_ceil(KEYS_PER_BUCKET);
        Self(Array::aligned(BUCKET * count, |bytes| {
            let (buckets, _) = bytes.as_chunks_mut::<BUCKET>();
            let mut hashes = [KeyHash::default(); 16];
            for first in (0..text.keys()).step_by(hashes.len()) {
                let numbers = (first..text.keys()).map(Number::at);
                for (hash, number) in hashes.iter_mut().zip(numbers.clone()) {
                    *hash = KeyHash::of(text.key(number));
                    prefetch(&buckets[hash.place_in(count)]);
                }
                for (&hash, span) in hashes.iter().zip(numbers.map(|number| text.span(number))) {
                    if !span.is_empty() {
                        add(buckets, hash, Fingerprint::of(hash, text), span.start);
                    }
                }
            }
        }))
    }

    #[inline]
    fn home(&self, hash: KeyHash) -> usize {
        BUCKET * hash.place_in(self.0.len() / BUCKET)
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        self.0.prefetch(self.home(hash));
    }

    /// Asks for the key that `hash` most likely leads to.
    #[inline]
    pub(super) fn prefetch_key(&self, text: &Text, hash: KeyHash, len: usize) {
        if let Some(address) =
            addresses(self.0.chunk(self.home(hash)), Fingerprint::of(hash, text)).next()
        {
            text.prefetch_number(address);
            text.bytes.prefetch_all(address..address + len.min(512));
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, text: &Text, key: &[u8], hash: KeyHash) -> Option<Number> {
        let (print, mut at) = (Fingerprint::of(hash, text), self.home(hash));
        for _ in 0..if key.is_empty() { 0 } else { PROBES } {
            let bucket = self.0.chunk(at);
            for address in addresses(bucket, print) {
                let end = address + key.len();
                text.prefetch_number(address);
                if is_same(text.bytes.slice(address..end), key)
                    && let Some(number) = text.key_at(address..end)
                {
                    return Some(number);
                }
            }
            if word(bucket, SLOTS / 4) & print.overflow == 0 {
                return None;
            }
            at = if at + BUCKET < self.0.len() {
                at + BUCKET
            } else {
                0
            };
        }
        find_sorted(text, key)
    }

    /// Builds the buckets and the map of ends again from the keys, and says whether the stored ones
    /// are equal. If so, [`Buckets::find`] finds exactly the keys of `text`.
    pub(super) fn fit(&self, text: &Text) -> bool {
        let (starts, rebuilt) = (text.starts.items(0..text.keys() + 1), Self::new(text).0);
        text.ends.all() == ends_of(starts, text.len()) && self.0.all() == rebuilt.all()
    }
}

/// `a == b`, which for short keys reads no byte past them, and so no further cache line.
#[inline(always)]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    fn ends<const N: usize>(key: &[u8]) -> Option<(&[u8; N], &[u8; N])> {
        key.first_chunk().zip(key.last_chunk())
    }
    a.len() == b.len()
        && match a.len() {
            4..8 => ends::<4>(a) == ends(b),
            8..16 => ends::<8>(a) == ends(b),
            16..=32 => ends::<16>(a) == ends(b),
            _ => a == b,
        }
}

#[cold]
fn find_sorted(text: &Text, key: &[u8]) -> Option<Number> {
    let at = partition(0..text.keys(), |index| text.key(Number::at(index)) < key);
    Some(Number::at(at)).filter(|&number| at < text.keys() && text.key(number) == key)
}

#[inline]
fn word(bucket: &[u8; BUCKET], index: usize) -> u32 {
    u32::from_le_bytes(bucket.as_chunks().0[index % 16])
}

/// A bit for each slot of `bucket` that has `tag`.
#[inline]
fn tagged(bucket: &[u8; BUCKET], tag: u8) -> u32 {
    bytes_equal(&bucket.as_chunks().0[0], tag) % (1 << SLOTS)
}

/// The addresses in `bucket` that may be those of a key with `print`.
#[inline]
fn addresses(bucket: &[u8; BUCKET], print: Fingerprint) -> impl Iterator<Item = usize> {
    let mut slots = tagged(bucket, print.tag);
    std::iter::from_fn(move || {
        while slots != 0 {
            let slot = word(bucket, 4 + slots.trailing_zeros() as usize) ^ print.above;
            slots &= slots - 1;
            if slot <= print.address {
                return Some(slot as usize);
            }
        }
        None
    })
}

fn add(buckets: &mut [[u8; BUCKET]], hash: KeyHash, print: Fingerprint, address: usize) {
    let mut at = hash.place_in(buckets.len());
    for _ in 0..PROBES {
        let bucket = &mut buckets[at];
        let slot = tagged(bucket, 0).trailing_zeros() as usize;
        if slot < SLOTS {
            bucket[slot] = print.tag;
            bucket.as_chunks_mut().0[4 + slot] = (print.above | address as u32).to_le_bytes();
            return;
        }
        bucket.as_chunks_mut().0[SLOTS / 4] =
            (word(bucket, SLOTS / 4) | print.overflow).to_le_bytes();
        at = (at + 1) % buckets.len();
    }
}

#[cfg(test)]
mod tests {
    use super::super::TextBuilder;
    use super::*;

    fn text_of(keys: &[&[u8]]) -> Text {
        let mut builder = TextBuilder::with_room_for(Default::default());
        keys.iter().for_each(|key| builder.push(key));
        builder.finish()
    }

    #[test]
    fn keys_that_were_chosen_to_collide_are_all_found() {
        let crowds = |key: &Vec<u8>| KeyHash::of(key).place_in(50) == 0;
        let keys = (0..).map(|n| format!("{n:07}").into_bytes()).filter(crowds);
        let keys: Vec<_> = keys.take(400).collect();
        let present: Vec<_> = keys.iter().step_by(2).map(Vec::as_slice).collect();
        let text = text_of(&present);
        let buckets = Buckets::new(&text);
        for (at, key) in keys.iter().enumerate() {
            let expected = (at % 2 == 0).then_some(Number::at(at / 2));
            assert_eq!(buckets.find(&text, key, KeyHash::of(key)), expected);
        }
    }

    #[test]
    fn a_key_that_hashes_alike_is_not_taken_for_a_shorter_or_a_longer_one() {
        for len in 2..200 {
            let text = text_of(&[&vec![b'a'; len], &vec![b'a'; len + 300]]);
            let (buckets, hash) = (Buckets::new(&text), KeyHash::of(&vec![b'a'; len]));
            for other in [len - 1, len, len + 1, 2 * len + 300] {
                let found = buckets.find(&text, &vec![b'a'; other], hash);
                assert_eq!(found.is_some(), other == len, "{other} for {len}");
            }
        }
    }
}
