//! The simulated disk, as the loom models see it.

use std::sync::Arc;

use super::simulated::{DiskImage, SimulatedDisk};
use crate::{Map, Options, Set};

/// A folder in memory. loom does not see its lock, so using it orders nothing.
pub struct Folder(SimulatedDisk);

impl Default for Folder {
    fn default() -> Self {
        Self(SimulatedDisk::new(DiskImage::default()))
    }
}

impl Folder {
    /// Opens the set that it holds, or makes one.
    pub fn set(&self, options: Options) -> Set {
        Set::open_store_on(Arc::new(self.0.clone()), options).expect("it opens")
    }

    /// The same for a map.
    pub fn map(&self, options: Options) -> Map<str, u32> {
        Map::open_store_on(Arc::new(self.0.clone()), options).expect("it opens")
    }

    /// What would be left if the process died now.
    pub fn killed(&self) -> Self {
        Self(SimulatedDisk::new(self.0.contents()))
    }

    /// The least that would be left if the power failed now.
    pub fn unpowered(&self) -> Self {
        Self(SimulatedDisk::new(
            self.0.contents().after_power_failure(&mut |_| 0),
        ))
    }
}
