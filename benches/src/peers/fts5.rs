//! SQLite's FTS5 with the case-sensitive trigram tokenizer, through prepared statements.

use std::path::Path;

use rusqlite::{CachedStatement, Connection, Params, Row};

const WORKS: &str = "SQLite runs the benchmark's statements";

/// A key's place in the caller's list, which FTS5 is spared from looking up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowId(pub usize);

/// A trigram index. Its methods panic if SQLite fails.
#[derive(Debug)]
pub struct Fts5 {
    db: Connection,
}

impl Fts5 {
    /// Inserts `keys` in memory in one transaction, each with its index as its row id.
    pub fn new(keys: &[String]) -> Self {
        Self::filled(Connection::open_in_memory().expect(WORKS), keys)
    }

    /// An empty index in a new file. As in a store, a commit survives the process and waits for no disk.
    pub fn with_write_ahead_log(path: &Path) -> Self {
        let db = Connection::open(path).expect(WORKS);
        db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            .expect(WORKS);
        Self::filled(db, &[])
    }

    fn filled(db: Connection, keys: &[String]) -> Self {
        let fts = Self { db };
        fts.execute(
            "CREATE VIRTUAL TABLE keys
                 USING fts5(key, tokenize = 'trigram case_sensitive 1', columnsize = 0);
             BEGIN;",
        );
        for (row, key) in keys.iter().enumerate() {
            fts.insert(RowId(row), key);
        }
        fts.execute("COMMIT");
        fts
    }

    /// Merges the index into one segment, which is the fastest to search.
    pub fn optimized(self) -> Self {
        self.execute("INSERT INTO keys(keys) VALUES ('optimize')");
        self
    }

    /// Adds a row, as a transaction of its own, and says whether it did.
    pub fn insert(&self, row: RowId, key: &str) -> bool {
        let mut insert = self.prepared("INSERT INTO keys(rowid, key) VALUES (?, ?)");
        insert.execute((row.0, key)).expect(WORKS) == 1
    }

    /// Deletes a row, as a transaction of its own, and says whether it was there.
    pub fn remove(&self, row: RowId) -> bool {
        let mut delete = self.prepared("DELETE FROM keys WHERE rowid = ?");
        delete.execute([row.0]).expect(WORKS) == 1
    }

    /// Visits the rows that contain `piece`, which must have three characters or more.
    pub fn substring(&self, piece: &str, visit: impl FnMut(RowId)) {
        let phrase = format!("\"{}\"", piece.replace('"', "\"\""));
        self.select("SELECT rowid FROM keys WHERE keys MATCH ?", [phrase], visit);
    }

    /// Visits the rows that match `pattern` by SQLite's `GLOB`.
    pub fn glob(&self, pattern: &str, visit: impl FnMut(RowId)) {
        self.select("SELECT rowid FROM keys WHERE key GLOB ?", [pattern], visit);
    }

    /// How many rows there are.
    pub fn rows(&self) -> usize {
        self.number("SELECT count(*) FROM keys_content")
    }

    /// The bytes of the database's pages in use. SQLite allocates outside Rust's allocator.
    pub fn bytes(&self) -> usize {
        let pages = self.number("PRAGMA page_count") - self.number("PRAGMA freelist_count");
        pages * self.number("PRAGMA page_size")
    }

    fn select(&self, sql: &str, params: impl Params, mut visit: impl FnMut(RowId)) {
        let mut select = self.prepared(sql);
        for row in select.query_map(params, first_column).expect(WORKS) {
            visit(RowId(row.expect(WORKS)));
        }
    }

    fn number(&self, sql: &str) -> usize {
        self.db.query_row(sql, [], first_column).expect(WORKS)
    }

    fn prepared(&self, sql: &str) -> CachedStatement<'_> {
        self.db.prepare_cached(sql).expect(WORKS)
    }

    fn execute(&self, sql: &str) {
        self.db.execute_batch(sql).expect(WORKS);
    }
}

fn first_column(row: &Row<'_>) -> rusqlite::Result<usize> {
    row.get(0)
}
