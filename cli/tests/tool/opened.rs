//! Indexes that are searched where they lie, and `instruct verify`.

use instruct_index::{Map, Set};

use crate::harness::{Folder, gunzip, gzip, lines};

/// What `build` wrote in layout 2, with what it must answer. These files are never written again.
const SAMPLES: [(&[u8], &str, &str); 4] = [
    (
        include_bytes!("../data/composed-2.instruct.gz"),
        "é",
        "café\n",
    ),
    (
        include_bytes!("../data/text-2.instruct.gz"),
        "é",
        "cafe\u{301}\ncafé\nne\u{301}e\n",
    ),
    (
        include_bytes!("../data/rows-2.instruct.gz"),
        "--best 2 é",
        "ne\u{301}e,7\ncafé,2.5\n",
    ),
    (
        include_bytes!("../data/sequences-2.instruct.gz"),
        "GATTACA",
        "long\t8190\nshort\t1\n",
    ),
];

#[test]
fn stored_indexes_answer_in_place_compressed_and_piped() {
    for (packed, search, answer) in SAMPLES {
        let folder = Folder::with("index", gunzip(packed)).and("packed", packed);
        for file in ["index", "packed", "-"] {
            folder
                .pipe(packed, &format!("search {search} {file}"))
                .prints(answer);
            folder.pipe(packed, &format!("verify {file}")).prints("");
        }
    }
}

#[test]
fn damage_gives_no_answer_and_verify_finds_all_of_it() {
    let rows = lines((0..20_000).map(|n| format!("key{n},{n}")));
    for options in ["--format lines", "--key 1 --header no"] {
        let folder = Folder::with("source", &rows).and("list", "77\n78\n");
        folder
            .run(&format!("build {options} source -o index"))
            .prints("");
        folder.run("verify index").prints("");
        let index = folder.read("index");
        let searches = ["77", "--count 77", "--queries list", "77 -"];
        let search = |args| folder.run(&format!("search {args} index"));
        let answers = searches.map(search);
        let (mut met, mut passed) = (0, 0);
        for at in (100..index.len()).step_by(index.len() / 16) {
            let mut changed = index.clone();
            changed[at] ^= 1;
            std::fs::write(folder.path("index"), changed).unwrap();
            folder
                .run("verify index")
                .fails("index: the index file was changed");
            for (run, answer) in searches.map(search).iter().zip(&answers) {
                if run.0.status.success() {
                    run.prints(answer.stdout());
                    passed += 1;
                } else {
                    run.fails("index: the index file was changed");
                    met += 1;
                }
            }
        }
        // A search that passed did not read the whole file.
        assert!(met > 0 && passed > 0, "{options}: {met} and {passed}");
        std::fs::write(folder.path("index"), &index[..index.len() - 1]).unwrap();
        search("77").fails("cut short");
    }
}

#[test]
fn a_list_is_built_small_unless_the_fast_layout_is_asked_for() {
    let paths = lines((0..20_000).map(|n| format!("home/photos/{}/img_{n}.jpg", 1990 + n % 31)));
    let folder = Folder::with("list", &paths);
    folder.run("build list -o small").prints("");
    folder.run("build --layout fast list -o fast").prints("");
    assert!(folder.read("small").len() < paths.len() && paths.len() < folder.read("fast").len());
    for search in ["img_77", "--suffix 99.jpg", "-i --count /IMG_1"] {
        let expected = folder.run(&format!("search {search} list"));
        for index in ["small", "fast"] {
            folder
                .run(&format!("search {search} {index}"))
                .prints(expected.stdout());
        }
    }
    folder
        .run("build --keys-only --layout fast list -o both")
        .fails("cannot be used with");
}

#[test]
fn verify_takes_small_indexes_and_no_other_files() {
    let folder = Folder::with("list", "oak\n");
    folder.run("build --keys-only list -o small").prints("");
    folder.run("verify small").prints("");
    folder
        .run("verify list")
        .fails("list: is not a saved index");
    folder.run("verify absent").fails("absent: ");
    let small = folder.read("small");
    folder
        .pipe(gzip(&small[..small.len() - 1]), "verify -")
        .fails("cut short");
}

#[test]
fn the_library_and_the_tool_open_each_others_sets() {
    let folder = Folder::with("list", "oak\ncafé\n");
    folder.run("build list -o built").prints("");
    assert_eq!(Set::<str>::load(folder.path("built")).unwrap().len(), 2);
    let set: Set = ["cafe\u{301}"].into_iter().collect();
    set.save_indexed(folder.path("set")).unwrap();
    folder
        .run("search é set built")
        .prints("cafe\u{301}\ncafé\n");
    folder.run("search é set").prints("cafe\u{301}\n");
}

#[test]
fn other_maps_and_newer_layouts_are_named() {
    let folder = Folder::new();
    let counts: Map<str, u8> = [("oak", 200)].into_iter().collect();
    counts.save_indexed(folder.path("counts")).unwrap();
    folder.run("search oak counts").fails("did not write");
    let newer: Map<str, _> = [("\u{212b} instruct", vec![(3, "rows")])]
        .into_iter()
        .collect();
    newer.save_indexed(folder.path("newer")).unwrap();
    folder.run("search oak newer").fails("rows in layout 3");
}
