//! How a walk over sorted keys passes those that cannot match.

use crate::part::Cursor;
use crate::triplet::{Bytes, Side, successor};

/// Where the next key that may match lies.
pub(super) enum Jump {
    /// It may be the very next.
    Step,
    /// At or after these bytes, which are in the order that the side reads them.
    Seek(Bytes),
    /// After all keys that share this many bytes with the last.
    Skip(usize),
    /// There is none.
    Stop,
}

impl Jump {
    /// Moves an ascending cursor to just before there, and says whether the walk goes on.
    #[inline]
    pub(super) fn make(self, cursor: &mut impl Cursor, side: Side) -> bool {
        match self {
            Self::Step => {}
            Self::Seek(target) => cursor.seek(&target),
            Self::Skip(shared) if cursor.try_skip_sharing(shared) => {}
            Self::Skip(shared) => match successor(side.spell(side.take(cursor.key(), shared))) {
                Some(next) => cursor.seek(&next),
                None => return false,
            },
            Self::Stop => return false,
        }
        true
    }
}
