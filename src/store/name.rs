//! The names of a store's files.

use std::fmt;

use crate::segment::FileNumber;

/// Logs are numbered in the order in which they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LogNumber(pub(super) u64);

impl LogNumber {
    pub(super) const FIRST: Self = Self(1);

    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Name {
    Lock,
    Manifest,
    /// The next manifest, until a rename puts it in place.
    NewManifest,
    Log(LogNumber),
    Segment(FileNumber),
    /// A sorted part of a large batch.
    Run(FileNumber),
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lock => f.write_str("store.lock"),
            Self::Manifest => f.write_str("store.manifest"),
            Self::NewManifest => f.write_str("store.manifest.new"),
            Self::Log(LogNumber(number)) => write!(f, "{number:08}.log"),
            Self::Segment(FileNumber(number)) => write!(f, "{number:08}.segment"),
            Self::Run(FileNumber(number)) => write!(f, "{number:08}.run"),
        }
    }
}

impl Name {
    /// `None` for any file that a store would not have made.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (stem, _) = text.split_once('.')?;
        let number = stem.parse().unwrap_or(0);
        let names = [
            Self::Lock,
            Self::Manifest,
            Self::NewManifest,
            Self::Log(LogNumber(number)),
            Self::Segment(FileNumber(number)),
            Self::Run(FileNumber(number)),
        ];
        names.into_iter().find(|name| name.to_string() == text)
    }
}
