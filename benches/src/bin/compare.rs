//! Reruns the comparison with other indexes, and rewrites its pages on request.

use anyhow::Result;
use clap::Parser;
use clap::builder::PossibleValuesParser;
use instruct_benches::compare::{Bench, PAGES, SECTIONS, Section, Selection, summarise};
use instruct_benches::publish::{Destination, footer, print};
use instruct_benches::race::Rounds;
use instruct_benches::table::count;
use instruct_benches::timing::timed;

/// Measures instruct-index beside its peers and prints the tables.
#[derive(Parser)]
#[command(name = "compare")]
struct Args {
    /// The sections to run [default: all but large]
    #[arg(value_parser = PossibleValuesParser::new(names()))]
    sections: Vec<String>,

    /// Use words, proteins, dna, paths, polish, cyrillic, cjk, runs or a file with one key a line,
    /// instead of each section's own corpora. May be repeated
    #[arg(short, long, value_name = "NAME|FILE")]
    corpus: Vec<String>,

    /// Take a random sample of this many keys from each corpus, and as many millionths of each
    /// generated workload
    #[arg(short, long, value_name = "N")]
    keys: Option<usize>,

    /// The turns that each side gets; a figure is their median
    #[arg(short, long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,

    #[command(flatten)]
    destination: Destination,
}

fn names() -> impl Iterator<Item = &'static str> {
    SECTIONS.iter().map(|section| section.name)
}

fn main() -> Result<()> {
    let args = Args::parse();
    let blocks = names().chain(["standings", "losses"]);
    let publisher = args.destination.open(PAGES, blocks, args.keys.is_some())?;
    let sample = (args.keys).map(|keys| format!(", with at most {} keys of a corpus", count(keys)));
    let is_chosen = |section: &&Section| match args.sections.as_slice() {
        [] => section.by_default,
        chosen => chosen.iter().any(|name| name == section.name),
    };
    let selection = Selection {
        corpora: args.corpus.clone(),
        keys: args.keys,
        rounds: args.rounds.into(),
    };
    let mut rounds = Rounds(selection.rounds);
    let mut bench = Bench::new(&mut rounds, selection);
    for section in SECTIONS.iter().filter(is_chosen) {
        let (report, seconds) = timed(|| bench.run(section));
        let (name, report) = (section.name, report?);
        let is_read = print(&format!("## {name} ({seconds:.0} s)\n\n{report}"))?;
        match &publisher {
            Some(publisher) => publisher.write(|page| {
                report.write(page, name, &footer(sample.as_deref().unwrap_or("")))?;
                summarise(page)
            })?,
            None if !is_read => return Ok(()),
            None => {}
        }
    }
    Ok(())
}
