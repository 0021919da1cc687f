//! Looks for any number of texts in one pass.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use aho_corasick::Anchored;
use aho_corasick::automaton::{Automaton as States, StateID};
use aho_corasick::dfa::DFA;
use aho_corasick::nfa::contiguous::NFA;

/// The texts may have this many bytes in all for the automaton to be a full table, which is the
/// fastest kind. The table has a row for each byte, of up to 1 KiB.
const MAX_TABLE_BYTES: usize = 256 << 10;

/// How many parts of a haystack a table reads side by side. The compact form branches at every step,
/// and is fastest with one.
const TABLE_LANES: usize = 4;

/// An Aho-Corasick automaton whose texts each carry values.
pub struct Automaton<T> {
    form: Form,
    start: StateID,
    /// For each distinct text, the values that it came with.
    values: Vec<Vec<T>>,
}

enum Form {
    Table(DFA),
    Compact(NFA),
}

impl<T> Automaton<T> {
    /// The automaton of `texts`, which must not be empty strings, or `None` if they are too many.
    pub fn new(texts: impl IntoIterator<Item = (Vec<u8>, T)>) -> Option<Self> {
        let mut distinct: HashMap<Vec<u8>, Vec<T>> = HashMap::new();
        for (text, value) in texts {
            distinct.entry(text).or_default().push(value);
        }
        let (texts, values): (Vec<_>, Vec<_>) = distinct.into_iter().unzip();
        let (start, form) = if texts.iter().map(Vec::len).sum::<usize>() <= MAX_TABLE_BYTES {
            let table = DFA::builder().prefilter(false).build(texts).ok()?;
            (table.start_state(Anchored::No), Form::Table(table))
        } else {
            let compact = NFA::builder().prefilter(false).build(texts).ok()?;
            (compact.start_state(Anchored::No), Form::Compact(compact))
        };
        Some(Self {
            form,
            start: start.ok()?,
            values,
        })
    }

    /// The offset of the last byte of every occurrence of any text, in no order and with repeats.
    pub fn last_bytes(&self, haystack: &[u8]) -> Vec<usize> {
        match &self.form {
            Form::Table(states) => self.last_bytes_in::<TABLE_LANES>(states, haystack),
            Form::Compact(states) => self.last_bytes_in::<1>(states, haystack),
        }
    }

    /// Visits every occurrence of every text with each of its values, until `visit` breaks.
    pub fn try_for_each(
        &self,
        haystack: &[u8],
        visit: impl FnMut(Range<usize>, &T) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match &self.form {
            Form::Table(states) => self.try_for_each_in(states, haystack, visit),
            Form::Compact(states) => self.try_for_each_in(states, haystack, visit),
        }
    }

    /// Each step of an automaton waits for the memory read of the step before it. So the haystack
    /// is cut into lanes of one length, whose waits the processor can overlap. Neighbours share
    /// enough bytes that every occurrence lies whole in some lane.
    fn last_bytes_in<const LANES: usize>(
        &self,
        states: &impl States,
        haystack: &[u8],
    ) -> Vec<usize> {
        let stride = haystack.len().div_ceil(LANES);
        let len = (stride + states.max_pattern_len()).min(haystack.len());
        let starts: [usize; LANES] =
            std::array::from_fn(|lane| (lane * stride).min(haystack.len() - len));
        let lanes = starts.map(|start| &haystack[start..][..len]);
        let mut current = [self.start; LANES];
        let mut found = Vec::new();
        for at in 0..len {
            for ((state, bytes), start) in current.iter_mut().zip(lanes).zip(&starts) {
                *state = states.next_state(Anchored::No, *state, bytes[at]);
                if is_match(states, *state) {
                    push_rarely(&mut found, start + at);
                }
            }
        }
        found
    }

    fn try_for_each_in(
        &self,
        states: &impl States,
        haystack: &[u8],
        mut visit: impl FnMut(Range<usize>, &T) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut state = self.start;
        for (end, &byte) in (1..).zip(haystack) {
            state = states.next_state(Anchored::No, state, byte);
            if !is_match(states, state) {
                continue;
            }
            for index in 0..states.match_len(state) {
                let text = states.match_pattern(state, index);
                for value in &self.values[text] {
                    visit(end - states.pattern_len(text)..end, value)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// Whether some text ends at `state`. The first test is the cheaper, and few states pass it.
fn is_match(states: &impl States, state: StateID) -> bool {
    states.is_special(state) && states.is_match(state)
}

/// Keeps the growing of a vector out of the hot loop, which needs the registers.
#[cold]
#[inline(never)]
fn push_rarely(offsets: &mut Vec<usize>, offset: usize) {
    offsets.push(offset);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn both_forms_find_what_a_comparison_at_every_offset_does() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut text = |lens: Range<usize>| -> Vec<u8> {
            (0..rng.usize(lens)).map(|_| rng.u8(b'a'..=b'c')).collect()
        };
        for (count, is_compact) in [(0, false), (1, false), (12, false), (12, true)] {
            let mut texts: Vec<_> = (0..count).map(|_| text(2..7)).collect();
            if is_compact {
                let filler = (0..MAX_TABLE_BYTES / 8).map(|n| format!("{n:08}").into_bytes());
                texts.extend(filler);
            }
            let automaton = Automaton::new(texts.iter().cloned().zip(0..)).unwrap();
            assert_eq!(matches!(automaton.form, Form::Compact(_)), is_compact);
            for _ in 0..500 {
                let haystack = text(0..90);
                let mut expected = BTreeSet::new();
                for (number, text) in texts[..count].iter().enumerate() {
                    let starts = (0..haystack.len()).filter(|&at| haystack[at..].starts_with(text));
                    expected.extend(starts.map(|start| (start, start + text.len(), number)));
                }
                let mut found = BTreeSet::new();
                let _ = automaton.try_for_each(&haystack, |span, &number| {
                    found.insert((span.start, span.end, number));
                    ControlFlow::Continue(())
                });
                assert_eq!(found, expected);
                assert_eq!(
                    BTreeSet::from_iter(automaton.last_bytes(&haystack)),
                    expected.iter().map(|(_, end, _)| end - 1).collect()
                );
            }
        }
    }
}
