//! The letters of globs and regexes, as opposed to their syntax.
//!
//! Nothing here parses a pattern. To learn what stands at some offset, we give the text before it
//! to the real parser, whose error then says whether a class or an escape is still open.

use std::borrow::Cow;

use instruct_index::{PatternError, Query};
use regex_syntax::ast::{self, Ast, ClassSetItem, ErrorKind, LiteralKind};
use regex_syntax::hir::literal::Extractor;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::data::accents;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grammar {
    Glob,
    PathGlob,
    Like,
    Regex,
}

/// Where in a pattern a letter stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Text,
    Class,
    /// It completes an escape of a regex, as the `w` of `\w` does.
    Escape,
}

impl Grammar {
    pub fn query(self, pattern: &str) -> Result<Query<str>, PatternError> {
        match self {
            Self::Glob => Query::glob(pattern),
            Self::PathGlob => Query::path_glob(pattern),
            Self::Like => Query::like(pattern),
            Self::Regex => Query::regex(pattern),
        }
    }

    /// The context of the letter that follows `start`.
    fn context_after(self, start: &str) -> Context {
        if !start.contains(['[', '\\']) {
            return Context::Text;
        }
        if self == Self::Regex {
            return match ast::parse::Parser::new()
                .parse(start)
                .as_ref()
                .map_err(ast::Error::kind)
            {
                Err(ErrorKind::ClassUnclosed) => Context::Class,
                Err(ErrorKind::EscapeUnexpectedEof) => Context::Escape,
                _ => Context::Text,
            };
        }
        // In a glob, a letter after a backslash is that letter.
        match self.query(start.trim_end_matches('\\')) {
            Err(error) if start.as_bytes().get(error.offset()) == Some(&b'[') => Context::Class,
            _ => Context::Text,
        }
    }

    /// `pattern` with its letters composed, or borrowed if they are already or it is not UTF-8.
    ///
    /// Composing the whole pattern would move the ends of a range, since some single characters are
    /// replaced by others, and would join an accent to the last letter of an escape.
    pub fn composed(self, pattern: &[u8]) -> Cow<'_, [u8]> {
        let Some(pattern) = str::from_utf8(pattern).ok().filter(|text| !is_nfc(text)) else {
            return Cow::Borrowed(pattern);
        };
        let is_single = |text: &str| text.chars().count() == 1;
        let mut out = String::new();
        let mut letters = accents::letters(pattern).into_iter().peekable();
        while let Some(letter) = letters.next() {
            let composed: String = letter.nfc().collect();
            let ends_range = out.ends_with('-');
            let starts_range = letters.peek().is_some_and(|next| next.starts_with('-'));
            // Between two dashes, the parts of a letter are the ends of two ranges.
            let is_bound =
                ends_range && starts_range || (ends_range || starts_range) && is_single(letter);
            let grows = is_single(letter) && !is_single(&composed);
            match (composed != letter).then(|| self.context_after(&out)) {
                // A repetition that follows must take all that one character has become.
                Some(Context::Text) if self == Self::Regex && grows => {
                    out.extend(["(?:", &composed, ")"]);
                }
                Some(Context::Text) => out.push_str(&composed),
                Some(Context::Class) if !is_bound && is_single(&composed) => {
                    out.push_str(&composed)
                }
                _ => out.push_str(letter),
            }
        }
        Cow::Owned(out.into_bytes())
    }

    /// `pattern` with each ASCII letter that stands for itself replaced by the letters that
    /// `replace` gives for its capital. Several letters become a class.
    pub fn replace_letters(self, pattern: &str, replace: impl Fn(u8) -> Vec<u8>) -> String {
        let in_regex = (self == Self::Regex).then(|| regex_letters(pattern));
        let mut out = String::new();
        for (at, letter) in pattern.char_indices() {
            let capital = u8::try_from(letter.to_ascii_uppercase()).ok();
            let capital = capital.filter(u8::is_ascii_alphabetic);
            let letters = capital
                .map(&replace)
                .filter(|new| Some(&new[..]) != Some(capital.as_slice()));
            let context = letters.as_ref().and_then(|_| match &in_regex {
                Some(found) => Some(found.iter().find(|(offset, _)| *offset == at)?.1),
                // A path glob may name a class, as in `[[:upper:]]`.
                None if pattern[..at]
                    .trim_end_matches(char::is_alphabetic)
                    .ends_with("[:") =>
                {
                    None
                }
                None => Some(self.context_after(&pattern[..at])),
            });
            let letters = String::from_iter(letters.into_iter().flatten().map(char::from));
            match context {
                None => out.push(letter),
                Some(Context::Text) if letters.len() > 1 => out.extend(["[", &letters, "]"]),
                Some(_) => out.push_str(&letters),
            }
        }
        out
    }

    /// The texts of which every match of `pattern` has one, if there are such.
    pub fn required_texts(self, pattern: &str) -> Option<Vec<Vec<u8>>> {
        if self == Self::Regex {
            let starts = Extractor::new().extract(&regex_syntax::parse(pattern).ok()?);
            // A start that was shortened may end inside a character.
            let whole = |start: &[u8]| Some(start.utf8_chunks().next()?.valid().into());
            return starts
                .literals()?
                .iter()
                .map(|start| whole(start.as_bytes()))
                .collect();
        }
        // These characters are wildcards in no glob. A run of them is text if nothing is open there.
        let runs = pattern.split(|c: char| !c.is_alphanumeric() && !" .-".contains(c));
        let mut runs: Vec<&str> = runs.collect();
        runs.sort_by_key(|run| run.len());
        let is_text = |run: &&str| {
            let offset = run.as_ptr().addr() - pattern.as_ptr().addr();
            self.query(&pattern[..offset]).is_ok()
        };
        runs.into_iter().rfind(is_text).map(|run| vec![run.into()])
    }
}

/// The offsets of the characters of a regex that stand for themselves, each with its context.
fn regex_letters(pattern: &str) -> Vec<(usize, Context)> {
    struct Letters(Vec<(usize, Context)>);

    impl Letters {
        fn add(&mut self, literal: &ast::Literal, context: Context) {
            let is_plain = literal.kind == LiteralKind::Verbatim;
            self.0
                .extend(is_plain.then_some((literal.span.start.offset, context)));
        }
    }

    impl ast::Visitor for Letters {
        type Output = Vec<(usize, Context)>;
        type Err = ();

        fn finish(self) -> Result<Self::Output, ()> {
            Ok(self.0)
        }

        fn visit_pre(&mut self, ast: &Ast) -> Result<(), ()> {
            if let Ast::Literal(literal) = ast {
                self.add(literal, Context::Text);
            }
            Ok(())
        }

        fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), ()> {
            if let ClassSetItem::Literal(literal) = item {
                self.add(literal, Context::Class);
            }
            Ok(())
        }
    }

    let ast = ast::parse::Parser::new().parse(pattern).ok();
    let letters = ast.and_then(|ast| ast::visit(&ast, Letters(Vec::new())).ok());
    letters.unwrap_or_default()
}
