//! The sections of `docs/performance.md`, one a file.

mod batch;
mod bulk;
mod corpora;
mod exact;
mod files;
mod fuzzy;
mod heap;
mod idle;
mod ordered;
mod parallel;
mod patterns;
mod readers;
mod scale;
mod shifts;
mod substring;
mod writes;

use anyhow::{Context, Result};

use super::subject::Subject;
use super::{Bench, Report};

/// What tables call this crate.
const OURS: &str = "instruct";

/// A group of workloads with one block of the page.
pub struct Section {
    /// Its name on the command line and in the page's markers.
    pub name: &'static str,
    /// The corpora that it takes unless others are chosen.
    pub corpora: &'static [&'static str],
    /// Whether its point is times that any [`Stopwatch`](crate::race::Stopwatch) can take, and
    /// not heap or threads.
    pub timed: bool,
    pub(super) measure: Measure,
}

type Measure = fn(&mut Bench<'_>, &[&Subject]) -> Result<Report>;

impl Section {
    /// The section called `name`.
    pub fn named(name: &str) -> Result<&'static Self> {
        let names = || Vec::from_iter(SECTIONS.iter().map(|section| section.name)).join(", ");
        (SECTIONS.iter().find(|section| section.name == name))
            .with_context(|| format!("there is no section {name:?}; there are {}", names()))
    }

    const fn new(name: &'static str, corpora: &'static [&'static str], measure: Measure) -> Self {
        Self {
            name,
            corpora,
            timed: true,
            measure,
        }
    }

    const fn untimed(mut self) -> Self {
        self.timed = false;
        self
    }
}

const ALL: &[&str] = &[
    "words", "proteins", "dna", "paths", "polish", "cyrillic", "cjk", "runs",
];
const NOT_POLISH: &[&str] = &[
    "words", "proteins", "dna", "paths", "cyrillic", "cjk", "runs",
];
const REAL: &[&str] = &["words", "proteins", "dna", "paths"];
const WRITTEN: &[&str] = &["words", "proteins", "cyrillic", "cjk", "runs"];

/// Every section, in the order in which they run.
pub static SECTIONS: &[Section] = &[
    Section::new("corpora", ALL, corpora::measure).untimed(),
    Section::new("substring", ALL, substring::measure),
    Section::new("parallel", &["words", "paths", "polish"], parallel::measure),
    Section::new("ordered", NOT_POLISH, ordered::measure),
    Section::new("exact", NOT_POLISH, exact::measure),
    Section::new("batch", &["words", "proteins"], batch::measure),
    Section::new("patterns", &["words", "paths"], patterns::measure),
    Section::new("fuzzy", &["words", "paths"], fuzzy::measure),
    Section::new("bulk", NOT_POLISH, bulk::measure),
    Section::new("writes", WRITTEN, writes::measure),
    Section::new("readers", &["words", "proteins"], readers::measure).untimed(),
    Section::new("heap", NOT_POLISH, heap::measure).untimed(),
    Section::new("heap-random", &[], heap::measure_random).untimed(),
    Section::new("scale", &["polish"], scale::measure),
    Section::new("files", REAL, files::measure),
    Section::new("shifts", REAL, shifts::measure),
    // Last, because its threads may leave a cost behind for the rest of the process.
    Section::new("idle", &["words", "proteins"], idle::measure).untimed(),
];

/// A table row: some labels, then `figures` as `write` writes them.
fn cells<const N: usize>(
    labels: &[&str],
    figures: [f64; N],
    write: fn(f64) -> String,
) -> Vec<String> {
    let labels = labels.iter().map(|&label| label.to_owned());
    labels.chain(figures.map(write)).collect()
}
