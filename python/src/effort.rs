//! How long a search can take, as far as its query tells.
//!
//! Releasing the GIL, and even more handing a search to the helper of [`crate::interrupt`], can cost
//! more than the search. So each is left out where the search is sure to be short.

use instruct_index::{Layout, Options};

use crate::expression::{Expression, KeyLeaf, Leaf, Order, TextMatch};
use crate::gil::FEW_KEYS;

/// Visiting this many keys takes some tens of milliseconds.
pub const MANY_KEYS: usize = 1 << 20;

/// With more edits than this, a fuzzy search comes close to a scan.
pub const FEW_EDITS: usize = 2;
/// A text of this many bytes has few keys inside it.
pub const SHORT_TEXT: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Microseconds, so it keeps the GIL.
    Brief,
    /// Too short for Ctrl-C to matter.
    Short,
    /// It would be short with a limit of [`MANY_KEYS`].
    FollowsMatches,
    Unknown,
}

/// Which matches a search has to find.
#[derive(Clone, Copy)]
pub enum Wanted {
    /// Those of the query's own order and limit.
    AsQueried,
    /// This many of the best.
    Top(usize),
}

/// Whether the text of a query that is no combination has under three characters.
fn lacks_triplet(expression: &Expression) -> bool {
    match expression.sole_leaf() {
        Some(Leaf::Text(KeyLeaf::Of(_, text))) => text.chars().nth(2).is_none(),
        Some(Leaf::Bytes(KeyLeaf::Of(_, text))) => text.len() < 3,
        _ => false,
    }
}

impl Effort {
    /// The effort of searching `len` keys that have the structures of `options`.
    pub fn of(expression: &Expression, wanted: Wanted, options: Options, len: usize) -> Self {
        /// Grading a match for relevance takes up to this many times as long as visiting it.
        const GRADING_COST: usize = 16;

        let (text_match, text_len) = match expression.sole_leaf() {
            Some(Leaf::Text(KeyLeaf::Of(text_match, text))) => (*text_match, text.len()),
            Some(Leaf::Bytes(KeyLeaf::Of(text_match, text))) => (*text_match, text.len()),
            // A range is read as a prefix is.
            Some(Leaf::Text(_) | Leaf::Bytes(_)) => (TextMatch::Prefix, 0),
            _ => return Self::Unknown,
        };
        let summary = expression.summary;
        let (limit, is_sorted) = match wanted {
            Wanted::AsQueried => (summary.limit.unwrap_or(len), summary.order.is_some()),
            Wanted::Top(count) => (count, true),
        };
        let is_graded = summary.order == Some(Order::Relevance);
        let is_plain = !(summary.folds || summary.needs_whole_words || is_graded);
        let scans_short_texts = options == options.layout(Layout::Small);
        let has_prefix = options == options.prefix(true);
        // Whether a structure serves the search, and whether it can then stop at its limit.
        let (is_served, stops_early) = match text_match {
            TextMatch::Exact if !summary.folds => return Self::Brief,
            TextMatch::Fuzzy(..=FEW_EDITS) if has_prefix => return Self::Short,
            TextMatch::Inside if has_prefix && text_len <= SHORT_TEXT => return Self::Short,
            TextMatch::Exact | TextMatch::Prefix => (has_prefix, is_plain),
            TextMatch::Suffix | TextMatch::Substring
                if scans_short_texts && lacks_triplet(expression) =>
            {
                (true, false)
            }
            TextMatch::Suffix => (options == options.suffix(true), is_plain && !is_sorted),
            TextMatch::Substring => (options == options.substring(true), is_plain && !is_sorted),
            TextMatch::FuzzyPrefix(..=FEW_EDITS) => (has_prefix, false),
            _ => (false, false),
        };
        let is_prefix = matches!(text_match, TextMatch::Prefix);
        let visits = if stops_early { limit.min(len) } else { len };
        match visits.saturating_mul(if is_graded { GRADING_COST } else { 1 }) {
            _ if !is_served => Self::Unknown,
            _ if is_prefix && stops_early && summary.limit.is_some_and(|own| own <= FEW_KEYS) => {
                Self::Brief
            }
            ..=MANY_KEYS => Self::Short,
            _ if stops_early && matches!(wanted, Wanted::AsQueried) => Self::FollowsMatches,
            _ => Self::Unknown,
        }
    }
}
