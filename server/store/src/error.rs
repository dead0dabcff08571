//! Why a store cannot be opened or written.

use crate::database::FORMAT;
use crate::record::Id;

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("another server is using it")]
    InUse,
    #[error("it has format {0}, which is newer than this release's format {FORMAT}")]
    Newer(i64),
    #[error("its store.db belongs to another program")]
    Foreign,
    #[error("it is damaged: {0}")]
    Damaged(#[from] Damage),
    #[error("the disk is full")]
    Full,
    #[error("{0}")]
    Io(String),
    /// The next start may find this commit, or not. The store has halted.
    #[error("{0}")]
    InDoubt(String),
    /// Nothing has been tried, because of this earlier failure.
    #[error("{0}")]
    Halted(String),
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum Damage {
    #[error("{0}")]
    Database(String),
    #[error(
        "it ends at commit {found}, but commit {made} was made (if that loss is known, remove the file `last-commit`)"
    )]
    Shortened { found: u64, made: u64 },
    #[error("record {id} of tenant `{tenant}` does not match its checksum")]
    Checksum { tenant: String, id: Id },
    #[error("tenant `{tenant}` has {found} records that do not add up to the {written} that were written")]
    Total { tenant: String, found: u64, written: u64 },
    #[error("record {id} cannot be read: {cause}")]
    Record { id: Id, cause: String },
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::ErrorCode::{DatabaseCorrupt, DiskFull, NotADatabase, Unknown};
        match error.sqlite_error_code() {
            Some(DiskFull) => Self::Full,
            // A missing table, or a column of the wrong type, is damage too.
            Some(DatabaseCorrupt | NotADatabase | Unknown) | None => Damage::Database(error.to_string()).into(),
            Some(_) => Self::Io(error.to_string()),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::StorageFull { Self::Full } else { Self::Io(error.to_string()) }
    }
}
