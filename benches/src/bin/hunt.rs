//! Looks for queries that cost far more than a plainer way to the same answer.

use anyhow::Result;
use clap::Parser;
use instruct_benches::corpus::Corpus;
use instruct_benches::hunt::{State, try_case};
use instruct_benches::publish::print;

/// Times random queries on indexes in several states, and prints those that cost too much.
#[derive(Parser)]
#[command(name = "hunt")]
struct Args {
    /// Words, proteins, dna, paths, polish, cyrillic, cjk, runs or a file with one key a line
    #[arg(short, long, value_name = "NAME|FILE", default_value = "words")]
    corpus: String,

    /// Take a random sample of this many keys
    #[arg(short, long, value_name = "N", default_value_t = 200_000, value_parser = clap::value_parser!(u32).range(1..))]
    keys: u32,

    /// The seed of the first case; each further case has the next
    #[arg(short, long, default_value_t = 0)]
    seed: u64,

    /// How many cases to try
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1000)]
    cases: u64,

    /// Print a case that takes this many times a scan, its operands or all its matches
    #[arg(short, long, value_name = "TIMES", default_value_t = 10.0)]
    tolerance: f64,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let corpus = Corpus::load(&args.corpus)?;
    let keys = corpus.sample(args.keys as usize);
    let (states, mut cliffs) = (State::all(keys)?, 0);
    for seed in args.seed..args.seed.saturating_add(args.cases) {
        if let Some(cliff) = try_case(&states, keys, seed, args.tolerance) {
            cliffs += 1;
            if !print(&format!("{cliff}\n"))? {
                return Ok(());
            }
        }
    }
    print(&format!("{cliffs} of {} cases cost too much\n", args.cases)).map(drop)
}
