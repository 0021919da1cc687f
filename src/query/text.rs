//! What makes `Query::prefix(&string)` compile.
//!
//! The constructors take `&K` and give `Query<K>`. Programs rely on that to infer the argument from
//! the result, as in `set.count(&Query::prefix(name.as_ref()))`, so the argument cannot be generic.
//! Instead `K` may be `String` too, and two derefs lead from there to an ordinary query:
//!
//! ```text
//! Query<String>  ->  StrQuery  ->  Query<str>
//! ```
//!
//! The modifiers of `Query<str>` take `self`, which a deref cannot give. So [`StrQuery`] has each of
//! them again, taking `&self`. A new modifier needs a line there.
//!
//! `Vec<u8>` cannot have the same. While `K` is still unknown, as in `Query::all().limit(1)`, the
//! compiler must be able to follow the derefs to their end, so there can be only one target.

use std::fmt;
use std::ops::Deref;

use super::{Distance, Query, Request};

/// A type that a query can be made from. Users cannot name this trait.
#[diagnostic::on_unimplemented(
    message = "a query is made from text or from a `&[u8]`, not from a `&{Self}`",
    note = "for byte keys, pass a slice: `Query::prefix(&bytes[..])`",
    note = "for text, pass a `&str`, a `&String` or anything else that is `AsRef<str>`"
)]
pub trait QueryText {
    /// What a query of this type holds.
    #[doc(hidden)]
    type QueryRequest: From<Request> + fmt::Debug;

    #[doc(hidden)]
    fn query_bytes(text: &Self) -> &[u8];
}

impl QueryText for str {
    type QueryRequest = Request;

    #[inline]
    fn query_bytes(text: &str) -> &[u8] {
        text.as_bytes()
    }
}

impl QueryText for [u8] {
    type QueryRequest = Request;

    #[inline]
    fn query_bytes(text: &[u8]) -> &[u8] {
        text
    }
}

#[diagnostic::do_not_recommend]
impl<S: AsRef<str>> QueryText for S {
    type QueryRequest = StrQuery;

    fn query_bytes(text: &S) -> &[u8] {
        text.as_ref().as_bytes()
    }
}

impl<S: AsRef<str>> Deref for Query<S> {
    type Target = StrQuery;

    fn deref(&self) -> &StrQuery {
        &self.request
    }
}

/// A `Query<str>` whose modifiers work through a reference. Users cannot name this type.
pub struct StrQuery(Query<str>);

impl Deref for StrQuery {
    type Target = Query<str>;

    fn deref(&self) -> &Query<str> {
        &self.0
    }
}

impl From<Request> for StrQuery {
    fn from(request: Request) -> Self {
        Self(Query { request })
    }
}

impl fmt::Debug for StrQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! modifiers {
    ($($name:ident($($argument:ident: $type:ty)?)),*) => {
        impl StrQuery {$(
            #[doc = concat!("See [`Query::", stringify!($name), "`].")]
            pub fn $name(&self, $($argument: $type)?) -> Query<str> {
                self.0.clone().$name($($argument)?)
            }
        )*}
    };
}

modifiers!(ascending(), descending(), by_relevance());
modifiers!(limit(limit: usize), distance(distance: Distance));
modifiers!(and(other: Query), or(other: Query), and_not(other: Query));
#[cfg(feature = "patterns")]
modifiers!(ignore_case(), ignore_accents(), whole_words());
