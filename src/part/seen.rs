//! The keys of one part that a search has met. A key has an entry for each place where it matches.

use smallvec::{SmallVec, smallvec};

use super::{KeyId, keep};

const INLINE: usize = 64;
/// No key has this number.
const FREE: u32 = u32::MAX;
/// So few numbers are quicker to compare with each other than to put in a set.
const HANDFUL: usize = 16;
/// Clearing a bitmap costs less than hashing, once there is an entry for every this many keys.
const KEYS_PER_ENTRY: usize = 1024;

/// A set of the numbers of keys, in the form that is quickest for how many there are.
pub(super) struct Seen {
    /// About how many numbers will come.
    expected: usize,
    keys: usize,
    form: Form,
}

enum Form {
    /// The first `len` are taken, and the others are [`FREE`].
    Handful {
        numbers: [u32; HANDFUL],
        len: usize,
    },
    Hashed(NumberSet),
    /// A bit for each key.
    Marked(SmallVec<[u64; INLINE / 2]>),
}

impl Seen {
    /// A set for about `expected` numbers below `keys`.
    #[inline]
    pub(super) fn new(expected: usize, keys: usize) -> Self {
        let form = Form::Handful {
            numbers: [FREE; HANDFUL],
            len: 0,
        };
        Self {
            expected,
            keys,
            form,
        }
    }

    /// Adds `new`, and gives those of them that it did not have.
    #[inline]
    pub(super) fn keep_new<'n>(&mut self, new: &'n mut [u32]) -> &'n mut [u32] {
        let Form::Handful { numbers, len } = &mut self.form else {
            return self.keep_new_of_many(new);
        };
        if *len + new.len() > HANDFUL {
            return self.keep_new_of_many(new);
        }
        // Comparing with a copy that does not change lets the processor work on all of them at once.
        numbers[*len..][..new.len()].copy_from_slice(new);
        let all = *numbers;
        keep(new, |number| {
            let is_earlier = |(&other, at): (&u32, u32)| (other == number) & (at < *len as u32);
            let is_repeat = all
                .iter()
                .zip(0..)
                .map(is_earlier)
                .fold(false, |a, b| a | b);
            *len += 1;
            !is_repeat
        })
    }

    #[inline(never)]
    fn keep_new_of_many<'n>(&mut self, new: &'n mut [u32]) -> &'n mut [u32] {
        match &mut self.form {
            Form::Hashed(set) => set.keep_new(new),
            Form::Marked(words) => {
                let words = &mut words[..];
                keep(new, |number| {
                    words.get_mut(number as usize / 64).is_some_and(|word| {
                        let bit = 1 << (number % 64);
                        std::mem::replace(word, *word | bit) & bit == 0
                    })
                })
            }
            &mut Form::Handful { mut numbers, len } => {
                let expected = self.expected.max(len + new.len());
                self.form = match expected > self.keys / KEYS_PER_ENTRY {
                    true => Form::Marked(smallvec![0; self.keys.div_ceil(64)]),
                    false => Form::Hashed(NumberSet::new(expected)),
                };
                self.keep_new_of_many(&mut numbers[..len]);
                self.keep_new_of_many(new)
            }
        }
    }
}

/// An open-addressed set of keys' numbers.
pub(crate) struct NumberSet {
    slots: SmallVec<[u32; INLINE]>,
    len: usize,
}

impl NumberSet {
    /// A set that takes `expected` numbers without growing.
    #[inline]
    pub(crate) fn new(expected: usize) -> Self {
        let slots = match 4 * expected {
            ..=INLINE => SmallVec::from_buf([FREE; INLINE]),
            size => smallvec![FREE; size.next_power_of_two()],
        };
        Self { slots, len: 0 }
    }

    /// Adds `numbers`, and gives those that were new.
    #[inline]
    fn keep_new<'n>(&mut self, numbers: &'n mut [u32]) -> &'n mut [u32] {
        if 2 * (self.len + numbers.len()) > self.slots.len() {
            self.grow(numbers.len());
        }
        let slots = &mut self.slots[..];
        let kept = keep(numbers, |number| add(slots, number));
        self.len += kept.len();
        kept
    }

    #[inline]
    pub(crate) fn insert(&mut self, number: u32) -> bool {
        !self.keep_new(&mut [number]).is_empty()
    }

    #[inline]
    pub(crate) fn has(&self, number: u32) -> bool {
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

/// Some keys of one view, as a bitmap for each part.
#[derive(Default)]
pub(crate) struct KeySet(Vec<Vec<u64>>);

impl KeySet {
    /// Says whether the key is new.
    #[inline]
    pub(crate) fn insert(&mut self, id: KeyId) -> bool {
        let (part, word, bit) = Self::place(id);
        if self.0.len() <= part {
            self.0.resize(part + 1, Vec::new());
        }
        let words = &mut self.0[part];
        if words.len() <= word {
            words.resize(word + 1, 0);
        }
        let is_new = words[word] & bit == 0;
        words[word] |= bit;
        is_new
    }

    #[inline]
    pub(crate) fn has(&self, id: KeyId) -> bool {
        let (part, word, bit) = Self::place(id);
        (self.0.get(part).and_then(|words| words.get(word))).is_some_and(|word| word & bit != 0)
    }

    #[inline]
    fn place(KeyId { part, number }: KeyId) -> (usize, usize, u64) {
        (part.0 as usize, number.index() / 64, 1 << (number.0 % 64))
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
