//! Tables and `--key`.

use serde_json::json;

use crate::harness::{Folder, gzip, keys, lines, ways_to_save};

const WORDS: &str = "Word,Count\nseparate,4127\n\"oak, red\",12\ncafé,7\nseparate,3\n";

#[test]
fn a_match_prints_every_row_of_its_key_as_saved() {
    for file in ways_to_save(WORDS) {
        let folder = Folder::with("table", file);
        folder
            .run("search --key wORD --fuzzy 1 seperate table")
            .prints("separate,4127\nseparate,3\n");
        folder
            .run("search --key 1 r table")
            .prints("\"oak, red\",12\nseparate,4127\nseparate,3\n");
    }
    let folder = Folder::with("table", WORDS);
    folder
        .run("search --key 1 --exact cafe\u{301} table")
        .prints("café,7\n");
    folder
        .run("search --key count --exact 12 table")
        .prints("\"oak, red\",12\n");
    folder.run("search --key 1 --count sep table").prints("2\n");
    folder
        .run("search --key 1 --limit 1 --prefix s table")
        .prints("separate,4127\n");
    folder.run("search --key 1 4127 table").finds_nothing();
}

#[test]
fn the_separator_the_header_and_titles_are_detected() {
    for separator in [",", ", ", ";", "\t", "|", " ", "   "] {
        for title in [
            "",
            "Trees\n",
            "Trees of the old park\n\n",
            "Trees¦\n¦\n",
            "a¦b\n\n",
        ] {
            let table = format!("{title}name¦height\nelm¦35\noak¦40.5\nash¦NA\nfir¦2\n");
            let table = table.replace('¦', separator);
            assert_eq!(
                keys(&table, "--key 1"),
                ["ash", "elm", "fir", "oak"],
                "{table}"
            );
            let run = Folder::new().pipe(&table, "search --key NAME --count ");
            let notice = if title.starts_with('a') {
                "line 3: is taken for the header"
            } else {
                ""
            };
            run.ends(0, "4\n", notice);
        }
        let table = "ash¦NA\nelm¦35\noak¦40\n".replace('¦', separator);
        assert_eq!(keys(&table, "--key 1"), ["ash", "elm", "oak"], "{table}");
    }
}

#[test]
fn a_first_row_with_a_word_for_a_missing_number_is_no_header() {
    let table = "a,unknown\nb,unknown\nc,1\nd,2\ne,3\n";
    assert_eq!(keys(table, "--key 1"), ["a", "b", "c", "d", "e"]);
}

#[test]
fn a_separator_may_be_inside_cells_too() {
    for (table, expected) in [
        ("elm;1,5\noak;2,5\n", ["elm", "oak"]),
        ("elm 1,500\noak 12\n", ["elm", "oak"]),
        ("red oak,1\nwych elm,2\n", ["red oak", "wych elm"]),
        ("elm, wych\t1\noak, red\t2\n", ["elm, wych", "oak, red"]),
        ("\"red oak\" 1\nelm 2\n", ["elm", "red oak"]),
        ("sep=;\na,b;1\nc,d;2\n", ["a,b", "c,d"]),
    ] {
        assert_eq!(keys(table, "--key 1"), expected, "{table}");
    }
    assert_eq!(keys("1, \"a, b\" ,2\n3,c,4\n", "--key 2"), ["a, b", "c"]);
}

#[test]
fn what_is_ambiguous_is_named_and_an_option_settles_it() {
    let folder = Folder::with("two", "a,b;c\nd,e;f\n").and("words", "en,de\noak,Eiche\n");
    folder
        .run("search --key 1 a two")
        .fails("two: its columns may be separated by semicolon or by comma");
    folder
        .run("search --key 2 --separator ; --header no --exact c two")
        .prints("a,b;c\n");
    let all = "search --key 1  words";
    folder
        .run(all)
        .ends(0, "en,de\noak,Eiche\n", "line 1: may be a header or a row");
    folder
        .run(&format!("{all} --header yes"))
        .prints("oak,Eiche\n");
    assert_eq!(
        keys("name,n\nelm,1\n", "--key 1 --header no"),
        ["elm", "name"]
    );
}

#[test]
fn a_column_that_is_not_there_is_an_error() {
    for (table, options, message) in [
        (
            WORDS,
            "--key tree",
            "has no column \"tree\"; its columns are Word, Count",
        ),
        (WORDS, "--key 3", "has no column 3"),
        (WORDS, "--key 0", "counted from 1"),
        (WORDS, "--key word --header no", "give its number"),
        ("a,A\nx,1\n", "--key #a", "columns 1 and 2 are both called"),
        (
            "the 90\nword 7\nelm 2\n",
            "--key word",
            "only a row with that cell at line 2",
        ),
        (WORDS, "--separator ,", "--key"),
    ] {
        Folder::new()
            .pipe(table, &format!("search {options} e"))
            .fails(message);
    }
}

#[test]
fn quotes_may_hold_lines_or_be_plain_text() {
    let row = "\"two\n\n# \"\"lines\"\"\",1";
    let table = format!("# note\nname,n\n{row}\n# more\nelm,2\n");
    assert_eq!(
        keys(&table, "--key name --comment #"),
        ["elm", "two\n\n# \"lines\""]
    );
    Folder::new()
        .pipe(table, "search --key 1 --comment # two")
        .prints(lines([row]));
    assert_eq!(
        keys(
            "\"\t9\n\"Weird Al\" Y.\t2\n5\" nail\t3\n\"open\t4\nelm\t5\n",
            "--key 1"
        ),
        ["\"", "\"Weird Al\" Y.", "\"open", "5\" nail", "elm"]
    );
    Folder::new()
        .pipe("a,1\n\"b,2\nc,3\nd,4\n", "search --key 1 c")
        .fails("line 2: a quote opens a cell, and none closes it");
}

#[test]
fn odd_rows_get_a_notice() {
    let run = |table| Folder::new().pipe(table, "search --key name e");
    run("n,name\n1,elm\n2\n3,\n,\nn,name\n").ends(
        0,
        "1,elm\n",
        "line 3: has nothing in column 2, and is skipped (2 such lines)",
    );
    run("```\nname,n\nelm,1\n```\n").ends(0, "elm,1\n", "line 4: has one cell only");
    run("name,n\nelm,1\nTotal,1\n").ends(0, "elm,1\n", "line 3: is read as a row, though");
    run("name,n\ntotal,1\nelm,1\n").prints("elm,1\n");
    run("name,n\nelm, wych,1\noak,2\n").ends(
        0,
        "elm, wych,1\n",
        "line 2: has more than the table's 2",
    );
}

#[test]
fn a_hunspell_dictionary_is_read() {
    let dictionary =
        "5\n\ta comment\na\nseparate/DSG\nand\\/or/X\nice cream\nwent\tpo:verb\nran st:run\n";
    let options = "--key 1 --separator /";
    assert_eq!(
        keys(dictionary, options),
        ["a", "and/or", "ice cream", "ran", "separate", "went"]
    );
    Folder::new()
        .pipe(dictionary, &format!("search {options} --fuzzy 1 seperate"))
        .prints("separate/DSG\n");
}

#[test]
fn json_has_the_columns() {
    let run = Folder::new().pipe(WORDS, "search --key word --json oak");
    let columns = json!({"Word": "oak, red", "Count": "12"});
    let row = json!({"key": "oak, red", "row": "\"oak, red\",12", "columns": columns});
    assert_eq!(run.json(), [row]);
    let table = "k,\"a\"\"\x1b\",,k,3\nelm,b,c,d,e\n";
    let run = Folder::new().pipe(table, "search --key 1 --header yes --json elm");
    let columns = json!({"k": "elm", "a\"\x1b": "b", "3": "c", "4": "d", "5": "e"});
    assert_eq!(run.json()[0]["columns"], columns);
}

#[test]
fn colour_marks_the_match_in_its_own_column() {
    Folder::new()
        .pipe(
            "a\tb\nelm\x07\t\"helm\"\n",
            "search --key b --color always elm",
        )
        .prints("elm\\x07\t\"h\x1b[1;31melm\x1b[0m\"\n");
}

#[test]
fn a_header_is_decoded_before_it_is_searched() {
    Folder::with("table", b"Gr\xf6\xdfe;Stra\xdfe\n3;M\xfchlweg\n")
        .run("search --key STRAßE ü table")
        .ends(0, "3;Mühlweg\n", "windows-1252");
}

#[test]
fn an_index_keeps_the_rows_and_the_columns_of_each_table() {
    let folder = Folder::with("a", WORDS)
        .and(
            "b",
            gzip("count\tword\n9\tseparate\n1\t#instruct sequences 1\n"),
        )
        .and("empty", "")
        .and("list", "elm\n")
        .and("old", include_bytes!("../data/rows-1.instruct"));
    folder.run("build --key word a empty b -o new").prints("");
    let from_text = folder.run("search --json --key word  a b");
    assert_eq!(from_text.json().len(), 6);
    folder.run("build old -o -").prints(folder.read("new"));
    for index in ["new", "old"] {
        folder
            .run(&format!("search --json  {index}"))
            .prints(from_text.stdout());
        folder
            .run(&format!("search --key count --exact 9 {index}"))
            .prints("9\tseparate\n");
    }
    folder.run("build --key word a new -o new").prints("");
    let found = folder.run("search --json separate new").json();
    assert_eq!(found.len(), 5);
    assert_eq!(
        found[4]["columns"],
        json!({"count": "9", "word": "separate"})
    );
    assert_eq!(folder.run("stats --json new").json()[0]["records"], 10);

    folder
        .run("search e new list")
        .fails("search them separately");
    folder.run("build list -o plain").prints("");
    folder
        .run("search --key 1 e plain")
        .fails("was not built with --key");
}

#[test]
fn a_table_that_is_read_as_a_list_gets_a_notice() {
    for (table, option) in [
        (WORDS, "--key COLUMN"),
        ("separate 4127\nelm 3\n", "--key COLUMN"),
        ("separate\tx\nelm\ty\n", "--key COLUMN"),
        ("2\nseparate/S\nelm\n", "--key 1 --separator /"),
    ] {
        let run =
            |options| Folder::new().pipe(table, &format!("search{options} --fuzzy 1 seperate"));
        run("").ends(1, "", option);
        run(" --format lines").finds_nothing();
    }
    for list in [
        "red oak\nwych elm\n",
        "Smith, Ann\nJones, Bo\n",
        "a,b\nc\nd\n",
        "/a/b\n/c/d\n",
    ] {
        Folder::new().pipe(list, "search seperate").finds_nothing();
    }
}
