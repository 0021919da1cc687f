//! What every kind of part can do.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use super::{
    Block, Characters, Demand, Direction, FANOUT, Hit, KeyHash, KeyRange, Number, PartIndex,
    Payload, Rank, Sieve, Span, Stamp, StructureKind, TakeNumbers, Target, Visit, VisitPlace,
    count_postings, places_by_reading, visit_postings,
};
use crate::triplet::{Cells, Code, Side};
use crate::values::Handle;

/// One part as it is at one instant. A key that was inserted later, or removed earlier, is *absent*,
/// and no method visits it. No method that reads takes a lock.
///
/// The methods that have a body here work for any part. A kind of part replaces those that it can do
/// faster.
pub(crate) trait Part<'p>: Cells + Copy {
    type Cursor: Cursor;

    fn index(self) -> PartIndex;

    /// Every key's number is below this. If it is 0, the part has no key.
    fn numbers(self) -> usize;

    // Keys by number.

    /// Those of `numbers` whose keys are present, moved to the front.
    fn retain_present(self, numbers: &mut [u32]) -> &mut [u32];

    /// Visits the keys with these `numbers`, which are present.
    fn visit_keys(self, numbers: &[u32], visit: &mut Visit<'_>) -> ControlFlow<()>;

    /// The way to the value of a key that is present, in a map.
    fn handle(self, number: Number) -> Option<Handle>;

    /// The rank of a key at this instant, if the part still knows it.
    fn rank(self, _: Number) -> Option<Rank> {
        None
    }

    // Exact search.

    /// Asks for the memory that [`Part::find`] reads first.
    fn prefetch_bucket(self, hash: KeyHash);

    /// Asks for what it reads next for a key of `len` bytes. This is best done a while later.
    fn prefetch_key(self, _: KeyHash, _len: usize) {}

    /// The number of `key`, if it is present. A forged file may give that of another key.
    fn find(self, key: &[u8], hash: KeyHash) -> Option<Number>;

    /// Whether [`Part::find`] was right to give `number` for `key`. Asking costs a third of a lookup,
    /// so only those do who would come to harm by a wrong answer.
    fn confirms(self, _: Number, _key: &[u8]) -> bool {
        true
    }

    // Prefixes, suffixes and substrings. Each method is given the spans that `View::locate` has found
    // in this part. A kind of part that finds holders in one step has none.

    /// About how many entries finding the holders of `target` visits. It is 0 only if there are none.
    fn estimate(self, target: &Target<'_>, spans: &[Span]) -> usize;

    /// Asks for the memory that [`Part::postings`] reads first.
    fn prefetch_postings(self, targets: &[Target<'_>], spans: &[Span]);

    /// Gives `take` the numbers of the keys that hold any of `targets`. A number may come more than
    /// once, and may be that of an absent key.
    fn postings(
        self,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()>;

    /// Visits each key that holds any of `targets` once.
    #[inline]
    fn visit_holders(
        self,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        visit_postings(self, targets, spans, demand, visit)
    }

    /// How many keys [`Part::visit_holders`] would visit.
    fn count_holders(self, targets: &[Target<'_>], spans: &[Span]) -> usize {
        count_postings(self, targets, spans)
    }

    /// Visits every place of a substring, overlapping ones too, in no particular order.
    fn visit_places(self, target: &Target<'_>, spans: &[Span], visit: &mut VisitPlace<'_>) {
        places_by_reading(self, target, spans, visit);
    }

    /// A cursor over the holders of a prefix or a suffix, unless there are surely none. The schema
    /// must be sorted by that side.
    fn holders_in_order(self, target: &'p Target<'p>, spans: &[Span]) -> Option<Self::Cursor>;

    // Keys in order. A range is one of keys as they stand, and needs a schema that is sorted by their
    // start.

    /// A cursor over the keys of `range` as `side` reads them. From the end, that must be all keys.
    fn cursor(self, side: Side, range: &'p KeyRange, direction: Direction) -> Self::Cursor;

    /// A cursor over all keys in the order of the schema's stored side. It cannot seek, and works
    /// though no structure is on.
    fn sorted(self) -> Self::Cursor;

    /// Visits every key, in whatever order is quickest.
    fn visit_all(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.sorted().visit_rest(visit)
    }

    /// Visits the keys of `range`, in whatever order is quickest.
    fn visit_range(self, range: &'p KeyRange, visit: &mut Visit<'_>) -> ControlFlow<()> {
        (self.cursor(Side::Start, range, Direction::Ascending)).visit_rest(visit)
    }

    /// How many keys `range` has. It may stop counting once it has reached `enough`.
    fn count_range(self, range: &'p KeyRange, enough: usize) -> usize {
        let mut count = 0;
        _ = self.visit_range(range, &mut |_| {
            count += 1;
            if count < enough {
                Continue(())
            } else {
                Break(())
            }
        });
        count
    }

    /// The number and the length of the longest key of at least `least` bytes that is a prefix of
    /// `text`, or a suffix if `side` is the end. The schema must be sorted by that side.
    fn longest_end(self, side: Side, text: &[u8], least: usize) -> Option<(Number, usize)> {
        let mut cursor = self.cursor(side, KeyRange::all(), Direction::Ascending);
        let (mut longest, mut len) = (None, least);
        // Each key that the cursor lands on is the first that could start the text. If it leaves the text
        // after `shared` bytes, the next that could has at least one byte more of the text.
        while len <= text.len() {
            cursor.seek(&side.spell(side.take(text, len)));
            let shared = cursor
                .advance()
                .then(|| side.shared_len(cursor.key(), text));
            let Some(shared) = shared.filter(|&shared| shared >= len) else {
                break;
            };
            if shared == cursor.key().len() {
                longest = Some((cursor.hit().id.number, shared));
            } else if side.compare(cursor.key(), text).is_gt() {
                break;
            }
            len = shared + 1;
        }
        longest
    }

    // What lets a search pass over keys unread. A block must lie within what `numbers_in_order` gave.

    /// The numbers of the keys of `range`, absent ones too, if the part's numbers ascend with its keys.
    fn numbers_in_order(self, _range: &KeyRange) -> Option<Range<usize>> {
        None
    }

    /// For `first` and each of its later siblings, a rank that no key of that block exceeds, if the part
    /// knows such. For a single key that is present, it is that key's rank.
    fn highest_ranks(self, _first: Block) -> Option<[Rank; FANOUT]> {
        None
    }

    /// A length that no key of `block` is below. For a single key that is present, it is that key's.
    fn shortest(self, block: Block) -> usize {
        let (mut number, mut len) = ([block.index as u32], 0);
        if block.level == 0 {
            _ = self.visit_keys(self.retain_present(&mut number), &mut |hit| {
                len = hit.key.len();
                Continue(())
            });
        }
        len
    }

    /// Visits every key, but for some whose names lack what `sieve` wants.
    fn sift(self, sieve: &mut impl Sieve) -> ControlFlow<()> {
        self.visit_all(&mut |hit| sieve.visit(hit))
    }

    /// A set that has the characters of all keys.
    fn characters(self) -> Cow<'p, Characters> {
        let mut characters = Characters::NONE;
        _ = self.visit_all(&mut |hit| {
            characters.add(hit.key);
            Continue(())
        });
        Cow::Owned(characters)
    }

    // What `stats` reports.

    /// Calls `each` with every triplet that has a cell, its position word and its mark word. A
    /// triplet may come twice.
    fn for_each_cell(self, each: &mut dyn FnMut(Code, u64, u64));

    /// Calls `each` with containers, and how many entries each has for keys that are present. A
    /// container may come in several pieces.
    fn for_each_container(self, each: &mut dyn FnMut(StructureKind, Code, usize));

    // Changes to a key that is present. Only the thread that holds the key's lock makes them, and
    // those with a stamp only within the commit of that stamp.

    /// The key's handle, and the rank of its latest value.
    fn payload(self, number: Number) -> Payload;

    fn set_rank(self, number: Number, rank: Rank, stamp: Stamp);

    /// Allocates what [`Part::kill`] needs, so that the commit does not.
    fn prepare_death(self, _: Number) {}

    /// Stamps `key` dead, and says whether it was alive.
    fn kill(self, number: Number, key: &[u8], stamp: Stamp) -> bool;

    /// Tidies up once the death of `key` has been committed.
    fn after_death(self, _: Number, _key: &[u8]) {}

    /// Whether so much of the part is dead that it should be built again.
    fn is_wasteful(self) -> bool {
        false
    }
}

/// Goes through some present keys of one part, in order. It starts before the first.
pub(crate) trait Cursor {
    /// Moves to the next key, and says whether there is one.
    fn advance(&mut self) -> bool;

    /// The key that [`Cursor::advance`] moved to.
    fn key(&self) -> &[u8];

    /// The same as a hit.
    fn hit(&self) -> Hit<'_>;

    /// Makes the next key the first that is not below `spelled`, which is above the present key. The
    /// cursor must ascend.
    fn seek(&mut self, spelled: &[u8]);

    /// Skips the keys that share `len` bytes with the present one, if that is quicker than a seek. It
    /// says whether it has skipped them all.
    fn try_skip_sharing(&mut self, _len: usize) -> bool {
        false
    }

    /// Visits the keys that are still to come.
    #[inline]
    fn visit_rest(&mut self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        while self.advance() {
            visit(&self.hit())?;
        }
        Continue(())
    }
}
