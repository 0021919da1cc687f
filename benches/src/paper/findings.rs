//! What an experiment found: verdicts on the paper's claims, tables and plots.

use std::fmt;

use anyhow::Result;

use crate::page::Page;
use crate::plot::Plot;
use crate::table::{Table, escape, times};

/// The test that every figure of a claim must pass.
#[derive(Clone, Copy, Debug)]
pub(super) enum Test {
    Above(f64),
    Below(f64),
    AtMost(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Held,
    Failed,
    Untested,
}

impl Verdict {
    const ALL: [Self; 3] = [Self::Held, Self::Failed, Self::Untested];

    fn words(self) -> &'static str {
        match self {
            Self::Held => "held",
            Self::Failed => "did not hold",
            Self::Untested => "not tested",
        }
    }
}

/// Something that the paper says, and how to judge it.
#[derive(Clone, Debug)]
pub(super) struct Claim {
    says: String,
    /// The figure that decides it.
    measure: String,
    /// Empty where the paper gives only words or a plot.
    paper: String,
    test: Test,
    write: fn(f64) -> String,
}

impl Claim {
    /// A claim that `measure`, a ratio, passes `test`.
    pub fn new(says: &str, measure: &str, test: Test) -> Self {
        Self {
            says: says.to_owned(),
            measure: measure.to_owned(),
            paper: String::new(),
            test,
            write: times,
        }
    }

    /// For a measure that is not a ratio. It comes before [`Claim::paper`].
    pub fn written(self, write: fn(f64) -> String) -> Self {
        Self { write, ..self }
    }

    /// The paper's own figure for the measure.
    pub fn paper(mut self, figure: f64) -> Self {
        self.paper = (self.write)(figure);
        self
    }
}

/// The results of one experiment. `Display` gives them as Markdown, without the plots.
#[derive(Debug)]
pub struct Findings {
    claims: Table,
    /// Each claim's words, and what became of it.
    verdicts: Vec<(String, Verdict)>,
    /// For the overview.
    headlines: Option<Table>,
    tables: Vec<(String, Table)>,
    plots: Vec<(String, Plot)>,
}

impl Findings {
    pub(super) fn new() -> Self {
        Self {
            claims: Table::new(["claim", "measure", "paper", "here", "holds if", "verdict"]),
            verdicts: Vec::new(),
            headlines: None,
            tables: Vec::new(),
            plots: Vec::new(),
        }
    }

    /// Judges `claim` by all of `figures` that could be measured, before they are rounded.
    pub(super) fn judge(&mut self, claim: Claim, figures: impl IntoIterator<Item = f64>) {
        let mut figures = Vec::from_iter(figures.into_iter().filter(|figure| !figure.is_nan()));
        figures.sort_by(f64::total_cmp);
        let (words, bound, passes): (_, _, fn(&f64, &f64) -> bool) = match claim.test {
            Test::Above(bound) => ("above", bound, f64::gt),
            Test::Below(bound) => ("below", bound, f64::lt),
            Test::AtMost(bound) => ("at most", bound, f64::le),
        };
        let verdict = match figures.iter().all(|figure| passes(figure, &bound)) {
            _ if figures.is_empty() => Verdict::Untested,
            true => Verdict::Held,
            false => Verdict::Failed,
        };
        let ends = figures.first().into_iter().chain(figures.last());
        let mut range = Vec::from_iter(ends.copied().map(claim.write));
        range.dedup();
        self.verdicts.push((claim.says.clone(), verdict));
        self.claims.row([
            claim.says,
            claim.measure,
            claim.paper,
            range.join(" to "),
            format!("{words} {}", (claim.write)(bound)),
            verdict.words().to_owned(),
        ]);
    }

    pub(super) fn table(&mut self, caption: &str, table: Table) {
        self.tables.push((caption.to_owned(), table));
    }

    /// Sets the table that the overview shows.
    pub(super) fn headline(&mut self, table: Table) {
        self.headlines = Some(table);
    }

    pub(super) fn plot(&mut self, name: &str, plot: Plot) {
        self.plots.push((format!("paper-{name}"), plot));
    }

    /// Writes the plots beside `page`, and replaces its block `name`.
    pub fn write(&self, page: &mut Page, name: &str) -> Result<()> {
        let mut body = self.to_string();
        for (file_stem, plot) in &self.plots {
            body += &(page.add_plot(file_stem, plot)? + "\n\n");
        }
        page.replace(name, &body)
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.claims)?;
        (self.tables.iter())
            .try_for_each(|(caption, table)| writeln!(f, "**{}**\n\n{table}", escape(caption)))
    }
}

/// The blocks of the overview: the headlines, and the claims that did not hold. An experiment with
/// headlines has shown its losses there.
pub fn summary(results: &[(&str, Findings)]) -> Vec<String> {
    let (mut headlines, mut losses) = (String::new(), String::new());
    for (subject, findings) in results {
        let failed = findings
            .verdicts
            .iter()
            .filter(|got| got.1 == Verdict::Failed);
        let failed = Vec::from_iter(failed.map(|(says, _)| escape(says)));
        match &findings.headlines {
            Some(table) => headlines += &format!("{table}\n"),
            None if failed.is_empty() => {}
            None => {
                let claims = failed.join(", nor that ");
                losses += &format!("- On {subject}, it did not hold that {claims}.\n");
            }
        }
    }
    vec![headlines, losses]
}

/// How many claims got each verdict, in each named experiment and in all.
pub fn tally(results: &[(&str, Findings)]) -> Table {
    let verdicts = Verdict::ALL.map(Verdict::words);
    let mut table = Table::new([&["claims about"][..], &verdicts].concat());
    let mut add = |name: &str, results: &[(&str, Findings)]| {
        let all = || results.iter().flat_map(|(_, findings)| &findings.verdicts);
        let counts = Verdict::ALL.map(|verdict| all().filter(|got| got.1 == verdict).count());
        table.row(row([name], counts.map(|count| count.to_string())));
    };
    results.chunks(1).for_each(|one| add(one[0].0, one));
    add("everything", results);
    table
}

/// The cells of a row: some labels, then some figures.
pub(super) fn row<'a>(
    labels: impl IntoIterator<Item = &'a str>,
    figures: impl IntoIterator<Item = String>,
) -> Vec<String> {
    let labels = labels.into_iter().map(str::to_owned);
    labels.chain(figures).collect()
}

/// A share of one, to a tenth of a percent. Empty for what was not measured.
pub(super) fn share(share: f64) -> String {
    match share.is_nan() {
        true => String::new(),
        false => format!("{:.1}%", share * 100.0),
    }
}

/// The difference of two shares.
pub(super) fn points(difference: f64) -> String {
    format!("{:.1} points", difference * 100.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_holds_only_if_every_measured_figure_passes() {
        let mut findings = Findings::new();
        let mut judge = |test, figures: &[f64]| {
            findings.judge(Claim::new("", "", test), figures.iter().copied());
            findings.verdicts[findings.verdicts.len() - 1].1
        };
        assert_eq!(judge(Test::Above(1.0), &[2.0, f64::NAN]), Verdict::Held);
        assert_eq!(judge(Test::Above(1.0), &[2.0, 1.0]), Verdict::Failed);
        assert_eq!(judge(Test::Below(1.0), &[1.0]), Verdict::Failed);
        assert_eq!(judge(Test::AtMost(1.25), &[1.25]), Verdict::Held);
        assert_eq!(judge(Test::AtMost(1.25), &[1.2501]), Verdict::Failed);
        assert_eq!(judge(Test::Below(1.0), &[f64::NAN]), Verdict::Untested);
        assert!(findings.to_string().contains("1.00x to 2.00x"));

        let tally = tally(&[("trees", findings)]).to_string().replace(' ', "");
        assert!(tally.ends_with("|trees|2|3|1|\n|everything|2|3|1|\n"));
    }
}
