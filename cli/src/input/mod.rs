//! Reads files as people save them.
//!
//! The layers, from the bytes up: [`unpack`] unpacks, [`lines`] splits and [`text`] decodes.
//! [`sequences`], [`rows`] and [`hosts`] make entries of lines, and [`reader`] chooses among them
//! for one file. Each hands over one thing at a time, and only [`load`] keeps them all.

mod encoding;
mod hosts;
mod layout;
mod lines;
mod queries;
mod reader;
mod rows;
mod sequences;
mod stream;
mod text;
mod unpack;

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use self::queries::{Asked, ListedQuery, QueryList};
use self::reader::{Entry, Reader};
use self::stream::{Peek, Stream};
use crate::args::InputArgs;
use crate::collection::{Collection, Kind};
use crate::progress::{Notices, Progress};
use crate::{output, saved};

const DASH: &str = "-";

/// Reads all that `args` name into one collection.
pub fn load(args: &InputArgs) -> Result<Collection> {
    let progress = if reads_stdin(args) && io::stdin().is_terminal() {
        output::warn("reading keys from the terminal, one a line; Ctrl-D ends them");
        Progress::hidden()
    } else {
        Progress::start()
    };
    let mut all = Collection::default();
    if args.demo {
        let words = random_word::all(random_word::Lang::En);
        all = Collection::list(list_kind(args), words.iter().collect());
    }
    for path in paths(args) {
        read_file(path, args, &progress)
            .and_then(|file| all.append(file))
            .with_context(|| name_of(path))?;
    }
    Ok(all)
}

/// Whether [`load`] will read standard input.
pub fn reads_stdin(args: &InputArgs) -> bool {
    paths(args).any(is_dash)
}

/// Whether `path` stands for standard input, or for standard output where it is written to.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == DASH
}

/// Whether the file at `path` is a saved index, whole or not.
pub fn holds_index(path: &Path) -> Result<bool> {
    let peek = Peek::Bytes(saved::PREAMBLE_LEN);
    let stream = open(path, peek, &Progress::hidden(), &Notices::default())?;
    Ok(saved::is_index(stream.head()))
}

/// The files that [`load`] will read.
pub fn paths(args: &InputArgs) -> impl Iterator<Item = &Path> {
    let by_default = (args.files.is_empty() && !args.demo).then_some(Path::new(DASH));
    args.files.iter().map(AsRef::as_ref).chain(by_default)
}

fn name_of(path: &Path) -> String {
    if is_dash(path) {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// What the keys of a plain list are.
pub fn list_kind(args: &InputArgs) -> Kind {
    if args.bytes { Kind::Bytes } else { Kind::Text }
}

/// Far enough to see what follows the longest key or sequence.
fn peek(args: &InputArgs) -> Peek {
    Peek::Bytes(args.max_key_len + (64 << 10))
}

fn open(path: &Path, peek: Peek, progress: &Progress, notices: &Notices) -> Result<Stream> {
    let (reader, len): (Box<dyn Read>, _) = if is_dash(path) {
        (Box::new(io::stdin()), None)
    } else {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "is a directory");
        (Box::new(file), metadata.is_file().then_some(metadata.len()))
    };
    let stream = Stream::new(progress.reading(&name_of(path), len, reader), peek);
    Ok(unpack::unpacked(stream, notices))
}

fn read_file(path: &Path, args: &InputArgs, progress: &Progress) -> Result<Collection> {
    let notices = progress.notices(&name_of(path));
    let stream = open(path, peek(args), progress, &notices)?;
    if saved::is_index(stream.head()) {
        let mut index = saved::read(stream)?;
        if index.kind == Kind::Text {
            index.kind = list_kind(args);
        }
        if let Some(column) = &args.key {
            index.change_key(column)?;
        }
        return Ok(index);
    }
    let reader = Reader::new(stream, args, notices)?;
    let mut file = Collection {
        kind: reader.kind(),
        ..Collection::default()
    };
    let summary = reader.for_each(|entry: Entry<'_>| {
        file.keys.push(entry.key);
        if let Some(detail) = entry.detail {
            file.details.push(detail);
        }
        Ok(())
    })?;
    file.code_page = summary.code_page;
    let tables = summary.table.into_iter();
    file.tables = tables.map(|table| (0, table)).collect();
    Ok(file)
}
