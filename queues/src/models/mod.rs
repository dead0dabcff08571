//! Loom models of submission, choice and fusion. Each races a few operations in every order, and then shows that nothing
//! was lost, doubled or left matchable.

mod withdrawal;

use std::sync::Arc;

use crate::{Choice, Entry, Key, Kind, Owner, Party, Queue, Reactor, Side};

struct Toy;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wish {
    Give(u8),
    Take(u8),
}

use Wish::{Give, Take};

type Who = usize;

impl Kind for Toy {
    type Query = Wish;
    type Waiter = Who;
    type Label = ();
    type Probe = ();

    fn has_offers(wish: &Wish) -> bool {
        matches!(wish, Give(_))
    }

    fn has_demands(wish: &Wish) -> bool {
        matches!(wish, Take(_))
    }

    fn goes_first(_: &Wish) -> bool {
        false
    }

    fn demand_keys(wish: &Wish, mut each: impl FnMut(&(), Key)) {
        if let Take(key) = *wish {
            each(&(), key.into());
        }
    }

    fn offer_keys(wish: &Wish, (): &(), mut each: impl FnMut(Option<Key>)) {
        if let Give(key) = *wish {
            each(Some(key.into()));
        }
    }
}

fn fits(a: Wish, b: Wish) -> bool {
    matches!((a, b), (Give(x), Take(y)) | (Take(x), Give(y)) if x == y)
}

/// The waiters that one thread has set free.
#[derive(Default)]
struct Freed(Vec<Who>);

impl Reactor<Toy> for Freed {
    type Fit = ();

    fn fit(&mut self, newcomer: &Wish, resting: &Wish) -> Option<()> {
        fits(*newcomer, *resting).then_some(())
    }

    fn react(&mut self, (): (), newcomer: Party<Toy>, resting: Party<Toy>) -> Option<Party<Toy>> {
        self.0.extend([newcomer.waiter, resting.waiter]);
        None
    }
}

#[derive(Clone, Copy)]
enum Act {
    /// A query at a queue, with a waiter of its own.
    Submit(usize, Wish, Who),
    /// A case at a queue, of one of the two choices.
    Case(usize, Wish, usize),
    /// A submission that tries the short cuts first, as the kernel does.
    Peek(usize, Wish, Who),
    Fuse(usize, usize),
    /// A timeout or a cancellation of a choice.
    Withdraw(usize),
}

use Act::{Case, Fuse, Peek, Submit, Withdraw};

/// The waiters of the two choices are these and the next.
const CHOOSERS: Who = 100;

struct World {
    queues: [Arc<Queue<Toy>>; 3],
    choices: [Arc<Choice<Who>>; 2],
}

impl World {
    /// Locks are ordered by address, and loom needs each execution to start alike, so roles are given out by address.
    fn new() -> Self {
        let mut queues = [(); 3].map(Queue::new);
        let mut choices = [CHOOSERS, CHOOSERS + 1].map(Choice::new);
        queues.sort_by_key(Arc::as_ptr);
        choices.sort_by_key(Arc::as_ptr);
        Self { queues, choices }
    }

    fn perform(&self, acts: &[Act]) -> Freed {
        let mut freed = Freed::default();
        for &act in acts {
            match act {
                Submit(at, query, who) => self.queues[at].submit(Entry { query, owner: Owner::Sole(who) }, &mut freed),
                Case(at, query, of) => {
                    self.queues[at].submit(Entry { query, owner: Owner::Case(self.choices[of].clone()) }, &mut freed)
                }
                Peek(at, query, who) => self.peek(at, query, who, &mut freed),
                Fuse(a, b) => _ = Queue::fuse(&self.queues[a], &self.queues[b], &mut freed),
                Withdraw(of) => freed.0.extend(self.choices[of].claim()),
            }
        }
        freed
    }

    fn peek(&self, at: usize, query: Wish, who: Who, freed: &mut Freed) {
        let (mut peek, entry) = (self.queues[at].peek_locked(), Entry { query, owner: Owner::Sole(who) });
        if let Some(partner) = peek.take_first(|resting| fits(query, resting.query)) {
            freed.0.extend([who, partner.waiter]);
        } else if peek.is_vacant_for(if Toy::has_offers(&query) { Side::Offer } else { Side::Demand }) {
            peek.rest(|| entry);
        } else {
            drop(peek);
            self.queues[at].submit(entry, freed);
        }
    }

    fn waiting_at(&self, queue: usize) -> Vec<(Wish, Who)> {
        let mut waiting = Vec::new();
        self.queues[queue].inspect(|entry| waiting.extend(entry.owner.peek(|&who| (entry.query, who))));
        waiting
    }
}

/// Performs `before`, and then each of `racers` on a thread of its own. `freed` lists the numbers of waiters that may end up free.
fn model(before: &'static [Act], racers: &'static [&'static [Act]], freed: &'static [usize]) {
    let seen = Arc::new(std::sync::Mutex::new(std::collections::BTreeSet::new()));
    let counts = seen.clone();
    loom::model(move || {
        let world = Arc::new(World::new());
        let choosers = world.choices.each_ref().map(|choice| choice.peek(|&who| who).unwrap());
        let mut free = world.perform(before).0;
        let spawn = |acts: &'static [Act], world: Arc<World>| loom::thread::spawn(move || world.perform(acts));
        let threads: Vec<_> = racers[1..].iter().map(|acts| spawn(acts, world.clone())).collect();
        free.extend(world.perform(racers[0]).0);
        free.extend(threads.into_iter().flat_map(|thread| thread.join().unwrap().0));
        counts.lock().unwrap().insert(free.len());

        let waiting = [0, 1, 2].map(|queue| world.waiting_at(queue));
        for act in before.iter().chain(racers.iter().copied().flatten()) {
            let (queue, wish, who) = match *act {
                Submit(queue, wish, who) | Peek(queue, wish, who) => (queue, wish, who),
                Case(queue, wish, of) => (queue, wish, choosers[of]),
                Fuse(a, b) => {
                    assert_eq!(waiting[a], waiting[b], "a fusion was lost");
                    continue;
                }
                Withdraw(_) => continue,
            };
            let times = free
                .iter()
                .chain(waiting[queue].iter().filter(|&&(own, _)| own == wish).map(|(_, who)| who))
                .filter(|&&other| other == who);
            assert_eq!(times.count(), 1, "waiter {who} was lost or doubled");
        }
        for line in &waiting {
            let is_matchable = |&(a, x): &(Wish, Who)| line.iter().any(|&(b, y)| x != y && fits(a, b));
            assert!(!line.iter().any(is_matchable), "left matchable: {line:?}");
        }
    });
    assert!(seen.lock().unwrap().iter().eq(freed), "freed {seen:?}");
}

#[test]
fn submit_against_submit() {
    model(&[], &[&[Submit(0, Give(1), 0)], &[Submit(0, Take(1), 1)], &[Submit(0, Take(1), 2)]], &[2]);
}

#[test]
fn submit_against_submit_through_the_index() {
    let before = &[Submit(0, Give(1), 0), Submit(0, Give(2), 1), Submit(0, Take(3), 2)];
    model(
        before,
        &[&[Submit(0, Take(2), 3), Submit(0, Give(3), 4)], &[Submit(0, Take(2), 5), Submit(0, Give(2), 6)]],
        &[6],
    );
}

#[test]
fn submit_against_fuse() {
    model(&[], &[&[Fuse(0, 1)], &[Submit(0, Give(1), 0)], &[Submit(1, Take(1), 1)]], &[2]);
}

#[test]
fn two_opposing_fuses() {
    let before = &[Submit(0, Give(1), 0), Submit(1, Take(1), 1), Submit(1, Give(2), 2)];
    model(before, &[&[Fuse(0, 1)], &[Fuse(1, 0), Submit(0, Take(2), 3)]], &[4]);
}

#[test]
fn three_way_fusion_cycle_with_values_waiting() {
    let before = &[
        Submit(0, Give(1), 0),
        Submit(1, Give(2), 1),
        Submit(2, Take(1), 2),
        Submit(2, Give(3), 3),
        Submit(0, Take(2), 4),
    ];
    model(before, &[&[Fuse(0, 1)], &[Fuse(1, 2)], &[Fuse(2, 0)]], &[4]);
}

#[test]
fn select_against_select() {
    model(&[], &[&[Case(0, Give(1), 0), Case(1, Take(2), 0)], &[Case(1, Give(2), 1), Case(0, Take(1), 1)]], &[2]);
}

#[test]
fn select_against_select_and_a_third() {
    let racers: &[&[Act]] =
        &[&[Case(0, Give(1), 0), Case(1, Give(1), 0)], &[Case(0, Take(1), 1)], &[Submit(1, Take(1), 0)]];
    model(&[], racers, &[2]);
}

#[test]
fn select_whose_queues_are_being_fused() {
    model(&[], &[&[Case(0, Give(1), 0), Case(1, Take(1), 0)], &[Fuse(0, 1)]], &[0]);
    model(&[Case(2, Take(1), 1)], &[&[Case(0, Give(1), 0), Case(1, Give(1), 0)], &[Fuse(0, 2)], &[Fuse(1, 2)]], &[2]);
}

#[test]
fn timeout_or_cancel_against_a_match() {
    model(&[Case(0, Take(1), 0)], &[&[Submit(0, Give(1), 0)], &[Withdraw(0)]], &[1, 2]);
    model(&[Submit(0, Give(1), 0)], &[&[Case(0, Take(1), 0)], &[Withdraw(0)]], &[1, 2]);
    model(
        &[Case(0, Take(1), 0), Submit(0, Take(1), 0)],
        &[&[Case(0, Give(1), 1)], &[Withdraw(0)], &[Withdraw(1)]],
        &[2, 3],
    );
}

#[test]
fn a_peek_against_a_peek_and_a_fusion() {
    model(&[], &[&[Peek(0, Give(1), 0), Peek(0, Give(2), 1)], &[Peek(0, Take(2), 2)], &[Peek(0, Take(1), 3)]], &[4]);
    model(&[Submit(1, Give(2), 2)], &[&[Fuse(0, 1)], &[Peek(0, Give(1), 0)], &[Peek(1, Take(1), 1)]], &[2]);
}

#[test]
fn a_peek_against_a_select_and_its_timeout() {
    let racers: &[&[Act]] =
        &[&[Case(0, Take(1), 0), Case(1, Take(1), 0), Withdraw(0)], &[Peek(0, Give(1), 0)], &[Peek(1, Give(1), 1)]];
    model(&[], racers, &[1, 2]);
}

/// The models' broken twin: a submission that tests and waits under two holds of the lock.
#[test]
#[should_panic(expected = "left matchable")]
fn a_submission_that_lets_go_of_the_lock_is_caught() {
    loom::model(|| {
        let queue = Queue::<Toy>::new(());
        let careless = |queue: Arc<Queue<Toy>>, query, waiter| {
            if let Some(party) = queue.submit_if_ready(Party { query, waiter }, &mut Freed::default()) {
                queue.submit(party.into(), &mut Blind);
            }
        };
        let other = queue.clone();
        let thread = loom::thread::spawn(move || careless(other, Give(1), 0));
        careless(queue.clone(), Take(1), 1);
        thread.join().unwrap();
        let mut waiting = 0;
        queue.inspect(|_| waiting += 1);
        assert_eq!(waiting, 0, "left matchable");
    });
}

/// Finds that nothing fits.
struct Blind;

impl Reactor<Toy> for Blind {
    type Fit = ();

    fn fit(&mut self, _: &Wish, _: &Wish) -> Option<()> {
        None
    }

    fn react(&mut self, (): (), _: Party<Toy>, _: Party<Toy>) -> Option<Party<Toy>> {
        None
    }
}
