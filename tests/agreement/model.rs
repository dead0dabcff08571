//! `quaq::model` against the verifier, on random programs and random tasks.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use quaq::model::{Model, Result, World};
use quaq::verify::{self, Verdict};
use quaq::{Pattern, Program, Query, Queue, Status, Value, select};

use crate::random::comparable;

/// Whether a run ends in a deadlock, and the values left at `out`.
type Ending = (bool, Vec<String>);

/// `None` if the program can fault or is too large.
fn verified(program: &Program) -> Option<BTreeSet<Ending>> {
    let answer = verify::check(program).outcomes().max_states(150).run();
    let ending = |outcome: &verify::Outcome| {
        let left = outcome.queues().filter(|&(name, _)| name == "out").flat_map(|(_, values)| values.to_vec());
        let left = comparable(left);
        (outcome.status() != verify::Status::Fault).then(|| (outcome.status() == verify::Status::Deadlock, left))
    };
    answer.outcomes()?.iter().map(ending).collect()
}

fn left_at_out(world: &World) -> Vec<String> {
    comparable(world.queue("out").values().iter().map(Value::to_string))
}

#[test]
fn random_programs_end_as_the_verifier_says() {
    let (mut compared, mut faults) = (0, 0);
    for seed in crate::seeds(150) {
        let source = crate::random::program(&mut Rng::with_seed(seed), false);
        let (program, endings) = (Program::parse(&source).unwrap(), RefCell::new(BTreeSet::new()));
        let report = Model::default().max_depth(40).max_steps(5000).run(async |world| {
            let handle = world.submit(&program);
            world.idle().await;
            // What a submission has sent outlives its `exit`, while a run that exits reports no queues.
            let left = if world.queue("exiting").values().is_empty() { left_at_out(&world) } else { Vec::new() };
            endings.borrow_mut().insert((matches!(handle.status(), Status::Running), left));
            handle.cancel();
            Ok(())
        });
        match (report.verdict(), verified(&program)) {
            (Verdict::Yes, Some(expected)) => {
                assert_eq!(endings.into_inner(), expected, "seed {seed}: {source}");
                compared += 1;
            }
            (Verdict::Yes, None) => {
                assert_eq!(verify::check(&program).outcomes().max_states(150).run().outcomes(), None, "{source}")
            }
            (Verdict::No, expected) => {
                assert!(
                    expected.is_none() && report.to_string().starts_with("fault"),
                    "seed {seed}: {source}\n{report}"
                );
                faults += 1;
            }
            _ => {}
        }
    }
    assert!(compared > 80 && faults > 3, "only {compared} programs were compared, and {faults} had a fault");
}

/// One step of a random task, which can be run in Rust or written in the language.
#[derive(Debug, Clone, Copy)]
enum Act {
    Offer(usize, u8),
    Post(usize, u8),
    Forward(usize),
    Join(usize),
    TakeOrGiveUp(usize),
    Either(usize, usize),
    Fuse(usize, usize),
}

impl Act {
    fn random(random: &mut Rng) -> Self {
        let (a, b, bit) = (random.usize(..2), random.usize(..2), random.u8(..2));
        let acts = [Self::Offer(a, bit), Self::Post(a, bit), Self::Forward(a), Self::Forward(b), Self::Join(a)];
        crate::random::pick(
            random,
            &[&acts[..], &[Self::Post(b, 2), Self::TakeOrGiveUp(a), Self::Either(a, b), Self::Fuse(0, 1)]].concat(),
        )
    }

    fn written(self, task: usize) -> String {
        match self {
            Self::Offer(at, bit) => format!("q{at}[{bit}];"),
            Self::Post(at, bit) => format!("spawn q{at}[{bit}];"),
            Self::Forward(at) => format!("q{at}[v^]; spawn out[{task} * v];"),
            Self::Join(at) => format!("q{at}[v^, ~1]; spawn out[{task} * v];"),
            Self::TakeOrGiveUp(at) => format!("select {{ case q{at}[v^]: spawn out[{task} * v]; after 1: }}"),
            Self::Either(a, b) => format!("select {{ case q{a}[v^]: spawn out[{task} * v]; case q{b}[3]: }}"),
            Self::Fuse(a, b) => format!("fuse(q{a}, q{b});"),
        }
    }

    async fn run(self, task: usize, queues: &[Queue; 2], out: &Queue) -> Result {
        let taken = match self {
            Self::Offer(at, bit) => queues[at].offer(bit).await.map(|()| None)?,
            Self::Post(at, bit) => queues[at].post(bit).map(|()| None)?,
            Self::Forward(at) => Some(queues[at].take().await?),
            Self::Join(at) => {
                Some(queues[at].ask(Query::from(Pattern::bind("v")).and(Pattern::exactly(1))).await?["v"].clone())
            }
            Self::TakeOrGiveUp(at) => queues[at].take().timeout(Duration::ZERO).await.ok(),
            Self::Either(a, b) => select([queues[a].take().map(Some), queues[b].offer(3).map(|()| None)]).await?,
            Self::Fuse(a, b) => queues[a].fuse(&queues[b]).map(|()| None)?,
        };
        Ok(taken.into_iter().try_for_each(|value| out.post((task, value)))?)
    }
}

#[test]
fn random_tasks_end_as_the_same_processes_do_in_the_verifier() {
    let mut compared = 0;
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let tasks: Vec<[Act; 2]> = (0..3).map(|_| [(); 2].map(|()| Act::random(random))).collect();
        let written = tasks
            .iter()
            .enumerate()
            .map(|(task, acts)| format!("{{ {} }}", acts.map(|act| act.written(task)).join(" ")));
        let source = format!("queue out, q0, q1; parallel {{ {} }}", written.collect::<String>());
        let Some(expected) = verified(&Program::parse(&source).unwrap()) else { continue };
        let endings = RefCell::new(BTreeSet::new());
        let report = Model::default().run(async |world| {
            for (task, acts) in tasks.clone().into_iter().enumerate() {
                let (queues, out, done) =
                    (["q0", "q1"].map(|name| world.queue(name)), world.queue("out"), world.queue("done"));
                world.background("task", async move {
                    for act in acts {
                        act.run(task, &queues, &out).await?;
                    }
                    Ok(done.post(())?)
                });
            }
            world.idle().await;
            endings.borrow_mut().insert((world.queue("done").values().len() < tasks.len(), left_at_out(&world)));
            Ok(())
        });
        assert_eq!(
            (report.verdict(), endings.into_inner()),
            (Verdict::Yes, expected),
            "seed {seed}: {source}\n{report}"
        );
        compared += 1;
    }
    assert!(compared > 100, "only {compared} programs were compared");
}

#[test]
fn a_model_tries_every_item_of_a_choose() {
    let program = Program::parse("queue out; choose n in 0..300; spawn out[n];").unwrap();
    let chosen = RefCell::new(BTreeSet::new());
    let report = Model::default().run(async |world| {
        world.submit(&program).await?;
        let item: u32 = world.queue("out").take().await?.decode()?;
        chosen.borrow_mut().insert(item);
        Ok(())
    });
    assert_eq!((report.verdict(), chosen.into_inner()), (Verdict::Yes, (0..300).collect()));
}
