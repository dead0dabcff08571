//! A store of each format, which every later release must open. The `make.sh` beside each says what is in it.

use serde_json::json;

use super::{DATA, drain, format_of, restart};
use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

fn names<const N: usize>(client: &Client) -> [String; N] {
    let names: Vec<_> = drain(client, "names").iter().map(|name| name.trim_matches('"').to_owned()).collect();
    names.try_into().unwrap()
}

#[test]
fn format_1_goes_on() {
    let folder = Folder::new().with("data/store.db", include_bytes!("../format-1/store.db"));
    let server = Server::start(&folder, DATA);
    let [handle, session, query, promise, fault, script] = names(&server);
    let ask = |queue, query| server.expect(200, &format!("POST /v1/queues/{queue}/query"), query)["bindings"].clone();

    server.with("idempotency-key", "once").post("values", "0");
    let element = r#"<p:a xmlns:p="urn:p" k="v"><p:b>t</p:b></p:a>"#;
    assert_eq!(drain(&server, "alias"), [r#"top * true * -7 * 1.25 * "é" * port other"#, element]);
    assert_eq!(server.take("long"), "1 * ".repeat(600) + "top");
    assert_eq!(server.take("leased"), "1");
    assert_eq!(server.take(&handle), "2");
    assert_eq!(server.take(&promise), "3");
    assert_eq!(ask("menu", "inl(x^)"), json!({"x": "5"}));
    assert_eq!(ask("recording", "?((1 * 2) * x^)"), json!({"x": "2 * 1"}));
    ask("demands", "()[left: 1 | right: 2] * ()[left: 1 | right: 2] * ()[3] * <a k=\"v\"><b>t</b></a> * 4");
    server.post("pair", "20");
    assert_eq!(server.reach(&query, "done")["bindings"], json!({"a": "20", "b": "20"}));
    assert_eq!(server.get("/v1/specs")["specs"], json!(["echo"]));
    assert_eq!(server.expect(200, &format!("POST /v1/sessions/{session}/eval"), "(next)")["value"], "2");
    assert_eq!(server.reach(&fault, "fault")["printed"], json!(["before"]));
    server.reach(&script, "interrupted");
    assert_eq!(drain(&server, "posted"), ["7"]);
    server.post("nine", r#""get" * port reply * top"#);
    assert_eq!(server.take("reply"), r#""" * 9 * top"#);
    server.post("tax", r#""open" * port dialog"#);
    server.post("dialog", r#""request" * "x""#);
    assert_eq!(
        server.expect(200, "POST /v1/queues/dialog/take?wait=100000", r#""result" * _ * x^"#)["bindings"]["x"],
        "8"
    );

    assert_eq!([server.take("timer"), server.take("computed"), server.take("sent")], ["4", "5", "6"]);
    for (input, output) in [
        (r#""add" * 1"#, "11"),
        (r#""add" * 2"#, "12"),
        (r#""inner" * 2"#, "1 * 2"),
        (r#""round" * 8"#, "0 * 8"),
        (r#""round" * 9"#, "1 * 9"),
        (r#""branch""#, "1"),
        (r#""y" * 2"#, "3"),
        (r#""job""#, "21"),
        (r#""fused""#, "9"),
        ("1 * 2", r#""exact""#),
    ] {
        server.post("in", input);
        assert_eq!(server.take("out"), output);
    }
    assert!(drain(&server, "in").is_empty() && drain(&server, "out").is_empty());
    assert_eq!(
        text(&server.get("/v1/processes?limit=1000")["processes"].as_array().unwrap().last().unwrap()["name"]),
        "main.qq"
    );
}

#[test]
fn a_join_of_format_1_is_withdrawn_with_a_warning() {
    let folder = Folder::new().with("data/store.db", include_bytes!("../format-1/store.db"));
    let server = Server::start(&folder, DATA);
    let [_, _, query, ..] = names::<6>(&server);
    // The records that format 1 has written stay as they are in the upgraded store.
    let server = restart(server, &folder);
    let processes = server.get("/v1/processes?limit=1000");
    let file = text(&processes["processes"].as_array().unwrap().last().unwrap()["id"]);
    for id in [file, query] {
        server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    }
    let warning = eventually(|| folder.read("log").lines().find(|line| line.contains("format 1")).map(String::from));
    let warning: serde_json::Value = serde_json::from_str(&warning).unwrap();
    assert_eq!((text(&warning["queue"]), text(&warning["bindings"])), (r#""in""#.into(), r#"{"x":"1"}"#.into()));
    server.post("in", r#""y" * 2"#);
    assert_eq!(drain(&server, "in"), [r#""y" * 2"#]);
    assert_eq!(drain(&server, "pair"), ["20"]);
    drop(server);
    assert_eq!(format_of(&folder, "data"), 2);
}

#[test]
fn format_2_goes_on() {
    let open = || {
        let folder = Folder::new().with("data/store.db", include_bytes!("../format-2/store.db"));
        let server = Server::start(&folder, DATA);
        (names(&server), server, folder)
    };
    let ([join, partner, _], server, _folder) = open();
    server.post("three", "3");
    assert_eq!(server.reach(&join, "done")["printed"], json!(["6"]));
    assert_eq!(server.reach(&partner, "done")["printed"], json!(["taken"]));
    assert_eq!(server.take("leased"), "4");

    let ([join, partner, sender], server, _folder) = open();
    for id in [join, sender] {
        server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    }
    assert_eq!(drain(&server, "three"), ["1", "2"]);
    server.reach(&partner, "done");
    assert!(drain(&server, "leased").is_empty());
}

#[test]
fn format_3_goes_on() {
    let folder = Folder::new().with("data/store.db", include_bytes!("../format-3/store.db"));
    let server = Server::start(&folder, DATA);
    let each = |from, item: fn(i32) -> String| Vec::from_iter((from..300).map(item));
    let values = [
        r#"{"id": 7, "lines": [{"sku": "A"}], "note": null, "tags": set(1, 2)}"#.into(),
        each(0, |i| format!("{i} * ")).concat() + "top",
        format!("set({})", each(0, |i| i.to_string()).join(", ")),
        format!("{{{}}}", each(1, |i| format!("{i}: -{i}")).join(", ")),
    ];
    assert_eq!(drain(&server, "values"), values);
    let asked = server.expect(200, "POST /v1/queues/holes/query", "~{id: id^, wants: ~5}");
    assert_eq!(asked["bindings"], json!({"id": "7"}));
    assert_eq!(server.get("/v1/specs")["specs"], json!(["one"]));
    ["{n: 4}", "{n: 9}", "{branch: 2}"].iter().for_each(|input| server.post("in", input));
    for (input, output) in [
        ("{deep: 0}", r#"{"k": set(null)} * "string""#),
        ("{n: 5}", "5"),
        (r#"{key: "a"}"#, r#""a""#),
        (r#"{key: "b"}"#, r#""b""#),
        ("{branch: 1}", r#""joined""#),
        (r#""answer""#, "2"),
    ] {
        server.post("in", input);
        assert_eq!(server.take("out"), output);
    }
    let mut computed = [(); 3].map(|()| server.take("computed"));
    computed.sort();
    assert_eq!(computed, ["1 * 20000000", "2 * 20000000", "3 * 12"]);
    assert_eq!(format_of(&folder, "data"), 3);
}
