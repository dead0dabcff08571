//! Certificates as people make them.

use std::process::Command;

use super::{Broker, Node};
use crate::common::{Folder, finish};

/// Runs a script in which `make NAME [FLAGS]` makes a self-signed certificate, and `sign NAME ALT_NAME` one under `ca.pem`.
fn certificates(script: &str) -> Folder {
    let tools = "set -e
        make() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
            -subj /CN=$name -keyout $name.key -out $name.pem \"$@\"; }
        sign() { make $1 -CA ca.pem -CAkey ca.key -addext subjectAltName=$2 -addext basicConstraints=CA:FALSE; }";
    let (folder, mut shell) = (Folder::new(), Command::new("sh"));
    shell.args(["-c", &format!("{tools}\n{script}")]).current_dir(folder.path());
    finish(shell, "").prints(&[]);
    folder
}

const SERVER: &str = "tls { cert_file: server.pem, key_file: server.key }";

/// In `flags`, `@` stands for the broker's folder.
fn node(broker: &Broker, host: &str, flags: &str) -> Node {
    let flags = flags.replace('@', &broker.folder.path().display().to_string());
    Node::with(Folder::new(), &format!("--nats tls://{host}:{} {flags}", broker.port(0)))
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn tls_checks_both_sides() {
    let folder = certificates(
        "make ca; make other; sign server IP:127.0.0.1; sign client IP:127.0.0.1
        openssl x509 -in ca.pem -outform DER -out ca.der",
    );
    let broker =
        Broker::with(folder, 1, "tls { cert_file: server.pem, key_file: server.key, ca_file: ca.pem, verify: true }");
    let node = |flags: &str| node(&broker, "127.0.0.1", flags);
    let known = |authority| node(&format!("--nats-ca @/{authority} --nats-cert @/client.pem --nats-key @/client.key"));
    ["ca.pem", "ca.der"].map(known).iter().for_each(Node::shares);
    known("other.pem").logs("invalid peer certificate: no trusted authority has signed it");
    node("--nats-ca @/ca.pem").logs("it wants a valid client certificate");
    let serve =
        |flags| broker.folder.quaq(&format!("serve --listen 127.0.0.1:0 --nats 127.0.0.1:1 --data d --node a {flags}"));
    serve("--nats-cert client.pem --nats-key other.key").ends(2, "other.key is not the key of --nats-cert");
    serve("--nats-cert ca.der --nats-key ca.key").ends(2, "turns DER into PEM");
    serve("--nats-cert client.pem --nats-key client.pem").ends(2, "no usable private key");
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn a_self_signed_certificate_is_trusted_only_if_it_is_given_and_has_the_name() {
    let folder = certificates("for own in server other; do make $own -addext subjectAltName=DNS:localhost; done");
    let broker = Broker::with(folder, 1, SERVER);
    node(&broker, "localhost", "--nats-ca @/server.pem").shares();
    node(&broker, "127.0.0.1", "").logs("to trust it, give it with --nats-ca");
    node(&broker, "localhost", "--nats-ca @/other.pem").logs("to trust it, give it with --nats-ca");
    node(&broker, "127.0.0.1", "--nats-ca @/server.pem").logs("it is for localhost and not for 127.0.0.1");
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn a_self_signed_certificate_expires() {
    let folder = certificates(
        "make new -addext subjectAltName=IP:127.0.0.1; mv new.key server.key
        openssl x509 -in new.pem -signkey server.key -days 0 -out server.pem; sleep 1",
    );
    node(&Broker::with(folder, 1, SERVER), "127.0.0.1", "--nats-ca @/server.pem").logs("it has expired");
}

#[test]
#[ignore = "needs nats-server"]
fn a_broker_without_tls_is_not_used_in_the_clear() {
    node(&Broker::single(), "127.0.0.1", "").logs("it does not offer TLS");
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn a_discovered_server_may_show_the_name_that_was_given() {
    let mut broker = Broker::with(certificates("make ca; sign server DNS:localhost"), 3, SERVER);
    let node = node(&broker, "localhost", "--nats-ca @/ca.pem --replicas 3");
    node.shares();
    broker.kill(0);
    node.logs("cannot be used");
    let sender = node.submit("qq", "queue results; results[2];");
    node.reach(&sender, "done");
}
