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
        let (old, new) = (
            &path[..=end],
            [&path[..end], b".old", &[SEPARATOR]].concat(),
        );
        // No search sees a path twice or misses one, and none that is removed meanwhile comes back.
        let moved = paths.rename_prefix(old, &new)?;
        let [old, new] = [old, &new].map(String::from_utf8_lossy);
        println!("renaming {old:?} to {new:?} moved {moved} paths at one instant");
    }
    Ok(())
}

/// Inserts what `directory` holds, and hands each directory in it to another thread.
fn walk<'a>(directory: &Path, paths: &'a Set<[u8]>, pool: &rayon::Scope<'a>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let (path, is_folder) = (entry.path(), entry.file_type()?.is_dir());
        // A folder's key ends in a separator, so that as a prefix `src/` takes the folder itself
        // along, and not `src2/`.
        let mut key = path.as_os_str().as_encoded_bytes().to_vec();
        key.extend(is_folder.then_some(SEPARATOR));
        paths.insert(&key).map_err(io::Error::other)?;
        if is_folder {
            pool.spawn(move |pool| {
                if let Err(error) = walk(&path, paths, pool) {
                    eprintln!("skipped {path:?}: {error}");
                }
            });
        }
    }
    Ok(())
}
