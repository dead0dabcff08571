//! A commit costs what has changed.

use super::{DATA, metric};
use crate::common::Folder;
use crate::harness::{Server, eventually};

const WRITTEN: &str = "quaq_records_written_total";
const BYTES: &str = r#"quaq_held{kind="stored_bytes"}"#;

#[test]
fn a_long_list_is_written_once_and_leaves_nothing() {
    let (folder, flags) = (Folder::new(), format!("{DATA} --max-remembered 100"));
    let mut server = Server::start(&folder, &flags);
    let program = r#"queue add, out;
        schedule Fill(list, n) { if n == 0 { call Keep(list); } else { call Fill([<item n={n}/> * list], n - 1); } }
        schedule Keep(list) {
          out[{len(list)}];
          select { case add[~"end"]: stop; case add[~(x^ * top)]: call Keep([x * list]); }
        }
        call Fill([top], 20000);"#;
    let id = server.submit("qq", program);
    assert_eq!(server.take("out"), "20000");
    assert!(metric(&server, BYTES) > 200_000);
    for length in 20001..20005 {
        let (written, bytes) = (metric(&server, WRITTEN), metric(&server, BYTES));
        server.post("add", "1 * top");
        assert_eq!(server.take("out"), length.to_string());
        assert!(metric(&server, WRITTEN) - written < 20 && metric(&server, BYTES) < bytes + 1000);
        drop(server);
        server = Server::start(&folder, &flags);
    }
    server.post("add", r#""end""#);
    server.reach(&id, "done");
    eventually(|| (metric(&server, BYTES) < 1000).then_some(()));
    assert_eq!(server.terminate(), Some(0));
    let store = rusqlite::Connection::open(folder.path().join("data/store.db")).unwrap();
    assert!(store.query_row("SELECT count(*) FROM records", [], |row| row.get::<_, i64>(0)).unwrap() <= 2);
}

/// Posts each input with a kill after it. Each must cost a few small records, and be answered with its output.
#[track_caller]
fn each_step_is_cheap(program: &str, first: &str, steps: &[(&str, &str)]) {
    let (folder, flags) = (Folder::new(), format!("{DATA} --max-bytes 1G --max-refs 10M"));
    let mut server = Server::start(&folder, &flags);
    let id = server.submit("qq", &format!("queue go, out; {program}"));
    assert_eq!(server.take("out"), first);
    eventually(|| server.waiting("go").pop());
    assert!(metric(&server, BYTES) > 1_000_000);
    for (input, output) in steps {
        let store = rusqlite::Connection::open(folder.path().join("data/store.db")).unwrap();
        let last: i64 = store.query_row("SELECT last_id FROM totals", [], |row| row.get(0)).unwrap();
        let written = metric(&server, WRITTEN);
        server.post("go", input);
        assert_eq!(server.take("out"), *output);
        eventually(|| server.waiting("go").pop());
        let new = "SELECT sum(length(body)) FROM records WHERE id > ?";
        let (records, bytes) = (metric(&server, WRITTEN) - written, store.query_row(new, [last], |row| row.get(0)));
        assert!(records < 60 && matches!(bytes, Ok(1..50_000_i64)), "{input}: {records} records, {bytes:?} bytes");
        drop((store, server));
        server = Server::start(&folder, &flags);
    }
    server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    assert!(server.waiting("go").is_empty());
    eventually(|| (metric(&server, BYTES) < 5000).then_some(()));
}

#[test]
fn one_more_item_in_a_million_is_a_few_small_records() {
    let program =
        "var xs = list(i for i in 0..1000000); var s = set(2 * i for i in 0..100000); var m = {(i): i for i in s};
        loop {
          out[{len(xs) + len(s) + len(m)}];
          go[n^];
          xs = add(xs, n); s = add(s, n); m = put(m, n, xs[n]);
        }";
    each_step_is_cheap(program, "1200000", &[("1", "1200003"), ("99999", "1200006"), ("4", "1200007")]);
}

#[test]
fn a_step_deep_in_a_recursion_is_a_few_small_records() {
    let program = "fn down(n) { if n < 30000 { down(n + 1); } out[n]; go[_]; } down(0);";
    each_step_is_cheap(program, "30000", &[("0", "29999"), ("0", "29998")]);
}
