//! The walk-through of docs/service.md, run as it is written, but for the port.

use std::process::Command;

use crate::common::{Folder, finish};
use crate::harness::{Server, eventually};

/// Ids, leases and handles differ from run to run.
fn without_randomness(text: &str) -> String {
    let is_random = |word: &str| word.len() >= 16 && word.bytes().all(|c| c.is_ascii_hexdigit());
    text.trim().split('"').map(|word| if is_random(word) { "…" } else { word }).collect::<Vec<_>>().join("\"")
}

#[test]
#[ignore = "needs curl and jq"]
fn the_walk_through_runs_as_written() {
    let root = env!("CARGO_MANIFEST_DIR");
    let read = |name: &str| std::fs::read_to_string(format!("{root}/{name}")).unwrap();
    let (manual, folder) =
        (read("docs/service.md"), Folder::new().with("examples/billing.qq", read("examples/billing.qq")));
    let blocks = manual.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps: Vec<_> = blocks
        .flat_map(|block| format!("\n{block}").split("\n$ ").skip(1).map(String::from).collect::<Vec<_>>())
        .collect();
    assert!(steps.len() > 8);
    let mut server: Option<Server> = None;
    for step in &steps {
        let step = step.replace("\\\n", "");
        let (command, expected) = step.split_once('\n').unwrap_or((&step, ""));
        if let Some(flags) = command.strip_prefix("quaq serve ") {
            server = Some(Server::start(&folder, flags.trim_end_matches('&')));
        } else if command.starts_with("kill -9") {
            server = None;
        } else {
            let command = command.replace("localhost:7055", &server.as_ref().unwrap().address);
            // A shell's variables last from one command to the next.
            let script = format!("touch variables; . ./variables; set -a; {command}; export -p > variables");
            let run = || {
                let mut shell = Command::new("sh");
                shell.arg("-c").arg(&script).current_dir(folder.path()).env("no_proxy", "127.0.0.1");
                without_randomness(&finish(shell, "").stdout)
            };
            // What only looks may be a moment ahead of the processes.
            match command.contains(" -d") || command.contains(" -X") || command.contains("--data") {
                true => assert_eq!(run(), without_randomness(expected), "{command}"),
                false => eventually(|| (run() == without_randomness(expected)).then_some(())),
            }
        }
    }
}
