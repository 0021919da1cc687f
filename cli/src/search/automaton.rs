//! Looks for any number of texts in one pass.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use aho_corasick::{AhoCorasick, AhoCorasickKind};

/// The texts may have this many bytes in all for the automaton to be a full table, which is the
/// fastest kind. The table has a row for each byte, of up to 1 KiB.
const MAX_TABLE_BYTES: usize = 256 << 10;

/// An Aho-Corasick automaton whose texts each carry values.
pub struct Automaton<T> {
    automaton: AhoCorasick,
    /// For each distinct text, the values that it came with.
    values: Vec<Vec<T>>,
}

impl<T> Automaton<T> {
    /// The automaton of `texts`, which must not be empty strings, or `None` if they are too many.
    pub fn new(texts: impl IntoIterator<Item = (Vec<u8>, T)>) -> Option<Self> {
        let mut distinct: HashMap<Vec<u8>, Vec<T>> = HashMap::new();
        for (text, value) in texts {
            distinct.entry(text).or_default().push(value);
        }
        let (texts, values): (Vec<_>, Vec<_>) = distinct.into_iter().unzip();
        let is_small = texts.iter().map(Vec::len).sum::<usize>() <= MAX_TABLE_BYTES;
        let automaton = AhoCorasick::builder()
            .kind(is_small.then_some(AhoCorasickKind::DFA))
            .build(texts);
        Some(Self {
            automaton: automaton.ok()?,
            values,
        })
    }

    /// An offset within the first occurrence of any text.
    pub fn find(&self, haystack: &[u8]) -> Option<usize> {
        self.automaton.find(haystack).map(|found| found.start())
    }

    /// Visits every occurrence of every text with each of its values, until `visit` breaks.
    pub fn try_for_each(
        &self,
        haystack: &[u8],
        mut visit: impl FnMut(Range<usize>, &T) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for found in self.automaton.find_overlapping_iter(haystack) {
            for value in &self.values[found.pattern()] {
                visit(found.range(), value)?;
            }
        }
        ControlFlow::Continue(())
    }
}
