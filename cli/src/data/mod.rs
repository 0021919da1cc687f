//! What keys, tables and sequences are. Every stage uses these types, and none does any I/O.

pub mod accents;
pub mod bases;
mod byte_strings;
mod cell;
mod collection;
mod dialect;
pub mod json_row;
pub mod number;
mod table;

pub use self::byte_strings::ByteStrings;
pub use self::cell::Cell;
pub use self::collection::{Collection, Kind, Metadata, RecordHeader};
pub use self::dialect::{Dialect, Misquoted, Quoting, Separator};
pub use self::table::{Column, Table, is_called};
