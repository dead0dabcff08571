//! Why a server cannot start, or has ended badly.

use std::net::SocketAddr;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("without --tokens the server listens on loopback only, and {0} is not")]
    Exposed(SocketAddr),
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, std::io::Error),
    #[error("the store cannot be used: {0}")]
    Store(#[from] quaq_store::Error),
    #[error("{0}")]
    System(#[from] std::io::Error),
}
