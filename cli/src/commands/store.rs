//! `instruct add` and `instruct remove`.

use std::io::{self, IsTerminal};

use anyhow::Result;
use instruct_index::Committed;

use crate::args::{AddArgs, RemoveArgs};
use crate::index::store::{self, Adding};
use crate::messages::warn;

pub fn add(args: &AddArgs) -> Result<()> {
    let adding = Adding {
        replaces: args.replace,
        layout: args.layout.map(Into::into),
    };
    store::add(&args.store, &args.input, adding).map(report)
}

pub fn remove(args: &RemoveArgs) -> Result<()> {
    store::remove(&args.store, &args.input).map(report)
}

/// Tells a person what has changed. A script gets silence, as from `build`.
fn report(Committed { added, removed, .. }: Committed) {
    if io::stderr().is_terminal() {
        warn(format_args!("keys added: {added}, removed: {removed}"));
    }
}
