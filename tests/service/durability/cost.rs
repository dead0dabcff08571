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
