//! What a section found: tables, plots, verdicts on its targets, and its standing beside peers.

use std::fmt;

use anyhow::Result;

use super::standings::{Case, Quality, Standings};
use super::subject::{State, Subject};
use crate::page::Page;
use crate::plot::Plot;
use crate::table::{Table, times};

/// A bound on a ratio.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

#[derive(Debug)]
struct Judged {
    ratio: String,
    target: Target,
    measured: f64,
}

impl Judged {
    fn is_met(&self) -> bool {
        match self.target {
            Target::AtLeast(bound) => self.measured >= bound,
            Target::AtMost(bound) => self.measured <= bound,
            Target::Under(bound) => self.measured < bound,
        }
    }
}

fn tabulate<'a>(targets: impl IntoIterator<Item = &'a Judged>) -> Table {
    let mut table = Table::new(["ratio", "target", "measured", "verdict"]);
    for judged in targets {
        let bound = match judged.target {
            Target::AtLeast(bound) => format!("at least {bound}x"),
            Target::AtMost(bound) => format!("at most {bound}x"),
            Target::Under(bound) => format!("under {bound}x"),
        };
        let verdict = if judged.is_met() { "met" } else { "short" };
        table.row([&judged.ratio, &bound, &times(judged.measured), verdict]);
    }
    table
}

/// The results of one section. `Display` gives its tables and targets as Markdown.
#[derive(Debug, Default)]
pub struct Report {
    targets: Vec<Judged>,
    tables: Vec<Table>,
    plots: Vec<(&'static str, Plot)>,
    standings: Standings,
}

impl Report {
    /// Judges `measured`, before it is rounded.
    pub(super) fn target(&mut self, ratio: &str, target: Target, measured: f64) {
        self.targets.push(Judged {
            ratio: ratio.to_owned(),
            target,
            measured,
        });
    }

    /// Notes for the short page how many times as fast as `peer` the index is in one case.
    pub(super) fn speed(&mut self, work: &str, peer: &str, case: Case, ratio: f64) {
        self.standings.add(work, peer, Quality::Speed, case, ratio);
    }

    /// The same for both states, from the seconds of each and those of the peer.
    pub(super) fn speeds(
        &mut self,
        work: &str,
        peer: &str,
        (subject, detail): (&Subject, &str),
        ours: [f64; 2],
        theirs: f64,
    ) {
        for (state, ours) in State::BOTH.into_iter().zip(ours) {
            self.speed(work, peer, subject.case(detail).of(state), theirs / ours);
        }
    }

    /// Notes how many times as large as `peer` the index is in one case.
    pub(super) fn size(&mut self, work: &str, peer: &str, case: Case, ratio: f64) {
        self.standings.add(work, peer, Quality::Size, case, ratio);
    }

    /// Judges the slowest noted case of a real list, the grown ones aside.
    pub(super) fn floor(&mut self, work: &str, peer: &str, least: f64) {
        if let Some((case, ratio)) = self.standings.worst_settled(work, peer) {
            let name = format!("{work}, speed over {peer}, at worst: {case}");
            self.target(&name, Target::AtLeast(least), ratio);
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
        let targets = tabulate(&self.targets);
        let tables = self.tables.iter().chain([&targets]);
        (tables.filter(|table| !table.is_empty())).try_for_each(|table| writeln!(f, "{table}"))
    }
}

/// How many targets of `reports` are met, and a table of the rest.
pub fn verdicts(reports: &[Report]) -> String {
    let all = || reports.iter().flat_map(|report| &report.targets);
    let met = all().filter(|judged| judged.is_met()).count();
    let mut text = format!("Targets met: {met} of {}.\n", all().count());
    let short = tabulate(all().filter(|judged| !judged.is_met()));
    if !short.is_empty() {
        text += &format!("\n{short}");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_follow_from_the_unrounded_figures() {
        let mut report = Report::default();
        report.target("fast", Target::AtLeast(1.2), 1.2);
        report.target("small", Target::AtMost(8.0), 7.0);
        report.target("nearly", Target::AtLeast(1.2), 1.1999);
        report.target("equal", Target::Under(1.0), 1.0);
        report.target("unmeasured", Target::AtMost(8.0), f64::NAN);
        let text = verdicts(&[report]);
        assert!(text.starts_with("Targets met: 2 of 5."), "{text}");
        assert!(text.contains("nearly") && !text.contains("small"));
    }
}
