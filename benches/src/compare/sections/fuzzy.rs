//! Fuzzy search beside `fst`'s Levenshtein automaton.

use std::hint::black_box;

use anyhow::Result;
use fastrand::Rng;
use fst::automaton::Levenshtein;
use fst::{IntoStreamer, Streamer};
use instruct_index::Query;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::peers::fst_of;
use crate::race::Side;
use crate::table::{Table, duration, figure};

const SIDES: [&str; 5] = [
    SETTLED,
    IN_USE,
    GROWN,
    "fst",
    "of which building the automaton",
];

/// The longest query, in bytes. `fst`'s automaton grows with it.
const LONGEST: usize = 50;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "edits", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let fst = fst_of(subject.boxed());
        let rng = &mut Rng::with_seed(9);
        // `fst` misses some edits of letters outside ASCII, so its answers would differ.
        let words: &Vec<_> = &(subject.reshuffled().take(20_000))
            .map(|key| subject.misspell(key, rng))
            .filter(|word| word.is_ascii() && word.len() <= LONGEST)
            .collect();
        for edits in [1_u8, 2].into_iter().filter(|_| words.len() > 1) {
            let automaton = |word: &str| {
                Levenshtein::new_with_limit(word, edits.into(), usize::MAX)
                    .expect("it has no limit")
            };
            let [settled, in_use, grown] =
                in_each_state(subject, subject.sets(), words, |set, word, answer| {
                    set.for_each(&Query::fuzzy(word.as_str(), edits.into()), |key| {
                        answer.visit(key)
                    });
                });
            let sides = [
                settled,
                in_use,
                grown,
                Side::each(SIDES[3], words, |word, answer| {
                    let mut keys = fst.search(automaton(word)).into_stream();
                    while let Some(key) = keys.next() {
                        answer.visit(key);
                    }
                }),
                Side::each(SIDES[4], words, |word, _| drop(black_box(automaton(word))))
                    .uncompared(),
            ];
            let (name, edits) = (&subject.name, edits.to_string());
            let outcome = bench.race(subject, &edits, sides)?;
            let [settled, in_use, grown, fst, _] = outcome.seconds;
            let detail = format!("distance {edits}");
            report.speeds(
                "fuzzy search",
                SIDES[3],
                (subject, &detail),
                [settled, in_use, grown],
                fst,
            );
            table.row(cells(
                &[name, &edits, &figure(outcome.found)],
                outcome.seconds,
                duration,
            ));
        }
    }
    Ok(report.with_table(table))
}
