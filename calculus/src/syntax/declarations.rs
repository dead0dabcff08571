//! Files, and the declarations at their top level.

use super::callables::declared_twice;
use super::constant::{MAX_CONSTANT_BYTES, needs_code};
use super::foresight::Declared;
use super::names::Role;
use super::occurrences::{Definition, NameKind};
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::scope::{Global, Globals};
use super::tree::{
    Action, Body, Expr, Form, FunctionId, Input, OwnFunction, Purpose, Schedule, Statement, Submission, Var,
};
use crate::halt::Halt;
use crate::lexer::Token;
use crate::source::{Diagnostic, Span, decode};
use crate::value::Value;

/// How long a chain of imports may be.
const MAX_IMPORT_DEPTH: usize = 100;

/// How long a constant may be that is written out at each use, since it holds a queue or a process.
const MAX_EXPANDED_CONSTANT_BYTES: usize = 64 << 10;

impl Parser<'_, '_> {
    pub fn parse_file(mut self) -> (Body, Globals) {
        let mut statements = Vec::new();
        while !self.at(Token::End) {
            if self.at_declaration() {
                std::mem::swap(&mut self.locals, &mut self.hidden);
                self.recovering(Self::parse_declaration);
                std::mem::swap(&mut self.locals, &mut self.hidden);
            } else {
                statements.extend(self.recovering(Self::parse_statement).into_iter().flatten());
            }
        }
        (Body { captures: Vec::new(), statements, span: self.span(0..self.text.len()) }, self.globals)
    }

    pub fn at_declaration(&self) -> bool {
        use Token::{Const, Environment, Import, Queue, Schedule, Xmlns};
        matches!(self.next.token, Queue | Const | Schedule | Xmlns | Import | Environment)
            || (self.at_word("fn") && (self.second() == Token::Name || self.second().is_reserved_word()))
    }

    fn parse_declaration(&mut self) -> Parsed<()> {
        let keyword = self.next.token;
        self.advance();
        match keyword {
            Token::Schedule => return self.parse_schedule(),
            Token::Name => return self.parse_function(),
            Token::Environment => return self.parse_environment(),
            Token::Queue => self.parse_queues()?,
            Token::Const => self.parse_constant()?,
            Token::Xmlns => self.parse_namespace()?,
            _ => self.parse_import()?,
        }
        self.end_statement()
    }

    fn parse_queues(&mut self) -> Parsed<()> {
        loop {
            let (name, span) = self.parse_name("the name of a queue")?;
            let spelling = if self.eat(Token::Assign) { self.parse_string()? } else { name.into() };
            if self.at(Token::Minus) {
                let help = "give it a plain name, and the spelling as a string: `queue tax = \"sales-tax\";`";
                return Err(self.unexpected("`;`").help(help).into());
            }
            if self.at(Token::Name) && !self.starts_line() {
                return Err(self.unexpected("`,` or `;`").help("write `queue a, b;`").into());
            }
            let meaning = Form::Queue(self.unit.queue(&spelling));
            let definition = Definition { span, kind: NameKind::Queue };
            self.define(name, Global { meaning, expansion: 0, definition, text: span });
            if !self.eat(Token::Comma) || self.at(Token::Semicolon) {
                return Ok(());
            }
        }
    }

    fn define(&mut self, name: &str, global: Global) {
        let earlier = self.globals.names.entry(name.into()).or_insert_with(|| global.clone());
        let is_same_queue = matches!((&earlier.meaning, &global.meaning), (Form::Queue(a), Form::Queue(b)) if a == b);
        let (span, earlier) = (global.definition.span, earlier.definition);
        if is_same_queue || earlier.span == span {
            self.unit.occurrences.add(span, earlier);
        } else {
            self.report(declared_twice(name, span, earlier.span));
        }
    }

    fn parse_constant(&mut self) -> Parsed<()> {
        let (name, span) = self.parse_name("the name of a constant")?;
        self.expect(Token::Assign)?;
        let expanded_before = self.expansion;
        let expr = self.parse_expr()?;
        self.unit.constants.push(name.into());
        let value = match self.unit.options.settings.iter().rfind(|(set, _)| set == name) {
            Some((_, value)) => Some(value.clone()),
            None => self.unit.budget.evaluate(&expr).map_err(|trouble| {
                let error = super::Budget::refusal(name, &trouble);
                if matches!(trouble.halt, Halt::Limit(_)) {
                    self.unit.give_up(error.clone());
                }
                error
            })?,
        };
        let (definition, text) = (Definition { span, kind: NameKind::Constant }, expr.span);
        self.unit.constant_exprs.push(expr.clone());
        if value.is_none() && needs_code(&expr) {
            let statements = vec![Statement { action: Action::Return(Some(expr)), span: text }];
            let (body, purpose) =
                (Body { captures: Vec::new(), statements, span: text }, Purpose::Constant(Default::default()));
            let function = OwnFunction { name: name.into(), parameters: Vec::new(), body, purpose };
            let meaning = Form::Invoke(FunctionId(self.unit.functions.add_unnamed(function, span)), Vec::new());
            self.define(name, Global { meaning, expansion: 0, definition, text });
            return Ok(());
        }
        let expansion =
            if value.is_some() { 0 } else { self.expansion - expanded_before + expr.span.end() - expr.span.start() };
        let (size, limit) = match &value {
            Some(value) => (value.measure().weight() as usize, MAX_CONSTANT_BYTES as usize),
            None => (expansion, MAX_EXPANDED_CONSTANT_BYTES),
        };
        if size > limit {
            let title = format!("`{name}`, written out, passes the limit of {limit} bytes for this kind of constant");
            return Err(Diagnostic::error(span, title).help("compute it with `let`").into());
        }
        self.define(name, Global { meaning: value.map_or(expr.form, Form::Data), expansion, definition, text });
        Ok(())
    }

    fn parse_schedule(&mut self) -> Parsed<()> {
        let (name, span) = self.parse_name("the name of a schedule")?;
        self.unit.foresight.learn_declaration(Declared::Schedule, name);
        let id = self.unit.schedules.id(name);
        self.unit.occurrences.define(span, NameKind::Schedule);
        let (parameters, body) = self.parse_parameters_and_body("schedule", name)?;
        if let Err(error) = self.unit.schedules.declare(id, Schedule { name: name.into(), parameters, body }, span) {
            self.report(*error);
        }
        Ok(())
    }

    /// What follows the name of a schedule or function, which was declared with `word`.
    pub fn parse_parameters_and_body(&mut self, word: &str, name: &str) -> Parsed<(Vec<Var>, Body)> {
        self.scoped(|parser| {
            let parameters =
                parser.expect(Token::OpenParen).and_then(|_| parser.parse_new_names("the name of a parameter"));
            let usage =
                |error: Box<Diagnostic>| error.or_help(format!("write `{word} {name}(a, b) {{ … }}`, with no types"));
            let (parameters, body) = (parameters.map_err(usage)?, parser.parse_body(Self::parse_block).map_err(usage)?);
            Ok((parameters, body))
        })
    }

    fn parse_namespace(&mut self) -> Parsed<()> {
        self.eat(Token::Colon);
        let start = self.here();
        let prefix = crate::xml::name_at(&self.text[start.start()..]);
        self.resume_at(start.start() + prefix.len());
        if !prefix.is_empty() {
            self.unit.landmarks.push((self.since(start), Landmark::Xml));
        }
        self.expect(Token::Assign)?;
        let namespace = self.parse_string()?;
        let span = self.since(start);
        Ok(self.globals.namespaces.declare(prefix, &namespace).map_err(|fault| fault.diagnostic(span))?)
    }

    fn parse_import(&mut self) -> Parsed<()> {
        let span = self.here();
        let path = self.path.parent().unwrap_or(self.path).join(self.parse_string()?);
        let identity = self.unit.options.loader.identify(&path);
        if let super::Recipe::File { imports, .. } = &mut self.unit.recipe {
            imports.push((path.display().to_string(), identity.display().to_string()));
        }
        let globals = match self.unit.imported.get(&identity) {
            Some(globals) => globals.clone(),
            None => {
                // Without its declarations, each use of one would be an error too.
                let text = self
                    .read_import(&path, &identity, span)
                    .inspect_err(|error| self.unit.give_up((**error).clone()))?;
                let (_, globals) = self.unit.parse_file(&path, text);
                self.unit.imported.entry(identity).or_insert(globals).clone()
            }
        };
        globals.hiding.iter().for_each(|name| self.hide(name));
        let mut names: Vec<_> = globals.names.into_iter().collect();
        names.sort_by_key(|(_, global)| global.definition.span);
        for (name, global) in names {
            self.define(&name, global);
        }
        let bindings: Vec<_> = globals.namespaces.scope().bindings_since(0).collect();
        for (prefix, namespace) in bindings {
            // What this file has declared stays as it is, and so does the imported file's latest declaration.
            if self.globals.namespaces.lookup(prefix).is_some() {
                continue;
            }
            self.globals.namespaces.declare(prefix, namespace).map_err(|fault| fault.diagnostic(span))?;
        }
        Ok(())
    }

    fn read_import(&mut self, path: &std::path::Path, identity: &std::path::Path, span: Span) -> Parsed<String> {
        let (importing, name) = (&self.unit.importing, path.display().to_string());
        if let Some(first) = importing.iter().position(|(open, _)| open == identity) {
            let names: Vec<_> =
                importing[first..].iter().chain([&importing[first]]).map(|(_, name)| name.as_str()).collect();
            let error = Diagnostic::error(span, format!("the imports form a cycle: {}", names.join(" → ")));
            return Err(error.help("move what the files share into one that imports none of them").into());
        }
        if importing.len() > MAX_IMPORT_DEPTH {
            return Err(
                Diagnostic::error(span, format!("imports nest past the limit of {MAX_IMPORT_DEPTH} levels")).into()
            );
        }
        let bytes = self.unit.options.loader.read(path).map_err(|error| {
            Diagnostic::error(span, format!("cannot read {name}: {error}"))
                .help("the path is relative to the importing file")
        })?;
        Ok(decode(bytes).map_err(|undecodable| undecodable.diagnostic(&name, &mut self.unit.sources))?)
    }

    fn parse_environment(&mut self) -> Parsed<()> {
        self.expect(Token::OpenBrace)?;
        while !self.eat(Token::CloseBrace) {
            let start = self.here();
            let queue = if self.eat(Token::Underscore) { None } else { Some(self.parse_known_name(Role::Queue)?.form) };
            self.expect(Token::OpenBracket)?;
            let (query, binders) = self.parse_lone_term(crate::query::Polarity::Offer)?;
            self.close_query()?;
            let span = self.since(start);
            self.end_statement()?;
            let queue = match queue {
                None => None,
                Some(Form::Queue(queue)) => Some(queue),
                Some(Form::Data(_)) => continue,
                Some(_) => {
                    return Err(Diagnostic::error(start, "an observer submits at a public queue, or at `_`").into());
                }
            };
            let submission = Submission { queue: Expr { form: Form::Data(Value::Top), span }, query, binders, span };
            let statements = vec![Statement { action: Action::Submit(Box::new(submission)), span }];
            self.unit.environment.push(Input { queue, body: Body { captures: Vec::new(), statements, span } });
        }
        Ok(())
    }
}
