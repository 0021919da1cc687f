//! The states in which an index is searched.

use instruct_index::{Error, Layout, Map, MapSnapshot, Options, Query};

/// A ranked map at one instant.
pub struct State {
    pub(super) name: String,
    pub(super) index: MapSnapshot<str, u64>,
}

impl State {
    /// Several layouts of `keys`, each settled, in use, and older than some changes of rank.
    ///
    /// # Errors
    ///
    /// If a key is too long.
    pub fn all(keys: &[String]) -> Result<Vec<Self>, Error> {
        let fast = Options::new();
        let layouts = [
            ("fast", fast),
            ("small", fast.layout(Layout::Small)),
            ("prefix only", fast.suffix(false).substring(false)),
            ("suffix only", fast.prefix(false).substring(false)),
        ];
        // Zipfian, so that the last ranks are shared by many keys.
        let entries =
            Vec::from_iter((keys.iter().zip(1..)).map(|(key, place)| (key, 1_000_000 / place)));
        let (loaded, added) = entries.split_at(keys.len() / 10 * 9);
        let mut states = Vec::new();
        for (layout, options) in layouts {
            let mut keep = |state: &str, map: &Map<str, u64>| {
                map.wait_for_merges();
                let (name, index) = (format!("{layout}, {state}"), map.snapshot());
                states.push(Self { name, index });
            };
            let [settled, used] =
                [(); 2].map(|()| Map::with_options(options).ranked_by(|&rank| rank));
            settled.insert_all(entries.iter().copied())?;
            keep("settled", &settled);

            used.insert_all(loaded.iter().copied())?;
            for &(key, rank) in added {
                used.insert(key, rank)?;
            }
            used.remove_matching(&Query::all().limit(keys.len() / 10));
            keep("in use", &used);
            used.insert_all(
                entries
                    .iter()
                    .step_by(2)
                    .map(|&(key, rank)| (key, rank / 2)),
            )?;
            keep("decayed", &used);
            for &(key, rank) in entries.iter().step_by(1000) {
                used.insert(key, rank + 1)?;
            }
        }
        Ok(states)
    }
}
