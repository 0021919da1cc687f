//! Reruns the comparison with other indexes, and rewrites `docs/performance.md` on request.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use clap::builder::PossibleValuesParser;
use instruct_benches::compare::{Bench, Report, SECTIONS, Selection, summary};
use instruct_benches::page::Page;
use instruct_benches::race::Rounds;
use instruct_benches::table::{count, escape};
use instruct_benches::timing::timed;
use instruct_benches::{corpus, hardware};

/// Measures instruct-index beside its peers and prints the tables.
#[derive(Parser)]
#[command(name = "compare")]
struct Args {
    /// The sections to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(SECTIONS.iter().map(|section| section.name)))]
    sections: Vec<String>,

    /// Use words, proteins, dna, paths, polish, cyrillic, cjk, runs or a file with one key a line,
    /// instead of each section's own corpora. May be repeated
    #[arg(short, long, value_name = "NAME|FILE")]
    corpus: Vec<String>,

    /// Take a random sample of this many keys from each corpus
    #[arg(short, long, value_name = "N")]
    keys: Option<usize>,

    /// The turns that each side gets; a figure is their median
    #[arg(short, long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,

    /// Replace the tables and plots of the sections that ran, and leave the others
    #[arg(short, long)]
    write: bool,

    /// The page to write [default: docs/performance.md]
    #[arg(long, value_name = "FILE", requires = "write")]
    page: Option<PathBuf>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    match run(&args) {
        Err(error) if !args.write && is_closed_pipe(&error) => Ok(()),
        result => result,
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    (error.downcast_ref::<io::Error>())
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn run(args: &Args) -> Result<()> {
    if args.write {
        let published = args.page.is_none();
        ensure!(
            !(published && cfg!(debug_assertions)),
            "build with --release to publish figures"
        );
        // A missing marker is found now, and not after minutes of measuring.
        blocks(&open_page(args)?)?;
    }
    let selection = Selection {
        corpora: args.corpus.clone(),
        keys: args.keys,
    };
    let mut rounds = Rounds(args.rounds.into());
    let mut bench = Bench::new(&mut rounds, selection);
    let mut printed = String::new();
    for section in SECTIONS {
        if args.sections.is_empty() || args.sections.iter().any(|name| name == section.name) {
            let (report, seconds) = timed(|| bench.run(section));
            let report = report?;
            if args.write {
                write(args, section.name, &report)?;
            }
            write!(
                io::stdout(),
                "## {} ({seconds:.0} s)\n\n{report}",
                section.name
            )?;
            printed += &report.to_string();
        }
    }
    Ok(write!(io::stdout(), "{}", summary(&printed))?)
}

fn open_page(args: &Args) -> Result<Page> {
    let published = corpus::checkout().join("docs/performance.md");
    Page::open(args.page.as_ref().unwrap_or(&published))
}

/// The blocks of all sections together.
fn blocks(page: &Page) -> Result<String> {
    page.block("summary")?;
    SECTIONS
        .iter()
        .map(|section| page.block(section.name))
        .collect()
}

/// Reads the page afresh, so that prose edited during a run is kept.
fn write(args: &Args, section: &str, report: &Report) -> Result<()> {
    let sample = args
        .keys
        .map(|keys| format!(" At most {} keys of each corpus.", count(keys)));
    let machine = escape(&hardware::describe());
    let footer = format!("*Measured on {machine}.{}*", sample.unwrap_or_default());
    let mut page = open_page(args)?;
    report.write(&mut page, section, &footer)?;
    page.replace("summary", &summary(&blocks(&page)?))?;
    page.save()
}
