//! Reruns the experiments of the INSTRUCT paper, and rewrites their pages on request.

use anyhow::Result;
use clap::Parser;
use instruct_benches::paper::{EXPERIMENTS, Lab, PAGES, Scale, summary, tally};
use instruct_benches::publish::{Destination, footer, print};
use instruct_benches::timing::timed;

/// Reruns the experiments of the INSTRUCT paper and prints the tables.
#[derive(Parser)]
#[command(name = "paper")]
struct Args {
    /// Take a fiftieth of the keys, to see that everything works
    #[arg(short, long)]
    quick: bool,

    #[command(flatten)]
    destination: Destination,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let names = || EXPERIMENTS.iter().map(|experiment| experiment.name);
    let publisher = (args.destination).open(PAGES, names().chain(["tally"]), args.quick)?;
    let (scale, remark) = match args.quick {
        true => (Scale::QUICK, ", in a quick run"),
        false => (Scale::FULL, ""),
    };
    let mut lab = Lab::new(scale)?;
    let mut results = Vec::new();
    for experiment in EXPERIMENTS {
        let (findings, seconds) = timed(|| (experiment.run)(&mut lab));
        let (name, findings) = (experiment.name, findings?);
        if !print(&format!("## {name} ({seconds:.0} s)\n\n{findings}"))? && publisher.is_none() {
            return Ok(());
        }
        results.push((experiment.subject, findings));
    }
    let tally = tally(&results);
    if let Some(publisher) = publisher {
        publisher.write(|page| {
            for (name, (_, findings)) in names().zip(&results) {
                findings.write(page, name)?;
            }
            page.replace("tally", &format!("{tally}\n{}", footer(remark)))?;
            Ok(summary(&results))
        })?;
    }
    print(&tally.to_string()).map(drop)
}
