//! Views are answered from counts, which must agree with what a walk of the queues finds.

use serde_json::Value;

use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

const QUEUES: [&str; 4] = ["a", "b", "c", "d"];

const PROGRAMS: [&str; 10] = [
    "P[x^]; spawn Q[x];",
    "spawn P[1]; spawn Q[2]; P[~9];",
    "P[3]; Q[4];",
    "replicate { P[~(\"r\" * x^)]; spawn Q[x]; }",
    "replicate { P[\"offer\" * 1]; }",
    "P[x^, y^, z^]; print x;",
    "select { case P[~8]: stop; case Q[~7]: stop; }",
    "select { case P[~8]: stop; after 1: spawn Q[5]; }",
    "spawn P[6]; Q[_]; assert false;",
    "parallel { P[_]; Q[~3]; }",
];

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn check_counts(client: &Client, queue: &str) {
    let page = client.get(&format!("/v1/queues/{queue}?limit=1000"));
    let waiting = items(&page["waiting"]);
    let values = waiting.iter().filter(|own| own["is_value"] == true && own["is_replicated"] == false).count();
    assert_eq!((&page["depth"], &page["queries"]), (&values.into(), &(waiting.len() - values).into()), "{page}");
}

fn act(client: &Client, random: &mut fastrand::Rng, processes: &mut Vec<String>) {
    let [p, q] = [(); 2].map(|()| QUEUES[random.usize(..QUEUES.len())]);
    let call = |route: String, body: &str| assert!(client.try_call(&route, body).unwrap().status < 300, "{route}");
    match random.u32(..40) {
        0..10 => client.post(p, ["1", "3", "7", "\"r\" * 2", "~4"][random.usize(..5)]),
        10..15 => call(format!("POST /v1/queues/{p}/take"), ""),
        15..18 => call(format!("POST /v1/queues/{p}/take?lease={}", random.u32(1..30)), ""),
        18..30 => {
            let body = PROGRAMS[random.usize(..PROGRAMS.len())];
            processes.push(client.submit("qq", &format!("queue P = \"{p}\", Q = \"{q}\"; {body}")));
        }
        30..32 => processes.push(client.submit("adl", &format!("(post (queue \"{p}\") 1) (take (queue \"{q}\"))"))),
        32 => _ = client.send(204, "POST /v1/fusions", &serde_json::json!({"queues": [p, q]})),
        _ if processes.is_empty() => {}
        _ => call(format!("DELETE /v1/processes/{}", processes.swap_remove(random.usize(..processes.len()))), ""),
    }
}

#[test]
fn counts_agree_with_the_queues() {
    for seed in 0..6 {
        let (folder, mut random, mut processes) = (Folder::new(), fastrand::Rng::with_seed(seed), Vec::new());
        let flags = "--data data --max-calls 2000 --max-steps 2000";
        let mut server = Server::start(&folder, flags);
        for round in 1..=120 {
            act(&server, &mut random, &mut processes);
            if round % 50 == 0 {
                drop(server);
                server = Server::start(&folder, flags);
            }
            QUEUES.iter().for_each(|queue| check_counts(&server, queue));
        }
    }
}

#[test]
fn a_process_shows_how_many_wait_at_each_place() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, "--data data");
    let id = server.submit("qq", "queue a, b;\nfor i in 0..30 { spawn {\na[~i];\nb[~i]; print i; } }");
    let places = |client: &Client| {
        let process = client.get(&format!("/v1/processes/{id}"));
        items(&process["waiting"]).iter().map(|own| (text(&own["queue"]), own["count"].as_u64().unwrap())).collect()
    };
    let comes_to = |client: &Client, counts: [u64; 2]| {
        let expected: Vec<_> = ["a", "b"].map(String::from).into_iter().zip(counts).filter(|own| own.1 > 0).collect();
        eventually(|| Some(places(client)).filter(|found: &Vec<_>| *found == expected));
    };
    comes_to(&server, [30, 0]);
    (0..10).for_each(|number| server.post("a", &number.to_string()));
    comes_to(&server, [20, 10]);
    drop(server);
    server = Server::start(&folder, "--data data");
    server.post("b", "3");
    comes_to(&server, [20, 9]);
    assert_eq!(server.get("/v1/queues/a?offset=19&limit=5")["waiting"][0]["query"], "~29");
}
