//! Glob, LIKE, regex and case-blind queries beside `regex` scans and FTS5's `GLOB`.

use std::hint::black_box;

use anyhow::Result;
use instruct_index::{PatternError, Query};
use regex::{Regex, RegexBuilder};

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::live::{Live, Search};
use crate::race::Side;
use crate::table::{Table, duration, figure};

const VALID: &str = "the pattern is well formed";
const SIDES: [&str; 7] = [
    SETTLED,
    IN_USE,
    GROWN,
    "of which compiling",
    "regex, each key",
    "regex, one buffer",
    "FTS5 GLOB",
];

/// One question in three notations, where `L` stands for a literal and `M` for another.
struct Shape {
    kind: &'static str,
    compile: fn(&str) -> Result<Query, PatternError>,
    ours: &'static str,
    regex: &'static str,
    /// Globs whose matches together are the answer.
    globs: &'static [&'static str],
}

const SHAPES: [Shape; 5] = [
    Shape {
        kind: "glob",
        compile: Query::glob,
        ours: "*L*",
        regex: "L",
        globs: &["*L*"],
    },
    Shape {
        kind: "glob",
        compile: Query::glob,
        ours: "*L*[a-m]",
        regex: "L.*[a-m]$",
        globs: &["*L*[a-m]"],
    },
    Shape {
        kind: "like",
        compile: Query::like,
        ours: "%L_%",
        regex: "L.",
        globs: &["*L?*"],
    },
    Shape {
        kind: "regex",
        compile: Query::regex,
        ours: "L[a-z]",
        regex: "L[a-z]",
        globs: &["*L[a-z]*"],
    },
    Shape {
        kind: "regex",
        compile: Query::regex,
        ours: "L|M",
        regex: "L|M",
        globs: &["*L*", "*M*"],
    },
];

/// A shape with its literals filled in.
struct Pattern {
    ours: String,
    regex: String,
    globs: Vec<String>,
}

impl Shape {
    fn fill(&self, literals: &[&str]) -> Pattern {
        let fill = |shape: &str, escape: fn(&str) -> String| -> String {
            let expand = |c| match c {
                'L' => escape(literals[0]),
                'M' => escape(literals[1]),
                other => other.to_string(),
            };
            shape.chars().map(expand).collect()
        };
        let escape = if self.kind == "regex" {
            regex::escape
        } else {
            str::to_owned
        };
        Pattern {
            ours: fill(self.ours, escape),
            regex: fill(self.regex, regex::escape),
            globs: self
                .globs
                .iter()
                .map(|glob| fill(glob, str::to_owned))
                .collect(),
        }
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "pattern", "matches"][..], &SIDES].concat());
    let mut blind = Table::new([
        "corpus",
        "matches",
        "ignoring case, settled",
        IN_USE,
        GROWN,
        "exact case, settled",
        "regex, one buffer",
    ]);
    for &subject in subjects {
        let (sets, text) = (subject.sets(), subject.suffix_array().text());
        let fts = &subject.fts().index;
        let literals = subject.rare_pieces();
        for shape in &SHAPES {
            let patterns: &Vec<_> = &literals
                .chunks_exact(2)
                .map(|pair| shape.fill(pair))
                .collect();
            let compile = |pattern: &Pattern| (shape.compile)(&pattern.ours).expect(VALID);
            let [settled, in_use, grown] =
                in_each_state(subject, sets, patterns, |set, pattern, answer| {
                    set.for_each(&compile(pattern), |key| answer.visit(key));
                });
            let sides = [
                settled,
                in_use,
                grown,
                Side::each(SIDES[3], patterns, |pattern, _| {
                    drop(black_box(compile(pattern)))
                })
                .uncompared(),
                Side::each(SIDES[4], patterns, |pattern, answer| {
                    let regex = Regex::new(&pattern.regex).expect(VALID);
                    text.keys()
                        .filter(|key| regex.is_match(key))
                        .for_each(|key| answer.visit(key));
                }),
                Side::each(SIDES[5], patterns, |pattern, answer| {
                    text.grep(&by_line(&pattern.regex), |key| answer.visit(key));
                }),
                Side::each(SIDES[6], patterns, |pattern, answer| {
                    let mut rows = Vec::new();
                    for glob in &pattern.globs {
                        fts.glob(glob, |row| rows.push(row.0));
                    }
                    rows.sort_unstable();
                    rows.dedup();
                    rows.into_iter().for_each(|row| answer.visit(text.key(row)));
                }),
            ];
            let (name, label) = (&subject.name, format!("{} {}", shape.kind, shape.ours));
            let outcome = bench.race(subject, &label, sides)?;
            let [settled, in_use, grown, _, _, scan, _] = outcome.seconds;
            let (work, peer) = ("globs and regexes", "a regex scan of one buffer");
            report.speeds(
                work,
                peer,
                (subject, &label),
                [settled, in_use, grown],
                scan,
            );
            table.row(cells(
                &[name, &label, &figure(outcome.found)],
                outcome.seconds,
                duration,
            ));
        }
        ignoring_case(bench, subject, &mut blind)?;
    }
    Ok(report.with_table(table).with_table(blind))
}

fn ignoring_case(bench: &mut Bench<'_>, subject: &Subject, table: &mut Table) -> Result<()> {
    let (sets, text) = (subject.sets(), subject.suffix_array().text());
    let queries = &subject.usual_substrings();
    let [settled, in_use, grown] = in_each_state(subject, sets, queries, |set, query, answer| {
        set.for_each(&Query::substring(query.as_str()).ignore_case(), |key| {
            answer.visit(key)
        });
    });
    let sides = [
        settled,
        in_use,
        grown,
        Side::each("exact case", queries, |query, a| {
            sets[0].answer(Search::Substring, query, a)
        })
        .uncompared(),
        Side::each(SIDES[5], queries, |query, answer| {
            let regex = by_line(&format!("(?i){}", regex::escape(query)));
            text.grep(&regex, |key| answer.visit(key));
        }),
    ];
    let outcome = bench.race(subject, "case", sides)?;
    table.row(cells(
        &[&subject.name, &figure(outcome.found)],
        outcome.seconds,
        duration,
    ));
    Ok(())
}

fn by_line(pattern: &str) -> Regex {
    RegexBuilder::new(pattern)
        .multi_line(true)
        .build()
        .expect(VALID)
}
