//! What snapshots and atomic batches cost.

use std::hint::black_box;

use anyhow::{Result, ensure};
use instruct_index::{Map, Options, Query, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::compare::subject::{Built, FITS, grown};
use crate::heap::Meter;
use crate::race::Side;
use crate::table::{Table, count, duration, megabytes};
use crate::timing::alternate;

const READS: [&str; 4] = [
    "snapshot()",
    "contains",
    "searching a snapshot",
    "searching the index",
];
const BATCH: usize = 1_000;
const WRITES_BESIDE_A_SNAPSHOT: usize = 10_000_000;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut reading = Table::new([&["corpus", "state"][..], &READS].concat());
    let mut writing = Table::new(["corpus", "a key in a batch", "a single insert"]);
    let mut holding = Table::new(["corpus", "writes", "heap before", "after", "peak"]);
    for &subject in subjects {
        reads(bench, subject, &mut report, &mut reading)?;
        batches(bench, subject, &mut report, &mut writing);
        held(bench, subject, &mut report, &mut holding)?;
    }
    Ok(report
        .with_table(reading)
        .with_table(writing)
        .with_table(holding))
}

fn reads(
    bench: &mut Bench<'_>,
    subject: &Subject,
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    let (probes, pieces) = (&subject.probes(), &subject.usual_substrings());
    for (state, set) in subject.states() {
        let sides = [
            Side::each(READS[0], probes, |_, _| drop(black_box(set.snapshot()))),
            Side::each(READS[1], probes, |key, a| a.flag(set.contains(key))).uncompared(),
        ];
        let [taking, contains] = bench.race(subject, state.name(), sides)?.seconds;
        let snapshot = set.snapshot();
        let sides = [
            Side::each(READS[2], pieces, |piece, answer| {
                snapshot.for_each(&Query::substring(piece.as_str()), |key| answer.visit(key));
            }),
            Side::each(READS[3], pieces, |piece, a| {
                set.answer(Search::Substring, piece, a)
            }),
        ];
        let [kept, current] = bench.race(subject, state.name(), sides)?.seconds;
        let seconds = [taking, contains, kept, current];
        table.row(cells(&[&subject.name, state.name()], seconds, duration));
        let case = subject.case("").of(state);
        let ratio = format!("snapshot() time over contains: {case}");
        report.ratio(&ratio, taking / contains);
        let ratio = format!("search speed of a snapshot over the index: {case}");
        report.ratio(&ratio, current / kept);
    }
    Ok(())
}

fn batches(bench: &Bench<'_>, subject: &Subject, report: &mut Report, table: &mut Table) {
    let keys = &subject.keys;
    let in_batches = |keys: &[String]| {
        let set: Set = Set::new();
        for keys in keys.chunks(BATCH) {
            let mut batch = set.batch();
            keys.iter().for_each(|key| batch.insert(key));
            batch.commit().expect(FITS);
        }
        set
    };
    let mut sides: [fn(&[String]) -> Set; 2] = [in_batches, |keys| grown(Options::new(), keys)];
    let seconds = alternate(bench.long_rounds(), &mut sides, |fill| {
        let built = Built::by(|| {
            let set = fill(keys);
            set.wait_for_merges();
            set
        });
        assert_eq!(built.index.len(), keys.len());
        built.seconds / keys.len() as f64
    });
    table.row(cells(&[&subject.name], [seconds[0], seconds[1]], duration));
    let ratio = format!(
        "time for a key in a batch over a single insert: {}",
        subject.name
    );
    report.ratio(&ratio, seconds[0] / seconds[1]);
}

/// Inserts, removes and upserts in turn, going round the corpus, so the map keeps its size.
fn held(
    bench: &Bench<'_>,
    subject: &Subject,
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    let (first, _) = subject.held_and_spare();
    let key = |at: usize| subject.keys[at % subject.keys.len()].as_str();
    let steps = bench.scaled(WRITES_BESIDE_A_SNAPSHOT).div_ceil(3);
    let meter = Meter::start();
    let map = Map::<str, u64>::new();
    map.insert_all(first.iter().map(|key| (key, 0)))?;
    let (snapshot, before) = (map.snapshot(), meter.usage().live);
    for step in 0..steps {
        let is_new = map.insert(key(step + first.len()), 1)?.is_none();
        ensure!(
            is_new && map.remove(key(step)).is_some(),
            "a write was lost"
        );
        map.upsert(key(step + first.len() / 2), |old| {
            old.map_or(0, |old| old + 1)
        })?;
    }
    map.wait_for_merges();
    let usage = meter.usage();
    drop(meter);
    let is_intact = first.iter().all(|key| snapshot.get(key) == Some(0));
    ensure!(
        is_intact && snapshot.len() == map.len(),
        "the snapshot changed"
    );

    let heaps = [before, usage.live, usage.peak].map(megabytes);
    table.row(
        [subject.name.clone(), count(3 * steps)]
            .into_iter()
            .chain(heaps),
    );
    let ratio = format!(
        "heap after writes beside a snapshot over before: {}",
        subject.name
    );
    report.ratio(&ratio, usage.live as f64 / before as f64);
    Ok(())
}
