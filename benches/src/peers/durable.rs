//! Sets of keys on disk: this crate's store, and the embedded databases beside it.

use std::path::Path;

use fjall::{KeyspaceCreateOptions, PersistMode};
use instruct_index::{Options, Set};
use redb::{ReadableDatabase, ReadableTableMetadata, TableDefinition};

const WORKS: &str = "the folder can be written";

/// A set that makes each insert durable before it returns. Its methods panic if the disk fails.
pub trait Durable: Sync {
    /// Inserts `key`, and waits for the disk.
    fn insert_and_sync(&self, key: &str);

    /// How many keys it has.
    fn keys(&self) -> usize;
}

/// Makes an empty set in a folder.
pub type MakeDurable = fn(&Path) -> Box<dyn Durable>;

/// This crate's store, and then its peers, which hold exact keys only.
pub const DURABLE_SETS: [(&str, MakeDurable); 3] = [
    ("instruct", |folder| {
        Box::new(Set::open_store(folder, Options::new()).expect(WORKS))
    }),
    ("fjall", |folder| Box::new(Fjall::new(folder))),
    ("redb", |folder| {
        Box::new(redb::Database::create(folder.join("keys")).expect(WORKS))
    }),
];

impl Durable for Set {
    fn insert_and_sync(&self, key: &str) {
        self.insert(key).and_then(|_| self.sync()).expect(WORKS);
    }

    fn keys(&self) -> usize {
        self.len()
    }
}

struct Fjall {
    keys: fjall::Keyspace,
    database: fjall::Database,
}

impl Fjall {
    fn new(folder: &Path) -> Self {
        let database = fjall::Database::builder(folder).open().expect(WORKS);
        let keys = database
            .keyspace("keys", KeyspaceCreateOptions::default)
            .expect(WORKS);
        Self { keys, database }
    }
}

impl Durable for Fjall {
    fn insert_and_sync(&self, key: &str) {
        self.keys.insert(key, "").expect(WORKS);
        self.database.persist(PersistMode::SyncData).expect(WORKS);
    }

    fn keys(&self) -> usize {
        self.keys.len().expect(WORKS)
    }
}

const TABLE: TableDefinition<'_, &str, ()> = TableDefinition::new("keys");

impl Durable for redb::Database {
    fn insert_and_sync(&self, key: &str) {
        let transaction = self.begin_write().expect(WORKS);
        transaction
            .open_table(TABLE)
            .expect(WORKS)
            .insert(key, ())
            .expect(WORKS);
        transaction.commit().expect(WORKS);
    }

    fn keys(&self) -> usize {
        let table = self.begin_read().expect(WORKS).open_table(TABLE);
        table.expect(WORKS).len().expect(WORKS) as usize
    }
}
