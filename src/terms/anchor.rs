//! Ties a term to the kernel whose queues it holds.

use quaq_kernel::Hold;

use crate::Error;
use crate::embed::Link;

#[derive(Clone, Default)]
pub(crate) enum Anchor {
    /// It holds no queue.
    #[default]
    Free,
    /// The hold keeps the collector from the queues.
    Kernel(Link, #[expect(dead_code, reason = "it only has to live")] Hold),
    /// It holds queues of two kernels, so neither takes it.
    Mixed,
}

impl Anchor {
    pub fn new(link: &Link, hold: Option<Hold>) -> Self {
        hold.map_or(Self::Free, |hold| Self::Kernel(link.clone(), hold))
    }

    /// For a term that is made of these, whose queues are all in `whole`.
    pub fn join<'a>(parts: impl IntoIterator<Item = &'a Self>, whole: &quaq_kernel::Value) -> Self {
        let mut owner: Option<&Link> = None;
        for part in parts {
            match part {
                Self::Free => {}
                Self::Kernel(link, _) if owner.is_none_or(|owner| owner.host.is_same(&link.host)) => owner = Some(link),
                Self::Kernel(..) | Self::Mixed => return Self::Mixed,
            }
        }
        owner.map_or(Self::Free, |link| Self::new(link, link.host.hold(whole)))
    }

    pub fn require(&self, link: &Link) -> Result<(), Error> {
        match self {
            Self::Free => Ok(()),
            Self::Kernel(own, _) if own.host.is_same(&link.host) => Ok(()),
            Self::Kernel(..) | Self::Mixed => Err(Error::ForeignQueue),
        }
    }
}
