//! What a front end calls its options, and the complaints that name them.

use std::path::Path;

use quaq_calculus::code::Program;
use quaq_calculus::source::{Complaint, require_declared};

pub struct Vocabulary {
    pub max_states: &'static str,
    pub max_memory: &'static str,
    pub max_rewrites: &'static str,
    pub inputs: &'static str,
    pub secret: &'static str,
    /// How to ask for strong bisimilarity.
    pub strong: &'static str,
    /// What lists every step of a long counterexample, if anything does.
    pub all_steps: Option<&'static str>,
    /// What lists a program's labels, if anything does.
    pub all_labels: Option<&'static str>,
}

impl Vocabulary {
    /// A misspelt secret would never leak.
    pub fn require_private(&self, secrets: &[String], program: &Program) -> Result<(), Complaint> {
        let private: Vec<_> = program.new_names().collect();
        secrets.iter().try_for_each(|secret| {
            require_declared(secret, &private, self.secret, "private queue", &format!("new ({secret}) {{ … }}"))
        })
    }

    pub fn no_structure(&self, system: &Path) -> Complaint {
        let name = system.display();
        Complaint::new(format!("{name} is a transition system, and only programs have a structure to compare"))
            .help(format!("the finest relation on transition systems is {}", self.strong))
    }
}
