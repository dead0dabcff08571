//! SQLite's write-ahead log, `store.db-wal`: checkpoints, and the removal of a commit that has failed.
//!
//! The log is a header and a row of frames, one for each page that a commit has written. An index in shared memory says how
//! many of them count. A commit that fails is left out of the index, but its frames stay in the file. After a crash SQLite
//! makes the index anew from the file, and so would bring that commit back.

use std::fs::File;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use rusqlite::ffi::SQLITE_IOERR_FSYNC;

use crate::Error;

pub const FILE: &str = "store.db-wal";

/// These two sizes are fixed by SQLite's file format.
const HEADER_BYTES: u64 = 32;
const FRAME_HEADER_BYTES: u64 = 24;

/// A checkpoint is made after this many frames, as SQLite would by itself.
const CHECKPOINT_FRAMES: u32 = 1000;

pub struct Log {
    path: PathBuf,
    /// How many frames there were at the last checkpoint, if that could not copy them all.
    left_over: u32,
}

#[derive(Clone, Copy)]
struct Frames {
    committed: u32,
    /// Those that a checkpoint has copied to the database.
    copied: u32,
}

impl Frames {
    fn count(connection: &Connection) -> rusqlite::Result<Self> {
        Self::after(connection, "PRAGMA wal_checkpoint(NOOP)")
    }

    /// It passes over the frames that a reader, such as a backup, still needs, and never waits.
    fn copy(connection: &Connection) -> rusqlite::Result<Self> {
        Self::after(connection, "PRAGMA wal_checkpoint(PASSIVE)")
    }

    fn after(connection: &Connection, pragma: &str) -> rusqlite::Result<Self> {
        connection.query_row(pragma, [], |row| Ok(Self { committed: row.get(1)?, copied: row.get(2)? }))
    }
}

impl Log {
    /// Has SQLite keep a log, sync it at each commit, and leave checkpoints to us, since it would not tell of their errors.
    pub fn start(connection: &Connection, folder: &Path) -> Result<Self, Error> {
        // The change is committed only after the row has been given, so `query_row` would miss its failure.
        let mut switch = connection.prepare("PRAGMA journal_mode = WAL")?;
        if switch.query_map([], |row| row.get(0))?.collect::<Result<Vec<String>, _>>()? != ["wal"] {
            return Err(Error::Io("SQLite cannot keep a write-ahead log there".into()));
        }
        connection.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
             PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = 64000000;",
        )?;
        Ok(Self { path: std::path::absolute(folder.join(FILE))?, left_over: 0 })
    }

    /// Cuts off whatever follows the last commit that succeeded, and returns when the disk has the shorter file.
    ///
    /// This needs no free space, so it works on a full disk. Readers use only the frames that stay, and SQLite holds no lock
    /// on this file that closing it would release.
    pub fn cut_failed_commit(&self, connection: &Connection) -> Result<(), Error> {
        let page_bytes: u32 = connection.query_row("PRAGMA page_size", [], |row| row.get(0))?;
        let frames = Frames::count(connection)?.committed;
        let end = HEADER_BYTES + u64::from(frames) * (FRAME_HEADER_BYTES + u64::from(page_bytes));
        let file = File::options().write(true).open(&self.path)?;
        if file.metadata()?.len() > end {
            file.set_len(end)?;
            file.sync_all()?;
        }
        Ok(())
    }

    pub fn checkpoint_if_long(&mut self, connection: &Connection) -> Result<(), Error> {
        let Ok(Frames { committed, .. }) = Frames::count(connection) else { return Ok(()) };
        let new = committed.checked_sub(self.left_over).unwrap_or(committed);
        if new < CHECKPOINT_FRAMES { Ok(()) } else { self.checkpoint(connection) }
    }

    /// Copies the log into the database, after which its space is used again. What cannot be copied is safe in the log.
    ///
    /// It gives an error only if the log must never be emptied again. A checkpoint that a reader has held back does not sync
    /// the pages that it has copied. If a later sync fails, the system may have dropped them, and only a restart would copy
    /// them once more.
    pub fn checkpoint(&mut self, connection: &Connection) -> Result<(), Error> {
        let Ok(before) = Frames::count(connection) else { return Ok(()) };
        self.left_over = before.committed;
        match Frames::copy(connection) {
            Ok(after) if after.copied == after.committed => self.left_over = 0,
            Err(error) if before.copied > 0 && is_failed_sync(&error) => return Err(error.into()),
            Ok(_) | Err(_) => {}
        }
        Ok(())
    }
}

fn is_failed_sync(error: &rusqlite::Error) -> bool {
    error.sqlite_error().is_some_and(|error| error.extended_code.get() == SQLITE_IOERR_FSYNC)
}
