//! `quaq serve`, through the real binary on loopback.

#[path = "../common/mod.rs"]
mod common;

mod cluster;
mod code;
mod conditions;
mod connections;
mod durability;
mod guests;
mod harness;
mod manual;
mod openapi;
mod page;
mod readers;
mod routes;
mod tenants;
mod views;
