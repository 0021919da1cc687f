//! The keys of a set with one structure, each stored as what it adds to the one before.
//!
//! Keys are spelled as that structure reads them, and front-coded in [`Format::Packed`]. Each *run*
//! of keys starts with a whole one.

use std::cmp::Ordering;
use std::ops::Range;

use super::array::{Array, partition};
use super::checks::{Damage, Passed};
use super::text::Text;
use crate::front_coding::{Entry, Format};
use crate::part::{Layout, Number};
use crate::triplet::{Bytes, Side};

pub(super) const RUN: usize = if cfg!(any(test, instruct_loom)) {
    3
} else {
    16
};

#[derive(Clone, Default)]
pub(super) struct FrontCoded {
    pub(super) bytes: Array,
    /// Where each run starts, and the end of the last.
    pub(super) runs: Array,
    /// For the first key of each run, the eight bytes after its triplet.
    pub(super) heads: Array,
    /// If the keys are those of a file.
    pub(super) checks: Option<RunChecks>,
}

/// Checks each run of a file, when it is first read, to expand to keys of the set's type.
#[derive(Clone)]
pub(super) struct RunChecks {
    passed: Passed,
    layout: Layout,
    keys: usize,
    damage: Damage,
}

impl RunChecks {
    #[cold]
    fn check(&self, index: usize, mut run: &[u8]) -> bool {
        let (layout, mut spelled) = (self.layout, Vec::new());
        let is_text = |spelled: &[u8]| match layout.stored_side() {
            Side::Start => str::from_utf8(spelled).is_ok(),
            Side::End => str::from_utf8(&Side::End.spell(spelled)).is_ok(),
        };
        let is_sound = (RUN * index..self.keys).take(RUN).all(|_| {
            Format::Packed
                .take_entry(&mut run)
                .is_some_and(|Entry { shared, added }| {
                    let follows = shared <= spelled.len();
                    spelled.truncate(shared);
                    spelled.extend_from_slice(added);
                    follows
                        && spelled.len() <= layout.options.max_key_len
                        && (!layout.is_text || is_text(&spelled))
                })
        }) && run.is_empty();
        if is_sound {
            self.passed.add(index);
        }
        self.damage.require(is_sound, "a key is malformed")
    }
}

impl FrontCoded {
    /// The keys of `text` ascend as `side` reads them.
    pub(super) fn new(text: &Text, side: Side) -> Self {
        let (mut bytes, mut runs, mut heads) = (Vec::new(), Vec::new(), Vec::new());
        let mut previous: &[u8] = &[];
        for index in 0..text.keys() {
            let key = text.key(Number::at(index));
            if index % RUN == 0 {
                runs.push(bytes.len() as u32);
                heads.push(side.word(key, 3));
                previous = &[];
            }
            let shared = side.shared_len(key, previous);
            let added = key.len() - shared;
            Format::Packed.push_lengths(&mut bytes, shared, added);
            match side {
                Side::Start => bytes.extend_from_slice(&key[shared..]),
                Side::End => bytes.extend(key[..added].iter().rev()),
            }
            previous = key;
        }
        runs.push(bytes.len() as u32);
        Self {
            bytes: bytes.into(),
            runs: Array::of_u32s(runs.into_iter()),
            heads: Array::of_u64s(heads.into_iter()),
            checks: None,
        }
    }

    pub(super) fn check_runs(&mut self, layout: Layout, keys: usize, damage: &Damage) {
        self.checks = Some(RunChecks {
            passed: Passed::none_of(keys.div_ceil(RUN)),
            layout,
            keys,
            damage: damage.clone(),
        });
    }

    #[inline]
    fn run(&self, index: usize) -> &[u8] {
        let run = self.bytes.slice(self.runs.u32_range(index));
        match &self.checks {
            Some(checks) if !checks.passed.has(index) && !checks.check(index, run) => &[],
            _ => run,
        }
    }

    /// The number of `key`, as `side` reads it, or else of the first key above it. `cell` has the
    /// keys of its triplet. No key is copied or turned round, so a long one costs little.
    #[inline(always)]
    pub(super) fn search(
        &self,
        cell: Range<usize>,
        side: Side,
        key: &[u8],
    ) -> Result<usize, usize> {
        let head = side.word(key, 3);
        let starts_no_later = |run: usize| match self.heads.u64(run).cmp(&head) {
            Ordering::Equal => Format::Packed
                .take_entry(&mut self.run(run))
                .is_some_and(|first| side.compare_spelled(key, first.added).is_ge()),
            order => order.is_lt(),
        };
        let after = partition(
            cell.start.div_ceil(RUN)..cell.end.div_ceil(RUN),
            starts_no_later,
        );
        let Some(index) = after.checked_sub(1) else {
            return Err(0);
        };
        let (mut run, mut at) = (self.run(index), RUN * index);
        // How much `key` shares with the one before, which is below it.
        let mut matched = 0;
        while let Some(Entry { shared, added }) = Format::Packed.take_entry(&mut run) {
            if shared < matched {
                break;
            }
            if shared == matched {
                let rest = side.opposite().take(key, key.len() - matched);
                match Side::Start.compare_and_count(added, side, rest) {
                    (Ordering::Less, more) => matched += more,
                    (Ordering::Equal, _) => return Ok(at),
                    (Ordering::Greater, _) => break,
                }
            }
            at += 1;
        }
        Err(at)
    }

    pub(super) fn heap(&self) -> usize {
        self.bytes.heap() + self.runs.heap() + self.heads.heap()
    }
}

/// Expands keys. One that follows the last is cheapest.
#[derive(Default)]
pub(super) struct Decoder<'p> {
    rest: &'p [u8],
    /// The number of the key that `rest` starts with.
    next: usize,
    spelled: Bytes,
    /// The same key turned round again, in the suffix structure.
    turned: Bytes,
}

impl<'p> Decoder<'p> {
    #[inline]
    pub(super) fn load(&mut self, keys: &'p FrontCoded, side: Side, number: Number) {
        let index = number.index();
        if self.rest.is_empty() || index < self.next || index / RUN != self.next / RUN {
            (self.rest, self.next) = (keys.run(index / RUN), index / RUN * RUN);
        }
        for _ in self.next..=index {
            let Some(Entry { shared, added }) = Format::Packed.take_entry(&mut self.rest) else {
                break;
            };
            self.spelled.truncate(shared);
            self.spelled.extend_from_slice(added);
        }
        self.next = index + 1;
        if side == Side::End {
            self.turned.clear();
            self.turned.extend(self.spelled.iter().rev().copied());
        }
    }

    #[inline]
    pub(super) fn key(&self, side: Side) -> &[u8] {
        match side {
            Side::Start => &self.spelled,
            Side::End => &self.turned,
        }
    }
}
