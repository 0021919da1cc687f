//! The keys that occur in a text, beside two Aho-Corasick automata.

use aho_corasick::AhoCorasick;
use anyhow::Result;
use daachorse::DoubleArrayAhoCorasick;
use instruct_index::Query;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::subject::Built;
use crate::corpus::text_bytes;
use crate::race::Side;
use crate::table::{Table, count, duration, figure};

const SIDES: [&str; 5] = [SETTLED, IN_USE, GROWN, "aho-corasick", "daachorse"];

/// How many keys and near misses make a text.
const TEXTS: [usize; 3] = [5, 100, 100_000];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "work", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let (name, keys, probes) = (&subject.name, &subject.keys, subject.probes());
        let Built { index, seconds } = Built::by(|| AhoCorasick::new(keys));
        let automaton = index?;
        let array = Built::by(|| DoubleArrayAhoCorasick::<u32>::new(keys));
        let double_array = array.index.map_err(anyhow::Error::msg)?;
        let others = [subject.growth().built.seconds, seconds, array.seconds];
        let settled = duration(subject.settled().seconds);
        table.row(cells(
            &[name, "building", "", &settled, ""],
            others,
            duration,
        ));
        for parts in TEXTS {
            let texts = &Vec::from_iter(
                probes
                    .chunks_exact(parts.min(probes.len()))
                    .map(|parts| parts.join(" ")),
            );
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
            let (mut last, mut search) = (vec![0_u32; keys.len()], 0);
            let other = Side::each(SIDES[4], texts, |text, answer| {
                search += 1;
                for found in double_array.find_overlapping_iter(text) {
                    if std::mem::replace(&mut last[found.value() as usize], search) != search {
                        answer.visit(&text[found.start()..found.end()]);
                    }
                }
            });
            let detail = format!("a text of {} bytes", count(text_bytes(texts) / texts.len()));
            let outcome = bench.race(subject, &detail, [settled, in_use, grown, peer, other])?;
            table.row(cells(
                &[name, &detail, &figure(outcome.found)],
                outcome.seconds,
                duration,
            ));
            let (work, [settled, in_use, grown, peers @ ..]) =
                ("the keys inside a text", outcome.seconds);
            for (peer, theirs) in SIDES[3..].iter().zip(peers) {
                report.speeds(
                    work,
                    peer,
                    (subject, &detail),
                    [settled, in_use, grown],
                    theirs,
                );
            }
        }
    }
    Ok(report.with_table(table))
}
