//! A queue, its lock, and fusion.
//!
//! # Protocol
//!
//! A queue is a *root*, which holds a line of entries, or it *forwards* to the queue that it was fused into. It starts as
//! a root, and once it forwards it never changes again. Both states lie under the queue's own lock.
//!
//! - Nothing in a line fits anything else in it. So only a newcomer is tested, and it is tested, claimed and removed
//!   under one hold of the lock.
//! - A submission holds one lock at a time, and follows forwards until it holds a root's.
//! - A fusion holds two, taken in the order of their addresses. If either queue forwards by then, it lets go of both and
//!   follows. Otherwise it sends the shorter line through the longer as newcomers, and only then lets go: no one sees
//!   half a fusion.
//! - The root of lower rank is the one that forwards, so a chain of forwards is logarithmically short.

use std::ops::Range;
use std::sync::Arc;

use crate::line::Line;
use crate::sync::{Mutex, exclusive, lock};
use crate::{Entry, Kind, LockedPeek, Party, Reactor};

pub struct Queue<K: Kind> {
    pub label: K::Label,
    state: Mutex<State<K>>,
}

/// The tag is a field of its own, since one that hides in an entry takes several tests to read.
#[repr(u8)]
pub enum State<K: Kind> {
    Root { rank: u8, line: Line<K> },
    Forward(Arc<Queue<K>>),
}

impl<K: Kind> Queue<K> {
    #[inline]
    pub fn new(label: K::Label) -> Arc<Self> {
        Arc::new(Self { label, state: Mutex::new(State::Root { line: Line::default(), rank: 0 }) })
    }

    /// Lets the entry react with all that it can, and leaves what remains of it waiting.
    pub fn submit(&self, entry: Entry<K>, reactor: &mut impl Reactor<K>) {
        self.with_line(|line| line.submit(entry, reactor));
    }

    /// Leaves an entry waiting that is known to fit nothing here.
    pub fn restore(&self, entry: Entry<K>) {
        self.with_line(|line| line.push(entry));
    }

    /// Makes an untouched queue forward, as a fusion once did. Gives whether it could.
    pub fn restore_forward(self: &Arc<Self>, to: &Arc<Self>) -> bool {
        let chain: Vec<_> = std::iter::successors(Some(to.clone()), |queue| queue.forward()).collect();
        let Some(root) = chain.last().filter(|root| self.is_untouched() && !Arc::ptr_eq(root, self)) else {
            return false;
        };
        let replaced = std::mem::replace(&mut *lock(&self.state), State::Forward(to.clone()));
        if let (State::Root { rank: own, .. }, State::Root { rank, .. }) = (replaced, &mut *lock(&root.state)) {
            *rank = (*rank).max(own.saturating_add(chain.len() as u8));
        }
        true
    }

    /// How many entries it has. Some may be withdrawn, but never most of a long line.
    pub fn load(&self) -> usize {
        self.with_line(|line| line.len())
    }

    /// Takes the lock, for the short cuts. They all decline if the queue has been fused into another.
    #[inline(always)]
    pub fn peek_locked(&self) -> LockedPeek<'_, K> {
        LockedPeek(lock(&self.state))
    }

    /// Like [`Self::submit`] if the query reacts at once. Otherwise gives it back.
    pub fn submit_if_ready(&self, party: Party<K>, reactor: &mut impl Reactor<K>) -> Option<Party<K>> {
        self.with_line(|line| line.submit_if_ready(party, reactor))
    }

    #[inline(always)]
    fn with_line<R>(&self, work: impl FnOnce(&mut Line<K>) -> R) -> R {
        let mut followed: Option<Arc<Self>> = None;
        loop {
            let mut state = lock(&followed.as_deref().unwrap_or(self).state);
            let next = match &mut *state {
                State::Root { line, .. } => return work(line),
                State::Forward(next) => next.clone(),
            };
            drop(state);
            followed = Some(next);
        }
    }

    /// Makes the two one queue. Whatever fits across them has reacted when this returns. Gives the root that has
    /// come to forward, unless they were one already.
    pub fn fuse(a: &Arc<Self>, b: &Arc<Self>, reactor: &mut impl Reactor<K>) -> Option<Arc<Self>> {
        let mut pair = [a.clone(), b.clone()];
        while !Arc::ptr_eq(&pair[0], &pair[1]) {
            pair.sort_unstable_by_key(Arc::as_ptr);
            match Self::fuse_roots(&pair, reactor) {
                Ok(side) => return pair.into_iter().nth(side),
                Err((side, next)) => pair[side] = next,
            }
        }
        None
    }

    /// Fuses the two if they are roots, and says which forwards now. Otherwise says which did before, and where to.
    fn fuse_roots(pair: &[Arc<Self>; 2], reactor: &mut impl Reactor<K>) -> Result<usize, (usize, Arc<Self>)> {
        let (mut first, mut second) = (lock(&pair[0].state), lock(&pair[1].state));
        match (&mut *first, &mut *second) {
            (State::Forward(next), _) => Err((0, next.clone())),
            (_, State::Forward(next)) => Err((1, next.clone())),
            (State::Root { line: a, rank: rank_a }, State::Root { line: b, rank: rank_b }) if *rank_a >= *rank_b => {
                *rank_a += u8::from(rank_a == rank_b);
                a.absorb(b, reactor);
                *second = State::Forward(pair[0].clone());
                Ok(1)
            }
            (State::Root { line: a, .. }, State::Root { line: b, .. }) => {
                b.absorb(a, reactor);
                *first = State::Forward(pair[1].clone());
                Ok(0)
            }
        }
    }

    /// The queue that this one was fused into, if it is no root.
    pub fn forward(&self) -> Option<Arc<Self>> {
        match &*lock(&self.state) {
            State::Forward(next) => Some(next.clone()),
            State::Root { .. } => None,
        }
    }

    /// Sees the entries that are not withdrawn: those that go first and then the others, each oldest first.
    pub fn inspect(&self, mut look: impl FnMut(&Entry<K>)) {
        self.with_line(|line| line.entries().filter(|entry| !entry.is_withdrawn()).for_each(&mut look));
    }

    /// Like [`Self::inspect`] for the entries at these places alone. `open` is how many are not withdrawn.
    pub fn inspect_page(&self, page: Range<usize>, open: usize, look: impl FnMut(&Entry<K>)) {
        self.with_line(|line| {
            // Asking an entry whether it is withdrawn is most of the cost of passing it.
            let are_all_open = line.len() == open;
            let entries = line.entries().filter(|entry| are_all_open || !entry.is_withdrawn());
            entries.skip(page.start).take(page.len()).for_each(look);
        });
    }

    /// Removes those among the entries that go first which `pick` accepts. It looks at no others.
    pub fn extract_first(&self, pick: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        self.with_line(|line| line.extract_first(pick))
    }

    /// Returns once any reaction that is under way here has ended.
    pub fn pass_through(&self) {
        self.with_line(|_| {});
    }

    /// Drops the entries that are withdrawn.
    pub fn sweep(&self) {
        if self.with_line(|line| line.entries().any(Entry::is_withdrawn)) {
            self.retain(|entry| !entry.is_withdrawn());
        }
    }

    /// Drops the withdrawn entries that keep [`LockedPeek::take_first`] from the next, and gives whether there were any.
    pub fn drop_withdrawn_front(&self) -> bool {
        !self.with_line(|line| std::iter::from_fn(|| line.pop_withdrawn()).collect::<Vec<_>>()).is_empty()
    }

    /// Withdraws the entries that `keep` rejects. They are given back, to be dropped after the lock is released.
    pub fn retain(&self, keep: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        self.with_line(|line| line.retain(keep))
    }

    /// Whether it is empty, and has not been fused into another.
    pub fn is_untouched(&self) -> bool {
        matches!(&*lock(&self.state), State::Root { line, .. } if line.len() == 0)
    }
}

impl<K: Kind> Drop for Queue<K> {
    fn drop(&mut self) {
        // A waiter may hold the last handle of another queue, and so on without end.
        if let State::Root { line, .. } = exclusive(&mut self.state)
            && line.len() > 0
        {
            stacker::maybe_grow(192 << 10, 4 << 20, || *line = Line::default());
        }
    }
}
