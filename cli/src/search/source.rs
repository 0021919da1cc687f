//! What a search is answered from.

use std::collections::HashMap;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use instruct_index::{Explanation, Strategy};

use super::cost::{self, SCANS_PER_PREFILTER_PASS};
use super::filter::{Filter, Kept, KnownPatterns};
use super::keys::{self, Prefilter};
use super::matches::{Hit, Matches, Order, Record, Selection};
use super::pattern::{Pattern, Syntax};
use super::sequences::{self, Probe};
use crate::data::{Collection, Kind, Metadata};
use crate::index::inputs::{self, Input};
use crate::index::{FULL, Index, Storage, with_storage};
use crate::read::InputArgs;

/// All inputs of a run.
pub struct Source {
    pub metadata: Metadata,
    /// The inputs in the order named. Text files in a row make one part.
    parts: Vec<Part>,
    /// The prefilter of the patterns that the input was filtered by.
    prefilter: Option<Prefilter>,
}

enum Part {
    Indexed(Indexed),
    InMemory(InMemory),
    /// The records that each pattern matched as the sequences streamed by.
    Answered(HashMap<Vec<u8>, Vec<Record>>),
}

struct Indexed {
    index: Box<Index>,
    /// The name of its file, if it was saved.
    name: String,
    /// Whether any of its sequences has a U, once a search has needed to know.
    has_uracil: OnceLock<bool>,
}

/// Keys that are scanned until an index of them would have been cheaper.
struct InMemory {
    collection: Collection,
    /// The ordinals of the only keys that can match, for some of the patterns being answered.
    candidates: HashMap<Vec<u8>, Vec<usize>>,
    /// What the patterns so far have cost.
    scans: usize,
}

impl Source {
    /// Opens the saved indexes among the inputs, and reads the others.
    pub fn read(args: &InputArgs, syntax: Syntax<'_>, known: KnownPatterns<'_>) -> Result<Self> {
        // A pattern's meaning depends on the kind of keys, which each file tells as it is opened.
        let mut filters: HashMap<Kind, Filter<'_>> = HashMap::new();
        let mut parts = Vec::new();
        let metadata = inputs::for_each(args, |input, name| {
            let kind = match input {
                Input::Index(index) => {
                    let (metadata, uncomposed) = (index.metadata.clone(), index.uncomposed());
                    parts.extend(metadata.has_keys.then(|| Part::indexed(index, name)));
                    parts
                        .extend((!uncomposed.keys.is_empty()).then(|| Part::in_memory(uncomposed)));
                    return Ok(metadata);
                }
                Input::Loaded(ref collection) => collection.metadata.kind,
                Input::Text(ref reader) => reader.kind(),
            };
            let new = || Filter::new(Syntax { kind, ..syntax }, known, args);
            match filters.entry(kind).or_insert_with(new).apply(input)? {
                Kept::Records(metadata, records) => {
                    parts.extend(metadata.has_keys.then_some(Part::Answered(records)));
                    Ok(metadata)
                }
                Kept::Keys(collection) => {
                    let metadata = collection.metadata.clone();
                    match parts.last_mut() {
                        _ if collection.keys.is_empty() => {}
                        Some(Part::InMemory(last)) => last.collection.append(collection)?,
                        _ => parts.push(Part::in_memory(collection)),
                    }
                    Ok(metadata)
                }
            }
        })?;
        Ok(Self {
            prefilter: filters
                .remove(&metadata.kind)
                .and_then(Filter::into_prefilter),
            metadata,
            parts,
        })
    }

    /// One index of all the inputs, for [`Source::explain`]. A saved list that stands alone is
    /// explained as it is, unless a `strategy` is asked for.
    pub fn to_explain(args: &InputArgs, strategy: Option<Strategy>) -> Result<Self> {
        let is_alone = args.files.len() == 1 && !args.demo && strategy.is_none();
        let (mut all, mut saved) = (Collection::default(), None);
        let metadata = inputs::for_each(args, |input, name| match input {
            Input::Index(index)
                if is_alone
                    && index.marked == 0
                    && !matches!(index.storage, Storage::Details(_)) =>
            {
                let metadata = index.metadata.clone();
                saved = Some(Part::indexed(index, name));
                Ok(metadata)
            }
            input => all
                .append(input.into_collection()?)
                .map(|()| all.metadata.clone()),
        })?;
        let options = strategy.map_or(FULL, |strategy| FULL.strategy(strategy));
        let part = match saved {
            Some(part) => part,
            None => Part::indexed(Index::of_keys(&all, options)?.into(), ""),
        };
        Ok(Self {
            metadata,
            parts: vec![part],
            prefilter: None,
        })
    }

    /// Gets ready to answer `patterns`, in the way that is estimated to be cheapest. We cannot know
    /// how many more will come, so an index is built once the scans have cost as much as it would.
    pub fn prepare(&mut self, syntax: Syntax<'_>, patterns: Vec<Vec<u8>>) -> Result<()> {
        let count = patterns.len();
        let in_memory = self.parts.iter().map(|part| match part {
            Part::InMemory(part) => part.collection.keys.size() as u64,
            _ => 0,
        });
        let is_repaid = syntax.kind != Kind::Sequences
            && count > SCANS_PER_PREFILTER_PASS
            && cost::repays_automaton(&patterns, in_memory.sum());
        let prefilter = (self.prefilter.take())
            .or_else(|| is_repaid.then(|| Prefilter::new(syntax, patterns))?);
        for part in &mut self.parts {
            let Part::InMemory(InMemory {
                collection,
                candidates,
                scans,
            }) = part
            else {
                continue;
            };
            let cost = |prefilter: &Prefilter| {
                SCANS_PER_PREFILTER_PASS + prefilter.estimated_scans(collection)
            };
            let filtered_cost = prefilter.as_ref().map_or(count, cost);
            *scans += filtered_cost.min(count);
            if let Some(options) = cost::index_repaid_by(*scans, syntax, &collection.keys) {
                *part = Part::indexed(Index::new(collection, options)?.into(), "");
            } else if let Some(prefilter) = prefilter.as_ref().filter(|_| filtered_cost < count) {
                *candidates = prefilter.candidates(collection);
            }
        }
        Ok(())
    }

    /// Indexes all that is in memory, whatever the patterns will be.
    pub fn index_all(&mut self, syntax: Syntax<'_>) -> Result<()> {
        for part in &mut self.parts {
            if let Part::InMemory(InMemory { collection, .. }) = part
                && let Some(options) = cost::index_repaid_by(usize::MAX, syntax, &collection.keys)
            {
                *part = Part::indexed(Index::new(collection, options)?.into(), "");
            }
        }
        Ok(())
    }

    /// Fails if any answer so far may be wrong, because a file is damaged.
    pub fn check(&self) -> Result<()> {
        let check = |part: &Indexed| part.index.check().with_context(|| part.name.clone());
        self.indexed().try_for_each(check)
    }

    /// Whether the sequences are DNA or RNA, as far as can be told cheaply.
    pub fn has_only_nucleotides(&self) -> bool {
        let has_proteins = |part: &Indexed| sequences::lookup::has_proteins(&part.index);
        !self.metadata.has_proteins && !self.indexed().any(has_proteins)
    }

    pub fn find(&self, pattern: Pattern<'_>, selection: Selection) -> Result<Matches<'_>> {
        let mut matches = Matches::default();
        if self.metadata.kind == Kind::Sequences {
            let probe = Probe::new(pattern.syntax, pattern.typed)?;
            for part in &self.parts {
                matches.records.extend(part.records(&probe, pattern)?);
            }
        } else {
            for part in &self.parts {
                matches.hits.extend(part.hits(pattern, selection)?);
            }
            if self.parts.is_empty() {
                // A malformed pattern is an error even where no key was kept.
                drop(pattern.test()?);
            }
        }
        matches.sort(selection.order);
        if selection.order == Order::Relevance {
            keys::relevance::sort(&mut matches.hits, pattern, selection.limit)?;
        }
        matches.truncate(selection.limit);
        if pattern.syntax.with_places && !matches.hits.is_empty() {
            keys::places::add(&mut matches.hits, pattern)?;
        }
        Ok(matches)
    }

    /// How many matches there are, up to `limit`.
    pub fn count(&self, pattern: Pattern<'_>, limit: usize) -> Result<usize> {
        if let [Part::Indexed(part)] = &self.parts[..]
            && let Some(count) = keys::lookup::count(&part.index, pattern, limit)?
        {
            return Ok(count);
        }
        Ok(self.find(pattern, Selection::first(limit))?.len())
    }

    /// How the index of [`Source::to_explain`] answers `pattern`.
    pub fn explain(&self, pattern: Pattern<'_>, limit: usize) -> Result<Explanation> {
        let part = self
            .indexed()
            .next()
            .context("there is no index to explain")?;
        with_storage!(&part.index.storage, any => Ok(any.explain(&pattern.query()?.limit(limit))))
    }

    fn indexed(&self) -> impl Iterator<Item = &Indexed> {
        self.parts.iter().filter_map(|part| match part {
            Part::Indexed(part) => Some(part),
            _ => None,
        })
    }
}

impl Part {
    fn indexed(index: Box<Index>, name: &str) -> Self {
        Self::Indexed(Indexed {
            index,
            name: name.to_owned(),
            has_uracil: OnceLock::new(),
        })
    }

    fn in_memory(collection: Collection) -> Self {
        Self::InMemory(InMemory {
            collection,
            candidates: HashMap::new(),
            scans: 0,
        })
    }

    fn hits(&self, pattern: Pattern<'_>, selection: Selection) -> Result<Vec<Hit<'_>>> {
        match self {
            Self::Indexed(part) => keys::lookup::find(&part.index, pattern, selection),
            Self::InMemory(InMemory {
                collection,
                candidates,
                ..
            }) => match candidates.get(pattern.typed) {
                Some(ordinals) => keys::scan(collection, ordinals.iter().copied(), pattern),
                None => keys::scan(collection, 0..collection.keys.len(), pattern),
            },
            Self::Answered(_) => Ok(Vec::new()),
        }
    }

    fn records(&self, probe: &Probe<'_>, pattern: Pattern<'_>) -> Result<Vec<Record>> {
        match self {
            Self::Indexed(part) => sequences::lookup::find(&part.index, probe, &part.has_uracil),
            Self::InMemory(part) => Ok(probe.scan_all(&part.collection)),
            Self::Answered(records) => Ok(records.get(pattern.typed).cloned().unwrap_or_default()),
        }
    }
}
