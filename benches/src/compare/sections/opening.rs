//! A set opened in place: its first answer beside `load`, and its searches beside those in memory.

use std::fs;
use std::path::Path;

use anyhow::Result;
use instruct_index::Set;

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::race::Side;
use crate::table::{Table, duration, megabytes};
use crate::timing::timed;

const FIRST: [&str; 2] = ["open and search", "load and search"];
const WARM: [&str; 3] = ["a search, opened", "and verified", "in memory"];
/// A first search pays for each page that it meets, so its matches must not grow with the corpus.
const FEW_MATCHES: usize = 10;
const SAVED: &str = "the set was saved a moment ago";

fn open(path: &Path) -> Set {
    // SAFETY: the file is in a temporary folder of this run, which only ever replaces it whole.
    unsafe { Set::open(path) }.expect(SAVED)
}

fn searches<'a>(name: &str, pieces: &'a [String], set: &'a Set) -> Side<'a> {
    Side::each(name, pieces, |piece, answer| {
        set.answer(Search::Substring, piece, answer)
    })
}

/// A side that gets a set anew for each piece and searches it. It is dropped off the clock.
fn first_search<'a>(name: &str, pieces: &'a [String], get: impl Fn() -> Set + 'a) -> Side<'a> {
    Side::self_timed(name, pieces, move |pieces, answer| {
        let mut search = |piece: &str| {
            let set = get();
            set.answer(Search::Substring, piece, answer);
            set
        };
        pieces.iter().map(|piece| timed(|| search(piece)).1).sum()
    })
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (mut report, mut openings) = (Report::default(), Vec::new());
    let mut table = Table::new([&["corpus", "indexed file"][..], &FIRST, &WARM].concat());
    let folder = tempfile::tempdir()?;
    let [indexed, plain] = &["indexed", "plain"].map(|name| folder.path().join(name));
    for &subject in subjects {
        let (name, set) = (&subject.name, &subject.settled().index);
        let pieces = &subject.usual_substrings();
        set.save_indexed(indexed)?;
        set.save(plain)?;
        let size = usize::try_from(fs::metadata(indexed)?.len())?;

        let is_rare = |piece: &&String| subject.suffix_array().find(piece).len() <= FEW_MATCHES;
        let rare = &Vec::from_iter(pieces.iter().filter(is_rare).cloned());
        let sides = [
            first_search(FIRST[0], rare, || open(indexed)),
            searches(WARM[2], rare, set),
        ];
        let [opening, _] = bench.race(subject, "open", sides)?.seconds;
        let load = first_search(FIRST[1], &rare[..1], || Set::load(plain).expect(SAVED));
        let [loading] = bench.race(subject, "load", [load])?.seconds;

        let (opened, verified) = (open(indexed), open(indexed));
        let mut lazily = searches(WARM[0], pieces, &opened);
        lazily.advance(pieces.len());
        verified.verify()?;
        let sides = [
            lazily,
            searches(WARM[1], pieces, &verified),
            searches(WARM[2], pieces, set),
        ];
        let [mapped, checked, heap] = bench.race(subject, "warm", sides)?.seconds;

        table.row(cells(
            &[name, &megabytes(size)],
            [opening, loading, mapped, checked, heap],
            duration,
        ));
        let (work, peer) = ("opening and a first search", "loading a file of keys");
        report.speed(work, peer, subject.case(""), loading / opening);
        let ratio = format!("speed of open and a search over load: {name}");
        report.ratio(&ratio, loading / opening);
        for (state, seconds) in [("opened", mapped), ("opened and verified", checked)] {
            let ratio = format!("search speed, {state}, over in memory: {name}");
            report.ratio(&ratio, heap / seconds);
        }
        openings.push((size, opening, name));
    }
    openings.sort_by_key(|&(size, ..)| size);
    if let [(_, least, small), .., (_, most, large)] = openings[..] {
        let ratio = format!("time of open and a search: {large} over {small}");
        report.ratio(&ratio, most / least);
    }
    Ok(report.with_table(table))
}
