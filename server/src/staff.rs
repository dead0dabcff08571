//! What the operator gives each tenant at the start.

use quaq_guests::Code;
use quaq_rules::Functions;
use quaq_script::Setting;

pub struct Staff {
    pub files: Vec<Code>,
    /// The tables that every rule package can use.
    pub functions: Functions,
    pub on_change: OnChange,
    pub services: Services,
}

/// What becomes of a file's earlier version that is still running.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnChange {
    RunBeside,
    Replace,
}

/// Starts those that keep nothing from one start to the next.
pub type Services = Box<dyn Fn(&Setting) + Send + Sync>;
