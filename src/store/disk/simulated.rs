//! A folder in memory that can fail any call, and that shows what a crash at any call would leave.
//!
//! It promises as little as a real one does. A power failure keeps any subset of the changes to the folder
//! that were not flushed, and of each sector any version since its last flush. A flush that fails writes
//! some sectors and forgets the others, which can still be read until the power fails.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Mutex, MutexGuard};

use bytes::Bytes;

use super::{Disk, Flush, Listing, Name, WriterLock};
use crate::FileError;

const SECTOR: usize = 512;

/// Gives a number below the one that it is given. Always 0 loses the most.
pub(crate) type Choose<'c> = &'c mut dyn FnMut(usize) -> usize;

#[derive(Clone, Default)]
struct Inode {
    /// What a process reads.
    cached: Vec<u8>,
    durable: Vec<u8>,
    /// The versions of each sector that may be on their way to the disk, the oldest first.
    dirty: BTreeMap<usize, Vec<Vec<u8>>>,
}

impl Inode {
    fn write(&mut self, at: usize, bytes: &[u8]) {
        overwrite(&mut self.cached, at, bytes);
        for sector in at / SECTOR..(at + bytes.len()).div_ceil(SECTOR) {
            let version = self.cached.chunks(SECTOR).nth(sector).unwrap_or_default();
            self.dirty.entry(sector).or_default().push(version.to_vec());
        }
    }

    /// Writes of each dirty sector the version that `choose` says, where 0 is none.
    fn write_back(&mut self, choose: Choose<'_>) {
        for (sector, versions) in std::mem::take(&mut self.dirty) {
            if let Some(version) = choose(versions.len() + 1).checked_sub(1) {
                overwrite(&mut self.durable, sector * SECTOR, &versions[version]);
            }
        }
    }
}

fn overwrite(file: &mut Vec<u8>, at: usize, bytes: &[u8]) {
    file.resize(file.len().max(at + bytes.len()), 0);
    file[at..][..bytes.len()].copy_from_slice(bytes);
}

/// One atomic change to the folder: a name that goes, and one that comes with its inode.
type DirectoryEntry = (Option<Name>, Option<(Name, usize)>);

fn apply(folder: &mut BTreeMap<Name, usize>, (gone, new): DirectoryEntry) {
    folder.retain(|&name, _| Some(name) != gone);
    folder.extend(new);
}

/// The folder at one moment, which is also what the death of its process leaves.
#[derive(Clone, Default)]
pub(crate) struct DiskImage {
    inodes: Vec<Arc<Inode>>,
    folder: BTreeMap<Name, usize>,
    durable_folder: BTreeMap<Name, usize>,
    unflushed: Vec<DirectoryEntry>,
}

impl DiskImage {
    pub(crate) fn after_power_failure(&self, choose: Choose<'_>) -> Self {
        let (mut left, mut folder) = (Self::default(), self.durable_folder.clone());
        for &link in self.unflushed.iter().filter(|_| choose(2) == 1) {
            apply(&mut folder, link);
        }
        for (name, inode) in folder {
            let mut inode = Inode::clone(&self.inodes[inode]);
            inode.write_back(choose);
            // Its length may have reached the disk without its bytes.
            let zeros = inode.cached.len().saturating_sub(inode.durable.len()) * choose(2);
            inode.durable.resize(inode.durable.len() + zeros, 0);
            left.put(name, inode.durable);
        }
        left
    }

    /// Makes `bytes` the file of this `name`, durably.
    pub(crate) fn put(&mut self, name: Name, bytes: Vec<u8>) {
        self.folder.insert(name, self.inodes.len());
        self.durable_folder.insert(name, self.inodes.len());
        let (cached, durable, dirty) = (bytes.clone(), bytes, BTreeMap::new());
        self.inodes.push(Arc::new(Inode {
            cached,
            durable,
            dirty,
        }));
    }

    #[cfg(test)]
    pub(crate) fn files(&self) -> BTreeMap<Name, Vec<u8>> {
        (self
            .folder
            .iter()
            .map(|(&name, &inode)| (name, self.inodes[inode].cached.clone())))
        .collect()
    }

    fn inode(&self, name: Name) -> io::Result<usize> {
        Ok(*self.folder.get(&name).ok_or(ErrorKind::NotFound)?)
    }

    fn link(&mut self, link: DirectoryEntry) {
        apply(&mut self.folder, link);
        self.unflushed.push(link);
    }
}

#[derive(Default)]
struct DiskState {
    contents: DiskImage,
    calls: usize,
    /// The numbers of the calls that fail.
    failing: std::ops::Range<usize>,
    /// The contents before each call and in the middle of each write, if they are being kept.
    history: Option<Vec<DiskImage>>,
}

impl DiskState {
    fn record(&mut self) {
        self.history
            .iter_mut()
            .for_each(|history| history.push(self.contents.clone()));
    }

    fn call(&mut self) -> io::Result<&mut DiskImage> {
        self.record();
        self.calls += 1;
        match self.failing.contains(&(self.calls - 1)) {
            true => Err(ErrorKind::StorageFull.into()),
            false => Ok(&mut self.contents),
        }
    }
}

#[derive(Clone)]
pub(crate) struct SimulatedDisk(Arc<Mutex<DiskState>>);

impl SimulatedDisk {
    pub(crate) fn new(contents: DiskImage) -> Self {
        Self(Arc::new(Mutex::new(DiskState {
            contents,
            ..DiskState::default()
        })))
    }

    fn state(&self) -> MutexGuard<'_, DiskState> {
        self.0.lock().expect("no call panics")
    }

    pub(crate) fn contents(&self) -> DiskImage {
        self.state().contents.clone()
    }
}

#[cfg(test)]
impl SimulatedDisk {
    pub(crate) fn calls(&self) -> usize {
        self.state().calls
    }

    pub(crate) fn fail(&self, calls: std::ops::Range<usize>) {
        self.state().failing = calls;
    }

    /// The moments since this was last asked. They are kept from the first time on.
    pub(crate) fn take_history(&self) -> Vec<DiskImage> {
        self.state().history.replace(Vec::new()).unwrap_or_default()
    }
}

struct SimulatedFile {
    disk: SimulatedDisk,
    inode: usize,
    at: usize,
}

impl Write for SimulatedFile {
    /// One that fails has written half.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (mut state, (first, second)) = (self.disk.state(), bytes.split_at(bytes.len() / 2));
        let outcome = state.call().map(drop);
        Arc::make_mut(&mut state.contents.inodes[self.inode]).write(self.at, first);
        outcome?;
        state.record();
        Arc::make_mut(&mut state.contents.inodes[self.inode]).write(self.at + first.len(), second);
        self.at += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Disk for SimulatedDisk {
    fn list(&self) -> io::Result<Listing> {
        let names = self.state().call()?.folder.keys().copied().collect();
        Ok(Listing {
            names,
            has_others: false,
        })
    }

    fn lock(&self) -> Result<WriterLock, FileError> {
        self.state().call()?;
        Ok(Box::new(()))
    }

    fn read(&self, name: Name) -> io::Result<Vec<u8>> {
        let mut state = self.state();
        let contents = state.call()?;
        Ok(contents.inodes[contents.inode(name)?].cached.clone())
    }

    fn map(&self, name: Name) -> io::Result<Bytes> {
        self.read(name).map(Bytes::from)
    }

    fn create(&self, name: Name) -> io::Result<Box<dyn Write + Send>> {
        let mut state = self.state();
        let contents = state.call()?;
        if contents.folder.contains_key(&name) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let (disk, inode) = (self.clone(), contents.inodes.len());
        contents.inodes.push(Arc::default());
        contents.link((None, Some((name, inode))));
        Ok(Box::new(SimulatedFile { disk, inode, at: 0 }))
    }

    fn append(&self, name: Name, at: u64) -> io::Result<Box<dyn Write + Send>> {
        let (disk, inode, at) = (self.clone(), self.state().call()?.inode(name)?, at as usize);
        Ok(Box::new(SimulatedFile { disk, inode, at }))
    }

    fn flusher(&self, name: Name) -> io::Result<Flush> {
        let (disk, inode) = (self.clone(), self.state().call()?.inode(name)?);
        Ok(Arc::new(move || {
            let mut state = disk.state();
            let (outcome, mut turn) = (state.call().map(drop), state.calls);
            Arc::make_mut(&mut state.contents.inodes[inode]).write_back(&mut |versions| {
                turn += 1;
                if outcome.is_ok() || turn.is_multiple_of(3) {
                    versions - 1
                } else {
                    0
                }
            });
            outcome
        }))
    }

    fn rename(&self, from: Name, to: Name) -> io::Result<()> {
        let mut state = self.state();
        let contents = state.call()?;
        contents.link((Some(from), Some((to, contents.inode(from)?))));
        Ok(())
    }

    fn remove(&self, name: Name) -> io::Result<()> {
        let mut state = self.state();
        let contents = state.call()?;
        contents
            .inode(name)
            .map(|_| contents.link((Some(name), None)))
    }

    fn flush_folder(&self) -> io::Result<()> {
        let mut state = self.state();
        let contents = state.call()?;
        contents.durable_folder = contents.folder.clone();
        contents.unflushed.clear();
        Ok(())
    }

    fn allows_threads(&self) -> bool {
        false
    }
}
