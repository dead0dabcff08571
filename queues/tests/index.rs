//! A long queue against the obvious one: a list that is scanned, merged entries first and then oldest first.

use std::sync::Arc;

use quaq_queues::{Choice, Entry, Key, Kind, Owner, Party, Queue, Reactor};

struct Pairs;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Wish {
    /// `None` is a place that fits anything.
    Give([Option<u64>; 2]),
    /// `None` is a place that is not looked at.
    Take([Option<u64>; 2]),
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Query {
    wish: Wish,
    goes_first: bool,
}

fn key(places: [Option<u64>; 2], probe: [bool; 2]) -> Option<Key> {
    places
        .into_iter()
        .zip(probe)
        .try_fold(0, |key, (place, is_probed)| Some(key * 1_000_000 + if is_probed { place? } else { 0 }))
}

impl Kind for Pairs {
    type Query = Query;
    type Waiter = usize;
    type Label = ();
    type Probe = [bool; 2];

    fn has_offers(query: &Query) -> bool {
        matches!(query.wish, Wish::Give(_))
    }

    fn has_demands(query: &Query) -> bool {
        matches!(query.wish, Wish::Take(_))
    }

    fn goes_first(query: &Query) -> bool {
        query.goes_first
    }

    fn demand_keys(query: &Query, mut each: impl FnMut(&[bool; 2], Key)) {
        if let Wish::Take(places) = query.wish {
            let probe = places.map(|place| place.is_some());
            each(&probe, key(places, probe).unwrap());
        }
    }

    fn offer_keys(query: &Query, probe: &[bool; 2], mut each: impl FnMut(Option<Key>)) {
        if let Wish::Give(places) = query.wish {
            each(key(places, *probe));
        }
    }
}

fn fits(a: Query, b: Query) -> bool {
    match (a.wish, b.wish) {
        (Wish::Give(x), Wish::Take(y)) | (Wish::Take(x), Wish::Give(y)) => {
            x.into_iter().zip(y).all(|(x, y)| x.zip(y).is_none_or(|(x, y)| x == y))
        }
        _ => false,
    }
}

#[derive(Default)]
struct Log {
    partner: Option<usize>,
    tests: usize,
}

impl Reactor<Pairs> for Log {
    type Fit = ();

    fn fit(&mut self, newcomer: &Query, resting: &Query) -> Option<()> {
        self.tests += 1;
        fits(*newcomer, *resting).then_some(())
    }

    fn react(&mut self, (): (), _: Party<Pairs>, resting: Party<Pairs>) -> Option<Party<Pairs>> {
        self.partner = Some(resting.waiter);
        None
    }
}

#[test]
fn the_partner_is_the_one_that_a_scan_finds() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (queue, keys) = (Queue::<Pairs>::new(()), random.u64(2..60));
        let mut plain: Vec<(Query, usize, Arc<Choice<usize>>)> = Vec::new();
        for who in 0..3000 {
            let is_offer = random.usize(..10) < if who / 500 % 2 == 0 { 8 } else { 2 };
            let places = [(); 2].map(|()| (random.u8(..if is_offer { 50 } else { 4 }) > 0).then(|| random.u64(..keys)));
            let query = Query {
                wish: if is_offer { Wish::Give(places) } else { Wish::Take(places) },
                goes_first: random.u8(..8) == 0,
            };
            if !plain.is_empty() && random.u8(..6) == 0 {
                assert!(plain.remove(random.usize(..plain.len())).2.claim().is_some());
            }
            let (choice, mut log) = (Choice::new(who), Log::default());
            queue.submit(Entry { query, owner: Owner::Case(choice.clone()) }, &mut log);
            let best =
                (0..plain.len()).filter(|&at| fits(query, plain[at].0)).min_by_key(|&at| (!plain[at].0.goes_first, at));
            assert_eq!(log.partner, best.map(|at| plain.remove(at).1), "seed {seed}, submission {who}");
            plain.extend(best.is_none().then_some((query, who, choice)));
        }
    }
}

#[test]
fn a_long_queue_is_not_scanned_in_either_direction() {
    const LENGTH: u64 = 200_000;
    for wishes in [[Wish::Give, Wish::Take], [Wish::Take, Wish::Give]] {
        let (queue, mut log) = (Queue::<Pairs>::new(()), Log::default());
        let party = |wish: fn(_) -> Wish, key| Party {
            query: Query { wish: wish([Some(1), Some(key)]), goes_first: false },
            waiter: key as usize,
        };
        (0..LENGTH).for_each(|key| queue.submit(party(wishes[0], key).into(), &mut log));
        for key in (0..LENGTH).rev() {
            queue.submit(party(wishes[1], key).into(), &mut log);
            assert_eq!(log.partner, Some(key as usize));
        }
        assert!(log.tests < 3 * LENGTH as usize, "{} tests", log.tests);
    }
}

#[test]
fn withdrawn_entries_do_not_pile_up() {
    let (queue, query) = (Queue::<Pairs>::new(()), Query { wish: Wish::Take([None; 2]), goes_first: false });
    queue.submit(Party { query, waiter: 0 }.into(), &mut Log::default());
    let withdraw = |who| {
        let choice = Choice::new(who);
        queue.submit(Entry { query, owner: Owner::Case(choice.clone()) }, &mut Log::default());
        choice.claim();
        Arc::downgrade(&choice)
    };
    let choices: Vec<_> = (1..10_000).map(withdraw).collect();
    assert!(choices.iter().filter(|choice| choice.strong_count() > 0).count() < 50);
}
