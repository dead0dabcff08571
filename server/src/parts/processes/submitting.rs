//! Compiles programs, and starts them as processes.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::source::{Report, Styling};
use quaq_files::Language;
use quaq_guests::{Code, Started};
use quaq_kernel::{Call, Limits};
use quaq_rules::Table;
use quaq_script::{Session, Setting};
use quaq_store::record::{Source, Text};

use super::env::Env;
use super::process::{CodeSize, Process, Work, footprint};
use super::table::Processes;
use crate::answers::Submitted;
use crate::context::Context;
use crate::ids::ProcessId;
use crate::parts::handles::codec::Names;
use crate::parts::keys::{FirstUse, Key};
use crate::problem::Answer;

/// How a compiled program is to run.
pub(super) struct Launch {
    pub name: String,
    pub limits: Limits,
    /// A script runs in this session, which has this id, or else in one of its own.
    pub session: Option<(ArcStr, Arc<Session>)>,
    pub source: Option<Source>,
}

/// Compiles a client's text. Its own tables come before the operator's.
pub(super) fn compile(cx: &Context, language: Language, name: &str, text: &Text) -> Result<Code, Report> {
    let mut functions = cx.config.startup.functions.clone();
    for (function, table) in &text.tables {
        functions.bind_table(function, Arc::new(Table::read(function, table.as_str().into())?));
    }
    Code::read(language, name, text.source.as_str().into(), &functions)
}

/// The warnings leave out the operator's tables, whose rows are not the client's to see.
fn table_warnings(code: &Code, text: &Text) -> Vec<String> {
    let Code::Rules(rules) = code else { return Vec::new() };
    let sent = text.tables.keys().filter_map(|function| rules.functions.table(function));
    sent.flat_map(|table| table.warnings(Styling::Plain)).collect()
}

/// Rule packages and exported interfaces are run again after a restart, so their sources are stored.
fn is_rerun(language: Language) -> bool {
    matches!(language, Language::Rules | Language::Objects)
}

impl Processes {
    pub fn submit(
        &mut self,
        env: &mut Env,
        language: Language,
        name: String,
        text: Text,
        key: Option<&str>,
    ) -> Answer<Submitted> {
        let key = key.map(Key::of_submission);
        if let Some(FirstUse::Started(id)) = key.as_ref().and_then(|key| env.keys.find(key)) {
            return Ok(Submitted { id: id.to_string(), warnings: Vec::new() });
        }
        let code = compile(env.cx, language, &name, &text)?;
        let warnings = table_warnings(&code, &text);
        if let Code::Program(program) = &code {
            env.codec().require_queues(program)?;
        }
        self.require_capacity(env.cx)?;
        let source = Some(Source::Text(text));
        env.cx.require_capacity_for_code(footprint(&code, source.as_ref()))?;
        let launch = Launch { name, limits: env.cx.setting.limits, session: None, source };
        let id = self.launch(env.cx, &code, launch)?;
        if let Some(key) = key {
            env.keys.remember(env.cx, key, FirstUse::Started(id.clone()));
        }
        Ok(Submitted { id: id.to_string(), warnings })
    }

    /// Starts an operator's file, which no quota can refuse.
    pub fn start_file(&mut self, cx: &mut Context, code: &Code, limits: Limits) -> Answer<ProcessId> {
        let launch = Launch { name: code.name().into(), limits, session: None, source: Some(Source::File) };
        self.launch(cx, code, launch).inspect(|id| self.mark_as_file(id))
    }

    /// Keeps a partly merged query as a process, since it cannot be withdrawn when its client stops waiting.
    pub fn adopt_query(&mut self, cx: &mut Context, id: ProcessId, call: Call, binders: Names) {
        let process = Process::new(cx.ledger.new_id(), "query".into(), None);
        self.add(cx, id, Process { work: Work::Query(call), binders, ..process });
    }

    pub(super) fn launch(&mut self, cx: &mut Context, code: &Code, launch: Launch) -> Answer<ProcessId> {
        let Launch { name, limits, session, source } = launch;
        let (id, (session_id, session)) = (ProcessId::random()?, session.unzip());
        let mut process = Process::new(cx.ledger.new_id(), name, Some(code.language()));
        let Started { account, evaluation } =
            code.start(&Setting { limits, ..cx.setting.clone() }, process.console.clone(), session);
        (process.account, process.source) = (Some(account), source.filter(|_| is_rerun(code.language())));
        process.code = Some(CodeSize::charge(cx, code, process.source.as_ref()));
        if let (Code::Script(script), Some(evaluation)) = (code, evaluation) {
            process.work = Work::Script(evaluation, script.handles().cloned().chain(session_id).collect());
        }
        self.add(cx, id.clone(), process);
        Ok(id)
    }
}
