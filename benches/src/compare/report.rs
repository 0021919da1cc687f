//! What a section found: verdicts on its targets, tables and plots.

use std::fmt;

use anyhow::Result;

use crate::page::Page;
use crate::plot::Plot;
use crate::table::{Table, times};

const TARGET_COLUMNS: [&str; 4] = ["ratio", "target", "measured", "verdict"];
const MET: &str = "met";
const SHORT: &str = "short";

/// A bound on a ratio.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

/// The results of one section. `Display` gives them as Markdown, without the plots.
#[derive(Debug)]
pub struct Report {
    targets: Table,
    tables: Vec<Table>,
    plots: Vec<(&'static str, Plot)>,
}

impl Report {
    pub(super) fn new() -> Self {
        Self {
            targets: Table::new(TARGET_COLUMNS),
            tables: Vec::new(),
            plots: Vec::new(),
        }
    }

    /// Judges `measured`, before it is rounded.
    pub(super) fn target(&mut self, ratio: &str, target: Target, measured: f64) {
        let (bound, met) = match target {
            Target::AtLeast(bound) => (format!("at least {bound}x"), measured >= bound),
            Target::AtMost(bound) => (format!("at most {bound}x"), measured <= bound),
            Target::Under(bound) => (format!("under {bound}x"), measured < bound),
        };
        let verdict = if met { MET } else { SHORT };
        self.targets.row([ratio, &bound, &times(measured), verdict]);
    }

    pub(super) fn with_table(mut self, table: Table) -> Self {
        self.tables.push(table);
        self
    }

    pub(super) fn with_plot(mut self, file_stem: &'static str, plot: Plot) -> Self {
        self.plots.push((file_stem, plot));
        self
    }

    /// Writes the plots beside `page`, and replaces its block `name` with the report and `footer`.
    pub fn write(&self, page: &mut Page, name: &str, footer: &str) -> Result<()> {
        let mut body = self.to_string();
        for (file_stem, plot) in &self.plots {
            body += &(page.add_plot(file_stem, plot)? + "\n\n");
        }
        page.replace(name, &(body + footer))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables = [&self.targets].into_iter().chain(&self.tables);
        (tables.filter(|table| !table.is_empty())).try_for_each(|table| writeln!(f, "{table}"))
    }
}

/// How many targets in `reports` are met, and a table of the rest. It reads their Markdown, so
/// that it can cover the sections of a page that this run left alone.
pub fn summary(reports: &str) -> String {
    let judged = |verdict: &'static str| {
        let last_cell = move |line: &&str| line.rsplit('|').nth(1).map(str::trim) == Some(verdict);
        reports.lines().filter(last_cell)
    };
    let (met, short) = (judged(MET).count(), judged(SHORT).count());
    let mut text = format!("Targets met: {met} of {}.\n", met + short);
    if short > 0 {
        text += &format!("\n{}", Table::new(TARGET_COLUMNS));
        text.extend(judged(SHORT).flat_map(|line| [line, "\n"]));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_follow_from_the_unrounded_figures() {
        let mut report = Report::new();
        report.target("fast", Target::AtLeast(1.2), 1.2);
        report.target("small", Target::AtMost(8.0), 7.0);
        report.target("nearly", Target::AtLeast(1.2), 1.1999);
        report.target("equal", Target::Under(1.0), 1.0);
        report.target("unmeasured", Target::AtMost(8.0), f64::NAN);
        let summary = summary(&report.to_string());
        assert!(summary.starts_with("Targets met: 2 of 5."), "{summary}");
        assert!(summary.contains("nearly") && !summary.contains("small"));
    }
}
