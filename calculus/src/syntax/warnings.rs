//! Warnings of text that is valid, and most likely not what was meant.

use arcstr::ArcStr;
use foldhash::HashSet;

use super::parser::Parser;
use super::queries::Term;
use super::scope::Mark;
use super::tree::{Expr, Form, Submission};
use crate::builtin::Function;
use crate::query::{Link, Polarity, Template};
use crate::source::{Diagnostic, Severity, Span};
use crate::value::{Kind, Value};

/// Offers such as `q[n * 2]`. They are taken for meant if some query at a queue of that name takes a tuple apart.
#[derive(Default)]
pub struct Products {
    suspects: Vec<(ArcStr, Diagnostic)>,
    queues_of_tuples: HashSet<ArcStr>,
}

impl Products {
    pub fn into_warnings(self) -> impl Iterator<Item = Diagnostic> {
        let unexplained = self.suspects.into_iter().filter(move |(queue, _)| !self.queues_of_tuples.contains(queue));
        unexplained.map(|(_, warning)| warning)
    }
}

/// What a side of a tuple says about its being a factor.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Factor {
    /// A variable, or a call that gives a number.
    Computed,
    /// A number by which someone would multiply, so not 0 or 1.
    Literal,
}

fn factor(side: &Term) -> Option<Factor> {
    use Function::{Abs, Len, Num, Round, Sum};
    let Template::Leaf(Polarity::Offer, expr) = side else { return None };
    match &expr.form {
        Form::Data(number) if number.kind() == Kind::Number && !matches!(number, Value::Int(0 | 1)) => {
            Some(Factor::Literal)
        }
        Form::Variable(_) | Form::Call(Abs | Len | Num | Round | Sum, _) => Some(Factor::Computed),
        _ => None,
    }
}

fn takes_tuple(term: &Term) -> bool {
    let Template::Chain(links, last) = term else {
        return matches!(term, Template::Where(inner, _) if takes_tuple(inner));
    };
    links.iter().any(|(_, link)| *link == Link::Par) || crate::stack::deep(|| takes_tuple(last))
}

impl Parser<'_, '_> {
    fn warn(&mut self, span: Span, title: impl Into<String>, help: impl Into<String>) {
        self.report(Diagnostic::new(Severity::Warning, span, title).help(help));
    }

    /// Warns if text that was typed at `span` has a variable or binder in braces, where they open no hole.
    pub fn suspect_hole(&mut self, span: Span, help: impl FnOnce(&str) -> String) {
        let mut braced = self.text[span.start()..span.end()].split('{').skip(1).filter_map(|rest| rest.split_once('}'));
        let is_meant = |inside: &str| match inside.strip_suffix('^') {
            Some(binder) => super::is_identifier(binder),
            None => self.locals.find(inside).is_some(),
        };
        if let Some((inside, _)) = braced.find(|(inside, _)| is_meant(inside)) {
            self.warn(span, format!("between quotes, `{{{inside}}}` is plain text"), help(inside));
        }
    }

    /// Warns if the text at `span` is just a binder.
    pub fn suspect_binder(&mut self, span: Span) {
        if let Some(name) =
            self.text[span.start()..span.end()].strip_suffix('^').filter(|name| super::is_identifier(name))
        {
            let help =
                format!("a binder stands in a hole, without quotes: `{{{name}^}}`; `&#94;` is a `^` that is meant");
            self.warn(span, "this is plain text", help);
        }
    }

    /// Warns of a comparison between a number and what a pattern has taken out of an element.
    pub fn suspect_comparison(&mut self, sides: [&Expr; 2]) {
        for [text, number] in [sides, [sides[1], sides[0]]] {
            if let (Form::Variable(var), Form::Data(data)) = (&text.form, &number.form)
                && self.unit.texts.contains(var)
                && data.kind() == Kind::Number
            {
                let name = &self.unit.variables[var.0 as usize];
                let title = format!("`{name}` comes from an element, which holds a number as text");
                self.warn(text.span, title, format!("write `num({name})` to compare it with a number"));
            }
        }
    }

    /// Warns of `[x]`, which stands at `span`.
    pub fn suspect_list(&mut self, term: &Term, span: Span) {
        let inside = self.text[span.start() + 1..span.end() - 1].trim();
        // `[port q]`, `[^x]` and `[{e}]` are written by those who know what the brackets are.
        let is_lone = match term {
            Template::Leaf(_, leaf) => self.text[span.start() + 1..leaf.span.start()].trim().is_empty(),
            other => matches!(other, Template::Map(_)),
        };
        if is_lone {
            let inside = crate::source::abridge(inside.split_whitespace().collect::<Vec<_>>().join(" "));
            self.warn(span, format!("`[{inside}]` is just `{inside}`, and no list"), format!("write `list({inside})`"));
        }
    }

    /// Warns if a `let` or `var` in a loop shadows a variable from outside the loop, which it has read since `mark`.
    pub fn suspect_accumulation(&mut self, name: &str, span: Span, mark: Mark) {
        if let Some((outer, loop_start)) = self.locals.find(name).zip(self.loop_start)
            && outer < loop_start
            && self.locals.has_used(outer, mark)
        {
            let title = format!("this makes a new `{name}` for one round, and the one outside the loop stays as it is");
            let start = if self.unit.mutable.contains(&outer) {
                String::new()
            } else {
                format!("declare that one with `var {name} = …;`, and ")
            };
            self.warn(span, title, format!("{start}write just `{name} = …;` here"));
        }
    }

    /// Remembers what a query says about the tuples at its queue.
    pub fn suspect_product(&mut self, Submission { queue, query, span, .. }: &Submission) {
        let [term] = &query.head[..] else { return };
        let name = || ArcStr::from(&self.text[queue.span.start()..queue.span.end()]);
        if takes_tuple(term) {
            self.unit.products.queues_of_tuples.insert(name());
        } else if let Template::Chain(links, last) = term
            && let [(first, Link::Tensor)] = &links[..]
            && let (Some(Factor::Computed), Some(Factor::Literal)) = (factor(first), factor(last))
            && let Template::Leaf(_, Expr { span: literal, .. }) = **last
            && self.text[literal.start()..].starts_with(|c: char| c.is_ascii_digit())
        {
            let help = "a product stands in braces, as in `q[{n * 2}]`; write `tuple(n, 2)` if a tuple is meant";
            let warning =
                Diagnostic::new(Severity::Warning, *span, "in a query, `*` makes a tuple and does not multiply");
            self.unit.products.suspects.push((name(), warning.help(help)));
        }
    }
}
