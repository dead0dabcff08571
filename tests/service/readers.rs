//! Charsets and tables on their way to a server.

use serde_json::json;

use crate::common::Folder;
use crate::harness::{Server, text};

const DECLARED_LATIN: &str = "<?xml version='1.0' encoding='ISO-8859-1'?><a>ü</a>";

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn a_header_names_the_charset_unless_a_mark_does() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    let bodies: [(&str, Vec<u8>); _] = [
        ("text/xml; charset=utf-8", DECLARED_LATIN.into()),
        ("Application/XML ; Charset = \"UTF-8\"", DECLARED_LATIN.into()),
        (r#"application/soap+xml; action="a\";charset=koi8-r"; charset=utf-8"#, DECLARED_LATIN.into()),
        ("text/xml", latin_1(DECLARED_LATIN)),
        ("text/xml; charset=ibm437", format!("\u{FEFF}{DECLARED_LATIN}").into()),
        ("text/plain; charset=iso-8859-1", latin_1("<a>ü</a>")),
        ("text/plain; charset=iso-8859-1", "\u{FEFF}<a>ü</a>".into()),
    ];
    for (media_type, body) in bodies {
        let client = server.with("content-type", media_type);
        client.expect(202, "POST /v1/queues/q", &body);
        assert_eq!(server.take("q"), "<a>ü</a>", "{media_type}");
        server.post("q", "x^");
        client.expect(200, "POST /v1/queues/q/query", &body);
    }
    for (media_type, status, mention) in [
        ("text/xml; charset=us-ascii", 400, "US-ASCII"),
        ("text/plain; charset=us-ascii", 400, "US-ASCII"),
        ("text/xml; charset=ibm437", 415, "windows-1250"),
    ] {
        let refusal = server.with("content-type", media_type).expect(status, "POST /v1/queues/q", "<a>ü</a>");
        assert!(text(&refusal["detail"]).contains(mention), "{refusal}");
    }
    assert!(server.waiting("q").is_empty());
}

#[test]
fn the_client_leaves_a_file_its_own_encoding() {
    let folder = Folder::new()
        .with("latin.xml", latin_1(DECLARED_LATIN))
        .with("ascii.xml", DECLARED_LATIN.replace("ISO-8859-1", "US-ASCII"));
    let server = Server::start(&folder, "");
    folder.quaq(&format!("post q latin.xml --server {}", server.address)).prints(&[]);
    assert_eq!(server.take("q"), "<a>ü</a>");
    folder.quaq(&format!("post q ascii.xml --server {}", server.address)).ends(2, "US-ASCII");
}

#[test]
fn whoever_gives_a_table_is_warned_of_its_codes() {
    let table = |heading: &str| format!("name,{heading}\nnew,3.10\nold,3.1.2\n");
    let folder = Folder::new().with("a.rules", "x = f('new');").with("f.csv", table("v"));
    let server = Server::start(&folder, "--table own=f.csv");
    assert!(folder.read("log").contains("f.csv:2"));
    folder.quaq("run a.rules --table f=f.csv").ends(0, "f.csv:2");
    folder.quaq(&format!("submit a.rules --table f=f.csv --server {}", server.address)).ends(0, "f.csv:2");

    let submit = |name: &str, heading: &str| {
        let body = json!({"source": "x = f('new');", "tables": {"F": table(heading)}});
        server.send(201, &format!("POST /v1/processes?name={name}.rules"), &body)
    };
    let warnings = &submit("doubtful", "v")["warnings"];
    assert!(text(&warnings[0]).contains("`3.10`") && warnings[1].is_null(), "{warnings}");
    assert!(submit("clear", "v:text").get("warnings").is_none());
    server.post("clear", r#""open" * port dialog"#);
    server.post("dialog", r#""request" * "x""#);
    let answer = server.expect(200, "POST /v1/queues/dialog/take?wait=100000", r#""result" * _ * v^"#);
    assert_eq!(answer["bindings"]["v"], "\"3.10\"");
}
