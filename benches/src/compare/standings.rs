//! The index beside each peer over many cases, and the tables that sum that up.
//!
//! A section leaves its rows for those tables as comments in its own block. So a run of some
//! sections can write the tables again without losing the rows of the others.

use std::fmt;

use anyhow::Result;

use super::SECTIONS;
use super::states::State;
use super::subject::Subject;
use crate::page::Page;
use crate::table::{Table, line, times};
use crate::timing::geometric_mean;

const HEADLINE: &str = "<!-- headline ";
const LOSS: &str = "<!-- loss ";
const END: &str = " -->";

/// The works that the README shows, in its order.
const README_WORKS: [&str; 11] = [
    "substring search",
    "substring search, small layout",
    "the first ten by prefix or suffix",
    "contains",
    "the nearest word",
    "the top ten of a prefix",
    "single inserts",
    "heap",
    "heap, small layout",
    "peak heap",
    "heap for substrings",
];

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

    /// The merit of a ratio that [`Quality::write`] wrote.
    fn read_merit(cell: &str) -> Option<f64> {
        let (ratio, words) = cell.split_once("x as ")?;
        let quality = if words == "fast" {
            Self::Speed
        } else {
            Self::Size
        };
        Some(quality.merit(ratio.replace(',', "").parse().ok()?))
    }
}

/// One row of a section, in one state if it has states.
#[derive(Clone, Debug)]
pub(super) struct Case {
    label: String,
    is_generated: bool,
    state: State,
}

impl Subject {
    /// `detail` tells the rows of one corpus apart, and may be empty.
    pub fn case(&self, detail: &str) -> Case {
        let comma = if detail.is_empty() { "" } else { ", " };
        Case {
            label: format!("{}{comma}{detail}", self.name),
            is_generated: self.is_generated(),
            state: State::Settled,
        }
    }
}

impl Case {
    pub fn of(mut self, state: State) -> Self {
        self.label += &format!(", {}", state.name());
        self.state = state;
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
    fn mean(&self, state: State) -> f64 {
        let is_generated = self.cases.iter().all(|(case, _)| case.is_generated);
        let ratios = (self.cases.iter())
            .filter(|(case, _)| (case.state, case.is_generated) == (state, is_generated));
        geometric_mean(&Vec::from_iter(ratios.map(|&(_, ratio)| ratio)))
    }

    fn worst(&self, counts: impl Fn(&Case) -> bool) -> Option<&(Case, f64)> {
        let cases = self.cases.iter().filter(|(case, _)| counts(case));
        cases.min_by(|a, b| (self.quality.merit(a.1)).total_cmp(&self.quality.merit(b.1)))
    }
}

/// `Display` gives the comments that [`summarise`] reads.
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

    /// The worst case of a real list in a settled index.
    pub fn worst_settled(&self, work: &str, peer: &str) -> Option<(Case, f64)> {
        let pairing = &self.0[self.position(work, peer)?];
        (pairing.worst(|case| !case.is_generated && case.state == State::Settled)).cloned()
    }

    fn position(&self, work: &str, peer: &str) -> Option<usize> {
        (self.0.iter()).position(|pairing| pairing.work == work && pairing.peer == peer)
    }
}

impl fmt::Display for Standings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for pairing in &self.0 {
            let (work, peer, quality) = (&pairing.work, &pairing.peer, pairing.quality);
            let [settled, in_use, grown] =
                State::ALL.map(|state| quality.write(pairing.mean(state)));
            writeln!(
                f,
                "{HEADLINE}{}{END}",
                line([work, peer, &settled, &in_use, &grown])
            )?;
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

/// Writes the blocks `standings` and `losses` of the page of tables from the comments of all its
/// sections, and returns the one block of the README.
pub fn summarise(page: &mut Page) -> Result<Vec<String>> {
    let blocks = SECTIONS.iter().map(|section| page.block(section.name));
    let blocks = blocks.collect::<Result<String>>()?;
    let headlines = ["work", "beside", "settled", "in use", "grown"];
    page.replace("standings", &table(&headlines, rows(&blocks, HEADLINE)))?;
    let losses = ["work", "beside", "cases lost", "the worst", "ratio"];
    page.replace("losses", &table(&losses, rows(&blocks, LOSS)))?;
    let strongest = README_WORKS.map(|work| beside_strongest_peer(&blocks, work));
    Ok(vec![table(&headlines, strongest.into_iter().flatten())])
}

/// The table rows in the comments of `blocks` that begin with `start`.
fn rows<'b>(blocks: &'b str, start: &str) -> impl Iterator<Item = &'b str> {
    (blocks.lines()).filter_map(move |line| line.strip_prefix(start)?.strip_suffix(END))
}

fn table<'b>(columns: &[&str], rows: impl Iterator<Item = &'b str>) -> String {
    rows.fold(Table::new(columns).to_string(), |all, row| all + row + "\n")
}

/// The row of `work` in which the index does worst when it is settled.
fn beside_strongest_peer<'b>(blocks: &'b str, work: &str) -> Option<&'b str> {
    let start = line([work]);
    let merits = rows(blocks, HEADLINE).filter_map(|row| {
        let ratio = row.strip_prefix(&start)?.split(" | ").nth(1)?;
        Some((Quality::read_merit(ratio)?, row))
    });
    Some(merits.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_of_real_lists_and_losses_of_all() {
        let case = |label: &str, is_generated| Case {
            label: label.to_owned(),
            is_generated,
            state: State::Settled,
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

        let comments = all.to_string();
        let rows = |start| Vec::from_iter(rows(&comments, start)).join("\n");
        assert_eq!(
            rows(HEADLINE),
            "| find | list | 4.00x as fast |  | 0.900x as fast |\n| heap | list | 0.500x as large |  |  |"
        );
        assert_eq!(
            rows(LOSS),
            r"| find | list | 2 of 4 | --\> | 0.500x as fast |"
        );
    }

    #[test]
    fn the_strongest_peer_is_the_fastest_or_the_smallest() {
        let mut all = Standings::default();
        for (work, quality) in [("find", Quality::Speed), ("heap", Quality::Size)] {
            for (peer, ratio) in [("a", 2.0), ("b", 1_500.0), ("c", 0.9)] {
                let case = Case {
                    label: String::new(),
                    is_generated: false,
                    state: State::Settled,
                };
                all.add(work, peer, quality, case, ratio);
            }
        }
        let comments = all.to_string();
        let strongest = |work| beside_strongest_peer(&comments, work);
        assert_eq!(
            strongest("find"),
            Some("| find | c | 0.900x as fast |  |  |")
        );
        assert_eq!(
            strongest("heap"),
            Some("| heap | b | 1,500x as large |  |  |")
        );
        assert_eq!(strongest("fin"), None);
    }
}
