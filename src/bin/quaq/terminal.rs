//! Where a run prints.

use std::io::{BufWriter, Stdout, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use quaq_calculus::narration::Step;
use quaq_kernel::{Console, OutputClosed, Tracer};

use crate::{Refusal, output};

/// Standard output, or the list of lines that `--json` reports.
pub struct Terminal {
    lines: Mutex<Lines>,
    /// The steps traced so far.
    traced: AtomicU64,
    has_printed: AtomicBool,
}

enum Lines {
    Kept(Vec<String>),
    Written(BufWriter<Stdout>),
    Failed(std::io::Error),
}

impl Terminal {
    pub fn keeping() -> Self {
        Self {
            lines: Mutex::new(Lines::Kept(Vec::new())),
            traced: AtomicU64::default(),
            has_printed: AtomicBool::default(),
        }
    }

    pub fn writing() -> Self {
        Self {
            lines: Mutex::new(Lines::Written(BufWriter::with_capacity(1 << 16, std::io::stdout()))),
            ..Self::keeping()
        }
    }

    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_printed(&self) -> bool {
        self.has_printed.load(Ordering::Relaxed)
    }

    /// The lines that were kept.
    pub fn finish(&self) -> Result<Vec<String>, Refusal> {
        _ = self.flush();
        match std::mem::replace(&mut *self.lines(), Lines::Kept(Vec::new())) {
            Lines::Kept(lines) => Ok(lines),
            Lines::Written(_) => Ok(Vec::new()),
            Lines::Failed(error) => output::written(Err(error)).map(|()| Vec::new()),
        }
    }
}

impl Lines {
    fn write(&mut self, write: impl FnOnce(&mut BufWriter<Stdout>) -> std::io::Result<()>) -> Result<(), OutputClosed> {
        if let Self::Written(out) = self
            && let Err(error) = write(out)
        {
            *self = Self::Failed(error);
        }
        if matches!(self, Self::Failed(_)) { Err(OutputClosed) } else { Ok(()) }
    }
}

impl Console for Terminal {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        let mut lines = self.lines();
        self.has_printed.store(true, Ordering::Relaxed);
        if let Lines::Kept(kept) = &mut *lines {
            kept.push(line.into());
        }
        lines.write(|out| writeln!(out, "{line}"))
    }

    fn flush(&self) -> Result<(), OutputClosed> {
        self.lines().write(Write::flush)
    }
}

impl Tracer for Terminal {
    fn trace(&self, step: Step) -> Result<(), OutputClosed> {
        // Holding the lock keeps steps in the order of their numbers, and in order with printed lines.
        let mut lines = self.lines();
        lines.write(Write::flush)?;
        let number = self.traced.fetch_add(1, Ordering::Relaxed) + 1;
        std::io::stderr().write_all(format!("{number:>4}. {step}\n").as_bytes()).map_err(|_| OutputClosed)
    }
}
