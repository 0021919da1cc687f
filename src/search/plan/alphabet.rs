//! Which accented letters and marks an index has. A letter has dozens of forms, and most indexes have
//! few of them.

use foldhash::HashMap;

use crate::limits::LIVE_KEYS;
use crate::part::{Characters, Part, Spans};
use crate::query::accents;
use crate::query::symbol::{Letter, Symbol};
use crate::search::candidates::needles;
use crate::triplet::Anchor;
use crate::view::{AnyPart, View};

pub(super) struct Alphabet<'p> {
    view: View<'p>,
    /// Those of the parts that are not [asked](is_asked).
    listed: Characters,
    answers: HashMap<Symbol, bool>,
    /// The marks that it has, under the first of their script.
    marks: HashMap<Option<Symbol>, Letter>,
}

/// Whether the containers of `part` tell if it has a character, at less cost than listing all.
fn is_asked(view: View<'_>, part: AnyPart<'_>) -> bool {
    let schema = view.schema();
    schema.serves(Anchor::Anywhere) && !schema.is_small() && part.numbers() > LIVE_KEYS
}

impl<'p> Alphabet<'p> {
    pub(super) fn new(view: View<'p>) -> Self {
        let mut listed = Characters::NONE;
        for part in view.each_part().filter(|&part| !is_asked(view, part)) {
            listed.add_all(&part.characters());
        }
        Self {
            view,
            listed,
            answers: HashMap::default(),
            marks: HashMap::default(),
        }
    }

    fn may_have(&mut self, symbol: Symbol) -> bool {
        let view = self.view;
        let ask = || {
            let (buffer, mut spans) = (&mut [0; 4], Spans::new());
            let target = needles::target(view, Anchor::Anywhere, symbol.encode(buffer));
            view.locate(&target, &mut spans);
            (view.with_spans(&spans))
                .any(|(part, spans)| is_asked(view, part) && part.estimate(&target, spans) > 0)
        };
        symbol.to_char().is_none_or(|own| self.listed.has(own))
            || view.each_part().any(|part| is_asked(view, part))
                && *self.answers.entry(symbol).or_insert_with(ask)
    }

    /// The symbols of `letter` that some key may have.
    pub(super) fn narrow(&mut self, letter: &Letter) -> Letter {
        let symbols = letter.symbols().iter().copied();
        Letter::of(symbols.filter(|&symbol| self.may_have(symbol)))
    }

    /// The marks that some key may have after `letter`.
    pub(super) fn marks_of(&mut self, letter: Symbol) -> &Letter {
        let first = accents::marks_of(letter).next();
        if !self.marks.contains_key(&first) {
            let marks = self.narrow(&Letter::of(accents::marks_of(letter)));
            self.marks.insert(first, marks);
        }
        &self.marks[&first]
    }
}
