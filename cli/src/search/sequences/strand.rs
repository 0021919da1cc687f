//! Looks for one pattern on one strand.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::iter;
use std::ops::Range;

use anyhow::{Context, Result};

use super::matcher::Matcher;
use crate::data::bases::{self, Strand};
use crate::search::matches::Site;
use crate::search::pattern::{Mode, Syntax};

/// A sequence, or a part of one.
pub struct Sequence<'s> {
    saved: &'s [u8],
    /// Where it starts in the whole sequence.
    offset: usize,
    /// The letters to compare. In nucleotides, U has become T.
    pub letters: Cow<'s, [u8]>,
    is_protein: OnceCell<bool>,
}

impl<'s> Sequence<'s> {
    pub fn new(saved: &'s [u8], offset: usize) -> Self {
        let is_rna = memchr::memchr(b'U', saved).is_some() && bases::are_nucleotides(saved);
        Self {
            saved,
            offset,
            letters: if is_rna {
                bases::as_dna(saved).into()
            } else {
                saved.into()
            },
            is_protein: OnceCell::new(),
        }
    }

    fn is_protein(&self) -> bool {
        *self
            .is_protein
            .get_or_init(|| !bases::are_nucleotides(self.saved))
    }

    /// The bases at `span`, as `strand` reads them.
    fn read(&self, span: Range<usize>, strand: Strand) -> Box<[u8]> {
        let is_rna = matches!(self.letters, Cow::Owned(_));
        match strand {
            Strand::Plus => self.saved[span].into(),
            Strand::Minus => bases::reverse_complement(&self.saved[span], is_rna).into(),
        }
    }
}

pub struct StrandSearch<'a> {
    strand: Strand,
    /// The pattern has no reverse complement, so it is compared with that of each sequence.
    pub turns_sequence: bool,
    /// The pattern with T for U.
    matcher: Matcher<'a>,
    /// The pattern as typed, if it has a U. In a protein, that is an amino acid of its own.
    for_proteins: Option<Matcher<'a>>,
}

impl<'a> StrandSearch<'a> {
    /// The searches for `typed`: one on the plus strand, and perhaps one on the minus strand.
    pub fn all(syntax: Syntax<'a>, typed: &[u8]) -> Result<Vec<Self>> {
        let text = syntax.searched(typed);
        let text = str::from_utf8(&text)
            .ok()
            .context("the pattern is not UTF-8")?;
        if syntax.degenerate && syntax.mode.is_literal() {
            bases::require_nucleotides(text.as_bytes(), "--degenerate")?;
        }
        let dna = for_nucleotides(syntax, text);
        let as_typed = (!syntax.degenerate && dna != text.as_bytes()).then(|| text.into());
        let mut searches = vec![Self {
            strand: Strand::Plus,
            turns_sequence: false,
            for_proteins: as_typed
                .map(|text| Matcher::new(syntax, text))
                .transpose()?,
            matcher: Matcher::new(syntax, dna.clone())?,
        }];
        if syntax.both_strands {
            let turned_mode = match syntax.mode {
                Mode::Prefix if syntax.tolerance.is_none() => Some(Mode::Suffix),
                Mode::Suffix => Some(Mode::Prefix),
                mode @ (Mode::Substring | Mode::Exact | Mode::Inside) => Some(mode),
                _ => None,
            };
            let matcher = match turned_mode {
                Some(mode) => {
                    bases::require_nucleotides(&dna, "--both-strands")?;
                    Matcher::new(
                        Syntax { mode, ..syntax },
                        bases::reverse_complement(&dna, false),
                    )
                }
                None => Matcher::new(syntax, dna),
            };
            searches.push(Self {
                strand: Strand::Minus,
                turns_sequence: turned_mode.is_none(),
                matcher: matcher?,
                for_proteins: None,
            });
        }
        Ok(searches)
    }

    pub fn syntax(&self) -> Syntax<'a> {
        self.matcher.syntax
    }

    /// The length of the pattern.
    pub fn len(&self) -> usize {
        self.matcher.text.len()
    }

    pub fn matchers(&self) -> impl Iterator<Item = &Matcher<'a>> {
        iter::once(&self.matcher).chain(&self.for_proteins)
    }

    /// Adds the sites in `sequence` to `sites`.
    pub fn find(&self, sequence: &Sequence<'_>, sites: &mut Vec<Site>) {
        let matcher = self.matcher_for(sequence);
        if self.turns_sequence {
            let turned = bases::reverse_complement(&sequence.letters, false);
            // The first on the plus strand is the last on this one, so all are needed.
            matcher.find(&turned, true, |span, edits| {
                let span = turned.len() - span.end..turned.len() - span.start;
                self.add(sequence, span, edits, sites);
            });
        } else {
            matcher.find(
                &sequence.letters,
                self.syntax().every_site,
                |span, edits| {
                    self.add(sequence, span, edits, sites);
                },
            );
        }
    }

    /// The gapless match that starts at `start` of `sequence` and its mismatches, if there is one.
    pub fn match_at(&self, sequence: &Sequence<'_>, start: usize) -> Option<(Range<usize>, usize)> {
        self.matcher_for(sequence)
            .match_at(&sequence.letters, start)
    }

    /// Adds a match to `sites`. Unless every site is wanted, only the first of the nearest is kept.
    pub fn add(
        &self,
        sequence: &Sequence<'_>,
        span: Range<usize>,
        edits: usize,
        sites: &mut Vec<Site>,
    ) {
        let (syntax, strand) = (self.syntax(), self.strand);
        let (start, end) = (sequence.offset + span.start, sequence.offset + span.end);
        let bases = if syntax.with_bases {
            sequence.read(span, strand)
        } else {
            Default::default()
        };
        let site = Site {
            start,
            strand,
            edits,
            end,
            bases,
        };
        match sites.first_mut() {
            Some(kept) if !syntax.every_site => {
                if (site.edits, &site) < (kept.edits, &*kept) {
                    *kept = site;
                }
            }
            _ => sites.push(site),
        }
    }

    fn matcher_for(&self, sequence: &Sequence<'_>) -> &Matcher<'a> {
        let for_proteins = self.for_proteins.as_ref();
        for_proteins
            .filter(|_| sequence.is_protein())
            .unwrap_or(&self.matcher)
    }
}

/// `text` as it is compared with DNA and RNA: with T for U, and in a degenerate glob or regex with a
/// class for each ambiguous code.
pub fn for_nucleotides(syntax: Syntax<'_>, text: &str) -> Vec<u8> {
    let Some(grammar) = syntax.mode.grammar() else {
        return bases::as_dna(text.as_bytes());
    };
    let replaced = grammar.replace_letters(text, |letter| match letter {
        b'U' => vec![b'T'],
        code if syntax.degenerate => bases::covered_by(code),
        letter => vec![letter],
    });
    replaced.into_bytes()
}
