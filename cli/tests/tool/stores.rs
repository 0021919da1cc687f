//! `add` and `remove`, and stores in the place of files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Write;
use std::path::Path;

use instruct_index::{Options, Set};

use crate::harness::{Folder, Run, lines};

fn files_in(store: &Path) -> BTreeMap<String, Vec<u8>> {
    let file = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().unwrap();
        (name, fs::read(entry.path()).unwrap())
    };
    fs::read_dir(store)
        .unwrap()
        .map(Result::unwrap)
        .map(file)
        .collect()
}

/// Checks that `search` with each of `searches` prints the same for the store as for `files`.
#[track_caller]
fn answers_as(folder: &Folder, files: &str, searches: &[&str]) {
    folder.run("verify store").prints("");
    folder.run("build store -o copy").prints("");
    for search in searches {
        let expected = folder.run(&format!("search {search} {files}"));
        assert!(expected.0.status.success(), "{search}");
        for input in ["store", "copy"] {
            folder
                .run(&format!("search {search} {input}"))
                .prints(expected.stdout());
        }
    }
}

#[test]
fn a_store_follows_a_set_through_adding_replacing_and_removing() {
    let (mut rng, mut model) = (fastrand::Rng::with_seed(1), BTreeSet::new());
    let folder = Folder::new();
    for step in 0..12 {
        let count = [3, 300, 40_000][step % 3];
        let keys = BTreeSet::from_iter((0..count).map(|_| format!("key{}", rng.u32(..60_000))));
        fs::write(folder.path("keys"), lines(&keys)).unwrap();
        let command = ["add", "add", "remove", "add --replace"][step % 4];
        folder.run(&format!("{command} store keys")).prints("");
        model = match command {
            "add" => &model | &keys,
            "remove" => &model - &keys,
            _ => keys,
        };
        folder.run("search key store").prints(lines(&model));
        assert_eq!(
            folder.run("stats --json store").json()[0]["keys"],
            model.len()
        );
    }
    folder.run("verify store").prints("");
    assert_eq!(
        Set::<str>::read_store(folder.path("store")).unwrap().len(),
        model.len()
    );
}

#[test]
fn replacing_writes_only_the_difference() {
    let keys = |numbers: std::ops::Range<u32>| lines(numbers.map(|n| format!("/home/{n}/file")));
    let folder = Folder::with("old", keys(0..50_000)).and("new", keys(2..50_001));
    folder.run("add store old").prints("");
    let before = files_in(&folder.path("store"));
    folder.run("add --replace store old").prints("");
    assert!(files_in(&folder.path("store")) == before);
    folder.run("add --replace store new").prints("");
    let after = files_in(&folder.path("store"));
    let written = after
        .iter()
        .filter(|(name, bytes)| before.get(*name) != Some(bytes));
    assert!(written.map(|(_, bytes)| bytes.len()).sum::<usize>() < 1000);
    answers_as(&folder, "new", &["file", "--prefix /home/1 --limit 3"]);
}

#[test]
fn keys_that_are_not_composed_keep_their_spellings() {
    let folder =
        Folder::with("a", "cafe\ncaf\u{e9}\nzoo\n").and("b", "cafe\u{301}\n\u{212b}ngstr\n");
    folder.run("add store a").prints("");
    folder.run("add store b").prints("");
    let searches = [
        "caf",
        "cafe",
        "-c a",
        "--exact caf\u{e9}",
        "--prefix \u{c5}",
        "--regex . --limit 3",
        "--fuzzy 1 --best 3 cafe",
        "--by-relevance --json af",
    ];
    answers_as(&folder, "a b", &searches);
    folder
        .pipe("caf\u{e9}\n\u{c5}ngstr\n", "remove store")
        .prints("");
    folder.run("search --regex . store").prints("cafe\nzoo\n");
}

#[test]
fn rows_are_appended_and_removed_by_their_keys() {
    let folder = Folder::with("a.csv", "word,count\noak,3\nelm,9\nash,1\n")
        .and("b.tsv", "count\tword\n4\telm\n8\tfir\n")
        .and("c.csv", "word,count\nelm,9\n");
    for file in ["a.csv", "b.tsv", "a.csv"] {
        folder
            .run(&format!("add --key word --rank count store {file}"))
            .prints("");
    }
    let searches = [
        "--key word --json elm",
        "--key word --rank count --regex . --best 4",
        "--key count 9",
    ];
    answers_as(&folder, "a.csv b.tsv a.csv", &searches);
    let stats = &folder.run("stats --json store").json()[0];
    assert_eq!((&stats["keys"], &stats["records"]), (&4.into(), &8.into()));

    folder.pipe("oak\nash\nyew\n", "remove store").prints("");
    answers_as(&folder, "c.csv b.tsv c.csv", &searches);
    folder.run("remove --key word store c.csv").prints("");
    folder.run("search --regex . store").prints("8\tfir\n");
    folder
        .run("add --replace --key word store a.csv")
        .prints("");
    answers_as(&folder, "a.csv", &searches[..1]);
}

#[test]
fn records_are_appended_and_removed_by_their_sequences() {
    let mut rng = fastrand::Rng::with_seed(2);
    let long = String::from_iter((0..40_000).map(|_| rng.choice(['A', 'C', 'G', 'T']).unwrap()));
    let folder = Folder::with("a.fa", format!(">long\n{long}\n>short\nGATTACA\n"))
        .and("b.fa", format!(">other\n{long}A\n>again\ngattaca\n"));
    folder.run("add store a.fa").prints("");
    folder.run("add store b.fa").prints("");
    let across_pieces = format!("--bed {}", &long[8000..9000]);
    answers_as(
        &folder,
        "a.fa b.fa",
        &["GATTACA", "--bed --both-strands GAATTC", &across_pieces],
    );
    folder.run("remove store a.fa").prints("");
    folder.run("search --regex ^. store").prints("other\t1\n");
    folder
        .pipe(format!("{}a\n", long.to_lowercase()), "remove store")
        .prints("");
    assert_eq!(folder.run("stats --json store").json()[0]["keys"], 0);
}

#[test]
fn bytes_stay_bytes_and_other_kinds_are_refused() {
    let folder = Folder::with("a.fa", ">a\nACGT\n");
    folder
        .pipe(b"a\xff\nb\0c\0", "add -0 --bytes store")
        .prints("");
    folder
        .pipe("c\n", "add store")
        .fails("but the store holds bytes; give --bytes");
    folder.pipe("c\n", "remove store").fails("give --bytes");
    folder
        .run("add --replace store a.fa")
        .fails("a.fa: holds sequences");
    folder
        .pipe("c\n", "add --bytes --layout fast store")
        .fails("another --layout");
    folder.pipe("c\n", "remove --bytes store").prints("");
    folder
        .run("search -0 --prefix  store")
        .prints(b"a\xff\nb\0");
}

#[test]
fn a_run_that_fails_changes_nothing() {
    let folder = Folder::with("a", "oak\n").and("b", "elm\n");
    folder.run("add store a missing").fails("missing");
    assert!(!folder.path("store").exists());
    folder.run("remove store a").fails("store: is not a store");
    folder.run("add store a").prints("");
    let before = files_in(&folder.path("store"));
    for command in ["add store b", "add --replace store b", "remove store a"] {
        folder.run(&format!("{command} missing")).fails("missing");
        assert!(files_in(&folder.path("store")) == before);
    }
    folder.run("add a b").fails("a: is a file");
    folder.run("add . b").fails("not a store");
    folder.run("search oak .").fails("not a store");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn one_run_writes_while_others_search_and_its_death_changes_nothing() {
    let folder = Folder::with("a", "oak\n");
    folder.run("add store a").prints("");
    let mut writer = folder.spawn("add --replace store");
    // This is more than a pipe holds, so the tool has opened the store once it is written.
    let many = lines((0..400_000).map(|number| format!("elm{number}")));
    writer
        .stdin
        .as_mut()
        .unwrap()
        .write_all(many.as_bytes())
        .unwrap();
    folder.run("add store a").fails("already open for writing");
    folder.run("search --regex . store").prints("oak\n");
    writer.kill().unwrap();
    assert!(!Run::of(writer).0.status.success());
    folder.pipe("fir\n", "add store").prints("");
    folder.run("search --regex . store").prints("fir\noak\n");
}

#[test]
fn damage_is_found() {
    let folder = Folder::with("a", lines((0..50_000).map(|number| format!("key{number}"))));
    folder.run("add store a").prints("");
    let files = files_in(&folder.path("store"));
    let (name, bytes) = files
        .iter()
        .find(|(name, _)| name.ends_with(".segment"))
        .unwrap();
    let mut bytes = bytes.clone();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(folder.path("store").join(name), bytes).unwrap();
    folder.run("verify store").fails("store: ");
}

#[test]
fn a_store_of_the_library_keeps_its_options() {
    let folder = Folder::new();
    let open = || Set::<str>::open_store(folder.path("store"), Options::new()).unwrap();
    open().insert("cafe\u{301}").unwrap();
    folder.pipe("ne\u{301}e\n", "add store").prints("");
    folder
        .run("search \u{e9} store")
        .prints("cafe\u{301}\nne\u{301}e\n");
    folder.pipe("caf\u{e9}\n", "remove store").prints("");
    assert!(open().contains("ne\u{301}e") && open().len() == 1);
}

#[test]
fn the_stores_of_the_first_release_are_read() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    let folder = Folder::new();
    for (store, added, all) in [
        (
            "rows-store-1",
            "--key 1",
            "elm,9\n4\telm\nelm,2\nne\u{301}e,7\n",
        ),
        (
            "text-store-1",
            "--format lines",
            "cafe\u{301}\nelm,2\noak\n",
        ),
    ] {
        fs::create_dir(folder.path(store)).unwrap();
        for (name, bytes) in files_in(&data.join(store)) {
            fs::write(folder.path(store).join(name), bytes).unwrap();
        }
        folder
            .pipe("elm,2\n", &format!("add {added} {store}"))
            .prints("");
        folder.run(&format!("search --regex . {store}")).prints(all);
    }
}
