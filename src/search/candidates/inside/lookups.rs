//! Finds the short keys inside a text by their hashes.
//!
//! The paper's shift-and runs along the text. Bit `p` of its word says that some key may have started
//! `p` bytes ago, as far as the position bits can tell. The mark bits say which of those may end here.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use smallvec::SmallVec;

use crate::part::{Hit, KeyHash, KeyId, NumberSet, Part, Visit};
use crate::query::Inside;
use crate::triplet::{Cells, Code, can_start};
use crate::view::{AnyPart, LOOKUP_GROUP, View};

/// The longest key that is looked up. Where the bits allow everything, each byte costs as many lookups.
pub(super) const LONGEST: usize = 32;
/// The bit of a start from which a key would be longer.
const TOO_LONG: usize = LONGEST - 2;

/// Visits the keys of less than three bytes, which have no bits.
pub(super) fn visit_shortest(
    view: View<'_>,
    inside: &Inside,
    may_start: impl Fn(usize) -> bool,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let (text, mut tried) = (
        &inside.text[..],
        NumberSet::new(inside.text.len().min(1024)),
    );
    let starts = (0..text.len()).filter(|&at| may_start(at));
    let spans = starts.flat_map(|at| [at..at + 1, at..at + 2]);
    for span in std::iter::once(0..0).chain(spans) {
        if let Some(key) = text.get(span.clone())
            && inside.place(None, span).is_some()
            && tried.insert(Code::of(key).0 | key.len() as u32)
            && let Some(found) = view.get_confirmed(key)
        {
            let (handle, id) = (found.handle(), found.id());
            visit(&Hit { key, handle, id })?;
        }
    }
    Continue(())
}

/// Visits the keys of `part` that have from three to [`LONGEST`] bytes. It adds to `long_starts` the
/// offsets at which a longer one may start.
pub(super) fn visit_short(
    part: AnyPart<'_>,
    inside: &Inside,
    may_start: impl Fn(usize) -> bool,
    long_starts: &mut Vec<usize>,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let (text, is_text) = (&inside.text[..], part.is_text());
    let mut lookups = Lookups {
        part,
        text,
        waiting: SmallVec::new(),
        seen: NumberSet::new(text.len().min(part.numbers()) / 4),
    };
    let mut started = 0_u64;
    for at in 0..text.len().saturating_sub(2) {
        started = started << 1 | u64::from(may_start(at));
        let code = Code::of(&text[at..]);
        if started != 0 && can_start(text[at], is_text) {
            started &= part.position_word(code);
        }
        if started >> TOO_LONG != 0 {
            long_starts.push(at - TOO_LONG);
            started ^= 1 << TOO_LONG;
        }
        // A stretch that is found becomes the key, so it must be text even if a file is forged.
        if started == 0
            || text
                .get(at + 3)
                .is_some_and(|&next| !can_start(next, is_text))
        {
            continue;
        }
        let mut ending = started & part.mark_word(code);
        while ending != 0 {
            let span = at - ending.trailing_zeros() as usize..at + 3;
            ending &= ending - 1;
            if inside.place(None, span.clone()).is_some() {
                lookups.add(span, visit)?;
            }
        }
    }
    lookups.finish(visit)
}

/// Stretches of a text that are looked up in groups, so that their cache misses overlap.
struct Lookups<'p> {
    part: AnyPart<'p>,
    text: &'p [u8],
    waiting: SmallVec<[(&'p [u8], KeyHash); LOOKUP_GROUP]>,
    seen: NumberSet,
}

impl Lookups<'_> {
    #[inline]
    fn add(&mut self, span: Range<usize>, visit: &mut Visit<'_>) -> ControlFlow<()> {
        crate::work::add(1);
        let key = &self.text[span];
        let hash = KeyHash::of(key);
        self.part.prefetch_bucket(hash);
        self.waiting.push((key, hash));
        match self.waiting.len() {
            LOOKUP_GROUP => self.finish(visit),
            _ => Continue(()),
        }
    }

    fn finish(&mut self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        for &(key, hash) in &self.waiting {
            self.part.prefetch_key(hash, key.len());
        }
        let part = self.part;
        for (key, hash) in self.waiting.drain(..) {
            if let Some(number) = part.find(key, hash)
                && self.seen.insert(number.0)
            {
                let id = KeyId {
                    part: part.index(),
                    number,
                };
                let handle = part.handle(number);
                visit(&Hit { key, handle, id })?;
            }
        }
        Continue(())
    }
}
