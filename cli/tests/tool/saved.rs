//! `instruct build`, and saved indexes in place of files.

use std::fs::File;

use instruct_index::{Map, Query, Set};

use crate::harness::{Folder, Run, gzip};

/// A file that a released version wrote, with what it was built from and what it must answer.
/// These files are never written again: a new layout gets a new one.
struct Sample {
    index: &'static [u8],
    source: &'static [u8],
    options: &'static str,
    search: &'static str,
    answer: &'static [u8],
}

const SAMPLES: [Sample; 3] = [
    Sample {
        index: include_bytes!("../data/text-1.instruct"),
        source: "café\ncafe\u{301}\nelm\nne\u{301}e\n".as_bytes(),
        options: "",
        search: "é",
        answer: "cafe\u{301}\ncafé\nne\u{301}e\n".as_bytes(),
    },
    Sample {
        index: include_bytes!("../data/bytes-1.instruct"),
        source: b"a\xff\r\n\n\0\n",
        options: " --bytes",
        search: "",
        answer: b"\n\0\na\xff\r\n",
    },
    Sample {
        index: include_bytes!("../data/sequences-1.instruct"),
        source: b">z first\ngattaca\n>empty\n>b\nCC\n>a\nGATTACA\n",
        options: "",
        search: "--json --regex c|^$",
        answer: br#"{"id":"z","position":6,"description":"first"}
{"id":"empty","position":1}
{"id":"b","position":1}
{"id":"a","position":6}
"#,
    },
];

#[test]
fn old_and_new_indexes_answer_as_their_sources() {
    for Sample {
        index,
        source,
        options,
        search,
        answer,
    } in SAMPLES
    {
        let folder = Folder::with("source", source)
            .and("old", index)
            .and("old.gz", gzip(index));
        folder
            .run(&format!("build{options} source -o new"))
            .prints("");
        folder
            .run(&format!("search{options} {search} source"))
            .prints(answer);
        for file in ["new", "old", "old.gz", "-"] {
            folder
                .pipe(index, &format!("search {search} {file}"))
                .prints(answer);
        }
        // The same keys give the same file, by whichever way they come.
        folder.run("build old -o -").prints(folder.read("new"));
        folder.run("build --keys-only new -o -").prints(index);
        let keys = |args: &str| folder.run(args).json()[0]["keys"].as_u64().unwrap();
        assert_eq!(
            keys("stats --json old"),
            keys(&format!("stats --json{options} source"))
        );
    }
}

#[test]
fn indexes_mix_with_files_and_grow_in_place() {
    let folder = Folder::with("text", SAMPLES[0].index)
        .and("bytes", SAMPLES[1].index)
        .and("sequences", SAMPLES[2].index)
        .and("list", "helm\nelm\n")
        .and("fasta", ">new\nACC\n");
    folder
        .run("search cc fasta sequences fasta")
        .prints("new\t2\nb\t1\nnew\t2\n");
    folder.run("search elm text list").prints("elm\nhelm\n");
    folder
        .run("search elm text bytes")
        .fails("--bytes takes all of them as bytes");
    folder
        .run("search --bytes --count  text bytes list")
        .prints("8\n");
    folder.run("build text list -o text").prints("");
    folder.run("search elm text").prints("elm\nhelm\n");
}

#[test]
fn a_failed_build_loses_nothing() {
    let folder = Folder::with("list", "oak\nelm\n").and("index", SAMPLES[0].index);
    folder.run("build list -o ./list").fails("is also an input");
    folder.run("build list absent -o index").fails("absent: ");
    folder
        .run("build list -o absent/index")
        .fails("absent/index: ");
    assert_eq!(folder.read("list"), b"oak\nelm\n");
    assert_eq!(folder.read("index"), SAMPLES[0].index);
}

#[test]
fn a_file_on_standard_input_is_an_input_too() {
    let reads = "@a\nGAT\n+\nIII\n";
    let folder = Folder::with("reads", reads).and("index", SAMPLES[0].index);
    let run = |args, stdin| {
        let stdin = File::open(folder.path(stdin)).unwrap();
        Run::of(folder.command(args).stdin(stdin).spawn().unwrap())
    };
    run("build -o reads", "reads").fails("reads: is also an input");
    run("build - -o reads", "reads").fails("reads: is also an input");
    assert_eq!(folder.read("reads"), reads.as_bytes());
    run("build --keys-only -o index", "index").prints("");
    assert_eq!(folder.read("index"), SAMPLES[0].index);
    // Standard input is not read here.
    run("build index -o reads", "reads").prints("");
}

#[cfg(unix)]
#[test]
fn what_the_shell_has_opened_is_written_to_and_not_replaced() {
    let Sample { index, source, .. } = SAMPLES[0];
    let folder = Folder::with("list", source);
    std::os::unix::fs::symlink("/dev/stdout", folder.path("link")).unwrap();
    let appending = |name| {
        File::options()
            .append(true)
            .open(folder.path(name))
            .unwrap()
    };
    for output in ["-", "/dev/stdout", "/dev/fd/1", "link", "/dev/stderr"] {
        std::fs::write(folder.path("log"), "before\n").unwrap();
        let mut command = folder.command(&format!("build --keys-only list -o {output}"));
        command.stdout(appending("log")).stderr(appending("log"));
        Run::of(command.spawn().unwrap()).prints("");
        assert_eq!(
            folder.read("log"),
            [b"before\n", index].concat(),
            "{output}"
        );
    }
    folder
        .run("build --keys-only list -o /dev/stdout")
        .prints(index);

    let mut command = folder.command("build list -o -");
    Run::of(command.stdout(appending("list")).spawn().unwrap()).fails("also an input");
    assert_eq!(folder.read("list"), source);
}

#[test]
fn long_keys_load_without_the_option_that_let_them_in() {
    let folder = Folder::with("list", "ab".repeat(1 << 20));
    folder
        .run("build --max-key-len 2M list -o index")
        .prints("");
    folder.run("search --count bab index").prints("1\n");
}

#[test]
fn a_cut_or_changed_index_is_refused() {
    for Sample { index, .. } in SAMPLES {
        Folder::with("joined", index.repeat(2))
            .run("search a joined")
            .fails("other data follows");
        for at in (1..index.len()).step_by(4) {
            let mut changed = index.to_vec();
            changed[at] ^= 4;
            let folder = Folder::with("cut", &index[..at]).and("changed", changed);
            folder.run("search a cut").fails("cut short");
            folder
                .run("search --bytes a changed")
                .fails("changed: the index file was changed");
        }
    }
}

#[test]
fn the_library_and_the_tool_read_each_others_sets() {
    let folder = Folder::new();
    let set: Set = ["oak", "cloak"].into_iter().collect();
    set.save(folder.path("set")).unwrap();
    folder.run("search --suffix loak set").prints("cloak\n");
    assert_eq!(
        Set::<str>::read_from(SAMPLES[0].index)
            .unwrap()
            .count(&Query::all()),
        4
    );
}

#[test]
fn other_maps_and_newer_layouts_are_named() {
    let folder = Folder::new();
    let counts: Map<str, u8> = [("oak", 200)].into_iter().collect();
    counts.save(folder.path("counts")).unwrap();
    folder.run("search oak counts").fails("did not write");
    for (key, message) in [
        ("ACGT", "did not write"),
        ("#instruct sequences 2", "layout 2"),
    ] {
        let map: Map<str, Vec<(u64, String)>> = [(key, Vec::new())].into_iter().collect();
        map.save(folder.path("map")).unwrap();
        folder.run("search A map").fails(message);
    }
}
