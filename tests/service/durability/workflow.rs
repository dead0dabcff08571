//! A workflow under load, killed again and again.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{DATA, drain};
use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

const KILLS: usize = 60;

const WORKFLOW: &str = r#"
queue orders, done, steps, tally;
schedule Count(count, sum) {
  select {
    case steps[n^]: call Count(count + 1, sum + n);
    case tally[count * sum]: call Count(count, sum);
  }
}
spawn call Count(0, 0);
replicate {
  orders[n^];
  steps[n];
  new (a, b, join, never) {
    spawn { join[~("x" * x^), ~("y" * y^)]; steps[n]; done[n * {x + y}]; }
    spawn a["left" * n];
    fuse(a, b);
    b[~("left" * m^)];
    spawn join["x" * {m * 2}];
    parallel { steps[n]; steps[n]; }
    select {
      case never[_]: done["never"];
      after 30: { steps[n]; join["y" * {m * 3}]; }
    }
  }
}"#;
const STEPS: u64 = 5;

/// Posts every other number to the workflow and to a plain queue.
struct Poster {
    first: u64,
    next: u64,
}

impl Poster {
    fn post(&mut self, client: &Client) -> Option<()> {
        let (number, client) = (self.next.to_string(), client.with("idempotency-key", &self.next.to_string()));
        for queue in ["orders".into(), format!("plain{}", self.first)] {
            assert_eq!(client.try_call(&format!("POST /v1/queues/{queue}"), &number).ok()?.status, 202);
        }
        self.next += 2;
        Some(())
    }

    fn posted(&self) -> impl Iterator<Item = u64> {
        (self.first..self.next).step_by(2)
    }
}

#[derive(Default)]
struct Taker {
    /// Each result that has been seen, and whether its lease is known to be acknowledged.
    seen: BTreeMap<String, bool>,
}

impl Taker {
    fn take(&mut self, client: &Client) -> Option<()> {
        let reply = client.try_call("POST /v1/queues/done/take?wait=20&lease=500", "").ok()?;
        if reply.status != 204 {
            let is_acknowledged = self.seen.entry(text(&reply.json["value"])).or_default();
            assert!(!*is_acknowledged, "{} has come again", reply.text);
            let ack = client.try_call(&format!("POST /v1/leases/{}/ack", text(&reply.json["lease"])), "").ok()?;
            *is_acknowledged = ack.status == 204;
        }
        Some(())
    }
}

#[test]
fn a_workflow_ends_as_it_would_have() {
    let (folder, flags) = (Folder::new().with("flow.qq", WORKFLOW), format!("flow.qq {DATA}"));
    let (mut posters, mut taker) = ([0, 1].map(|first| Poster { first, next: first }), Taker::default());
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..KILLS {
        let (server, is_killed) = (Server::start(&folder, &flags), AtomicBool::new(false));
        let (client, goes_on) = (&server.client.clone(), || !is_killed.load(Ordering::SeqCst));
        std::thread::scope(|scope| {
            for poster in &mut posters {
                scope.spawn(move || while goes_on() && poster.post(client).is_some() {});
            }
            scope.spawn(|| while goes_on() && taker.take(client).is_some() {});
            std::thread::sleep(Duration::from_micros(random.u64(..80_000)));
            is_killed.store(true, Ordering::SeqCst);
            drop(server);
        });
    }
    let server = Server::start(&folder, &flags);
    posters.iter_mut().for_each(|poster| poster.post(&server).unwrap());
    let orders: Vec<_> = posters.iter().flat_map(Poster::posted).collect();
    eventually(|| {
        let mut before = None;
        while before.replace(taker.seen.len()) != Some(taker.seen.len()) {
            taker.take(&server).unwrap();
        }
        let is_settled = server.get("/v1/queues/done")["leased"] == 0 && server.waiting("done").is_empty();
        (taker.seen.len() >= orders.len() && is_settled).then_some(())
    });
    let mut expected: Vec<_> = orders.iter().map(|n| format!("{n} * {}", 5 * n)).collect();
    expected.sort();
    assert_eq!(taker.seen.into_keys().collect::<Vec<_>>(), expected);
    let (count, sum) = (STEPS * orders.len() as u64, STEPS * orders.iter().sum::<u64>());
    assert_eq!(server.take("tally"), format!("{count} * {sum}"));
    for poster in &posters {
        let posted: Vec<_> = poster.posted().map(|n| n.to_string()).collect();
        assert_eq!(drain(&server, &format!("plain{}", poster.first)), posted);
    }
}
