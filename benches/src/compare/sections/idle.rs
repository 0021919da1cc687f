//! Writes while many threads that have read the index sit idle.

use std::sync::Barrier;
use std::thread;

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, ROUNDS, Search, Writer, write_rate};
use crate::compare::subject::loaded;
use crate::race::Answer;
use crate::table::{Table, figure, percent};
use crate::timing::alternate;

const READERS: usize = 64;

pub(super) fn measure(_: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let load = |subject: &&Subject| loaded(Options::new(), subject.held_and_spare().0);
    let sets: Vec<Set> = subjects.iter().map(load).collect();
    let mut writers: Vec<_> = (sets.iter().zip(subjects))
        .map(|(set, subject)| Writer::pair(set, subject.held_and_spare().1))
        .collect();
    let mut rates = || alternate(2 * ROUNDS, &mut writers, |pair| write_rate(&mut pair[..1]));
    // The first writes after a bulk load split its full leaves, and would favour what follows.
    rates();
    // These cannot alternate: arc-swap keeps a thread's record after the thread has ended.
    let before = rates();
    let beside = with_idle_readers(
        &sets,
        &subjects.iter().map(|s| &*s.keys[0]).collect::<Vec<_>>(),
        rates,
    );

    let crowded = format!("with {READERS} idle readers");
    let mut table = Table::new(["corpus", "writes/s", &crowded, "kept"]);
    for ((subject, before), beside) in subjects.iter().zip(before).zip(beside) {
        let row = cells(&[&subject.name], [before, beside], figure);
        table.row(row.into_iter().chain([percent(beside / before)]));
    }
    Ok(Report::new().with_table(table))
}

/// Runs `work` while threads that have searched each of `sets` for its key wait.
fn with_idle_readers<T>(sets: &[Set], keys: &[&str], work: impl FnOnce() -> T) -> T {
    let (ready, working) = (Barrier::new(READERS + 1), std::sync::RwLock::new(()));
    thread::scope(|scope| {
        let _working = working.write();
        for _ in 0..READERS {
            scope.spawn(|| {
                for (set, key) in sets.iter().zip(keys) {
                    for search in [Search::Contains, Search::Substring] {
                        set.answer(search, key, &mut Answer::default());
                    }
                }
                ready.wait();
                drop(working.read());
            });
        }
        ready.wait();
        work()
    })
}
