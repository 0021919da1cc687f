//! Saving and loading, for sets and maps.

#[cfg(feature = "serde")]
mod map;
mod set;
