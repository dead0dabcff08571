//! The options of a check.
//!
//! Each field is a flag of `quaq check` and of `quaq remote check`, and a field of the route's body and of its schema. The
//! field's comment is the flag's help.

use serde::{Deserialize, Serialize};

/// What a check looks for, and how.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct CheckOptions {
    /// Check a service: let an observer take values at the public queues, and submit the inputs that the program lists, as in `environment { orders[1]; }`
    #[cfg_attr(feature = "clap", arg(long))]
    pub open: bool,

    /// Explore everything, and list each distinct ending
    #[cfg_attr(feature = "clap", arg(long))]
    pub outcomes: bool,

    /// Also look for a state from which only steps that the observer cannot see can ever follow. An endless service needs --open with it
    #[cfg_attr(feature = "clap", arg(long))]
    pub live: bool,

    /// Also look for a way in which a queue made by `new (NAME)` reaches the observer. Implies --open
    #[cfg_attr(feature = "clap", arg(long, value_name = "NAME"))]
    pub secret: Vec<String>,

    /// Also check a formula over the steps' labels, such as "G ('orders?*' -> F 'invoices!*')". Implies --open
    #[cfg_attr(feature = "clap", arg(long, value_name = "FORMULA"))]
    pub ltl: Option<String>,

    /// These formulas must hold as well. Only the library can give more than one.
    #[cfg_attr(feature = "clap", arg(skip))]
    #[serde(skip)]
    pub further_ltl: Vec<String>,

    /// Turn partial-order reduction off
    #[cfg_attr(feature = "clap", arg(long))]
    pub no_reduce: bool,
}
