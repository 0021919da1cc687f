//! The keys of one bulk write, in little more room than their text.

use super::sort::sort_indices;
use super::{Load, reserve_gently};
use crate::front_coding::{push_bytes, push_number, take_bytes, take_long_number};
use crate::limits::PARALLEL_WEIGHT;
use crate::sync::Parallelism;
use crate::triplet::Side;

/// Distinct keys in the order of one side.
pub(crate) struct SortedKeys {
    /// Each key after its length, in the order in which they came.
    text: Vec<u8>,
    /// Where the keys start.
    offsets: Vec<u64>,
    /// That of all keys that came, repeats too.
    load: Load,
}

/// Takes keys in any order.
#[derive(Default)]
pub(crate) struct UnsortedKeys {
    text: Vec<u8>,
    load: Load,
    is_numbered: bool,
}

impl UnsortedKeys {
    /// Each key is followed by how many came before it, for [`SortedKeys::arrivals`].
    pub(crate) fn numbered() -> Self {
        Self {
            is_numbered: true,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        reserve_gently(&mut self.text, key.len() + 20);
        push_bytes(&mut self.text, key);
        if self.is_numbered {
            push_number(&mut self.text, self.load.keys);
        }
        self.load = self.load + Load::of(key);
    }

    pub(crate) fn sort(self, side: Side) -> SortedKeys {
        let Self {
            mut text,
            load,
            is_numbered,
        } = self;
        text.shrink_to_fit();
        let (mut offsets, mut rest) = (Vec::with_capacity(load.keys), &text[..]);
        while !rest.is_empty() {
            offsets.push((text.len() - rest.len()) as u64);
            take_bytes(&mut rest);
            if is_numbered {
                take_long_number(&mut rest);
            }
        }
        let parallelism = Parallelism::for_work(load.weight, PARALLEL_WEIGHT);
        sort_indices(
            &mut offsets,
            |offset| key_at(&text, offset),
            side,
            parallelism,
        );
        SortedKeys {
            text,
            offsets,
            load,
        }
    }
}

#[inline]
fn key_at(text: &[u8], offset: usize) -> &[u8] {
    take_bytes(&mut &text[offset..]).unwrap_or_default()
}

impl SortedKeys {
    /// At least the load of the keys.
    pub(crate) fn load(&self) -> Load {
        self.load
    }

    /// For each of the keys, which must be numbered, how many came before its last repeat.
    pub(crate) fn arrivals(&self) -> impl Iterator<Item = usize> {
        let mut entries = self
            .entries()
            .map(|mut rest| (take_bytes(&mut rest), rest))
            .peekable();
        std::iter::from_fn(move || {
            let (key, mut rest) = entries.next()?;
            while let Some((_, later)) = entries.next_if(|&(next, _)| next == key) {
                rest = later;
            }
            take_long_number(&mut rest)
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut previous = None;
        let keys = self.entries().map(|rest| key_at(rest, 0));
        keys.filter(move |&key| previous.replace(key) != Some(key))
    }

    /// The text from each key on, repeats too.
    fn entries(&self) -> impl Iterator<Item = &[u8]> {
        /// How many keys ahead the text is prefetched.
        const AHEAD: usize = 16;
        self.offsets.iter().enumerate().map(|(at, &offset)| {
            let later = self
                .offsets
                .get(at + AHEAD)
                .map_or(0, |&later| later as usize);
            crate::cpu::prefetch(self.text.as_ptr().wrapping_add(later));
            &self.text[offset as usize..]
        })
    }
}
