//! Script sessions. A session is stored whole when a script that may have changed it ends.

use std::sync::Arc;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::syntax::Edition;
use quaq_kernel::journal::Changes;
use quaq_script::{Image, Session, Setting};
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use crate::answers::Created;
use crate::context::Context;
use crate::ids::random_name;
use crate::metrics::Gauges;
use crate::part::Part;
use crate::problem::{Answer, Problem};

pub struct Sessions {
    open: HashMap<ArcStr, Entry>,
    gauge: Gauges<1>,
}

struct Entry {
    record: Id,
    session: Arc<Session>,
}

/// A session cannot be stored while a side thread uses its machine.
pub struct Busy;

impl Sessions {
    pub fn open(&mut self, cx: &mut Context) -> Answer<Created> {
        let most = cx.config.allowance.max_sessions();
        if self.open.len() as u64 >= most {
            return Err(cx.quota.refuse("sessions", most, "--max-sessions"));
        }
        cx.require_capacity()?;
        let id = random_name("", 16)?;
        let record = cx.ledger.add(|_| Record::Session { id: id.clone(), heap: None, values: Vec::new() });
        self.open.insert(id.clone(), Entry { record, session: cx.setting.sessions.open(id.clone(), cx.host()) });
        Ok(Created { id: id.to_string() })
    }

    pub fn close(&mut self, cx: &mut Context, id: &str) -> Answer<()> {
        let entry = self.open.remove(id).ok_or_else(|| Problem::missing("session", id))?;
        cx.setting.sessions.close(id);
        cx.ledger.remove(entry.record);
        Ok(())
    }

    pub fn get(&self, id: &str) -> Answer<Arc<Session>> {
        self.open.get(id).map(|entry| entry.session.clone()).ok_or_else(|| Problem::missing("session", id))
    }

    /// Writes a session's record. A session that has been closed needs none.
    pub fn store(&self, cx: &mut Context, id: &ArcStr) -> Result<(), Busy> {
        let Some(Entry { record, session }) = self.open.get(id) else { return Ok(()) };
        let Image { heap, values } = session.image().ok_or(Busy)?;
        // A script finds built-ins by their names, even from a string, so any session may hold or call a later one.
        cx.ledger.require(Edition::Second);
        cx.ledger.put(*record, |ledger| Record::Session {
            id: id.clone(),
            heap: serde_json::value::to_raw_value(&heap).ok(),
            values: values.iter().map(|value| ledger.value(value)).collect(),
        });
        Ok(())
    }
}

impl Part<Context> for Sessions {
    fn new(cx: &Context) -> Self {
        Self { open: HashMap::default(), gauge: Gauges::new(&cx.config.metrics.held, ["sessions"]) }
    }

    fn restore(&mut self, cx: &mut Context, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::Session { id: name, heap, values } = record else { return Ok(Some(record)) };
        let Setting { host, sessions, .. } = &cx.setting;
        let values = values.into_iter().map(|tokens| loader.value(tokens)).collect::<Loaded<_>>()?;
        let session = match heap {
            Some(heap) => {
                let heap = serde_json::from_str(heap.get()).map_err(|error| error.to_string())?;
                sessions.reopen(name.clone(), host, Image { heap, values })?
            }
            None => sessions.open(name.clone(), host),
        };
        self.open.insert(name, Entry { record: id, session });
        Ok(None)
    }

    fn after_cut(&mut self, _: &mut Context, _: &Changes) {
        self.gauge.report([self.open.len()]);
    }
}
