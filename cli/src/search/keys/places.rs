//! Finds where the keys of `--inside` lie in the text.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::Result;
use instruct_index::Set;

use crate::data::accents;
use crate::index::BARE;
use crate::search::matches::Hit;
use crate::search::pattern::Pattern;

/// Gives each of `hits` its places in the text of `pattern`, as that was typed.
pub fn add(hits: &mut [Hit<'_>], Pattern { syntax, typed }: Pattern<'_>) -> Result<()> {
    let keys: Set<[u8]> = Set::with_options(BARE.prefix(true));
    keys.insert_all(hits.iter().map(|hit| &*hit.key))?;
    let text = syntax.searched(typed);
    let forms = str::from_utf8(typed)
        .ok()
        .filter(|_| *text != *typed)
        .map(accents::Forms::of);
    let mut places: HashMap<Box<[u8]>, Vec<Range<usize>>> = HashMap::new();
    keys.for_each_place(&syntax.term::<[u8]>(&text)?, |key, place| {
        let place = match &forms {
            Some(forms) => forms.span_as_saved(place),
            None => place,
        };
        places.entry(key.into()).or_default().push(place);
    });
    for hit in hits {
        hit.places = places.get(&hit.key).cloned().unwrap_or_default();
    }
    Ok(())
}
