//! How long each single insert takes while an index grows from nothing.

use anyhow::Result;

use super::{Bench, Report, Subject, cells};
use crate::table::{Table, duration};

pub(super) fn measure(_: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let columns = [
        "p50",
        "p99",
        "p99.9",
        "longest",
        "all inserts",
        "insert_all",
    ];
    let mut table = Table::new([&["corpus"][..], &columns].concat());
    for &subject in subjects {
        let (growth, bulk) = (subject.growth(), subject.settled().seconds);
        let tail @ [.., longest] = growth.latencies.percentiles();
        let totals = [growth.built.seconds, bulk].map(duration);
        table.row(
            cells(&[&subject.name], tail, duration)
                .into_iter()
                .chain(totals),
        );
        let ratio = format!("the longest insert over the bulk load: {}", subject.name);
        report.ratio(&ratio, longest / bulk);
    }
    Ok(report.with_table(table))
}
