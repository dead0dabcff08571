//! Who may use a broker, and as whom.

use std::process::Command;

use super::{Broker, Node, comes_to_hold, nodes};
use crate::common::{Folder, finish};
use crate::harness::text;

#[test]
fn flags_that_cannot_work_are_refused_at_once() {
    let folder = Folder::new().with("empty", "");
    let serve = |flags: &str| folder.quaq(&format!("serve --listen 127.0.0.1:0 {flags}"));
    serve("--share jobs").ends(2, "--nats");
    serve("--nats 127.0.0.1:1 --node a").ends(2, "--data");
    serve("--nats 127.0.0.1:1 --data d --node a/b").ends(2, "a node's name");
    serve("--nats 127.0.0.1:1 --data d --node a --nats-ca absent.pem").ends(2, "absent.pem");
    serve("--nats 127.0.0.1:1 --data d --node a --nats-credentials empty").ends(2, "holds no credentials");
    let said = serve("--nats http://me:hush@127.0.0.1:1 --data d --node a");
    said.ends(2, "nats://HOST:PORT");
    assert!(!said.stderr.contains("hush"));
}

#[test]
#[ignore = "needs nats-server"]
fn tenants_stay_apart() {
    let (broker, names) = (Broker::single(), ["a", "A", "a.letter", ">"]);
    let tenant = |(at, name)| format!("[tenant.\"{name}\"]\ntokens = [\"token-{at}\"]\n");
    let tokens: String = names.iter().enumerate().map(tenant).collect();
    let flags = format!("--tokens tokens.toml --nats {}", broker.url());
    let [one, two] = [(); 2].map(|()| Node::with(Folder::new().with("tokens.toml", &tokens), &flags));
    let as_tenant = |node: &Node, at| node.with("authorization", &format!("Bearer token-{at}"));
    (0..names.len()).for_each(|at| as_tenant(&one, at).post("jobs", &at.to_string()));
    (0..names.len()).for_each(|at| comes_to_hold(&as_tenant(&two, at), "jobs", &[&at.to_string()]));
}

#[test]
#[ignore = "needs nats-server"]
fn a_password_is_given_in_the_address_or_a_file_and_never_shown() {
    let broker = Broker::with(Folder::new(), 1, "authorization { user: me, password: \"hush@1\" }");
    let address = broker.address();
    let a = Node::with(Folder::new(), &format!("--nats nats://me:hush%401@{address}"));
    let saved = Folder::new().with("secret", "\u{feff}me:hush@1\r\n");
    let b = Node::with(saved, &format!("--nats {address} --nats-credentials secret"));
    let stranger = Node::with(Folder::new(), &format!("--nats nats://me:hush2@{address}"));
    a.post("jobs", "1");
    assert_eq!(b.take("jobs"), "1");
    stranger.logs("authorization violation");
    assert!([a, b, stranger].iter().all(|node| !node.folder.read("log").contains("hush")));
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn tls_checks_both_sides() {
    let folder = Folder::new();
    let make = "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
        for name in ca other; do $new -subj /CN=$name -keyout $name.key -out $name.pem || exit 1; done
        for name in server client; do $new -subj /CN=$name -keyout $name.key -out $name.pem -CA ca.pem -CAkey ca.key \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE || exit 1; done";
    let mut shell = Command::new("sh");
    shell.args(["-c", make]).current_dir(folder.path());
    finish(shell, "").prints(&[]);
    let broker =
        Broker::with(folder, 1, "tls { cert_file: server.pem, key_file: server.key, ca_file: ca.pem, verify: true }");
    let node = |flags: &str| {
        let files = ["ca.pem", "other.pem", "client.pem", "client.key"];
        let folder = files.into_iter().fold(Folder::new(), |folder, name| folder.with(name, broker.folder.read(name)));
        Node::with(folder, &format!("--nats tls://{} {flags}", broker.address()))
    };
    let known = node("--nats-ca ca.pem --nats-cert client.pem --nats-key client.key");
    known.post("jobs", "1");
    assert_eq!(known.take("jobs"), "1");
    node("--nats-ca other.pem --nats-cert client.pem --nats-key client.key").logs("invalid peer certificate");
    node("--nats-ca ca.pem").logs("cannot be used");
}

#[test]
#[ignore = "needs nats-server"]
fn a_name_belongs_to_one_store() {
    let broker = Broker::single();
    let node = || Node::named("twin", Folder::new(), &format!("--nats {}", broker.url()));
    let (first, [other]) = (node(), nodes(&broker));
    first.post("jobs", "1");
    let mut second = node();
    assert!(text(&second.expect(503, "POST /v1/queues/jobs", "2")["detail"]).contains("another store"));
    second.restart("--rejoin");
    second.post("jobs", "3");
    first.logs("another store");
    first.expect(503, "POST /v1/queues/jobs", "4");
    comes_to_hold(&other, "jobs", &["1", "3"]);
    second.kill();
    let renamed = format!("serve --listen 127.0.0.1:0 --data data --node else --nats {}", broker.url());
    second.folder.quaq(&renamed).ends(2, "`twin`");
}
