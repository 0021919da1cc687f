//! Substring search beside a suffix array, FTS5 and a scan.

use anyhow::Result;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::live::{Live, Search};
use crate::peers::PrefixTable;
use crate::plot::Plot;
use crate::race::Side;
use crate::table::{Table, duration, figure, times};

const SIDES: [&str; 7] = [
    SETTLED,
    IN_USE,
    GROWN,
    "suffix array",
    "with table",
    "FTS5",
    "memmem",
];
const RATIOS: [&str; 2] = ["settled over array", "over table"];
const WORK: &str = "substring search";
const ARRAY: &str = "a suffix array";

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (mut report, mut bars) = (Report::default(), Vec::new());
    let mut table =
        Table::new([&["corpus", "characters", "matches"][..], &SIDES, &RATIOS].concat());
    for &subject in subjects {
        let (sets, array) = (subject.sets(), subject.suffix_array());
        let (buckets, text) = (PrefixTable::new(array), array.text());
        let fts = (!subject.is_large()).then(|| &subject.fts().index);
        for length in subject.lengths {
            let queries = &subject.substrings(length);
            let (mut seen, mut seen_too) = (array.seen(), array.seen());
            let [settled, in_use, grown] =
                in_each_state(subject, sets, queries, |set, query, answer| {
                    set.answer(Search::Substring, query, answer);
                });
            let sides = [
                settled,
                in_use,
                grown,
                Side::each(SIDES[3], queries, |query, answer| {
                    array.visit(array.find(query), &mut seen, |key| answer.visit(key));
                }),
                Side::each(SIDES[4], queries, |query, answer| {
                    array.visit(buckets.find(query), &mut seen_too, |key| answer.visit(key));
                }),
                Side::each(SIDES[5], queries, |query, answer| {
                    if let Some(fts) = fts {
                        fts.substring(query, |row| answer.visit(text.key(row.0)));
                    }
                })
                .only_if(fts.is_some()),
                Side::each(SIDES[6], queries, |query, answer| {
                    text.scan(query, |key| answer.visit(key));
                }),
            ];
            let (detail, length) = (format!("{length} characters"), length.to_string());
            let outcome = bench.race(subject, &length, sides)?;
            let [settled, in_use, grown, array, with_table, fts, _] = outcome.seconds;
            for (peer, theirs) in [
                (ARRAY, array),
                ("a suffix array with a table", with_table),
                ("SQLite FTS5", fts),
            ] {
                report.speeds(
                    WORK,
                    peer,
                    (subject, &detail),
                    [settled, in_use, grown],
                    theirs,
                );
            }
            let labels = [subject.name.as_str(), &length, &figure(outcome.found)];
            let ratios = [array, with_table].map(|theirs| times(theirs / settled));
            table.row(
                cells(&labels, outcome.seconds, duration)
                    .into_iter()
                    .chain(ratios),
            );
            bars.push((subject.case(&detail).to_string(), array / settled));
        }
    }
    report.worst_ratio(WORK, ARRAY);
    let title = "Substring search, settled: speed over a suffix array's".into();
    Ok((report.with_table(table)).with_plot("substring", Plot::Ratios { title, bars }))
}
