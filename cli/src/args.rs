//! The command line, and the help that describes it.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};
use clap_complete::Shell;
use instruct_index::{Distance, Layout};

use crate::read::InputArgs;
use crate::search::{Mode, Tolerance};

const EXAMPLES: &str = "\
Examples:
  instruct search --demo rupt                 try it on the built-in English list
  instruct search --suffix .org domains.txt   search a file of keys, one a line
  instruct search GATTACA reads.fastq.gz      search sequences
  instruct build a.txt b.txt -o ab.instruct   save an index
  instruct add names more.txt                 keep an index that changes
  instruct help search                        every kind of pattern, with examples";

const SEARCH_EXAMPLES: &str = "\
Examples:
  instruct search --demo rupt                        words that contain \"rupt\"
  instruct search --demo --prefix inter --limit 10   the first ten completions
  instruct search --demo --fuzzy 2 --best 5 hous     the five nearest words
  instruct search --subsequence --best 5 stdioh a    the likeliest files, as in an editor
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

const ADD_EXAMPLES: &str = "\
Examples:
  instruct add words words.txt                            make the store `words`, or add to it
  find / -print0 | instruct add -0 --bytes --replace all  keep a list of files up to date
  instruct search rupt words                              search it";

const REMOVE_EXAMPLES: &str = "\
Examples:
  instruct remove words typos.txt
  instruct search --prefix /tmp/ paths | instruct remove paths";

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
    /// Add the files to a store: a folder with an index that can change, taken in place of a file
    #[command(after_help = ADD_EXAMPLES)]
    Add(AddArgs),
    /// Remove the keys of the files from a store
    #[command(after_help = REMOVE_EXAMPLES)]
    Remove(RemoveArgs),
    /// Check every byte of a saved index or a store
    #[command(after_help = VERIFY_EXAMPLES)]
    Verify {
        /// The store, or the index, compressed or not; - is standard input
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
    /// Ignore the accents of Latin, Greek and Cyrillic, and the vowel marks of Arabic and Hebrew
    #[arg(long)]
    pub ignore_accents: bool,
    /// Match only whole words: of the key with --substring, and of the text with --inside
    #[arg(short, long, conflicts_with_all = ["exact", "prefix", "suffix", "glob", "path_glob"])]
    #[arg(conflicts_with_all = ["like", "regex", "subsequence", "domain", "fuzzy", "mismatches"])]
    pub whole_words: bool,
    #[command(flatten)]
    pub tolerance: ToleranceArgs,
    /// Search the reverse complement of sequences too
    #[arg(long, conflicts_with = "explain")]
    pub both_strands: bool,
    /// Read IUPAC's letters in a pattern for sequences: N is any base, R is A or G, and so on
    #[arg(long, conflicts_with_all = ["explain", "fuzzy", "inside", "domain"])]
    #[arg(conflicts_with_all = ["like", "path_glob"])]
    pub degenerate: bool,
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
    /// Keys that have the characters of the pattern in order, with anything between them
    #[arg(long)]
    subsequence: bool,
    /// Keys that occur in the text given as the pattern
    #[arg(long)]
    inside: bool,
    /// Keys that are the host given as the pattern, or a parent domain of it
    #[arg(long)]
    domain: bool,
}

/// The kinds of pattern that take no edits.
const MODES_WITHOUT_EDITS: [&str; 8] = [
    "suffix",
    "glob",
    "path_glob",
    "like",
    "regex",
    "subsequence",
    "inside",
    "domain",
];

#[derive(Debug, Args)]
pub struct ToleranceArgs {
    /// Allow N inserted, deleted or replaced characters: in the whole key, or with --prefix or
    /// --substring in that part of it
    #[arg(long, value_name = "N", conflicts_with_all = MODES_WITHOUT_EDITS)]
    fuzzy: Option<usize>,
    /// With --fuzzy, count a swap of two neighbours as one edit
    #[arg(long, requires = "fuzzy", conflicts_with_all = MODES_WITHOUT_EDITS)]
    transpose: bool,
    /// Allow N replaced characters, and none inserted or deleted
    #[arg(long, value_name = "N", conflicts_with_all = MODES_WITHOUT_EDITS)]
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
            (self.subsequence, Mode::Subsequence),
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
    /// Put first what was most likely meant: a whole key, then its start, then the start of a word.
    /// --subsequence with --best implies it
    #[arg(long)]
    pub by_relevance: bool,
    /// Print every place in the sequences, as six-column BED, or with --json as objects
    #[arg(long, conflicts_with_all = ["count", "best", "explain", "fuzzy", "unmatched"])]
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
    /// Whether to build for size or for speed [default: small, but fast for sequences]
    #[arg(long, value_enum, conflicts_with = "keys_only")]
    pub layout: Option<LayoutName>,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Debug, Args)]
pub struct AddArgs {
    /// The folder of the store, which is made if it is missing or empty
    #[arg(value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    /// Also remove what the files do not have, and write only the difference
    #[arg(long)]
    pub replace: bool,
    /// Whether a new store is for size or for speed [default: small, but fast for sequences]
    #[arg(long, value_enum)]
    pub layout: Option<LayoutName>,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Debug, Args)]
pub struct RemoveArgs {
    /// The folder of the store
    #[arg(value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum LayoutName {
    /// About as large as the text, or smaller
    Small,
    /// Several times as large, and quicker for many patterns
    Fast,
}

impl From<LayoutName> for Layout {
    fn from(name: LayoutName) -> Self {
        match name {
            LayoutName::Small => Self::Small,
            LayoutName::Fast => Self::Fast,
        }
    }
}

#[derive(Debug, Args)]
pub struct StatsArgs {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub input: InputArgs,
}
