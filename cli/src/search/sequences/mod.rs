//! Searches sequences, whose matches have sites and strands.
//!
//! A [`probe`] is one pattern with those of `--and` and `--not`. It has a [`strand`] search for each
//! strand, and each of those a [`matcher`] that compares the letters. A probe reads sequences
//! through, alone or in a [`probe_set`], or finds them by [`lookup`] in an index.

pub mod lookup;
mod matcher;
mod probe;
mod probe_set;
mod strand;

pub use self::probe::{Probe, has_ambiguous_codes};
pub use self::probe_set::ProbeSet;
