//! The SQLite file. Each row has a checksum, and each tenant the count and sum of its rows, so damage is never silent.

use std::collections::BTreeMap;
use std::path::Path;

use quaq_calculus::syntax::Edition;
use quaq_kernel::journal::Serial;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, params};

use crate::commit_marker::CommitMarker;
use crate::log::{self, Log};
use crate::record::Id;
use crate::{Batch, Damage, Error, Health};

/// The latest format. A store of an earlier one is read as it is.
pub const FORMAT: i64 = 3;

/// A store gets this number in the commit with the first record of that edition, so no release opens what it cannot read.
fn format_for(edition: Edition) -> i64 {
    match edition {
        Edition::First => 2,
        Edition::Second => FORMAT,
    }
}

pub const FILE: &str = "store.db";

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
}

pub type Tenants = BTreeMap<String, Contents>;

pub struct Database {
    connection: Connection,
    log: Log,
    marker: CommitMarker,
    health: Health,
    last_commit: u64,
    format: i64,
}

impl Database {
    /// Nothing is changed unless all that is there is sound.
    pub fn open(folder: &Path, health: Health) -> Result<(Self, Tenants), Error> {
        make_folder(folder)?;
        let (marker, made) = CommitMarker::open(folder)?;
        require_database(folder, made)?;
        let connection = connect(folder, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
        let found = inspect(&connection, made)?;
        let is_new = found.is_none();
        let tenants = if is_new { Tenants::new() } else { read(&connection, None)? };
        let mut log = Log::start(&connection, folder)?;
        connection.execute_batch("PRAGMA cache_size = -32000")?;
        if is_new {
            let format = format_for(Edition::First);
            let marks = format!("PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {format};");
            connection.execute_batch(&format!("BEGIN; {SCHEMA} {marks} COMMIT;"))?;
        } else {
            // The log may end in a commit that only the system's cache has, and clients are about to be told of it.
            log.checkpoint(&connection)?;
        }
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        let format = connection.query_row("PRAGMA user_version", [], |row| row.get(0))?;
        Ok((Self { connection, log, marker, health, last_commit: found.unwrap_or(0), format }, tenants))
    }

    pub fn read(&self, tenant: &str) -> Result<Contents, Error> {
        self.health.check()?;
        Ok(read(&self.connection, Some(tenant))?.remove(tenant).unwrap_or_default())
    }

    /// Writes all of them or none, and returns when the disk has them.
    ///
    /// After any error but [`Error::InDoubt`], none of them is stored, and no crash can bring one back.
    pub fn commit<'b>(&mut self, batches: impl Iterator<Item = (&'b str, &'b Batch)>) -> Result<(), Error> {
        self.health.check()?;
        self.last_commit += 1;
        let transaction = self.connection.transaction()?;
        let mut format = self.format;
        {
            let mut put = transaction.prepare_cached("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)")?;
            let mut remove = transaction.prepare_cached("DELETE FROM records WHERE tenant = ? AND id = ?")?;
            let mut total = transaction.prepare_cached("INSERT OR REPLACE INTO totals VALUES (?, ?, ?, ?, ?)")?;
            for (tenant, Batch { changes, totals, edition }) in batches {
                format = format.max(format_for(*edition));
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
        if format != self.format {
            transaction.pragma_update(None, "user_version", format)?;
        }
        // Only this step writes the frame that marks a commit, so an earlier error leaves nothing that could come back.
        if let Err(failure) = transaction.commit().map_err(Error::from) {
            let Err(obstacle) = self.undo_commit() else { return Err(failure) };
            let cause = format!("a commit has failed ({failure}), and could not be undone ({obstacle})");
            self.halt(cause.clone());
            return Err(Error::InDoubt(cause));
        }
        self.format = format;
        self.marker.note(self.last_commit);
        Ok(())
    }

    fn undo_commit(&self) -> Result<(), Error> {
        if last_commit(&self.connection)? == self.last_commit {
            return Err(Error::Io("readers can already see it".into()));
        }
        self.log.cut_failed_commit(&self.connection)
    }

    /// Keeps the log short. It is called between commits.
    pub fn tidy(&mut self) {
        self.checkpoint(Log::checkpoint_if_long);
    }

    /// Moves the log into the database, after which the log's space can be used again.
    pub fn make_room(&mut self) {
        self.checkpoint(Log::checkpoint);
    }

    fn checkpoint(&mut self, run: fn(&mut Log, &Connection) -> Result<(), Error>) {
        if self.health.check().is_ok()
            && let Err(error) = run(&mut self.log, &self.connection)
        {
            self.halt(format!("a checkpoint could not be synced ({error})"));
        }
    }

    /// The log is left as it is, for the next start to recover.
    fn halt(&self, cause: String) {
        _ = self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
        self.health.halt(cause);
    }
}

/// Refuses a folder that has lost its database, where SQLite would make a new one and delete the log.
///
/// `made` is the last commit that the commit marker has seen.
pub fn require_database(folder: &Path, made: u64) -> Result<(), Error> {
    if is_blank(&folder.join(FILE))? {
        if !is_blank(&folder.join(log::FILE))? {
            return Err(Damage::Database("store.db is missing or empty, but its log is there".into()).into());
        } else if made > 0 {
            return Err(Damage::Shortened { found: 0, made }.into());
        }
    }
    Ok(())
}

/// Closing the connection changes no file.
pub fn connect(folder: &Path, access: OpenFlags) -> Result<Connection, Error> {
    // SQLite would take a path that starts with `file:` for a URI.
    let path = Path::new(".").join(folder).join(FILE);
    let connection = Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    Ok(connection)
}

/// Gives the last commit of a store that this release can read, or `None` if the database is new.
pub fn inspect(connection: &Connection, made: u64) -> Result<Option<u64>, Error> {
    let ask = |query| connection.query_row(query, [], |row| row.get::<_, i64>(0));
    let is_new = ask("SELECT count(*) FROM sqlite_schema")? == 0;
    match (ask("PRAGMA application_id")?, ask("PRAGMA user_version")?) {
        (0, 0) if is_new => {}
        (APPLICATION, 1..=FORMAT) => {}
        (APPLICATION, newer) if newer > FORMAT => return Err(Error::Newer(newer)),
        _ => return Err(Error::Foreign),
    }
    let found = if is_new { 0 } else { last_commit(connection)? };
    if found < made {
        return Err(Damage::Shortened { found, made }.into());
    }
    Ok((!is_new).then_some(found))
}

fn last_commit(connection: &Connection) -> rusqlite::Result<u64> {
    connection.query_row("SELECT coalesce(max(last_commit), 0) FROM totals", [], |row| number(row, 0))
}

/// One tenant's records, or everyone's.
fn read(connection: &Connection, only: Option<&str>) -> Result<Tenants, Error> {
    scan(connection, only, |contents, row| contents.rows.push(row))
}

/// Checks each row and each tenant's totals. The contents have only the rows that `keep` puts there.
pub fn scan(
    connection: &Connection,
    only: Option<&str>,
    mut keep: impl FnMut(&mut Contents, Row),
) -> Result<Tenants, Error> {
    let filter = if only.is_some() { "WHERE tenant = ?" } else { "" };
    let mut tenants = BTreeMap::<String, (Contents, Tally)>::new();
    let mut totals = connection.prepare(&format!("SELECT tenant, records, checksum, last_id FROM totals {filter}"))?;
    let mut rows = totals.query(rusqlite::params_from_iter(only))?;
    while let Some(row) = rows.next()? {
        let totals = Totals { records: number(row, 1)?, checksum: number(row, 2)?, last_id: number(row, 3)? };
        tenants.entry(row.get(0)?).or_default().0.totals = totals;
    }
    let query = format!("SELECT tenant, id, checksum, body FROM records {filter} ORDER BY id");
    let mut records = connection.prepare(&query)?;
    let mut rows = records.query(rusqlite::params_from_iter(only))?;
    while let Some(row) = rows.next()? {
        let (tenant, read): (String, _) = (row.get(0)?, Row::new(number(row, 1)?, row.get(3)?));
        if read.checksum != number(row, 2)? {
            return Err(Damage::Checksum { tenant, id: read.id }.into());
        }
        let (contents, tally) = tenants.entry(tenant).or_default();
        tally.add(&read);
        keep(contents, read);
    }
    let checked = tenants.into_iter().map(|(tenant, (contents, tally))| {
        tally.check(&tenant, contents.totals)?;
        Ok((tenant, contents))
    });
    checked.collect()
}

/// What the rows of one tenant that have been read add up to.
#[derive(Default)]
struct Tally {
    records: u64,
    checksum: u64,
    previous: Option<Id>,
    is_out_of_order: bool,
}

impl Tally {
    fn add(&mut self, row: &Row) {
        self.records += 1;
        self.checksum = self.checksum.wrapping_add(row.checksum);
        self.is_out_of_order |= self.previous.replace(row.id) >= Some(row.id);
    }

    fn check(&self, tenant: &str, totals: Totals) -> Result<(), Damage> {
        let (found, written) = (self.records, totals.records);
        let is_sound =
            found == written && self.checksum.wrapping_add(totals.last_id) == totals.checksum && !self.is_out_of_order;
        is_sound.then_some(()).ok_or_else(|| Damage::Total { tenant: tenant.into(), found, written })
    }
}

fn number(row: &rusqlite::Row, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::cast_unsigned)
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
