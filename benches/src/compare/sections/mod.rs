//! The sections of `benches/results/measurements.md`, one a file.

mod batch;
mod best;
mod bulk;
mod cliffs;
mod combined;
mod corpora;
mod counts;
mod exact;
mod files;
mod fuzzy;
mod heap;
mod inside;
mod large;
mod latency;
mod longest;
mod maps;
mod merging;
mod mismatches;
mod opening;
mod ordered;
mod parallel;
mod patterns;
mod query_cliffs;
mod ranked;
mod readers;
mod resident;
mod scale;
mod shifts;
mod small;
mod snapshots;
mod store;
mod subsequences;
mod substring;
mod threads;
mod waits;
mod writers;
mod writes;

use anyhow::{Context, Result};

use super::states::{Fill, State, TRICKLE};
use super::subject::Subject;
use super::{Bench, Report};
use crate::race::{Answer, Side};
use crate::timing::timed;

/// What tables call this crate where it has one column.
const OURS: &str = "instruct";

/// Its columns where it has one for each state.
const SETTLED: &str = State::Settled.name();
const IN_USE: &str = State::InUse.name();
const GROWN: &str = State::Grown.name();

/// A group of workloads with one block of the page.
pub struct Section {
    /// Its name on the command line and in the page's markers.
    pub name: &'static str,
    /// The corpora that it takes unless others are chosen.
    pub corpora: &'static [&'static str],
    /// Whether its point is times that any [`Stopwatch`](crate::race::Stopwatch) can take, and
    /// not heap or threads.
    pub timed: bool,
    /// Whether a run that names no section has it.
    pub by_default: bool,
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
            by_default: true,
            measure,
        }
    }

    const fn untimed(mut self) -> Self {
        self.timed = false;
        self
    }

    const fn on_request(mut self) -> Self {
        self.by_default = false;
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
const WORDS: &[&str] = &["words"];
const SHORT_AND_LONG: &[&str] = &["words", "proteins"];

/// Every section, in the order in which they run.
pub static SECTIONS: &[Section] = &[
    // First, because an allocator hands out again what earlier sections have freed.
    Section::new("resident", WORDS, resident::measure).untimed(),
    Section::new("corpora", ALL, corpora::measure).untimed(),
    Section::new("substring", ALL, substring::measure),
    Section::new("small", ALL, small::measure),
    Section::new("parallel", &["words", "polish"], parallel::measure),
    Section::new("ordered", NOT_POLISH, ordered::measure),
    Section::new("counts", WORDS, counts::measure),
    Section::new("exact", NOT_POLISH, exact::measure),
    Section::new("batch", SHORT_AND_LONG, batch::measure),
    Section::new("patterns", &["words", "paths"], patterns::measure),
    Section::new("fuzzy", &["words", "paths"], fuzzy::measure),
    Section::new("mismatches", &["dna"], mismatches::measure),
    Section::new("combined", &["words", "paths"], combined::measure),
    Section::new("ranked", WORDS, ranked::measure),
    Section::new("best", WORDS, best::measure),
    Section::new("subsequences", &["paths"], subsequences::measure),
    Section::new("inside", WORDS, inside::measure),
    Section::new("longest", &["words", "paths"], longest::measure),
    Section::new("bulk", NOT_POLISH, bulk::measure),
    Section::new(
        "writes",
        &["words", "proteins", "dna", "paths", "cjk"],
        writes::measure,
    )
    .untimed(),
    Section::new("merging", REAL, merging::measure),
    Section::new("latency", &["polish"], latency::measure).untimed(),
    Section::new("writers", WORDS, writers::measure).untimed(),
    Section::new("readers", SHORT_AND_LONG, readers::measure).untimed(),
    Section::new("snapshots", WORDS, snapshots::measure).untimed(),
    Section::new("waits", &["polish"], waits::measure).untimed(),
    Section::new("heap", NOT_POLISH, heap::measure).untimed(),
    Section::new("heap-random", &[], heap::measure_random).untimed(),
    Section::new("maps", WORDS, maps::measure).untimed(),
    Section::new("scale", &["polish"], scale::measure).untimed(),
    Section::new("files", REAL, files::measure),
    Section::new("opening", &["words", "polish"], opening::measure),
    Section::new("store", &["words", "paths"], store::measure).untimed(),
    Section::new("shifts", SHORT_AND_LONG, shifts::measure),
    Section::new("cliffs", WORDS, cliffs::measure).untimed(),
    Section::new("query-cliffs", WORDS, query_cliffs::measure).untimed(),
    Section::new("large", &[], large::measure)
        .untimed()
        .on_request(),
    // Last, because its threads may leave a cost behind for the rest of the process.
    Section::new("threads", WORDS, threads::measure).untimed(),
];

/// A side for each of [`State::ALL`], which does `work` on the index in that state. The one in use
/// takes a few writes before each of its turns, off the clock.
fn in_each_state<'a, I: Fill, T>(
    subject: &'a Subject,
    indexes: [&'a I; 3],
    tasks: &'a [T],
    work: impl Fn(&I, &T, &mut Answer) + Copy + 'a,
) -> [Side<'a>; 3] {
    State::ALL.map(|state| {
        let index = indexes[state as usize];
        let writes = if state == State::InUse { TRICKLE } else { 0 };
        let mut keys = subject
            .keys
            .iter()
            .cycle()
            .skip(fastrand::usize(..subject.keys.len()));
        Side::self_timed(state.name(), tasks, move |tasks, answer| {
            keys.by_ref()
                .take(writes)
                .for_each(|key| index.rewrite(key));
            timed(|| tasks.iter().for_each(|task| work(index, task, answer))).1
        })
    })
}

/// A table row: some labels, then `figures` as `write` writes them.
fn cells<const N: usize>(
    labels: &[&str],
    figures: [f64; N],
    write: fn(f64) -> String,
) -> Vec<String> {
    let labels = labels.iter().map(|&label| label.to_owned());
    labels.chain(figures.map(write)).collect()
}
