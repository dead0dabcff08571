//! The parts of a tenant's state, and the one place that wires them together.

pub mod files;
pub mod handles;
pub mod keys;
pub mod leases;
pub mod posting;
pub mod processes;
pub mod sessions;
pub mod sharing;
pub mod specs;
pub mod views;
pub mod waiting;

use crate::context::Context;
use crate::part::Part;

/// Declares [`Parts`], and `each_part!`, which runs a closure on every part with its environment.
///
/// A line `name: Type` makes the method `Parts::name`, which lends `name::Type` together with the [`Context`]. With
/// `uses a, b` it lends a `name::Env` instead, whose fields are `cx`, `a` and `b`.
macro_rules! wire {
    (@lend $name:ident $Part:ident) => {
        pub fn $name<T>(&mut self, act: impl FnOnce(&mut $name::$Part, &mut Context) -> T) -> T {
            act(&mut self.$name, &mut self.cx)
        }
    };
    (@lend $name:ident $Part:ident $($used:ident)+) => {
        pub fn $name<T>(&mut self, act: impl FnOnce(&mut $name::$Part, &mut $name::Env<'_>) -> T) -> T {
            act(&mut self.$name, &mut $name::Env { cx: &mut self.cx, $($used: &mut self.$used),+ })
        }
    };
    ($($name:ident: $Part:ident $(uses $($used:ident),+)?;)*) => {
        /// All that a job can reach.
        pub struct Parts {
            pub cx: Context,
            $($name: $name::$Part,)*
        }

        impl Parts {
            pub fn new(cx: Context) -> Self {
                Self { $($name: $name::$Part::new(&cx),)* cx }
            }

            $(wire!(@lend $name $Part $($($used)+)?);)*
        }

        macro_rules! each_part {
            ($parts:expr, |$part:ident, $env:pat_param| $body:expr) => {{
                $($parts.$name(|$part, $env| $body);)*
            }};
        }
        pub(crate) use each_part;
    };
}

// Each hook runs on the parts in this order. `sharing` stands before `posting` and `waiting`, which act on what it has
// read and claimed. `files` stands before `processes`, whose start ends the guests that no file has run again. `views`
// stands last, so that a view shows what the others have done.
wire! {
    keys: Keys;
    leases: Leases;
    specs: Specs;
    sessions: Sessions;
    handles: Handles;
    sharing: Sharing uses handles;
    posting: Posting uses handles, keys, sharing;
    files: Files uses processes;
    processes: Processes uses handles, keys, sessions;
    waiting: WaitingClients uses handles, keys, leases, posting, processes, sharing;
    views: Views uses handles, leases, processes, sharing;
}
