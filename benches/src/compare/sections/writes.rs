//! `insert` and `remove` one at a time, beside FTS5 with a transaction each.

use anyhow::Result;
use instruct_index::{ContainerKind, Options, Set};

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::live::Live;
use crate::compare::report::Target::AtLeast;
use crate::compare::subject::loaded;
use crate::peers::{Fts5, RowId, Storage};
use crate::race::Side;
use crate::table::{Table, duration};
use crate::timing::timed;

const SIDES: [&str; 4] = [
    OURS,
    "appending containers",
    "FTS5 in memory",
    "FTS5 in a WAL file",
];

type Row<'a> = (RowId, &'a str);

#[derive(Clone, Copy)]
enum Write {
    Insert,
    Remove,
}

impl Write {
    fn undo(self) -> Self {
        match self {
            Self::Insert => Self::Remove,
            Self::Remove => Self::Insert,
        }
    }

    /// A side that times this write of some rows, and then undoes it off the clock.
    fn side<'a>(
        self,
        name: &str,
        rows: &'a [Row<'a>],
        apply: impl Fn(Self, Row<'_>) -> bool + 'a,
    ) -> Side<'a> {
        Side::self_timed(name, rows, move |rows, answer| {
            let (_, seconds) = timed(|| rows.iter().for_each(|&row| answer.flag(apply(self, row))));
            assert!(
                rows.iter().all(|&row| apply(self.undo(), row)),
                "a write was lost"
            );
            seconds
        })
    }

    fn on_set<'a>(self, name: &str, rows: &'a [Row<'a>], set: &'a Set) -> Side<'a> {
        self.side(name, rows, |write, (_, key)| match write {
            Self::Insert => set.add(key),
            Self::Remove => set.remove(key),
        })
    }

    fn on_fts<'a>(self, name: &str, rows: &'a [Row<'a>], fts: &'a Fts5) -> Side<'a> {
        self.side(name, rows, |write, (row, key)| match write {
            Self::Insert => fts.insert(row, key),
            Self::Remove => fts.remove(row),
        })
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::new();
    let mut table = Table::new([&["corpus", "write"][..], &SIDES].concat());
    for &subject in subjects {
        let (held, _) = subject.held_and_spare();
        let sorted = loaded(Options::new(), held);
        let appending = loaded(Options::new().containers(ContainerKind::Appending), held);
        let (memory, file) = rayon::join(
            || Fts5::new(held, Storage::Memory),
            || Fts5::new(held, Storage::WalFile),
        );
        let mut rows: Vec<Row<'_>> = (0..)
            .map(RowId)
            .zip(subject.keys.iter().map(|key| &**key))
            .collect();
        let (present, absent) = rows.split_at_mut(held.len());
        fastrand::Rng::with_seed(10).shuffle(present);
        let target = match subject.name.as_str() {
            "words" | "cyrillic" | "cjk" => Some(20.0),
            "proteins" | "runs" => Some(1.0),
            _ => None,
        };
        for (call, write, rows) in [
            ("insert", Write::Insert, &*absent),
            ("remove", Write::Remove, &*present),
        ] {
            let sides = [
                write.on_set(SIDES[0], rows, &sorted),
                write.on_set(SIDES[1], rows, &appending),
                write.on_fts(SIDES[2], rows, &memory),
                write.on_fts(SIDES[3], rows, &file),
            ];
            let seconds = bench.race(subject, call, sides)?.seconds;
            table.row(cells(&[&subject.name, call], seconds, duration));
            let Some(target) = target else { continue };
            for peer in [2, 3] {
                let ratio = format!("{call} speed over {}: {}", SIDES[peer], subject.name);
                report.target(&ratio, AtLeast(target), seconds[peer] / seconds[0]);
            }
        }
    }
    Ok(report.with_table(table))
}
