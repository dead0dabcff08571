//! The directory of specs: "I do", and "I need".

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Charge, CodeMeter, Program};
use quaq_calculus::source::{FileId, Report};
use quaq_calculus::syntax::Options;
use quaq_store::record::{Id, Record};
use quaq_structure::{CanonicalForm, canonical_form};

use super::Desk;
use crate::answers::Specs;
use crate::problem::{Answer, Kind, Problem};

const MAX_NAME_BYTES: usize = 256;

#[derive(Default)]
pub struct Directory {
    specs: BTreeMap<ArcStr, Spec>,
    /// Under `None` are those that have no canonical form. Forms are not stored, since a later release may write them otherwise.
    by_form: foldhash::HashMap<Option<CanonicalForm>, BTreeSet<ArcStr>>,
}

pub struct Spec {
    record: Id,
    program: Arc<Program>,
    form: Option<CanonicalForm>,
    _charge: Charge,
}

impl Spec {
    pub fn new(record: Id, program: Arc<Program>, meter: &CodeMeter) -> Self {
        let form = canonical_form(program.module()).ok();
        Self::with_form(record, program, form, meter)
    }

    fn with_form(record: Id, program: Arc<Program>, form: Option<CanonicalForm>, meter: &CodeMeter) -> Self {
        Self { record, _charge: meter.charge(footprint(&program, form.as_ref())), program, form }
    }
}

/// The directory holds a form twice: with its spec, and as a key.
fn footprint(program: &Program, form: Option<&CanonicalForm>) -> u64 {
    program.footprint() + form.map_or(0, |form| 2 * form.bytes() as u64)
}

/// What the directory can say of a need by itself.
pub struct Candidates {
    pub need: Arc<Program>,
    pub matches: Vec<String>,
    /// Each has yet to be compared with the need.
    pub open: Vec<(String, Arc<Program>)>,
}

impl Directory {
    pub fn compile(name: &str, source: String) -> Result<Arc<Program>, Report> {
        Program::read(name, source.into(), Options::default())
    }

    pub fn keep(&mut self, name: ArcStr, spec: Spec) {
        self.by_form.entry(spec.form.clone()).or_default().insert(name.clone());
        self.specs.insert(name, spec);
    }

    fn remove(&mut self, name: &str) -> Option<Id> {
        let Spec { record, form, .. } = self.specs.remove(name)?;
        if self.by_form.get_mut(&form).is_some_and(|names| names.remove(name) && names.is_empty()) {
            self.by_form.remove(&form);
        }
        Some(record)
    }
}

impl Desk {
    pub fn put_spec(&mut self, name: &str, source: String) -> Answer<()> {
        if name.len() > MAX_NAME_BYTES {
            return Err(Kind::BadInput.because(format!("a spec's name has at most {MAX_NAME_BYTES} bytes")));
        }
        let program = Directory::compile(name, source.clone())?;
        self.require_room_for_code(program.footprint())?;
        let form = canonical_form(program.module()).ok();
        self.require_room_for_code(footprint(&program, form.as_ref()))?;
        let record = self.specs.remove(name).unwrap_or_else(|| self.ledger.new_id());
        self.ledger.put(record, |_| Record::Spec { name: name.into(), source });
        self.specs.keep(name.into(), Spec::with_form(record, program, form, self.setting.space.code_meter()));
        Ok(())
    }

    pub fn spec(&self, name: &str) -> Answer<String> {
        let spec = self.specs.specs.get(name).ok_or_else(|| Problem::missing("spec", name))?;
        Ok(spec.program.sources().text(FileId::default()).to_string())
    }

    pub fn specs(&self) -> Specs {
        Specs { specs: self.specs.specs.keys().map(ArcStr::to_string).collect() }
    }

    pub fn remove_spec(&mut self, name: &str) -> Answer<()> {
        self.specs.remove(name).map(|record| self.ledger.remove(record)).ok_or_else(|| Problem::missing("spec", name))
    }

    pub fn all_candidates(&self, source: String) -> Answer<Candidates> {
        let open = self.specs.specs.iter().map(|(name, spec)| (name.to_string(), spec.program.clone())).collect();
        Ok(Candidates { need: Directory::compile("<need>", source)?, matches: Vec::new(), open })
    }

    pub fn structural_candidates(&self, source: String) -> Answer<Candidates> {
        let need = Directory::compile("<need>", source.clone())?;
        let Ok(form) = canonical_form(need.module()) else { return self.all_candidates(source) };
        let names = |form| self.specs.by_form.get(&form).into_iter().flatten();
        let open = names(None).filter_map(|name| Some((name.to_string(), self.specs.specs.get(name)?.program.clone())));
        Ok(Candidates { need, matches: names(Some(form)).map(ArcStr::to_string).collect(), open: open.collect() })
    }
}
