//! A compiled script.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::source::{Diagnostic, Report, Sources, Span, decode};
use quaq_kernel::Value;

use crate::code::{Code, Origin};
use crate::syntax::{self, Checked, Datum, Shape};

/// It belongs to no session, and any number of them can run it at once.
#[derive(Debug)]
pub struct Script {
    /// There is at least one.
    pub(crate) parts: Box<[Part]>,
    pub(crate) sources: Arc<Sources>,
    is_empty: bool,
}

/// Neighbouring top-level expressions that run in one session.
#[derive(Debug)]
pub struct Part {
    /// The handle in a `resumeSession`, and where it stands.
    pub session: Option<(ArcStr, Span)>,
    pub code: Code,
}

impl Script {
    /// Compiles a file as people save it.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Report> {
        Self::compile(name, decode(bytes).map_err(|bad| bad.report(name))?)
    }

    pub(crate) fn compile(name: &str, mut text: String) -> Result<Self, Report> {
        let mut sources = Sources::default();
        text.shrink_to_fit();
        let file = sources.add(name, text);
        // A clone has no room for more files.
        let sources = Arc::new(sources.clone());
        let compile = |data: Vec<Datum>| {
            Ok(Self { parts: parts(&data, &sources)?.into(), sources: sources.clone(), is_empty: data.is_empty() })
        };
        let script = syntax::read(file, sources.text(file)).and_then(compile);
        script.map_err(|error| Report::of((*sources).clone(), *error))
    }

    /// The handles that its `resumeSession`s name.
    pub fn handles(&self) -> impl Iterator<Item = &ArcStr> {
        self.parts.iter().filter_map(|part| part.session.as_ref()).map(|(handle, _)| handle)
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Whether it has nothing but comments and white space.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }
}

fn parts(data: &[Datum], sources: &Arc<Sources>) -> Checked<Vec<Part>> {
    let part = |session, body| Ok(Part { session, code: Code::compile(body, Origin::Written(sources.clone()))? });
    if data.is_empty() {
        return Ok(vec![part(None, data)?]);
    }
    let runs = data.chunk_by(|a, b| a.arguments_of(RESUME).is_none() && b.arguments_of(RESUME).is_none());
    runs.map(|run| match run[0].arguments_of(RESUME) {
        None => part(None, run),
        Some(arguments) => {
            let (handle, body) = resumption(run[0].span, arguments)?;
            part(Some(handle), body)
        }
    })
    .collect()
}

const RESUME: &str = "resumeSession";

fn resumption(span: Span, arguments: &[Datum]) -> Checked<((ArcStr, Span), &[Datum])> {
    fn quoted<'d>(datum: &'d Datum, key: &str) -> Option<&'d [Datum]> {
        datum.arguments_of("quote")?.first()?.arguments_of(key)
    }
    if let [handle, rest @ ..] = arguments
        && let Some([Datum { shape: Shape::Atom(Value::Text(handle)), span }]) = quoted(handle, "sessionHandle")
        && let body @ [_, ..] = &rest[usize::from(rest.first().and_then(|next| quoted(next, "callProps")).is_some())..]
    {
        return Ok(((handle.clone(), *span), body));
    }
    let error = Diagnostic::error(span, "`resumeSession` needs a handle that is written out, and a body");
    Err(error.help("write (resumeSession '(sessionHandle \"…\") '(callProps nil) BODY)").into())
}
