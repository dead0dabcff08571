//! The programs of `tests/cases`, held at a gate after each query, with a kill each time that it opens.

use serde_json::{Map, json};

use crate::common::{Folder, cases, outcome, strings};
use crate::harness::{Client, Server, eventually, text};

const ROUNDS: usize = 6;

fn as_tenant(server: &Server, name: &str) -> Client {
    server.with("authorization", &format!("Bearer {name}"))
}

/// A delay adds no outcome. Where a gate is no statement, or would let copies step alone, there is none.
fn submit(client: &Client, source: &str) -> String {
    let gated = source.replace("]; ", "]; gate[_]; ").replace("];\n", "]; gate[_];\n");
    let has_eager_copies = source.contains("replicate { spawn") || source.contains("replicate { parallel");
    let sources = [gated.as_str(), source].into_iter().skip(usize::from(has_eager_copies));
    let submit = |source| client.try_call("POST /v1/processes?lang=qq", format!("queue out, gate; {source}")).unwrap();
    text(&sources.map(submit).find(|reply| reply.status == 201).unwrap().json["id"])
}

fn ending(client: &Client, id: &str) -> (String, serde_json::Value) {
    let (process, mut queues) = (client.get(&format!("/v1/processes/{id}")), Map::new());
    for name in client.get("/v1/queues")["queues"].as_array().unwrap().iter().map(|queue| text(&queue["name"])) {
        let page = client.get(&format!("/v1/queues/{name}?limit=1000"));
        let values = page["waiting"].as_array().unwrap().iter().filter(|waiting| waiting["is_value"] == true);
        let values: Vec<_> = values.map(|waiting| waiting["query"].clone()).collect();
        if name != "gate" && !values.is_empty() {
            queues.insert(name, values.into());
        }
    }
    let status = text(&process["status"]).replace("running", "deadlock");
    (outcome(&json!({"status": status, "queues": queues})), process["printed"].clone())
}

#[test]
fn programs_end_as_they_do_without_kills() {
    end_as_without_kills("run");
}

#[test]
fn programs_with_data_and_functions_end_as_they_do_without_kills() {
    ["data", "random-data"].into_iter().for_each(end_as_without_kills);
}

fn end_as_without_kills(file: &str) {
    let mut cases = cases(file);
    // A server shows private queues by their handles, and keeps what a program that exits has sent.
    cases.retain(|_, case| {
        !case["outcomes"].to_string().contains("port ") && !case["source"].as_str().unwrap().contains("exit;")
    });
    let tokens: String = cases.keys().map(|name| format!("[tenant.{name}]\ntokens = [\"{name}\"]\n")).collect();
    let folder = Folder::new().with("tokens.toml", tokens);
    let start = || Server::start(&folder, "--data data --threads 1 --tokens tokens.toml");
    let server = start();
    let ids: Vec<_> =
        cases.iter().map(|(name, case)| submit(&as_tenant(&server, name), case["source"].as_str().unwrap())).collect();
    drop(server);
    for round in 0..=ROUNDS {
        let server = start();
        for client in cases.keys().map(|name| as_tenant(&server, name)) {
            if round == ROUNDS {
                client.submit("qq", "queue gate; replicate { gate[top]; }");
            } else if !client.waiting("gate").is_empty() {
                client.post("gate", "top");
            }
        }
    }
    let server = start();
    for ((name, case), id) in cases.iter().zip(ids) {
        let (client, mut last) = (as_tenant(&server, name), None);
        eventually(|| {
            let (outcome, printed) = ending(&client, &id);
            let is_right = strings(&case["outcomes"]).contains(&outcome.as_str())
                && case.get("prints").is_none_or(|prints| printed == json!(strings(prints)));
            if !is_right && last.replace(outcome.clone()).as_ref() != Some(&outcome) {
                eprintln!("{name} stands at {outcome}, and has printed {printed}");
            }
            is_right.then_some(())
        });
    }
}
