//! The memory of the process beside the index's heap, as keys come and go.

use std::fs;

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject};
use crate::compare::states::Fill;
use crate::compare::subject::loaded;
use crate::table::{Table, megabytes, times};

const TURNOVERS: usize = 8;

/// The resident bytes of this process, where the system tells.
fn resident() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(1024 * line.trim().strip_suffix(" kB")?.parse::<usize>().ok()?)
}

pub(super) fn measure(_: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut table = Table::new([
        "corpus",
        "after",
        "heap",
        "resident",
        "resident over the first heap",
    ]);
    // A second index would reuse what the allocator has kept of the first, and so seem smaller.
    let Subject { name, keys, .. } = subjects[0];
    let before = resident();
    let set: Set = loaded(Options::new(), keys);
    let fresh = set.stats().heap.total() as f64;
    let mut note = |after: &str| {
        set.wait_for_merges();
        let gained = resident()
            .zip(before)
            .map(|(now, then)| now.saturating_sub(then));
        let [size, ratio] = gained
            .map(|own| [megabytes(own), times(own as f64 / fresh)])
            .unwrap_or_default();
        table.row([
            name,
            after,
            &megabytes(set.stats().heap.total()),
            &size,
            &ratio,
        ]);
    };
    note("a bulk load");
    let turnovers = keys.iter().cycle().take(TURNOVERS * keys.len());
    turnovers.for_each(|key| set.rewrite(key));
    note("eight turnovers");
    keys[keys.len() / 100..]
        .iter()
        .for_each(|key| assert!(set.remove(key)));
    note("removing 99%");
    Ok(Report::default().with_table(table))
}
