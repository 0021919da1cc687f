//! Where in a key a query matches.

use std::ops::Range;

use memchr::memmem::Finder;

use crate::query::{Matcher, Verifier};

impl Verifier<'_> {
    /// The places that match, ascending, each once and none empty.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        self.add_spans(key, &mut spans);
        spans.retain(|span| !span.is_empty());
        spans.sort_by_key(|span| (span.start, span.end));
        spans.dedup();
        spans
    }

    fn add_spans(&self, key: &[u8], spans: &mut Vec<Range<usize>>) {
        match self {
            Self::Literal(Matcher::Anywhere(finder)) => {
                let len = finder.needle().len();
                for_each_occurrence(finder, key, |at| spans.push(at..at + len));
            }
            Self::Range(_) => {}
            _ if !self.is_match(key) => {}
            Self::Literal(Matcher::Start(prefix)) => spans.push(0..prefix.len()),
            Self::Literal(Matcher::End(suffix)) => spans.push(key.len() - suffix.len()..key.len()),
            Self::Literal(Matcher::Whole(_)) | Self::Inside(_) => spans.push(0..key.len()),
            Self::Fuzzy(fuzzy) => spans.extend(fuzzy.spans(key)),
            #[cfg(feature = "patterns")]
            Self::Pattern(pattern) => spans.extend(pattern.spans(key)),
            Self::And { operands, .. } | Self::Or(operands) => {
                for operand in operands {
                    operand.add_spans(key, spans);
                }
            }
        }
    }
}

/// Calls `each` with the offset of every occurrence, overlapping ones too, without reading a long
/// repeat again for each. An empty needle has none.
pub(crate) fn for_each_occurrence(finder: &Finder<'_>, key: &[u8], mut each: impl FnMut(usize)) {
    let needle = finder.needle();
    if needle.is_empty() {
        return;
    }
    let mut next = finder.find(key);
    // What the last occurrence added to the one before it, if they overlap. If the same follows
    // again, so does the next occurrence.
    let mut period: Option<&[u8]> = None;
    while let Some(at) = next {
        let end = at + needle.len();
        each(at);
        let step = match period {
            Some(period) if key[end..].starts_with(period) => Some(period.len()),
            _ => finder.find(&key[at + 1..]).map(|skipped| skipped + 1),
        };
        period = step.and_then(|step| Some(&needle[needle.len().checked_sub(step)?..]));
        next = step.map(|step| at + step);
    }
}
