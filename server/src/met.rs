//! The result of a client's query in the kernel.

use quaq_kernel::{Consumption, Hold, Value};

use crate::problem::{Answer, Kind, Problem};

/// What a query has got from its partners.
#[derive(Default, Clone)]
pub struct Met {
    /// The query's binders have these values.
    pub values: Vec<Value>,
    pub consumed: Consumption,
    /// The hold keeps the collector from the queues in those values.
    pub hold: Option<Hold>,
}

impl Met {
    pub fn of(answer: quaq_kernel::Answer) -> Answer<Self> {
        match answer {
            quaq_kernel::Answer::Met { values, consumed, hold, .. } => Ok(Self { values, consumed, hold }),
            quaq_kernel::Answer::Exceeded(limit) => Err(Kind::TooLarge.because(limit.to_string())),
            quaq_kernel::Answer::TimedOut | quaq_kernel::Answer::Stopped => Err(Problem::stopping()),
        }
    }
}
