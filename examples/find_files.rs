//! A live file finder: threads walk a directory and insert, while another searches what they have
//! found so far. A folder is then renamed in the index, as a watcher would do it; the disk is only
//! read.
//!
//! `cargo run --release --example find_files -- [TEXT] [DIRECTORY]`

use std::error::Error;
use std::path::{MAIN_SEPARATOR, Path};
use std::time::Duration;
use std::{env, fs, io, thread};

use instruct_index::{Query, Set};

const SEPARATOR: u8 = MAIN_SEPARATOR as u8;

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = env::args().skip(1);
    let text = args.next().unwrap_or(".rs".into());
    let root = args.next().unwrap_or(".".into());

    // Bytes, since a file's name need not be UTF-8.
    let paths = Set::<[u8]>::new();
    let query = Query::substring(text.as_bytes());
    thread::scope(|threads| {
        let walkers = threads.spawn(|| rayon::scope(|pool| walk(root.as_ref(), &paths, pool)));
        while !walkers.is_finished() {
            println!("{} matches so far", paths.count(&query));
            thread::sleep(Duration::from_millis(100));
        }
        walkers.join().expect("a walker panicked")
    })
    .map_err(|error| format!("{root}: {error}"))?;

    let mut found = paths.search(&query);
    found.sort();
    println!("{} of {} paths contain {text:?}", found.len(), paths.len());
    for path in found.iter().take(10) {
        println!("  {:?}", String::from_utf8_lossy(path));
    }

    if let Some(path) = found.get(0)
        && let Some(end) = path.iter().rposition(|&byte| byte == SEPARATOR)
    {
        let (old, new) = (&path[..end], [&path[..end], b".old"].concat());
        let moved = rename_folder(&paths, old, &new)?;
        let [old, new] = [old, &new].map(String::from_utf8_lossy);
        println!("renaming {old:?} to {new:?} moved {moved} paths at one instant");
    }
    Ok(())
}

/// Moves a folder with all that is in it. No search sees a path twice, or misses one.
fn rename_folder(paths: &Set<[u8]>, old: &[u8], new: &[u8]) -> Result<usize, Box<dyn Error>> {
    // The separator keeps `src` from taking `src2` along.
    let inside = [old, &[SEPARATOR]].concat();
    let moving = paths.search(&Query::exact(old).or(Query::prefix(&inside)));
    let mut batch = paths.batch();
    // Of a batch's changes to one path the last stands, so the removals go first.
    moving.iter().for_each(|path| batch.remove(path));
    for path in &moving {
        batch.insert(&[new, &path[old.len()..]].concat());
    }
    batch.commit()?;
    Ok(moving.len())
}

/// Inserts what `directory` holds, and hands each directory in it to another thread.
fn walk<'a>(directory: &Path, paths: &'a Set<[u8]>, pool: &rayon::Scope<'a>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let path = entry.path();
        paths
            .insert(path.as_os_str().as_encoded_bytes())
            .map_err(io::Error::other)?;
        if entry.file_type()?.is_dir() {
            pool.spawn(move |pool| {
                if let Err(error) = walk(&path, paths, pool) {
                    eprintln!("skipped {path:?}: {error}");
                }
            });
        }
    }
    Ok(())
}
