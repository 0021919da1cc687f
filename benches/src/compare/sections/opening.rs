//! A set opened in place: its first answer beside `load`, and its searches beside those in memory.

use std::fs;
use std::path::Path;

use anyhow::Result;
use instruct_index::Set;

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::compare::report::Target::{AtLeast, AtMost};
use crate::race::Side;
use crate::table::{Table, duration, megabytes};
use crate::timing::timed;

const FIRST: [&str; 2] = ["open and search", "load and search"];
const WARM: [&str; 2] = ["a search, opened", "in memory"];
const SAVED: &str = "the set was saved a moment ago";

fn open(path: &Path) -> Set {
    // SAFETY: the file is in a temporary folder of this run, which only ever replaces it whole.
    unsafe { Set::open(path) }.expect(SAVED)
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

        let in_memory = || {
            Side::each(WARM[1], pieces, |piece, a| {
                set.answer(Search::Substring, piece, a)
            })
        };
        let sides = [
            first_search(FIRST[0], pieces, || open(indexed)),
            in_memory(),
        ];
        let [opening, _] = bench.race(subject, "open", sides)?.seconds;
        let load = first_search(FIRST[1], &pieces[..1], || Set::load(plain).expect(SAVED));
        let [loading] = bench.race(subject, "load", [load])?.seconds;

        // Reads every page in, and checks every block.
        let opened = open(indexed);
        opened.verify()?;
        let mapped = Side::each(WARM[0], pieces, |piece, a| {
            opened.answer(Search::Substring, piece, a)
        });
        let [mapped, heap] = bench.race(subject, "warm", [mapped, in_memory()])?.seconds;

        table.row(cells(
            &[name, &megabytes(size)],
            [opening, loading, mapped, heap],
            duration,
        ));
        let (work, peer) = ("opening and a first search", "loading a file of keys");
        report.speed(work, peer, subject.case(""), loading / opening);
        let ratio = format!("speed of open and a search over load: {name}");
        report.target(&ratio, AtLeast(200.0), loading / opening);
        let ratio = format!("search speed, opened over in memory: {name}");
        report.target(&ratio, AtLeast(0.9), heap / mapped);
        openings.push((size, opening, name));
    }
    openings.sort_by_key(|&(size, ..)| size);
    if let [(_, least, small), .., (_, most, large)] = openings[..] {
        let ratio = format!("time of open and a search: {large} over {small}");
        report.target(&ratio, AtMost(1.5), most / least);
    }
    Ok(report.with_table(table))
}
