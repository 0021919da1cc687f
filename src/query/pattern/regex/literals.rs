//! Finds the literals that every match of a regex holds, by feeding it to an [`Extractor`].

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use crate::query::need::{MAX_RUN, Need};
use crate::query::pattern::case::members;
use crate::query::pattern::extractor::Extractor;

/// What every match of `hir` holds.
pub(super) fn need(hir: &Hir) -> Need {
    let mut extractor = Extractor::new();
    Feeder { fuel: Feeder::FUEL }.read(&mut extractor, hir);
    extractor.finish()
}

struct Feeder {
    /// How much more work to do. Nested repetitions multiply it; what is left unread is a gap.
    fuel: usize,
}

impl Feeder {
    const FUEL: usize = 1 << 17;

    /// Takes `work` from the fuel, and says whether there was enough.
    fn spend(&mut self, work: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(work);
        self.fuel > 0
    }

    fn read(&mut self, out: &mut Extractor, hir: &Hir) {
        let letters = match hir.kind() {
            HirKind::Literal(literal) => literal.0.len(),
            _ => 1,
        };
        if !self.spend(letters * out.open_runs().max(1)) {
            return out.gap();
        }
        match hir.kind() {
            HirKind::Empty => {}
            HirKind::Literal(literal) => out.text(&literal.0),
            HirKind::Class(Class::Unicode(class)) => out.class(members(class)),
            HirKind::Class(Class::Bytes(class)) => match class.to_unicode_class() {
                Some(class) => out.class(members(&class)),
                None => out.gap(),
            },
            HirKind::Look(Look::Start) => out.start(),
            HirKind::Look(Look::End) => out.end(),
            HirKind::Look(_) => out.condition(),
            HirKind::Capture(capture) => self.read(out, &capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.read(out, part)),
            HirKind::Alternation(branches) => self.either(out, branches.iter().map(Some)),
            HirKind::Repetition(repetition) => self.repeat(out, repetition),
        }
    }

    /// Reads one of `branches`, where `None` is the empty one.
    fn either<'h>(
        &mut self,
        out: &mut Extractor,
        branches: impl ExactSizeIterator<Item = Option<&'h Hir>>,
    ) {
        out.either(branches, |out, branch| {
            self.spend(out.open_letters());
            if let Some(branch) = branch {
                self.read(out, branch);
            }
        });
    }

    fn repeat(&mut self, out: &mut Extractor, repetition: &Repetition) {
        let Repetition { min, max, sub, .. } = repetition;
        let copies = (*min).min(MAX_RUN as u32);
        for _ in 0..copies {
            self.read(out, sub);
        }
        match max.map(|max| max - copies) {
            Some(0) => {}
            Some(1) if copies == *min => self.either(out, [Some(&**sub), None].into_iter()),
            _ => {
                out.gap();
                // The last copy adjoins what follows: `ab+c` holds both `ab` and `bc`.
                if *min > 0 && matches!(sub.kind(), HirKind::Literal(_) | HirKind::Class(_)) {
                    self.read(out, sub);
                }
            }
        }
    }
}
