//! The size of each corpus.

use anyhow::Result;

use super::{Bench, Report, Subject};
use crate::corpus::text_bytes;
use crate::table::{Table, count, figure, megabytes};

pub(super) fn measure(_: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut table = Table::new(["corpus", "keys", "text", "bytes a key"]);
    for Subject { name, keys, .. } in subjects {
        let text = text_bytes(keys);
        let mean = figure(text as f64 / keys.len() as f64);
        table.row([name, &count(keys.len()), &megabytes(text), &mean]);
    }
    Ok(Report::default().with_table(table))
}
