//! Pattern, case-blind and fuzzy queries against a scan by `regex` or `strsim`.

#[cfg(feature = "patterns")]
mod blind;
mod fuzzy;
#[cfg(feature = "patterns")]
mod limits;
#[cfg(feature = "patterns")]
mod planning;
#[cfg(feature = "patterns")]
mod regexes;
mod support;
#[cfg(feature = "patterns")]
mod wildcards;
