//! Rewrites a regex for keys that are stripped of their accents.
//!
//! It works on the syntax, where a class can still gain its bare letters before it is negated.

use regex_syntax::ast::{Ast, ClassSet, ClassSetItem, ClassSetUnion, Literal, LiteralKind};

use crate::query::accents;
use crate::query::symbol::Symbol;

/// Strips the accents from the literals and classes of `ast`. It recurses, which is safe because the
/// parser has bounded the depth.
pub(super) fn unaccent(ast: &mut Ast) {
    match ast {
        Ast::Literal(literal) => make_bare(literal),
        Ast::ClassBracketed(class) => rewrite_set(&mut class.kind),
        Ast::Group(group) => unaccent(&mut group.ast),
        Ast::Repetition(repetition) => unaccent(&mut repetition.ast),
        Ast::Alternation(branches) => branches.asts.iter_mut().for_each(unaccent),
        Ast::Concat(parts) => {
            parts.asts.dedup_by(|part, kept| is_accent_of(kept, part));
            parts.asts.iter_mut().for_each(unaccent);
        }
        Ast::Flags(_)
        | Ast::ClassUnicode(_)
        | Ast::ClassPerl(_)
        | Ast::Empty(_)
        | Ast::Dot(_)
        | Ast::Assertion(_) => {}
    }
}

/// Whether `part` is a combining accent, or a repetition of one, and `kept` a letter.
fn is_accent_of(kept: &Ast, part: &Ast) -> bool {
    match (kept, part) {
        (Ast::Literal(letter), Ast::Literal(mark)) => {
            accents::is_dropped(letter.c.into(), mark.c.into())
        }
        (_, Ast::Repetition(repetition)) => is_accent_of(kept, &repetition.ast),
        _ => false,
    }
}

fn make_bare(literal: &mut Literal) {
    let bare = accents::bare(Symbol::from(literal.c)).to_char();
    if let Some(bare) = bare.filter(|&bare| bare != literal.c) {
        (literal.c, literal.kind) = (bare, LiteralKind::Verbatim);
    }
}

fn rewrite_set(set: &mut ClassSet) {
    match set {
        ClassSet::Item(item) => rewrite_item(item),
        ClassSet::BinaryOp(operation) => {
            rewrite_set(&mut operation.lhs);
            rewrite_set(&mut operation.rhs);
        }
    }
}

fn rewrite_item(item: &mut ClassSetItem) {
    match item {
        ClassSetItem::Literal(literal) => make_bare(literal),
        ClassSetItem::Range(range) => {
            let (span, kind) = (range.span, LiteralKind::Verbatim);
            let bare = accents::bare_letters(range.start.c..=range.end.c).map(|c| {
                let kind = kind.clone();
                ClassSetItem::Literal(Literal { span, kind, c })
            });
            let items = bare.chain([ClassSetItem::Range(range.clone())]).collect();
            *item = ClassSetItem::Union(ClassSetUnion { span, items });
        }
        ClassSetItem::Bracketed(class) => rewrite_set(&mut class.kind),
        ClassSetItem::Union(union) => union.items.iter_mut().for_each(rewrite_item),
        ClassSetItem::Empty(_)
        | ClassSetItem::Ascii(_)
        | ClassSetItem::Unicode(_)
        | ClassSetItem::Perl(_) => {}
    }
}
