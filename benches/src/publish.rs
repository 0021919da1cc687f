//! What the commands share: their options for writing pages, and the writing.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::page::Page;
use crate::table::escape;
use crate::{corpus, hardware};

/// The options that say whether and where to write.
#[derive(Debug, clap::Args)]
pub struct Destination {
    /// Replace the generated blocks of the pages with what ran
    #[arg(short, long)]
    write: bool,

    /// Write the blocks of both pages into this one file instead, which must have their markers
    #[arg(long, value_name = "FILE", requires = "write")]
    page: Option<PathBuf>,
}

/// A command's two pages, by their paths in the checkout.
#[derive(Clone, Copy, Debug)]
pub struct Pages {
    /// The page of the manual that shows a summary.
    pub overview: &'static str,
    /// The names of its generated blocks.
    pub overview_blocks: &'static [&'static str],
    /// The page with a block for each section.
    pub tables: &'static str,
}

/// Pages that have every marker that a run needs. Each is read afresh for each change, so prose
/// that is edited during a run is kept.
#[derive(Debug)]
pub struct Publisher {
    overview: PathBuf,
    overview_blocks: &'static [&'static str],
    tables: PathBuf,
}

impl Destination {
    /// `None` unless writing was asked for. It refuses now, and not after minutes of measuring,
    /// if a marker is missing or the figures would be unfit to publish.
    pub fn open<'a>(
        &self,
        pages: Pages,
        blocks: impl IntoIterator<Item = &'a str>,
        is_sample: bool,
    ) -> Result<Option<Publisher>> {
        if !self.write {
            return Ok(None);
        }
        ensure!(
            self.page.is_some() || !(is_sample || cfg!(debug_assertions)),
            "only a run at full size and with --profile bench is published; \
             name a copy of the pages with --page"
        );
        let published = |name| corpus::checkout().join(name);
        let [overview, tables] = [pages.overview, pages.tables]
            .map(|name| self.page.clone().unwrap_or_else(|| published(name)));
        let (short, long) = (Page::open(&overview)?, Page::open(&tables)?);
        (pages.overview_blocks.iter()).try_for_each(|name| short.block(name).map(drop))?;
        (blocks.into_iter()).try_for_each(|name| long.block(name).map(drop))?;
        Ok(Some(Publisher {
            overview,
            overview_blocks: pages.overview_blocks,
            tables,
        }))
    }
}

impl Publisher {
    /// Saves what `change` makes of the page of tables. It returns the text of each block of the
    /// overview, which is saved too.
    pub fn write(&self, change: impl FnOnce(&mut Page) -> Result<Vec<String>>) -> Result<()> {
        let mut page = Page::open(&self.tables)?;
        let bodies = change(&mut page)?;
        page.save()?;
        let mut page = Page::open(&self.overview)?;
        for (name, body) in self.overview_blocks.iter().zip(bodies) {
            page.replace(name, &body)?;
        }
        page.save()
    }
}

/// The line that says where figures come from, with a `remark` on the run.
pub fn footer(remark: &str) -> String {
    format!("*Measured on {}{remark}.*", escape(&hardware::describe()))
}

/// Prints `text`, and says whether anyone still reads the output.
pub fn print(text: &str) -> Result<bool> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        result => Ok(result.map(|()| true)?),
    }
}
