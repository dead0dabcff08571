//! A worker's side of the [remote queues](crate::remote): it diverts offers to the outbox, and shares fused queues.

use arcstr::ArcStr;
use quaq_calculus::query::Query;

use super::Worker;
use crate::remote::{Names, RemoteQueues, refuse_waiting};
use crate::state::{Entry, Party, Port, Posed, Value};

impl Worker<'_> {
    /// Submits a query in a kernel that has remote queues.
    pub(super) fn submit_or_export(&mut self, remote: &RemoteQueues, port: &Port, entry: Entry) {
        let names = remote.names();
        match (names.of(port), &entry.query.query) {
            // What is given back has been won by this kernel, and so may meet its demands.
            (Some(_), Query::Give(_)) if entry.query.case.is_some() => self.export(remote, port, entry),
            (name, _) => self.submit_locally(port, name, entry),
        }
    }

    fn export(&mut self, remote: &RemoteQueues, port: &Port, Entry { query: posed, owner }: Entry) {
        // An offer never has to wait for a partner, so it wins a guest's choice at once.
        let Some((value, waiter)) = posed.query.value().cloned().zip(owner.claim()) else { return };
        let addressed = Query::Give(Value::pair(Value::Port(port.clone()), value));
        self.submit_locally(&remote.outbox, None, Party { query: Posed { query: addressed, ..posed }, waiter }.into());
        remote.tell(|_| {});
    }

    /// A queue that is fused with a shared one is shared from then on.
    pub(super) fn fuse_and_share(&mut self, remote: &RemoteQueues, pair: [Port; 2]) {
        let mut names = remote.names_mut();
        let [a, b] = pair.each_ref().map(|port| names.of(port));
        let Some(name) = a.or(b) else { return self.fuse_locally(&pair, None) };
        pair.iter().for_each(|port| self.share(remote, &mut names, port, &name));
        self.fuse_locally(&pair, Some(name.clone()));
        names.give(&pair[0], name);
    }

    pub fn share(&mut self, remote: &RemoteQueues, names: &mut Names, port: &Port, name: &ArcStr) {
        let known = names.of(port);
        if known.is_none() {
            names.give(port, name.clone());
            self.start_sharing(remote, port, name);
        }
        if known.as_ref() != Some(name) {
            remote.tell(|news| news.fusions.push([name.clone(), known.unwrap_or_else(|| name.clone())]));
        }
    }

    /// Treats what waits at a queue as if that had been shared when it came.
    pub fn start_sharing(&mut self, remote: &RemoteQueues, port: &Port, name: &ArcStr) {
        let mut endings = Vec::new();
        let offers = port.0.retain(|entry| match refuse_waiting(name, entry) {
            None => !matches!(entry.query, Posed { query: Query::Give(_), case: Some(_), .. }),
            Some(ending) => {
                endings.push(ending);
                true
            }
        });
        offers.into_iter().filter(|entry| !entry.is_withdrawn()).for_each(|entry| self.export(remote, port, entry));
        endings.into_iter().for_each(|(account, ending)| self.end_account(&account, ending));
        port.0.inspect(|entry| remote.note(name, port, entry));
    }
}
