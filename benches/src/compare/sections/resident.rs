//! The memory of the process beside the index's heap, as keys come and go.

use std::fs;

use anyhow::Result;
use instruct_index::{Layout, Options, Set};

use super::{Bench, Report, Subject};
use crate::compare::states::Fill;
use crate::compare::subject::{grown, loaded};
use crate::heap;
use crate::table::{Table, count, megabytes, times};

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
        "layout",
        "after",
        "heap",
        "resident",
        "resident over the first heap",
    ]);
    let mut tiny = Table::new(["corpus", "bytes of a set of ten keys"]);
    for Subject { name, keys, .. } in subjects {
        // The small layout goes first, since it leaves the allocator less to hand out again.
        for (layout, label) in [(Layout::Small, "small"), (Layout::Fast, "fast")] {
            let before = resident();
            let set: Set = loaded(Options::new().layout(layout), keys);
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
                    label,
                    after,
                    &megabytes(set.stats().heap.total()),
                    &size,
                    &ratio,
                ]);
            };
            note("a bulk load");
            keys.iter()
                .cycle()
                .take(TURNOVERS * keys.len())
                .for_each(|key| set.rewrite(key));
            note("eight turnovers");
            keys[keys.len() / 100..]
                .iter()
                .for_each(|key| assert!(set.remove(key)));
            note("removing 99%");
        }
        let ten = heap::measure(|| grown::<str>(Options::new(), &keys[..10])).1;
        tiny.row([name, &count(ten.live)]);
    }
    Ok(Report::default().with_table(table).with_table(tiny))
}
