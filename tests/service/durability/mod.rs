//! What `--data` keeps across a kill, and what it refuses.

mod backup;
mod cases;
mod cost;
mod damage;
mod failures;
mod faults;
mod format;
mod functions;
mod limits;
mod processes;
mod records;
mod returning;
mod values;
mod workflow;

use crate::common::Folder;
use crate::harness::{Client, Server, text};

const DATA: &str = "--data data --threads 2";

/// Kills it with SIGKILL first.
fn restart(server: Server, folder: &Folder) -> Server {
    drop(server);
    Server::start(folder, DATA)
}

fn fresh() -> (Folder, Server) {
    let folder = Folder::new();
    let server = Server::start(&folder, DATA);
    (folder, server)
}

/// Takes the values that are there now.
fn drain(client: &Client, queue: &str) -> Vec<String> {
    let take = || client.try_call(&format!("POST /v1/queues/{queue}/take?wait=0"), "").unwrap();
    let replies = std::iter::repeat_with(take).take_while(|reply| reply.status != 204);
    replies.map(|reply| text(&reply.json["value"])).collect()
}

fn metric(client: &Client, series: &str) -> u64 {
    let page = client.try_call("GET /metrics", "").unwrap().text;
    page.lines().find_map(|line| line.strip_prefix(series)?.trim().parse().ok()).unwrap()
}

fn format_of(folder: &Folder, data: &str) -> i64 {
    let store = rusqlite::Connection::open(folder.path().join(data).join("store.db")).unwrap();
    store.query_row("PRAGMA user_version", [], |row| row.get(0)).unwrap()
}
