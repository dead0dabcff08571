//! The limits on connections' idle time, headers and number.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::common::Folder;
use crate::harness::{PATIENCE, Server, eventually};

const HEALTH: &str = "GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n";
const UNFINISHED: &str = "GET /healthz HTTP/1.1\r\nhost: localhost\r\nx-more: ";
const TAKE: &str = "POST /v1/queues/q/take?wait=100000 HTTP/1.1\r\nhost: localhost\r\n\r\n";

fn open(server: &Server, bytes: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.address.trim_start_matches("http://")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(bytes.as_bytes()).unwrap();
    stream
}

fn status(stream: &mut TcpStream) -> u16 {
    let mut start = [0; "HTTP/1.1 200".len()];
    stream.read_exact(&mut start).unwrap();
    str::from_utf8(&start["HTTP/1.1 ".len()..]).unwrap().parse().unwrap()
}

/// Gives all that the server sends before it closes the connection.
#[track_caller]
fn until_closed(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = stream.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
    }
    String::from_utf8(bytes).unwrap()
}

/// A client's own pool would keep a connection that a test has not counted.
fn once(server: &Server, route: &str, body: &str) -> String {
    let headers =
        format!("host: localhost\r\nconnection: close\r\ncontent-type: text/plain\r\ncontent-length: {}", body.len());
    until_closed(open(server, &format!("{route} HTTP/1.1\r\n{headers}\r\n\r\n{body}")))
}

fn await_takers(server: &Server, count: usize) {
    eventually(|| (once(server, "GET /v1/queues/q", "").matches("\"query\"").count() == count).then_some(()));
}

#[test]
fn idle_connections_are_closed_and_a_waiting_request_is_not() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-idle-time 1000");
    let mut taker = open(&server, TAKE);
    await_takers(&server, 1);
    let [silent, unfinished, used] = ["", UNFINISHED, HEALTH].map(|bytes| open(&server, bytes));
    let mut trickle = open(&server, UNFINISHED);
    eventually(|| trickle.write_all(b"x").err());
    assert_eq!([until_closed(silent), until_closed(unfinished)], ["", ""]);
    assert!(until_closed(used).ends_with("ok\n"));
    once(&server, "POST /v1/queues/q", "7");
    assert_eq!(status(&mut taker), 200);
}

#[test]
fn a_client_that_reads_no_answers_is_dropped() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-idle-time 1000");
    let mut stream = open(&server, "");
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    let requests = "GET /v1/openapi.json HTTP/1.1\r\nhost: localhost\r\n\r\n".repeat(1000);
    let error = std::iter::repeat_with(|| stream.write_all(requests.as_bytes())).find_map(Result::err).unwrap();
    assert!(matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe), "{error}");
}

#[test]
fn headers_have_a_size() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    let filler = |bytes| "x".repeat(bytes);
    for (expected, request) in [
        (200, format!("{UNFINISHED}{}\r\n\r\n", filler(32_000))),
        (431, format!("{UNFINISHED}{}\r\n\r\n", filler(33_000))),
        (431, format!("{UNFINISHED}{}", filler(33_000))),
        (431, format!("GET /{}", filler(33_000))),
        (431, format!("{UNFINISHED}1\r\n{}\r\n", "x-more: 1\r\n".repeat(100))),
    ] {
        assert_eq!(status(&mut open(&server, &request)), expected);
    }
}

#[test]
fn idle_connections_make_room_for_new_ones() {
    for limit in ["--max-connections 6", "--max-idle-connections 5"] {
        let folder = Folder::new();
        let server = Server::start(&folder, &format!("{limit} --max-idle-time 1000000"));
        let mut taker = open(&server, TAKE);
        await_takers(&server, 1);
        let mut idle = Vec::from_iter(["", UNFINISHED].repeat(5).into_iter().map(|bytes| open(&server, bytes)));
        assert!(once(&server, "POST /v1/queues/q", "7").starts_with("HTTP/1.1 202"));
        assert_eq!(status(&mut taker), 200);
        idle.drain(..5).for_each(|stream| assert_eq!(until_closed(stream), ""));
        let newest = idle.last_mut().unwrap();
        newest.write_all(b"1\r\n\r\n").unwrap();
        assert_eq!(status(newest), 200);
    }
}

#[test]
fn an_answer_that_is_still_being_sent_is_not_cut_off() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-idle-connections 1 --max-body 20M --max-idle-time 1000000");
    let value = format!("\"{}\"", "x".repeat(12_000_000));
    once(&server, "POST /v1/queues/q", &value);
    let mut taker = open(&server, TAKE);
    assert_eq!(status(&mut taker), 200);
    (0..3).for_each(|_| assert!(once(&server, "GET /healthz", "").ends_with("ok\n")));
    taker.read_exact(&mut vec![0; value.len()]).unwrap();
}

#[test]
fn if_none_is_idle_a_new_connection_is_told_of_the_limit() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-connections 3");
    // Of four requests that would wait, one is answered.
    let takers = [(); 4].map(|()| open(&server, TAKE));
    takers.iter().for_each(|taker| taker.set_nonblocking(true).unwrap());
    let mut refused = eventually(|| takers.iter().find(|taker| taker.peek(&mut [0]).is_ok())).try_clone().unwrap();
    refused.set_nonblocking(false).unwrap();
    assert_eq!(status(&mut refused), 429);
    assert!(until_closed(refused).contains("--max-connections"));
    drop(takers);
    eventually(|| once(&server, "GET /healthz", "").ends_with("ok\n").then_some(()));
}

#[test]
fn connections_leave_files_for_the_store() {
    let (folder, mut command) = (Folder::new(), Command::new("sh"));
    let script = r#"ulimit -n 128; exec "$0" serve --listen 127.0.0.1:0 --data data --max-idle-time 1000000"#;
    command.args(["-c", script, env!("CARGO_BIN_EXE_quaq")]).current_dir(folder.path());
    let server = Server::of(command, &folder);
    let _idle = Vec::from_iter((0..200).map(|_| open(&server, UNFINISHED)));
    server.post("q", "1");
    assert!(!folder.read("log").contains("cannot be accepted"));
}
