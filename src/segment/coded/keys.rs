//! Sorted keys, each stored as what it adds to the one before.
//!
//! Keys are spelled as their side reads them, and front-coded in [`Format::Packed`]. Each *run* of
//! keys starts with a whole one, so that it can be read without those before it.

use std::cmp::Ordering;
use std::ops::Range;

use crate::front_coding::{Entry, Format};
use crate::part::{Load, Number, Schema};
use crate::segment::storage::{Array, Column, Damage, Named, Passed, RUN, Rule, partition};
use crate::triplet::{Bytes, Side};

#[derive(Clone)]
pub(super) struct FrontCoded {
    pub(super) side: Side,
    len: usize,
    bytes: Array,
    /// Where each run starts, and the end of the last.
    runs: Array,
    /// For the first key of each run, the eight bytes after its triplet.
    heads: Array,
    /// If the keys are those of a file.
    checks: Option<RunChecks>,
}

/// Checks each run of a file, when it is first read, to expand to keys of the set's type.
#[derive(Clone)]
struct RunChecks {
    passed: Passed,
    schema: Schema,
    keys: usize,
    damage: Damage,
}

impl RunChecks {
    #[cold]
    fn check(&self, index: usize, mut run: &[u8]) -> bool {
        let (schema, mut spelled) = (self.schema, Vec::new());
        let is_text = |spelled: &[u8]| match schema.stored_side() {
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
                        && spelled.len() <= schema.options.max_key_len
                        && (!schema.is_text || is_text(&spelled))
                })
        }) && run.is_empty();
        if is_sound {
            self.passed.add(index);
        }
        self.damage.require(is_sound, "a key is malformed")
    }
}

/// Gathers keys that ascend as one side reads them.
pub(in crate::segment) struct KeysBuilder {
    side: Side,
    len: usize,
    bytes: Vec<u8>,
    runs: Vec<u32>,
    heads: Vec<u64>,
    previous: Vec<u8>,
}

impl KeysBuilder {
    pub(in crate::segment) fn new(side: Side) -> Self {
        Self {
            side,
            len: 0,
            bytes: Vec::new(),
            runs: Vec::new(),
            heads: Vec::new(),
            previous: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::segment) fn push(&mut self, key: &[u8]) {
        if self.len.is_multiple_of(RUN) {
            self.runs.push(self.bytes.len() as u32);
            self.heads.push(self.side.word(key, 3));
            self.previous.clear();
        }
        let shared = self.side.shared_len(key, &self.previous);
        let added = key.len() - shared;
        Format::Packed.push_lengths(&mut self.bytes, shared, added);
        match self.side {
            Side::Start => self.bytes.extend_from_slice(&key[shared..]),
            Side::End => self.bytes.extend(key[..added].iter().rev()),
        }
        key.clone_into(&mut self.previous);
        self.len += 1;
    }

    pub(super) fn finish(mut self) -> FrontCoded {
        self.runs.push(self.bytes.len() as u32);
        FrontCoded {
            side: self.side,
            len: self.len,
            bytes: self.bytes.into(),
            runs: Array::of_u32s(self.runs.into_iter()),
            heads: Array::of_u64s(self.heads.into_iter()),
            checks: None,
        }
    }
}

impl FrontCoded {
    /// The keys of a file, whose arrays are still to be filled in.
    pub(super) fn unchecked(schema: Schema, load: Load, damage: &Damage) -> Self {
        Self {
            side: schema.stored_side(),
            len: load.keys,
            bytes: Array::default(),
            runs: Array::default(),
            heads: Array::default(),
            checks: Some(RunChecks {
                passed: Passed::none_of(0),
                schema,
                keys: load.keys,
                damage: damage.clone(),
            }),
        }
    }

    pub(super) fn arrays(&mut self) -> [Named<'_>; 3] {
        let starts = Rule::Ascending(Column::plain(4, u32::MAX as usize));
        [
            Named::new("coded", "bytes", &mut self.bytes, Rule::Any),
            Named::new("coded", "runs", &mut self.runs, starts),
            Named::new("coded", "heads", &mut self.heads, Rule::Any),
        ]
    }

    /// Whether the arrays that have been filled in can hold keys of `load`. Only then does it allocate
    /// for that many.
    pub(super) fn holds(&mut self, load: Load) -> bool {
        let runs = load.keys.div_ceil(RUN);
        let fits = load.keys <= self.bytes.len()
            && load.bytes() / RUN <= self.bytes.len()
            && self.runs.len() == 4 * (runs + 1);
        if let Some(checks) = self.checks.as_mut().filter(|_| fits) {
            checks.passed = Passed::none_of(runs);
        }
        fits
    }

    pub(super) fn trust(&mut self) {
        self.checks = None;
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn decoder(&self) -> Decoder<'_> {
        Decoder {
            keys: self,
            rest: &[],
            next: 0,
            spelled: Bytes::new(),
            turned: Bytes::new(),
        }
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
pub(in crate::segment) struct Decoder<'p> {
    keys: &'p FrontCoded,
    rest: &'p [u8],
    /// The number of the key that `rest` starts with.
    next: usize,
    spelled: Bytes,
    /// The same key turned round again, in the suffix structure.
    turned: Bytes,
}

impl Decoder<'_> {
    #[inline]
    pub(in crate::segment) fn move_to(&mut self, number: Number) {
        let (keys, index) = (self.keys, number.index());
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
        if keys.side == Side::End {
            self.turned.clear();
            self.turned.extend(self.spelled.iter().rev().copied());
        }
    }

    #[inline]
    pub(in crate::segment) fn key(&self) -> &[u8] {
        match self.keys.side {
            Side::Start => &self.spelled,
            Side::End => &self.turned,
        }
    }
}
