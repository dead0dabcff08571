//! A context over a real kernel, without a store, a commit loop or a socket, for the unit tests of parts.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::task::Waker;

use quaq_kernel::journal::{Journal, Serial, Serials};
use quaq_kernel::{Console, Kernel, Port, Silence};
use quaq_store::record::Record;
use quaq_store::{Contents, Ledger, Loader};

use crate::config::TenantConfig;
use crate::context::Context;
use crate::metrics::Metrics;
use crate::part::Part;
use crate::startup::{OnChange, StartupPrograms};

/// `limits` are written as in a tokens file.
pub fn config(limits: &str) -> Arc<TenantConfig> {
    let startup = StartupPrograms {
        files: Vec::new(),
        functions: Default::default(),
        on_change: OnChange::RunBeside,
        services: Box::new(|_| {}),
    };
    Arc::new(TenantConfig {
        name: "test".into(),
        allowance: toml::from_str(limits).unwrap(),
        threads: NonZeroUsize::MIN,
        startup: Arc::new(startup),
        metrics: Arc::new(Metrics::new().unwrap()),
        serials: Serials::after(Serial(0)),
        node: None,
    })
}

/// The context works for as long as the kernel lives.
pub fn context(limits: &str) -> (Kernel, Context) {
    let config = config(limits);
    let journal = Journal::new(config.serials.clone(), Waker::noop().clone());
    let kernel = Kernel::start_with(config.threads, Some(journal.clone())).unwrap();
    let cx = Context::new(config, kernel.host(), &journal, Waker::noop().clone());
    (kernel, cx)
}

pub fn public_queue(cx: &Context, name: &str) -> Port {
    cx.host().public_queue(&cx.setting.space, name)
}

/// Offers a record to a part as a restart would, and gives whether the part has taken it.
pub fn restore(part: &mut impl Part<Context>, cx: &mut Context, record: Record) -> bool {
    let (setting, id) = (cx.setting.clone(), cx.ledger.new_id());
    let mut ledger = Ledger::new(Journal::new(cx.config.serials.clone(), Waker::noop().clone()));
    let mut console = |_| Arc::new(Silence) as Arc<dyn Console>;
    let mut loader = Loader::new(&setting.host, &setting.space, &mut ledger, &mut console, Contents::default());
    part.restore(cx, &mut loader, id, record).unwrap().is_none()
}
