//! Rule packages: business rules as equations, which ask only for the inputs that matter.
//!
//! ```
//! use quaq::rules::{Package, Type};
//!
//! let tax = Package::parse("tax", "due = total + if exempt then 0 else total * rate(state);")?
//!     .with_function("rate", &[Type::Text], |_| quaq::value!("0.06").map_err(|error| error.to_string()));
//! let kernel = quaq::Kernel::start()?;
//! let first = quaq::wait(kernel.compute(&tax, &[("total", 100.into()), ("exempt", false.into())], &["due"]))?;
//! assert_eq!(first.needs(), Some("state"));
//! let second = quaq::wait(kernel.compute(&tax, &[("total", 100.into()), ("exempt", true.into())], &["due"]))?;
//! assert_eq!(second.values()["due"], 100.into());
//! # Ok::<(), quaq::Error>(())
//! ```

mod computed;
mod package;

pub use computed::Computed;
pub use package::{Package, Type};
