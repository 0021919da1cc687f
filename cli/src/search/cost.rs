//! Estimates of what each way to an answer costs.
//!
//! The unit is a *scan*: testing one pattern against every key of the input.

use instruct_index::Options;

use super::pattern::{Mode, Syntax};
use crate::data::ByteStrings;
use crate::index::{BARE, INDEXED};

/// Patterns that cost up to this many scans are answered as the input streams by, on one thread.
/// Beyond that it pays to keep the input in memory and answer them in parallel.
pub const MAX_STREAMED_SCANS: usize = 8;

/// One pass of a prefilter over the keys, which finds the candidates of all patterns together.
pub const SCANS_PER_PREFILTER_PASS: usize = 2;

/// Building a structure with an entry for each key.
const SCANS_PER_SORT: usize = 8;

/// Beyond this many bytes a scan too spends its time on the bytes of a key, and not on the key.
const LONG_KEY: usize = 128;

/// One byte of a pattern takes as long to add to an automaton as this many bytes take to index.
const INDEXED_BYTES_PER_PATTERN_BYTE: u64 = 4;

/// Whether an automaton of `patterns` is cheaper to build than an index of `input_len` bytes.
pub fn repays_automaton(patterns: &[Vec<u8>], input_len: u64) -> bool {
    let pattern_bytes: usize = patterns.iter().map(Vec::len).sum();
    pattern_bytes as u64 * INDEXED_BYTES_PER_PATTERN_BYTE <= input_len
}

/// The index of `keys` that serves these patterns, if it costs no more than so many `scans`.
pub fn index_repaid_by(scans: usize, syntax: Syntax<'_>, keys: &ByteStrings) -> Option<Options> {
    // The substring structure has an entry for each byte, which costs about what a scan spends on
    // a key. Edits and a second strand make each scan dearer.
    let passes = syntax.edits().saturating_add(1);
    let passes = passes.saturating_mul(1 + usize::from(syntax.both_strands));
    let scans_per_build = (keys.mean_len().min(LONG_KEY) / passes).max(SCANS_PER_SORT);
    let is_strict = !syntax.folds_case() && !syntax.ignore_accents && syntax.tolerance.is_none();
    let sorted = BARE.prefix(true);
    let (options, cost) = match syntax.mode {
        // Nearly every key has to be read anyway.
        Mode::Subsequence => return None,
        Mode::Exact if is_strict => (BARE, SCANS_PER_SORT),
        Mode::Prefix | Mode::Suffix if syntax.both_strands => (sorted.suffix(true), SCANS_PER_SORT),
        Mode::Exact | Mode::Prefix | Mode::Inside | Mode::Domain => (sorted, SCANS_PER_SORT),
        Mode::Suffix => (BARE.suffix(true), SCANS_PER_SORT),
        Mode::Substring => (BARE.substring(true), scans_per_build),
        Mode::Glob | Mode::PathGlob | Mode::Like | Mode::Regex => (INDEXED, scans_per_build),
    };
    (scans >= cost).then_some(options)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_builds_only_what_its_scans_repay() {
        let words = ByteStrings::from_iter(["erupt", "rupture"]);
        for (mode, ignore_case, options) in [
            (Mode::Exact, false, BARE),
            (Mode::Exact, true, BARE.prefix(true)),
            (Mode::Prefix, false, BARE.prefix(true)),
            (Mode::Suffix, false, BARE.suffix(true)),
            (Mode::Substring, false, BARE.substring(true)),
            (Mode::Regex, false, INDEXED),
        ] {
            let syntax = Syntax {
                mode,
                ignore_case,
                ..Syntax::default()
            };
            assert_eq!(index_repaid_by(1, syntax, &words), None, "{syntax:?}");
            assert_eq!(
                index_repaid_by(99, syntax, &words),
                Some(options),
                "{syntax:?}"
            );
        }
    }

    #[test]
    fn long_keys_need_more_scans_to_repay_the_substring_structure() {
        let syntax = Syntax::default();
        for (len, cost) in [(0, SCANS_PER_SORT), (80, 80), (10_000, LONG_KEY)] {
            let keys = ByteStrings::from_iter(["A".repeat(len)]);
            assert_eq!(index_repaid_by(cost - 1, syntax, &keys), None);
            assert_eq!(
                index_repaid_by(cost, syntax, &keys),
                Some(BARE.substring(true))
            );
        }
    }
}
