//! `instruct search`.

use std::error::Error;
use std::io::{self, IsTerminal};
use std::sync::Once;

use anyhow::{Result, anyhow, ensure};
use clap::ColorChoice;
use instruct_index::Strategy;
use rayon::prelude::*;

use super::Outcome;
use crate::args::{SearchArgs, StrategyArg};
use crate::data::Kind;
use crate::messages::warn;
use crate::print::{self, Answer, Label, Style};
use crate::read::file::is_dash;
use crate::read::{Asked, Format, ListedPattern, PatternFile};
use crate::search::{
    Matches, Mode, Order, Pattern, Selection, Source, Syntax, has_ambiguous_codes,
};

/// How many patterns are answered in parallel before their answers are written.
const PATTERNS_AT_ONCE: usize = 256;

pub fn run(mut args: SearchArgs) -> Result<Outcome> {
    if args.queries.is_some() {
        // There is no pattern, so what stands in its place is the first file.
        let first_file = args.pattern.take().map(Into::into);
        args.input.files.splice(..0, first_file);
    }
    let mut syntax = syntax(&args);
    // Mistakes are found before a long load. An empty pattern is well formed in every syntax, so
    // with a list of patterns this checks `--and` and `--not`.
    let typed = args
        .pattern
        .as_ref()
        .map_or(&[][..], |typed| typed.as_encoded_bytes());
    drop(syntax.pattern(typed).query::<[u8]>()?);
    let is_live = args.queries.as_deref().is_some_and(is_dash);
    ensure!(
        !(is_live && args.input.paths().any(is_dash)),
        "--queries - reads standard input, so name a file of keys or use --demo"
    );
    let read_list = |path| PatternFile::read(path, &args.input, args.report.grouped);
    let list = args.queries.as_deref().map(read_list).transpose()?;
    let source = if args.report.explain {
        let strategy = args.report.strategy.map(|strategy| match strategy {
            StrategyArg::Index => Strategy::Index,
            StrategyArg::Direct => Strategy::Direct,
        });
        Source::to_explain(&args.input, strategy)?
    } else {
        Source::read(&args.input, syntax, &|kind| match &list {
            Some(list) => list.preview(kind),
            None => Some(vec![typed.to_vec()]),
        })?
    };
    syntax.kind = source.metadata.kind;
    check_kind(syntax, args.report.by_relevance, source.metadata.has_keys)?;
    let mut search = Search {
        args: &args,
        source,
        syntax,
        style: style(&args),
        degenerate_notice: Once::new(),
    };
    if let Some(list) = list {
        return search.answer_list(&list, is_live && io::stdin().is_terminal());
    }
    let answered = search.answer(Some(typed), None)?;
    search.source.check()?;
    search.advise(typed, &answered);
    print::write(&answered.lines)?;
    Ok(answered.outcome)
}

fn syntax(args: &SearchArgs) -> Syntax<'_> {
    let (report, mode) = (&args.report, args.mode.mode(&args.tolerance));
    let json = report.json || report.grouped;
    Syntax {
        mode,
        tolerance: args.tolerance.tolerance(),
        ignore_case: args.ignore_case,
        ignore_accents: args.ignore_accents,
        whole_words: args.whole_words,
        of_hosts: args.input.format == Some(Format::Hosts),
        both_strands: args.both_strands,
        degenerate: args.degenerate,
        every_site: report.bed,
        with_bases: json && report.bed,
        with_places: json && mode == Mode::Inside,
        and: &args.and,
        not: &args.not,
        // This holds until the files say what they are.
        kind: args.input.list_kind(),
    }
}

fn style(args: &SearchArgs) -> Style {
    let report = &args.report;
    let json = report.json || report.grouped;
    let colour = match report.color {
        _ if json => false,
        ColorChoice::Auto => console::colors_enabled(),
        ColorChoice::Always => true,
        ColorChoice::Never => false,
    };
    Style {
        json,
        grouped: report.grouped,
        colour,
        escape: colour || io::stdout().is_terminal(),
        line_end: if args.input.null { 0 } else { b'\n' },
        shows_edits: args.tolerance.tolerance().is_some(),
        shows_strand: args.both_strands,
        shows_places: syntax(args).with_places,
    }
}

/// Refuses the options that mean nothing for the kind of keys that was read.
fn check_kind(syntax: Syntax<'_>, by_relevance: bool, has_keys: bool) -> Result<()> {
    if syntax.kind == Kind::Sequences {
        ensure!(
            syntax.mode != Mode::Domain,
            "--domain searches host names, and the input holds sequences"
        );
        ensure!(
            !(syntax.mode == Mode::Subsequence || syntax.whole_words || by_relevance),
            "--subsequence, -w and --by-relevance search text, and the input holds sequences"
        );
    } else {
        ensure!(
            !(has_keys && (syntax.both_strands || syntax.every_site || syntax.degenerate)),
            "--both-strands, --degenerate and --bed search FASTA or FASTQ, and the input holds {}",
            syntax.kind.name()
        );
    }
    Ok(())
}

struct Search<'a> {
    args: &'a SearchArgs,
    source: Source,
    syntax: Syntax<'a>,
    style: Style,
    degenerate_notice: Once,
}

/// The output for one pattern, and how its search ended.
struct Answered {
    lines: Vec<u8>,
    outcome: Outcome,
}

impl Search<'_> {
    /// Answers a list of patterns, which a person is typing if `is_typed`.
    fn answer_list(&mut self, file: &PatternFile<'_>, is_typed: bool) -> Result<Outcome> {
        // Left to itself, rayon would panic. An error without a cause says that it runs already.
        if let Err(error) = rayon::ThreadPoolBuilder::new().build_global() {
            ensure!(error.source().is_none(), "cannot start a thread: {error}");
        }
        if is_typed {
            // A person would rather wait once, at the start.
            self.source.index_all(self.syntax)?;
            warn("type one pattern a line; Ctrl-D ends");
        }
        let mut list = file.parse(&self.source.metadata)?;
        let mut outcome = Outcome::NoMatch;
        loop {
            let batch = list.next_batch()?;
            if batch.is_empty() {
                return Ok(outcome);
            }
            let patterns = batch.iter().filter_map(ListedPattern::pattern);
            self.source
                .prepare(self.syntax, patterns.map(<[u8]>::to_vec).collect())?;
            for patterns in batch.chunks(PATTERNS_AT_ONCE) {
                let answered = self.answer_together(patterns, list.name())?;
                if is_typed && answered == Outcome::NoMatch && self.is_silent_on_a_miss() {
                    warn("no match");
                }
                outcome = outcome.and(answered);
            }
        }
    }

    /// Answers `patterns` in parallel and prints in their order. A malformed one stops no other.
    fn answer_together(&self, patterns: &[ListedPattern], list_name: &str) -> Result<Outcome> {
        let answers = patterns.par_iter().map(|listed| self.answer_listed(listed));
        let answers: Vec<_> = answers.collect();
        self.source.check()?;
        let mut outcome = Outcome::NoMatch;
        let mut lines = Vec::new();
        for (listed, answer) in patterns.iter().zip(answers) {
            match answer {
                Ok(mut answered) => {
                    self.advise(listed.pattern().unwrap_or_default(), &answered);
                    outcome = outcome.and(answered.outcome);
                    lines.append(&mut answered.lines);
                }
                Err(error) => {
                    print::write(&std::mem::take(&mut lines))?;
                    warn(format_args!("{list_name}: line {}: {error:#}", listed.line));
                    outcome = Outcome::Trouble;
                }
            }
        }
        print::write(&lines)?;
        Ok(outcome)
    }

    fn is_silent_on_a_miss(&self) -> bool {
        let report = &self.args.report;
        !(report.count || report.explain || report.grouped || report.unmatched)
    }

    /// Names `--degenerate` at the first primer that may have missed for want of it.
    fn advise(&self, typed: &[u8], answered: &Answered) {
        let on_a_miss = if self.args.report.unmatched {
            Outcome::Success
        } else {
            Outcome::NoMatch
        };
        if self.syntax.kind == Kind::Sequences
            && answered.outcome == on_a_miss
            && has_ambiguous_codes(self.syntax.pattern(typed))
        {
            self.degenerate_notice.call_once(|| {
                if self.source.has_only_nucleotides() {
                    warn(format_args!(
                        "{} found nothing, since letters such as N and R match only themselves; \
                         --degenerate reads them as IUPAC's codes",
                        String::from_utf8_lossy(typed)
                    ));
                }
            });
        }
    }

    /// With `--grouped`, an error is an answer too.
    fn answer_listed(&self, listed: &ListedPattern) -> Result<Answered> {
        let label = Some(Label {
            text: &listed.label,
            line: listed.line,
        });
        let answered = match &listed.asked {
            Asked::Unreadable(cause) => Err(anyhow!("{cause}")),
            _ => self.answer(listed.pattern(), label),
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

    /// Answers one pattern. A line that holds none matches nothing.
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
            let order = match report.best {
                _ if report.by_relevance => Order::Relevance,
                Some(_) if self.syntax.mode == Mode::Subsequence => Order::Relevance,
                Some(_) => Order::Best,
                None => Order::Plain,
            };
            let find = |pattern| source.find(pattern, Selection { limit, order });
            let matches = pattern.map_or(Ok(Matches::default()), find)?;
            if report.bed {
                answer.bed(&matches.records, typed.unwrap_or_default(), limit);
            } else if self.syntax.kind == Kind::Sequences {
                answer.records(&matches.records);
            } else {
                // Making the query again may cost more than the search did.
                let marked = pattern.filter(|_| self.style.colour && !matches.hits.is_empty());
                answer.hits(
                    &matches.hits,
                    marked.map(Pattern::test).transpose()?.as_ref(),
                );
            }
            matches.len() > 0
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
