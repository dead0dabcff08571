//! A copy of a store at one commit, which a server may go on writing meanwhile.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::commit_marker::CommitMarker;
use crate::database::{FILE, connect, inspect, require_database, scan};
use crate::{Damage, Error};

/// What a backup holds.
#[derive(Debug, Clone, Copy)]
pub struct Backup {
    pub tenants: usize,
    pub records: u64,
    pub bytes: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum BackupError {
    #[error("there is no store there")]
    NoStore,
    #[error("the destination exists, and is not an empty folder")]
    Occupied,
    #[error("the destination cannot be written: {0}")]
    Destination(#[from] std::io::Error),
    #[error(transparent)]
    Store(#[from] Error),
}

/// Makes the folder `destination`, which a server can use as it is. It has the format of the original.
///
/// The copy is made in a folder beside it, and gets its name only when it has been checked and synced.
pub fn back_up(folder: &Path, destination: &Path) -> Result<Backup, BackupError> {
    // It is read first, since the server may go on to later commits.
    let made = CommitMarker::peek(folder);
    let original = open_original(folder, made)?;
    let destination = std::path::absolute(destination)?;
    let Some(parent) = destination.parent() else { return Err(BackupError::Occupied) };
    require_vacant(&destination)?;
    std::fs::create_dir_all(parent)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let mut draft = builder.prefix("unfinished-backup-").tempdir_in(parent)?;
    copy(original, &draft.path().join(FILE))?;
    let backup = verify(draft.path(), made)?;
    File::options().write(true).open(draft.path().join(FILE))?.sync_all()?;
    sync_folder(draft.path())?;
    std::fs::rename(draft.path(), &destination)?;
    draft.disable_cleanup(true);
    sync_folder(parent)?;
    Ok(backup)
}

fn open_original(folder: &Path, made: u64) -> Result<Connection, BackupError> {
    require_database(folder, made)?;
    if !folder.join(FILE).try_exists().map_err(Error::from)? {
        return Err(BackupError::NoStore);
    }
    let original = connect(folder, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    inspect(&original, made)?.ok_or(BackupError::NoStore)?;
    Ok(original)
}

fn require_vacant(destination: &Path) -> Result<(), BackupError> {
    match destination.symlink_metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error.into()),
        Ok(found) if found.is_dir() && destination.read_dir()?.next().is_none() => Ok(()),
        Ok(_) => Err(BackupError::Occupied),
    }
}

/// This is one read transaction, which keeps no writer waiting. SQLite's backup interface, as its shell uses it, starts again
/// at each commit, and so never ends on a busy store.
fn copy(original: Connection, file: &Path) -> Result<(), Error> {
    // A path need not be UTF-8.
    original.execute("VACUUM INTO CAST(? AS TEXT)", [file.as_os_str().as_encoded_bytes()])?;
    Ok(())
}

/// Checks the copy's marks, checksums and totals as a server would, and gives it a commit marker.
fn verify(draft: &Path, made: u64) -> Result<Backup, Error> {
    let connection = connect(draft, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let last_commit = inspect(&connection, made)?.ok_or_else(|| Damage::Database("its copy is empty".into()))?;
    let mut records = 0;
    let tenants = scan(&connection, None, |_, _| records += 1)?.len();
    CommitMarker::create(draft, last_commit)?;
    Ok(Backup { tenants, records, bytes: draft.join(FILE).metadata()?.len() })
}

/// Not every system can sync a folder.
fn sync_folder(folder: &Path) -> std::io::Result<()> {
    match File::open(folder).map(|folder| folder.sync_all()) {
        Ok(Err(error)) if !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Err(error),
        _ => Ok(()),
    }
}
