//! `insert_all` beside FTS5 in one transaction.

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::report::Target::AtLeast;
use crate::compare::subject::loaded;
use crate::peers::{Fts5, Storage, SuffixArray};
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 3] = ["insert_all", "FTS5 in memory", "suffix array"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::new();
    let mut table = Table::new([&["corpus"][..], &SIDES].concat());
    for &subject in subjects {
        let keys = &subject.keys;
        let sides = [
            Side::build(SIDES[0], || loaded(Options::new(), keys), Set::<str>::len),
            Side::build(SIDES[1], || Fts5::new(keys, Storage::Memory), Fts5::rows),
            Side::build(
                SIDES[2],
                || SuffixArray::new(keys),
                |built| built.text().keys().len(),
            ),
        ];
        let seconds = bench.race(subject, "build", sides)?.seconds;
        let ratio = format!("insert_all speed over FTS5: {}", subject.name);
        report.target(&ratio, AtLeast(3.0), seconds[1] / seconds[0]);
        table.row(cells(&[&subject.name], seconds, duration));
    }
    Ok(report.with_table(table))
}
