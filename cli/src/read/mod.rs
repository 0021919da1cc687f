//! The first stage: reads files as people save them.
//!
//! A [`file`] is opened and decompressed, and [`text`] turns it into lines of UTF-8. A [`reader`]
//! then has [`list`], [`table`], [`hosts`] or [`sequences`] make an [`Entry`] of each key, and hands
//! these over one at a time without keeping any. [`patterns`] reads the list of `--queries`.

mod entry;
pub mod file;
mod hosts;
mod list;
mod options;
mod patterns;
mod reader;
mod sequences;
mod table;
mod text;

pub use self::entry::Entry;
pub use self::options::{Format, InputArgs};
pub use self::patterns::{Asked, ListedPattern, PatternFile};
pub use self::reader::Reader;
pub use self::text::{LineEnd, LineFinder};
