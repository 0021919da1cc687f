//! What a store keeps beside each segment.
//!
//! In a store a key's value never changes where it lies: a new value is a new life of the key. So values
//! are arrays like the segment's own, and only deaths come later.

use super::RankArrays;
use crate::part::Number;

/// Names a file within one store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileNumber(pub(crate) u64);

/// Where a store's segment and its values lie.
pub(crate) trait Backing: Send + Sync {
    /// The encoded value of a key of a map.
    fn value(&self, number: Number) -> &[u8];

    /// The length of that, without reading it.
    fn value_len(&self, number: Number) -> usize;

    /// The bytes of all its values.
    fn values_len(&self) -> usize;

    /// The start of some memory of its own, which in a map has four bytes or more for each key.
    fn address(&self) -> usize;

    fn heap(&self) -> usize;

    fn file(&self) -> Option<FileNumber> {
        None
    }

    /// Its saved ranks, if a ranking of this name made them.
    fn ranks_named(&self, _name: &str) -> Option<RankArrays> {
        None
    }

    /// Checks all that can be checked without decoding a value. What fails is noted as damage.
    fn verify(&self) -> bool {
        true
    }
}
