//! The options that name the inputs and say how to read them. Every command that reads takes them.

use std::path::{Path, PathBuf};

use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use encoding_rs::Encoding;
use instruct_index::Options;

use crate::data::{Column, Kind, Quoting, Separator};

const DEFAULT_MAX_LEN: usize = 1 << 20;

#[derive(Debug, Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// Lists with one key a line, tables, FASTA, FASTQ or saved indexes, compressed or not, or
    /// stores; none or - is standard input
    #[arg(value_name = "FILE", help_heading = None)]
    pub files: Vec<PathBuf>,
    /// Read the built-in list of English words
    #[arg(long)]
    pub demo: bool,
    /// What the files hold [default: detected]
    #[arg(long)]
    pub format: Option<Format>,
    /// Read tables, and search this column: a number from 1, or a name from the header
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["format", "bytes", "demo"])]
    pub key: Option<Column>,
    /// The column whose higher numbers --best prefers
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["format", "bytes", "demo"])]
    pub rank: Option<Column>,
    /// What separates the columns: one character, tab, space, json, none, or columns such as
    /// phrase,number [default: detected]
    #[arg(long, value_name = "CHAR", requires = "key")]
    pub separator: Option<Separator>,
    /// How the tables quote their cells [default: detected]
    #[arg(long, value_name = "STYLE", requires = "key")]
    pub quoting: Option<Quoting>,
    /// Whether each row starts with a name that has no cell in the header, as R writes tables
    /// [default: detected]
    #[arg(long, requires = "key", value_parser = yes_or_no())]
    pub row_names: Option<bool>,
    /// Whether the tables have a header [default: detected]
    #[arg(long, requires = "key", value_parser = yes_or_no())]
    pub header: Option<bool>,
    /// Skip the lines that start with PREFIX; may be given more than once
    #[arg(long, value_name = "PREFIX", allow_hyphen_values = true)]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    pub comment: Vec<String>,
    /// The encoding of files without a byte-order mark, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// Take lines as they are: no decoding, and only a line feed ends one
    #[arg(long, conflicts_with_all = ["encoding", "format"])]
    pub bytes: bool,
    /// End each printed key with NUL, and split input at NUL where it has any
    #[arg(short = '0', long)]
    pub null: bool,
    /// Refuse a longer line or sequence; K and M stand for KiB and MiB, up to 64M [default: 1M
    /// for a line, and any length for a sequence]
    #[arg(long, value_name = "BYTES", value_parser = key_len)]
    max_key_len: Option<usize>,
}

impl InputArgs {
    /// The files to read. If none is named, that is standard input.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let by_default = (self.files.is_empty() && !self.demo).then_some(Path::new("-"));
        self.files.iter().map(AsRef::as_ref).chain(by_default)
    }

    /// What the keys of a plain list are.
    pub fn list_kind(&self) -> Kind {
        if self.bytes { Kind::Bytes } else { Kind::Text }
    }

    /// How far to look into a file to tell its format: past the end of the longest line.
    pub fn head_len(&self) -> usize {
        self.max_len(false) + (64 << 10)
    }

    /// The longest line or sequence to read.
    pub fn max_len(&self, of_sequences: bool) -> usize {
        let default = if of_sequences {
            usize::MAX
        } else {
            DEFAULT_MAX_LEN
        };
        self.max_key_len.unwrap_or(default)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// One key a line
    Lines,
    /// Sequences
    Fasta,
    /// Sequences with qualities
    Fastq,
    /// A block list: hosts, domains, Adblock, Squid, dnsmasq, Unbound or RPZ
    Hosts,
}

fn yes_or_no() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes")
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    // Python and iconv write latin-1, cp932 and mac_roman; the web's names differ a little.
    let squeezed = label.to_ascii_lowercase().replace(['-', '_'], "");
    let alias = match squeezed.as_str() {
        "utf16" => "utf-16",
        "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "macroman" => "macintosh",
        other => other,
    };
    [label, &label.replace('_', "-"), alias]
        .into_iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .ok_or("unknown encoding; some names are utf-8, utf-16le, windows-1252, koi8-r, shift_jis")
}

fn key_len(text: &str) -> Result<usize, &'static str> {
    let (digits, unit) = match (text.strip_suffix(['K', 'k']), text.strip_suffix(['M', 'm'])) {
        (Some(digits), _) => (digits, 1 << 10),
        (_, Some(digits)) => (digits, 1 << 20),
        _ => (text, 1),
    };
    let bytes = digits
        .parse::<usize>()
        .ok()
        .and_then(|n| n.checked_mul(unit));
    bytes
        .filter(|bytes| (1..=Options::MAX_KEY_LEN).contains(bytes))
        .ok_or("expected a size from 1 to 64M, such as 4096 or 8M")
}
