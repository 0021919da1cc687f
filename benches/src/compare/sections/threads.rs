//! Writes after many threads have each searched once and ended.
//!
//! arc-swap keeps a record for each thread of the largest crowd that has used it, and every swap
//! looks at them all. The records stay for good, so before and after cannot alternate.

use std::sync::RwLock;
use std::thread;

use anyhow::{Result, ensure};
use instruct_index::{Options, Query, Set};

use super::cliffs::{Cliff, report};
use super::{Bench, Report, Subject};
use crate::compare::subject::{Built, grown};
use crate::table::count;
use crate::timing::{alternate_many, timed};

const THREADS: usize = 1_000;

/// The cost of a crowd lasts, so this runs once, on the first corpus.
pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (subject, threads) = (subjects[0], bench.scaled(THREADS));
    let fill_and_drop = |(): &mut ()| {
        let built = Built::<Set>::by(|| grown(Options::new(), &subject.keys));
        let inserting = built.seconds / subject.keys.len() as f64;
        [inserting, timed(|| drop(built)).1]
    };
    let costs = || alternate_many(bench.long_rounds(), &mut [()], fill_and_drop)[0];
    let before = costs();
    crowd(threads, &subject.settled().index, &subject.keys[0])?;
    let after = costs();
    let cliff = |(at, work): (usize, &str)| {
        let usage = format!("{work} after {} threads have searched", count(threads));
        Cliff::new(usage, "before them", [after[at], before[at]])
    };
    Ok(report(
        ["an insert", "dropping an index"]
            .into_iter()
            .enumerate()
            .map(cliff),
    ))
}

/// Has `threads` threads search `set` for its `key`. None ends until all have searched.
fn crowd(threads: usize, set: &Set, key: &str) -> Result<()> {
    let (gate, (answer, answers)) = (RwLock::new(()), std::sync::mpsc::channel());
    thread::scope(|scope| {
        let _closed = gate.write();
        for _ in 0..threads {
            thread::Builder::new().spawn_scoped(scope, || {
                _ = answer.send(set.contains(key) && set.any(&Query::substring(key)));
                drop(gate.read());
            })?;
        }
        ensure!(
            answers.iter().take(threads).all(|found| found),
            "a thread missed its key"
        );
        Ok(())
    })
}
