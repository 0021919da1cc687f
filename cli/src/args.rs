//! The command line, and the help that describes it.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};
use clap_complete::Shell;
use encoding_rs::Encoding;
use instruct_index::{Distance, Options};

use crate::pattern::{Mode, Tolerance};
use crate::table::{Column, Separator};

const DEFAULT_MAX_LEN: usize = 1 << 20;

const EXAMPLES: &str = "\
Examples:
  instruct search --demo rupt                 try it on the built-in English list
  instruct search --suffix .org domains.txt   search a file of keys, one a line
  instruct search GATTACA reads.fastq.gz      search sequences
  instruct build a.txt b.txt -o ab.instruct   save an index
  instruct help search                        every kind of pattern, with examples";

const SEARCH_EXAMPLES: &str = "\
Examples:
  instruct search --demo rupt                        words that contain \"rupt\"
  instruct search --demo --prefix inter --limit 10   the first ten completions
  instruct search --demo --fuzzy 2 --best 5 hous     the five nearest words
  instruct search zlib --and .h --not man paths.txt  two words, and not a third
  instruct search --both-strands --bed GAATTC a.fa   every place in a genome
  instruct search -i --glob '*/readme.*' paths.txt   a glob, in any case
  instruct search --queries peptides.txt db.fasta    many patterns, in parallel
  instruct search --key word --fuzzy 1 teh a.csv     the rows of a table, by one column
  instruct search --format hosts --domain a.io hosts whether a block list covers a host
  instruct search --demo --queries -                 answer patterns as they are typed
  find . -print0 | instruct search -0 --bytes .rs    file names, whatever they hold

Exit status: 0 if something matched, 1 if nothing did, 2 after an error.";

const BUILD_EXAMPLES: &str = "\
Examples:
  instruct build words.txt -o words.instruct                  save a list
  instruct build words.instruct more.txt -o words.instruct    add to it
  instruct search rupt words.instruct                         search it";

const VERIFY_EXAMPLES: &str = "\
Examples:
  instruct verify words.instruct

Exit status: 0 if the index is whole, 2 if it is not.";

const STATS_EXAMPLES: &str = "\
Examples:
  instruct stats --demo
  instruct stats --json proteins.fasta.gz";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(instruct completions bash)
  instruct completions fish > ~/.config/fish/completions/instruct.fish";

/// Search lists of keys and FASTA or FASTQ files by substring, prefix, suffix or pattern
#[derive(Debug, Parser)]
#[command(name = "instruct", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Print the keys or records that match a pattern
    #[command(
        after_help = SEARCH_EXAMPLES,
        override_usage = "instruct search [OPTIONS] PATTERN [FILE]...\n       \
                          instruct search [OPTIONS] --queries FILE [FILE]..."
    )]
    Search(SearchArgs),
    /// Save the files as one index, which every command takes in place of a file
    #[command(after_help = BUILD_EXAMPLES)]
    Build(BuildArgs),
    /// Check every byte of a saved index
    #[command(after_help = VERIFY_EXAMPLES)]
    Verify {
        /// The index, compressed or not; - is standard input
        index: PathBuf,
    },
    /// Index the files and print what the index holds and costs
    #[command(after_help = STATS_EXAMPLES)]
    Stats(StatsArgs),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that will read the script
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub struct SearchArgs {
    /// What to search for; put -- before a pattern that starts with a dash
    #[arg(required_unless_present = "queries", value_hint = ValueHint::AnyPath)]
    pub pattern: Option<OsString>,
    /// Answer each line of FILE as a pattern, in parallel; - answers lines as they are typed
    #[arg(long, value_name = "FILE")]
    pub queries: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Kind of pattern")]
    pub mode: ModeArgs,
    /// Ignore letter case
    #[arg(short, long)]
    pub ignore_case: bool,
    /// Ignore the accents of Latin, Greek and Cyrillic letters
    #[arg(long)]
    pub ignore_accents: bool,
    #[command(flatten)]
    pub tolerance: ToleranceArgs,
    /// Search the reverse complement of sequences too
    #[arg(long, conflicts_with = "explain")]
    pub both_strands: bool,
    /// Keep what also matches this pattern, of the same kind; may be given more than once
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub and: Vec<OsString>,
    /// Drop what matches this pattern, of the same kind; may be given more than once
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub not: Vec<OsString>,
    #[command(flatten, next_help_heading = "Output")]
    pub report: ReportArgs,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Debug, Args)]
#[group(multiple = false)]
pub struct ModeArgs {
    /// Keys that contain the pattern (the default)
    #[arg(long)]
    substring: bool,
    /// The key that equals the pattern
    #[arg(long)]
    exact: bool,
    /// Keys that start with the pattern
    #[arg(long)]
    prefix: bool,
    /// Keys that end with the pattern
    #[arg(long)]
    suffix: bool,
    /// Whole keys that match a glob: * ? [a-z] [!a]
    #[arg(long)]
    glob: bool,
    /// Whole paths that match a glob whose * and ? stop at a slash: ** {rs,md} [[:lower:]]
    #[arg(long)]
    path_glob: bool,
    /// Whole keys that match an SQL LIKE pattern: % _
    #[arg(long)]
    like: bool,
    /// Keys that contain a match of a regular expression
    #[arg(long)]
    regex: bool,
    /// Keys that occur in the text given as the pattern
    #[arg(long)]
    inside: bool,
    /// Keys that are the host given as the pattern, or a parent domain of it
    #[arg(long)]
    domain: bool,
}

/// The kinds of pattern that take no edits.
const INTOLERANT: [&str; 7] = [
    "suffix",
    "glob",
    "path_glob",
    "like",
    "regex",
    "inside",
    "domain",
];

#[derive(Debug, Args)]
pub struct ToleranceArgs {
    /// Allow N inserted, deleted or replaced characters: in the whole key, or with --prefix or
    /// --substring in that part of it
    #[arg(long, value_name = "N", conflicts_with_all = INTOLERANT)]
    fuzzy: Option<usize>,
    /// With --fuzzy, count a swap of two neighbours as one edit
    #[arg(long, requires = "fuzzy", conflicts_with_all = INTOLERANT)]
    transpose: bool,
    /// Allow N replaced characters, and none inserted or deleted
    #[arg(long, value_name = "N", conflicts_with_all = INTOLERANT)]
    #[arg(conflicts_with_all = ["fuzzy", "transpose"])]
    mismatches: Option<usize>,
}

impl ToleranceArgs {
    pub fn tolerance(&self) -> Option<Tolerance> {
        let distance = match (self.mismatches, self.transpose) {
            (Some(_), _) => Distance::Hamming,
            (None, true) => Distance::Damerau,
            (None, false) => Distance::Levenshtein,
        };
        let edits = self.fuzzy.or(self.mismatches)?;
        Some(Tolerance { edits, distance })
    }
}

impl ModeArgs {
    pub fn mode(&self, tolerance: &ToleranceArgs) -> Mode {
        let flags = [
            (self.substring, Mode::Substring),
            (self.exact, Mode::Exact),
            (self.prefix, Mode::Prefix),
            (self.suffix, Mode::Suffix),
            (self.glob, Mode::Glob),
            (self.path_glob, Mode::PathGlob),
            (self.like, Mode::Like),
            (self.inside, Mode::Inside),
            (self.regex, Mode::Regex),
            (self.domain, Mode::Domain),
            (tolerance.fuzzy.is_some(), Mode::Exact),
        ];
        let flagged = flags.into_iter().find_map(|(on, mode)| on.then_some(mode));
        flagged.unwrap_or(Mode::Substring)
    }
}

#[derive(Debug, Args)]
pub struct ReportArgs {
    /// Print the number of matches instead of the matches
    #[arg(short, long)]
    pub count: bool,
    /// Keep the first N matches of each pattern
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Keep the best N matches of each pattern: fewer edits first, then the higher --rank
    #[arg(long, value_name = "N")]
    #[arg(conflicts_with_all = ["count", "limit", "explain", "unmatched"])]
    pub best: Option<usize>,
    /// Print every place in the sequences, as six-column BED
    #[arg(long, conflicts_with_all = ["count", "best", "explain", "json", "grouped", "unmatched"])]
    #[arg(conflicts_with = "fuzzy")]
    pub bed: bool,
    /// Print how the index answered instead of the matches
    #[arg(long, conflicts_with = "count")]
    pub explain: bool,
    /// How the explained --exact search uses the position and mark bits
    #[arg(long, requires = "explain")]
    pub strategy: Option<StrategyArg>,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Print exactly one JSON object for each line of --queries, with its matches or its error
    #[arg(long, requires = "queries", conflicts_with = "explain")]
    pub grouped: bool,
    /// Print the patterns that found nothing instead of the matches
    #[arg(long, conflicts_with_all = ["count", "explain", "grouped", "limit"])]
    pub unmatched: bool,
    /// When to colour matches
    #[arg(long, alias = "colour", value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum StrategyArg {
    Index,
    Direct,
}

#[derive(Debug, Args)]
pub struct BuildArgs {
    /// The file to write, which is replaced atomically; - is standard output
    #[arg(short, long, value_name = "INDEX")]
    pub output: PathBuf,
    /// Write a small file, which every search must read whole
    #[arg(long)]
    pub keys_only: bool,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Debug, Args)]
pub struct StatsArgs {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// Lists with one key a line, tables, FASTA, FASTQ or saved indexes, compressed or not; none
    /// or - is standard input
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
    /// What separates the columns: one character, tab, space or none [default: detected]
    #[arg(long, value_name = "CHAR", requires = "key")]
    pub separator: Option<Separator>,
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
    Lines,
    Fasta,
    Fastq,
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
