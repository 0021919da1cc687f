//! Reruns the experiments of the INSTRUCT paper, and rewrites `docs/paper.md` on request.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use instruct_benches::page::Page;
use instruct_benches::paper::{EXPERIMENTS, Findings, Lab, Scale, summary};
use instruct_benches::table::escape;
use instruct_benches::timing::timed;
use instruct_benches::{corpus, hardware};

/// Reruns the experiments of the INSTRUCT paper and prints the tables.
#[derive(Parser)]
#[command(name = "paper")]
struct Args {
    /// Take a fiftieth of the keys, to see that everything works
    #[arg(short, long)]
    quick: bool,

    /// Replace the tables and plots of the page
    #[arg(short, long)]
    write: bool,

    /// The page to write [default: docs/paper.md]
    #[arg(long, value_name = "FILE", requires = "write")]
    page: Option<PathBuf>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    if args.write {
        ensure!(
            args.page.is_some() || !(args.quick || cfg!(debug_assertions)),
            "only a whole run with --release is published; name a copy of the page with --page"
        );
        // A missing marker is found now, and not after minutes of measuring.
        let page = open_page(&args)?;
        page.block("summary")?;
        for experiment in EXPERIMENTS {
            page.block(experiment.name)?;
        }
    }
    let mut lab = Lab::new(if args.quick {
        Scale::QUICK
    } else {
        Scale::FULL
    })?;
    let mut results = Vec::new();
    for experiment in EXPERIMENTS {
        let (findings, seconds) = timed(|| (experiment.run)(&mut lab));
        let (name, findings) = (experiment.name, findings?);
        if !print(&format!("## {name} ({seconds:.0} s)\n\n{findings}"))? && !args.write {
            return Ok(());
        }
        results.push((experiment.subject, findings));
    }
    if args.write {
        write(&args, &results)?;
    }
    print(&summary(&results).to_string()).map(drop)
}

/// Whether anyone still reads the output.
fn print(text: &str) -> Result<bool> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        result => Ok(result.map(|()| true)?),
    }
}

fn open_page(args: &Args) -> Result<Page> {
    let published = corpus::checkout().join("docs/paper.md");
    Page::open(args.page.as_ref().unwrap_or(&published))
}

/// Reads the page afresh, so that prose edited during a run is kept.
fn write(args: &Args, results: &[(&str, Findings)]) -> Result<()> {
    let mut page = open_page(args)?;
    for (experiment, (_, findings)) in EXPERIMENTS.iter().zip(results) {
        findings.write(&mut page, experiment.name)?;
    }
    let machine = escape(&hardware::describe());
    let scale = if args.quick { ", in a quick run" } else { "" };
    let footer = format!("*Measured on {machine}{scale}.*");
    page.replace("summary", &format!("{}\n{footer}", summary(results)))?;
    page.save()
}
