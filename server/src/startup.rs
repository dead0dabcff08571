//! The programs that the operator starts in each tenant.

use quaq_guests::Code;
use quaq_rules::Functions;
use quaq_script::Setting;

pub struct StartupPrograms {
    pub files: Vec<Code>,
    /// Every rule package can use these tables, also one that a client submits.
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

/// Starts the built-in services, which keep nothing from one start to the next.
pub type Services = Box<dyn Fn(&Setting) + Send + Sync>;
