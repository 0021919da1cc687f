//! Sorted keys in [runs](super::run), spelled as their side reads them, and how one is found.

use std::cmp::Ordering;
use std::ops::Range;

use super::run::{Run, SLACK};
use crate::part::{Load, Schema};
use crate::segment::storage::{Array, Column, Damage, Named, Passed, Rule, partition};
use crate::triplet::Side;

/// The most keys of a run.
pub(super) const MOST_KEYS: usize = 128;
/// A key of more bytes than this is *long*, and has a run to itself.
pub(super) const LONG_KEY: usize = if cfg!(any(test, instruct_loom)) {
    100
} else {
    4096
};

#[derive(Clone)]
pub(super) struct Keys {
    pub(super) side: Side,
    bytes: Array,
    /// For each run, and for the end of the last: its offset, and the number of its first key.
    runs: Array,
    /// The first eight bytes of each run's first key.
    heads: Array,
    /// If the keys are those of a file.
    checks: Option<RunChecks>,
}

/// Checks each run of a file, when it is first read, to expand to keys of the index's type.
#[derive(Clone)]
struct RunChecks {
    passed: Passed,
    schema: Schema,
    keys: usize,
    damage: Damage,
}

impl RunChecks {
    #[cold]
    fn check(&self, index: usize, numbers: Range<usize>, run: Option<Run<'_>>) -> bool {
        let is_sound = numbers.end <= self.keys
            && numbers.len() <= MOST_KEYS
            && run.is_some_and(|run| run.is_sound() && self.has_valid_keys(run));
        if is_sound {
            self.passed.add(index);
        }
        self.damage.require(is_sound, "a key is malformed")
    }

    fn has_valid_keys(&self, mut run: Run<'_>) -> bool {
        let (schema, mut buffer) = (self.schema, Vec::new());
        loop {
            run.expand(&mut buffer);
            let spelled = &buffer[..run.entry.len()];
            let is_text = || match schema.stored_side() {
                Side::Start => str::from_utf8(spelled).is_ok(),
                Side::End => str::from_utf8(&Side::End.spell(spelled)).is_ok(),
            };
            if spelled.len() > schema.options.max_key_len || schema.is_text && !is_text() {
                return false;
            }
            if !run.advance() {
                return true;
            }
        }
    }
}

impl Keys {
    pub(super) fn new(side: Side, bytes: Array, runs: Array, heads: Array) -> Self {
        Self {
            side,
            bytes,
            runs,
            heads,
            checks: None,
        }
    }

    /// The keys of a file, whose arrays are still to be filled in.
    pub(super) fn unchecked(schema: Schema, load: Load, damage: &Damage) -> Self {
        let [bytes, runs, heads] = Default::default();
        Self {
            checks: Some(RunChecks {
                passed: Passed::none_of(0),
                schema,
                keys: load.keys,
                damage: damage.clone(),
            }),
            ..Self::new(schema.stored_side(), bytes, runs, heads)
        }
    }

    pub(super) fn arrays(&mut self) -> [Named<'_>; 3] {
        let offsets = Column {
            row: 8,
            ..Column::plain(4, u32::MAX as usize)
        };
        [
            Named::new("runs", "bytes", &mut self.bytes, Rule::Any),
            Named::new("runs", "starts", &mut self.runs, Rule::Ascending(offsets)),
            Named::new("runs", "heads", &mut self.heads, Rule::Any),
        ]
    }

    /// Whether the arrays that have been filled in can hold keys of `load`. Only then does it allocate
    /// for that many.
    pub(super) fn holds(&mut self, load: Load) -> bool {
        let runs = self.run_count();
        let fits = (runs..=self.bytes.len().min(runs.saturating_mul(MOST_KEYS)))
            .contains(&load.keys)
            && load.bytes() / MOST_KEYS <= self.bytes.len()
            && self.runs.len() == 8 * (runs + 1);
        if let Some(checks) = self.checks.as_mut().filter(|_| fits) {
            checks.passed = Passed::none_of(runs);
        }
        fits
    }

    /// Drops the checks, all of which must have passed.
    pub(super) fn trust(&mut self) {
        self.checks = None;
    }

    pub(super) fn heap(&self) -> usize {
        self.bytes.heap() + self.runs.heap() + self.heads.heap()
    }

    /// The bytes of all runs.
    pub(super) fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(super) fn run_count(&self) -> usize {
        self.heads.len() / 8
    }

    /// Where a run's bytes are, and the numbers of its keys.
    #[inline(always)]
    fn bounds(&self, index: usize) -> [Range<usize>; 2] {
        let (fields, _) = self.runs.chunk::<16>(8 * index).as_chunks();
        let field = |at: usize| u32::from_le_bytes(fields[at]) as usize;
        [field(0)..field(2), field(1)..field(3)]
    }

    /// A run and the numbers of its keys, unless it is damaged.
    #[inline(always)]
    pub(super) fn run(&self, index: usize) -> Option<(Run<'_>, Range<usize>)> {
        let [bytes, numbers] = self.bounds(index);
        let run = Run::new(
            self.bytes.slice(bytes.start..bytes.end + SLACK),
            numbers.len(),
        );
        match &self.checks {
            Some(own) if !own.passed.has(index) && !own.check(index, numbers.clone(), run) => None,
            _ => Some((run?, numbers)),
        }
    }

    /// Asks for the first bytes of a run.
    #[inline(always)]
    pub(super) fn prefetch_run(&self, index: usize) {
        let start = self.runs.u32(2 * index) as usize;
        self.bytes.prefetch(start);
        self.bytes.prefetch(start + 64);
    }

    /// The index of the run that has key `number`.
    #[inline]
    pub(super) fn run_of(&self, number: usize) -> usize {
        partition(1..self.run_count(), |index| {
            self.runs.u32(2 * index + 1) as usize <= number
        }) - 1
    }

    /// The last of `runs` that starts at or before `key`, or else the first of them. `side` is how
    /// `key` must be read to be spelled as the keys are.
    #[inline(always)]
    fn run_among(&self, runs: Range<usize>, side: Side, key: &[u8]) -> usize {
        let (head, others) = (side.word(key, 0), runs.end.min(runs.start + 1)..runs.end);
        let later = self.partition_heads(others.clone(), |own| own <= head);
        if later == others.start || self.heads.u64(later - 1) != head {
            return later.saturating_sub(1);
        }
        let tied = self.partition_heads(others.start..later, |own| own < head);
        partition(tied..later, |index| self.starts_by(index, side, key)) - 1
    }

    #[inline(always)]
    fn partition_heads(&self, runs: Range<usize>, is_before: impl Fn(u64) -> bool) -> usize {
        match self.heads.trusted() {
            Some(heads) => {
                let is_before = |&own: &[u8; 8]| is_before(u64::from_le_bytes(own));
                runs.start + heads.as_chunks().0[runs].partition_point(is_before)
            }
            // Only the few heads of a file that are read are checked.
            None => partition(runs, |index| is_before(self.heads.u64(index))),
        }
    }

    /// Whether a run starts at or before `key`.
    #[inline(always)]
    fn starts_by(&self, index: usize, side: Side, key: &[u8]) -> bool {
        (self.run(index)).is_some_and(|(run, _)| side.compare_spelled(key, run.added()).is_ge())
    }

    /// The run in which `spelled` belongs, which is not before `first` and likely to be near it.
    #[inline(always)]
    pub(super) fn run_from(&self, mut first: usize, spelled: &[u8]) -> usize {
        let (head, runs, mut stride) = (Side::Start.word(spelled, 0), self.run_count(), 1);
        let starts_by = |index: usize| match self.heads.u64(index).cmp(&head) {
            Ordering::Equal => self.starts_by(index, Side::Start, spelled),
            order => order.is_lt(),
        };
        while first + stride < runs && starts_by(first + stride) {
            (first, stride) = (first + stride, 8 * stride);
        }
        match stride {
            1 => first,
            _ => self.run_among(first..runs.min(first + stride), Side::Start, spelled),
        }
    }

    /// The number and the length of the longest key of at least `least` bytes that starts `text`, as
    /// `side` spells it. If that is not in the text's own run, it also starts the first key of that run.
    #[inline(always)]
    pub(super) fn longest_end(
        &self,
        side: Side,
        mut text: &[u8],
        least: usize,
    ) -> Option<(usize, usize)> {
        while text.len() >= least {
            let (mut run, numbers) = self.run(self.run_among(0..self.run_count(), side, text))?;
            let (mut matched, mut with_first, mut longest) = (0, None, None);
            for number in numbers {
                if run.entry.shared == matched {
                    let rest = side.opposite().take(text, text.len() - matched);
                    let (order, more) = Side::Start.compare_and_count(run.added(), side, rest);
                    if order.is_gt() {
                        break;
                    }
                    matched += more;
                    with_first.get_or_insert(matched);
                    if matched == run.entry.len() {
                        longest = Some((number, matched));
                    }
                }
                if !run.advance() || run.entry.shared < matched {
                    break;
                }
            }
            if longest.is_some() {
                return longest.filter(|&(_, len)| len >= least);
            }
            text = side.take(text, with_first.filter(|&len| len < text.len())?);
        }
        None
    }

    /// The number of `key`, or else that of the first key above it. No key is copied or turned round,
    /// so a long one costs little.
    #[inline(always)]
    pub(super) fn search(&self, side: Side, key: &[u8]) -> Result<usize, usize> {
        let index = self.run_among(0..self.run_count(), side, key);
        let Some((mut run, numbers)) = self.run(index) else {
            return Err(self.bounds(index)[1].end);
        };
        match run.pass_below(side, key, 0, |_| ()) {
            (passed, Ordering::Equal) => Ok(numbers.start + passed),
            (passed, _) => Err(numbers.start + passed),
        }
    }
}
