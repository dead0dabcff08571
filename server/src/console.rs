//! The console of a submission. It buffers printed lines, since none may be seen before a commit.

use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use quaq_kernel::{Account, Console, OutputClosed, Progress};

#[derive(Default)]
pub struct PrintBuffer {
    lines: Mutex<Vec<String>>,
    /// Lines are dropped while the foreground of this account runs.
    muted: OnceLock<Weak<Account>>,
}

impl PrintBuffer {
    /// A guest that is run again has printed the lines of its foreground before, so those are dropped.
    pub fn mute_foreground(&self, account: &Arc<Account>) {
        _ = self.muted.set(Arc::downgrade(account));
    }

    /// Gives the lines that have been printed since the last call.
    pub fn take_lines(&self) -> Vec<String> {
        std::mem::take(&mut self.lines.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Console for PrintBuffer {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        let muted = self.muted.get().and_then(Weak::upgrade);
        if !muted.is_some_and(|account| matches!(account.progress(), Progress::Running)) {
            self.lines.lock().unwrap_or_else(PoisonError::into_inner).push(line.into());
        }
        Ok(())
    }
}
