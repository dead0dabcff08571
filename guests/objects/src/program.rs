//! A checked program, and the comparison of the types that two of them name.

use std::sync::Arc;

use quaq_calculus::source::{Complaint, Report, Sources, decode, did_you_mean};
use quaq_kernel::{Account, Console, Host, Limits, Space};

use crate::code::Code;
use crate::hosting::{Activity, World};
use crate::types::{Conformance, Prover, Shape, TypeId};
use crate::{check, syntax};

/// It has passed every rule of scope and type. Any number of submissions can run it at once.
#[derive(Debug)]
pub struct Program {
    pub(crate) code: Code,
    pub(crate) sources: Arc<Sources>,
}

impl Program {
    /// Reads and checks a file as people save it.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Report> {
        let mut sources = Sources::default();
        let file = sources.add(name, decode(bytes).map_err(|bad| bad.report(name))?);
        let code = syntax::parse(file, sources.text(file)).and_then(|object| check::compile(&object));
        match code {
            Ok(code) => Ok(Self { code, sources: Arc::new(sources) }),
            Err(error) => Err(Report::of(sources, *error)),
        }
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Starts it with an account of its own. Its object is the foreground; what that starts or exports is background.
    pub fn submit(
        self: &Arc<Self>,
        host: &Host,
        space: &Arc<Space>,
        limits: Limits,
        console: Arc<dyn Console>,
    ) -> Arc<Account> {
        host.submit_guest(space, Box::new(Activity::main(World::new(self.clone(), host))), limits, console)
    }

    fn type_named(&self, name: &str) -> Result<TypeId, Complaint> {
        let Code { outermost, types, .. } = &self.code;
        let Some(&bound) = outermost.get(name) else {
            let file = self.sources.files().next().map_or("", |(file, _)| file);
            let help = did_you_mean(name, outermost.keys().map(|name| name.as_str()))
                .unwrap_or_else(|| format!("define it in the outermost object: `{name} = type( … )`"));
            return Err(Complaint::new(format!("{file} has no type or interface named `{name}`")).help(help));
        };
        Ok(if let Shape::Denotes(denoted) = types.shape(bound) { *denoted } else { bound })
    }
}

/// Whether the first type conforms to the second. Each names a type or interface of its outermost object.
pub fn conforms(implementation: (&Program, &str), specification: (&Program, &str)) -> Result<Conformance, Complaint> {
    let offered = implementation.0.type_named(implementation.1)?;
    let required = specification.0.type_named(specification.1)?;
    if !matches!(specification.0.code.types.shape(required), Shape::Operations(_)) {
        let cause = format!("`{}` has no one type that could serve as a specification", specification.1);
        return Err(Complaint::new(cause).help("name a type that is written out as `type( … )`"));
    }
    let mut types = implementation.0.code.types.clone();
    let required = types.import(&specification.0.code.types, required);
    Ok(Prover::default().decide(&types, offered, required))
}
