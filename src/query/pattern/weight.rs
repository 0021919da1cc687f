//! A bound on what a regex can cost, read from its syntax before anything is built.

use regex_syntax::ast::{Ast, ClassSet, ClassSetItem, RepetitionKind, RepetitionRange, Span};

use super::error::{Fault, MAX_CLASSES, MAX_COMPILED, PatternError};

/// Compiled bytes that suffice for any named class, and for the cases of any class.
const CLASS: usize = 128 << 10;
/// Compiled bytes that suffice for a dot, a range, an operator, or a character with its cases.
const ATOM: usize = 1 << 10;

/// An upper bound on the compiled size of a regex.
#[derive(Default)]
pub(super) struct Weight {
    bytes: usize,
    classes: usize,
    /// The part that added the most, as its bytes and its offset.
    heaviest: (usize, usize),
}

impl Weight {
    /// The parser has bounded the depth of `ast`.
    pub(super) fn of(ast: &Ast) -> Result<Self, PatternError> {
        let mut weight = Self::default();
        weight.add(ast, 1)?;
        Ok(weight)
    }

    /// The offset of the heaviest part, unless the regex surely compiles within the limit, even
    /// when it ignores case.
    pub(super) fn suspect(&self) -> Option<usize> {
        (self.bytes > MAX_COMPILED).then_some(self.heaviest.1)
    }

    /// Adds `ast`, which the repetitions around it write out `copies` times.
    fn add(&mut self, ast: &Ast, copies: usize) -> Result<(), PatternError> {
        self.add_bytes(ATOM, copies, ast.span());
        match ast {
            Ast::ClassUnicode(_) | Ast::ClassPerl(_) => self.add_class(copies, ast.span()),
            Ast::ClassBracketed(class) => {
                self.add_class(copies, ast.span())?;
                self.add_set(&class.kind, copies)
            }
            Ast::Repetition(repetition) => {
                let times = match repetition.op.kind {
                    RepetitionKind::Range(
                        RepetitionRange::Exactly(times)
                        | RepetitionRange::AtLeast(times)
                        | RepetitionRange::Bounded(_, times),
                    ) => times.max(1),
                    _ => 1,
                };
                self.add(&repetition.ast, copies.saturating_mul(times as usize))
            }
            Ast::Group(group) => self.add(&group.ast, copies),
            Ast::Alternation(parts) => parts.asts.iter().try_for_each(|a| self.add(a, copies)),
            Ast::Concat(parts) => parts.asts.iter().try_for_each(|a| self.add(a, copies)),
            Ast::Empty(_) | Ast::Flags(_) | Ast::Literal(_) | Ast::Dot(_) | Ast::Assertion(_) => {
                Ok(())
            }
        }
    }

    fn add_set(&mut self, set: &ClassSet, copies: usize) -> Result<(), PatternError> {
        match set {
            ClassSet::Item(item) => self.add_item(item, copies),
            ClassSet::BinaryOp(operation) => {
                self.add_class(copies, &operation.span)?;
                self.add_set(&operation.lhs, copies)?;
                self.add_set(&operation.rhs, copies)
            }
        }
    }

    fn add_item(&mut self, item: &ClassSetItem, copies: usize) -> Result<(), PatternError> {
        self.add_bytes(ATOM, copies, item.span());
        match item {
            ClassSetItem::Unicode(_) | ClassSetItem::Perl(_) => self.add_class(copies, item.span()),
            ClassSetItem::Bracketed(class) => {
                self.add_class(copies, item.span())?;
                self.add_set(&class.kind, copies)
            }
            ClassSetItem::Union(all) => all.items.iter().try_for_each(|i| self.add_item(i, copies)),
            ClassSetItem::Empty(_)
            | ClassSetItem::Literal(_)
            | ClassSetItem::Range(_)
            | ClassSetItem::Ascii(_) => Ok(()),
        }
    }

    fn add_class(&mut self, copies: usize, span: &Span) -> Result<(), PatternError> {
        self.classes += 1;
        if self.classes > MAX_CLASSES {
            return Err(Fault::TooManyClasses.at(span.start.offset));
        }
        self.add_bytes(CLASS, copies, span);
        Ok(())
    }

    fn add_bytes(&mut self, bytes: usize, copies: usize, span: &Span) {
        let bytes = bytes.saturating_mul(copies);
        self.bytes = self.bytes.saturating_add(bytes);
        if bytes > self.heaviest.0 {
            self.heaviest = (bytes, span.start.offset);
        }
    }
}
