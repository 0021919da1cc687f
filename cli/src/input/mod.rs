//! Reads files as people save them.
//!
//! The layers, from the bytes up: [`unpack`] unpacks, [`lines`] splits and [`text`] decodes.
//! [`sequences`], [`rows`] and [`hosts`] make entries of lines, and [`reader`] chooses among them
//! for one file. Each hands over one thing at a time, or a block of lines that [`plain`] has
//! passed, and only [`sift`] keeps any.

mod buffer;
mod encoding;
mod hosts;
mod layout;
mod lines;
mod plain;
mod queries;
mod reader;
mod rows;
mod sequences;
mod stream;
mod survey;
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
use crate::saved::Saved;
use crate::sieve::Sieve;
use crate::{output, saved};

const DASH: &str = "-";

/// Reads all that `args` name into one collection.
pub fn load(args: &InputArgs) -> Result<Collection> {
    sift(args, &mut Sieve::none())
}

/// The index that `args` name, if it is the only input and can answer where it lies.
pub fn lone_index(args: &InputArgs) -> Result<Option<Saved>> {
    let ([path], false) = (&args.files[..], args.demo) else {
        return Ok(None);
    };
    // If it cannot, `sift` opens it again, which costs nothing.
    let opened = open_index(path).and_then(|index| match index {
        Some(mut index) => Ok(index.answers_in_place(args)?.then_some(index)),
        None => Ok(None),
    });
    opened.with_context(|| name_of(path))
}

/// Reads all that `args` name, and keeps what `sieve` does.
pub fn sift(args: &InputArgs, sieve: &mut Sieve<'_>) -> Result<Collection> {
    let progress = if reads_stdin(args) && io::stdin().is_terminal() {
        output::warn("reading keys from the terminal, one a line; Ctrl-D ends them");
        Progress::hidden()
    } else {
        Progress::start()
    };
    let mut all = Collection::of(Kind::Text);
    if args.demo {
        let words = random_word::all(random_word::Lang::En);
        all = sieve.sift(Collection::list(list_kind(args), words.iter().collect()));
    }
    for path in paths(args) {
        read_file(path, args, sieve, &progress)
            .and_then(|file| all.append(file))
            .with_context(|| name_of(path))?;
    }
    ensure!(
        args.rank.is_none() || all.about.kind == Kind::Rows || all.is_blank,
        "--rank takes a column of a table, and --key reads one"
    );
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

/// Checks every byte of the index at `path`.
pub fn verify(path: &Path) -> Result<()> {
    let progress = Progress::start();
    let index = match open_index(path)? {
        Some(index) => index,
        None => {
            let notices = progress.notices(&name_of(path));
            let stream = open(path, Peek::Bytes(saved::PREAMBLE_LEN), &progress, &notices)?;
            ensure!(saved::is_index(stream.head()), "is not a saved index");
            Saved::read(stream)?
        }
    };
    progress.working("checking");
    index.verify()
}

fn open_index(path: &Path) -> Result<Option<Saved>> {
    if is_dash(path) {
        return Ok(None);
    }
    Saved::open(path)
}

/// The files that [`load`] will read.
pub fn paths(args: &InputArgs) -> impl Iterator<Item = &Path> {
    let by_default = (args.files.is_empty() && !args.demo).then_some(Path::new(DASH));
    args.files.iter().map(AsRef::as_ref).chain(by_default)
}

pub fn name_of(path: &Path) -> String {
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
    Peek::Bytes(args.max_len(false) + (64 << 10))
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

fn read_file(
    path: &Path,
    args: &InputArgs,
    sieve: &mut Sieve<'_>,
    progress: &Progress,
) -> Result<Collection> {
    if let Some(mut index) = open_index(path)? {
        if index.answers_in_place(args)?
            && let Some(sifted) = sieve.sift_index(&index.index)?
        {
            return Ok(sifted);
        }
        return Ok(sieve.sift(index.into_collection(args)?));
    }
    let notices = progress.notices(&name_of(path));
    let stream = open(path, peek(args), progress, &notices)?;
    if saved::is_index(stream.head()) {
        return Ok(sieve.sift(Saved::read(stream)?.into_collection(args)?));
    }
    let reader = Reader::new(stream, args, notices)?;
    let mut file = Collection::of(reader.kind());
    let mesh = sieve.mesh(reader.kind());
    let needle = mesh.needle();
    let summary = reader.for_each(needle.as_ref(), |entry: Entry<'_>| {
        mesh.pour(entry.key, entry.detail, &mut file);
        Ok(())
    })?;
    file.about.code_page = summary.code_page;
    file.about
        .tables
        .extend(summary.table.map(|table| (0, table)));
    Ok(file)
}
