//! Whether a tenant has room for more: its records and its compiled code count against `--max-stored` together.

use std::time::{Duration, Instant};

use quaq_calculus::code::Charge;

use super::{Alarm, Desk};
use crate::problem::{Answer, Kind, Problem};

/// At a limit, garbage is looked for at most this often.
const COLLECTION_PAUSE: Duration = Duration::from_secs(1);

/// Like a posted value, a program up to this size is let in while there is any room at all.
const SMALL_PROGRAM: u64 = 1_000_000;

/// The code of ended submissions is freed once it takes this share of the room.
const DEAD_CODE_SHARE: u64 = 16;

/// When the kernel's collector is to run, besides the times that it picks itself.
pub struct Garbage {
    collected: Option<Instant>,
    is_wanted: bool,
    /// The code of the submissions that have ended since. Their withdrawn queries may still hold it.
    dead_code: u64,
}

impl Garbage {
    /// After a start, the private queues of guests that were under way and the queries of what had ended are garbage.
    pub fn at_start() -> Self {
        Self { collected: None, is_wanted: true, dead_code: 0 }
    }

    /// Gives whether to collect now.
    pub fn take_wish(&mut self) -> bool {
        if self.is_wanted {
            self.dead_code = 0;
        }
        std::mem::take(&mut self.is_wanted)
    }
}

impl Desk {
    pub(super) fn code_bytes(&self) -> u64 {
        self.setting.space.code_meter().bytes()
    }

    /// Counts code that the kernel does not, for as long as the charge lives.
    pub(super) fn charge_code(&self, bytes: u64) -> Charge {
        self.setting.space.code_meter().charge(bytes)
    }

    fn held_bytes(&self) -> u64 {
        self.ledger.bytes() + self.code_bytes() + self.sharing.as_ref().map_or(0, |sharing| sharing.bytes())
    }

    /// Refuses whatever would add to a state that is too large.
    pub(super) fn require_room(&mut self) -> Answer<()> {
        self.require_room_for(0)
    }

    fn require_room_for(&mut self, bytes: u64) -> Answer<()> {
        let most = self.terms.allowance.max_stored();
        if self.held_bytes().saturating_add(bytes) < most {
            return Ok(());
        }
        self.forget_finished(0);
        Err(self.at_limit("bytes of state and compiled code", most, "--max-stored"))
    }

    /// Refuses a program whose code and constants would take this many bytes, if that is too many.
    pub(super) fn require_room_for_code(&mut self, bytes: u64) -> Answer<()> {
        let allowance = self.terms.allowance;
        let limits = [(allowance.max_program(), "--max-bytes"), (allowance.max_stored(), "--max-stored")];
        if let Some((most, flag)) = limits.into_iter().find(|&(most, _)| bytes > most.max(SMALL_PROGRAM)) {
            let cause = format!("this program's code and constants take about {bytes} bytes of memory");
            return Err(Kind::TooLarge.because(format!("{cause}, and the limit is {most} ({flag})")));
        }
        self.require_room_for(if bytes > SMALL_PROGRAM { bytes } else { 0 })
    }

    /// Notes that a submission with this much code has ended.
    pub(super) fn note_dead_code(&mut self, bytes: u64) {
        self.garbage.dead_code += bytes;
        if self.garbage.dead_code > self.terms.allowance.max_stored() / DEAD_CODE_SHARE {
            self.garbage.is_wanted = true;
            self.bell.waker(Alarm::Garbage).wake();
        }
    }

    /// Some of what counts may be garbage, which the next cut frees.
    pub(super) fn at_limit(&mut self, what: &str, limit: u64, flag: &str) -> Problem {
        if self.garbage.collected.is_none_or(|then| then.elapsed() > COLLECTION_PAUSE) {
            (self.garbage.collected, self.garbage.is_wanted) = (Some(Instant::now()), true);
        }
        Problem::limit(Kind::TooMany, what, limit, flag)
    }
}
