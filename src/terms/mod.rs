//! Values, patterns and queries, as Rust code holds them.

mod anchor;
mod bindings;
mod collections;
mod conversion;
mod json;
mod pattern;
mod query;
mod text;
mod value;

pub(crate) use anchor::Anchor;
pub use bindings::Bindings;
pub use pattern::Pattern;
pub use query::Query;
pub use text::Site;
pub use value::Value;
