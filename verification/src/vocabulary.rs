//! What a front end calls its options, so that messages can name them.

use std::fmt::Display;

use quaq_calculus::source::Complaint;

pub struct Vocabulary {
    pub max_states: &'static str,
    pub max_memory: &'static str,
    pub max_rewrites: &'static str,
    pub inputs: &'static str,
    pub secret: &'static str,
    /// A message about a formula gives this as the file's name.
    pub formula: &'static str,
    /// This option asks for strong bisimilarity.
    pub strong: &'static str,
    /// This option or field lists every step of a long counterexample.
    pub all_steps: Option<&'static str>,
    /// This command lists a program's labels.
    pub all_labels: Option<&'static str>,
}

impl Vocabulary {
    /// Gives the refusal of a structural comparison in which the side called `name` is a transition system.
    pub fn no_structure(&self, name: impl Display) -> Complaint {
        Complaint::new(format!("{name} is a transition system, and only programs have a structure to compare"))
            .help(format!("the finest relation on transition systems is {}", self.strong))
    }
}
