//! What a section found: tables, plots, ratios, and its standing beside peers.

use std::fmt;

use anyhow::Result;

use super::standings::{Case, Quality, Standings};
use super::states::State;
use super::subject::Subject;
use crate::page::Page;
use crate::plot::Plot;
use crate::table::{Table, times};

/// The results of one section. `Display` gives its tables and ratios as Markdown.
#[derive(Debug, Default)]
pub struct Report {
    /// Each with the words that say what it compares.
    ratios: Vec<(String, f64)>,
    tables: Vec<Table>,
    plots: Vec<(&'static str, Plot)>,
    standings: Standings,
}

impl Report {
    /// Adds a row to the table of ratios that follows the section's own tables.
    pub(super) fn ratio(&mut self, what: &str, measured: f64) {
        self.ratios.push((what.to_owned(), measured));
    }

    /// Notes for the summary how many times as fast as `peer` the index is in one case.
    pub(super) fn speed(&mut self, work: &str, peer: &str, case: Case, ratio: f64) {
        self.standings.add(work, peer, Quality::Speed, case, ratio);
    }

    /// The same for each state, from the seconds of each and those of the peer.
    pub(super) fn speeds(
        &mut self,
        work: &str,
        peer: &str,
        (subject, detail): (&Subject, &str),
        ours: [f64; 3],
        theirs: f64,
    ) {
        for (state, ours) in State::ALL.into_iter().zip(ours) {
            self.speed(work, peer, subject.case(detail).of(state), theirs / ours);
        }
    }

    /// Notes how many times as large as `peer` the index is in one case.
    pub(super) fn size(&mut self, work: &str, peer: &str, case: Case, ratio: f64) {
        self.standings.add(work, peer, Quality::Size, case, ratio);
    }

    /// Adds the ratio of the slowest noted case of a real list in a settled index.
    pub(super) fn worst_ratio(&mut self, work: &str, peer: &str) {
        if let Some((case, ratio)) = self.standings.worst_settled(work, peer) {
            let name = format!("{work}, speed over {peer}, at worst: {case}");
            self.ratio(&name, ratio);
        }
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
        page.replace(name, &format!("{body}{footer}\n\n{}", self.standings))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut ratios = Table::new(["ratio", "measured"]);
        for (what, measured) in &self.ratios {
            ratios.row([what, &times(*measured)]);
        }
        let tables = self.tables.iter().chain([&ratios]);
        (tables.filter(|table| !table.is_empty())).try_for_each(|table| writeln!(f, "{table}"))
    }
}
