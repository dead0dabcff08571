//! About how much memory compiled code takes, so that a host can count it against a limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Global, Program, Register};
use crate::source::Sources;
use crate::value::HeldMemory;

/// What a token comes to in the tree, the code and their tables. Long programs measure between 80 and 220.
const BYTES_PER_TOKEN: u64 = 200;

/// What even an empty program takes.
const BYTES_PER_PROGRAM: u64 = 2048;

/// What an op comes to, at least. A constant that holds a queue or a process makes ops at each use, without tokens.
const BYTES_PER_OP: u64 = 256;

/// An estimate for the compiled form of these texts, in any of the languages. It leaves out computed constants.
pub fn text_footprint(sources: &Sources) -> u64 {
    let of_file = |(_, text): (&str, &str)| {
        let marks = text.bytes().filter(u8::is_ascii_punctuation).count();
        let words = text.split(|c: char| c.is_ascii_punctuation() || c.is_whitespace()).filter(|word| !word.is_empty());
        2 * text.len() as u64 + (marks + words.count()) as u64 * BYTES_PER_TOKEN
    };
    BYTES_PER_PROGRAM + sources.files().map(of_file).sum::<u64>()
}

impl Program {
    /// About how many bytes it takes once it is linked and has run, with its constants.
    pub fn footprint(&self) -> u64 {
        *self.footprint.get_or_init(|| {
            let mut constants = HeldMemory::default();
            for global in &self.code.globals {
                if let Global::Data(data) = global {
                    data.visit(&mut constants);
                }
            }
            self.module.functions.iter().filter_map(|own| own.value()).for_each(|data| data.visit(&mut constants));
            let resumes = self.code.cases.iter().map(|case| case.next).chain(self.code.pauses.iter().copied());
            let live: usize = resumes.map(|resume| self.live(resume).len()).sum();
            let code = text_footprint(self.sources()).max(self.code.ops.len() as u64 * BYTES_PER_OP);
            // An image has its own copy of each constant.
            code + 2 * constants.bytes() + (live * size_of::<Register>()) as u64
        })
    }
}

/// The bytes of all the code that is in memory for one owner.
#[derive(Debug, Clone, Default)]
pub struct CodeMeter(Arc<AtomicU64>);

/// Counts on a [`CodeMeter`] until it is dropped.
#[derive(Debug)]
pub struct Charge {
    meter: CodeMeter,
    bytes: u64,
}

// The count guards no data, so relaxed accesses are enough.
impl CodeMeter {
    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub fn charge(&self, bytes: u64) -> Charge {
        self.0.fetch_add(bytes, Ordering::Relaxed);
        Charge { meter: self.clone(), bytes }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
