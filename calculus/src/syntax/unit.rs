//! What the files of one program share while they are read.

use std::path::{Path, PathBuf};

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use super::callables::{Callable, Callables, Use};
use super::dependencies::Dependency;
use super::foresight::Foresight;
use super::occurrences::{Definition, NameKind, Occurrences};
use super::parser::Parser;
use super::pieces::Landmark;
use super::placement::Checker;
use super::scope::Globals;
use super::tree::{
    Action, Body, Expr, Form, FunctionId, Input, Module, OwnFunction, QueueId, Schedule, ScheduleId, Statement, Var,
};
use super::warnings::Products;
use super::{Budget, Recipe, Syntax, effects, habits};
use crate::source::{Diagnostic, Severity, Sources, Span, did_you_mean};
use crate::value::Data;

/// No more errors than these are reported.
const MAX_ERRORS: usize = 20;

/// Reading goes on after that many, since they may all come from a wrong guess. It stops after this many failed statements.
const MAX_FAILURES: usize = 1000;

/// A second reading knows all that it needs. Only text that errors had hidden can ask for a third.
const MAX_READINGS: usize = 4;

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
    pub edition: super::Edition,
    pub sources: Sources,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    failures: usize,
    pub has_unclosed_brace: bool,
    queues: Vec<ArcStr>,
    queue_ids: HashMap<ArcStr, QueueId>,
    pub variables: Vec<ArcStr>,
    /// The place at which each variable gets its name.
    variable_spans: Vec<Span>,
    /// The variables that a pattern has taken out of an element.
    pub texts: HashSet<Var>,
    pub constants: Vec<ArcStr>,
    /// The variables that `var` has made.
    pub mutable: HashSet<Var>,
    /// The expression of each constant, which is checked even if nothing uses it.
    pub constant_exprs: Vec<Expr>,
    pub budget: Budget,
    pub schedules: Callables<Schedule>,
    pub functions: Callables<OwnFunction>,
    pub foresight: Foresight,
    pub products: Products,
    pub environment: Vec<Input>,
    pub dependencies: Vec<(Span, Dependency)>,
    pub landmarks: Vec<(Span, Landmark)>,
    pub occurrences: Occurrences,
    /// The files being read, each imported by the one before: identity and name.
    pub importing: Vec<(PathBuf, String)>,
    pub imported: HashMap<PathBuf, Globals>,
}

impl<'a> Unit<'a> {
    /// `read` reads the text and gives its main process. It is called again for as long as it guesses wrong.
    pub fn read(options: Options<'a>, read: impl Fn(&mut Self) -> Body) -> Syntax {
        let (mut unit, mut readings) = (Self::new(options, Foresight::default()), 1);
        loop {
            let main = read(&mut unit);
            if !unit.foresight.must_read_again() {
                return unit.finish(main);
            }
            if readings == MAX_READINGS {
                unit.report(Diagnostic::error(main.span.first_place(), "this text has too many errors to be read"));
                return unit.finish(main);
            }
            (unit, readings) = (Self::new(options, unit.foresight), readings + 1);
        }
    }

    fn new(options: Options<'a>, foresight: Foresight) -> Self {
        let (settings, entry) = (options.settings.into(), options.entry.map(String::from));
        Self {
            options,
            recipe: Recipe::File { settings, entry, imports: Vec::new() },
            edition: Default::default(),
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
            mutable: HashSet::default(),
            constant_exprs: Vec::new(),
            schedules: Callables::default(),
            functions: Callables::default(),
            foresight,
            products: Products::default(),
            failures: 0,
            environment: Vec::new(),
            importing: Vec::new(),
            imported: HashMap::default(),
            texts: HashSet::default(),
            budget: Budget::default(),
            dependencies: Vec::new(),
            landmarks: Vec::new(),
        }
    }

    pub fn parse_program(&mut self, path: &Path, text: String) -> Body {
        let (mut main, _) = self.parse_file(path, text);
        if let Some(entry) = self.options.entry {
            main = self.enter_at(entry, main.span);
        } else if main.statements.is_empty() {
            self.warn_of_no_statement(main.span);
        }
        main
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
        (self.errors, self.failures) = (MAX_ERRORS, MAX_FAILURES);
    }

    /// Counts a statement that could not be read, and gives whether to read no further.
    pub fn stops_after_failure(&mut self) -> bool {
        self.failures += 1;
        self.failures >= MAX_FAILURES
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether no more errors are reported.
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

    pub fn place_of(&self, var: Var) -> Span {
        self.variable_spans[var.0 as usize]
    }

    pub fn note_use(&mut self, var: Var, span: Span) {
        self.occurrences.add(span, Definition { span: self.place_of(var), kind: NameKind::Variable });
    }

    pub fn is_schedule(&self, name: &str) -> bool {
        self.schedules.knows(name)
    }

    /// A program without a statement would be done at once, and every check of it would pass.
    fn warn_of_no_statement(&mut self, file: Span) {
        const NAMES_SHOWN: usize = 5;
        let names: Vec<_> = self.schedules.declared().take(NAMES_SHOWN).collect();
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
        let id = self.schedules.id(entry);
        let (parameters, span) = match self.schedules.declaration(id) {
            Some((schedule, span)) => (schedule.parameters.clone(), *span),
            None => (Vec::new(), Span::new(file.file, 0..0)),
        };
        self.schedules.note_call(id, parameters.len(), span);
        let mut queue = |parameter: Var| {
            let name = self.variables[parameter.0 as usize].clone();
            Expr { form: Form::Queue(self.queue(&name)), span }
        };
        let action = Action::Call(ScheduleId(id), parameters.into_iter().map(&mut queue).collect());
        Body { captures: Vec::new(), statements: vec![Statement { action, span }], span }
    }

    fn no_schedule(&self, Use { id, span, .. }: Use) -> Diagnostic {
        let name = self.schedules.name(id);
        let known = self.schedules.declared().chain(self.functions.declared());
        let help = match (habits::of_word(name).or(habits::of_function(name)), did_you_mean(name, known)) {
            _ if self.queue_ids.contains_key(name) => format!("`{name}` is a queue, so write `{name}[…];`"),
            _ if self.functions.knows(name) => {
                format!("`{name}` is a function, so call it in a statement of its own: `{name}(…);`")
            }
            (_, Some(guess)) => guess,
            (Some(habit), _) => habit.into(),
            _ => format!("declare it: `schedule {name}(…) {{ … }}`, or `fn {name}(…) {{ … }}` if it comes back"),
        };
        Diagnostic::error(span, format!("there is no schedule `{name}`")).help(help)
    }

    /// The errors of the calls of these callables. `missing` gives that of an undeclared one.
    fn check_calls<T: Callable>(
        &self,
        all: &Callables<T>,
        missing: impl Fn(Use) -> Option<Diagnostic>,
    ) -> Vec<Diagnostic> {
        let check = |&own: &Use| match all.declaration(own.id) {
            Some(_) => all.wrong_count(own, &self.variables),
            None => missing(own),
        };
        all.uses().iter().filter_map(check).take(MAX_ERRORS).collect()
    }

    fn resolve_calls(&mut self) {
        fn places<T: Callable>(all: &Callables<T>, kind: NameKind) -> impl Iterator<Item = (Span, Definition)> {
            all.uses()
                .iter()
                .filter_map(move |own| Some((own.span, Definition { span: all.declaration(own.id)?.1, kind })))
        }
        // A function is only called if it is declared, so one without a declaration has an error in that.
        let errors = [
            self.check_calls(&self.schedules, |own| Some(self.no_schedule(own))),
            self.check_calls(&self.functions, |_| None),
        ];
        errors.into_iter().flatten().for_each(|error| self.report(error));
        for (span, definition) in
            places(&self.schedules, NameKind::Schedule).chain(places(&self.functions, NameKind::Function))
        {
            self.occurrences.add(span, definition);
        }
        self.occurrences.finish();
    }

    /// Checks what takes knowing all the functions, and gives those that stand for constants which can be computed now.
    fn check_placement(&mut self, main: &Body, schedules: &[Schedule], functions: &[OwnFunction]) -> Vec<FunctionId> {
        let (effects, mut order) = effects::analyse(functions);
        let mut checker = Checker { variables: &self.variables, functions, effects: &effects, errors: Vec::new() };
        let others = schedules.iter().map(|own| &own.body).chain(self.environment.iter().map(|input| &input.body));
        others.chain([main]).for_each(|body| checker.check_process(body));
        functions.iter().filter(|own| own.is_declared()).for_each(|function| checker.check_function(function));
        self.constant_exprs.iter().for_each(|value| checker.check_constant(value));
        let mut errors = checker.errors;
        for (constant, _) in
            functions.iter().zip(&effects).filter(|(own, effects)| !own.is_declared() && effects.is_recursive)
        {
            let error = Diagnostic::error(constant.body.span, format!("`{}` needs its own value", constant.name));
            errors.push(error.help("a function that it calls uses it"));
        }
        // A constant that is written out has its errors at each use.
        errors.sort_by_key(|error| error.span);
        errors.dedup_by_key(|error| error.span);
        errors.into_iter().for_each(|error| self.report(error));
        order.retain(|id| !functions[id.0 as usize].is_declared() && !effects[id.0 as usize].needs_queues);
        order
    }

    fn finish(mut self, main: Body) -> Syntax {
        self.resolve_calls();
        // What looks like the call of an unknown schedule may not have been meant as one, and what follows a call in an
        // unclosed block may not belong to that block.
        let is_whole = self.schedules.are_all_declared() && !self.has_unclosed_brace;
        let schedules = std::mem::take(&mut self.schedules).into_declarations();
        let functions = std::mem::take(&mut self.functions).into_declarations();
        let computed = if is_whole { self.check_placement(&main, &schedules, &functions) } else { Vec::new() };
        std::mem::take(&mut self.products).into_warnings().for_each(|warning| self.report(warning));
        self.dependencies.sort_by_key(|&(span, _)| span);
        self.landmarks.sort_by_key(|&(span, _)| (span.file, span.start()));
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        let tree = Module {
            sources: self.sources,
            recipe: self.recipe,
            edition: self.edition,
            warnings: Vec::new(),
            queues: self.queues,
            variables: self.variables,
            constants: self.constants,
            schedules,
            functions,
            computed,
            environment: self.environment,
            main,
            dependencies: self.dependencies,
            landmarks: self.landmarks,
        };
        Syntax { tree, diagnostics: self.diagnostics, occurrences: self.occurrences }
    }
}
