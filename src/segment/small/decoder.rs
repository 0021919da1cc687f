//! Expands keys by their numbers.

use std::ops::Range;

use super::keys::Keys;
use super::run::Run;
use crate::part::Number;
use crate::triplet::Side;

/// Keeps one key. Moving to one that follows it closely is cheapest.
pub(in crate::segment) struct Decoder<'s> {
    keys: &'s Keys,
    run: Run<'s>,
    /// The numbers of the present key and of the rest of its run. It is empty at first.
    numbers: Range<usize>,
    /// The index of the run to try first when this one does not serve.
    next_run: usize,
    /// It starts with the present key as it is spelled.
    buffer: Vec<u8>,
    /// The same turned round again, if keys are spelled from their end.
    turned: Vec<u8>,
}

impl<'s> Decoder<'s> {
    #[inline]
    pub(super) fn new(keys: &'s Keys) -> Self {
        Self {
            keys,
            run: Run::EMPTY,
            numbers: 0..0,
            next_run: 0,
            buffer: Vec::new(),
            turned: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::segment) fn move_to(&mut self, number: Number) {
        if !self.numbers.contains(&number.index()) {
            self.enter_run_of(number.index());
        }
        // A copy, which can stay in registers.
        let mut run = self.run;
        for _ in self.numbers.start..number.index() {
            run.advance();
            run.expand(&mut self.buffer);
        }
        (self.run, self.numbers.start) = (run, number.index());
        if self.keys.side == Side::End {
            self.turned.clear();
            (self.turned).extend(self.buffer[..run.entry.len()].iter().rev());
        }
    }

    #[inline(never)]
    fn enter_run_of(&mut self, number: usize) {
        let keys = self.keys;
        let holding = |index: usize| {
            let (run, numbers) = (index < keys.run_count()).then(|| keys.run(index))??;
            numbers
                .contains(&number)
                .then_some((run, numbers, index + 1))
        };
        let found = holding(self.next_run).or_else(|| holding(keys.run_of(number)));
        (self.run, self.numbers, self.next_run) = found.unwrap_or((Run::EMPTY, number..number, 0));
        self.run.expand(&mut self.buffer);
    }

    #[inline]
    pub(in crate::segment) fn key(&self) -> &[u8] {
        match self.keys.side {
            Side::Start => &self.buffer[..self.run.entry.len()],
            Side::End => &self.turned,
        }
    }

    /// How many bytes the present key is stored as sharing with the one before.
    #[inline]
    pub(super) fn shared(&self) -> usize {
        self.run.entry.shared
    }

    /// How many keys are below `spelled`, which is above the present key if there is one. The
    /// decoder stops at or near the first key that is not below `spelled`, so call `move_to` before
    /// reading a key.
    #[inline]
    pub(in crate::segment) fn seek(&mut self, spelled: &[u8]) -> usize {
        let index = self.keys.run_from(self.next_run.saturating_sub(1), spelled);
        if index + 1 != self.next_run || self.numbers.is_empty() {
            let Some((run, numbers)) = self.keys.run(index) else {
                return 0;
            };
            (self.run, self.numbers, self.next_run) = (run, numbers, index + 1);
            run.expand(&mut self.buffer);
        }
        let (mut run, buffer) = (self.run, &mut self.buffer);
        let matched = Side::Start.shared_len(&buffer[..run.entry.shared], spelled);
        let (passed, _) = match matched < run.entry.shared {
            // An earlier seek has left it above `spelled`.
            true if buffer.get(matched) > spelled.get(matched) => return self.numbers.start,
            _ => run.pass_below(Side::Start, spelled, matched, |run| run.expand(buffer)),
        };
        let below = self.numbers.start + passed;
        (self.run, self.numbers.start) = (run, below.min(self.numbers.end - 1));
        below
    }

    /// The number of the first later key that does not share `len` bytes with the present one, if
    /// this run has it.
    #[inline]
    pub(in crate::segment) fn first_not_sharing(&self, len: usize) -> Option<usize> {
        let mut run = self.run;
        (self.numbers.start + 1..self.numbers.end).find(|_| run.advance() && run.entry.shared < len)
    }
}
