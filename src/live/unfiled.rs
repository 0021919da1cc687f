//! A live part with so few keys that it files none. Whatever its structures would say is worked out
//! from the keys.

use super::reader::LiveReader;
use crate::part::StructureKind;
use crate::triplet::{Code, Mark, Side, bit, can_start};

impl LiveReader<'_> {
    /// Calls `each` with the triplets of every key, and the position or the mark bit that each sets. As
    /// in a cell, a key that has been removed leaves its position bits.
    pub(super) fn for_each_unfiled_bit(self, each: &mut dyn FnMut(Code, u64, u64)) {
        for key in self.live.records.keys() {
            let triplets = key.windows(3).enumerate();
            for (at, triplet) in
                triplets.filter(|(_, own)| can_start(own[0], self.live.schema.is_text))
            {
                each(Code::of(triplet), bit(at), 0);
            }
        }
        for mark in self.hits().filter_map(|hit| Mark::of(hit.key)) {
            each(mark.code, 0, bit(mark.position));
        }
    }

    /// The position word and the mark word of a triplet.
    #[cold]
    pub(super) fn unfiled_words(self, code: Code) -> [u64; 2] {
        let mut words = [0; 2];
        self.for_each_unfiled_bit(&mut |own, positions, marks| {
            if own == code {
                words = [words[0] | positions, words[1] | marks];
            }
        });
        words
    }

    /// Calls `each` with the container of every entry that the present keys would have.
    pub(super) fn for_each_unfiled_entry(self, each: &mut dyn FnMut(StructureKind, Code, usize)) {
        let schema = self.live.schema;
        for key in self.hits().map(|hit| hit.key) {
            for side in [Side::Start, Side::End] {
                each(
                    StructureKind::Whole(side),
                    side.code(key),
                    schema.options.has_side(side).into(),
                );
            }
            schema.filing().for_each_offset(key, |at, has_entry| {
                each(
                    StructureKind::Shifted,
                    Code::of(&key[at..]),
                    has_entry.into(),
                );
            });
        }
    }
}
