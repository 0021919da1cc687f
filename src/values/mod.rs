//! A map's values, with their type erased so that sets and maps share one compiled engine.
//!
//! Parts hold only a [`Handle`] for each key, so a merge moves no value and a new value files no
//! key. A handle leads to every value of its key that some reader still needs.
//!
//! A value is needed from the stamp of its birth up to that of its death. Each reader announces
//! its instant ([`readers`]), and a value that no announced instant needs is dropped at once
//! ([`limbo`]). So an old reader keeps one value of each key, and not all that follow it.

mod limbo;
mod node;
mod readers;

pub(crate) use limbo::{Values, drop_each};
pub(crate) use node::stored::StoredValues;
pub(crate) use node::{Handle, Identity, NewValue, Retired, SharedHandle, Value, ValueType};
pub(crate) use readers::Seat;
