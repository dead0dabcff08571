//! A store that is not as it was left is reported, by a server and by a backup, and left as it is.

use std::path::Path;

use super::{DATA, fresh};

#[derive(Clone, Copy)]
enum Stop {
    Clean,
    Kill,
}

#[track_caller]
fn check(stop: Stop, mention: &str, harm: impl FnOnce(&Path)) {
    let (folder, server) = fresh();
    (0..12).for_each(|n| server.post("q", &format!(r#"{n} * "precious{}""#, ".".repeat(500))));
    match stop {
        Stop::Clean => assert_eq!(server.terminate(), Some(0)),
        Stop::Kill => drop(server),
    }
    let data = folder.path().join("data");
    harm(&data);
    let files =
        || ["store.db", "store.db-wal", "last-commit"].map(|name| std::fs::read(data.join(name)).unwrap_or_default());
    let before = files();
    folder.quaq(&format!("serve --listen 127.0.0.1:0 {DATA}")).ends(2, mention);
    folder.quaq("backup --data data copy").ends(2, mention);
    assert!(!folder.path().join("copy").exists());
    assert!(files() == before, "its files have been changed");
}

fn edit(name: &str, change: impl FnOnce(&mut Vec<u8>)) -> impl FnOnce(&Path) {
    move |data| {
        let mut bytes = std::fs::read(data.join(name)).unwrap();
        change(&mut bytes);
        std::fs::write(data.join(name), bytes).unwrap();
    }
}

fn sql(statement: &str) -> impl FnOnce(&Path) {
    move |data| rusqlite::Connection::open(data.join("store.db")).unwrap().execute_batch(statement).unwrap()
}

fn flip(bytes: &mut [u8]) {
    let places: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"precious")).collect();
    places.into_iter().for_each(|at| bytes[at] ^= 1);
}

#[test]
fn changed_rows() {
    for statement in [
        "DELETE FROM records WHERE id = (SELECT max(id) FROM records)",
        "DELETE FROM records",
        "DELETE FROM records; DELETE FROM totals",
        "UPDATE records SET body = replace(body, 'precious', 'spurious')",
        "UPDATE records SET id = 1000 WHERE id = (SELECT min(id) FROM records)",
        "UPDATE totals SET last_id = 1",
        "DROP TABLE totals",
    ] {
        check(Stop::Clean, "damaged", sql(statement));
    }
}

#[test]
fn a_damaged_database() {
    check(Stop::Clean, "damaged", edit("store.db", |bytes| flip(bytes)));
    check(Stop::Clean, "damaged", edit("store.db", |bytes| bytes[..16].fill(0)));
    check(Stop::Clean, "damaged", edit("store.db", |bytes| bytes.truncate(bytes.len() / 2)));
    for stop in [Stop::Clean, Stop::Kill] {
        check(stop, "damaged", edit("store.db", Vec::clear));
        check(stop, "damaged", |data| std::fs::remove_file(data.join("store.db")).unwrap());
    }
}

#[test]
fn a_damaged_log() {
    check(Stop::Kill, "damaged", edit("store.db-wal", |bytes| flip(bytes)));
    check(Stop::Kill, "damaged", edit("store.db-wal", |bytes| bytes.truncate(bytes.len() - 100)));
    check(Stop::Kill, "damaged", |data| std::fs::remove_file(data.join("store.db-wal")).unwrap());
}

#[test]
fn a_newer_format() {
    check(Stop::Clean, "newer", sql("PRAGMA user_version = 1000"));
}
