//! Heap over key text: after a bulk load, after single inserts and after `compact`.

use std::collections::BTreeSet;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;
use instruct_index::{Key, Options};

use super::{Bench, Report, State, Subject, cells};
use crate::compare::report::Target::AtMost;
use crate::compare::subject::{grown, loaded};
use crate::corpus::text_bytes;
use crate::heap::{self, Meter};
use crate::merges;
use crate::peers::{Dash, Papaya, SuffixArray, fst_of};
use crate::plot::Plot;
use crate::table::{Table, times};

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

    /// Builds a set of `keys` both ways, and judges it against `target` if there is one. Returns
    /// its heap over text in each state.
    fn add<K: Key + ?Sized>(
        &mut self,
        label: &str,
        options: Options,
        keys: &[impl AsRef<K> + AsRef<[u8]>],
        target: Option<f64>,
    ) -> [f64; 2] {
        let bulk = heap::measure(|| loaded::<K>(options, keys)).1;
        let meter = Meter::start();
        let set = grown::<K>(options, keys);
        merges::wait();
        let singly = meter.usage();
        set.compact();
        let compacted = meter.usage().live;
        drop(meter);

        let bytes = [bulk.live, bulk.peak, singly.live, singly.peak, compacted];
        let figures = bytes.map(|bytes| bytes as f64 / text_bytes(keys) as f64);
        let [settled, peak, grown, grown_peak, _] = figures;
        self.table.row(cells(&[label], figures, times));
        self.bars.push((label.to_owned(), settled));
        if let Some(target) = target {
            let mut judge = |ratio: &str, bound, measured| {
                (self.report).target(&format!("{ratio}: {label}"), AtMost(bound), measured);
            };
            judge("settled heap over text", target, settled);
            if options == Options::new() {
                judge(
                    "peak of insert_all over the settled heap",
                    2.0,
                    peak / settled,
                );
                judge(
                    "peak of single inserts over the settled heap",
                    2.0,
                    grown_peak / settled,
                );
            }
        }
        [settled, grown]
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut findings = Findings::new();
    let mut peers = Table::new([&["corpus"][..], &PEERS].concat());
    let single = Options::new().substring(false);
    for &subject in subjects {
        let Subject { name, keys, .. } = subject;
        let target = (name == "words").then_some(6.5);
        let ours = findings.add::<str>(name, Options::new(), keys, target);
        let theirs @ [.., array, _] = peer_heaps(subject);
        for (state, ours) in State::BOTH.into_iter().zip(ours) {
            let (report, case) = (&mut findings.report, subject.case("").of(state));
            report.size("heap", "the keys' text", case.clone(), ours);
            report.size("heap", "a suffix array", case, ours / array);
        }
        if name == "words" || !bench.selection.corpora.is_empty() {
            let target = (name == "words").then_some(0.8);
            for (only, options) in [
                ("suffix", single.prefix(false)),
                ("prefix", single.suffix(false)),
            ] {
                let case = subject.case(&format!("{only} only"));
                let ours = findings.add::<str>(&case.to_string(), options, keys, target);
                for (state, ours) in State::BOTH.into_iter().zip(ours) {
                    let (work, case) = ("heap with one structure", case.clone().of(state));
                    findings.report.size(work, "the keys' text", case, ours);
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
    findings.add::<[u8]>("random 16-byte keys", Options::new(), &keys, None);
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
