//! Durable posts beside Redis's, and what a million waiting values cost. One load generator drives both, on loopback.
//!
//! `cargo bench --bench service`. It needs `redis-server` on the path. `QUAQ` may name another binary.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

const CONNECTIONS: usize = 64;
const REQUESTS: usize = 128_000;
const ROUNDS: usize = 5;
const BACKLOG: usize = 1_000_000;
const DOCUMENT: &str = r#"<order id="7"><sku>A001</sku><qty>3</qty></order>"#;

struct Server {
    child: Child,
    address: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn quaq(folder: &Path) -> Server {
    let mut command = Command::new(std::env::var("QUAQ").unwrap_or(env!("CARGO_BIN_EXE_quaq").into()));
    command.args(["serve", "--listen", "127.0.0.1:0", "--log", "error", "--data"]).arg(folder).stdout(Stdio::piped());
    let (mut server, mut line) = (Server { child: command.spawn().unwrap(), address: String::new() }, String::new());
    BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut line).unwrap();
    server.address = line.trim().strip_prefix("listening on http://").unwrap().into();
    server
}

fn redis(folder: &Path) -> Server {
    let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut command = Command::new("redis-server");
    command.args(["--bind", "127.0.0.1", "--port", &address.port().to_string(), "--save", ""]);
    command.args(["--appendonly", "yes", "--appendfsync", "always", "--dir"]).arg(folder).stdout(Stdio::null());
    let server = Server { child: command.spawn().expect("redis-server is needed"), address: address.to_string() };
    while std::net::TcpStream::connect(address).is_err() {
        std::thread::sleep(Duration::from_millis(20));
    }
    server
}

/// A request, how a right answer starts, and how any answer ends.
struct Exchange(String, &'static str, &'static str);

fn post() -> Exchange {
    let head = "POST /v1/queues/q HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/xml\r\ncontent-length";
    Exchange(format!("{head}: {}\r\n\r\n{DOCUMENT}", DOCUMENT.len()), "HTTP/1.1 202", "\r\n\r\n")
}

fn take() -> Exchange {
    Exchange("POST /v1/queues/q/take HTTP/1.1\r\nhost: localhost\r\n\r\n".into(), "HTTP/1.1 200", "null}")
}

fn lpush() -> Exchange {
    Exchange(format!("*3\r\n$5\r\nLPUSH\r\n$1\r\nq\r\n${}\r\n{DOCUMENT}\r\n", DOCUMENT.len()), ":", "\r\n")
}

/// Requests a second. Each connection has one under way, and goes round the exchanges.
async fn rate(server: &Server, exchanges: &[fn() -> Exchange], requests: usize) -> f64 {
    let (began, mut clients) = (Instant::now(), tokio::task::JoinSet::new());
    for _ in 0..CONNECTIONS {
        let mut stream = TcpStream::connect(&server.address).await.unwrap();
        let exchanges: Vec<_> = exchanges.iter().map(|make| make()).collect();
        clients.spawn(async move {
            let mut answer = Vec::with_capacity(1024);
            for Exchange(request, start, end) in exchanges.iter().cycle().take(requests / CONNECTIONS) {
                stream.write_all(request.as_bytes()).await.unwrap();
                answer.clear();
                while !answer.ends_with(end.as_bytes()) {
                    assert!(stream.read_buf(&mut answer).await.unwrap() > 0);
                    assert!(answer.starts_with(start.as_bytes()), "{}", String::from_utf8_lossy(&answer));
                }
            }
        });
    }
    clients.join_all().await;
    requests as f64 / began.elapsed().as_secs_f64()
}

fn medians(rounds: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|side| {
        let mut rates: Vec<_> = rounds.iter().map(|round| round[side]).collect();
        rates.sort_by(f64::total_cmp);
        rates[rates.len() / 2]
    })
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    // The system's temporary folder may be in memory, where a sync costs nothing.
    let folders = [(); 3].map(|()| tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    let (full, peer, mut rounds) = (quaq(folders[0].path()), redis(folders[1].path()), Vec::new());
    for _ in 0..ROUNDS {
        rounds.push([rate(&full, &[post], REQUESTS).await, rate(&peer, &[lpush], REQUESTS).await]);
    }
    let [ours, theirs] = medians(&rounds);
    println!("durable posts a second: {ours:.0}; Redis's LPUSH: {theirs:.0}; ratio {:.2}", ours / theirs);
    drop(peer);
    rate(&full, &[post], BACKLOG - ROUNDS * REQUESTS).await;
    let (empty, mut rounds) = (quaq(folders[2].path()), Vec::new());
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
    let again = quaq(folders[0].path());
    let (time, status) = (began.elapsed(), std::fs::read_to_string(format!("/proc/{}/status", again.child.id())));
    let memory = status.iter().flat_map(|status| status.lines()).find_map(|line| line.strip_prefix("VmHWM:"));
    println!(
        "restart with {BACKLOG} stored, after kill -9: {time:.2?}, peak memory {}",
        memory.unwrap_or("unknown").trim()
    );
    rate(&again, &[take], CONNECTIONS).await;
}
