//! Pattern, blind, fuzzy and combined queries against a scan by a plain model or another crate.

#[cfg(feature = "patterns")]
mod accents;
#[cfg(feature = "patterns")]
mod best;
#[cfg(feature = "patterns")]
mod blind;
mod combined;
mod fuzzy;
mod inside;
#[cfg(feature = "patterns")]
mod limits;
#[cfg(feature = "patterns")]
mod paths;
#[cfg(feature = "patterns")]
mod planning;
#[cfg(feature = "patterns")]
mod regexes;
mod spans;
#[cfg(feature = "patterns")]
mod subsequences;
mod support;
#[cfg(feature = "patterns")]
mod whole_words;
#[cfg(feature = "patterns")]
mod wildcards;
