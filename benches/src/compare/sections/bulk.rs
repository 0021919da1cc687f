//! `insert_all` beside a suffix array, and FTS5 in one transaction.

use anyhow::{Result, ensure};
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::subject::loaded;
use crate::peers::SuffixArray;
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 3] = ["insert_all", "suffix array", "FTS5"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus"][..], &SIDES].concat());
    for &subject in subjects {
        let keys = &subject.keys;
        let sides = [
            Side::build(SIDES[0], || loaded(Options::new(), keys), Set::<str>::len),
            Side::build(
                SIDES[1],
                || SuffixArray::new(keys),
                |built| built.text().keys().len(),
            ),
        ];
        let [ours, array] = bench.race(subject, "build", sides)?.seconds;
        let fts = subject.fts();
        ensure!(fts.index.rows() == keys.len(), "FTS5 lacks a key");
        report.speed(
            "a bulk load",
            "a suffix array",
            subject.case(""),
            array / ours,
        );
        table.row(cells(
            &[&subject.name],
            [ours, array, fts.seconds],
            duration,
        ));
    }
    Ok(report.with_table(table))
}
