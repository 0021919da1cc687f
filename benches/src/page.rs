//! A documentation page with generated blocks between marker comments.
//!
//! ```text
//! <!-- begin NAME -->
//! replaced on each run
//! <!-- end NAME -->
//! ```

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::plot::Plot;
use crate::table::escape;

/// A Markdown file, changed in memory until it is saved.
#[derive(Debug)]
pub struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    /// Reads the page at `path`.
    pub fn open(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {path:?}"))?;
        let path = std::path::absolute(path)?;
        Ok(Self { path, text })
    }

    /// The text between the markers of `name`.
    pub fn block(&self, name: &str) -> Result<&str> {
        Ok(&self.text[self.span(name)?])
    }

    /// Puts `body` between the markers of `name`, and changes nothing else.
    pub fn replace(&mut self, name: &str, body: &str) -> Result<()> {
        let body = format!("\n\n{}\n\n", body.trim());
        self.text.replace_range(self.span(name)?, &body);
        Ok(())
    }

    /// Writes `plots/NAME.svg` beside the page, and gives the Markdown that shows it.
    pub fn add_plot(&self, name: &str, plot: &Plot) -> Result<String> {
        let folder = self.path.with_file_name("plots");
        let path = folder.join(format!("{name}.svg"));
        let svg = plot.to_svg()?;
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(&path, svg))
            .with_context(|| format!("cannot write {path:?}"))?;
        Ok(format!("![{}](plots/{name}.svg)", escape(plot.title())))
    }

    /// Replaces the file in one step, so that an interrupted run loses no prose.
    pub fn save(&self) -> Result<()> {
        let write = || -> Result<()> {
            let mut file = NamedTempFile::new_in(self.path.with_file_name(""))?;
            file.write_all(self.text.as_bytes())?;
            fs::set_permissions(&file, fs::metadata(&self.path)?.permissions())?;
            file.persist(&self.path)?;
            Ok(())
        };
        write().with_context(|| format!("cannot write {:?}", self.path))
    }

    fn span(&self, name: &str) -> Result<Range<usize>> {
        let after = |from: usize, marker: &str| {
            let found = self.text[from..].find(marker).map(|at| from + at);
            found.with_context(|| format!("{:?} lacks the marker {marker}", self.path))
        };
        let begin = format!("<!-- begin {name} -->");
        let start = after(0, &begin)? + begin.len();
        Ok(start..after(start, &format!("<!-- end {name} -->"))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_block_changes() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("page.md");
        let text = |a| format!("<!-- begin a -->{a}<!-- end a -->x<!-- begin b -->y<!-- end b -->");
        fs::write(&path, text("old")).unwrap();

        let mut page = Page::open(&path).unwrap();
        page.replace("a", "new").unwrap();
        assert!(page.replace("c", "lost").is_err());
        page.save().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), text("\n\nnew\n\n"));
    }
}
