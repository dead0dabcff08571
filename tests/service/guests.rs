//! Rule packages and typed objects on a server, and their serving again after a kill.

use serde_json::json;

use crate::common::Folder;
use crate::harness::{Server, text};

/// Holds a dialog in which the package must ask for the article.
fn price_of(server: &Server, package: &str, article: &str) -> String {
    let dialog = text(&server.expect(201, "POST /v1/queues", "")["queue"]);
    let answer_to = |offer: &str, pattern: &str| {
        server.post(&dialog, offer);
        text(&server.expect(200, &format!("POST /v1/queues/{dialog}/take?wait=100000"), pattern)["bindings"]["v"])
    };
    server.post(package, &format!("\"open\" * port \"{dialog}\""));
    assert_eq!(answer_to(r#""request" * "due""#, r#""prompt" * v^"#), "\"article\"");
    answer_to(&format!("\"retvalue\" * \"{article}\""), r#""result" * "due" * v^"#)
}

#[test]
fn a_package_serves_again_with_its_tables() {
    let folder = Folder::new().with("own.rules", "due = price(article);").with("prices.csv", "article,price\nA,20\n");
    let flags = "own.rules --table price=prices.csv --data data";
    let server = Server::start(&folder, flags);
    let sent = json!({"source": "due = price(article) + fee(article);", "tables": {"fee": "article;fee\nA;0,5\n"}});
    let id = text(&server.send(201, "POST /v1/processes?name=sent.rules", &sent)["id"]);
    assert_eq!([price_of(&server, "own", "A"), price_of(&server, "sent", "A")], ["20", "20.5"]);
    assert_eq!(server.expect(400, "POST /v1/processes?lang=rules", "a = 1;\na = 2;")["line"], 2);
    drop(server);
    let folder = folder.with("prices.csv", "article,price\nA,30\n");
    let server = Server::start(&folder, flags);
    assert_eq!([price_of(&server, "own", "A"), price_of(&server, "sent", "A")], ["30", "30.5"]);
    assert_eq!(server.get("/v1/processes")["processes"].as_array().unwrap().len(), 2);
    server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    drop(server);
    let server = Server::start(&folder, "--data data");
    let statuses = server.get("/v1/processes")["processes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| text(&own["status"]))
        .collect::<Vec<_>>();
    assert_eq!(
        (statuses, server.waiting("own").len(), server.waiting("sent").len()),
        (vec!["cancelled".into(), "interrupted".to_owned()], 0, 0)
    );
    drop(server);
    assert_eq!(price_of(&Server::start(&folder, flags), "own", "A"), "30");
}

#[test]
fn an_exported_interface_serves_again_and_an_evaluation_is_interrupted() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--data data");
    let service = r#"object [ output.print("up");
        nucleus.export("twice", interface( of(n: Integer)->(Integer) [ output.print("asked"); n.mul(2) ] )) ]"#;
    let (serving, waiting) =
        (server.submit("dpl", service), server.submit("dpl", "object [ nucleus.eventCount().await(1) ]"));
    let ask = |server: &Server| {
        server.reach(&serving, "done");
        server.post("twice", r#""of" * port answers * 21 * top"#);
        assert_eq!(server.take("answers"), r#""" * 42 * top"#);
    };
    ask(&server);
    drop(server);
    let server = Server::start(&folder, "--data data");
    ask(&server);
    assert_eq!(server.reach(&serving, "done")["printed"], json!(["up", "asked", "asked"]));
    server.reach(&waiting, "interrupted");
}
