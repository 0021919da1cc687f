//! A map's values, with their type erased so that sets and maps share one compiled engine.
//!
//! Parts hold only a [`Handle`] for each key, so a merge moves no value and a new value files no
//! key. A handle leads to every value of its key that some reader still needs.
//!
//! A value is needed from the stamp of its birth up to that of its death. A read announces its
//! instant while it runs ([`readers`]), and a snapshot for as long as it is held ([`holds`]). A dead
//! value that none of those instants needs is dropped at once ([`collector`]). So an old reader keeps
//! one value of each key, and not all that follow it.
//!
//! A store needs none of that: its values are bytes that belong to their parts ([`encoded`]).

mod collector;
mod encoded;
mod holds;
mod inbox;
mod node;
mod panics;
mod readers;

pub(crate) use collector::{SnapshotGuard, Values};
pub(crate) use encoded::{Codec, Encoded, KeptValues, ValueRef};
pub(crate) use node::page::{HeapOfValues, PagedHandles, ValuePages};
pub(crate) use node::stored::StoredValues;
pub(crate) use node::{Handle, Identity, NewValue, Retired, SharedHandle, ValueType};
pub(crate) use panics::drop_each;
