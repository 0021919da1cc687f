//! Heap over key text: after a bulk load, after single inserts and after `compact`.

use std::collections::BTreeSet;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;
use instruct_index::{Key, Options};

use super::{Bench, Report, State, Subject, cells};
use crate::compare::subject::{grown, loaded};
use crate::corpus::text_bytes;
use crate::heap::{self, Meter};
use crate::peers::{Dash, Papaya, SuffixArray, fst_of};
use crate::plot::Plot;
use crate::table::{Table, times};

const STATES: [State; 2] = [State::Settled, State::Grown];
const RANDOM_KEYS: usize = 200_000;

const PEERS: [&str; 7] = [
    "DashSet",
    "papaya",
    "fst",
    "BTreeSet",
    "SkipSet",
    "suffix array",
    "FTS5 pages",
];

/// The heap of a set in one state, over the text of its keys.
struct HeapOverText {
    held: f64,
    /// The most that it held while it was built.
    peak: f64,
}

/// The section's results so far.
struct Findings {
    report: Report,
    table: Table,
    bars: Vec<(String, f64)>,
}

impl Findings {
    fn new() -> Self {
        Self {
            report: Report::default(),
            table: Table::new([
                "set",
                "insert_all",
                "its peak",
                "single inserts",
                "their peak",
                "then compact",
            ]),
            bars: Vec::new(),
        }
    }

    /// Builds a set of `keys` both ways, and adds its row and its bar.
    fn add<K: Key + ?Sized>(
        &mut self,
        label: &str,
        options: Options,
        keys: &[impl AsRef<K> + AsRef<[u8]>],
    ) -> [HeapOverText; 2] {
        let bulk = heap::measure(|| loaded::<K>(options, keys)).1;
        let meter = Meter::start();
        let set = grown::<K>(options, keys);
        let singly = meter.usage();
        set.compact();
        let compacted = meter.usage().live;
        drop(meter);

        let bytes = [bulk.live, bulk.peak, singly.live, singly.peak, compacted];
        let figures = bytes.map(|bytes| bytes as f64 / text_bytes(keys) as f64);
        let [settled, peak, grown, grown_peak, _] = figures;
        self.table.row(cells(&[label], figures, times));
        self.bars.push((label.to_owned(), settled));
        [(settled, peak), (grown, grown_peak)].map(|(held, peak)| HeapOverText { held, peak })
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut findings = Findings::new();
    let mut peers = Table::new([&["corpus"][..], &PEERS].concat());
    let single = Options::new().substring(false);
    for &subject in subjects {
        let Subject { name, keys, .. } = subject;
        let ours = findings.add::<str>(name, Options::new(), keys);
        let in_use = subject.sets()[State::InUse as usize].stats().heap.total() as f64
            / text_bytes(keys) as f64;
        (findings.report).size(
            "heap",
            "the keys' text",
            subject.case("").of(State::InUse),
            in_use,
        );
        let theirs @ [_, _, fst, .., array, fts] = peer_heaps(subject);
        for (state, ours) in STATES.into_iter().zip(ours) {
            let (report, case) = (&mut findings.report, subject.case("").of(state));
            report.size("heap", "the keys' text", case.clone(), ours.held);
            report.size("peak heap", "the keys' text", case.clone(), ours.peak);
            for (peer, theirs) in [("a suffix array", array), ("SQLite FTS5", fts)] {
                let work = "heap for substrings";
                report.size(work, peer, case.clone(), ours.held / theirs);
            }
        }
        if name == "words" || !bench.selection.corpora.is_empty() {
            for (only, options) in [
                ("suffix", single.prefix(false)),
                ("prefix", single.suffix(false)),
            ] {
                let case = subject.case(&format!("{only} only"));
                let ours = findings.add::<str>(&case.to_string(), options, keys);
                for (state, ours) in STATES.into_iter().zip(ours) {
                    let (report, case) = (&mut findings.report, case.clone().of(state));
                    let work = "heap with one structure";
                    report.size(work, "the keys' text", case.clone(), ours.held);
                    if only == "prefix" {
                        report.size("heap for prefixes only", "fst", case, ours.held / fst);
                    }
                }
            }
        }
        peers.row(cells(&[name], theirs, times));
    }
    let plot = Plot::Ratios {
        title: "Heap over key text after insert_all".into(),
        bars: findings.bars,
    };
    let report = findings.report.with_table(findings.table);
    Ok(report.with_table(peers).with_plot("heap", plot))
}

/// Random bytes are not text, so they are no corpus and have a section of their own.
pub(super) fn measure_random(bench: &mut Bench<'_>, _: &[&Subject]) -> Result<Report> {
    let mut rng = fastrand::Rng::with_seed(11);
    let count = bench.scaled(RANDOM_KEYS);
    let keys: Vec<_> = (0..count).map(|_| rng.u128(..).to_le_bytes()).collect();
    let mut findings = Findings::new();
    findings.add::<[u8]>("random 16-byte keys", Options::new(), &keys);
    Ok(findings.report.with_table(findings.table))
}

fn peer_heaps(subject: &Subject) -> [f64; PEERS.len()] {
    let bytes = [
        heap::measure(|| Dash::from_iter(subject.boxed())).1.live,
        heap::measure(|| Papaya::from_iter(subject.boxed())).1.live,
        heap::measure(|| fst_of(subject.boxed())).1.live,
        heap::measure(|| BTreeSet::from_iter(subject.boxed()))
            .1
            .live,
        heap::measure(|| SkipSet::from_iter(subject.boxed())).1.live,
        heap::measure(|| SuffixArray::new(&subject.keys)).1.live,
        subject.fts().index.bytes(),
    ];
    bytes.map(|bytes| bytes as f64 / text_bytes(&subject.keys) as f64)
}
