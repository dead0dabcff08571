//! The manual's pages, followed as they are written, but for the ports.
//!
//! A `console` block is run, and must say what it shows, where a line `…` stands for any lines. Each line of an `sh` block is
//! run, and must not be refused. Any other block starts with a file's name in a comment, and is saved as that, for a later
//! command. Rust is left to the doctests.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::common::{Folder, finish};
use crate::harness::{Started, eventually, free_port, tool_path};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A reader, at a shell in a copy of the project.
struct Reader {
    folder: Folder,
    /// Those in the manual, the server's and the broker's first, with those that stand for them.
    ports: [(&'static str, String); 3],
    background: Vec<Started>,
}

/// Ids, leases and handles differ from run to run.
fn without_randomness(text: &str) -> String {
    let is_random = |word: &str| word.len() >= 16 && word.bytes().all(|c| c.is_ascii_hexdigit());
    text.trim().split('"').map(|word| if is_random(word) { "…" } else { word }).collect::<Vec<_>>().join("\"")
}

fn reads_as(said: &str, shown: &str) -> bool {
    match shown.split_once("\n…\n") {
        Some((start, end)) => said.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => said == shown,
    }
}

impl Reader {
    fn new() -> Self {
        let ports = [":7055", ":4222", ":7056"].map(|port| (port, format!(":{}", free_port())));
        let reader = Self { folder: Folder::new(), ports, background: Vec::new() };
        finish(reader.shell(&format!("cp -R '{ROOT}/examples' .")), "").prints(&[]);
        reader
    }

    fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_quaq")).parent().unwrap().display();
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(self.folder.path()).env("PATH", format!("{binaries}:{}", tool_path()));
        shell.env("no_proxy", "localhost,127.0.0.1").env("QUAQ_SERVER", format!("http://127.0.0.1{}", self.ports[0].1));
        shell
    }

    fn follow(&mut self, block: &str) {
        let block = self.ports.iter().fold(block.replace("\\\n", ""), |text, (shown, own)| text.replace(shown, own));
        for step in format!("\n{block}").split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            match command.strip_suffix(" &") {
                Some(command) => self.start(command, expected),
                None if command == "kill -9 $!" => drop(self.background.pop()),
                None => self.run(command, expected),
            }
        }
    }

    fn start(&mut self, command: &str, expected: &str) {
        let place = match command.split(' ').next() {
            Some("nats-server") => format!("--port {}", &self.ports[1].1[1..]),
            _ if command.contains("--listen") => String::new(),
            _ => format!("--listen 127.0.0.1{}", self.ports[0].1),
        };
        let mut shell = self.shell(&format!("exec {command} {place}"));
        let mut started = Started(shell.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        let mut said = BufReader::new(started.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        expected.lines().for_each(|line| assert_eq!(said.next().as_deref(), Some(line), "{command}"));
        self.background.push(started);
    }

    fn run(&self, command: &str, expected: &str) {
        // A shell's variables last from one command to the next.
        let script = format!("exec 2>&1; touch variables; . ./variables; set -a\n{command}\nexport -p > variables");
        let run = || without_randomness(&finish(self.shell(&script), "").stdout);
        // What only looks may be a moment ahead of the processes.
        match command.starts_with("curl") && !command.contains(" -d") && !command.contains(" -X") {
            true => eventually(|| (run() == without_randomness(expected)).then_some(())),
            false => {
                let said = run();
                assert!(reads_as(&said, &without_randomness(expected)), "$ {command}\n{said}");
            }
        }
    }

    fn try_out(&self, line: &str) {
        // Cargo is what runs this test, so only what it would run is tried.
        let line = line.replace("cargo run --release --", "quaq");
        if !line.starts_with("cargo ") {
            let said = finish(self.shell(&line), "");
            assert!(
                said.exit <= 1 && !said.stderr.contains("error") && !said.stderr.contains("warning"),
                "{line}: {said:?}"
            );
        }
    }
}

fn follow(page: &Path) {
    let (text, mut reader) = (std::fs::read_to_string(page).unwrap(), Reader::new());
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    for (kind, block) in blocks {
        match (kind, block.split_whitespace().nth(1)) {
            ("console", _) => reader.follow(block),
            ("sh", _) => block.lines().for_each(|line| reader.try_out(line)),
            ("rust", _) if page.ends_with("library.md") => {}
            (_, Some(name)) if text.lines().any(|line| line.starts_with("$ quaq") && line.contains(name)) => {
                reader.folder = reader.folder.with(name, block);
            }
            _ => panic!("nothing runs this block of {}:\n{block}", page.display()),
        }
    }
}

/// Those that need more than a shell have tests of their own.
#[test]
fn the_other_pages() {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let others = pages.filter(|page| !page.ends_with("service.md") && !page.ends_with("cluster.md"));
    others.chain([Path::new(ROOT).join("README.md")]).for_each(|page| follow(&page));
}

#[test]
#[ignore = "needs curl and jq"]
fn the_service() {
    follow(&Path::new(ROOT).join("docs/service.md"));
}

#[test]
#[ignore = "needs nats-server"]
fn several_machines() {
    follow(&Path::new(ROOT).join("docs/cluster.md"));
}
