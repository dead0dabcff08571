//! Who may use a broker, and as whom.

use nkeys::KeyPair;

use super::{Broker, Node, comes_to_hold, nodes};
use crate::common::Folder;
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
    serve("--nats 127.0.0.1:1 --data d --node a --nats-ca empty").ends(2, "--nats-ca empty holds no certificate");
    serve("--nats 127.0.0.1:1 --data d --node a --nats-domain a.b").ends(2, "a domain's name");
    serve("--nats 127.0.0.1:1 --data d --node a --nats-max-bytes 0").ends(2, "--nats-max-bytes");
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
#[ignore = "needs nats-server"]
fn a_secret_in_the_address_may_hold_a_slash() {
    let forms = [("user: me, password: \"12/hush?#\"", "me:12/hush?#"), ("token: \"hush/1+=\"", "hush/1+=")];
    for (setting, secret) in forms {
        let broker = Broker::with(Folder::new(), 1, &format!("authorization {{ {setting} }}"));
        let node = Node::with(Folder::new(), &format!("--nats nats://{secret}@{}", broker.address()));
        node.shares();
        assert!(!node.folder.read("log").contains("hush"));
    }
}

#[test]
#[ignore = "needs nats-server"]
fn an_nkey_file_may_hold_more_than_the_seed() {
    let key = KeyPair::new_user();
    let (seed, public) = (key.seed().unwrap(), key.public_key());
    let broker = Broker::with(Folder::new(), 1, &format!("authorization {{ users: [{{ nkey: {public} }}] }}"));
    let files = [
        seed.clone(),
        format!("{seed}\n{public}\n"),
        format!("# ours\r\n{public}\r\n\r\n{seed}\r\n"),
        format!("-----BEGIN USER NKEY SEED-----\n{seed}\n------END USER NKEY SEED------\n"),
    ];
    let flags = format!("--nats {} --nats-credentials key", broker.url());
    files.map(|file| Node::with(Folder::new().with("key", file), &flags)).iter().for_each(Node::shares);
}

#[test]
fn an_nkey_file_that_cannot_work_is_refused_and_not_shown() {
    let [one, two, account] =
        [KeyPair::new_user(), KeyPair::new_user(), KeyPair::new_account()].map(|key| key.seed().unwrap());
    let files = [
        (format!("{one}\n{two}"), "several NKey seeds"),
        (account, "not a user's"),
        (format!("{}0", &one[..57]), "damaged NKey seed"),
        (KeyPair::new_user().public_key(), "only a public NKey"),
    ];
    for (file, fault) in files {
        let serve = "serve --listen 127.0.0.1:0 --nats 127.0.0.1:1 --data d --node a --nats-credentials key";
        let said = Folder::new().with("key", &file).quaq(serve);
        said.ends(2, fault);
        assert!(!said.stderr.contains(&file[..20]));
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_user_who_lacks_a_permission_accepts_nothing() {
    let denials = [
        ("publish", "quaq.>", "publish to quaq.t-default.letter"),
        ("publish", "quaq.*.summary", "publish to quaq.t-default.summary"),
        ("publish", "$JS.API.>", "publish to $JS.API.STREAM.INFO"),
        ("publish", "$JS.API.CONSUMER.MSG.>", "publish to $JS.API.CONSUMER.MSG.NEXT.>"),
        ("subscribe", "_INBOX.>", "subscribe to _INBOX.>"),
    ];
    let user = |(at, (verb, subject, _))| {
        format!("{{ user: u{at}, password: p, permissions: {{ {verb}: {{ deny: \"{subject}\" }} }} }}\n")
    };
    let users: String = denials.into_iter().enumerate().map(user).collect();
    let least =
        r#"{ user: least, password: p, permissions: { publish: ["quaq.>", "$JS.API.>"], subscribe: "_INBOX.>" } }"#;
    let broker = Broker::with(Folder::new(), 1, &format!("authorization {{ users: [{users}{least}] }}"));
    let node = |user: &str| Node::with(Folder::new(), &format!("--nats {user}:p@{}", broker.address()));
    node("least").shares();
    let nodes = Vec::from_iter((0..denials.len()).map(|at| node(&format!("u{at}"))));
    for (node, (.., cause)) in nodes.iter().zip(denials) {
        node.refuses(cause);
        assert!(!node.folder.read("log").contains(r#""sharing""#), "{cause}");
    }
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
