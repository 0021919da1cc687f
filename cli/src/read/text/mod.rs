//! From the bytes of a file to its lines in UTF-8.
//!
//! The layers, from the bytes up: a [`stream`] lets the start of a file be looked at, [`unpack`]
//! decompresses it, [`prepared`] settles what that start says of its encoding and line ends,
//! [`lines`] splits it and [`decoded`] decodes each line. Most lines of most files need no decoding.
//! [`plain`] tells that of a whole block at once, and such a block is searched without being split.

mod buffer;
mod byte_summary;
mod decoded;
mod encoding;
mod lines;
mod plain;
mod prepared;
mod stream;
mod unpack;

pub use self::decoded::{DecodedLines, Role};
pub use self::lines::{BadLine, Line, LineEnd, LineFinder, head_lines, too_long};
pub use self::prepared::Prepared;
pub use self::stream::{Peek, Stream};
pub use self::unpack::unpacked;
