//! The kernel processes of a submission, and what they share.

mod activity;
mod server;
mod world;

pub use activity::{Activity, Purpose};
pub use server::Server;
pub use world::World;
