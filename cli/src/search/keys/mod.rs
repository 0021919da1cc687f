//! Searches lists and tables.

mod finder;
pub mod lookup;
mod prefilter;
mod scan;

pub use self::finder::Finder;
pub use self::prefilter::Prefilter;
pub use self::scan::scan;
