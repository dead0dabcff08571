//! A token bucket that holds one second's worth.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

pub struct Rate {
    per_second: f64,
    /// What was left, and when.
    bucket: Mutex<(f64, Instant)>,
}

impl Rate {
    pub fn new(per_second: u64) -> Self {
        Self { per_second: per_second as f64, bucket: Mutex::new((per_second as f64, Instant::now())) }
    }

    pub fn admits_one(&self) -> bool {
        let (left, then) = &mut *self.bucket.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        *left = (*left + (now - std::mem::replace(then, now)).as_secs_f64() * self.per_second).min(self.per_second);
        let is_admitted = *left >= 1.0;
        *left -= f64::from(is_admitted);
        is_admitted
    }
}
