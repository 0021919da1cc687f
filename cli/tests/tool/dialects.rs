//! Tables as other programs write them.

use serde_json::json;

use crate::harness::{Folder, keys, keys_with_notice, ways_to_save};

#[test]
fn lines_that_each_have_the_width_of_the_table_are_not_joined() {
    let counts = "the\t9\n\"\t8\nof\t7\n5\"\t5\n";
    let guess = "line 2: opens a quote, but is a whole row as it stands";
    let folder = Folder::with("counts", counts);
    folder
        .run("search --key 1 --exact of counts")
        .ends(0, "of\t7\n", guess);
    for separator in ["\t", ",", ";", "|"] {
        let counts = counts.replace('\t', separator);
        let all = ["\"", "5\"", "of", "the"];
        assert_eq!(keys_with_notice(&counts, "--key 1", guess), all);
        assert_eq!(keys(&counts, "--key 1 --quoting none"), all);
        let joined = format!("{separator}8\nof{separator}7\n5");
        assert!(keys(&counts, "--key 1 --quoting double").contains(&joined.trim().into()));
    }
    // A cell with a line end leaves lines that are not rows.
    assert_eq!(
        keys("the\t9\n\"of\nit\"\t7\n", "--key 1"),
        ["of\nit", "the"]
    );
}

#[test]
fn a_stray_quote_may_come_after_the_lines_that_were_guessed_from() {
    let filler: String = (0..300).map(|n| format!("w{n}\t{n}\n")).collect();
    Folder::with("counts", filler + "\"\t8\nof\t7\n5\"\t5\n")
        .run("search --key 1 --exact of counts")
        .ends(0, "of\t7\n", "line 301: opens a quote");
}

#[test]
fn an_index_remembers_the_quoting() {
    let folder = Folder::with("table", "\"oak\",1\nelm,2\n");
    folder
        .run("build --key 1 --quoting none table -o index")
        .prints("");
    folder.run("build --keys-only index -o small").prints("");
    for file in ["index", "small"] {
        assert_eq!(
            folder.run(&format!("search --json oak {file}")).json()[0]["key"],
            "\"oak\""
        );
    }
}

#[test]
fn a_header_that_is_one_cell_short_has_row_names_below_it() {
    for separator in ["\t", " ", ",", ";"] {
        let table = "\"word\"¦\"count\"\n\"1\"¦\"apple\"¦30\n".replace('¦', separator);
        assert_eq!(keys(&table, "--key word"), ["apple"], "{table}");
        assert_eq!(keys(&table, "--key count"), ["30"], "{table}");
        assert_eq!(keys(&table, "--key word --row-names no"), ["1"], "{table}");
    }
    let guess = "line 1: is a header one cell short, so the first column has no name";
    let unquoted = "word\tcount\n1\tapple\t30\n2\tpear\t4\n";
    assert_eq!(
        keys_with_notice(unquoted, "--key word", guess),
        ["apple", "pear"]
    );
    assert_eq!(
        keys(unquoted, "--key word --row-names yes"),
        ["apple", "pear"]
    );
    // A separator at the end of each row adds no column of names.
    assert_eq!(
        keys("word,count\napple,30,\npear,4,\n", "--key word"),
        ["apple", "pear"]
    );
    // `write.csv` gives the row names an empty cell.
    assert_eq!(
        keys("\"\",\"word\"\n\"1\",\"apple\"\n", "--key word"),
        ["apple"]
    );
}

#[test]
fn a_quote_may_be_escaped_with_a_backslash() {
    let table = "id,name\n1,\"The \\\"Blue\\\" Inn\"\n";
    assert_eq!(keys(table, "--key name"), ["The \"Blue\" Inn"]);
    let late = format!(
        "id,name\n{}2,\"The \\\"Blue\\\", Inn\"\n",
        "1,a\n".repeat(300)
    );
    assert_eq!(keys(&late, "--key name")[0], "The \"Blue\", Inn");
    // In standard CSV a backslash is text, even before the closing quote.
    assert_eq!(
        keys("id,path\n1,\"C:\\dir\\\"\n2,\"D:\\\"\n", "--key path"),
        ["C:\\dir\\", "D:\\"]
    );
    assert_eq!(
        keys("id,path\n1,\"a\\\\b\"\n", "--key path --quoting backslash"),
        ["a\\b"]
    );
}

#[test]
fn among_comments_the_header_is_the_line_as_wide_as_the_rows() {
    for table in [
        "# name\tmeaning\n#code\tname\tpop\nAA\tAland\t5\n",
        "#code\tname\tpop\n# name\tmeaning\nAA\tAland\t5\n",
        "# name\tmeaning\ncode\tname\tpop\nAA\tAland\t5\n",
    ] {
        let run = Folder::new().pipe(table, "search --key name --json --exact Aland");
        assert_eq!(run.json()[0]["columns"]["pop"], "5", "{table}");
    }
    assert_eq!(
        keys(
            "# name\tmeaning\n#code\tname\tpop\nAA\tAland\t5\n",
            "--key name"
        ),
        ["Aland"]
    );
}

#[test]
fn the_only_column_may_hold_its_own_name() {
    assert_eq!(
        keys("word\napple\nword\npear\n", "--key word"),
        ["apple", "pear", "word"]
    );
    assert_eq!(keys("word,n\nword,1\nword,n\n", "--key word"), ["word"]);
}

#[test]
fn the_words_before_a_number_are_one_phrase() {
    let guess = "has several words beside its numbers, which are read as one cell";
    let counts = "ice 900\nice cream 5000\nicon 700\n";
    Folder::new()
        .pipe(counts, "search --key 1 --rank 2 --prefix --best 2 ic")
        .ends(0, "ice cream 5000\nice 900\n", guess);
    let all = ["ice", "ice cream", "icon"];
    assert_eq!(keys_with_notice(counts, "--key 1", guess), all);
    assert_eq!(keys(counts, "--key 1 --separator phrase,number"), all);
    // This is how `uniq -c` writes.
    let counted = "    900 ice\n   5000 ice cream\n    700 icon\n";
    assert_eq!(keys_with_notice(counted, "--key 2", guess), all);
    assert_eq!(
        keys_with_notice("route 66 12\nice 900\n", "--key 1 --rank 2", guess),
        ["ice", "route 66"]
    );
    assert_eq!(
        keys_with_notice(counts, "--key 1 --separator space", "has more than"),
        ["ice", "ice", "icon"]
    );
}

const JSON_LINES: &str = r#"{"name": "Caf\u00e9 \"Blue\", \ud83c\udf33", "pop": 5, "at": {"city": "Graz"}}
{"pop": 1e3, "name": "Cafeteria", "tags": ["a", "b"]}
"#;

#[test]
fn json_lines_are_rows() {
    let rows: Vec<&str> = JSON_LINES.split_inclusive('\n').collect();
    for file in ways_to_save(JSON_LINES) {
        let folder = Folder::with("rows", file);
        folder.run("search --key name é rows").prints(rows[0]);
    }
    assert_eq!(
        keys(JSON_LINES, "--key name"),
        ["Cafeteria", "Café \"Blue\", 🌳"]
    );
    assert_eq!(
        keys_with_notice(JSON_LINES, "--key at.city", "line 2: has nothing"),
        ["Graz"]
    );
    let folder = Folder::with("rows", JSON_LINES);
    folder
        .run("build --key name --rank pop rows -o rows.instruct")
        .prints("");
    folder.agrees("rows", "--key name --rank pop --best 1", &["Caf"], |_| {
        rows[1].into()
    });
    let found = folder
        .run("search --json --key pop --exact 5 rows.instruct")
        .json();
    assert_eq!(found[0]["columns"]["at.city"], json!("Graz"));
    folder
        .run("search --key nom e rows")
        .fails("its columns are name, pop, at.city, tags");
    folder.run("search zzz rows").ends(1, "", "--key COLUMN");
}

#[test]
fn other_json_is_refused_with_the_way_to_convert_it() {
    for json in [
        "[{\"name\": \"a\"}]\n",
        "[\n {\"name\": \"a\"}\n]\n",
        "{\n \"name\": \"a\"\n}\n",
    ] {
        Folder::new()
            .pipe(json, "search --key name a")
            .fails("line 1: is not one whole JSON object");
    }
    Folder::new()
        .pipe("{\"name\": \"a\"}\n{\"name\": \"b", "search --key name a")
        .fails("line 2: is not one whole JSON object");
}

#[test]
fn every_byte_order_mark_in_a_row_goes() {
    let marks = "\u{feff}".repeat(3);
    assert_eq!(
        keys(&format!("{marks}oak\n{marks}elm\n"), "--prefix"),
        ["elm", "oak"]
    );
    assert_eq!(
        keys("\u{feff}\u{feff}name,n\noak,1\n", "--key name"),
        ["oak"]
    );
    assert_eq!(
        keys("\u{feff}\"\u{feff}oak\",1\nelm,2\n", "--key 1"),
        ["elm", "oak"]
    );
}
