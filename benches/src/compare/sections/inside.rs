//! The keys that occur in a text, beside an Aho-Corasick automaton.

use aho_corasick::AhoCorasick;
use anyhow::Result;
use instruct_index::Query;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::subject::Built;
use crate::corpus::text_bytes;
use crate::race::Side;
use crate::table::{Table, count, duration, figure};

const SIDES: [&str; 4] = [SETTLED, IN_USE, GROWN, "aho-corasick"];

/// How many keys and near misses make a text.
const TEXTS: [usize; 2] = [5, 100];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "work", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let (name, keys, probes) = (&subject.name, &subject.keys, subject.probes());
        let Built { index, seconds } = Built::by(|| AhoCorasick::new(keys));
        let automaton = index?;
        let building = [
            subject.settled().seconds,
            subject.growth().built.seconds,
            seconds,
        ];
        table.row(cells(&[name, "building", ""], building, duration));
        for parts in TEXTS {
            let texts = &Vec::from_iter(probes.chunks_exact(parts).map(|parts| parts.join(" ")));
            let [settled, in_use, grown] =
                in_each_state(subject, subject.sets(), texts, |set, text, answer| {
                    set.for_each(&Query::inside(text.as_str()), |key| answer.visit(key));
                });
            // The last search that reported each key.
            let (mut last, mut search) = (vec![0_u32; keys.len()], 0);
            let peer = Side::each(SIDES[3], texts, |text, answer| {
                search += 1;
                for found in automaton.find_overlapping_iter(text) {
                    if std::mem::replace(&mut last[found.pattern()], search) != search {
                        answer.visit(&text[found.range()]);
                    }
                }
            });
            let detail = format!("a text of {} bytes", count(text_bytes(texts) / texts.len()));
            let outcome = bench.race(subject, &detail, [settled, in_use, grown, peer])?;
            table.row(cells(
                &[name, &detail, &figure(outcome.found)],
                outcome.seconds,
                duration,
            ));
            let (work, [settled, in_use, grown, theirs]) =
                ("the keys inside a text", outcome.seconds);
            report.speeds(
                work,
                SIDES[3],
                (subject, &detail),
                [settled, in_use, grown],
                theirs,
            );
        }
    }
    Ok(report.with_table(table))
}
