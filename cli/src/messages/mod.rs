//! What the tool says on standard error: errors, notices and progress.

mod escape;
mod notices;
mod progress;

pub use self::escape::{escaped, is_hazard};
pub use self::notices::{LineNotices, Notices, warn};
pub use self::progress::Progress;
