//! What a stretch of source takes from the declarations around it. A process value's text means nothing without that.

use std::collections::BTreeSet;

use arcstr::ArcStr;

use super::tree::{FunctionId, Module, QueueId, ScheduleId, Var};
use crate::source::Span;
use crate::value::{Data, Prefixes, Printer};
use crate::xml::Scope;

#[derive(Debug)]
pub enum Dependency {
    Constant(ArcStr, Data),
    /// A constant that holds a queue or a process, and the text that defines it.
    Written(ArcStr, Span),
    /// A public queue under another name than its own.
    Queue(ArcStr, QueueId),
    Schedule(ScheduleId),
    /// A function, or a constant that one stands for.
    Function(FunctionId),
    Namespaces(Scope),
}

impl Module {
    fn dependencies_in(&self, span: Span) -> impl Iterator<Item = &Dependency> {
        let first =
            self.dependencies.partition_point(|(used, _)| (used.file, used.start()) < (span.file, span.start()));
        let within = self.dependencies[first..]
            .iter()
            .take_while(move |(used, _)| used.file == span.file && used.start() < span.end());
        within.map(|(_, dependency)| dependency)
    }

    /// The constants that the text at `span` itself uses, by name.
    pub fn constants_in(&self, span: Span) -> std::collections::BTreeMap<&str, &Data> {
        let constants = self.dependencies_in(span).filter_map(|dependency| match dependency {
            Dependency::Constant(name, value) => Some((name.as_str(), value)),
            Dependency::Function(id) => {
                let function = &self.functions[id.0 as usize];
                Some((function.name.as_str(), function.value()?))
            }
            _ => None,
        });
        constants.collect()
    }

    /// Every other declaration on which the meaning of the text at `span` depends, however indirectly.
    pub fn declarations_for(&self, span: Span) -> BTreeSet<String> {
        let (mut declarations, mut unvisited) = (BTreeSet::new(), vec![span]);
        while let Some(text) = unvisited.pop() {
            for dependency in
                self.dependencies_in(text).filter(|used| text != span || !matches!(used, Dependency::Constant(..)))
            {
                let (declaration, inner) = self.declaration(dependency);
                if declarations.insert(declaration) {
                    unvisited.extend(inner);
                }
            }
        }
        declarations
    }

    /// As it could be written, and the text in it that may depend on more.
    fn declaration(&self, dependency: &Dependency) -> (String, Option<Span>) {
        let constant = |name: &str, value: &Data| {
            let mut text = format!("const {name} = ");
            Printer::new(&mut text, Prefixes::Fixed, &|_, _| {}).expression(value);
            (text + ";", None)
        };
        let callable = |word: &str, name: &str, parameters: &[Var], body: Span| {
            let parameters: Vec<_> = parameters.iter().map(|var| self.variables[var.0 as usize].as_str()).collect();
            (format!("{word} {name}({}) {}", parameters.join(", "), self.words(body)), Some(body))
        };
        match dependency {
            Dependency::Constant(name, value) => constant(name, value),
            Dependency::Written(name, span) => (format!("const {name} = {};", self.words(*span)), Some(*span)),
            Dependency::Queue(name, queue) => (format!("queue {name} = {:?};", self.queues[queue.0 as usize]), None),
            Dependency::Schedule(id) => {
                let schedule = &self.schedules[id.0 as usize];
                callable("schedule", &schedule.name, &schedule.parameters, schedule.body.span)
            }
            Dependency::Function(id) => {
                let (function, span) = (&self.functions[id.0 as usize], self.functions[id.0 as usize].body.span);
                match function.value() {
                    Some(value) => constant(&function.name, value),
                    None if function.is_declared() => callable("fn", &function.name, &function.parameters, span),
                    None => (format!("const {} = {};", function.name, self.words(span)), Some(span)),
                }
            }
            Dependency::Namespaces(scope) => {
                let mut bindings: Vec<_> = scope
                    .bindings_since(0)
                    .map(|(prefix, namespace)| format!("xmlns {prefix} = {namespace:?};"))
                    .collect();
                bindings.reverse();
                (bindings.join(" "), None)
            }
        }
    }
}
