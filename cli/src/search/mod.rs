//! The third stage: answers patterns.
//!
//! A [`pattern`] says what the user typed and how to read it. The [`source`] holds the inputs and
//! chooses by [`cost`] how to answer from each: as it streams by through a [`filter`], by a scan in
//! memory, or from an index. [`keys`] does each of these for lists and tables, and [`sequences`] for
//! FASTA and FASTQ. The result is [`matches`].

mod automaton;
mod cost;
mod filter;
mod keys;
mod matches;
mod pattern;
mod sequences;
mod source;

pub use self::matches::{Hit, Matches, Order, Record, Selection, Site};
pub use self::pattern::{Mode, Pattern, Syntax, Tolerance};
pub use self::sequences::has_ambiguous_codes;
pub use self::source::Source;
