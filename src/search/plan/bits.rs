//! What the position and mark bits of a whole index say about a literal.

use crate::options::Strategy;
use crate::triplet::{Anchor, Cells, Survivors};
use crate::view::View;

/// The most triplets that prune a prefix, suffix or substring. By then the bits have said nearly
/// all that they will.
const PRUNING_TRIPLETS: usize = 16;

/// The offsets, modulo 64, at which the bits let `text` start.
pub(in crate::search) fn positions(view: View<'_>, anchor: Anchor, text: &[u8]) -> Survivors {
    match anchor {
        Anchor::Whole => view.exact(strategy(view), text),
        Anchor::Start => view.prefix(text, PRUNING_TRIPLETS),
        Anchor::End => view.suffix(text, PRUNING_TRIPLETS),
        Anchor::Anywhere => view.substring(text, PRUNING_TRIPLETS),
    }
}

/// Position bits cost every hit and repay only the misses that the mark lets through, so
/// [`Strategy::Auto`] does without them.
pub(in crate::search) fn strategy(view: View<'_>) -> Strategy {
    match view.schema().options.strategy {
        Strategy::Index => Strategy::Index,
        Strategy::Auto | Strategy::Direct => Strategy::Direct,
    }
}
