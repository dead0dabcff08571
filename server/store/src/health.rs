//! Whether a store is still used.

use std::sync::{Arc, OnceLock};

use crate::Error;

/// A store *halts* when nobody can say what its disk holds. It is then neither read nor written until it is opened again.
#[derive(Clone, Default)]
pub struct Health(Arc<OnceLock<String>>);

impl Health {
    /// Gives [`Error::Halted`] once the store has halted.
    pub fn check(&self) -> Result<(), Error> {
        self.0.get().map_or(Ok(()), |cause| Err(Error::Halted(cause.clone())))
    }

    pub(crate) fn halt(&self, cause: String) {
        _ = self.0.set(cause);
    }
}
