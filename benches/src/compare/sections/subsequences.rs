//! The best ten paths for an abbreviation: how soon they come, and whether the one that was meant is there.

use std::cmp::Reverse;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;
use instruct_index::{Query, Set};
use nucleo_matcher::pattern::{Atom, AtomKind, CaseMatching, Normalization};
use nucleo_matcher::{Config, Matcher, Utf32String};

use super::{Bench, GROWN, IN_USE, OURS, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::abbreviations::Style;
use crate::compare::queries::FIRST;
use crate::race::Side;
use crate::table::{Table, count, duration};

const SIDES: [&str; 5] = [SETTLED, IN_USE, GROWN, "nucleo-matcher", "frizbee"];
const JUDGED: [&str; 5] = [OURS, "fzf", "fzf --scheme=path", SIDES[3], SIDES[4]];

const QUERIES: usize = 200;
/// The path that was meant must be among so many.
const SEEN: usize = 3;

struct Abbreviation<'k> {
    meant: &'k str,
    typed: String,
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut speed = Table::new([&["corpus"][..], &SIDES].concat());
    let mut quality = Table::new([&["corpus", "typed", "queries"][..], &JUDGED].concat());
    for &subject in subjects {
        let rng = &mut Rng::with_seed(20);
        let meant = subject.reshuffled().take(bench.scaled(QUERIES).max(8));
        let abbreviate = |(meant, style): (_, &Style)| Abbreviation {
            meant,
            typed: style.abbreviate(meant, rng),
        };
        let queries = &Vec::from_iter(meant.zip(Style::ALL.iter().cycle()).map(abbreviate));
        let mut keys = Vec::from_iter(subject.keys.iter().map(String::as_str));
        keys.sort_unstable();
        let mut nucleo = Nucleo::new(&keys);

        // Each has its own score, so only the number of answers can be compared.
        let [settled, in_use, grown] =
            in_each_state(subject, subject.sets(), queries, |set, query, answer| {
                answer.count(best(set, &query.typed).len());
            });
        let sides = [
            settled,
            in_use,
            grown,
            Side::each(SIDES[3], queries, |query, answer| {
                answer.count(nucleo.best(&query.typed).len())
            }),
            Side::each(SIDES[4], queries, |query, answer| {
                answer.count(frizbee(&keys, &query.typed).len())
            }),
        ];
        let seconds = bench.race(subject, "best ten", sides)?.seconds;
        speed.row(cells(&[&subject.name], seconds, duration));
        for (peer, theirs) in SIDES.into_iter().zip(seconds).skip(3) {
            let (work, ours) = (
                "the best ten of a subsequence",
                [seconds[0], seconds[1], seconds[2]],
            );
            report.speeds(work, peer, (subject, ""), ours, theirs);
        }

        let mut list = tempfile::NamedTempFile::new()?;
        list.write_all(keys.join("\n").as_bytes())?;
        let mut hits = Vec::new();
        for Abbreviation { meant, typed } in queries {
            let owned = |found: Vec<usize>| {
                Some(Vec::from_iter(found.iter().map(|&at| keys[at].to_owned())))
            };
            let answers = [
                Some(best(subject.sets()[0], typed).into_iter().collect()),
                fzf(list.path(), "default", typed)?,
                fzf(list.path(), "path", typed)?,
                owned(nucleo.best(typed)),
                owned(frizbee(&keys, typed)),
            ];
            hits.push(answers.map(|found| Some(found?.iter().take(SEEN).any(|key| key == meant))));
        }
        let styles = Style::ALL
            .iter()
            .enumerate()
            .map(|(at, style)| (style.name(), at, Style::ALL.len()));
        for (name, first, step) in styles.chain([("all", 0, 1)]) {
            let own = || hits.iter().skip(first).step_by(step);
            let found = (0..JUDGED.len()).map(|judged| {
                let found: Option<usize> = own().map(|hits| hits[judged].map(usize::from)).sum();
                found.map_or("not installed".to_owned(), count)
            });
            quality.row(
                [subject.name.clone(), name.to_owned(), count(own().count())]
                    .into_iter()
                    .chain(found),
            );
        }
    }
    Ok(report.with_table(speed).with_table(quality))
}

fn best(set: &Set, typed: &str) -> instruct_index::Matches {
    set.top(
        &Query::subsequence(typed).ignore_case().by_relevance(),
        FIRST,
    )
}

/// The keys are converted once, as the `nucleo` picker does.
struct Nucleo {
    matcher: Matcher,
    keys: Vec<Utf32String>,
}

impl Nucleo {
    fn new(keys: &[&str]) -> Self {
        Self {
            matcher: Matcher::new(Config::DEFAULT.match_paths()),
            keys: keys.iter().map(|&key| key.into()).collect(),
        }
    }

    /// The indices of the best keys. Of equal scores, the shorter key is the better.
    fn best(&mut self, typed: &str) -> Vec<usize> {
        let atom = Atom::new(
            typed,
            CaseMatching::Ignore,
            Normalization::Never,
            AtomKind::Fuzzy,
            false,
        );
        let scored = self.keys.iter().enumerate().filter_map(|(at, key)| {
            Some((
                Reverse(atom.score(key.slice(..), &mut self.matcher)?),
                key.len(),
                at,
            ))
        });
        let mut scored = Vec::from_iter(scored);
        if scored.len() > FIRST {
            scored.select_nth_unstable(FIRST);
            scored.truncate(FIRST);
        }
        scored.sort_unstable();
        scored.into_iter().map(|(.., at)| at).collect()
    }
}

/// The indices of the best keys.
fn frizbee(keys: &[&str], typed: &str) -> Vec<usize> {
    let matches = frizbee::Matcher::new(typed, &frizbee::Config::default()).match_list(keys);
    matches
        .iter()
        .take(FIRST)
        .map(|found| found.index as usize)
        .collect()
}

/// The best lines of `list`, or `None` if `fzf` is not installed.
fn fzf(list: &Path, scheme: &str, typed: &str) -> Result<Option<Vec<String>>> {
    let mut command = Command::new("fzf");
    command.args([format!("--scheme={scheme}"), format!("--filter={typed}")]);
    command
        .env_remove("FZF_DEFAULT_OPTS")
        .stdin(File::open(list)?);
    let output = match command.output() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        output => output?,
    };
    ensure!(
        output.status.success(),
        "fzf found nothing for {typed:?}: {output:?}"
    );
    Ok(Some(
        String::from_utf8(output.stdout)?
            .lines()
            .take(SEEN)
            .map(String::from)
            .collect(),
    ))
}
