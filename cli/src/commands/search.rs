//! `instruct search`.

use std::fs;
use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use instruct_index::{Options, Strategy};
use rayon::prelude::*;

use super::Outcome;
use crate::args::{SearchArgs, StrategyArg};
use crate::collection::{Collection, Kind};
use crate::index::{FULL, Index, KeyType};
use crate::input::{self, Asked, ListedQuery, QueryList};
use crate::output::{self, Answer, Label, Style};
use crate::pattern::{Locator, Mode, Syntax};

/// How many patterns are answered in parallel before their answers are written.
const PATTERNS_AT_ONCE: usize = 256;

pub fn run(mut args: SearchArgs) -> Result<Outcome> {
    if args.queries.is_some() {
        // There is no pattern, so what stands in its place is the first file.
        args.input
            .files
            .splice(..0, args.pattern.take().map(Into::into));
    }
    let mut syntax = Syntax {
        mode: args.mode.mode(),
        ignore_case: args.ignore_case,
        // Until the files say what they hold.
        kind: input::list_kind(&args.input),
    };
    check_before_loading(&args, syntax)?;
    let collection = input::load(&args.input)?;
    syntax.kind = collection.kind;
    ensure!(
        (syntax.mode, syntax.kind) != (Mode::Domain, Kind::Sequences),
        "--domain searches host names, and the input holds sequences"
    );
    let search = Search {
        args: &args,
        collection: &collection,
        syntax,
        style: Style::for_stdout(&args.report, args.input.null),
    };
    match collection.kind {
        Kind::Bytes => search.run::<[u8]>(),
        Kind::Text | Kind::Sequences | Kind::Rows => search.run::<str>(),
    }
}

/// Finds the mistakes that need not wait for a long load.
fn check_before_loading(args: &SearchArgs, syntax: Syntax) -> Result<()> {
    if let Some(pattern) = &args.pattern {
        syntax
            .pattern(pattern.as_encoded_bytes())
            .queries::<[u8]>()?;
    }
    match &args.queries {
        Some(path) if input::is_dash(path) => ensure!(
            !input::reads_stdin(&args.input),
            "--queries - reads standard input, so name a file of keys or use --demo"
        ),
        Some(path) => {
            fs::metadata(path).with_context(|| path.display().to_string())?;
        }
        None => {}
    }
    Ok(())
}

struct Search<'a> {
    args: &'a SearchArgs,
    collection: &'a Collection,
    syntax: Syntax,
    style: Style,
}

/// What one pattern came to.
struct Answered {
    lines: Vec<u8>,
    outcome: Outcome,
}

impl Search<'_> {
    fn run<K: KeyType + ?Sized>(&self) -> Result<Outcome> {
        if let Some(path) = &self.args.queries {
            return self.answer_list::<K>(path);
        }
        let pattern = self
            .args
            .pattern
            .as_ref()
            .context("a pattern is required")?;
        let index = Index::<K>::new(self.collection, self.options_for(1))?;
        let answered = self.answer(&index, Some(pattern.as_encoded_bytes()), None)?;
        output::print(&answered.lines)?;
        Ok(answered.outcome)
    }

    fn options_for(&self, queries: usize) -> Options {
        match self.args.report.strategy {
            Some(StrategyArg::Index) => FULL.strategy(Strategy::Index),
            Some(StrategyArg::Direct) => FULL.strategy(Strategy::Direct),
            None if self.args.report.explain => FULL,
            None => self.syntax.options_for(queries, &self.collection.keys),
        }
    }

    /// Answers a list of patterns. Of a pipe we cannot know how many will come, so it is answered
    /// by scans until those have cost as much as the structure would, and then by the structure.
    fn answer_list<K: KeyType + ?Sized>(&self, path: &Path) -> Result<Outcome> {
        let mut index = None;
        let mut asked = 0_usize;
        let typed = input::is_dash(path) && io::stdin().is_terminal();
        if typed {
            // A person would rather wait once, at the start.
            asked = usize::MAX;
            index = Some(Index::<K>::new(self.collection, self.options_for(asked))?);
            output::warn("type one pattern a line; Ctrl-D ends");
        }
        let mut list = QueryList::open(
            path,
            &self.args.input,
            self.collection,
            self.args.report.grouped,
        )?;
        let mut outcome = Outcome::NoMatch;
        loop {
            let batch = list.next_batch()?;
            if batch.is_empty() {
                return Ok(outcome);
            }
            asked = asked.saturating_add(batch.len());
            let options = self.options_for(asked);
            let index = match index
                .take()
                .filter(|index| index.set().options() == options)
            {
                Some(kept) => index.insert(kept),
                None => index.insert(Index::new(self.collection, options)?),
            };
            for queries in batch.chunks(PATTERNS_AT_ONCE) {
                let answered = self.answer_together(index, queries, list.name())?;
                if typed && answered == Outcome::NoMatch && self.is_silent_on_a_miss() {
                    output::warn("no match");
                }
                outcome = outcome.and(answered);
            }
        }
    }

    /// Answers `queries` in parallel and prints in their order. A malformed one stops no other.
    fn answer_together<K: KeyType + ?Sized>(
        &self,
        index: &Index<'_, K>,
        queries: &[ListedQuery],
        list_name: &str,
    ) -> Result<Outcome> {
        let answers: Vec<_> = queries
            .par_iter()
            .map(|query| self.answer_listed(index, query))
            .collect();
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
    fn answer_listed<K: KeyType + ?Sized>(
        &self,
        index: &Index<'_, K>,
        query: &ListedQuery,
    ) -> Result<Answered> {
        let label = Some(Label {
            text: &query.label,
            line: query.line,
        });
        let answered = match &query.asked {
            Asked::Pattern(pattern) => self.answer(index, Some(pattern), label),
            Asked::Nothing => self.answer(index, None, label),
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
    fn answer<K: KeyType + ?Sized>(
        &self,
        index: &Index<'_, K>,
        typed: Option<&[u8]>,
        label: Option<Label<'_>>,
    ) -> Result<Answered> {
        let report = &self.args.report;
        let pattern = self.syntax.pattern(typed.unwrap_or_default());
        let limit = report.limit.unwrap_or(usize::MAX);
        let queries = match typed {
            Some(_) => pattern.queries_for_first::<K>(limit)?.into_iter(),
            None => Default::default(),
        };
        let mut answer = Answer::new(self.style, label);
        let succeeded = if report.count {
            let counts = queries.map(|query| index.count(&query.limit(limit)));
            let count = counts.sum::<usize>().min(limit);
            answer.count(count);
            count > 0
        } else if report.explain {
            let explanations = queries.map(|query| index.set().explain(&query.limit(limit)));
            let shown = explanations.inspect(|explanation| answer.explanation(explanation));
            shown.map(|explanation| explanation.matches).sum::<usize>() > 0
        } else if report.unmatched {
            let mut counts = queries.map(|query| index.set().count(&query.limit(1)));
            let is_unmatched = counts.all(|count| count == 0);
            if is_unmatched {
                answer.unmatched(typed.unwrap_or_default());
            }
            is_unmatched
        } else {
            let found: Vec<_> = queries
                .map(|query| index.set().par_search(&query))
                .collect();
            let mut hits = index.hits(&found);
            hits.truncate(limit);
            let shows_places = self.style.colours() || self.syntax.kind == Kind::Sequences;
            // A locator may compile a regex, which costs more than the search did.
            let locator = if shows_places && !hits.is_empty() {
                pattern.locator()?
            } else {
                Locator::Whole
            };
            answer.hits(&hits, &locator);
            !hits.is_empty()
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
