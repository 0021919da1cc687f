//! The keys that occur anywhere in a text.
//!
//! Where keys have hash containers, the bits tell which short stretches of the text are worth
//! [looking up](lookups). All other keys are found by walking them beside a [trie] of the text.

mod lookups;
mod trie;

use std::ops::ControlFlow::{self, Continue};

use self::trie::{TextTrie, TrieVerdict};
use super::jump::Jump;
use super::{Access, Finder, SEEK_COST};
use crate::limits::LIVE_KEYS;
use crate::part::{Cursor, Demand, Direction, Hit, KeyRange, Part, Visit};
use crate::query::Inside;
use crate::triplet::{Side, can_start};
use crate::view::{AnyPart, View};

/// With a start in the text for every this many keys of a part, most jumps would be short.
const KEYS_PER_START: usize = 16;

/// Looking up one byte of the text in one part costs about as much as walking this many keys. A
/// walk reads each key at most once, so it wins for long texts.
const KEYS_PER_LOOKED_UP_BYTE: usize = 2;

pub(in crate::search) struct WithinText<'q>(pub(in crate::search) &'q Inside);

impl WithinText<'_> {
    /// The side from which keys are walked. Without one, they are scanned.
    fn side(view: View<'_>, is_folded: bool) -> Option<Side> {
        // A mark is an accent only after its letter, so folded keys are read from their start.
        let walks =
            |&side: &Side| view.schema().is_sorted_by(side) && (side == Side::Start || !is_folded);
        [Side::Start, Side::End].into_iter().find(walks)
    }

    fn visit_as_written(&self, view: View<'_>, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let (inside, schema) = (self.0, view.schema());
        let (text, side) = (&inside.text[..], Self::side(view, false));
        let may_start =
            |at: usize| can_start(text[at], schema.is_text) && inside.may_start(None, at);
        let mut shortest = 0;
        let mut parts = Vec::from_iter(view.each_part());
        let mut starts = Vec::new();
        if schema.is_small()
            || text.len() * parts.len() * KEYS_PER_LOOKED_UP_BYTE > view.len.max(LIVE_KEYS)
        {
            starts.extend((0..text.len()).filter(|&at| may_start(at)));
        } else {
            lookups::visit_shortest(view, inside, may_start, visit)?;
            for part in std::mem::take(&mut parts) {
                let before = starts.len();
                lookups::visit_short(part, inside, may_start, &mut starts, visit)?;
                parts.extend((starts.len() > before).then_some(part));
            }
            starts.sort();
            starts.dedup();
            shortest = lookups::LONGEST + 1;
        }
        if parts.is_empty() {
            return Continue(());
        }
        let mut trie = match side {
            Some(Side::End) => TextTrie::from_end(inside, shortest),
            _ => TextTrie::new(inside, None, starts, shortest),
        };
        (parts.into_iter()).try_for_each(|part| walk(part, side, &mut trie, visit))
    }
}

impl Finder for WithinText<'_> {
    fn cost(&self, view: View<'_>) -> usize {
        let (len, is_folded) = (self.0.text.len(), self.0.folded.is_some());
        match (Self::side(view, is_folded), is_folded) {
            (Some(_), false) => SEEK_COST * len,
            (Some(_), true) => SEEK_COST * len + view.len.min(16 * SEEK_COST * len),
            (None, _) => SEEK_COST * len + view.len,
        }
    }

    fn visit(&self, view: View<'_>, _: Demand, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let (inside, side) = (self.0, Self::side(view, true));
        let Some(folded) = &inside.folded else {
            return self.visit_as_written(view, visit);
        };
        let text = folded.bytes();
        let may_start =
            |&at: &usize| can_start(text[at], true) && inside.may_start(Some(folded), at);
        let starts = (0..text.len()).filter(may_start).collect();
        let mut trie = TextTrie::new(inside, Some(folded), starts, 0);
        (view.each_part()).try_for_each(|part| walk(part, side, &mut trie, visit))?;
        if view.schema().is_text {
            return Continue(());
        }
        // A key that is not UTF-8 must occur as it is.
        self.visit_as_written(view, &mut |hit| match str::from_utf8(hit.key) {
            Ok(_) => Continue(()),
            Err(_) => visit(hit),
        })
    }

    fn for_each_access(&self, view: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        each(Self::side(view, self.0.folded.is_some()).map_or(Access::Scan, Access::Walk));
    }
}

/// Visits the keys of `part` that `trie` has.
fn walk(
    part: AnyPart<'_>,
    side: Option<Side>,
    trie: &mut TextTrie<'_>,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let Some(side) = side else {
        return part.visit_all(&mut |hit: &Hit<'_>| match trie.read(hit.key) {
            TrieVerdict::Match => visit(hit),
            TrieVerdict::Miss | TrieVerdict::DeadEnd(_) => Continue(()),
        });
    };
    let is_dense = trie.starts() * KEYS_PER_START > part.numbers();
    let mut cursor = part.cursor(side, KeyRange::all(), Direction::Ascending);
    let mut dead_end = None;
    while cursor.advance() {
        let jump = match trie.read(cursor.key()) {
            TrieVerdict::Match => visit(&cursor.hit()).map_continue(|()| Jump::Step)?,
            TrieVerdict::Miss => Jump::Step,
            TrieVerdict::DeadEnd(symbol) if !is_dense => trie.jump(symbol),
            // A second key with the same dead end is a sign of many.
            TrieVerdict::DeadEnd(symbol) => match dead_end.replace((trie.place(), symbol)) {
                last if last == dead_end => trie.skip(symbol),
                _ => Jump::Step,
            },
        };
        if !jump.make(&mut cursor, side) {
            break;
        }
    }
    Continue(())
}
