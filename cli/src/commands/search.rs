//! `instruct search`.

use std::error::Error;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use rayon::prelude::*;

use super::Outcome;
use super::source::Source;
use crate::args::SearchArgs;
use crate::collection::Kind;
use crate::found::{Found, Wanted};
use crate::input::{self, Asked, ListedQuery, QueryList};
use crate::output::{self, Answer, Label, Style};
use crate::pattern::{Mode, Pattern, Syntax};
use crate::sieve::Patterns;

/// How many patterns are answered in parallel before their answers are written.
const PATTERNS_AT_ONCE: usize = 256;

pub fn run(mut args: SearchArgs) -> Result<Outcome> {
    if args.queries.is_some() {
        // There is no pattern, so what stands in its place is the first file.
        args.input
            .files
            .splice(..0, args.pattern.take().map(Into::into));
    }
    let patterns = match (&args.queries, &args.pattern) {
        (Some(path), _) => Patterns::Listed(path),
        (None, typed) => Patterns::One(
            typed
                .as_ref()
                .context("a pattern is required")?
                .as_encoded_bytes(),
        ),
    };
    let mut syntax = Syntax {
        mode: args.mode.mode(&args.tolerance),
        tolerance: args.tolerance.tolerance(),
        ignore_case: args.ignore_case,
        ignore_accents: args.ignore_accents,
        both_strands: args.both_strands,
        every_place: args.report.bed,
        and: &args.and,
        not: &args.not,
        // Until the files say what they hold.
        kind: input::list_kind(&args.input),
    };
    check_before_loading(&args, patterns, syntax)?;
    let source = Source::read(&args, patterns, syntax)?;
    syntax.kind = source.about().kind;
    if syntax.kind == Kind::Sequences {
        ensure!(
            syntax.mode != Mode::Domain,
            "--domain searches host names, and the input holds sequences"
        );
    } else {
        ensure!(
            !(syntax.both_strands || syntax.every_place) || source.is_blank(),
            "--both-strands and --bed search FASTA or FASTQ, and the input holds {}",
            syntax.kind.name()
        );
    }
    let mut search = Search {
        args: &args,
        source,
        syntax,
        style: Style::for_stdout(&args),
    };
    match patterns {
        Patterns::Listed(path) => search.answer_list(path),
        Patterns::One(typed) => {
            let answered = search.answer(Some(typed), None)?;
            search.source.check()?;
            output::print(&answered.lines)?;
            Ok(answered.outcome)
        }
    }
}

/// Finds the mistakes that need not wait for a long load.
fn check_before_loading(
    args: &SearchArgs,
    patterns: Patterns<'_>,
    syntax: Syntax<'_>,
) -> Result<()> {
    let typed = match patterns {
        Patterns::One(typed) => typed,
        Patterns::Listed(path) => {
            if input::is_dash(path) {
                ensure!(
                    !input::reads_stdin(&args.input),
                    "--queries - reads standard input, so name a file of keys or use --demo"
                );
            } else {
                fs::metadata(path).with_context(|| path.display().to_string())?;
            }
            // It is well formed in every syntax, which leaves --and and --not to be checked.
            b""
        }
    };
    syntax.pattern(typed).query::<[u8]>().map(drop)
}

struct Search<'a> {
    args: &'a SearchArgs,
    source: Source<'a>,
    syntax: Syntax<'a>,
    style: Style,
}

/// What one pattern came to.
struct Answered {
    lines: Vec<u8>,
    outcome: Outcome,
}

impl Search<'_> {
    /// Answers a list of patterns. Of a pipe we cannot know how many will come, so it is answered
    /// by scans until those have cost as much as the structure would, and then by the structure.
    fn answer_list(&mut self, path: &Path) -> Result<Outcome> {
        // Left to itself, rayon would panic. An error without a cause says that it runs already.
        if let Err(error) = rayon::ThreadPoolBuilder::new().build_global() {
            ensure!(error.source().is_none(), "cannot start a thread: {error}");
        }
        let mut asked = 0_usize;
        let typed = input::is_dash(path) && io::stdin().is_terminal();
        if typed {
            // A person would rather wait once, at the start.
            self.source.prepare(self.syntax, usize::MAX)?;
            output::warn("type one pattern a line; Ctrl-D ends");
        }
        let mut list = QueryList::open(
            path,
            &self.args.input,
            self.source.about(),
            self.args.report.grouped,
        )?;
        let mut outcome = Outcome::NoMatch;
        loop {
            let batch = list.next_batch()?;
            if batch.is_empty() {
                return Ok(outcome);
            }
            asked = asked.saturating_add(batch.len());
            self.source.prepare(self.syntax, asked)?;
            for queries in batch.chunks(PATTERNS_AT_ONCE) {
                let answered = self.answer_together(queries, list.name())?;
                if typed && answered == Outcome::NoMatch && self.is_silent_on_a_miss() {
                    output::warn("no match");
                }
                outcome = outcome.and(answered);
            }
        }
    }

    /// Answers `queries` in parallel and prints in their order. A malformed one stops no other.
    fn answer_together(&self, queries: &[ListedQuery], list_name: &str) -> Result<Outcome> {
        let answers: Vec<_> = queries
            .par_iter()
            .map(|query| self.answer_listed(query))
            .collect();
        self.source.check()?;
        let mut outcome = Outcome::NoMatch;
        let mut lines = Vec::new();
        for (query, answer) in queries.iter().zip(answers) {
            match answer {
                Ok(mut answered) => {
                    outcome = outcome.and(answered.outcome);
                    lines.append(&mut answered.lines);
                }
                Err(error) => {
                    output::print(&std::mem::take(&mut lines))?;
                    output::warn(format_args!("{list_name}: line {}: {error:#}", query.line));
                    outcome = Outcome::Trouble;
                }
            }
        }
        output::print(&lines)?;
        Ok(outcome)
    }

    fn is_silent_on_a_miss(&self) -> bool {
        let report = &self.args.report;
        !(report.count || report.explain || report.grouped || report.unmatched)
    }

    /// With `--grouped`, an error is an answer too.
    fn answer_listed(&self, query: &ListedQuery) -> Result<Answered> {
        let label = Some(Label {
            text: &query.label,
            line: query.line,
        });
        let answered = match &query.asked {
            Asked::Pattern(pattern) => self.answer(Some(pattern), label),
            Asked::Nothing => self.answer(None, label),
            Asked::Unreadable(cause) => Err(anyhow!("{cause}")),
        };
        match answered {
            Err(error) if self.args.report.grouped => {
                let mut answer = Answer::new(self.style, label);
                answer.error(&format!("{error:#}"));
                Ok(Answered {
                    lines: answer.into_bytes(),
                    outcome: Outcome::Trouble,
                })
            }
            answered => answered,
        }
    }

    /// No pattern at all matches nothing.
    fn answer(&self, typed: Option<&[u8]>, label: Option<Label<'_>>) -> Result<Answered> {
        let (report, source) = (&self.args.report, &self.source);
        let pattern = typed.map(|typed| self.syntax.pattern(typed));
        let limit = report.best.or(report.limit).unwrap_or(usize::MAX);
        let count = |limit| pattern.map_or(Ok(0), |pattern| source.count(pattern, limit));
        let mut answer = Answer::new(self.style, label);
        let succeeded = if report.count {
            let count = count(limit)?;
            answer.count(count);
            count > 0
        } else if report.unmatched {
            let is_unmatched = count(1)? == 0;
            if is_unmatched {
                answer.unmatched(typed.unwrap_or_default());
            }
            is_unmatched
        } else if let (true, Some(pattern)) = (report.explain, pattern) {
            let explanation = source.explain(pattern, limit)?;
            answer.explanation(&explanation);
            explanation.matches > 0
        } else {
            let wanted = Wanted {
                most: limit,
                is_best: report.best.is_some(),
            };
            let found = pattern
                .map(|pattern| source.find(pattern, wanted))
                .transpose()?;
            let found = found.unwrap_or(Found::Hits(Vec::new()));
            match &found {
                Found::Records(records) if report.bed => {
                    answer.bed(records, typed.unwrap_or_default(), limit);
                }
                Found::Records(records) => answer.records(records),
                Found::Hits(hits) => {
                    // Making the query again may cost more than the search did.
                    let marked = pattern.filter(|_| self.style.colours() && !hits.is_empty());
                    let marked = marked.map(Pattern::test).transpose()?;
                    answer.hits(hits, source.about(), marked.as_ref());
                }
            }
            found.len() > 0
        };
        Ok(Answered {
            lines: answer.into_bytes(),
            outcome: if succeeded {
                Outcome::Success
            } else {
                Outcome::NoMatch
            },
        })
    }
}
