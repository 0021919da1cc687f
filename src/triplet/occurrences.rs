//! The places of a needle in one key.

use memchr::memmem::Finder;

/// Calls `each` with the offset of every occurrence, overlapping ones too, without reading a long
/// repeat again for each. An empty needle has none.
pub(crate) fn for_each_occurrence(finder: &Finder<'_>, key: &[u8], mut each: impl FnMut(usize)) {
    let needle = finder.needle();
    if needle.is_empty() {
        return;
    }
    let mut next = finder.find(key);
    // What the last occurrence added to the one before it, if they overlap. If the same follows
    // again, so does the next occurrence.
    let mut period: Option<&[u8]> = None;
    while let Some(at) = next {
        let end = at + needle.len();
        each(at);
        let step = match period {
            Some(period) if key[end..].starts_with(period) => Some(period.len()),
            _ => finder.find(&key[at + 1..]).map(|skipped| skipped + 1),
        };
        period = step.and_then(|step| Some(&needle[needle.len().checked_sub(step)?..]));
        next = step.map(|step| at + step);
    }
}
