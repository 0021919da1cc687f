//! `fuzzy_substring` with two mismatches, as a primer is sought in reads, beside a scan.

use anyhow::Result;
use instruct_index::{Distance, Query};

use super::{Bench, GROWN, IN_USE, Report, SETTLED, State, Subject, cells, in_each_state};
use crate::race::Side;
use crate::table::{Table, duration, figure};

const SIDES: [&str; 4] = [SETTLED, IN_USE, GROWN, "a bit-parallel scan"];
const LENGTH: usize = 20;
const QUERIES: usize = 20_000;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let (text, rng) = (
            subject.suffix_array().text(),
            &mut fastrand::Rng::with_seed(14),
        );
        // From none to three letters are changed, so that some miss.
        let changed = |(index, piece): (usize, &str)| {
            (0..index % 4).fold(piece.to_owned(), |piece, _| subject.misspell(&piece, rng))
        };
        let pieces = &Vec::from_iter(
            subject
                .pieces(LENGTH)
                .take(QUERIES)
                .enumerate()
                .map(changed),
        );
        // The scan counts bytes, and the index characters.
        if pieces.is_empty() || !text.bytes().is_ascii() {
            continue;
        }
        let [settled, in_use, grown] =
            in_each_state(subject, subject.sets(), pieces, |set, piece, answer| {
                let query = Query::fuzzy_substring(piece.as_str(), 2).distance(Distance::Hamming);
                set.for_each(&query, |key| answer.visit(key));
            });
        let scan = Side::each(SIDES[3], pieces, |piece, answer| {
            text.scan_with_two_mismatches(piece, |key| answer.visit(key));
        });
        let outcome = bench.race(subject, "hamming", [settled, in_use, grown, scan])?;
        table.row(cells(
            &[&subject.name, &figure(outcome.found)],
            outcome.seconds,
            duration,
        ));
        let [settled, in_use, grown, scan] = outcome.seconds;
        let work = "a substring with two mismatches";
        report.speeds(
            work,
            SIDES[3],
            (subject, ""),
            [settled, in_use, grown],
            scan,
        );
        for (state, ours) in State::ALL.into_iter().zip([settled, in_use, grown]) {
            let ratio = format!(
                "fuzzy_substring speed over a scan: {}",
                subject.case("").of(state)
            );
            report.ratio(&ratio, scan / ours);
        }
    }
    Ok(report.with_table(table))
}
