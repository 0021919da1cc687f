//! What people would use instead, each set up as its own users would set it up.

mod best;
mod durable;
mod fts5;
mod locked;
mod sets;
mod suffix_array;
mod text;

pub use best::{Best, best_in_fst};
pub use durable::{DURABLE_SETS, MakeDurable};
pub use fts5::{Fts5, RowId};
pub use locked::Locked;
pub use sets::{Bytes, Dash, Papaya, first_in_btree, first_in_fst, first_in_skip_set, fst_of};
pub use suffix_array::{PrefixTable, Seen, SuffixArray};
pub use text::Text;
