//! Reads whole files, up to the size that a source text may have.

use std::io::Read;
use std::path::{Path, PathBuf};

use quaq_calculus::source::{Complaint, MAX_FILE_BYTES};
use quaq_calculus::syntax::Loader;

/// Finds imports on disk.
pub struct Disk;

impl Loader for Disk {
    fn identify(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.into())
    }

    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        let file = std::fs::File::open(path)?;
        let length = file.metadata()?.len();
        read_within_limit(file, length)
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Complaint> {
    Disk.read(path).map_err(|error| unreadable(path, &error))
}

/// Reads to the end of a stream that messages call `name`.
pub fn read_stream(name: &Path, stream: impl Read) -> Result<Vec<u8>, Complaint> {
    read_within_limit(stream, 0).map_err(|error| unreadable(name, &error))
}

fn unreadable(name: &Path, error: &std::io::Error) -> Complaint {
    Complaint::new(format!("cannot read {}: {error}", name.display()))
}

fn read_within_limit(reader: impl Read, expected: u64) -> std::io::Result<Vec<u8>> {
    let limit = MAX_FILE_BYTES as u64;
    let mut bytes = Vec::with_capacity(if expected > limit { 0 } else { expected as usize + 1 });
    if expected > limit || reader.take(limit + 1).read_to_end(&mut bytes)? > MAX_FILE_BYTES {
        return Err(std::io::Error::other(format!("it passes the limit of {limit} bytes")));
    }
    Ok(bytes)
}
