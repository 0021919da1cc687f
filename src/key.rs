//! The two key types, and how the engine's bytes become keys again.

use std::fmt::Debug;

use crate::query::{QueryText, Request};

/// A type whose values can be keys: `str` or `[u8]`.
///
/// The trait is sealed.
#[diagnostic::on_unimplemented(
    message = "keys are `str` or `[u8]`, not `{Self}`",
    note = "name a set or a map by the borrowed type, as in `Map<str, V>`",
    note = "to make a `Query<str>` from a `String`, write `Query::prefix(text.as_str())`"
)]
pub trait Key: Sealed + AsRef<Self> + ToOwned + Ord + Debug + Send + Sync + 'static {}

impl Key for str {}
impl Key for [u8] {}

/// What the crate needs of a key type. Users cannot name this trait, and its items are no part of
/// the public interface.
pub trait Sealed: QueryText<QueryRequest = Request> {
    /// Whether every key is UTF-8, so that no match starts inside a character.
    #[doc(hidden)]
    const IS_TEXT: bool;

    /// The key's bytes.
    #[doc(hidden)]
    fn key_bytes(&self) -> &[u8];

    /// The key that `bytes` came from.
    ///
    /// # Safety
    ///
    /// `bytes` must equal what [`Sealed::key_bytes`] gave for some key of this type.
    #[doc(hidden)]
    unsafe fn from_key_bytes(bytes: &[u8]) -> &Self;
}

impl Sealed for str {
    const IS_TEXT: bool = true;

    #[inline]
    fn key_bytes(&self) -> &[u8] {
        self.as_bytes()
    }

    #[inline]
    unsafe fn from_key_bytes(bytes: &[u8]) -> &str {
        debug_assert!(std::str::from_utf8(bytes).is_ok());
        // SAFETY: the caller promises the bytes of a whole `str`. Validating them again would
        // read every byte of every match.
        unsafe { std::str::from_utf8_unchecked(bytes) }
    }
}

impl Sealed for [u8] {
    const IS_TEXT: bool = false;

    #[inline]
    fn key_bytes(&self) -> &[u8] {
        self
    }

    #[inline]
    unsafe fn from_key_bytes(bytes: &[u8]) -> &[u8] {
        bytes
    }
}
