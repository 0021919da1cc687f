//! Heap over key text: after a bulk load, after single inserts and after `compact`.

use std::collections::BTreeSet;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;
use instruct_index::{Key, Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::report::Target::AtMost;
use crate::compare::subject::{FITS, loaded};
use crate::corpus::text_bytes;
use crate::heap::{self, Meter};
use crate::peers::{Dash, Fts5, Papaya, SuffixArray, fst_of};
use crate::plot::Plot;
use crate::table::{Table, times};

const RANDOM_KEYS: usize = 200_000;

/// How far over its target a set built one key at a time may be.
const GROWN: f64 = 1.4;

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
            report: Report::new(),
            table: Table::new([
                "set",
                "insert_all",
                "its peak",
                "single inserts",
                "then compact",
            ]),
            bars: Vec::new(),
        }
    }

    /// Builds a set of `keys` both ways, and judges it against `target` if there is one.
    fn add<K: Key + ?Sized>(
        &mut self,
        label: &str,
        options: Options,
        keys: &[impl AsRef<K> + AsRef<[u8]>],
        target: Option<f64>,
    ) {
        let bulk = heap::measure(|| loaded::<K>(options, keys)).1;
        let meter = Meter::start();
        let set = Set::<K>::with_options(options);
        for key in keys {
            set.insert(key.as_ref()).expect(FITS);
        }
        let grown = meter.usage().live;
        set.compact();
        let bytes = [bulk.live, bulk.peak, grown, meter.usage().live];
        drop(meter);

        let figures = bytes.map(|bytes| bytes as f64 / text_bytes(keys) as f64);
        let [bulk, peak, grown, compacted] = figures;
        self.table.row(cells(&[label], figures, times));
        self.bars.push((label.to_owned(), bulk));
        let Some(target) = target else { return };
        let mut judge = |ratio: &str, bound, measured| {
            (self.report).target(&format!("{ratio}: {label}"), AtMost(bound), measured);
        };
        judge("heap over text after insert_all", target, bulk);
        let loose = (target * GROWN * 100.0).round() / 100.0;
        judge("heap over text after single inserts", loose, grown);
        judge("heap over text after compact", target, compacted);
        if options == Options::new() {
            judge("peak of insert_all over its final heap", 2.0, peak / bulk);
        }
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut findings = Findings::new();
    let mut peers = Table::new([&["corpus"][..], &PEERS].concat());
    let single = Options::new().substring(false);
    for &subject in subjects {
        let Subject { name, keys, .. } = subject;
        findings.add::<str>(name, Options::new(), keys, Some(8.0));
        if name == "words" || !bench.selection.corpora.is_empty() {
            let target = (name == "words").then_some(1.25);
            for (only, options) in [
                ("suffix", single.prefix(false)),
                ("prefix", single.suffix(false)),
            ] {
                findings.add::<str>(&format!("{name}, {only} only"), options, keys, target);
            }
        }
        peers.row(cells(&[name], peer_heaps(subject), times));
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
    let count = RANDOM_KEYS.min(bench.selection.keys.unwrap_or(usize::MAX));
    let keys: Vec<_> = (0..count).map(|_| rng.u128(..).to_le_bytes()).collect();
    let mut findings = Findings::new();
    findings.add::<[u8]>("random 16-byte keys", Options::new(), &keys, Some(30.0));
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
        Fts5::for_searching(&subject.keys).bytes(),
    ];
    bytes.map(|bytes| bytes as f64 / text_bytes(&subject.keys) as f64)
}
