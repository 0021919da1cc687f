//! The index beside each peer over many cases, which is what the short page shows.
//!
//! A section leaves its rows for that page as comments in its own block. So a run of some sections
//! can write the short page again without losing the rows of the others.

use std::fmt;

use super::subject::{State, Subject};
use crate::publish::Summary;
use crate::table::{Table, line, times};
use crate::timing::geometric_mean;

const HEADLINE: &str = "<!-- headline ";
const LOSS: &str = "<!-- loss ";
const END: &str = " -->";

/// What a ratio compares.
#[derive(Clone, Copy, Debug)]
pub(super) enum Quality {
    Speed,
    Size,
}

impl Quality {
    /// Above one where the index is better.
    fn merit(self, ratio: f64) -> f64 {
        match self {
            Self::Speed => ratio,
            Self::Size => ratio.recip(),
        }
    }

    /// Empty for what was not measured.
    fn write(self, ratio: f64) -> String {
        match self {
            _ if ratio.is_nan() => String::new(),
            Self::Speed => times(ratio) + " as fast",
            Self::Size => times(ratio) + " as large",
        }
    }
}

/// One row of a section, in one state if it has states.
#[derive(Clone, Debug)]
pub(super) struct Case {
    label: String,
    is_generated: bool,
    is_grown: bool,
}

impl Subject {
    /// `detail` tells the rows of one corpus apart, and may be empty.
    pub fn case(&self, detail: &str) -> Case {
        let comma = if detail.is_empty() { "" } else { ", " };
        Case {
            label: format!("{}{comma}{detail}", self.name),
            is_generated: self.is_generated(),
            is_grown: false,
        }
    }
}

impl Case {
    pub fn of(mut self, state: State) -> Self {
        self.label += &format!(", {}", state.name());
        self.is_grown = state == State::Grown;
        self
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

#[derive(Debug)]
struct Pairing {
    work: String,
    peer: String,
    quality: Quality,
    cases: Vec<(Case, f64)>,
}

impl Pairing {
    /// Over the real lists, if any ran.
    fn mean(&self, is_grown: bool) -> f64 {
        let is_generated = self.cases.iter().all(|(case, _)| case.is_generated);
        let ratios = (self.cases.iter())
            .filter(|(case, _)| (case.is_grown, case.is_generated) == (is_grown, is_generated));
        geometric_mean(&Vec::from_iter(ratios.map(|&(_, ratio)| ratio)))
    }

    fn worst(&self, counts: impl Fn(&Case) -> bool) -> Option<&(Case, f64)> {
        let cases = self.cases.iter().filter(|(case, _)| counts(case));
        cases.min_by(|a, b| (self.quality.merit(a.1)).total_cmp(&self.quality.merit(b.1)))
    }
}

/// `Display` gives the comments that [`summary`] reads.
#[derive(Debug, Default)]
pub(super) struct Standings(Vec<Pairing>);

impl Standings {
    /// A ratio that was not measured is left out.
    pub fn add(&mut self, work: &str, peer: &str, quality: Quality, case: Case, ratio: f64) {
        if ratio.is_nan() {
            return;
        }
        let at = self.position(work, peer).unwrap_or_else(|| {
            self.0.push(Pairing {
                work: work.to_owned(),
                peer: peer.to_owned(),
                quality,
                cases: Vec::new(),
            });
            self.0.len() - 1
        });
        self.0[at].cases.push((case, ratio));
    }

    /// The worst case of a real list that is not grown.
    pub fn worst_settled(&self, work: &str, peer: &str) -> Option<(Case, f64)> {
        let pairing = &self.0[self.position(work, peer)?];
        (pairing.worst(|case| !case.is_generated && !case.is_grown)).cloned()
    }

    fn position(&self, work: &str, peer: &str) -> Option<usize> {
        (self.0.iter()).position(|pairing| pairing.work == work && pairing.peer == peer)
    }
}

impl fmt::Display for Standings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for pairing in &self.0 {
            let (work, peer, quality) = (&pairing.work, &pairing.peer, pairing.quality);
            let [settled, grown] = [false, true].map(|grown| quality.write(pairing.mean(grown)));
            writeln!(f, "{HEADLINE}{}{END}", line([work, peer, &settled, &grown]))?;
            let loses = |(_, ratio): &&(Case, f64)| quality.merit(*ratio) < 1.0;
            if let Some((case, ratio)) = pairing.worst(|_| true).filter(loses) {
                let lost = pairing.cases.iter().filter(loses).count();
                let lost = format!("{lost} of {}", pairing.cases.len());
                let cells = [work, peer, &lost, &case.label, &quality.write(*ratio)];
                writeln!(f, "{LOSS}{}{END}", line(cells))?;
            }
        }
        Ok(())
    }
}

/// The blocks of the short page, from the `blocks` of all sections together.
pub fn summary(blocks: &str) -> Summary {
    let table = |start: &str, columns: &[&str]| {
        let rows = (blocks.lines()).filter_map(|row| row.strip_prefix(start)?.strip_suffix(END));
        rows.fold(Table::new(columns).to_string(), |all, row| all + row + "\n")
    };
    Summary {
        headlines: table(HEADLINE, &["work", "beside", "ratio", "once grown"]),
        losses: table(
            LOSS,
            &["work", "beside", "cases lost", "the worst", "ratio"],
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_of_real_lists_and_losses_of_all() {
        let case = |label: &str, is_generated| Case {
            label: label.to_owned(),
            is_generated,
            is_grown: false,
        };
        let mut all = Standings::default();
        for (case, ratio) in [
            (case("a", false), 2.0),
            (case("b", false), 8.0),
            (case("c", false), f64::NAN),
            (case("a", false).of(State::Grown), 0.9),
            (case("-->", true), 0.5),
        ] {
            all.add("find", "list", Quality::Speed, case, ratio);
        }
        all.add("heap", "list", Quality::Size, case("a", false), 0.5);
        assert_eq!(all.worst_settled("find", "list").unwrap().1, 2.0);

        let Summary { headlines, losses } = summary(&all.to_string());
        let rows = |table: &str| Vec::from_iter(table.lines().skip(2)).join("\n");
        assert_eq!(
            rows(&headlines),
            "| find | list | 4.00x as fast | 0.900x as fast |\n| heap | list | 0.500x as large |  |"
        );
        assert_eq!(
            rows(&losses),
            r"| find | list | 2 of 4 | --\> | 0.500x as fast |"
        );
    }
}
