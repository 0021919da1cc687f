//! Renames one key, or all that start with a prefix. Values move with their keys, uncloned.

use super::Index;
use super::changes::{Action, Change, Expect};
use super::commit::CommitError;
use super::merge;
use super::origin::encoded_value;
use super::shared::Locks;
use crate::live::Live;
use crate::part::{KeyList, Load, Payload, Rank, sorted_order};
use crate::store::Edit;
use crate::sync::Parallelism;
use crate::view::{KeyRef, View};
use crate::{Error, Query, search};

/// Old and new names, each once, in the order in which a segment would store the new ones.
#[derive(Default)]
struct Renames {
    old: KeyList,
    new: KeyList,
}

impl Renames {
    /// Those of the keys of `view` that start with `from`, but for the ones that are `known`.
    fn find(view: View<'_>, from: &[u8], to: &[u8], known: &Self) -> Result<Self, Error> {
        let (schema, mut names) = (view.parts.schema, KeyList::default());
        let side = schema.stored_side();
        let known: Vec<&[u8]> = known.new.iter().collect();
        let found = search::collect(view, &Query::<[u8]>::prefix(from).request).keys;
        let mut name = to.to_vec();
        // Only a search of a forged file gives a key without the prefix, or one key twice.
        for rest in (0..found.len()).filter_map(|at| found.get(at).strip_prefix(from)) {
            schema.check_key_len(to.len() + rest.len())?;
            name.truncate(to.len());
            name.extend_from_slice(rest);
            if known
                .binary_search_by(|own| side.compare(own, &name))
                .is_err()
            {
                names.push(&name);
            }
        }
        let mut order = sorted_order(names.len(), |at| names.get(at), side, Parallelism::Caller);
        order.dedup_by_key(|at| names.get(*at));
        let mut renames = Self::default();
        for new in order.into_iter().map(|at| names.get(at)) {
            renames.old.push(&[from, &new[to.len()..]].concat());
            renames.new.push(new);
        }
        Ok(renames)
    }

    fn fit_in_live_part(&self) -> bool {
        Live::takes(self.new.iter().map(Load::of).sum())
    }

    fn moves_out(&self) -> impl Iterator<Item = Change<'_>> {
        self.old.iter().map(|key| Change::new(key, Action::MoveOut))
    }

    fn moves_in(&self) -> Vec<Change<'_>> {
        let move_in = |key| Change::new(key, Action::MoveIn);
        self.new.iter().map(move_in).collect()
    }
}

impl Index {
    /// Moves the value of `from` to `to`, and says whether there was one.
    pub(crate) fn rename(&self, from: &[u8], to: &[u8]) -> Result<bool, Error> {
        self.shared.schema.check_key_len(to.len())?;
        self.shared.check_writable()?;
        if from == to {
            return Ok(self.shared.current().view().contains(from));
        }
        let mut changes = [
            Change::new(from, Action::MoveOut),
            Change::new(to, Action::MoveIn),
        ];
        let mut outcome = self.apply(&mut changes, &Expect::Any)?;
        drop(self.ended_values(&mut outcome));
        Ok(outcome.added > 0)
    }

    /// Puts `to` in the place of `from` in every key that starts so, and says how many there were.
    ///
    /// Many new names are built into segments before any lock is taken. Under the locks the keys are
    /// searched for again: those that have come since are added, and the commit leaves out those
    /// that have gone.
    pub(crate) fn rename_prefix(&self, from: &[u8], to: &[u8]) -> Result<usize, Error> {
        self.shared.check_writable()?;
        if from == to {
            let all = Query::<[u8]>::prefix(from);
            return Ok(search::count(self.shared.current().view(), &all.request));
        }
        let mut early = Renames::default();
        let found = Renames::find(self.shared.current().view(), from, to, &early)?;
        if !found.fit_in_live_part() {
            if self.is_store() {
                drop(found);
                return self.rename_prefix_by_rewrite(from, to);
            }
            early = found;
        }
        let mut early_moves = early.moves_in();
        let early_built = self.build_all(&mut early_moves);
        loop {
            let writer = self.shared.lock_keys(Locks::ALL);
            let late = Renames::find(writer.version.view(), from, to, &early)?;
            let (mut late_moves, mut built) = (late.moves_in(), early_built.clone());
            if !late.fit_in_live_part() {
                if self.is_store() {
                    drop(writer);
                    return self.rename_prefix_by_rewrite(from, to);
                }
                built.extend(self.build_all(&mut late_moves));
            }
            let mut changes = Vec::from_iter(early.moves_out().chain(late.moves_out()));
            changes.extend((early_moves.iter()).map(|own| Change {
                value: None,
                ..*own
            }));
            changes.extend(late_moves);
            match writer.commit(&mut self.ready(&mut changes, &Expect::Any, &built)) {
                Ok(outcome) => {
                    let mut outcome = self.finish(writer, outcome);
                    drop(self.ended_values(&mut outcome));
                    return Ok(outcome.added);
                }
                Err(CommitError::NoRoom(load)) => merge::renew_live(&self.shared, writer, load),
                Err(CommitError::Refused(error)) => return Err(*error),
                Err(CommitError::NeedsAllLocks) => unreachable!("it has them"),
            }
        }
    }

    /// A store copies the values into the new segments, so other writers wait while those are built.
    fn rename_prefix_by_rewrite(&self, from: &[u8], to: &[u8]) -> Result<usize, Error> {
        let mut count = 0;
        self.rewrite_with(|view, push| {
            let renames = Renames::find(view, from, to, &Renames::default())?;
            count = renames.old.len();
            for key in renames.old.iter() {
                push(Edit { key, value: None }, Rank::default())?;
            }
            for (old, key) in renames.old.iter().zip(renames.new.iter()) {
                let Payload { handle, rank } =
                    view.get(old).map(KeyRef::payload).unwrap_or_default();
                // SAFETY: the handle is of this view, and that is of a store.
                let value = Some(unsafe { encoded_value(view.parts, handle) });
                push(Edit { key, value }, rank)?;
            }
            Ok(())
        })?;
        Ok(count)
    }
}
