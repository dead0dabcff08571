//! Drives the real binary in a scratch folder.

#![allow(dead_code, reason = "each suite uses a part of this")]

use std::io::Write;
use std::process::{Command, Stdio};

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Said {
    pub exit: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub fn path(&self) -> &std::path::Path {
        self.0.path()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// `words` are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quaq"));
        command.args(words.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn quaq(&self, words: &str) -> Said {
        finish(self.command(words), "")
    }
}

pub fn finish(mut command: Command, input: &str) -> Said {
    let mut child = command
        .env("NO_COLOR", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Said { exit: output.status.code().unwrap_or_else(|| panic!("killed by a signal: {stderr}")), stdout, stderr }
}

/// `quaq run case.qq FLAGS`.
pub fn run(source: &str, flags: &str) -> Said {
    Folder::new().with("case.qq", source).quaq(&format!("run case.qq {flags}"))
}

impl Said {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON in {self:?}"))
    }

    #[track_caller]
    pub fn prints(&self, lines: &[&str]) {
        assert_eq!((self.exit, self.stdout.lines().collect::<Vec<_>>()), (0, lines.to_vec()), "{}", self.stderr);
    }

    #[track_caller]
    pub fn ends(&self, exit: i32, mention: &str) {
        assert!(
            self.exit == exit && (self.stderr.contains(mention) || self.stdout.contains(mention)),
            "expected {exit} and {mention:?}: {self:?}"
        );
    }
}

/// The cases of a file in `tests/cases`, by name.
pub fn cases(file: &str) -> toml::Table {
    let text = std::fs::read_to_string(format!("{}/tests/cases/{file}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
    text.parse::<toml::Table>().unwrap()["case"].as_table().unwrap().clone()
}

pub fn strings(list: &toml::Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect()
}

/// An ending as the cases write it: the status, and the values left at each public queue, sorted.
pub fn outcome(ending: &serde_json::Value) -> String {
    let mut text = ending["status"].as_str().unwrap().to_owned();
    for (queue, values) in ending["queues"].as_object().unwrap().iter().filter(|_| ending["status"] != "fault") {
        let mut values: Vec<_> = values.as_array().unwrap().iter().map(|value| value.as_str().unwrap()).collect();
        values.sort_unstable();
        text += &format!(" {queue}: [{}]", values.join(", "));
    }
    text
}
