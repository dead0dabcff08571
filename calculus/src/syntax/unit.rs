//! What the files of one program share while they are read.

use std::path::{Path, PathBuf};

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use super::dependencies::Dependency;
use super::occurrences::{Definition, NameKind, Occurrences};
use super::parser::Parser;
use super::pieces::Landmark;
use super::scope::Globals;
use super::tree::{Action, Body, Expr, Form, Input, Module, QueueId, Schedule, ScheduleId, Statement, Var};
use super::{Recipe, Syntax, constant, habits, tail};
use crate::meter::Meter;
use crate::source::{Diagnostic, Severity, Sources, Span, counted, did_you_mean};
use crate::value::Data;

/// Reading stops after this many errors.
const MAX_ERRORS: usize = 20;

/// Reads imported files for the parser, which does no I/O itself.
pub trait Loader {
    /// A path that is the same for every way of naming this file.
    fn identify(&self, path: &Path) -> PathBuf;

    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>>;
}

/// For a program that is not in a file.
pub struct NoImports;

impl Loader for NoImports {
    fn identify(&self, path: &Path) -> PathBuf {
        path.into()
    }

    fn read(&self, _: &Path) -> std::io::Result<Vec<u8>> {
        Err(std::io::Error::other("this program cannot import files"))
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub loader: &'a dyn Loader,
    /// Values that replace those of constants.
    pub settings: &'a [(String, Data)],
    /// A schedule to run in place of the file's statements. Its parameters are public queues.
    pub entry: Option<&'a str>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { loader: &NoImports, settings: &[], entry: None }
    }
}

pub struct Unit<'a> {
    pub options: Options<'a>,
    pub recipe: Recipe,
    pub sources: Sources,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    pub has_unclosed_brace: bool,
    queues: Vec<ArcStr>,
    queue_ids: HashMap<ArcStr, QueueId>,
    pub variables: Vec<ArcStr>,
    /// The place at which each variable gets its name.
    variable_spans: Vec<Span>,
    /// The variables that a pattern has taken out of an element.
    pub texts: HashSet<Var>,
    pub constants: Vec<ArcStr>,
    /// What computing the constants may still take.
    pub meter: Meter,
    /// Every name used or declared as a schedule, with its declaration once that has been read.
    pub schedules: Vec<(ArcStr, Option<(Schedule, Span)>)>,
    schedule_ids: HashMap<ArcStr, ScheduleId>,
    /// Each call's schedule, number of arguments and place.
    pub calls: Vec<(ScheduleId, usize, Span)>,
    pub environment: Vec<Input>,
    pub dependencies: Vec<(Span, Dependency)>,
    pub landmarks: Vec<(Span, Landmark)>,
    pub occurrences: Occurrences,
    /// The files being read, each imported by the one before: identity and name.
    pub importing: Vec<(PathBuf, String)>,
    pub imported: HashMap<PathBuf, Globals>,
}

impl<'a> Unit<'a> {
    pub fn new(options: Options<'a>) -> Self {
        let (settings, entry) = (options.settings.into(), options.entry.map(String::from));
        Self {
            options,
            recipe: Recipe::File { settings, entry, imports: Vec::new() },
            sources: Sources::default(),
            diagnostics: Vec::new(),
            errors: 0,
            has_unclosed_brace: false,
            variable_spans: Vec::new(),
            occurrences: Occurrences::default(),
            queues: Vec::new(),
            queue_ids: HashMap::default(),
            variables: Vec::new(),
            constants: Vec::new(),
            schedules: Vec::new(),
            schedule_ids: HashMap::default(),
            calls: Vec::new(),
            environment: Vec::new(),
            importing: Vec::new(),
            imported: HashMap::default(),
            texts: HashSet::default(),
            meter: constant::meter(),
            dependencies: Vec::new(),
            landmarks: Vec::new(),
        }
    }

    pub fn parse_program(mut self, path: &Path, text: String) -> Syntax {
        let (mut main, _) = self.parse_file(path, text);
        if let Some(entry) = self.options.entry {
            main = self.enter_at(entry, main.span);
        } else if main.statements.is_empty() {
            self.warn_of_no_statement(main.span);
        }
        self.finish(main)
    }

    pub fn parse_file(&mut self, path: &Path, text: String) -> (Body, Globals) {
        let name = path.display().to_string();
        let file = self.sources.add(&name, text);
        let text = self.sources.text(file).clone();
        self.importing.push((self.options.loader.identify(path), name));
        let parsed = Parser::new(self, path, file, &text).parse_file();
        self.importing.pop();
        parsed
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity == Severity::Error;
        if !self.has_given_up() && (is_error || self.diagnostics.len() < MAX_ERRORS) {
            self.errors += usize::from(is_error);
            self.diagnostics.push(diagnostic);
        }
    }

    /// Reports an error after which nothing more can be read.
    pub fn give_up(&mut self, diagnostic: Diagnostic) {
        self.report(diagnostic);
        self.errors = MAX_ERRORS;
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn has_given_up(&self) -> bool {
        self.errors >= MAX_ERRORS
    }

    pub fn queue(&mut self, name: &str) -> QueueId {
        *self.queue_ids.entry(name.into()).or_insert_with(|| {
            self.queues.push(name.into());
            QueueId(self.queues.len() as u32 - 1)
        })
    }

    pub fn spells(&self, queue: QueueId, name: &str) -> bool {
        self.queues[queue.0 as usize] == name
    }

    pub fn variable(&mut self, name: &str, span: Span) -> Var {
        self.variables.push(name.into());
        self.variable_spans.push(span);
        self.occurrences.define(span, NameKind::Variable);
        Var(self.variables.len() as u32 - 1)
    }

    pub fn note_use(&mut self, var: Var, span: Span) {
        self.occurrences.add(span, Definition { span: self.variable_spans[var.0 as usize], kind: NameKind::Variable });
    }

    pub fn schedule(&mut self, name: &str) -> ScheduleId {
        *self.schedule_ids.entry(name.into()).or_insert_with(|| {
            self.schedules.push((name.into(), None));
            ScheduleId(self.schedules.len() as u32 - 1)
        })
    }

    pub fn is_schedule(&self, name: &str) -> bool {
        self.schedule_ids.contains_key(name)
    }

    /// A program without a statement would be done at once, and every check of it would pass.
    fn warn_of_no_statement(&mut self, file: Span) {
        const NAMES_SHOWN: usize = 5;
        let names: Vec<_> = self.schedules.iter().take(NAMES_SHOWN).map(|(name, _)| name.as_str()).collect();
        if !names.is_empty() && !self.has_errors() {
            let (path, names) = (self.sources.name(file.file), names.join(", "));
            let help = format!("add a `call`, or name a schedule, as in `{path}:Name`; it has {names}");
            let title = "this file only declares, so nothing of it runs";
            self.report(Diagnostic::new(Severity::Warning, file.first_place(), title).help(help));
        }
    }

    fn enter_at(&mut self, entry: &str, file: Span) -> Body {
        // The schedule may be missing only because of an error, which is then the one to mend.
        if self.has_errors() && !self.is_schedule(entry) {
            return Body::default();
        }
        let id = self.schedule(entry);
        let (parameters, span) = match &self.schedules[id.0 as usize].1 {
            Some((schedule, span)) => (schedule.parameters.clone(), *span),
            None => (Vec::new(), Span::new(file.file, 0..0)),
        };
        self.calls.push((id, parameters.len(), span));
        let mut queue = |parameter: Var| {
            let name = self.variables[parameter.0 as usize].clone();
            Expr { form: Form::Queue(self.queue(&name)), span }
        };
        let action = Action::Call(id, parameters.into_iter().map(&mut queue).collect());
        Body { captures: Vec::new(), statements: vec![Statement { action, span }], span }
    }

    fn check_call(&self, id: ScheduleId, given: usize, span: Span) -> Option<Diagnostic> {
        let (name, declaration) = &self.schedules[id.0 as usize];
        let Some((schedule, declared)) = declaration else {
            let known = self.schedules.iter().filter(|(_, known)| known.is_some()).map(|(name, _)| name.as_str());
            let help = match (habits::of_word(name), did_you_mean(name, known)) {
                _ if self.queue_ids.contains_key(name) => format!("`{name}` is a queue, so write `{name}[…];`"),
                (_, Some(guess)) => guess,
                (Some(habit), _) => habit.into(),
                _ => format!("declare it: `schedule {name}(…) {{ … }}`"),
            };
            return Some(Diagnostic::error(span, format!("there is no schedule `{name}`")).help(help));
        };
        let wanted = schedule.parameters.len();
        let parameters =
            || schedule.parameters.iter().map(|var| self.variables[var.0 as usize].as_str()).collect::<Vec<_>>();
        (given != wanted).then(|| {
            Diagnostic::error(span, format!("`{name}` takes {}, not {given}", counted(wanted, "argument")))
                .related(*declared, "declared here")
                .help(format!("give one for each parameter: `{name}({})`", parameters().join(", ")))
        })
    }

    pub fn finish(mut self, main: Body) -> Syntax {
        let are_all_declared = self.schedules.iter().all(|(_, declared)| declared.is_some());
        for (id, given, span) in std::mem::take(&mut self.calls) {
            if !self.has_given_up()
                && let Some(diagnostic) = self.check_call(id, given, span)
            {
                self.report(diagnostic);
            }
        }
        self.occurrences.finish(|id| self.schedules[id.0 as usize].1.as_ref().map(|(_, span)| *span));
        let or_empty = |(name, declared): (_, Option<(Schedule, _)>)| match declared {
            Some((schedule, _)) => schedule,
            None => Schedule { name, parameters: Vec::new(), body: Body::default() },
        };
        let schedules: Vec<_> = self.schedules.drain(..).map(or_empty).collect();
        // What looks like the call of an unknown schedule may not have been meant as one, and what follows a call in an
        // unclosed block may not belong to that block.
        if are_all_declared && !self.has_unclosed_brace {
            for body in schedules.iter().map(|schedule| &schedule.body).chain([&main]) {
                tail::check(body, &mut |diagnostic| self.report(diagnostic));
            }
        }
        self.dependencies.sort_by_key(|&(span, _)| span);
        self.landmarks.sort_by_key(|&(span, _)| (span.file, span.start()));
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        let tree = Module {
            sources: self.sources,
            recipe: self.recipe,
            warnings: Vec::new(),
            queues: self.queues,
            variables: self.variables,
            constants: self.constants,
            schedules,
            environment: self.environment,
            main,
            dependencies: self.dependencies,
            landmarks: self.landmarks,
        };
        Syntax { tree, diagnostics: self.diagnostics, occurrences: self.occurrences }
    }
}
