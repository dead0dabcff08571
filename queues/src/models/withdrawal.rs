//! Loom models of dropping a future: the value that it asked for is read, or waits first in line, exactly once.

use std::sync::Arc;
use std::task::Waker;

use crate::{Choice, Entry, Key, Kind, Owner, Party, Queue, Reactor, Slot, Withdrawal};

struct Mail;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wish {
    Give(u8),
    GiveBack(u8),
    Take,
}

type Taker = Option<Arc<Slot<u8>>>;

impl Wish {
    fn value(self) -> Option<u8> {
        match self {
            Self::Give(value) | Self::GiveBack(value) => Some(value),
            Self::Take => None,
        }
    }
}

impl Kind for Mail {
    type Query = Wish;
    type Waiter = Taker;
    type Label = ();
    type Probe = ();

    fn has_offers(wish: &Wish) -> bool {
        wish.value().is_some()
    }

    fn has_demands(wish: &Wish) -> bool {
        wish.value().is_none()
    }

    fn goes_first(wish: &Wish) -> bool {
        matches!(wish, Wish::GiveBack(_))
    }

    fn demand_keys(wish: &Wish, mut each: impl FnMut(&(), Key)) {
        if Self::has_demands(wish) {
            each(&(), 0);
        }
    }

    fn offer_keys(wish: &Wish, (): &(), mut each: impl FnMut(Option<Key>)) {
        if Self::has_offers(wish) {
            each(Some(0));
        }
    }
}

/// Fills slots under the queue's lock, as the kernel does, and keeps what they refuse.
#[derive(Default)]
struct Courier(Vec<u8>);

impl Reactor<Mail> for Courier {
    type Fit = u8;

    fn fit(&mut self, newcomer: &Wish, resting: &Wish) -> Option<u8> {
        newcomer.value().xor(resting.value())
    }

    fn react(&mut self, value: u8, newcomer: Party<Mail>, resting: Party<Mail>) -> Option<Party<Mail>> {
        self.0.extend(newcomer.waiter.or(resting.waiter)?.fill(value).err());
        None
    }
}

impl Courier {
    fn post(&mut self, queue: &Queue<Mail>, query: Wish) {
        queue.submit(Entry { query, owner: Owner::Sole(None) }, self);
    }

    /// A worker does this at the end of its slice.
    fn give_back(mut self, queue: &Queue<Mail>) {
        while let Some(refused) = self.0.pop() {
            self.post(queue, Wish::GiveBack(refused));
        }
    }
}

/// Asks for a value, polls once, and drops the future. Gives the value if the poll found it.
fn take_and_drop(queue: &Queue<Mail>, pass_through: fn(&Queue<Mail>)) -> Option<u8> {
    let slot = Arc::new(Slot::default());
    let choice = Choice::new(Some(slot.clone()));
    queue.submit(Entry { query: Wish::Take, owner: Owner::Case(choice.clone()) }, &mut Courier::default());
    let read = slot.poll(Waker::noop());
    if let Withdrawal::Answered(value) = slot.withdraw(&choice, || pass_through(queue)) {
        Courier(vec![value]).give_back(queue);
    }
    read
}

/// A producer posts 1 and 2, perhaps through a fusion, while a consumer starts and drops two takes.
fn model(is_fused: bool, pass_through: fn(&Queue<Mail>)) {
    loom::model(move || {
        let mut queues = [(); 2].map(Queue::<Mail>::new);
        queues.sort_by_key(Arc::as_ptr);
        let [near, far] = queues.clone();
        let producer = loom::thread::spawn(move || {
            let mut courier = Courier::default();
            courier.post(if is_fused { &far } else { &near }, Wish::Give(1));
            if is_fused {
                Queue::fuse(&near, &far, &mut courier);
            }
            courier.post(&near, Wish::Give(2));
            courier.give_back(&near);
        });
        let mut values: Vec<_> = (0..2).filter_map(|_| take_and_drop(&queues[0], pass_through)).collect();
        producer.join().unwrap();
        queues[0].inspect(|entry| values.extend(entry.query.value()));
        assert_eq!(values, [1, 2], "a value was lost, doubled or overtaken");
    });
}

#[test]
fn a_dropped_take_against_a_producer() {
    model(false, Queue::pass_through);
}

#[test]
fn a_dropped_take_against_a_fusion() {
    model(true, Queue::pass_through);
}

/// The broken twin: a withdrawal that does not wait for a reaction that has claimed it.
#[test]
#[should_panic(expected = "lost, doubled or overtaken")]
fn a_withdrawal_that_does_not_pass_through_the_queue_is_caught() {
    model(false, |_| {});
}
