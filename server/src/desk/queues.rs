//! Posting to queues, and fusing them.

use quaq_calculus::query::Query;
use quaq_kernel::Port;

use super::keys::Keys;
use super::{Body, Desk};
use crate::problem::{Answer, Kind, Problem};

impl Desk {
    pub fn post(&mut self, queue: &str, body: Body, key: Option<&str>) -> Answer<()> {
        let (port, key) = (self.queue(queue)?, key.map(|key| Keys::scoped(key, Some(queue))));
        if key.as_ref().is_some_and(|key| self.keys.find(key).is_some()) {
            return Ok(());
        }
        let (query, _) = self.read_body(body)?;
        self.deposit(&port, query)?;
        self.remember(key, None);
        Ok(())
    }

    pub(super) fn deposit(&mut self, port: &Port, query: Query<Port>) -> Answer<()> {
        self.vet(port, &query)?;
        self.require_room()?;
        self.require_room_at(port)?;
        match &query {
            Query::Give(value) if self.put(port, value)? => Ok(()),
            _ => self.kernel.host().post_query(port, query).map_err(|_| Problem::stopping()),
        }
    }

    pub(super) fn depth_in_broker(&self, port: &Port) -> usize {
        self.sharing.as_ref().map_or(0, |sharing| sharing.depth(port))
    }

    fn require_room_at(&self, port: &Port) -> Answer<()> {
        let most = self.terms.allowance.max_queue();
        // Counting is slow, and only needed where withdrawn queries may have tipped the scale.
        let is_over = |waiting: usize| (waiting + self.depth_in_broker(port)) as u64 >= most;
        let is_full = is_over(port.load()) && is_over(self.kernel.host().depth(port).total());
        if is_full { Err(Problem::limit(Kind::TooMany, "queries at one queue", most, "--max-queue")) } else { Ok(()) }
    }

    pub fn fuse(&mut self, [a, b]: &[String; 2]) -> Answer<()> {
        let (a, b) = (self.queue(a)?, self.queue(b)?);
        self.require_room()?;
        self.kernel.host().fuse(&a, &b).map_err(|_| Problem::stopping())
    }
}
