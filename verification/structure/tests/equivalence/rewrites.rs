//! Random programs, each spelt in several ways that the laws make equal.

use std::collections::HashSet;

use fastrand::Rng;

use crate::form;

const PUBLIC: usize = 3;

/// A name is an index into those in scope, of which the first are public.
enum Process {
    Parallel(Vec<Process>),
    Sum(Vec<Prefix>),
    New(Box<Process>),
    /// Its body is one sum under one `new`, so the decision is exact.
    Replicate(Vec<Prefix>),
    Fuse(usize, usize, Box<Process>),
    /// A statement of this kind, with a name that it uses. The process in it has one more name in scope.
    Statement(Statement, usize, Box<Process>),
}

#[derive(Clone, Copy)]
enum Statement {
    Assign,
    While,
    ParallelFor,
    Choose,
    Try,
    Catch,
    Comprehension,
    Ask,
    Function,
}

struct Prefix {
    queue: usize,
    query: Query,
    next: Process,
}

enum Query {
    Give(usize),
    Bind,
    Value(Process),
    Map(usize, usize),
    /// A demand for a map, with a condition that uses this name.
    Where(usize),
}

fn process(rng: &mut Rng, names: usize, depth: usize) -> Process {
    let Some(depth) = depth.checked_sub(1) else { return Process::Parallel(Vec::new()) };
    match rng.u8(..10) {
        8 | 9 => {
            use Statement::*;
            let kind =
                rng.choice([Assign, While, ParallelFor, Choose, Try, Catch, Comprehension, Ask, Function]).unwrap();
            let in_scope = if let Function = kind { PUBLIC } else { names };
            Process::Statement(kind, rng.usize(..names), Box::new(process(rng, in_scope + 1, depth)))
        }
        0 | 1 => Process::Parallel((0..rng.u8(2..4)).map(|_| process(rng, names, depth)).collect()),
        2 | 3 => Process::New(Box::new(process(rng, names + 1, depth))),
        4 => Process::Replicate(prefixes(rng, names + 1, depth)),
        5 => Process::Fuse(rng.usize(..names), rng.usize(..names), Box::new(process(rng, names, depth))),
        _ => Process::Sum(prefixes(rng, names, depth)),
    }
}

fn prefixes(rng: &mut Rng, names: usize, depth: usize) -> Vec<Prefix> {
    let prefix = |rng: &mut Rng| {
        let query = match rng.u8(..8) {
            0 => Query::Value(process(rng, names, depth / 2)),
            1 | 2 => Query::Bind,
            3 => Query::Map(rng.usize(..names), rng.usize(..names)),
            4 => Query::Where(rng.usize(..names)),
            _ => Query::Give(rng.usize(..names)),
        };
        let next = process(rng, names + usize::from(matches!(query, Query::Bind | Query::Where(_))), depth);
        Prefix { queue: rng.usize(..names), query, next }
    };
    (0..rng.u8(1..3)).map(|_| prefix(rng)).collect()
}

struct Speller {
    rng: Rng,
    /// For each name in scope, the spellings that fusions have made equal to it.
    scope: Vec<Vec<String>>,
    functions: String,
}

impl Speller {
    fn fresh(&mut self) -> String {
        format!("n{}", self.rng.u64(..))
    }

    fn name(&mut self, name: usize) -> String {
        self.rng.choice(&self.scope[name]).unwrap().clone()
    }

    fn binding(&mut self, spell: impl FnOnce(&mut Self) -> String) -> (String, String) {
        let name = self.fresh();
        self.scope.push(vec![name.clone()]);
        let inside = spell(self);
        self.scope.pop();
        (name, inside)
    }

    fn restricted(&mut self, spell: impl FnOnce(&mut Self) -> String) -> String {
        let (name, inside) = self.binding(spell);
        if self.rng.bool() { format!("(new {name}){inside}") } else { format!("{{ new ({name}) {{ {inside}; }} }}") }
    }

    fn parallel(&mut self, mut parts: Vec<String>) -> String {
        self.rng.shuffle(&mut parts);
        parts.into_iter().fold("0".into(), |all, part| match self.rng.u8(..4) {
            0 => format!("{{ spawn {part}; {all}; }}"),
            1 => format!("{{ parallel {{ {all}; {part}; }} }}"),
            2 => format!("(new {})({part} | {all})", self.fresh()),
            _ => format!("({all} | {part})"),
        })
    }

    fn process(&mut self, process: &Process) -> String {
        if self.rng.u8(..8) == 0 {
            let (aliased, alias, outer) = (self.rng.usize(..self.scope.len()), self.fresh(), self.scope.clone());
            let fusion = format!("fuse({alias}, {})", self.name(aliased));
            self.scope[aliased].push(alias.clone());
            let inside = self.process(process);
            self.scope = outer;
            return format!("(new {alias}){}", self.parallel(vec![fusion, inside]));
        }
        let parts = match process {
            Process::Parallel(parts) => parts.iter().map(|part| self.process(part)).collect(),
            Process::Sum(prefixes) => return self.sum(prefixes),
            Process::Statement(kind, name, inside) => return self.statement(*kind, *name, inside),
            Process::New(inside) => return self.restricted(|speller| speller.process(inside)),
            Process::Replicate(prefixes) => {
                let copies = 0..self.rng.u8(1..3);
                let mut parts: Vec<_> = copies.map(|_| self.restricted(|speller| speller.sum(prefixes))).collect();
                parts[0].insert(0, '!');
                parts
            }
            Process::Fuse(a, b, inside) => {
                let (fusion, outer) = (format!("fuse({}, {})", self.name(*a), self.name(*b)), self.scope.clone());
                let both = [outer[*a].clone(), outer[*b].clone()].concat();
                (self.scope[*a], self.scope[*b]) = (both.clone(), both);
                let inside = self.process(inside);
                self.scope = outer;
                vec![fusion, inside]
            }
        };
        self.parallel(parts)
    }

    fn statement(&mut self, kind: Statement, name: usize, inside: &Process) -> String {
        let (name, other) = (self.name(name), self.fresh());
        // A function sees only the public queues, and not what its caller has fused.
        let outer = matches!(kind, Statement::Function).then(|| std::mem::replace(&mut self.scope, public()));
        let (new, inside) = self.binding(|speller| speller.process(inside));
        self.scope = outer.unwrap_or_else(|| self.scope.clone());
        let statement = match kind {
            Statement::Assign => format!("var {other} = 0; {other} = {name}; let {new} = {other}; {inside};"),
            Statement::While => format!("while true {{ {name}[{new}^]; spawn {inside}; if {new} {{ break; }} }}"),
            Statement::ParallelFor => format!("parallel for {new} in list({name}) {{ {inside}; }}"),
            Statement::Choose if self.rng.bool() => format!("choose {new} in list({name}); {inside};"),
            Statement::Choose => format!("select {{ case choose {new} in list({name}): {inside}; }}"),
            Statement::Try => {
                format!("try {{ {name}[{new}^]; spawn {inside}; fail 1; }} catch {other} {{ show {other}; }}")
            }
            Statement::Catch => format!("try {{ fail {name}; }} catch {new} {{ {inside}; }}"),
            Statement::Comprehension => format!("let {new} = list({other} for {other} in list({name})); {inside};"),
            Statement::Ask => format!("let {new} = ask({name}, null); {inside};"),
            Statement::Function => {
                self.functions += &format!("fn {other}({new}) {{ spawn {inside}; return {new}; }}\n");
                format!("{other}({name});")
            }
        };
        format!("{{ {statement} }}")
    }

    fn map(&mut self, fields: [String; 2]) -> String {
        let mut entries = [format!("j: {}", fields[0]), format!("\"k\": {}", fields[1])];
        self.rng.shuffle(&mut entries);
        format!("{{{}}}", entries.join(", "))
    }

    fn sum(&mut self, prefixes: &[Prefix]) -> String {
        let mut cases: Vec<_> = prefixes.iter().map(|prefix| self.prefix(prefix)).collect();
        self.rng.shuffle(&mut cases);
        if self.rng.bool() {
            let cases: Vec<_> = cases.iter().map(|(query, next)| format!("case {query}: {next};")).collect();
            return format!("{{ select {{ {} }} }}", cases.join(" "));
        }
        format!("({})", cases.iter().map(|(query, next)| format!("{query}.{next}")).collect::<Vec<_>>().join(" + "))
    }

    fn prefix(&mut self, Prefix { queue, query, next }: &Prefix) -> (String, String) {
        let (term, next) = match query {
            Query::Give(name) => (format!("1 * {}", self.name(*name)), self.process(next)),
            Query::Value(value) => (format!("<e>{{process {{ {}; }}}}</e>", self.process(value)), self.process(next)),
            Query::Map(j, k) => {
                let fields = [self.name(*j), format!("[{}, null]", self.name(*k))];
                (self.map(fields), self.process(next))
            }
            Query::Where(used) => {
                let (name, next) = self.binding(|speller| speller.process(next));
                let demand = self.map([format!("{name}^"), "set(1)".into()]);
                return (format!("{}[~{demand} where {name} != {}]", self.name(*queue), self.name(*used)), next);
            }
            Query::Bind => {
                let (name, next) = self.binding(|speller| speller.process(next));
                (format!("{name}^"), next)
            }
        };
        let query = if self.rng.bool() { term } else { format!("(w) {{ ({term}) * 2 :=: w # _; }}") };
        (format!("{}[{query}]", self.name(*queue)), next)
    }
}

fn public() -> Vec<Vec<String>> {
    ["a", "b", "c"].map(|name| vec![name.into()]).into()
}

#[test]
fn the_laws_keep_the_form() {
    let mut forms = HashSet::new();
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let program = process(&mut rng, PUBLIC, 5);
        let mut speller = Speller { rng, scope: public(), functions: String::new() };
        let [first, second] =
            [(); 2].map(|()| speller.process(&program) + ";\n" + &std::mem::take(&mut speller.functions));
        forms.insert(form(&first));
        assert!(forms.replace(form(&second)) == Some(form(&first)), "seed {seed}:\n{first}\n{second}");
    }
    assert!(forms.len() > 250, "only {} forms", forms.len());
}
