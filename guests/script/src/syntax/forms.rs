//! Checks the special forms, and turns data into expressions.

use arcstr::ArcStr;
use quaq_calculus::source::{Diagnostic, Span};
use quaq_calculus::stack::deep;

use super::scopes::{Binding, Scopes};
use super::special::Special;
use super::{Checked, Clause, Datum, Expression, Form, Lambda, Shape, VariableId};
use crate::builtins::Primitive;
use crate::machine::Word;

/// A use of a variable costs one for each procedure that has to pass it on, so nesting could make code grow with the square
/// of the source. Real code stays far below this many for each expression.
const WORK_PER_EXPRESSION: usize = 16;
const FREE_WORK: usize = 10_000;

/// The top-level expressions as one, and the variables and global names in it.
pub fn analyse(data: &[Datum]) -> Checked<(Expression<'_>, Scopes)> {
    let mut analyser = Analyser::default();
    let whole = analyser.sequence(data, Span::default())?;
    Ok((whole, analyser.scopes))
}

#[derive(Default)]
struct Analyser {
    scopes: Scopes,
    expressions: usize,
}

fn word<'d>(word: Word, span: Span) -> Expression<'d> {
    Expression { form: Form::Word(word), span }
}

fn quoted(datum: &Datum) -> Form<'_> {
    match &datum.shape {
        Shape::Word(word) => Form::Word(*word),
        Shape::List(items) if items.is_empty() => Form::Word(Word::NIL),
        _ => Form::Quoted(datum),
    }
}

fn name_in(datum: &Datum) -> Checked<&ArcStr> {
    datum.symbol().ok_or_else(|| Diagnostic::error(datum.span, "expected a name").into())
}

/// The parameters in a list, after the first `skipped` items, and the one that takes the rest.
fn formals(datum: &Datum, skipped: usize) -> Option<(&[Datum], Option<&Datum>)> {
    match &datum.shape {
        Shape::Symbol(_) => Some((&[], Some(datum))),
        Shape::List(items) => Some((items.get(skipped..)?, None)),
        Shape::Dotted(items) => items[skipped..].split_last().map(|(rest, others)| (others, Some(rest))),
        _ => None,
    }
}

/// What a `define` with this first argument names.
fn defined(target: &Datum) -> &Datum {
    match &target.shape {
        Shape::List(items) | Shape::Dotted(items) => items.first().unwrap_or(target),
        _ => target,
    }
}

impl Analyser {
    fn special(&self, datum: &Datum) -> Option<Special> {
        let name = datum.symbol()?;
        Special::named(name).filter(|_| self.scopes.lookup(name).is_none())
    }

    fn check_work(&self, span: Span) -> Checked<()> {
        if self.scopes.work > FREE_WORK + WORK_PER_EXPRESSION * self.expressions {
            let title = "too many variables reach through too many nested procedures here";
            return Err(Diagnostic::error(span, title).help("define inner procedures at the top level").into());
        }
        Ok(())
    }

    fn expression<'d>(&mut self, datum: &'d Datum) -> Checked<Expression<'d>> {
        let span = datum.span;
        self.expressions += 1;
        self.check_work(span)?;
        let form = match &datum.shape {
            Shape::Symbol(name) if self.special(datum).is_some() => {
                let error = Diagnostic::error(span, format!("`{name}` is a special form, and has no value"));
                return Err(error.help(format!("it stands first in a list: ({name} …)")).into());
            }
            Shape::Symbol(name) => {
                let global = |scopes: &mut Scopes| Form::Global(scopes.global(name));
                return self.resolve(name, span, |scopes, id| Form::Local(scopes.used(id)), global);
            }
            Shape::Dotted(_) => {
                return Err(Diagnostic::error(span, "a dotted list is no call")
                    .help("quote it, as in '(a . b)")
                    .into());
            }
            Shape::List(items) if !items.is_empty() => deep(|| match self.special(&items[0]) {
                Some(special) => self.special_form(special, &items[1..], span),
                None => self.all(items).map(Form::Call),
            })?,
            _ => quoted(datum),
        };
        Ok(Expression { form, span })
    }

    fn all<'d>(&mut self, data: &'d [Datum]) -> Checked<Vec<Expression<'d>>> {
        data.iter().map(|datum| self.expression(datum)).collect()
    }

    fn sequence<'d>(&mut self, data: &'d [Datum], span: Span) -> Checked<Expression<'d>> {
        let mut earlier = self.all(data)?;
        let last = earlier.pop().unwrap_or_else(|| word(Word::NIL, span));
        Ok(if earlier.is_empty() { last } else { Expression { form: Form::Sequence(earlier, Box::new(last)), span } })
    }

    /// Does something with the innermost variable of this name that has a value, or else with the global.
    fn resolve<'d>(
        &mut self,
        name: &ArcStr,
        span: Span,
        local: impl Fn(&mut Scopes, VariableId) -> Form<'d>,
        global: impl FnOnce(&mut Scopes) -> Form<'d>,
    ) -> Checked<Expression<'d>> {
        let (scopes, mut doubtful) = (&mut self.scopes, Vec::new());
        let mut next = scopes.lookup(name);
        while let Some(id) = next.filter(|&id| scopes[id].binding == Binding::Defined) {
            doubtful.push(id);
            next = scopes[id].outer;
        }
        scopes.work += doubtful.len();
        let form = match next {
            Some(id) => local(scopes, id),
            None => global(scopes),
        };
        doubtful.into_iter().try_rfold(Expression { form, span }, |otherwise, id| {
            self.check_work(span)?;
            let then = Expression { form: local(&mut self.scopes, id), span };
            Ok(Expression { form: Form::IfDefined(self.scopes.used(id), Box::new([then, otherwise])), span })
        })
    }

    fn special_form<'d>(&mut self, special: Special, arguments: &'d [Datum], span: Span) -> Checked<Form<'d>> {
        let alone = |expression| Form::Sequence(Vec::new(), Box::new(expression));
        Ok(match (special, arguments) {
            (Special::Quote, [datum]) => quoted(datum),
            (Special::Begin, _) => alone(self.sequence(arguments, span)?),
            (Special::If, [test, then, otherwise @ ..]) if otherwise.len() < 2 => {
                let clause = Clause { test: self.expression(test)?, body: Some(self.expression(then)?) };
                Form::Cond(vec![clause], Box::new(self.sequence(otherwise, span)?))
            }
            (Special::Cond, _) => self.cond(arguments, span)?,
            (Special::And, [earlier @ .., last]) if !earlier.is_empty() => {
                Form::And(self.all(earlier)?, Box::new(self.expression(last)?))
            }
            (Special::Or, [earlier @ .., last]) if !earlier.is_empty() => {
                let clauses = self.all(earlier)?.into_iter().map(|test| Clause { test, body: None }).collect();
                Form::Cond(clauses, Box::new(self.expression(last)?))
            }
            (Special::Lambda, [parameters, body @ ..]) if !body.is_empty() => {
                self.lambda(None, formals(parameters, 0).ok_or_else(|| special.misuse(span))?, body, span)?
            }
            (Special::Let, [bindings, body @ ..]) if !body.is_empty() => self.let_form(bindings, body, span)?,
            (Special::Define, [target, body @ ..]) if !body.is_empty() => self.define(target, body, span)?,
            (Special::Set, [target, value]) => self.set(target, value, span)?,
            (Special::IsDefined, [datum]) => {
                let name = name_in(datum.arguments_of("quote").and_then(<[_]>::first).unwrap_or(datum))?;
                let global = |scopes: &mut Scopes| Form::IsGlobalDefined(scopes.global(name));
                alone(self.resolve(name, span, |_, _| Form::Word(Word::TRUE), global)?)
            }
            (Special::Try, [body, handler]) => Form::Try(Box::new([self.expression(body)?, self.expression(handler)?])),
            (Special::Concur, _) => {
                let concur = Ok(word(Word::primitive(Primitive::Concur), span));
                let branches = arguments.iter().map(|branch| self.branch(branch));
                Form::Call(std::iter::once(concur).chain(branches).collect::<Checked<_>>()?)
            }
            _ => return Err(special.misuse(span)),
        })
    }

    fn cond<'d>(&mut self, data: &'d [Datum], span: Span) -> Checked<Form<'d>> {
        let mut clauses = Vec::new();
        for datum in data {
            let (test, body) =
                datum.list().and_then(<[_]>::split_first).ok_or_else(|| Special::Cond.misuse(datum.span))?;
            let is_else = test.symbol().is_some_and(|name| name == "else");
            let test = if is_else { word(Word::TRUE, test.span) } else { self.expression(test)? };
            clauses.push(Clause { test, body: (!body.is_empty()).then(|| self.sequence(body, span)).transpose()? });
        }
        Ok(Form::Cond(clauses, Box::new(word(Word::NIL, span))))
    }

    /// A procedure with no scope of its own, so that a `define` in it belongs to the body round the `concur`.
    fn branch<'d>(&mut self, datum: &'d Datum) -> Checked<Expression<'d>> {
        self.scopes.open_procedure();
        let body = self.expression(datum)?;
        let captures = self.scopes.close_procedure();
        let lambda = Lambda { name: None, is_branch: true, parameters: Vec::new(), rest: None, captures, body };
        Ok(Expression { form: Form::Lambda(Box::new(lambda)), span: datum.span })
    }

    fn give(&mut self, datum: &Datum) -> Checked<VariableId> {
        let name = name_in(datum)?;
        if self.scopes.own(name).is_some() {
            return Err(Diagnostic::error(datum.span, format!("`{name}` is bound twice")).help("rename one").into());
        }
        Ok(self.scopes.declare(name, Binding::Given))
    }

    fn lambda<'d>(
        &mut self,
        name: Option<ArcStr>,
        (parameters, rest): (&[Datum], Option<&Datum>),
        body: &'d [Datum],
        span: Span,
    ) -> Checked<Form<'d>> {
        self.scopes.open_procedure();
        self.scopes.open_body();
        let parameters = parameters.iter().map(|parameter| self.give(parameter)).collect::<Checked<_>>()?;
        let rest = rest.map(|rest| self.give(rest)).transpose()?;
        let body = self.close_body(body, span)?;
        let captures = self.scopes.close_procedure();
        Ok(Form::Lambda(Box::new(Lambda { name, is_branch: false, parameters, rest, captures, body })))
    }

    fn let_form<'d>(&mut self, bindings: &'d Datum, body: &'d [Datum], span: Span) -> Checked<Form<'d>> {
        let mut values = Vec::new();
        for binding in bindings.list().ok_or_else(|| Special::Let.misuse(bindings.span))? {
            let Some([name, value]) = binding.list() else { return Err(Special::Let.misuse(binding.span)) };
            values.push((name, self.expression(value)?));
        }
        self.scopes.open_body();
        let bindings = values.into_iter().map(|(name, value)| Ok((self.give(name)?, value))).collect::<Checked<_>>()?;
        Ok(Form::Let(bindings, Box::new(self.close_body(body, span)?)))
    }

    fn close_body<'d>(&mut self, body: &'d [Datum], span: Span) -> Checked<Expression<'d>> {
        let cells = self.declare_definitions(body).into_iter().map(|id| (id, word(Word::UNDEFINED, span))).collect();
        let form = Form::Let(cells, Box::new(self.sequence(body, span)?));
        self.scopes.close_body();
        Ok(Expression { form, span })
    }

    /// Declares what a body defines, wherever in it but in a scope of its own.
    fn declare_definitions(&mut self, body: &[Datum]) -> Vec<VariableId> {
        let (mut unseen, mut declared): (Vec<_>, _) = (body.iter().collect(), Vec::new());
        while let Some(datum) = unseen.pop() {
            let Some(items @ [first, arguments @ ..]) = datum.list() else { continue };
            match (self.special(first), arguments) {
                (Some(Special::Quote | Special::Lambda), _) => {}
                (Some(Special::Let), [bindings, ..]) => {
                    unseen.extend(bindings.list().unwrap_or_default().iter().filter_map(|pair| pair.list()?.get(1)));
                }
                (Some(Special::Cond), _) => unseen.extend(arguments.iter().filter_map(Datum::list).flatten()),
                (Some(Special::Define), [target, value @ ..]) => {
                    let is_new = |name: &&ArcStr| Special::named(name).is_none() && self.scopes.own(name).is_none();
                    let name = defined(target).symbol().filter(is_new);
                    declared.extend(name.map(|name| self.scopes.declare(name, Binding::Defined)));
                    unseen.extend(value.iter().filter(|_| target.symbol().is_some()));
                }
                _ => unseen.extend(items),
            }
        }
        declared
    }

    fn assignable<'d>(&self, datum: &'d Datum) -> Checked<&'d ArcStr> {
        let name = name_in(datum)?;
        if self.special(datum).is_some() {
            let title = format!("`{name}` is a special form, and cannot be given a value");
            return Err(Diagnostic::error(datum.span, title).help("choose another name").into());
        }
        Ok(name)
    }

    fn define<'d>(&mut self, target: &'d Datum, body: &'d [Datum], span: Span) -> Checked<Form<'d>> {
        let name = self.assignable(defined(target))?;
        let mut value = match (target.symbol(), body, formals(target, 1)) {
            (Some(_), [value], _) => self.expression(value)?,
            (None, _, Some(formals)) => Expression { form: self.lambda(None, formals, body, span)?, span },
            _ => return Err(Special::Define.misuse(span)),
        };
        if let Form::Lambda(lambda) = &mut value.form {
            lambda.name = Some(name.clone());
        }
        Ok(match self.scopes.own(name) {
            Some(id) => Form::SetLocal(self.scopes.assigned(id), Box::new(value)),
            None => Form::DefineGlobal(self.scopes.assigned_global(name), Box::new(value)),
        })
    }

    fn set<'d>(&mut self, target: &'d Datum, value: &'d Datum, span: Span) -> Checked<Form<'d>> {
        let (name, value, held) = (self.assignable(target)?, self.expression(value)?, self.scopes.temporary());
        let read = || Box::new(Expression { form: Form::Local(held), span });
        let global = |scopes: &mut Scopes| Form::SetGlobal(scopes.assigned_global(name), read());
        let set = self.resolve(name, span, |scopes, id| Form::SetLocal(scopes.assigned(id), read()), global)?;
        Ok(Form::Let(vec![(held, value)], Box::new(set)))
    }
}
