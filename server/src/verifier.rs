//! Checks and comparisons. A tenant has one under way at a time, on one thread, within its limits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use quaq_calculus::source::Styling;
use quaq_verification::render::Renderer;
use quaq_verification::{Bounds, Vocabulary};
use tokio::sync::{Semaphore, oneshot};

use crate::allowance::Allowance;
use crate::problem::{Answer, Kind, Problem};

const FIELDS: Vocabulary = Vocabulary {
    max_states: "--max-states",
    max_memory: "--max-memory",
    max_rewrites: "--max-rewrites",
    inputs: "`inputs`",
    secret: "`secret`",
    formula: "ltl",
    strong: "strong",
    all_steps: Some("`trace`"),
    all_labels: None,
};

pub struct Verifier {
    allowance: Allowance,
    turn: Arc<Semaphore>,
}

impl Verifier {
    pub fn new(allowance: Allowance) -> Self {
        Self { allowance, turn: Arc::new(Semaphore::new(1)) }
    }

    /// Runs `work` when it is its turn. `inputs` bounds how often the observer may submit.
    pub async fn run<T: Send + 'static>(
        &self,
        inputs: Option<u32>,
        work: impl FnOnce(Renderer) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let turn = self.turn.clone().acquire_owned().await.map_err(|_| Problem::stopping())?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "quaq-verify".into()).build();
        let (allowance, (reply, answer)) = (self.allowance, oneshot::channel());
        pool.map_err(|error| Kind::Unavailable.because(format!("cannot start a thread: {error}")))?.spawn(move || {
            let bounds = Bounds {
                max_states: allowance.max_states(),
                max_memory: allowance.max_memory(),
                max_rewrites: allowance.max_rewrites(),
                deadline: Instant::now().checked_add(Duration::from_millis(allowance.max_search_time())),
                inputs,
                ..Bounds::default()
            };
            _ = reply.send(work(Renderer { vocabulary: &FIELDS, bounds, styling: Styling::Plain }));
            drop(turn);
        });
        answer.await.unwrap_or_else(|_| Err(Problem::stopping()))
    }
}
