//! An upper bound on the compiled size of a regex, read from its syntax before anything is built.

use regex_syntax::ast::{
    self, Ast, ClassSetBinaryOp, ClassSetItem, RepetitionKind, RepetitionRange, Span, Visitor,
};

use crate::query::pattern::error::{PatternError, count_class};

/// Compiled bytes that suffice for any named class, and for the cases of any class.
const CLASS_BYTES: usize = 128 << 10;
/// Compiled bytes that suffice for a dot, a range, an operator, or a character with its cases.
const ATOM_BYTES: usize = 1 << 10;

#[derive(Default)]
pub(super) struct SizeBound {
    /// The regex compiles to no more than this, even when it ignores case.
    pub(super) bytes: usize,
    /// Where the part starts that added the most, for an error to point at.
    pub(super) largest_offset: usize,
    largest_bytes: usize,
    classes: usize,
    /// For each repetition around the present part, how often it and those around it write out
    /// what they hold.
    copies: Vec<usize>,
}

/// Fails if `ast` has too many classes.
pub(super) fn bound(ast: &Ast) -> Result<SizeBound, PatternError> {
    ast::visit(ast, SizeBound::default())
}

impl SizeBound {
    /// `amount`, times the copies that are made of the present part.
    fn copied(&self, amount: usize) -> usize {
        amount.saturating_mul(*self.copies.last().unwrap_or(&1))
    }

    fn add(&mut self, bytes: usize, span: &Span) {
        let bytes = self.copied(bytes);
        self.bytes = self.bytes.saturating_add(bytes);
        if bytes > self.largest_bytes {
            (self.largest_bytes, self.largest_offset) = (bytes, span.start.offset);
        }
    }

    fn add_class(&mut self, span: &Span) -> Result<(), PatternError> {
        self.add(CLASS_BYTES, span);
        count_class(&mut self.classes, span.start.offset)
    }
}

impl Visitor for SizeBound {
    type Output = Self;
    type Err = PatternError;

    fn finish(self) -> Result<Self, PatternError> {
        Ok(self)
    }

    fn visit_pre(&mut self, ast: &Ast) -> Result<(), PatternError> {
        use RepetitionRange::{AtLeast, Bounded, Exactly};

        self.add(ATOM_BYTES, ast.span());
        match ast {
            Ast::ClassUnicode(_) | Ast::ClassPerl(_) | Ast::ClassBracketed(_) => {
                self.add_class(ast.span())?;
            }
            Ast::Repetition(repetition) => {
                let times = match repetition.op.kind {
                    RepetitionKind::Range(Exactly(n) | AtLeast(n) | Bounded(_, n)) => n.max(1),
                    _ => 1,
                };
                self.copies.push(self.copied(times as usize));
            }
            _ => {}
        }
        Ok(())
    }

    fn visit_post(&mut self, ast: &Ast) -> Result<(), PatternError> {
        self.copies.pop_if(|_| matches!(ast, Ast::Repetition(_)));
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), PatternError> {
        use ClassSetItem::{Bracketed, Perl, Unicode};

        self.add(ATOM_BYTES, item.span());
        match item {
            Unicode(_) | Perl(_) | Bracketed(_) => self.add_class(item.span()),
            _ => Ok(()),
        }
    }

    fn visit_class_set_binary_op_pre(&mut self, op: &ClassSetBinaryOp) -> Result<(), PatternError> {
        self.add_class(&op.span)
    }
}
