//! Keeps only what a few patterns match, as the input streams by.

use std::path::Path;

use anyhow::Result;
use instruct_index::Query;

use crate::args::InputArgs;
use crate::collection::{Collection, Kind};
use crate::found::{Found, Record, Wanted};
use crate::index::Index;
use crate::input::QueryList;
use crate::pattern::{Needle, Probe, Syntax};

/// More patterns are answered in parallel, once the input is read.
const FEW_PATTERNS: usize = 8;

/// The size of the kept keys from which their repeats are dropped.
const TIDY_SIZE: usize = 32 << 20;

/// Where the patterns of a run are.
#[derive(Clone, Copy)]
pub enum Patterns<'a> {
    One(&'a [u8]),
    Listed(&'a Path),
}

pub struct Sieve<'a> {
    asked: Option<(Patterns<'a>, Syntax<'a>, &'a InputArgs)>,
    /// A pattern's meaning depends on the kind of keys, which each file tells as it is opened.
    meshes: Vec<Mesh<'a>>,
}

/// The sieve for one kind of keys.
pub struct Mesh<'a> {
    syntax: Syntax<'a>,
    /// Those that are well formed. The others are reported when their turn comes.
    patterns: Vec<Vec<u8>>,
    holes: Holes<'a>,
    needle: Option<Needle>,
    tidy_size: usize,
}

enum Holes<'a> {
    /// Everything is kept.
    None,
    Keys(Vec<Query<[u8]>>),
    /// A sequence may be huge, so only what each probe finds in it is kept.
    Records(Vec<(Probe<'a>, Vec<Record>)>),
}

impl<'a> Sieve<'a> {
    /// It keeps everything.
    pub fn none() -> Self {
        Self {
            asked: None,
            meshes: Vec::new(),
        }
    }

    pub fn new(patterns: Patterns<'a>, syntax: Syntax<'a>, args: &'a InputArgs) -> Self {
        Self {
            asked: Some((patterns, syntax, args)),
            meshes: Vec::new(),
        }
    }

    pub fn mesh(&mut self, kind: Kind) -> &mut Mesh<'a> {
        let known = self.meshes.iter().position(|mesh| mesh.syntax.kind == kind);
        let place = known.unwrap_or_else(|| {
            self.meshes.push(self.weave(kind));
            self.meshes.len() - 1
        });
        &mut self.meshes[place]
    }

    fn weave(&self, kind: Kind) -> Mesh<'a> {
        let syntax = self.asked.map(|(_, syntax, _)| syntax).unwrap_or_default();
        let syntax = Syntax { kind, ..syntax };
        let mut mesh = Mesh {
            syntax,
            patterns: Vec::new(),
            holes: Holes::None,
            needle: None,
            tidy_size: usize::MAX,
        };
        let Some((asked, _, args)) = self.asked else {
            return mesh;
        };
        let patterns = match asked {
            Patterns::One(typed) => Some(vec![typed.to_vec()]),
            Patterns::Listed(path) => QueryList::foresee(path, args, kind),
        };
        let Some(patterns) = patterns.filter(|patterns| patterns.len() <= FEW_PATTERNS) else {
            return mesh;
        };
        let (mut probes, mut queries) = (Vec::new(), Vec::new());
        for typed in patterns {
            let made = match kind {
                Kind::Sequences => Probe::new(syntax, &typed).map(|new| probes.push((new, vec![]))),
                _ => syntax.pattern(&typed).test().map(|new| queries.push(new)),
            };
            mesh.patterns.extend(made.is_ok().then_some(typed));
        }
        if kind == Kind::Sequences {
            mesh.holes = Holes::Records(probes);
        } else {
            mesh.holes = Holes::Keys(queries);
            mesh.needle = Needle::of(syntax, &mesh.patterns, !args.null && kind != Kind::Bytes);
            mesh.tidy_size = TIDY_SIZE;
        }
        mesh
    }

    /// What it keeps of `all`.
    pub fn sift(&mut self, all: Collection) -> Collection {
        let mesh = self.mesh(all.about.kind);
        if matches!(mesh.holes, Holes::None) {
            return all;
        }
        let mut kept = Collection::of(all.about.kind);
        for (place, (key, detail)) in all.entries().enumerate() {
            if let Some(table) = all.about.tables.get(&place) {
                kept.enter(table);
            }
            mesh.pour(key, detail, &mut kept);
        }
        kept
    }

    /// What it keeps of `index`, unless that is everything.
    pub fn sift_index(&mut self, index: &Index) -> Result<Option<Collection>> {
        let about = &index.about;
        let mesh = self.mesh(about.kind);
        if matches!(mesh.holes, Holes::None) {
            return Ok(None);
        }
        let mut hits = Vec::new();
        for (place, typed) in mesh.patterns.iter().enumerate() {
            match (
                index.find(mesh.syntax.pattern(typed), Wanted::ALL)?,
                &mut mesh.holes,
            ) {
                (Found::Records(mut new), Holes::Records(probes)) => {
                    probes[place].1.append(&mut new)
                }
                (Found::Hits(mut new), _) => hits.append(&mut new),
                (Found::Records(_), _) => unreachable!("only sequences have records"),
            }
        }
        index.check()?;
        hits.sort_by_key(|hit| hit.place);
        if about.kind == Kind::Rows {
            hits.dedup_by_key(|hit| hit.place);
        }
        let mut kept = Collection::of(about.kind);
        kept.is_blank = index.is_empty();
        for hit in &hits {
            if about.kind == Kind::Rows {
                kept.enter(about.table_at(hit.place));
                kept.push(&hit.key, Some(hit.saved()));
            } else {
                kept.push(hit.saved(), None);
            }
        }
        Ok(Some(kept))
    }

    /// The records that matched `typed`, if the sieve has taken the sequences and knows it.
    pub fn records(&self, typed: &[u8]) -> Option<&[Record]> {
        let (mesh, probes) = self.meshes.iter().find_map(|mesh| match &mesh.holes {
            Holes::Records(probes) => Some((mesh, probes)),
            _ => None,
        })?;
        let place = mesh.patterns.iter().position(|known| known == typed)?;
        Some(&probes[place].1)
    }

    /// Whether keys of this `kind` have been left out.
    pub fn has_sifted(&self, kind: Kind) -> bool {
        let sifts =
            |mesh: &Mesh<'_>| mesh.syntax.kind == kind && !matches!(mesh.holes, Holes::None);
        self.meshes.iter().any(sifts)
    }
}

impl Mesh<'_> {
    /// What every key that it keeps holds.
    pub fn needle(&self) -> Option<Needle> {
        self.needle.clone()
    }

    /// Adds the entry to `kept`, if it is wanted there.
    pub fn pour(&mut self, key: &[u8], detail: Option<&[u8]>, kept: &mut Collection) {
        kept.is_blank = false;
        match &mut self.holes {
            Holes::None => kept.push(key, detail),
            Holes::Keys(queries) => {
                let searched = self.syntax.kind.searched(key);
                if queries.iter().any(|query| query.matches(&searched)) {
                    kept.push(key, detail);
                }
                if detail.is_none() && kept.keys.size() > self.tidy_size {
                    kept.keys.dedup();
                    self.tidy_size = TIDY_SIZE.max(4 * kept.keys.size());
                }
            }
            Holes::Records(probes) => {
                for (probe, records) in probes {
                    records.extend(Record::scan(probe, detail.unwrap_or_default(), key));
                }
            }
        }
    }
}
