//! The directory of specs, in which services say what they do and clients search for what they need.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Charge, Program};
use quaq_calculus::source::{FileId, Report};
use quaq_calculus::syntax::Options;
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};
use quaq_structure::{CanonicalForm, canonical_form};

use crate::answers;
use crate::context::Context;
use crate::part::Part;
use crate::problem::{Answer, Kind, Problem};

const MAX_NAME_BYTES: usize = 256;

#[derive(Default)]
pub struct Specs {
    by_name: BTreeMap<ArcStr, Spec>,
    /// Specs without a canonical form stand under `None`. Forms are not stored, since a later release may write them otherwise.
    by_form: foldhash::HashMap<Option<CanonicalForm>, BTreeSet<ArcStr>>,
}

struct Spec {
    record: Id,
    program: Arc<Program>,
    form: Option<CanonicalForm>,
    _charge: Charge,
}

/// What the directory can say of a need without the verifier.
pub struct Candidates {
    pub need: Arc<Program>,
    pub matches: Vec<String>,
    /// The verifier has yet to compare each of these specs with the need.
    pub open: Vec<(String, Arc<Program>)>,
}

fn compile(name: &str, source: String) -> Result<Arc<Program>, Report> {
    Program::read(name, source.into(), Options::default())
}

/// A form counts twice, since the directory holds it with its spec and as a key.
fn footprint(program: &Program, form: Option<&CanonicalForm>) -> u64 {
    program.footprint() + form.map_or(0, |form| 2 * form.bytes() as u64)
}

impl Specs {
    pub fn put(&mut self, cx: &mut Context, name: &str, source: String) -> Answer<()> {
        if name.len() > MAX_NAME_BYTES {
            return Err(Kind::BadInput.because(format!("a spec's name has at most {MAX_NAME_BYTES} bytes")));
        }
        let program = compile(name, source.clone())?;
        cx.require_capacity_for_code(program.footprint())?;
        let form = canonical_form(program.module()).ok();
        cx.require_capacity_for_code(footprint(&program, form.as_ref()))?;
        let record = self.take_out(name).unwrap_or_else(|| cx.ledger.new_id());
        cx.ledger.require(program.module().edition);
        cx.ledger.put(record, |_| Record::Spec { name: name.into(), source });
        self.insert(cx, record, name.into(), program, form);
        Ok(())
    }

    pub fn remove(&mut self, cx: &mut Context, name: &str) -> Answer<()> {
        let record = self.take_out(name).ok_or_else(|| Problem::missing("spec", name))?;
        cx.ledger.remove(record);
        Ok(())
    }

    pub fn source(&self, name: &str) -> Answer<String> {
        let spec = self.by_name.get(name).ok_or_else(|| Problem::missing("spec", name))?;
        Ok(spec.program.sources().text(FileId::default()).to_string())
    }

    pub fn list(&self) -> answers::Specs {
        answers::Specs { specs: self.by_name.keys().map(ArcStr::to_string).collect() }
    }

    pub fn all_candidates(&self, source: String) -> Answer<Candidates> {
        let open = self.by_name.iter().map(|(name, spec)| (name.to_string(), spec.program.clone())).collect();
        Ok(Candidates { need: compile("<need>", source)?, matches: Vec::new(), open })
    }

    pub fn structural_candidates(&self, source: String) -> Answer<Candidates> {
        let need = compile("<need>", source.clone())?;
        let Ok(form) = canonical_form(need.module()) else { return self.all_candidates(source) };
        let names = |form| self.by_form.get(&form).into_iter().flatten();
        let open = names(None).filter_map(|name| Some((name.to_string(), self.by_name.get(name)?.program.clone())));
        Ok(Candidates { need, matches: names(Some(form)).map(ArcStr::to_string).collect(), open: open.collect() })
    }

    fn insert(&mut self, cx: &Context, record: Id, name: ArcStr, program: Arc<Program>, form: Option<CanonicalForm>) {
        let charge = cx.charge_code(footprint(&program, form.as_ref()));
        self.by_form.entry(form.clone()).or_default().insert(name.clone());
        self.by_name.insert(name, Spec { record, program, form, _charge: charge });
    }

    /// Removes a spec from memory, and gives its record for the caller to reuse or remove.
    fn take_out(&mut self, name: &str) -> Option<Id> {
        let Spec { record, form, .. } = self.by_name.remove(name)?;
        if self.by_form.get_mut(&form).is_some_and(|names| names.remove(name) && names.is_empty()) {
            self.by_form.remove(&form);
        }
        Some(record)
    }
}

impl Part<Context> for Specs {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn restore(&mut self, cx: &mut Context, _: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::Spec { name, source } = record else { return Ok(Some(record)) };
        let program = compile(&name, source).map_err(|report| report.to_string())?;
        let form = canonical_form(program.module()).ok();
        self.insert(cx, id, name, program, form);
        Ok(None)
    }
}
