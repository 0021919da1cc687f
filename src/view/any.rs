//! A part or a cursor of any kind. These are enums and not trait objects, so that a cursor needs no
//! allocation and short methods are inlined.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use crate::live::{LiveCursor, LiveReader};
use crate::part::{
    Block, Characters, Cursor, Demand, Direction, FANOUT, Hit, KeyHash, KeyRange, Number, Part,
    PartIndex, Payload, Rank, Sieve, Span, Stamp, StructureKind, TakeNumbers, Target, Visit,
    VisitPlace,
};
use crate::segment::{SegmentCursor, SegmentReader};
use crate::triplet::{Cells, Code, Side};
use crate::values::Handle;

#[derive(Clone, Copy)]
pub(crate) enum AnyPart<'p> {
    Segment(SegmentReader<'p>),
    Live(LiveReader<'p>),
}

pub(crate) enum AnyCursor<'p> {
    Segment(SegmentCursor<'p>),
    Live(LiveCursor<'p>),
}

/// Writes methods that call the same method of whichever kind `self` is.
macro_rules! forward {
    ($(fn $name:ident($this:ident: $receiver:ty $(, $arg:ident: $type:ty)*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        fn $name($this: $receiver $(, $arg: $type)*) $(-> $result)? {
            match $this {
                Self::Segment(own) => own.$name($($arg),*),
                Self::Live(own) => own.$name($($arg),*),
            }
        }
    )*};
}

impl Cells for AnyPart<'_> {
    forward! {
        fn is_text(self: &Self) -> bool;
        fn position_word(self: &Self, code: Code) -> u64;
        fn mark_word(self: &Self, code: Code) -> u64;
    }
}

impl<'p> Part<'p> for AnyPart<'p> {
    type Cursor = AnyCursor<'p>;

    forward! {
        fn index(self: Self) -> PartIndex;
        fn numbers(self: Self) -> usize;
        fn retain_present(self: Self, numbers: &mut [u32]) -> &mut [u32];
        fn visit_keys(self: Self, numbers: &[u32], visit: &mut Visit<'_>) -> ControlFlow<()>;
        fn handle(self: Self, number: Number) -> Option<Handle>;
        fn rank(self: Self, number: Number) -> Option<Rank>;

        fn prefetch_bucket(self: Self, hash: KeyHash);
        fn prefetch_key(self: Self, hash: KeyHash, len: usize);
        fn find(self: Self, key: &[u8], hash: KeyHash) -> Option<Number>;
        fn confirms(self: Self, number: Number, key: &[u8]) -> bool;

        fn estimate(self: Self, target: &Target<'_>, spans: &[Span]) -> usize;
        fn prefetch_postings(self: Self, targets: &[Target<'_>], spans: &[Span]);
        fn postings(
            self: Self, targets: &[Target<'_>], spans: &[Span], demand: Demand, take: &mut TakeNumbers<'_>
        ) -> ControlFlow<()>;
        fn visit_holders(
            self: Self, targets: &[Target<'_>], spans: &[Span], demand: Demand, visit: &mut Visit<'_>
        ) -> ControlFlow<()>;
        fn count_holders(self: Self, targets: &[Target<'_>], spans: &[Span]) -> usize;
        fn visit_places(self: Self, target: &Target<'_>, spans: &[Span], visit: &mut VisitPlace<'_>);

        fn visit_all(self: Self, visit: &mut Visit<'_>) -> ControlFlow<()>;
        fn visit_range(self: Self, range: &'p KeyRange, visit: &mut Visit<'_>) -> ControlFlow<()>;
        fn count_range(self: Self, range: &'p KeyRange, enough: usize) -> usize;
        fn longest_end(self: Self, side: Side, text: &[u8], least: usize) -> Option<(Number, usize)>;

        fn numbers_in_order(self: Self, range: &KeyRange) -> Option<Range<usize>>;
        fn highest_ranks(self: Self, first: Block) -> Option<[Rank; FANOUT]>;
        fn shortest(self: Self, block: Block) -> usize;
        fn sift(self: Self, sieve: &mut impl Sieve) -> ControlFlow<()>;
        fn characters(self: Self) -> Cow<'p, Characters>;

        fn for_each_cell(self: Self, each: &mut dyn FnMut(Code, u64, u64));
        fn for_each_container(self: Self, each: &mut dyn FnMut(StructureKind, Code, usize));

        fn payload(self: Self, number: Number) -> Payload;
        fn set_rank(self: Self, number: Number, rank: Rank, stamp: Stamp);
        fn prepare_death(self: Self, number: Number);
        fn kill(self: Self, number: Number, key: &[u8], stamp: Stamp) -> bool;
        fn after_death(self: Self, number: Number, key: &[u8]);
        fn is_wasteful(self: Self) -> bool;
    }

    #[inline(always)]
    fn holders_in_order(self, target: &'p Target<'p>, spans: &[Span]) -> Option<AnyCursor<'p>> {
        Some(match self {
            Self::Segment(own) => AnyCursor::Segment(own.holders_in_order(target, spans)?),
            Self::Live(own) => AnyCursor::Live(own.holders_in_order(target, spans)?),
        })
    }

    #[inline]
    fn cursor(self, side: Side, range: &'p KeyRange, direction: Direction) -> AnyCursor<'p> {
        match self {
            Self::Segment(own) => AnyCursor::Segment(own.cursor(side, range, direction)),
            Self::Live(own) => AnyCursor::Live(own.cursor(side, range, direction)),
        }
    }

    fn sorted(self) -> AnyCursor<'p> {
        match self {
            Self::Segment(own) => AnyCursor::Segment(own.sorted()),
            Self::Live(own) => AnyCursor::Live(own.sorted()),
        }
    }
}

impl Cursor for AnyCursor<'_> {
    forward! {
        fn advance(self: &mut Self) -> bool;
        fn key(self: &Self) -> &[u8];
        fn hit(self: &Self) -> Hit<'_>;
        fn seek(self: &mut Self, spelled: &[u8]);
        fn try_skip_sharing(self: &mut Self, len: usize) -> bool;
        fn visit_rest(self: &mut Self, visit: &mut Visit<'_>) -> ControlFlow<()>;
    }
}
