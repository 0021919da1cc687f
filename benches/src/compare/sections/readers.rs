//! One reader beside one writer, and one writer beside another.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use hdrhistogram::Histogram;
use instruct_index::{Options, Set};

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::{Live, ROUNDS, Search, TURN, Writer, beside, write_rate};
use crate::compare::queries::End;
use crate::compare::report::Target::AtLeast;
use crate::compare::subject::loaded;
use crate::peers::Locked;
use crate::plot::Plot;
use crate::race::{Answer, Side};
use crate::table::{Table, duration, figure, percent, times};
use crate::timing::{alternate, median};

const SIDES: [&str; 2] = [OURS, "RwLock"];
const PERCENTILES: [f64; 3] = [50.0, 99.0, 99.9];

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

    /// Notes the nanoseconds of each read over one turn.
    fn record(&mut self, latencies: &mut Histogram<u64>) {
        let start = Instant::now();
        while start.elapsed() < TURN {
            let before = Instant::now();
            self.read();
            latencies.saturating_record(before.elapsed().as_nanos() as u64);
        }
    }
}

/// What one index's rounds measured.
struct Figures {
    idle: Vec<f64>,
    busy: Vec<f64>,
    writes: Vec<f64>,
    latencies: Histogram<u64>,
}

impl Figures {
    fn new() -> Self {
        Self {
            idle: Vec::new(),
            busy: Vec::new(),
            writes: Vec::new(),
            latencies: Histogram::new_with_max(60_000_000_000, 3).expect("the bounds are valid"),
        }
    }

    fn round(&mut self, reader: &mut Reader<'_>, writer: &mut [Writer<'_>]) {
        self.idle.push(reader.rate());
        let (reads, writes) = beside(writer, || reader.rate());
        self.busy.push(reads);
        self.writes.push(writes);
        beside(writer, || reader.record(&mut self.latencies));
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (mut report, mut bars) = (Report::new(), Vec::new());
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
    ]);
    let mut writes = Table::new([
        "corpus",
        "index",
        "writes/s, one writer",
        "two writers",
        "gain",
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
        let mut writers = indexes.map(|index| Writer::pair(index, spare));
        for &(label, search, ref queries) in &workloads {
            let mut readers = indexes.map(|index| Reader {
                index,
                search,
                queries: queries.iter().cycle(),
            });
            let mut figures = [Figures::new(), Figures::new()];
            for at in (0..ROUNDS).flat_map(|_| [0, 1]) {
                figures[at].round(&mut readers[at], &mut writers[at][..1]);
            }
            for (index, figures) in SIDES.into_iter().zip(figures) {
                let rates = [figures.idle, figures.busy, figures.writes].map(median);
                let kept = rates[1] / rates[0];
                let tail =
                    PERCENTILES.map(|at| figures.latencies.value_at_percentile(at) as f64 / 1e9);
                let row = cells(&[name, label, index], rates, figure);
                reads.row(
                    row.into_iter()
                        .chain(cells(&[&percent(kept)], tail, duration)),
                );
                bars.push((format!("{name}, {label}, {index}"), kept));
                if index == OURS {
                    let ratio = format!("reads beside a writer over reads alone: {name}, {label}");
                    report.target(&ratio, AtLeast(0.7), kept);
                }
            }
        }
        for (index, pair) in SIDES.into_iter().zip(&mut writers) {
            let rates = alternate(ROUNDS, &mut [1, 2], |&mut count| {
                write_rate(&mut pair[..count])
            });
            let row = cells(&[name, index], [rates[0], rates[1]], figure);
            writes.row(row.into_iter().chain([times(rates[1] / rates[0])]));
        }
    }
    let title = "Reads beside a writer over reads alone".into();
    let plot = Plot::Ratios { title, bars };
    Ok((report.with_table(reads).with_table(writes)).with_plot("readers", plot))
}
