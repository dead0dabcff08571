//! Holds a tenant to `--max-stored`, against which its records, its compiled code and its shared values count together.
//!
//! Some of what counts may be garbage, so the quota also says when the kernel's collector is to run out of turn.

use std::time::{Duration, Instant};

use super::notifier::Notifier;
use crate::allowance::Allowance;
use crate::problem::{Answer, Kind, Problem};

/// At a limit, garbage is looked for at most this often.
const COLLECTION_PAUSE: Duration = Duration::from_secs(1);

/// Like a posted value, a program up to this size is admitted while the quota is not used up.
const SMALL_PROGRAM: u64 = 1_000_000;

/// The code of ended submissions is freed once it takes this share of the quota.
const DEAD_CODE_SHARE: u64 = 16;

pub struct Quota {
    allowance: Allowance,
    notifier: Notifier,
    /// The tenant's values at the broker take this many bytes.
    shared_bytes: u64,
    /// A job has been refused, and the parts have not shed anything since.
    is_exceeded: bool,
    is_collection_wanted: bool,
    /// A limit has last asked for a collection at this time.
    last_asked: Option<Instant>,
    /// Submissions with this much code have ended since the last collection. Their withdrawn queries may still hold it.
    dead_code: u64,
}

impl Quota {
    pub(super) fn new(allowance: Allowance, notifier: Notifier) -> Self {
        Self {
            allowance,
            notifier,
            shared_bytes: 0,
            is_exceeded: false,
            // After a start, the private queues of interrupted guests and the queries of ended submissions are garbage.
            is_collection_wanted: true,
            last_asked: None,
            dead_code: 0,
        }
    }

    pub fn set_shared_bytes(&mut self, bytes: u64) {
        self.shared_bytes = bytes;
    }

    /// `local` is the number of bytes in the tenant's records and code.
    pub(super) fn admit(&mut self, local: u64) -> Answer<()> {
        let most = self.allowance.max_stored();
        if local.saturating_add(self.shared_bytes) < most {
            return Ok(());
        }
        self.is_exceeded = true;
        Err(self.refuse("bytes of state and compiled code", most, "--max-stored"))
    }

    pub(super) fn admit_code(&mut self, local: u64, bytes: u64) -> Answer<()> {
        let limits = [(self.allowance.max_program(), "--max-bytes"), (self.allowance.max_stored(), "--max-stored")];
        if let Some((most, flag)) = limits.into_iter().find(|&(most, _)| bytes > most.max(SMALL_PROGRAM)) {
            let cause = format!("this program's code and constants take about {bytes} bytes of memory");
            return Err(Kind::TooLarge.because(format!("{cause}, and the limit is {most} ({flag})")));
        }
        self.admit(local.saturating_add(if bytes > SMALL_PROGRAM { bytes } else { 0 }))
    }

    /// Gives the refusal at a limit, and asks for a collection, which may bring the tenant below that limit again.
    pub fn refuse(&mut self, what: &str, limit: u64, flag: &str) -> Problem {
        if self.last_asked.is_none_or(|then| then.elapsed() > COLLECTION_PAUSE) {
            (self.last_asked, self.is_collection_wanted) = (Some(Instant::now()), true);
        }
        Problem::limit(Kind::TooMany, what, limit, flag)
    }

    /// Notes that a submission with this much code has ended.
    pub fn note_dead_code(&mut self, bytes: u64) {
        self.dead_code += bytes;
        if self.dead_code > self.allowance.max_stored() / DEAD_CODE_SHARE {
            self.is_collection_wanted = true;
            self.notifier.raise();
        }
    }

    pub fn is_exceeded(&self) -> bool {
        self.is_exceeded
    }

    /// Gives whether the parts are to shed now.
    pub fn take_exceeded(&mut self) -> bool {
        std::mem::take(&mut self.is_exceeded)
    }

    /// Gives whether the collector is to run now.
    pub fn take_collection(&mut self) -> bool {
        if self.is_collection_wanted {
            self.dead_code = 0;
        }
        std::mem::take(&mut self.is_collection_wanted)
    }
}
