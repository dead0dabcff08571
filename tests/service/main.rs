//! `quaq serve`, through the real binary on loopback.

#[path = "../common/mod.rs"]
mod common;

mod cluster;
mod durability;
mod guests;
mod harness;
mod manual;
mod page;
mod routes;
mod tenants;
