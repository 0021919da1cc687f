//! One reader beside one writer.

use std::hint::black_box;
use std::thread;
use std::time::Instant;

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::{Live, Search, TURN, Writer, beside};
use crate::compare::queries::End;
use crate::compare::subject::{Latencies, loaded};
use crate::peers::Locked;
use crate::plot::Plot;
use crate::race::{Answer, Side};
use crate::table::{Table, duration, figure, percent};
use crate::timing::median;

const SIDES: [&str; 2] = [OURS, "RwLock"];

/// The most turns of each index with each search.
const ROUNDS: usize = 5;

/// A thread that goes round a list of queries.
struct Reader<'a> {
    index: &'a dyn Live,
    search: Search,
    queries: std::iter::Cycle<std::slice::Iter<'a, String>>,
}

impl Reader<'_> {
    fn read(&mut self) {
        let mut answer = Answer::default();
        let query = self.queries.next().expect("there are queries");
        self.index.answer(self.search, query, &mut answer);
        black_box(answer);
    }

    /// Reads a second over one turn. It looks at the clock seldom, as that costs about a lookup.
    fn rate(&mut self) -> f64 {
        let (start, mut reads) = (Instant::now(), 0.0);
        while start.elapsed() < TURN {
            (0..64).for_each(|_| self.read());
            reads += 64.0;
        }
        reads / start.elapsed().as_secs_f64()
    }

    /// Notes the time of each read over one turn.
    fn record(&mut self, latencies: &mut Latencies) {
        let start = Instant::now();
        while start.elapsed() < TURN {
            latencies.record(|| self.read());
        }
    }
}

/// What one index's rounds measured.
struct Figures {
    idle: Vec<f64>,
    busy: Vec<f64>,
    writes: Vec<f64>,
    latencies: Latencies,
}

impl Figures {
    fn new() -> Self {
        Self {
            idle: Vec::new(),
            busy: Vec::new(),
            writes: Vec::new(),
            latencies: Latencies::new(),
        }
    }

    fn round(&mut self, reader: &mut Reader<'_>, writer: &mut Writer<'_>) {
        self.idle.push(reader.rate());
        let (reads, writes) = beside(writer, || reader.rate());
        self.busy.push(reads);
        self.writes.push(writes);
        beside(writer, || reader.record(&mut self.latencies));
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (mut report, mut bars) = (Report::default(), Vec::new());
    let mut reads = Table::new([
        "corpus",
        "search",
        "index",
        "reads/s alone",
        "reads/s beside",
        "writes/s",
        "kept",
        "p50",
        "p99",
        "p99.9",
        "longest",
    ]);
    for &subject in subjects {
        let (name, (held, spare)) = (subject.name.as_str(), subject.held_and_spare());
        let (set, locked): (Set, _) = (loaded(Options::new(), held), Locked::new(held));
        let indexes: [&dyn Live; 2] = [&set, &locked];
        let workloads = [
            ("contains", Search::Contains, subject.probes()),
            (
                "first ten by prefix",
                Search::FirstByPrefix,
                subject.halves(End::Front),
            ),
            ("substring", Search::Substring, subject.usual_substrings()),
        ];
        // The answers are compared before the writers make the two indexes differ.
        for &(label, search, ref queries) in &workloads {
            let side = |at: usize| {
                Side::each(SIDES[at], queries, move |query, a| {
                    indexes[at].answer(search, query, a)
                })
            };
            bench.race(subject, label, [side(0), side(1)])?;
        }
        let mut writers = indexes.map(|index| Writer::new(index, spare));
        // The turns alone are to meet a live part and removed keys, as those beside the writer do.
        beside(&mut writers[0], || thread::sleep(TURN));
        for &(label, search, ref queries) in &workloads {
            let mut readers = indexes.map(|index| Reader {
                index,
                search,
                queries: queries.iter().cycle(),
            });
            let mut figures = [Figures::new(), Figures::new()];
            for at in (0..ROUNDS.min(bench.selection.rounds)).flat_map(|_| [0, 1]) {
                figures[at].round(&mut readers[at], &mut writers[at]);
            }
            for (index, figures) in SIDES.into_iter().zip(figures) {
                let rates = [figures.idle, figures.busy, figures.writes].map(median);
                let kept = rates[1] / rates[0];
                let tail = figures.latencies.percentiles();
                let row = cells(&[name, label, index], rates, figure);
                reads.row(
                    row.into_iter()
                        .chain(cells(&[&percent(kept)], tail, duration)),
                );
                bars.push((format!("{name}, {label}, {index}"), kept));
                if index == OURS {
                    let ratio = format!("reads beside a writer over reads alone: {name}, {label}");
                    report.ratio(&ratio, kept);
                    let work = "a reader beside a busy writer";
                    report.speed(work, "the same alone", subject.case(label), kept);
                }
            }
        }
    }
    let title = "Reads beside a writer over reads alone".into();
    let plot = Plot::Ratios { title, bars };
    Ok((report.with_table(reads)).with_plot("readers", plot))
}
