//! The limits on connections. They hold for the whole server, since a connection's tenant is not known before its headers.

use std::time::Duration;

use quaq_calculus::source::amount;

/// A quarter of the files that may be open, and at most this many, are kept for the store, the broker and refusals.
const RESERVED_FILES: u64 = 1024;

/// The clock cannot count arbitrarily far ahead.
const LONGEST_IDLE_TIME: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Debug, Clone, Copy, clap::Args)]
#[command(next_help_heading = "Limits of all connections", about = None, long_about = None)]
pub struct ConnectionLimits {
    /// Open connections. There are fewer if the limit on open files is lower
    #[arg(long, value_name = "N", value_parser = positive, default_value = "50K")]
    max_connections: u64,

    /// Those that have no request under way, beyond which a new one closes the oldest
    #[arg(long, value_name = "N", value_parser = positive, default_value = "5K")]
    max_idle_connections: u64,

    /// Milliseconds in which a connection must send the headers of its next request, or read more of an answer
    #[arg(long, value_name = "MS", value_parser = positive, default_value = "30K")]
    max_idle_time: u64,

    /// The limit on open files allows this many connections, if that is fewer than the flag does.
    #[arg(skip)]
    by_open_files: Option<u64>,
}

fn positive(text: &str) -> Result<u64, String> {
    match amount(text).map_err(|cause| cause.to_string())? {
        0 => Err("it must be at least 1".into()),
        limit => Ok(limit),
    }
}

impl ConnectionLimits {
    pub(crate) fn within_open_files(self, files: Option<u64>) -> Self {
        let usable = files.map(|files| files - RESERVED_FILES.min(files / 4));
        Self { by_open_files: usable.filter(|&usable| usable < self.max_connections), ..self }
    }

    pub(super) fn connections(&self) -> u64 {
        self.by_open_files.unwrap_or(self.max_connections)
    }

    /// Names what an operator must raise to allow more connections.
    pub(super) fn origin(&self) -> &'static str {
        if self.by_open_files.is_some() { "ulimit -n" } else { "--max-connections" }
    }

    pub(super) fn idle_connections(&self) -> u64 {
        self.max_idle_connections
    }

    pub(super) fn idle_time(&self) -> Duration {
        Duration::from_millis(self.max_idle_time).min(LONGEST_IDLE_TIME)
    }
}
