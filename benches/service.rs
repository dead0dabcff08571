//! Durable posts beside Redis's, and what a million waiting values cost. One load generator drives both, on loopback.
//!
//! `cargo bench --bench service`. It needs `redis-server` on the path. `QUAQ` may name another binary.

mod load;

use std::path::Path;
use std::time::Instant;

use load::{CONNECTIONS, DOCUMENT, Exchange, Server, folder, medians, post, quaq, rate, take};

const REQUESTS: usize = 128_000;
const ROUNDS: usize = 5;
const BACKLOG: usize = 1_000_000;

fn redis(folder: &Path) -> Server {
    Server::start("redis-server", |command, port| {
        command.args(["--bind", "127.0.0.1", "--port", port, "--save", ""]);
        command.args(["--appendonly", "yes", "--appendfsync", "always", "--dir"]).arg(folder);
    })
}

fn lpush() -> Exchange {
    Exchange(format!("*3\r\n$5\r\nLPUSH\r\n$1\r\nq\r\n${}\r\n{DOCUMENT}\r\n", DOCUMENT.len()), ":", "\r\n")
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let folders = [(); 3].map(|()| folder());
    let (full, peer, mut rounds) = (quaq(folders[0].path(), ""), redis(folders[1].path()), Vec::new());
    for _ in 0..ROUNDS {
        rounds.push([rate(&full, &[post], REQUESTS).await, rate(&peer, &[lpush], REQUESTS).await]);
    }
    let [ours, theirs] = medians(&rounds);
    println!("durable posts a second: {ours:.0}; Redis's LPUSH: {theirs:.0}; ratio {:.2}", ours / theirs);
    drop(peer);
    rate(&full, &[post], BACKLOG - ROUNDS * REQUESTS).await;
    let (empty, mut rounds) = (quaq(folders[2].path(), ""), Vec::new());
    for _ in 0..ROUNDS {
        rounds.push([rate(&empty, &[post, take], REQUESTS / 2).await, rate(&full, &[post, take], REQUESTS / 2).await]);
    }
    let [none, many] = medians(&rounds);
    println!(
        "posts and takes a second: {none:.0} with none waiting, {many:.0} with {BACKLOG}; {:.2} times as slow",
        none / many
    );
    drop(full);
    let began = Instant::now();
    let again = quaq(folders[0].path(), "");
    let (time, status) = (began.elapsed(), std::fs::read_to_string(format!("/proc/{}/status", again.child.id())));
    let memory = status.iter().flat_map(|status| status.lines()).find_map(|line| line.strip_prefix("VmHWM:"));
    println!(
        "restart with {BACKLOG} stored, after kill -9: {time:.2?}, peak memory {}",
        memory.unwrap_or("unknown").trim()
    );
    rate(&again, &[take], CONNECTIONS).await;
}
