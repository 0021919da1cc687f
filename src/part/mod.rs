//! The one interface of a *part*, which is some of an index's keys with the structures that find
//! them, and the vocabulary in which it is spoken.
//!
//! Searches see only [`Part`] and [`Cursor`]. Writes change existing keys through [`Part`], but add
//! keys to a live part or build a segment directly. A kind of part implements them in a folder of
//! its own, and is named in `view/`.

mod arena;
mod block;
mod characters;
mod hash;
mod hit;
mod holders;
mod ids;
mod interface;
mod list;
mod load;
mod range;
mod schema;
mod seen;
mod sort;
mod target;

pub(crate) use arena::{SortedKeys, UnsortedKeys};
pub(crate) use block::{Block, FANOUT};
pub(crate) use characters::Characters;
pub(crate) use hash::KeyHash;
pub(crate) use hit::{Hit, Payload, Sieve, Visit, VisitPlace};
pub(crate) use holders::{
    Bitmap, TakeNumbers, count_postings, keep, numbers_in, places_by_reading, visit_places_in,
    visit_postings,
};
pub(crate) use ids::{KeyId, Number, PartIndex, Rank, Stamp};
pub(crate) use interface::{Cursor, Part};
pub(crate) use list::{AnswerKeys, KeyList, reserve_gently};
pub(crate) use load::{Footprint, Load};
pub(crate) use range::{Direction, KeyRange};
pub(crate) use schema::{Schema, StructureKind};
pub(crate) use seen::{KeySet, NumberSet};
pub(crate) use sort::sorted_order;
pub(crate) use target::{Demand, Goal, Span, Spans, Target};
