//! The comparison: sections of workloads, which the `compare` command and criterion both run.

mod abbreviations;
mod live;
mod queries;
mod report;
mod sections;
mod standings;
mod states;
mod subject;

use std::collections::HashMap;
use std::rc::Rc;

use anyhow::Result;

pub use report::Report;
pub use sections::{SECTIONS, Section};
pub use standings::summarise;

use crate::corpus::Corpus;
use crate::publish::Pages;
use crate::race::{Outcome, Side, Stopwatch};
use subject::Subject;

/// The pages that the comparison writes.
pub const PAGES: Pages = Pages {
    overview: "README.md",
    overview_blocks: &["headlines"],
    tables: "benches/results/measurements.md",
};

/// What a run measures.
#[derive(Clone, Debug)]
pub struct Selection {
    /// Names of corpora or files of keys. If empty, each section takes its own.
    pub corpora: Vec<String>,
    /// The most keys to take from each.
    pub keys: Option<usize>,
    /// The most turns for work that no stopwatch times.
    pub rounds: usize,
}

/// A run in progress. It keeps the corpora and the frozen indexes that its sections share.
pub struct Bench<'a> {
    stopwatch: &'a mut dyn Stopwatch,
    selection: Selection,
    loaded: HashMap<String, Rc<Subject>>,
    section: &'static str,
}

impl<'a> Bench<'a> {
    /// A run that has loaded nothing yet.
    pub fn new(stopwatch: &'a mut dyn Stopwatch, selection: Selection) -> Self {
        Self {
            stopwatch,
            selection,
            loaded: HashMap::new(),
            section: "",
        }
    }

    /// Measures `section` on the selected corpora.
    pub fn run(&mut self, section: &Section) -> Result<Report> {
        let names = match self.selection.corpora.as_slice() {
            [] => section
                .corpora
                .iter()
                .map(|&name| name.to_owned())
                .collect(),
            chosen => chosen.to_vec(),
        };
        let subjects: Result<Vec<_>> = names.iter().map(|name| self.subject(name)).collect();
        let subjects = subjects?;
        self.section = section.name;
        (section.measure)(self, &subjects.iter().map(Rc::as_ref).collect::<Vec<_>>())
    }

    fn subject(&mut self, name: &str) -> Result<Rc<Subject>> {
        if !self.loaded.contains_key(name) {
            let mut corpus = Corpus::load(name)?;
            corpus
                .keys
                .truncate(self.selection.keys.unwrap_or(usize::MAX));
            (self.loaded).insert(name.to_owned(), Rc::new(Subject::new(corpus)?));
        }
        Ok(Rc::clone(&self.loaded[name]))
    }

    /// The size of a generated workload: `full`, or in a sample of N keys N millionths of it.
    fn scaled(&self, full: usize) -> usize {
        const MILLION: usize = 1_000_000;
        let millionths = self.selection.keys.unwrap_or(MILLION).clamp(1, MILLION);
        (full * millionths).div_ceil(MILLION)
    }

    /// The turns of work that takes seconds, and so varies less.
    fn long_rounds(&self) -> usize {
        self.selection.rounds.min(3)
    }

    /// Checks and times one row of the current section.
    fn race<const SIDES: usize>(
        &mut self,
        subject: &Subject,
        row: &str,
        sides: [Side<'_>; SIDES],
    ) -> Result<Outcome<SIDES>> {
        let name = format!("{}/{}/{row}", self.section, subject.name);
        crate::race::race(self.stopwatch, &name, sides)
    }
}
