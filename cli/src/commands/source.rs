//! What a search is answered from.

use anyhow::{Context, Result, bail};
use instruct_index::{Explanation, Strategy};

use crate::args::{SearchArgs, StrategyArg};
use crate::collection::{About, Collection, Kind};
use crate::found::{Found, Wanted};
use crate::index::{FULL, Index, Store};
use crate::pattern::{Pattern, Probe, Syntax};
use crate::sieve::{Patterns, Sieve};
use crate::{input, scan};

pub enum Source<'a> {
    /// A saved index, where it lies.
    Opened { index: Index, name: String },
    /// What a few patterns matched as the input streamed by.
    Sifted { kept: Collection, sieve: Sieve<'a> },
    /// The whole input, with an index once enough patterns have come to repay it.
    Whole {
        all: Collection,
        index: Option<Index>,
    },
    /// The keys of the whole input, for `--explain`.
    Explained(Index),
}

impl<'a> Source<'a> {
    pub fn read(args: &'a SearchArgs, patterns: Patterns<'a>, syntax: Syntax<'a>) -> Result<Self> {
        let report = &args.report;
        if let Some(saved) = input::lone_index(&args.input)?
            && report.strategy.is_none()
            && !(report.explain && matches!(saved.index.store, Store::Details(_)))
        {
            let (index, name) = (saved.index, input::name_of(&args.input.files[0]));
            return Ok(Self::Opened { index, name });
        }
        if report.explain {
            let options = match report.strategy {
                Some(StrategyArg::Index) => FULL.strategy(Strategy::Index),
                Some(StrategyArg::Direct) => FULL.strategy(Strategy::Direct),
                None => FULL,
            };
            return Index::of_keys(&input::load(&args.input)?, options).map(Self::Explained);
        }
        let mut sieve = Sieve::new(patterns, syntax, &args.input);
        let kept = input::sift(&args.input, &mut sieve)?;
        Ok(if sieve.has_sifted(kept.about.kind) {
            Self::Sifted { kept, sieve }
        } else {
            Self::Whole {
                all: kept,
                index: None,
            }
        })
    }

    pub fn about(&self) -> &About {
        match self {
            Self::Opened { index, .. } | Self::Explained(index) => &index.about,
            Self::Sifted { kept: all, .. } | Self::Whole { all, .. } => &all.about,
        }
    }

    /// Whether the input has no keys, so that it goes with any kind.
    pub fn is_blank(&self) -> bool {
        match self {
            Self::Opened { index, .. } | Self::Explained(index) => index.is_empty(),
            Self::Sifted { kept: all, .. } | Self::Whole { all, .. } => all.is_blank,
        }
    }

    /// Builds what this many `queries` in all repay.
    pub fn prepare(&mut self, syntax: Syntax<'_>, queries: usize) -> Result<()> {
        if let Self::Whole { all, index } = self
            && index.is_none()
            && let Some(options) = syntax.options_for(queries, &all.keys)
        {
            *index = Some(Index::new(all, options)?);
        }
        Ok(())
    }

    /// Fails if any answer so far may be wrong, because the file is damaged.
    pub fn check(&self) -> Result<()> {
        match self {
            Self::Opened { index, name } => index.check().with_context(|| name.clone()),
            _ => Ok(()),
        }
    }

    pub fn find(&self, pattern: Pattern<'_>, wanted: Wanted) -> Result<Found> {
        let found = match self {
            Self::Opened { index, .. }
            | Self::Explained(index)
            | Self::Whole {
                index: Some(index), ..
            } => index.find(pattern, wanted)?,
            Self::Sifted { kept, sieve } if kept.about.kind == Kind::Sequences => {
                let Some(records) = sieve.records(pattern.typed) else {
                    Probe::new(pattern.syntax, pattern.typed)?;
                    bail!("the list of patterns changed while the sequences were read");
                };
                Found::Records(records.to_vec())
            }
            Self::Sifted { kept: all, .. } | Self::Whole { all, .. } => scan::find(all, pattern)?,
        };
        Ok(found.arranged(wanted, self.about()))
    }

    /// How many matches there are, up to `limit`.
    pub fn count(&self, pattern: Pattern<'_>, limit: usize) -> Result<usize> {
        match self.index() {
            Some(index) => index.count(pattern, limit),
            None => Ok(self.find(pattern, Wanted::first(limit))?.len()),
        }
    }

    pub fn explain(&self, pattern: Pattern<'_>, limit: usize) -> Result<Explanation> {
        let index = self.index().expect("`read` gives --explain an index");
        index.explain(pattern, limit)
    }

    fn index(&self) -> Option<&Index> {
        match self {
            Self::Opened { index, .. } | Self::Explained(index) => Some(index),
            Self::Whole { index, .. } => index.as_ref(),
            Self::Sifted { .. } => None,
        }
    }
}
