//! Rules as guests of the kernel.

mod computation;
mod dialog;
mod message;
mod service;

use std::sync::{Arc, OnceLock};

use quaq_kernel::{Account, Console, Host, Limits, Space, Starter, Value};

use self::computation::Computation;
pub use self::computation::{Answer, Question};
use self::service::Service;
use crate::{Functions, Package};

/// A package with its free functions bound.
#[derive(Clone)]
pub struct Rules {
    pub package: Arc<Package>,
    pub functions: Functions,
    /// Given from the start, by names in any case. One that names no input is passed over.
    pub inputs: Vec<(String, Value)>,
}

impl Rules {
    /// Starts the compute task at the package's public queue, in the background. `limits` hold for each request.
    pub fn serve(&self, host: &Host, space: &Arc<Space>, limits: Limits, console: Arc<dyn Console>) -> Arc<Account> {
        let service = Service::new(Arc::new(self.clone()), limits);
        host.submit_guest(space, Box::new(Starter(vec![Box::new(service)])), left_to_kernel(limits), console)
    }

    /// Answers one question in the foreground. The answer is set before the account is done or halted.
    pub fn compute(
        &self,
        host: &Host,
        space: &Arc<Space>,
        limits: Limits,
        console: Arc<dyn Console>,
        question: Question,
    ) -> (Arc<Account>, Arc<OnceLock<Answer>>) {
        let answer = Arc::new(OnceLock::new());
        let computation = Computation::new(self, limits, question, answer.clone());
        (host.submit_guest(space, Box::new(computation), left_to_kernel(limits), console), answer)
    }
}

/// The machine enforces the others, so that a limit can name its rule, and ends one request alone.
fn left_to_kernel(limits: Limits) -> Limits {
    Limits { rewrites: limits.rewrites, log: limits.log, ..Limits::default() }
}
