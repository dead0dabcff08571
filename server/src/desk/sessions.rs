//! Script sessions. One is stored whole when a script that may have changed it ends.

use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_guests::Code;
use quaq_script::{Image, Script, Session};
use quaq_store::record::{Id, Record};

use super::{Desk, Timing, Undo, random_name};
use crate::answers::{Created, Evaluated};
use crate::problem::{Answer, Problem};
use crate::tenant::Reply;

pub type Sessions = foldhash::HashMap<ArcStr, (Id, Arc<Session>)>;

impl Desk {
    pub fn new_session(&mut self) -> Answer<Created> {
        let most = self.terms.allowance.max_sessions();
        if self.sessions.len() as u64 >= most {
            return Err(self.at_limit("sessions", most, "--max-sessions"));
        }
        self.require_room()?;
        let id = random_name("", 16)?;
        let record = self.ledger.add(|_| Record::Session { id: id.clone(), heap: None, values: Vec::new() });
        self.sessions.insert(id.clone(), (record, self.setting.sessions.open(id.clone(), self.kernel.host())));
        Ok(Created { id: id.to_string() })
    }

    pub fn close_session(&mut self, id: &str) -> Answer<()> {
        let (record, _) = self.sessions.remove(id).ok_or_else(|| Problem::missing("session", id))?;
        self.setting.sessions.close(id);
        self.ledger.remove(record);
        Ok(())
    }

    pub fn evaluate_in(&mut self, session: &str, script: String, wait: Duration, reply: Reply<Evaluated>) {
        match self.start_in(session, script, wait) {
            Ok(id) => self.answer_at_end(&id, reply),
            Err(problem) => self.answer(reply, Err(problem), Undo::Nothing),
        }
    }

    fn start_in(&mut self, id: &str, script: String, wait: Duration) -> Answer<ArcStr> {
        let (_, session) = self.sessions.get(id).cloned().ok_or_else(|| Problem::missing("session", id))?;
        let code = Code::Script(Arc::new(Script::read("<script>", script.into())?));
        self.require_room_for_process()?;
        self.require_room_for_code(code.footprint())?;
        self.start("session".into(), &code, self.limits_for(Timing::Immediate(wait)), Some((id.into(), session)), None)
    }

    /// Gives whether that has been done, or there is no such session.
    pub(super) fn store_session(&mut self, id: &ArcStr) -> bool {
        let Some((record, session)) = self.sessions.get(id) else { return true };
        let Some(Image { heap, values }) = session.image() else { return false };
        self.ledger.put(*record, |ledger| Record::Session {
            id: id.clone(),
            heap: serde_json::value::to_raw_value(&heap).ok(),
            values: values.iter().map(|value| ledger.value(value)).collect(),
        });
        true
    }
}
