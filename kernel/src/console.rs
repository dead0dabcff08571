//! Where output goes.

use std::sync::{Mutex, PoisonError};

use quaq_calculus::narration::Step;

/// One submission's printed lines. They arrive in an order that respects cause and effect.
pub trait Console: Send + Sync {
    fn print(&self, line: &str) -> Result<(), OutputClosed>;

    /// Called soon after each burst of lines.
    fn flush(&self) -> Result<(), OutputClosed> {
        Ok(())
    }
}

pub struct Silence;

impl Console for Silence {
    fn print(&self, _: &str) -> Result<(), OutputClosed> {
        Ok(())
    }
}

/// Keeps the lines until they are taken.
#[derive(Default)]
pub struct Log(Mutex<Vec<String>>);

impl Log {
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Console for Log {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(line.into());
        Ok(())
    }
}

/// Is told every step of a kernel.
pub trait Tracer: Send + Sync {
    fn trace(&self, step: Step) -> Result<(), OutputClosed>;
}

/// Nothing more can be printed, so the run ends.
#[derive(Debug, Clone, Copy)]
pub struct OutputClosed;
