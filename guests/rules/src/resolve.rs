//! Forms the union of files, binds every name, and refuses what is defined twice or in a circle.

use foldhash::HashMap;
use quaq_calculus::source::{Diagnostic, Span, counted};
use quaq_calculus::value::UnaryOp;
use quaq_kernel::Value;

use crate::code::{Definition, Form, Local, Name, NodeId, Rule, RuleId, SlotId};
use crate::cycles::forbidden_cycle;
use crate::package::{Package, Variable};

/// A longer cycle is shown by its start.
const MOST_SHOWN: usize = 12;

struct Resolver<'a> {
    package: &'a mut Package,
    functions: HashMap<String, Signature>,
    /// The rules, and then the local variables. A local has edges only to locals, so a recursive function may have some.
    vertices: Vec<Vertex>,
    edges: Vec<Vec<usize>>,
    /// The bindings of each name, the innermost last.
    scope: HashMap<String, Vec<Binding>>,
    errors: Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
struct Signature {
    rule: RuleId,
    arity: usize,
    span: Span,
}

struct Vertex {
    name: Name,
    is_function: bool,
}

#[derive(Clone, Copy)]
struct Binding {
    slot: SlotId,
    /// `None` for a parameter.
    vertex: Option<usize>,
}

/// The vertices of the definitions that an expression is part of.
#[derive(Clone, Copy)]
struct Within {
    rule: usize,
    local: Option<usize>,
}

enum Visit {
    Node(NodeId, Within),
    Unbind(String),
}

pub fn resolve(files: Vec<Vec<Definition>>, package: &mut Package) -> Result<(), Vec<Diagnostic>> {
    let errors = files.iter().flat_map(|file| duplicates(file.iter().map(|rule| &rule.name))).collect();
    let mut resolver = Resolver {
        package,
        errors,
        functions: HashMap::default(),
        vertices: Vec::new(),
        edges: Vec::new(),
        scope: HashMap::default(),
    };
    let definitions = union(files);
    definitions.iter().for_each(|definition| resolver.declare(definition));
    definitions.into_iter().for_each(|definition| resolver.define(definition));
    let Resolver { vertices, edges, mut errors, .. } = resolver;
    errors.extend(forbidden_cycle(&edges, |at| vertices[at].is_function).map(|cycle| circular(&cycle, &vertices)));
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// A later definition takes the place of the earlier one.
fn union(files: Vec<Vec<Definition>>) -> Vec<Definition> {
    let (mut places, mut definitions) = (HashMap::default(), Vec::new());
    for definition in files.into_iter().flatten() {
        let place = *places.entry(definition.name.text.clone()).or_insert(definitions.len());
        match definitions.get_mut(place) {
            Some(earlier) => *earlier = definition,
            None => definitions.push(definition),
        }
    }
    definitions
}

fn duplicates<'a>(names: impl Iterator<Item = &'a Name>) -> impl Iterator<Item = Diagnostic> {
    let mut seen = HashMap::default();
    names.filter_map(move |name| {
        let first = seen.insert(&name.text, name.span)?;
        let error = Diagnostic::error(name.span, format!("`{}` is defined twice", name.text));
        Some(error.related(first, "it is also defined here").note("names ignore letter case"))
    })
}

fn circular(cycle: &[usize], vertices: &[Vertex]) -> Diagnostic {
    let (first, shown) = (&vertices[cycle[0]].name, cycle.iter().take(MOST_SHOWN).map(|&at| &vertices[at].name));
    let mut path: Vec<_> = shown.clone().map(|name| name.text.clone()).collect();
    path.extend((cycle.len() > MOST_SHOWN).then(|| format!("({} more)", cycle.len() - MOST_SHOWN)));
    let title = format!("the definition of `{0}` is circular: {1} -> {0}", first.text, path.join(" -> "));
    let error = Diagnostic::error(first.span, title).help("only functions may depend on themselves");
    shown.skip(1).fold(error, |error, name| error.related(name.span, "this is part of the cycle"))
}

fn wrong_arity(name: &str, arity: usize, given: usize, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` takes {}, but is given {given}", counted(arity, "argument")))
}

impl Resolver<'_> {
    fn add_vertex(&mut self, name: &Name, is_function: bool) -> usize {
        self.vertices.push(Vertex { name: name.clone(), is_function });
        self.edges.push(Vec::new());
        self.vertices.len() - 1
    }

    fn declare(&mut self, Definition { name, parameters, .. }: &Definition) {
        let rule = RuleId(self.add_vertex(name, parameters.is_some()) as u32);
        let (name, span) = (name.text.clone(), name.span);
        match parameters {
            Some(parameters) => _ = self.functions.insert(name, Signature { rule, arity: parameters.len(), span }),
            None => _ = self.package.declare(Variable { name, span, rule: Some(rule) }),
        }
    }

    fn define(&mut self, Definition { name, parameters, body }: Definition) {
        let parameters = parameters.unwrap_or_default();
        self.errors.extend(duplicates(parameters.iter()));
        let (mut rule, mut pending) = (Rule { name, arity: parameters.len(), locals: Vec::new(), body }, Vec::new());
        for (parameter, slot) in parameters.iter().zip(0..) {
            self.bind(parameter, Binding { slot: SlotId(slot), vertex: None }, &mut pending);
        }
        pending.push(Visit::Node(body, Within { rule: self.package.rules.len(), local: None }));
        while let Some(visit) = pending.pop() {
            match visit {
                Visit::Node(node, within) => self.visit(node, within, &mut rule, &mut pending),
                Visit::Unbind(name) => _ = self.scope.get_mut(&name).and_then(Vec::pop),
            }
        }
        self.package.rules.push(rule);
    }

    /// The binding lasts for all that is pushed later.
    fn bind(&mut self, name: &Name, binding: Binding, pending: &mut Vec<Visit>) {
        self.scope.entry(name.text.clone()).or_default().push(binding);
        pending.push(Visit::Unbind(name.text.clone()));
    }

    fn visit(&mut self, id: NodeId, within: Within, rule: &mut Rule, pending: &mut Vec<Visit>) {
        let node = &mut self.package.nodes[id];
        let (form, span) = (std::mem::replace(&mut node.form, Form::NoChoice), node.span);
        let form = match form {
            Form::Name(name) => self.variable(name, span, within),
            Form::Call(name, arguments) => self.call(name, arguments, span, within),
            Form::Where(body, locals) => {
                self.open_scope(locals, within, rule, pending);
                Form::Where(body, Vec::new())
            }
            other => other,
        };
        let parts: &[NodeId] = match form {
            Form::Call(_, ref arguments) | Form::Apply(_, ref arguments) => arguments,
            Form::Unary(_, inside) | Form::Where(inside, _) => &[inside],
            Form::Binary(_, left, right) | Form::Logic { left, right, .. } => &[left, right],
            Form::If { condition, then, otherwise } => &[condition, then, otherwise],
            Form::Constant(_) | Form::Name(_) | Form::Variable(_) | Form::Slot(_) | Form::NoChoice => &[],
        };
        pending.extend(parts.iter().rev().map(|&part| Visit::Node(part, within)));
        self.package.nodes[id].form = form;
    }

    fn open_scope(&mut self, locals: Vec<Local>, within: Within, rule: &mut Rule, pending: &mut Vec<Visit>) {
        self.errors.extend(duplicates(locals.iter().map(|local| &local.name)));
        let mut bodies = Vec::new();
        for local in locals {
            let (slot, vertex) = (SlotId((rule.arity + rule.locals.len()) as u32), self.add_vertex(&local.name, false));
            if let Some(outer) = within.local {
                self.edges[outer].push(vertex);
            }
            self.bind(&local.name, Binding { slot, vertex: Some(vertex) }, pending);
            bodies.push(Visit::Node(local.body, Within { local: Some(vertex), ..within }));
            rule.locals.push(local);
        }
        pending.extend(bodies.into_iter().rev());
    }

    fn variable(&mut self, name: String, span: Span, within: Within) -> Form {
        if let Some(binding) = self.scope.get(&name).and_then(|bindings| bindings.last()) {
            if let (Some(from), Some(to)) = (within.local, binding.vertex) {
                self.edges[from].push(to);
            }
            return Form::Slot(binding.slot);
        }
        let id = match (self.package.find(&name), name.parse()) {
            (Some(id), _) => id,
            (None, Ok(truth)) => return Form::Constant(Value::Bool(truth)),
            (None, Err(_)) => self.package.declare(Variable { name, span, rule: None }),
        };
        self.edges[within.rule].extend(self.package.variable(id).rule.map(|rule| rule.0 as usize));
        Form::Variable(id)
    }

    fn call(&mut self, name: String, arguments: Box<[NodeId]>, span: Span, within: Within) -> Form {
        if let Some(&Signature { rule, arity, span: defined }) = self.functions.get(&name) {
            if arity != arguments.len() {
                self.errors
                    .push(wrong_arity(&name, arity, arguments.len(), span).related(defined, "it is defined here"));
            }
            self.edges[within.rule].push(rule.0 as usize);
            return Form::Apply(rule, arguments);
        }
        match (name.as_str(), &*arguments) {
            ("not", &[operand]) => return Form::Unary(UnaryOp::Not, operand),
            ("and" | "or", &[left, right]) => return Form::Logic { decisive: name == "or", left, right },
            ("not", _) => self.errors.push(wrong_arity(&name, 1, arguments.len(), span)),
            ("and" | "or", _) => self.errors.push(wrong_arity(&name, 2, arguments.len(), span)),
            _ => {}
        }
        Form::Call(name, arguments)
    }
}
