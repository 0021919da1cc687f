//! The ten best completions of a prefix, exact or with an edit.

use anyhow::Result;
use instruct_index::{Map, Query};
use pruning_radix_trie::PruningRadixTrie;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, State, Subject, cells, in_each_state};
use crate::compare::queries::FIRST;
use crate::compare::states::rank_of;
use crate::peers::{Best, best_in_fst};
use crate::race::Side;
use crate::table::{Table, duration, figure};

pub(super) type Ranked = Map<str, u64>;

const EXACT: [&str; 5] = [
    SETTLED,
    IN_USE,
    GROWN,
    "ranking every match",
    "a pruning radix trie",
];
const TOLERANT: [&str; 4] = [SETTLED, IN_USE, GROWN, "fst"];
const QUERIES: usize = 20_000;

pub(super) fn entries(subject: &Subject) -> impl Iterator<Item = (&str, u64)> {
    (subject.keys.iter().map(String::as_str)).zip((0..).map(rank_of))
}

/// A ranked map of `keys` in each of [`State::ALL`].
pub(super) fn maps(keys: &[String]) -> [Ranked; 3] {
    State::ALL.map(|state| state.fill(Ranked::new().ranked_by(|&rank| rank), keys))
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut exact = Table::new([&["corpus", "letters", "matches"][..], &EXACT].concat());
    let mut tolerant = Table::new([&["corpus", "letters, with one edit"][..], &TOLERANT].concat());
    for &subject in subjects {
        let maps = maps(&subject.keys);
        prefixes(bench, subject, maps.each_ref(), &mut report, &mut exact)?;
        typos(bench, subject, maps.each_ref(), &mut report, &mut tolerant)?;
    }
    Ok(report.with_table(exact).with_table(tolerant))
}

fn tops<'a>(
    subject: &'a Subject,
    maps: [&'a Ranked; 3],
    texts: &'a [String],
    query: fn(&str) -> Query,
) -> [Side<'a>; 3] {
    in_each_state(subject, maps, texts, move |map, text, answer| {
        let best = map.top(&query(text), FIRST);
        best.keys().iter().for_each(|key| answer.visit(key));
    })
}

fn prefixes(
    bench: &mut Bench<'_>,
    subject: &Subject,
    maps: [&Ranked; 3],
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    let mut trie = PruningRadixTrie::new();
    entries(subject).for_each(|(key, rank)| trie.add(key, (), rank));
    let mut rows = Vec::new();
    for letters in [2, 1] {
        let starts = &subject.starts(letters, QUERIES);
        let [settled, in_use, grown] = tops(subject, maps, starts, Query::prefix);
        let every = Side::each(EXACT[3], starts, |start, answer| {
            let mut best = Best::new(FIRST);
            let query = Query::prefix(start.as_str());
            maps[0].for_each(&query, |key, &rank| best.offer(key.as_bytes(), rank));
            best.into_keys().iter().for_each(|key| answer.visit(key));
        });
        let pruning = Side::each(EXACT[4], starts, |start, answer| {
            (trie.find(start, FIRST).iter()).for_each(|found| answer.visit(found.term.as_str()));
        });
        let detail = format!("prefix of {letters}");
        let seconds = bench
            .race(subject, &detail, [settled, in_use, grown, every, pruning])?
            .seconds;
        let matches = starts
            .iter()
            .map(|start| maps[0].count(&Query::prefix(start.as_str())));
        let matches = figure(matches.sum::<usize>() as f64 / starts.len() as f64);
        table.row(cells(
            &[&subject.name, &letters.to_string(), &matches],
            seconds,
            duration,
        ));
        let [settled, in_use, grown, every, trie] = seconds;
        report.speeds(
            "the top ten of a prefix",
            EXACT[4],
            (subject, &detail),
            [settled, in_use, grown],
            trie,
        );
        for (state, ours) in State::ALL.into_iter().zip(seconds) {
            let case = subject.case(&detail).of(state);
            let ratio = format!("top speed over ranking every match: {case}");
            report.ratio(&ratio, every / ours);
        }
        rows.push(seconds);
    }
    for (at, state) in State::ALL.into_iter().enumerate() {
        let ratio = format!(
            "top time, one letter over two: {}",
            subject.case("").of(state)
        );
        report.ratio(&ratio, rows[1][at] / rows[0][at]);
    }
    Ok(())
}

fn typos(
    bench: &mut Bench<'_>,
    subject: &Subject,
    maps: [&Ranked; 3],
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    let mut sorted = Vec::from_iter(entries(subject));
    sorted.sort_unstable();
    let fst = fst::Map::from_iter(sorted)?;
    for letters in [4, 7] {
        let mut starts = subject.starts(letters, QUERIES);
        // `fst` misses some edits of letters outside ASCII, so its answers would differ.
        starts.retain(|start| start.is_ascii() && start.len() == letters);
        if starts.len() < 2 {
            continue;
        }
        let [settled, in_use, grown] = tops(subject, maps, &starts, |start| {
            Query::fuzzy_prefix(start, 1)
        });
        let peer = Side::each(TOLERANT[3], &starts, |start, answer| {
            (best_in_fst(&fst, start, FIRST).iter()).for_each(|key| answer.visit(key));
        });
        let detail = format!("fuzzy prefix of {letters}");
        let seconds = bench
            .race(subject, &detail, [settled, in_use, grown, peer])?
            .seconds;
        table.row(cells(
            &[&subject.name, &letters.to_string()],
            seconds,
            duration,
        ));
        let (work, [settled, in_use, grown, fst]) = ("the top ten with one edit", seconds);
        report.speeds(
            work,
            TOLERANT[3],
            (subject, &detail),
            [settled, in_use, grown],
            fst,
        );
    }
    Ok(())
}
