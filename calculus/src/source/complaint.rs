//! Errors that have no place in any source text.

use super::did_you_mean;

#[derive(Debug, Clone)]
pub struct Complaint {
    pub cause: String,
    pub help: Option<String>,
}

impl Complaint {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl std::fmt::Display for Complaint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "error: {}", self.cause)?;
        self.help.iter().try_for_each(|help| write!(f, "\n  = help: {help}"))
    }
}

/// Refuses a name that `option` gives and no program declares, since it is most likely misspelt.
pub fn require_declared(
    name: &str,
    declared: &[&str],
    option: &str,
    noun: &str,
    declaration: &str,
) -> Result<(), Complaint> {
    if declared.contains(&name) {
        return Ok(());
    }
    let help = did_you_mean(name, declared.iter().copied())
        .unwrap_or_else(|| format!("declare it in the program: `{declaration}`"));
    Err(Complaint::new(format!("{option} names `{name}`, but there is no such {noun}")).help(help))
}
