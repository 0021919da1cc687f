//! Every key inserted singly into an empty index and then removed, with the merges that it causes.

use anyhow::Result;
use instruct_index::Set;

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::Live;
use crate::peers::{Fts5, Locked, RowId};
use crate::table::{Table, duration};
use crate::timing::{alternate_many, cpu_timed, timed};

const LOCKED: &str = "a locked trigram map";
const WORKS: [&str; 2] = ["single inserts", "single removals"];

/// FTS5 takes only this many keys: with a transaction each, a whole corpus would take minutes.
const FTS_KEYS: usize = 3_000;

/// The seconds for each key: the caller's and the processor's, of inserts and then of removals.
type PerKey = [f64; 4];

fn fill_and_empty(
    keys: &[String],
    insert: impl Fn(RowId, &str) -> bool,
    remove: impl Fn(RowId, &str) -> bool,
    finish: impl Fn(),
) -> PerKey {
    let each = |rows: &[(RowId, &String)], write: &dyn Fn(RowId, &str) -> bool| {
        let (caller, processor) = cpu_timed(|| {
            let (is_done, caller) = timed(|| rows.iter().all(|&(row, key)| write(row, key)));
            assert!(is_done, "a write was lost");
            finish();
            caller
        });
        [caller, processor].map(|seconds| seconds / keys.len() as f64)
    };
    let mut rows = Vec::from_iter((0..).map(RowId).zip(keys));
    let [a, b] = each(&rows, &insert);
    fastrand::Rng::with_seed(10).shuffle(&mut rows);
    let [c, d] = each(&rows, &remove);
    [a, b, c, d]
}

fn on_live(keys: &[String], index: impl Live) -> PerKey {
    fill_and_empty(
        keys,
        |_, key| index.add(key),
        |_, key| index.delete(key),
        || index.finish(),
    )
}

fn on_fts(keys: &[String]) -> PerKey {
    let (fts, keys) = (Fts5::new(&[]), &keys[..keys.len().min(FTS_KEYS)]);
    fill_and_empty(
        keys,
        |row, key| fts.insert(row, key),
        |row, _| fts.remove(row),
        || (),
    )
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([
        "corpus",
        "work",
        OURS,
        "with merges, on all cores",
        LOCKED,
        "FTS5",
    ]);
    for &subject in subjects {
        let mut sides: [fn(&[String]) -> PerKey; 3] = [
            |keys| on_live(keys, Set::new()),
            |keys| on_live(keys, Locked::default()),
            on_fts,
        ];
        let figures = alternate_many(bench.long_rounds(), &mut sides, |side| side(&subject.keys));
        for (work, at) in WORKS.into_iter().zip([0, 2]) {
            let [merged, locked, fts] = [0, 1, 2].map(|side| figures[side][at + 1]);
            let caller = figures[0][at];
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
