//! A stateless depth-first search with sleep sets (Godefroid, "Partial-Order Methods for the Verification of Concurrent
//! Systems", 1996, chapter 5).
//!
//! Each run starts afresh and follows the path of the one before up to its last open choice. A step that has been explored
//! from a state *sleeps* in the branches after it, until some step touches what it touched. So every state is reached, but
//! no two complete runs differ only in the order of steps that commute.

use super::execution::{Execution, Resumption, Stop, Transition};
use super::probe::Footprint;
use super::report::{Report, Schedule};
use super::{Result, World};

/// The options of a search.
///
/// ```
/// let report = quaq::model::Model::default().max_depth(50).run(async |_| Ok(()));
/// report.assert();
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Model {
    max_depth: usize,
    max_steps: u64,
    pruning: Pruning,
    replay: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pruning {
    SleepSets,
    Off,
}

impl Default for Model {
    fn default() -> Self {
        Self { max_depth: 1000, max_steps: 2_000_000, pruning: Pruning::SleepSets, replay: None }
    }
}

/// A state on the current path.
struct Fork {
    steps: Vec<Transition>,
    chosen: usize,
    asleep: Vec<(Transition, Footprint)>,
    /// Set once the chosen step has been taken: what it touched, and how it was told.
    taken: Option<(Footprint, String)>,
}

impl Fork {
    /// Chooses the first step from `from` on that is awake, and gives whether there is one.
    fn choose(&mut self, from: usize) -> bool {
        let is_awake = |at: &usize| self.asleep.iter().all(|(asleep, _)| *asleep != self.steps[*at]);
        (from..self.steps.len()).find(is_awake).map(|at| self.chosen = at).is_some()
    }
}

struct Search<'m> {
    model: &'m Model,
    resumption: Resumption,
    path: Vec<Fork>,
    /// The current run's steps, in words.
    told: Vec<String>,
    runs: u64,
    steps: u64,
    /// The first reason for which the search is not complete.
    gap: Option<String>,
}

impl Model {
    /// The most steps in one run; 1000 by default. A longer run is cut short, and the verdict is then never yes.
    ///
    /// ```
    /// let endless = quaq::Program::parse("queue q; loop { q[]; }")?;
    /// let report = quaq::model::Model::default().max_depth(10).run(async |world| Ok(world.submit(&endless).await?));
    /// assert_eq!(report.verdict(), quaq::verify::Verdict::Unknown);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn max_depth(self, max_depth: usize) -> Self {
        Self { max_depth, ..self }
    }

    /// The most steps in all runs together; two million by default.
    ///
    /// ```
    /// quaq::model::Model::default().max_steps(10_000).run(async |_| Ok(())).assert();
    /// ```
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// Runs even those orders that differ only in steps of different tasks. This is for tasks that share memory.
    ///
    /// ```
    /// let two_lifts = quaq::Program::parse("queue a, b; spawn a[]; spawn b[];")?;
    /// let body = async |world: quaq::model::World| Ok(world.submit(&two_lifts).await?);
    /// assert_eq!(quaq::model::Model::default().run(body).runs(), 1);
    /// assert_eq!(quaq::model::Model::default().without_pruning().run(body).runs(), 2);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn without_pruning(self) -> Self {
        Self { pruning: Pruning::Off, ..self }
    }

    /// Runs only this [schedule](Report::schedule), for a debugger or a log. If nothing goes wrong, the verdict is unknown.
    ///
    /// ```
    /// use quaq::model::{Model, World};
    ///
    /// let body = async |world: World| Ok(world.new_queue().offer(1).timeout(std::time::Duration::MAX).await?);
    /// let found = Model::default().run(body);
    /// let again = Model::default().replay(found.schedule().unwrap()).run(body);
    /// assert_eq!(again.schedule(), found.schedule());
    /// ```
    pub fn replay(self, schedule: &str) -> Self {
        Self { replay: Some(schedule.into()), ..self }
    }

    /// Searches, and stops at the first order that goes wrong. A panic is caught unless the build aborts on panic.
    ///
    /// ```
    /// let report = quaq::model::Model::default().run(async |_| Err("always".into()));
    /// assert_eq!(report.verdict(), quaq::verify::Verdict::No);
    /// ```
    pub fn run(&self, body: impl AsyncFn(World) -> Result) -> Report {
        if let Some(schedule) = &self.replay {
            return replay(schedule, &body);
        }
        let search = |resumption| {
            Search { model: self, resumption, path: Vec::new(), told: Vec::new(), runs: 0, steps: 0, gap: None }
                .explore(&body)
        };
        search(Resumption::Prompt).unwrap_or_else(|_| search(Resumption::Separate).unwrap_or_else(|report| report))
    }
}

impl Search<'_> {
    /// Fails if it turns out that tasks have to be resumed in steps of their own.
    fn explore(mut self, body: &impl AsyncFn(World) -> Result) -> std::result::Result<Report, Report> {
        loop {
            let mut execution = Execution::new(body, self.resumption);
            let ended = self.run(&mut execution);
            let (has_looked, blind_spot) = {
                let mut record = execution.probe.record();
                (record.has_looked, record.blind_spot.take())
            };
            match ended {
                Err(Stop::Wrong(headline, finale)) => {
                    let choices = self.path.iter().take(self.told.len()).map(|fork| fork.chosen).collect();
                    let schedule = Schedule { resumption: self.resumption, choices };
                    return Ok(Report::no(self.runs + 1, headline, &self.told, &finale, &schedule));
                }
                Err(Stop::Unknown(why)) => return Ok(Report::unknown(self.runs, &why, &self.told)),
                Ok(()) if has_looked && self.resumption == Resumption::Prompt => {
                    return Err(Report::unknown(self.runs, "a task depends on how far the others have got", &[]));
                }
                Ok(()) => self.gap = self.gap.or(blind_spot),
            }
            if !self.backtrack() {
                return Ok(self
                    .gap
                    .map_or_else(|| Report::yes(self.runs), |why| Report::unknown(self.runs, &why, &[])));
            }
            if self.steps >= self.model.max_steps {
                let why = format!("the search passed the limit of {} steps (`max_steps`)", self.model.max_steps);
                return Ok(Report::unknown(
                    self.runs,
                    &self.gap.into_iter().chain([why]).collect::<Vec<_>>().join("\n"),
                    &[],
                ));
            }
        }
    }

    fn run(&mut self, execution: &mut Execution) -> std::result::Result<(), Stop> {
        self.told.clear();
        execution.settle()?;
        for depth in 0.. {
            let steps = execution.steps()?;
            match self.path.get(depth) {
                Some(fork) if fork.steps != steps => {
                    return Err(not_deterministic("other steps were possible after these"));
                }
                Some(_) => {}
                None if steps.is_empty() => break,
                None if depth >= self.model.max_depth => {
                    self.gap.get_or_insert(format!("a run was cut short at the limit of {depth} steps (`max_depth`)"));
                    return Ok(());
                }
                None => {
                    if !self.fork(steps) {
                        return Ok(());
                    }
                }
            }
            self.steps += 1;
            let fork = &mut self.path[depth];
            let footprint = execution.take(fork.steps[fork.chosen], &mut self.told);
            let told = self.told.last().cloned().unwrap_or_default();
            match (&fork.taken, footprint) {
                (Some((_, earlier)), _) if *earlier != told => {
                    return Err(not_deterministic(&format!("the last of these steps was: {earlier}")));
                }
                (_, footprint) => fork.taken = Some((footprint?, told)),
            }
        }
        execution.find_deadlock()?;
        self.runs += 1;
        Ok(())
    }

    /// Extends the path, unless every step sleeps.
    fn fork(&mut self, steps: Vec<Transition>) -> bool {
        let asleep = match self.path.last() {
            Some(Fork { asleep, taken: Some((taken, _)), .. }) if self.model.pruning == Pruning::SleepSets => {
                asleep.iter().filter(|(_, footprint)| footprint.commutes_with(taken)).cloned().collect()
            }
            _ => Vec::new(),
        };
        let mut fork = Fork { steps, chosen: 0, asleep, taken: None };
        let is_open = fork.choose(0);
        self.path.extend(is_open.then_some(fork));
        is_open
    }

    /// Moves on to the last open choice, and gives whether there is one.
    fn backtrack(&mut self) -> bool {
        while let Some(fork) = self.path.last_mut() {
            fork.asleep.extend(fork.taken.take().map(|(footprint, _)| (fork.steps[fork.chosen], footprint)));
            if fork.choose(fork.chosen + 1) {
                return true;
            }
            self.path.pop();
        }
        false
    }
}

fn not_deterministic(difference: &str) -> Stop {
    Stop::Unknown(format!(
        "the code is not deterministic: in an earlier run with the same choices, {difference}\n  \
         = help: keep clocks, random numbers, hash orders, threads and state from earlier runs out of the model"
    ))
}

fn replay(written: &str, body: &impl AsyncFn(World) -> Result) -> Report {
    let Some(schedule) = Schedule::parse(written) else {
        return Report::bad_input(format!("`{written}` is no schedule; copy one from a report"));
    };
    let (mut execution, mut told) = (Execution::new(body, schedule.resumption), Vec::new());
    let mut follow = || {
        execution.settle()?;
        for &choice in &schedule.choices {
            let misfit = || Stop::Unknown("the schedule does not fit this code: its next step is not possible".into());
            let step = *execution.steps()?.get(choice).ok_or_else(misfit)?;
            execution.take(step, &mut told)?;
        }
        if execution.steps()?.is_empty() { execution.find_deadlock() } else { Ok(()) }
    };
    match follow() {
        Err(Stop::Wrong(headline, finale)) => Report::no(1, headline, &told, &finale, &schedule),
        Err(Stop::Unknown(why)) => Report::unknown(0, &why, &told),
        Ok(()) => Report::unknown(1, "nothing went wrong in this schedule, and no other was run", &told),
    }
}
