//! The file `last-commit`, whose lock keeps a second server out, and whose number shows a store that has lost its end.
//!
//! SQLite passes over a damaged write-ahead log in silence. The number is written after each commit and never synced, so it
//! may lag behind a sound store, but is never ahead of one.

use std::fs::{File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::Path;

use crate::Error;

const FILE: &str = "last-commit";

pub struct CommitMarker(File);

impl CommitMarker {
    /// Also gives the last commit that it has seen.
    pub fn open(folder: &Path) -> Result<(Self, u64), Error> {
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(folder.join(FILE))?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Ok((Self(file), parse(&bytes)))
    }

    /// The last commit that has been seen in a folder which a server may be using.
    pub fn peek(folder: &Path) -> u64 {
        let read = || std::fs::read(folder.join(FILE)).map_or(0, |bytes| parse(&bytes));
        // A read that meets a write may mix the digits of two numbers, which could give one that is too high.
        read().min(read())
    }

    /// For a copy of a store that ends at this commit.
    pub fn create(folder: &Path, commit: u64) -> std::io::Result<()> {
        let mut file = File::create_new(folder.join(FILE))?;
        file.write_all(line(commit).as_bytes())?;
        file.sync_all()
    }

    /// The commit stands even if this fails.
    pub fn note(&mut self, commit: u64) {
        _ = self.0.rewind().and_then(|()| self.0.write_all(line(commit).as_bytes()));
    }
}

fn line(commit: u64) -> String {
    format!("{commit:020}\n")
}

fn parse(bytes: &[u8]) -> u64 {
    String::from_utf8_lossy(bytes).trim().parse().unwrap_or(0)
}
