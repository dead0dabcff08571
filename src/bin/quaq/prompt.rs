//! Reads a session's entries: with line editing at a terminal, and line by line from anything else.

use std::io::{BufRead, Cursor, IsTerminal};
use std::path::Path;

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::{Refusal, input, output};

pub enum Prompt {
    Terminal(Box<DefaultEditor>),
    Stream(Box<dyn BufRead>),
}

fn unreadable(error: impl std::fmt::Display) -> Refusal {
    Refusal::new(format!("cannot read standard input: {error}"))
}

impl Prompt {
    pub fn new() -> Result<Self, Refusal> {
        if std::io::stdin().is_terminal() {
            output::message(
                "This is the script language: try (+ 1 2). Ctrl-C ends an evaluation, and Ctrl-D the session.",
            );
            return Ok(Self::Terminal(Box::new(DefaultEditor::new().map_err(unreadable)?)));
        }
        // In UTF-16 and UTF-32 a line's end cannot be found without decoding.
        if std::io::stdin().lock().fill_buf().map_err(unreadable)?.iter().take(4).any(|&byte| byte == 0) {
            let (name, bytes) = input::read(Path::new("-"))?;
            let text = quaq_calculus::source::decode(bytes).map_err(|bad| bad.report(&name.display().to_string()))?;
            return Ok(Self::Stream(Box::new(Cursor::new(text))));
        }
        Ok(Self::Stream(Box::new(std::io::stdin().lock())))
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Terminal(_))
    }

    /// As many lines as it takes to close what the first has opened. `None` at the end.
    pub fn read_entry(&mut self) -> Result<Option<Vec<u8>>, Refusal> {
        let (mut entry, mut unclosed) = (Vec::new(), quaq_script::Unclosed::default());
        loop {
            let before = entry.len();
            match self {
                Self::Stream(stream) => _ = stream.read_until(b'\n', &mut entry).map_err(unreadable)?,
                Self::Terminal(editor) => match editor.readline(if entry.is_empty() { "> " } else { ". " }) {
                    Ok(line) => entry.extend((line + "\n").bytes()),
                    Err(ReadlineError::Interrupted) => return Ok(Some(Vec::new())),
                    Err(ReadlineError::Eof) => {}
                    Err(error) => return Err(unreadable(error)),
                },
            }
            if entry.len() == before || !unclosed.after(&String::from_utf8_lossy(&entry[before..])) {
                break;
            }
        }
        if let Self::Terminal(editor) = self {
            _ = editor.add_history_entry(String::from_utf8_lossy(&entry).trim_end());
        }
        Ok((!entry.is_empty()).then_some(entry))
    }
}
