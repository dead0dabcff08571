//! The kernel against the verifier, on seeded random programs. A failure shows the program.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::sync::Arc;

use fastrand::Rng;
use quaq_calculus::code::Program;
use quaq_calculus::halt::Halt;
use quaq_calculus::value::{Prefixes, Printer};
use quaq_kernel::{Console, Ending, Kernel, Limits, OutputClosed, Port, Progress, Scheduling, Value};
use quaq_verification::{CheckOptions, Outcome, Status, Verdict};

use crate::random::{comparable, program};
use crate::verifier::{checked, compile};

struct Silence;

impl Console for Silence {
    fn print(&self, _: &str) -> Result<(), OutputClosed> {
        Ok(())
    }
}

enum Run {
    Exited,
    Ended(Outcome),
    /// It did not end soon.
    Endless,
}

fn bare(status: Status) -> Outcome {
    Outcome { status, queues: Default::default() }
}

fn without_port_names(Outcome { status, queues }: Outcome) -> Outcome {
    Outcome { status, queues: queues.into_iter().map(|(queue, values)| (queue, comparable(values))).collect() }
}

fn printed(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &Port::write_name).value(value);
    text
}

fn run(program: &Arc<Program>, scheduling: Scheduling) -> Run {
    let (mut kernel, space) = (Kernel::for_run(scheduling, None), Arc::default());
    let limits = Limits { steps: 500, ..Limits::default() };
    let account = kernel.host().submit(&space, program.clone(), limits, Arc::new(Silence));
    let status = match (kernel.run().unwrap().0, account.progress()) {
        (None, Progress::Done) => Status::Done,
        (None, Progress::Running) => Status::Deadlock,
        (Some(Ending::Exited), _) => return Run::Exited,
        (Some(Ending::Halted(Halt::Fault(_), _)), _) => return Run::Ended(bare(Status::Fault)),
        _ => return Run::Endless,
    };
    let left = kernel.host().values_left(&space).into_iter();
    let queues = left.map(|(queue, values)| (queue.to_string(), values.iter().map(printed).collect())).collect();
    Run::Ended(without_port_names(Outcome { status, queues }))
}

#[test]
fn every_ending_of_the_kernel_is_among_the_outcomes() {
    let threads = [1, 2, 3].map(|threads| Scheduling::Threads(NonZeroUsize::new(threads).unwrap()));
    let (mut possible, mut reached, mut exits_or_faults) = (0, 0, 0);
    for seed in crate::seeds(400) {
        let source = program(&mut Rng::with_seed(seed), false);
        let program = compile(&source);
        let checked = checked(&program, CheckOptions { outcomes: true, ..CheckOptions::default() });
        if matches!(checked.verdict, Verdict::Unknown(_)) {
            continue;
        }
        let outcomes: BTreeSet<_> = checked.outcomes.unwrap().into_iter().map(without_port_names).collect();
        let (mut endings, mut has_exited) = (BTreeSet::new(), false);
        for scheduling in threads.into_iter().chain((0..20).map(Scheduling::Seeded)) {
            let ending = match (run(&program, scheduling), scheduling) {
                // On threads a step is not atomic, so an `exit` may overtake a fault of the step that led to it.
                (Run::Exited, Scheduling::Threads(_)) if outcomes.contains(&bare(Status::Fault)) => continue,
                (Run::Exited, _) => {
                    has_exited = true;
                    bare(Status::Done)
                }
                (Run::Ended(outcome), _) => outcome,
                (Run::Endless, _) => continue,
            };
            assert!(outcomes.contains(&ending), "seed {seed}: {source}\n{scheduling:?}: {ending:?}\n{outcomes:?}");
            endings.insert(ending);
        }
        (possible, reached) = (possible + outcomes.len(), reached + endings.len());
        exits_or_faults += usize::from(has_exited && endings.contains(&bare(Status::Fault)));
    }
    assert!(reached * 10 > possible * 7, "the kernel reached only {reached} of {possible} outcomes");
    assert!(exits_or_faults > 3, "only {exits_or_faults} programs exited in one run and faulted in another");
}
