//! Queries, with the rules for their wires and binders.

use foldhash::HashMap;

use super::habits;
use super::names::{NULL, Role};
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::tree::{Condition, Expr, Form, Submission, Var};
use crate::lexer::Token;
use crate::query::{Binder, Polarity, QueryTemplate, Template, Wire};
use crate::source::{Diagnostic, Severity, Span};
use crate::value::Value;

const WHERE: &str = "where";

pub type Term = Template<Expr>;
type Written = (Vec<Term>, Vec<[Term; 2]>);

/// The query being read.
#[derive(Debug, Default)]
pub struct OpenQuery<'a> {
    kind: QueryKind,
    /// Each wire's name and occurrences.
    wires: Vec<(&'a str, Vec<Span>)>,
    wire_numbers: HashMap<&'a str, Wire>,
    /// Each binder's name, and the place of that name.
    binders: Vec<(&'a str, Span)>,
    binder_spans: HashMap<arcstr::ArcStr, Span>,
    /// Whether an odd number of `~` is in force.
    pub is_dual: bool,
    /// The binders that are a whole hole of a demanded element.
    pub texts: Vec<Binder>,
    /// The place of each bare `null` outside maps.
    nulls: Vec<Span>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
enum QueryKind {
    #[default]
    Whole,
    Branch,
    /// `[T]`.
    Value,
}

impl OpenQuery<'_> {
    pub fn binds(&self, name: &str) -> bool {
        self.binder_spans.contains_key(name)
    }
}

impl<'a> Parser<'a, '_> {
    /// `queue[query]`. Its binders are not in scope yet.
    pub fn parse_submission(&mut self) -> Parsed<Submission> {
        let queue = self.parse_known_name(Role::Queue)?;
        self.expect(Token::OpenBracket)?;
        let (query, binders) = self.in_query(QueryKind::Whole, |parser| {
            let written = parser.parse_query()?;
            // A slip that keeps the query from ending is reported in place of the wires that it seems to have.
            if parser.at(Token::CloseBracket) || parser.at_word(WHERE) {
                Ok(written)
            } else {
                Err(parser.unclosed_query())
            }
        })?;
        let query = self.parse_where(query, &binders)?;
        self.close_query()?;
        let submission = Submission { span: self.since(queue.span), queue, query, binders };
        self.suspect_product(&submission);
        Ok(submission)
    }

    /// Gives the query its condition, if `where` comes next.
    pub fn parse_where(&mut self, mut query: QueryTemplate<Expr>, binders: &[Var]) -> Parsed<QueryTemplate<Expr>> {
        if !self.at_word(WHERE) {
            return Ok(query);
        }
        self.note(Landmark::Keyword);
        self.needs(super::Edition::Second);
        let (word, mark) = (self.advance(), self.mark());
        let test = self.scoped(|parser| {
            binders.iter().for_each(|&binder| parser.bring_into_scope(binder));
            parser.parse_expr()
        })?;
        let mut captures = self.locals.captures(mark);
        captures.retain(|var| binders.binary_search(var).is_err());
        let help = "write `q[x^ where x > 1]` or `q[~{id: id^} where id > 1]`";
        let is_lone = query.lone_term().is_some();
        let Some(term) = query.head.pop_if(|_| is_lone) else {
            self.report(
                Diagnostic::error(word, "`where` needs a query of one term, with no wires or constraints").help(help),
            );
            return Ok(query);
        };
        if term.is_offer() {
            let title = "`where` picks among the values that a demand fits, but this term is an offer, which fits none";
            self.report(Diagnostic::new(Severity::Warning, word, title).help(help));
        }
        let span = test.span;
        let form = Form::Condition(Box::new(Condition { captures, binders: binders.into(), test }));
        query.head.push(Template::Where(Box::new(term), Expr { form, span }));
        Ok(query)
    }

    /// An element that stands in an expression.
    pub fn parse_element_value(&mut self) -> Parsed<Term> {
        self.needs(super::Edition::Second);
        let start = self.here();
        self.parse_value(Self::parse_element, start)
    }

    fn parse_value(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Term>, start: Span) -> Parsed<Term> {
        let (mut query, _) = self.in_query(QueryKind::Value, |parser| Ok((vec![parse(parser)?], Vec::new())))?;
        let term = query.head.swap_remove(0);
        if !term.is_value() && query.wires.is_empty() {
            let error =
                Diagnostic::error(self.since(start), "an expression is a value, and this term asks for something");
            self.report(error.help("binders, `_`, `~` and `#` belong in a query or after `case`; an element in a map is a value, so take it with `e^`"));
        }
        Ok(term)
    }

    /// A query that stands in no brackets.
    pub fn parse_bare_query(&mut self) -> Parsed<(QueryTemplate<Expr>, Vec<Var>)> {
        self.in_query(QueryKind::Whole, Self::parse_query)
    }

    /// One term that is a query of its own. If it is a demand, it is the dual of what is written.
    pub fn parse_lone_term(&mut self, polarity: Polarity) -> Parsed<(QueryTemplate<Expr>, Vec<Var>)> {
        self.in_query(QueryKind::Whole, |parser| {
            let term = if polarity == Polarity::Demand { parser.dual(Self::parse_term) } else { parser.parse_term() };
            Ok((vec![term?], Vec::new()))
        })
    }

    /// What follows the `[` of `[T]`.
    pub fn parse_value_term(&mut self, open: Span) -> Parsed<Term> {
        let inside = |parser: &mut Self| {
            if parser.at(Token::CloseBracket) {
                return Err(parser.unexpected("a term").help("the empty list is `list()`").into());
            }
            let term = parser.parse_term()?;
            if matches!(parser.next.token, Token::Comma | Token::For) {
                return Err(parser.unexpected("`]`").help(habits::LIST).into());
            }
            parser.close_query().map(|()| term)
        };
        let term = self.parse_value(inside, open)?;
        self.suspect_list(&term, self.since(open));
        Ok(term)
    }

    /// A case's `if`, which does not see the case's binders.
    pub fn parse_guard(&mut self, binders: &[Var]) -> Parsed<Expr> {
        let binder_spans =
            binders.iter().map(|var| (self.unit.variables[var.0 as usize].clone(), self.here())).collect();
        let outer = std::mem::replace(&mut self.query, OpenQuery { binder_spans, ..OpenQuery::default() });
        let guard = self.parse_expr();
        self.query = outer;
        guard
    }

    pub fn close_query(&mut self) -> Parsed<()> {
        if self.eat(Token::CloseBracket) { Ok(()) } else { Err(self.unclosed_query()) }
    }

    fn unclosed_query(&self) -> Box<Diagnostic> {
        use Token::{And, Concatenate, Dot, Equal, Minus, OpenBracket, OpenParen, Or, Percent, Plus, Slash, Unequal};
        let error = self.unexpected("`]`");
        Box::new(match self.next.token {
            _ if self.query.kind == QueryKind::Value => error.help(habits::LIST),
            Plus | Minus | Slash | Percent | Concatenate | Equal | Unequal | And | Or | OpenParen => {
                error.help("inside a query, an expression stands in braces: `q[{n + 1}]`")
            }
            Dot | OpenBracket => error.help("inside a query, an expression stands in braces: `q[{order.id}]`"),
            Token::If => error.help("a demand's condition follows `where`: `q[x^ where x > 1]`"),
            Token::Meets => error.help("constraints follow the head: `q[(w) { w :=: 1; }]`"),
            _ => error,
        })
    }

    fn in_query(
        &mut self,
        kind: QueryKind,
        parse: impl FnOnce(&mut Self) -> Parsed<Written>,
    ) -> Parsed<(QueryTemplate<Expr>, Vec<Var>)> {
        let outer = std::mem::replace(&mut self.query, OpenQuery { kind, ..OpenQuery::default() });
        let mut written = parse(self);
        if let Ok(written) = &mut written {
            self.wire_two_nulls(written);
            self.check_wires();
        }
        let own = std::mem::replace(&mut self.query, outer);
        let (head, constraints) = written?;
        let wires = own.wires.iter().map(|&(name, _)| name.into()).collect::<Vec<_>>().into();
        let binders: Vec<_> = own.binders.iter().map(|&(name, span)| self.unit.variable(name, span)).collect();
        self.unit.texts.extend(own.texts.iter().map(|binder| binders[binder.0 as usize]));
        Ok((QueryTemplate { head, constraints, wires, binders: binders.len() as u32 }, binders))
    }

    /// A bare `null` that occurs exactly twice is a wire, as any other name would be.
    fn wire_two_nulls(&mut self, (head, constraints): &mut Written) {
        let Ok(places @ [first, _]) = <[Span; 2]>::try_from(&self.query.nulls[..]) else { return };
        let mut leaves = Vec::new();
        head.iter_mut().chain(constraints.as_flattened_mut()).for_each(|term| wire_places(term, places, &mut leaves));
        if leaves.len() == 2 && self.query.kind != QueryKind::Value {
            leaves.into_iter().for_each(|leaf| *leaf = Template::Wire(Wire(self.query.wires.len() as u32)));
            self.query.wires.push((NULL, places.into()));
            let warning =
                Diagnostic::new(Severity::Warning, first, "`null` occurs exactly twice here, so it is a wire");
            self.report(
                warning.help("write `{null}` for the value, or `{(null)}` in XML; or give the wire another name"),
            );
        }
    }

    fn check_wires(&mut self) {
        for (name, spans) in std::mem::take(&mut self.query.wires) {
            if !self.forgiven.contains(name)
                && !self.unit.has_given_up()
                && let Some(diagnostic) = self.judge_wire(name, &spans)
            {
                self.report(diagnostic);
            }
            self.query.wires.push((name, spans));
        }
    }

    fn judge_wire(&self, name: &str, spans: &[Span]) -> Option<Diagnostic> {
        let unknown = |fallback: String| {
            Diagnostic::error(spans[0], format!("there is no variable `{name}` here"))
                .help(self.advice(name).or(habits::of_word(name).map(String::from)).unwrap_or(fallback))
        };
        match spans.len() {
            _ if self.query.kind == QueryKind::Value => {
                Some(unknown(format!("if it is text, write it in quotes: \"{name}\"")))
            }
            1 => Some(
                unknown(format!("write `{name}^` to take a value, or \"{name}\" for the text"))
                    .note("any other bare name is a wire, which must occur exactly twice in its query"),
            ),
            2 => self.visible_names().find(|variable| is_one_slip(name, variable)).map(|variable| {
                Diagnostic::new(
                    Severity::Warning,
                    spans[0],
                    format!("`{name}` is a wire, but is one slip away from the variable `{variable}`"),
                )
                .help(format!("write `{variable}` if you meant that, or else give the wire a more distinct name"))
            }),
            count => Some(
                Diagnostic::error(
                    spans[2],
                    format!("the wire `{name}` occurs {count} times, but a wire occurs exactly twice"),
                )
                .help(
                    self.advice(name).unwrap_or_else(|| "to use what it brings in two places, copy it: `a @ b`".into()),
                ),
            ),
        }
    }

    fn parse_query(&mut self) -> Parsed<Written> {
        if self.at(Token::Less) && !self.at_query_element() {
            self.advance();
            let head = self.parse_list(Token::Greater, Self::parse_term)?;
            self.expect(Token::OpenParen)?;
            return Ok((head, self.parse_list(Token::CloseParen, Self::parse_constraint)?));
        }
        let mut head = Vec::new();
        if self.at(Token::OpenParen) {
            let (terms, span) = self.parse_bracketed_terms()?;
            if self.eat(Token::OpenBrace) {
                return Ok((terms, self.parse_constraints()?));
            }
            let first = self.finish_bracketed(terms, span)?;
            head.push(self.parse_term_from(first)?);
        }
        while (head.is_empty() || self.eat(Token::Comma))
            && !matches!(self.next.token, Token::CloseBracket | Token::Bar | Token::End)
        {
            head.push(self.parse_term()?);
        }
        Ok((head, Vec::new()))
    }

    fn parse_constraints(&mut self) -> Parsed<Vec<[Term; 2]>> {
        let mut constraints = Vec::new();
        while !self.eat(Token::CloseBrace) {
            constraints.push(self.parse_constraint()?);
            self.end_statement()?;
        }
        Ok(constraints)
    }

    fn parse_constraint(&mut self) -> Parsed<[Term; 2]> {
        let first = self.parse_term()?;
        self.expect(Token::Meets)?;
        Ok([first, self.parse_term()?])
    }

    pub fn parse_name_term(&mut self) -> Term {
        let (name, span) = (self.spelling(), self.advance());
        if self.eat(Token::Caret) {
            return self.bind(name, span);
        }
        if let Some(expr) = self.find(name, span) {
            return Template::Leaf(Polarity::Offer, expr);
        }
        if name == NULL {
            self.needs(super::Edition::Second);
            self.query.nulls.push(span);
            return Template::Leaf(Polarity::Offer, Expr { form: Form::Data(Value::Null), span });
        }
        let wires = &mut self.query.wires;
        let wire = *self.query.wire_numbers.entry(name).or_insert_with(|| {
            wires.push((name, Vec::new()));
            Wire(wires.len() as u32 - 1)
        });
        wires[wire.0 as usize].1.push(span);
        Template::Wire(wire)
    }

    fn bind(&mut self, name: &'a str, name_span: Span) -> Term {
        let span = self.since(name_span);
        if self.query.kind == QueryKind::Branch {
            self.forgiven.insert(name);
            let error = Diagnostic::error(span, "a query inside a menu or recording cannot bind a variable");
            self.report(error.help(format!(
                "put the binder in the outer list, and face it with a head term: `({name}^)[first, second]`"
            )));
        } else if let Some(earlier) = self.query.binder_spans.insert(name.into(), span) {
            let error = Diagnostic::error(span, format!("this query binds `{name}` twice"))
                .related(earlier, "first bound here");
            self.report(error.help("give each binder its own name, or write `_` for a part that is not needed"));
        }
        self.query.binders.push((name, name_span));
        Template::Binder(Binder(self.query.binders.len() as u32 - 1))
    }

    pub fn parse_branch(&mut self, outer: usize) -> Parsed<QueryTemplate<Expr>> {
        let start = self.here();
        let (branch, _) = self.nested(|parser| parser.in_query(QueryKind::Branch, Self::parse_query))?;
        if branch.head.len() != outer + 1 {
            let title = format!(
                "this head has {} terms, but needs {}: one more than the outer list",
                branch.head.len(),
                outer + 1
            );
            let help =
                "the first head term faces whoever selects or replays, and each other faces one term of the outer list";
            self.report(Diagnostic::error(self.since(start), title).help(help));
        }
        Ok(branch)
    }
}

/// Collects the leaves that stand at these places, if a wire could stand there.
fn wire_places<'t>(term: &'t mut Term, places: [Span; 2], found: &mut Vec<&'t mut Term>) {
    if matches!(term, Template::Leaf(_, leaf) if places.contains(&leaf.span)) {
        return found.push(term);
    }
    let parts: Vec<_> = match term {
        Template::Chain(links, last) => links.iter_mut().map(|(part, _)| part).chain([&mut **last]).collect(),
        Template::Choose(_, inner) | Template::Read(inner) => vec![inner],
        Template::Sealed(outer, _) => outer.iter_mut().collect(),
        Template::Element(element) => {
            let (first_item, count) = (element.tag.attributes.len(), element.parts.len());
            let is_whole = |at: usize, part: &Term| {
                at < first_item || count == first_item + 1 || !matches!(part, Template::Leaf(..))
            };
            element
                .parts
                .iter_mut()
                .enumerate()
                .filter(|(at, part)| is_whole(*at, part))
                .map(|(_, part)| part)
                .collect()
        }
        _ => return,
    };
    crate::stack::deep(|| parts.into_iter().for_each(|part| wire_places(part, places, found)));
}

/// Single letters, and names that differ in a final digit, are near each other without any slip.
fn is_one_slip(wire: &str, variable: &str) -> bool {
    let [a, b] = [wire, variable].map(|name| name.trim_end_matches(|c: char| c.is_ascii_digit()));
    let longest = a.len().max(b.len());
    a != b && (2..100).contains(&longest) && a.len().abs_diff(b.len()) <= 4 && strsim::osa_distance(wire, variable) == 1
}
