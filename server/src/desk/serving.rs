//! Rule packages and exported interfaces. A guest's state cannot be stored, so after a restart each is run again, and serves.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::source::{Report, Styling};
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::Limits;
use quaq_rules::Table;
use quaq_script::Setting;
use quaq_store::record::{Source, Status, Text};

use super::Desk;
use super::outcomes::Log;

pub fn serves_again(language: Language) -> bool {
    matches!(language, Language::Rules | Language::Objects)
}

/// Leaves out the operator's tables, whose rows are not the client's to see.
pub fn table_warnings(code: &Code, text: &Text) -> Vec<String> {
    let Code::Rules(rules) = code else { return Vec::new() };
    let sent = text.tables.keys().filter_map(|function| rules.functions.table(function));
    sent.flat_map(|table| table.warnings(Styling::Plain)).collect()
}

impl Desk {
    /// A client's own tables come before the operator's.
    pub(super) fn compile(
        &self,
        language: Language,
        name: &str,
        Text { source, tables }: &Text,
    ) -> Result<Code, Report> {
        let mut functions = self.terms.staff.functions.clone();
        for (function, table) in tables {
            functions.bind_table(function, Arc::new(Table::read(function, table.as_str().into())?));
        }
        Code::read(language, name, source.as_str().into(), &functions)
    }

    /// Starts those that clients had submitted, and ends those whose files are no longer given.
    pub(super) fn resume_serving(&mut self, id: &ArcStr) {
        let Some(process) = self.processes.table.get(id).filter(|process| process.is_stopped) else { return };
        let code = match (process.language, &process.source) {
            (Some(language), Some(Source::Text(text))) => {
                self.compile(language, &process.name, text).map_err(|report| Some(report.to_string()))
            }
            _ => Err(None),
        };
        match (code, self.processes.table.get_mut(id)) {
            (Ok(code), _) => self.serve_again(id, &code, self.setting.limits),
            (Err(error), Some(process)) => {
                (process.outcome.status, process.outcome.error) = (Status::Interrupted, error);
                self.store_process(id);
            }
            (Err(_), None) => {}
        }
    }

    /// Does nothing unless the process was serving when the server stopped.
    pub(super) fn serve_again(&mut self, id: &ArcStr, code: &Code, limits: Limits) {
        let size = self.count_code(code, self.processes.table.get(id).and_then(|process| process.source.as_ref()));
        let Some(process) = self.processes.table.get_mut(id).filter(|process| process.is_stopped) else { return };
        (process.log, process.is_stopped, process.code) = (Arc::new(Log::default()), false, Some(size));
        let account = code.start(&Setting { limits, ..self.setting.clone() }, process.log.clone(), None).account;
        process.log.pass_over_foreground(&account);
        self.processes.owners.insert(Arc::as_ptr(&account).addr(), id.clone());
        process.account.replace(account).map(|earlier| self.processes.owners.remove(&Arc::as_ptr(&earlier).addr()));
        self.store_process(id);
    }
}
