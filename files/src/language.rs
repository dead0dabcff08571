//! The languages that `quaq run` takes.

use std::path::Path;

use quaq_calculus::source::Complaint;

use crate::has_extension;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Language {
    #[default]
    Calculus,
    Script,
    Rules,
    Objects,
}

impl Language {
    pub const ALL: [Self; 4] = [Self::Calculus, Self::Script, Self::Rules, Self::Objects];

    /// Its files' ending, which is its name in flags and routes too.
    pub fn ending(self) -> &'static str {
        match self {
            Self::Calculus => "qq",
            Self::Script => "adl",
            Self::Rules => "rules",
            Self::Objects => "dpl",
        }
    }

    pub fn of_path(path: &Path) -> Option<Self> {
        Self::ALL.into_iter().find(|language| has_extension(path, language.ending()))
    }
}

impl std::str::FromStr for Language {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|language| language.ending() == name);
        found.ok_or_else(|| format!("the languages are {}", Self::ALL.map(Self::ending).join(", ")))
    }
}

/// A file of another kind that is read as a program of the calculus would get a page of syntax errors.
pub fn require_program(path: &Path) -> Result<(), Complaint> {
    let (kind, help) = match Language::of_path(path) {
        Some(Language::Script) => ("a script", "a script can be run, but not verified or formatted".into()),
        Some(Language::Rules) => ("a rule package", "a rule package can be run, but not verified or formatted".into()),
        Some(Language::Objects) => (
            "a program of typed objects",
            "it can be run, and `quaq refines A.dpl:T B.dpl:U` compares its types".into(),
        ),
        _ if has_extension(path, "xml") => {
            ("a document", format!("`quaq run` deposits one at a queue with `--post QUEUE={}`", path.display()))
        }
        _ => return Ok(()),
    };
    Err(Complaint::new(format!("{} is {kind}, not a .qq program", path.display())).help(help))
}
