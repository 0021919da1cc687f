//! Every key inserted singly into an empty index and then removed, with the merges that it causes.

use anyhow::Result;
use instruct_index::Set;

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::Live;
use crate::merges::{self, Elapsed};
use crate::peers::{Fts5, Locked, RowId};
use crate::table::{Table, duration};
use crate::timing::alternate_many;

const LOCKED: &str = "a locked trigram map";
const WORKS: [&str; 2] = ["single inserts", "single removals"];

/// FTS5 takes only this many keys: with a transaction each, a whole corpus would take minutes.
const FTS_KEYS: usize = 3_000;

/// The seconds for each key: the caller's and with merges, of inserts and then of removals.
type PerKey = [f64; 4];

fn fill_and_empty(
    keys: &[String],
    insert: impl Fn(RowId, &str) -> bool,
    remove: impl Fn(RowId, &str) -> bool,
) -> PerKey {
    let mut rows = Vec::from_iter((0..).map(RowId).zip(keys));
    let (added, filling) = merges::timed(|| rows.iter().all(|&(row, key)| insert(row, key)));
    fastrand::Rng::with_seed(10).shuffle(&mut rows);
    let (removed, emptying) = merges::timed(|| rows.iter().all(|&(row, key)| remove(row, key)));
    assert!(added && removed, "a write was lost");
    let [[a, b], [c, d]] = [filling, emptying].map(|Elapsed { caller, merged }| [caller, merged]);
    [a, b, c, d].map(|seconds| seconds / keys.len() as f64)
}

fn on_live(keys: &[String], index: impl Live) -> PerKey {
    fill_and_empty(keys, |_, key| index.add(key), |_, key| index.delete(key))
}

fn on_fts(keys: &[String]) -> PerKey {
    let (fts, keys) = (Fts5::new(&[]), &keys[..keys.len().min(FTS_KEYS)]);
    fill_and_empty(
        keys,
        |row, key| fts.insert(row, key),
        |row, _| fts.remove(row),
    )
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new(["corpus", "work", OURS, "with merges", LOCKED, "FTS5"]);
    for &subject in subjects {
        let mut sides: [fn(&[String]) -> PerKey; 3] = [
            |keys| on_live(keys, Set::new()),
            |keys| on_live(keys, Locked::default()),
            on_fts,
        ];
        let figures = alternate_many(bench.long_rounds(), &mut sides, |side| side(&subject.keys));
        for (work, at) in WORKS.into_iter().zip([0, 2]) {
            let [caller, locked, fts] = [0, 1, 2].map(|side| figures[side][at]);
            let merged = figures[0][at + 1];
            table.row(cells(
                &[&subject.name, work],
                [caller, merged, locked, fts],
                duration,
            ));
            report.speed(work, LOCKED, subject.case(""), locked / merged);
            if work == WORKS[0] {
                report.speed(work, "SQLite FTS5", subject.case(""), fts / merged);
            }
        }
    }
    report.worst_ratio(WORKS[0], LOCKED);
    Ok(report.with_table(table))
}
