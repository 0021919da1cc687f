//! Substring search beside a suffix array, FTS5 and a scan.

use anyhow::Result;

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::compare::report::Target::AtLeast;
use crate::peers::{Fts5, PrefixTable};
use crate::plot::Plot;
use crate::race::Side;
use crate::table::{Table, duration, figure, times};
use crate::timing::geometric_mean;

const SIDES: [&str; 5] = [OURS, "suffix array", "with table", "FTS5", "memmem"];

/// Our speed over the peers', for one corpus and query length.
struct Case<'a> {
    subject: &'a Subject,
    label: String,
    over_array: f64,
    over_fts: f64,
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let ratios = ["over suffix array", "over FTS5"];
    let mut table =
        Table::new([&["corpus", "characters", "matches"][..], &SIDES, &ratios].concat());
    let mut cases = Vec::new();
    for &subject in subjects {
        let (set, array) = (subject.set(), subject.suffix_array());
        let (buckets, text) = (PrefixTable::new(array), array.text());
        let fts = Fts5::for_searching(&subject.keys);
        for length in subject.lengths {
            let queries = &subject.substrings(length);
            let (mut seen, mut seen_too) = (array.seen(), array.seen());
            let sides = [
                Side::each(SIDES[0], queries, |query, answer| {
                    set.answer(Search::Substring, query, answer);
                }),
                Side::each(SIDES[1], queries, |query, answer| {
                    array.visit(array.find(query), &mut seen, |key| answer.visit(key));
                }),
                Side::each(SIDES[2], queries, |query, answer| {
                    array.visit(buckets.find(query), &mut seen_too, |key| answer.visit(key));
                }),
                Side::each(SIDES[3], queries, |query, answer| {
                    fts.substring(query, |row| answer.visit(text.key(row.0)));
                }),
                Side::each(SIDES[4], queries, |query, answer| {
                    text.scan(query, |key| answer.visit(key));
                }),
            ];
            let length = length.to_string();
            let outcome = bench.race(subject, &length, sides)?;
            let [ours, array, _, fts, _] = outcome.seconds;
            let case = Case {
                subject,
                label: format!("{}, {length} characters", subject.name),
                over_array: array / ours,
                over_fts: fts / ours,
            };
            let labels = [subject.name.as_str(), &length, &figure(outcome.found)];
            let ratios = [case.over_array, case.over_fts].map(times);
            table.row(
                cells(&labels, outcome.seconds, duration)
                    .into_iter()
                    .chain(ratios),
            );
            cases.push(case);
        }
    }
    let plot = Plot::Ratios {
        title: "Substring search: speed over a suffix array's".into(),
        bars: (cases
            .iter()
            .map(|case| (case.label.clone(), case.over_array)))
        .collect(),
    };
    let mut report = Report::new();
    let (generated, real): (Vec<_>, _) = cases.iter().partition(|case| case.subject.is_generated());
    judge(&mut report, &real);
    judge(&mut report, &generated);
    Ok(report.with_table(table).with_plot("substring", plot))
}

fn judge(report: &mut Report, cases: &[&Case<'_>]) {
    let mean = |cases: &[&Case<'_>], ratio: fn(&Case<'_>) -> f64| {
        geometric_mean(&cases.iter().map(|case| ratio(case)).collect::<Vec<_>>())
    };
    let by_corpus: Vec<_> = (cases.chunk_by(|a, b| a.subject.name == b.subject.name))
        .map(|cases| {
            (
                cases[0].subject.name.as_str(),
                mean(cases, |case| case.over_fts),
            )
        })
        .collect();
    let worst_case = cases
        .iter()
        .min_by(|a, b| a.over_array.total_cmp(&b.over_array));
    let worst_corpus = by_corpus.iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let (Some(case), Some(&(corpus, over_fts))) = (worst_case, worst_corpus) else {
        return;
    };
    let names = by_corpus
        .iter()
        .map(|corpus| corpus.0)
        .collect::<Vec<_>>()
        .join(", ");
    let label = |peer, of: String| format!("substring speed over {peer}: {of}");
    let (array, all) = ("a suffix array", format!("mean of {names}"));
    let mean_over_array = mean(cases, |case| case.over_array);
    report.target(&label(array, all.clone()), AtLeast(1.2), mean_over_array);
    let worst = format!("worst case, {}", case.label);
    report.target(&label(array, worst), AtLeast(0.6), case.over_array);
    report.target(
        &label("FTS5", all),
        AtLeast(50.0),
        mean(cases, |case| case.over_fts),
    );
    let worst = format!("worst corpus, {corpus}");
    report.target(&label("FTS5", worst), AtLeast(20.0), over_fts);
}
