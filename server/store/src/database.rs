//! The SQLite file. Each row has a checksum, and each tenant the count and sum of its rows, so damage is never silent.

use std::collections::BTreeMap;
use std::path::Path;

use quaq_kernel::journal::Serial;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, params};

use crate::record::Id;
use crate::witness::Witness;
use crate::{Batch, Damage, Error};

pub const FORMAT: i64 = 1;

/// "Quaq" in ASCII.
const APPLICATION: i64 = 0x5175_6171;

/// Ids rise across all tenants, so that new rows go to the end of the table, where a commit touches the fewest pages.
const SCHEMA: &str = "
    CREATE TABLE records (tenant TEXT NOT NULL, id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, body TEXT NOT NULL);
    CREATE TABLE totals (
        tenant TEXT PRIMARY KEY, records INTEGER NOT NULL, checksum INTEGER NOT NULL,
        last_id INTEGER NOT NULL, last_commit INTEGER NOT NULL
    ) WITHOUT ROWID;";

pub struct Row {
    pub id: Id,
    pub checksum: u64,
    pub body: String,
}

impl Row {
    pub fn new(id: Id, body: String) -> Self {
        Self { id, checksum: xxhash_rust::xxh3::xxh3_64_with_seed(body.as_bytes(), id), body }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub records: u64,
    /// The sum of the rows' checksums and `last_id`. If that were wrong, new records would replace old ones.
    pub checksum: u64,
    pub last_id: Id,
}

/// One tenant's records.
#[derive(Default)]
pub struct Contents {
    /// In the order of their ids.
    pub(crate) rows: Vec<Row>,
    totals: Totals,
}

impl Contents {
    pub(crate) fn of(rows: Vec<Row>) -> Self {
        Self { rows, totals: Totals::default() }
    }

    pub fn last_serial(&self) -> Serial {
        Serial(self.totals.last_id)
    }

    pub fn records(&self) -> usize {
        self.rows.len()
    }

    fn check(&self, tenant: &str) -> Result<(), Damage> {
        let (found, written) = (self.rows.len() as u64, self.totals.records);
        let checksum = self.rows.iter().fold(self.totals.last_id, |sum, row| row.checksum.wrapping_add(sum));
        let is_sound =
            found == written && checksum == self.totals.checksum && self.rows.is_sorted_by(|a, b| a.id < b.id);
        is_sound.then_some(()).ok_or_else(|| Damage::Total { tenant: tenant.into(), found, written })
    }
}

pub type Tenants = BTreeMap<String, Contents>;

pub struct Database {
    connection: Connection,
    witness: Witness,
    last_commit: u64,
}

fn number(row: &rusqlite::Row, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::cast_unsigned)
}

impl Database {
    /// Nothing is changed unless all that is there is sound.
    pub fn open(folder: &Path) -> Result<(Self, Tenants), Error> {
        make_folder(folder)?;
        let (witness, made) = Witness::open(folder)?;
        // SQLite would make a new database here, and delete the log.
        if is_blank(&folder.join("store.db"))? {
            if !is_blank(&folder.join("store.db-wal"))? {
                return Err(Damage::Database("store.db is missing or empty, but its log is there".into()).into());
            } else if made > 0 {
                return Err(Damage::Shortened { found: 0, made }.into());
            }
        }
        // SQLite would take a path that starts with `file:` for a URI.
        let connection = Connection::open(Path::new(".").join(folder).join("store.db"))?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let ask = |query| connection.query_row(query, [], |row| row.get::<_, i64>(0));
        let is_new = ask("SELECT count(*) FROM sqlite_schema")? == 0;
        match (ask("PRAGMA application_id")?, ask("PRAGMA user_version")?) {
            (0, 0) if is_new => {}
            (APPLICATION, FORMAT) => {}
            (APPLICATION, newer @ FORMAT..) => return Err(Error::Newer(newer)),
            _ => return Err(Error::Foreign),
        }
        let found = if is_new { 0 } else { ask("SELECT coalesce(max(last_commit), 0) FROM totals")?.cast_unsigned() };
        if found < made {
            return Err(Damage::Shortened { found, made }.into());
        }
        let database = Self { connection, witness, last_commit: found };
        let tenants = if is_new { Tenants::new() } else { database.read(None)? };
        database.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
             PRAGMA cache_size = -32000; PRAGMA journal_size_limit = 64000000;",
        )?;
        if is_new {
            let marks = format!("PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {FORMAT};");
            database.connection.execute_batch(&format!("BEGIN; {SCHEMA} {marks} COMMIT;"))?;
        }
        database.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        Ok((database, tenants))
    }

    /// One tenant's records, or everyone's.
    pub fn read(&self, only: Option<&str>) -> Result<Tenants, Error> {
        let (filter, mut tenants) = (if only.is_some() { "WHERE tenant = ?" } else { "" }, Tenants::new());
        let mut totals =
            self.connection.prepare(&format!("SELECT tenant, records, checksum, last_id FROM totals {filter}"))?;
        let mut rows = totals.query(rusqlite::params_from_iter(only))?;
        while let Some(row) = rows.next()? {
            let totals = Totals { records: number(row, 1)?, checksum: number(row, 2)?, last_id: number(row, 3)? };
            tenants.insert(row.get(0)?, Contents { rows: Vec::new(), totals });
        }
        let query = format!("SELECT tenant, id, checksum, body FROM records {filter} ORDER BY id");
        let mut records = self.connection.prepare(&query)?;
        let mut rows = records.query(rusqlite::params_from_iter(only))?;
        while let Some(row) = rows.next()? {
            let (tenant, read): (String, _) = (row.get(0)?, Row::new(number(row, 1)?, row.get(3)?));
            if read.checksum != number(row, 2)? {
                return Err(Damage::Checksum { tenant, id: read.id }.into());
            }
            tenants.entry(tenant).or_default().rows.push(read);
        }
        tenants.iter().try_for_each(|(tenant, contents)| contents.check(tenant))?;
        Ok(tenants)
    }

    /// Writes all of them or none, and returns when the disk has them.
    pub fn commit<'b>(&mut self, batches: impl Iterator<Item = (&'b str, &'b Batch)>) -> Result<(), Error> {
        self.last_commit += 1;
        let transaction = self.connection.transaction()?;
        {
            let mut put = transaction.prepare_cached("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)")?;
            let mut remove = transaction.prepare_cached("DELETE FROM records WHERE tenant = ? AND id = ?")?;
            let mut total = transaction.prepare_cached("INSERT OR REPLACE INTO totals VALUES (?, ?, ?, ?, ?)")?;
            for (tenant, Batch { changes, totals }) in batches {
                for (id, row) in changes {
                    match row {
                        Some(row) => {
                            put.execute(params![tenant, id.cast_signed(), row.checksum.cast_signed(), row.body])?
                        }
                        None => remove.execute(params![tenant, id.cast_signed()])?,
                    };
                }
                let [records, checksum, last_id, last_commit] =
                    [totals.records, totals.checksum, totals.last_id, self.last_commit].map(u64::cast_signed);
                total.execute(params![tenant, records, checksum, last_id, last_commit])?;
            }
        }
        transaction.commit()?;
        self.witness.note(self.last_commit);
        Ok(())
    }

    /// Moves the log into the database, after which the log's space can be used again.
    pub fn make_room(&self) {
        _ = self.connection.execute_batch("PRAGMA wal_checkpoint(RESTART)");
    }
}

fn is_blank(file: &Path) -> std::io::Result<bool> {
    Ok(!file.try_exists()? || file.metadata()?.len() == 0)
}

/// It holds users' data and handles, so only its owner may look.
fn make_folder(folder: &Path) -> std::io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    // Its name must survive a power loss too. Not every system can sync a folder.
    _ = std::fs::File::open(folder.join("..")).and_then(|parent| parent.sync_all());
    Ok(())
}
