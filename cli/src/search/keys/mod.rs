//! Searches lists and tables.

mod case;
mod finder;
pub mod lookup;
pub mod places;
mod prefilter;
pub mod relevance;
mod scan;

pub use self::finder::Finder;
pub use self::prefilter::Prefilter;
pub use self::scan::scan;
