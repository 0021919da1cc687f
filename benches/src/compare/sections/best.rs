//! The best matches first: by relevance, through a filter, and the nearest word beside SymSpell.

use std::ops::ControlFlow::{Break, Continue};

use anyhow::Result;
use fastrand::Rng;
use instruct_index::{Distance, Query};
use symspell_rs::{SymSpell, Verbosity};

use super::cliffs::{self, Cliff};
use super::ranked::maps;
use super::{Bench, GROWN, IN_USE, Report, SETTLED, State, Subject, cells, in_each_state};
use crate::compare::queries::FIRST;
use crate::compare::states::rank_of;
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 4] = [SETTLED, IN_USE, GROWN, "symspell_rs"];
const QUERIES: usize = 20_000;
const MAX_EDITS: usize = 2;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut rows = Vec::new();
    for &subject in subjects {
        rows.extend(beside_plain_top(bench, subject)?);
    }
    let mut report = cliffs::report(rows);
    let mut table = Table::new([&["corpus", "work"][..], &SIDES].concat());
    for &subject in subjects {
        nearest_word(bench, subject, &mut report, &mut table)?;
    }
    Ok(report.with_table(table))
}

fn beside_plain_top(bench: &mut Bench<'_>, subject: &Subject) -> Result<Vec<Cliff>> {
    let (starts, mut rows) = (&subject.starts(2, QUERIES), Vec::new());
    let prefix = |start: &String| Query::prefix(start.as_str());
    let ranked = maps(&subject.keys);
    for (map, (state, set)) in ranked.iter().zip(subject.states()) {
        let sides = [
            Side::each("top", starts, |start, a| {
                a.count(map.top(&prefix(start), FIRST).len())
            }),
            Side::each("by relevance", starts, |start, a| {
                a.count(map.top(&prefix(start).by_relevance(), FIRST).len())
            }),
            Side::each("filtered", starts, |start, answer| {
                let mut left = FIRST;
                _ = map.try_for_each_best(&prefix(start), |key, &rank| {
                    // The ranks are quotients, so their last digits are as good as random.
                    if rank % 10 == 3 {
                        answer.visit(key);
                        left -= 1;
                    }
                    if left == 0 { Break(()) } else { Continue(()) }
                });
            })
            .uncompared(),
            Side::each("set", starts, |start, a| {
                a.count(set.top(&prefix(start), FIRST).len())
            }),
            Side::each("set by relevance", starts, |start, a| {
                a.count(set.top(&prefix(start).by_relevance(), FIRST).len())
            }),
        ];
        let [top, relevant, filtered, in_set, relevant_in_set] =
            bench.race(subject, state.name(), sides)?.seconds;
        let row = |usage: &str, seconds| {
            Cliff::new(
                format!("{usage}: {}", subject.case("").of(state)),
                "plain top",
                seconds,
            )
        };
        rows.extend([
            row("the best ten of a prefix by relevance", [relevant, top]),
            row("the same in a set", [relevant_in_set, in_set]),
            row("the first ten of which one in ten passes", [filtered, top]),
        ]);
    }
    Ok(rows)
}

fn nearest_word(
    bench: &mut Bench<'_>,
    subject: &Subject,
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    // SymSpell lowers the case of its words.
    let is_plain = |word: &str| word.bytes().all(|byte| byte.is_ascii_lowercase());
    let words = Vec::from_iter(subject.keys.iter().filter(|word| is_plain(word)).cloned());
    if words.len() < FIRST {
        return Ok(());
    }
    let ranked = maps(&words);
    let mut symspell = SymSpell::new(MAX_EDITS, None, 7, 1);
    for (index, word) in words.iter().enumerate() {
        symspell.create_dictionary_entry(word, rank_of(index) as usize);
    }
    let mixes: [(&str, &[usize]); 4] = [
        ("right words", &[0]),
        ("one wrong letter", &[1]),
        ("two wrong letters", &[2]),
        (
            "seven right in ten, two with one wrong, one with two",
            &[0, 0, 1, 0, 0, 2, 0, 0, 1, 0],
        ),
    ];
    for (at, (detail, typos)) in mixes.into_iter().enumerate() {
        let rng = &mut Rng::with_seed(21);
        let meant = subject
            .reshuffled()
            .filter(|word| is_plain(word))
            .take(QUERIES);
        let typed = meant.zip(typos.iter().cycle()).map(|(word, &typos)| {
            (0..typos).fold(word.to_owned(), |word, _| subject.misspell(&word, rng))
        });
        let typed = &Vec::from_iter(typed.filter(|word| is_plain(word)));
        let [settled, in_use, grown] =
            in_each_state(subject, ranked.each_ref(), typed, |map, word, answer| {
                let query = Query::fuzzy(word.as_str(), MAX_EDITS).distance(Distance::Damerau);
                map.top(&query, 1)
                    .keys()
                    .iter()
                    .for_each(|key| answer.visit(key));
            });
        let peer = Side::each(SIDES[3], typed, |word, answer| {
            let found = symspell.lookup(word, Verbosity::Top, MAX_EDITS, &None, Some(1), false);
            found.iter().for_each(|found| answer.visit(&found.term));
        });
        let seconds = bench
            .race(subject, detail, [settled, in_use, grown, peer])?
            .seconds;
        table.row(cells(&[&subject.name, detail], seconds, duration));
        if at == mixes.len() - 1 {
            let ours = State::ALL.map(|state| seconds[state as usize]);
            report.speeds(
                "the nearest word",
                SIDES[3],
                (subject, ""),
                ours,
                seconds[3],
            );
        }
    }
    Ok(())
}
