//! The keys of one part that a search has met. A key has an entry for each place where it matches.

use smallvec::{SmallVec, smallvec};

const INLINE: usize = 64;
const FREE: u32 = u32::MAX;

/// Clearing a bitmap costs less than hashing, once there is an entry for every so many keys.
const KEYS_PER_ENTRY: usize = 1024;

pub(super) enum Seen {
    Hashed(Hashed),
    /// A bit for each key.
    Marked(SmallVec<[u64; INLINE / 2]>),
}

impl Seen {
    /// A set for about `entries` numbers below `keys`.
    #[inline]
    pub(super) fn new(entries: usize, keys: usize) -> Self {
        match entries > INLINE / 8 && entries > keys / KEYS_PER_ENTRY {
            true => Self::Marked(smallvec![0; keys.div_ceil(64)]),
            false => Self::Hashed(Hashed::new(entries)),
        }
    }

    /// Adds `numbers`, and gives those that were new.
    #[inline]
    pub(super) fn keep_new<'n>(&mut self, numbers: &'n mut [u32]) -> &'n mut [u32] {
        let words = match self {
            Self::Hashed(hashed) => return hashed.keep_new(numbers),
            Self::Marked(words) => &mut words[..],
        };
        keep(numbers, |number| {
            words.get_mut(number as usize / 64).is_some_and(|word| {
                let bit = 1 << (number % 64);
                std::mem::replace(word, *word | bit) & bit == 0
            })
        })
    }
}

/// Those of `numbers` that `is_kept`, moved to the front without a branch.
#[inline(always)]
pub(super) fn keep(numbers: &mut [u32], mut is_kept: impl FnMut(u32) -> bool) -> &mut [u32] {
    let mut kept = 0;
    for at in 0..numbers.len() {
        let number = numbers[at];
        numbers[kept] = number;
        kept += usize::from(is_kept(number));
    }
    &mut numbers[..kept]
}

/// So few numbers are quicker to compare with each other than to put in a set.
pub(super) const HANDFUL: usize = 16;

/// The first `len` of `numbers`, without repeats.
#[inline(always)]
pub(super) fn keep_firsts(numbers: &mut [u32; HANDFUL], len: usize) -> &mut [u32] {
    if len < 2 {
        return &mut numbers[..len];
    }
    let (all, mut at) = (*numbers, 0u32);
    keep(&mut numbers[..len], |number| {
        at += 1;
        let earlier = all
            .iter()
            .zip(1..)
            .map(|(&other, nth)| (other == number) & (nth < at));
        !earlier.fold(false, |any, is_same| any | is_same)
    })
}

/// An open-addressed set of keys' numbers.
pub(super) struct Hashed {
    slots: SmallVec<[u32; INLINE]>,
    len: usize,
}

impl Hashed {
    /// A set that takes `expected` numbers without growing.
    #[inline]
    pub(super) fn new(expected: usize) -> Self {
        let slots = match 4 * expected {
            ..=INLINE => SmallVec::from_buf([FREE; INLINE]),
            size => smallvec![FREE; size.next_power_of_two()],
        };
        Self { slots, len: 0 }
    }

    /// Adds `numbers`, and gives those that were new.
    #[inline]
    pub(super) fn keep_new<'n>(&mut self, numbers: &'n mut [u32]) -> &'n mut [u32] {
        if 2 * (self.len + numbers.len()) > self.slots.len() {
            self.grow(numbers.len());
        }
        let slots = &mut self.slots[..];
        let kept = keep(numbers, |number| add(slots, number));
        self.len += kept.len();
        kept
    }

    #[inline]
    pub(super) fn insert(&mut self, number: u32) -> bool {
        !self.keep_new(&mut [number]).is_empty()
    }

    #[inline]
    pub(super) fn has(&self, number: u32) -> bool {
        self.slots[place(&self.slots, number)] == number
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let mut grown = Self::new(2 * (self.len + more)).slots;
        for &number in self.slots.iter().filter(|&&slot| slot != FREE) {
            add(&mut grown, number);
        }
        self.slots = grown;
    }
}

/// The slot that has `number`, or the free one where it belongs.
#[inline]
fn place(slots: &[u32], number: u32) -> usize {
    let mut at =
        ((u64::from(number.wrapping_mul(0x9e37_79b9)) * slots.len() as u64) >> 32) as usize;
    while slots[at] != FREE && slots[at] != number {
        at = (at + 1) & (slots.len() - 1);
    }
    at
}

#[inline]
fn add(slots: &mut [u32], number: u32) -> bool {
    std::mem::replace(&mut slots[place(slots, number)], number) != number
}
