//! Syncs and writes that strace makes fail. Whatever a client is told must hold after a kill and a restart.

use std::process::Command;

use rusqlite::OpenFlags;
use serde_json::json;

use super::{DATA, drain};
use crate::common::{Folder, finish};
use crate::harness::{Client, Server, eventually, text};

const SYNCS: &str = "fsync,fdatasync";
const WRITES: &str = "pwrite64";

/// strace counts each thread's calls by themselves. With `-D` the server is our own child, so a kill reaches it.
fn under_strace(folder: &Folder, options: &str, arguments: &str) -> Command {
    let mut command = Command::new("strace");
    command.args(["-D", "-f", "-qq", "-o", "trace"]).args(options.split(' '));
    command.arg(env!("CARGO_BIN_EXE_quaq")).args(arguments.split(' ')).current_dir(folder.path());
    command
}

/// The options that make these calls fail. `when` is the number of one call, with a `+` if all later ones fail too.
fn failing(calls: &str, error: &str, when: &str) -> String {
    format!("-e trace={calls} -e inject={calls}:error={error}:when={when}")
}

/// Gives `None` if a fault has kept it from starting.
fn faulty(folder: &Folder, faults: &str, flags: &str) -> Option<Server> {
    let command = under_strace(folder, faults, &format!("serve --listen 127.0.0.1:0 {flags}"));
    let refused = |exit| assert!(exit == Some(2) && folder.read("log").contains("store"), "{}", folder.read("log"));
    Server::try_of(command, folder).map_err(refused).ok()
}

fn was_injected(folder: &Folder) -> bool {
    folder.read("trace").contains("(INJECTED)")
}

#[derive(Clone, Copy)]
enum Operation {
    /// A string of this many bytes.
    Post(usize),
    Take,
    Lease,
}

const SMALL: &[Operation] =
    &[Operation::Post(1), Operation::Post(2), Operation::Take, Operation::Post(3), Operation::Lease, Operation::Take];

/// The long value fills the log, so that a checkpoint follows and the log starts again.
const LARGE: &[Operation] =
    &[Operation::Post(1), Operation::Post(4_500_000), Operation::Take, Operation::Post(2), Operation::Post(3)];

impl Operation {
    fn value(bytes: usize) -> String {
        format!("\"{}\"", "x".repeat(bytes))
    }

    fn request(self) -> (&'static str, String) {
        match self {
            Self::Post(bytes) => ("POST /v1/queues/q", Self::value(bytes)),
            Self::Take => ("POST /v1/queues/q/take", String::new()),
            Self::Lease => ("POST /v1/queues/q/take?lease=2000000000", String::new()),
        }
    }

    fn apply(self, queue: &mut Vec<String>) {
        match self {
            Self::Post(bytes) => queue.push(Self::value(bytes)),
            Self::Take | Self::Lease => drop(queue.remove(0)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    NotStarted,
    AllStored,
    Refused,
    Unknown,
}

fn require_halted(client: &Client) {
    for route in ["POST /v1/queues/q", "POST /v1/queues/q/take", "GET /v1/queues", "GET /healthz"] {
        let problem = client.expect(503, route, if route.ends_with('q') { "1" } else { "" });
        assert!(text(&problem["detail"]).contains("restart"), "{problem}");
    }
}

/// The server is killed at its first refusal, since a later commit would overwrite the failed one in the log.
fn run(folder: &Folder, faults: &str, steps: &[Operation]) -> Ending {
    let (mut queue, mut otherwise) = (Vec::new(), None);
    let server = faulty(folder, faults, DATA);
    let mut ending = if server.is_some() { Ending::AllStored } else { Ending::NotStarted };
    for (server, step) in server.iter().flat_map(|server| steps.iter().map(move |step| (server, step))) {
        let (route, body) = step.request();
        let reply = server.try_call(route, body).unwrap();
        match reply.status {
            200 | 202 => step.apply(&mut queue),
            507 => ending = Ending::Refused,
            500 => {
                assert!(reply.text.contains("outcome is unknown"), "{}", reply.text);
                require_halted(server);
                step.apply(otherwise.insert(queue.clone()));
                ending = Ending::Unknown;
            }
            _ => panic!("{faults:?}: {reply:?}"),
        }
        if ending != Ending::AllStored {
            break;
        }
    }
    drop(server);
    let found = drain(&Server::start(folder, DATA), "q");
    let lengths = |values: &[String]| Vec::from_iter(values.iter().map(String::len));
    assert!(
        found == queue || Some(&found) == otherwise.as_ref(),
        "{faults:?}, {ending:?}: values of the lengths {:?} in place of {:?}",
        lengths(&found),
        lengths(&queue)
    );
    ending
}

/// An empty store, whose opening takes fewer calls than making one, so that a fault can reach the first commits.
fn existing_store() -> Folder {
    let folder = Folder::new();
    assert_eq!(Server::start(&folder, DATA).terminate(), Some(0));
    folder
}

/// Lets each `stride`th call fail in a run of its own. `onwards` is `+` if all later ones fail too.
fn sweep(
    start: fn() -> Folder,
    (calls, error): (&str, &str),
    onwards: &str,
    steps: &[Operation],
    stride: usize,
) -> Vec<Ending> {
    let runs = (1..).step_by(stride).map_while(|call| {
        let folder = start();
        let ending = run(&folder, &failing(calls, error, &format!("{call}{onwards}")), steps);
        was_injected(&folder).then_some(ending)
    });
    runs.collect()
}

fn count(endings: &[Ending], ending: Ending) -> usize {
    endings.iter().filter(|&&own| own == ending).count()
}

#[test]
#[ignore = "needs strace"]
fn a_commit_whose_sync_fails_once_is_refused_for_good() {
    for steps in [SMALL, LARGE] {
        let endings = sweep(existing_store, (SYNCS, "EIO"), "", steps, 1);
        assert!(count(&endings, Ending::Refused) >= steps.len() && !endings.contains(&Ending::Unknown), "{endings:?}");
    }
}

#[test]
#[ignore = "needs strace"]
fn if_all_later_syncs_fail_too_the_outcome_is_unknown() {
    for steps in [SMALL, LARGE] {
        let endings = sweep(existing_store, (SYNCS, "EIO"), "+", steps, 1);
        assert!(count(&endings, Ending::Unknown) >= steps.len(), "{endings:?}");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_failed_write_is_refused_for_good() {
    for (error, onwards) in [("EIO", ""), ("ENOSPC", "+")] {
        for (steps, stride) in [(SMALL, 1), (LARGE, 700)] {
            let endings = sweep(existing_store, (WRITES, error), onwards, steps, stride);
            assert!(endings.contains(&Ending::Refused) && !endings.contains(&Ending::Unknown), "{endings:?}");
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn a_store_whose_making_has_failed_is_made_at_the_next_start() {
    for (calls, onwards) in [(SYNCS, ""), (SYNCS, "+"), (WRITES, "+")] {
        assert!(sweep(Folder::new, (calls, "EIO"), onwards, &SMALL[..1], 1).contains(&Ending::NotStarted));
    }
}

#[test]
#[ignore = "needs strace"]
fn a_commit_that_cannot_be_cut_from_the_log_is_unknown() {
    let folder = existing_store();
    let log = folder.path().canonicalize().unwrap().join("data/store.db-wal");
    // The log's first sync is that of its header.
    let faults = format!("-P {} -e inject={SYNCS}:error=EIO:when=2 -e inject=ftruncate:error=EIO", log.display());
    let server = faulty(&folder, &faults, DATA).unwrap();
    folder.quaq(&format!("post q 1 --server {}", server.address)).ends(3, "outcome is unknown");
    require_halted(&server);
    drop(server);
    assert_eq!(drain(&Server::start(&folder, DATA), "q"), ["1"]);
}

#[test]
#[ignore = "needs strace"]
fn a_failed_checkpoint_halts_the_store_only_after_one_that_a_reader_has_held_back() {
    let folder = existing_store();
    let database = folder.path().canonicalize().unwrap().join("data/store.db");
    let server = faulty(&folder, &format!("-P {} -e inject={SYNCS}:error=EIO", database.display()), DATA).unwrap();
    let long = Operation::value(4_500_000);
    // A checkpoint follows the answer to the long value, and comes before that to the short one.
    let fill_log = || [long.as_str(), "1"].map(|value| server.post("q", value));
    fill_log();
    assert!(was_injected(&folder));
    let reader = rusqlite::Connection::open_with_flags(database, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    reader.execute_batch("BEGIN").unwrap();
    reader.query_row("SELECT count(*) FROM totals", [], |_| Ok(())).unwrap();
    fill_log();
    drop(reader);
    server.post("q", &long);
    eventually(|| (server.try_call("GET /healthz", "").unwrap().status == 503).then_some(()));
    require_halted(&server);
    drop(server);
    assert!(drain(&Server::start(&folder, DATA), "q") == [&long, "1", &long, "1", &long]);
}

#[test]
#[ignore = "needs strace"]
fn a_server_goes_on_after_a_refusal() {
    let folder = existing_store();
    let server = faulty(&folder, &failing(SYNCS, "EIO", "6"), DATA).unwrap();
    let is_stored = |number: &u32| server.try_call("POST /v1/queues/q", number.to_string()).unwrap().status == 202;
    let mut stored = Vec::from_iter((0..100).take_while(is_stored));
    assert!(stored.len() < 100);
    stored.push(eventually(|| Some(1000).filter(is_stored)));
    drop(server);
    assert_eq!(drain(&Server::start(&folder, DATA), "q"), Vec::from_iter(stored.iter().map(u32::to_string)));
}

#[test]
#[ignore = "needs strace"]
fn a_halt_reaches_every_tenant() {
    let folder = existing_store().with("tokens.toml", "[tenant.a]\ntokens = [\"a\"]\n[tenant.b]\ntokens = [\"b\"]\n");
    let flags = format!("{DATA} --tokens tokens.toml");
    let server = faulty(&folder, &failing(SYNCS, "EIO", "12+"), &flags).unwrap();
    let [a, b] = ["a", "b"].map(|token| server.with("authorization", &format!("Bearer {token}")));
    std::thread::scope(|scope| {
        scope.spawn(|| b.expect(503, "POST /v1/queues/q/take?wait=86400000", ""));
        eventually(|| (b.waiting("q").len() == 1).then_some(()));
        let mut statuses = (0..100).map(|_| a.try_call("POST /v1/queues/q", "1").unwrap().status);
        assert_eq!(statuses.find(|&status| status != 202), Some(500));
    });
    require_halted(&b);
    b.send(503, "POST /v1/eval", &json!({"expr": "1"}));
    assert_eq!(server.terminate(), Some(2));
    assert!(folder.read("log").contains("could not be undone"));
}

#[test]
#[ignore = "needs strace"]
fn a_backup_that_fails_is_whole_or_absent() {
    let folder = Folder::new();
    let server = Server::start(&folder, DATA);
    server.post("q", "1");
    for calls in [SYNCS, WRITES] {
        let exits = (1..).map_while(|call| {
            let copy = format!("copies/{calls}-{call}");
            let fault = failing(calls, "EIO", &format!("{call}+"));
            let backup = under_strace(&folder, &fault, &format!("backup --data data {copy}"));
            let exit = finish(backup, "").exit;
            if exit == 0 || folder.path().join(&copy).exists() {
                assert_eq!(drain(&Server::start(&folder, &format!("--data {copy}")), "q"), ["1"]);
            }
            was_injected(&folder).then_some(exit)
        });
        let exits = Vec::from_iter(exits);
        assert!(!exits.is_empty() && exits.iter().all(|&exit| exit == 2), "{exits:?}");
    }
    let mut names = folder.path().join("copies").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert!(names.all(|name| !name.to_string_lossy().starts_with("unfinished")));
}
