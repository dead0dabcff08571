//! `quaq serve`, through the real binary on loopback.

#[path = "../common/mod.rs"]
mod common;

mod durability;
mod harness;
mod manual;
mod page;
mod routes;
mod tenants;
