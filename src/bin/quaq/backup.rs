//! `quaq backup`.

use std::path::PathBuf;

use clap::Args;
use quaq_server::{BackupError, back_up};

use crate::{Exit, Refusal, output};

#[derive(Args)]
pub struct Backup {
    /// The folder of the store, as `quaq serve` was given it
    #[arg(long, value_name = "DIR")]
    data: PathBuf,

    /// The folder to make, which `quaq serve --data COPY` can then use. It must be new or empty
    #[arg(value_name = "COPY")]
    copy: PathBuf,
}

pub fn backup(Backup { data, copy }: &Backup) -> Result<Exit, Refusal> {
    let quaq_server::Backup { tenants, records, bytes } = back_up(data, copy).map_err(|error| {
        let cause = format!("cannot back up the store in {} to {}: {error}", data.display(), copy.display());
        match error {
            BackupError::NoStore => Refusal::with_help(cause, "give --data the folder that holds store.db"),
            BackupError::Occupied => Refusal::with_help(cause, "a backup replaces nothing, so name a new folder"),
            BackupError::Destination(_) | BackupError::Store(_) => Refusal::new(cause),
        }
    })?;
    let copy = copy.display();
    output::result(|out| {
        writeln!(out, "backed up to {copy} (tenants: {tenants}, records: {records}, bytes: {bytes})")
    })?;
    Ok(Exit::Yes)
}
