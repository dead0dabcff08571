//! Parses one rule, by precedence climbing.

use quaq_calculus::source::{Diagnostic, Sources, Span};
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Arithmetic, BinaryOp, UnaryOp, abridge};
use quaq_kernel::Value;

use super::lexer::{EQUALS, Keyword, Kind, MINUS, Token};
use super::{Parsed, literal};
use crate::code::{Definition, Form, Local, Name, NodeId, Nodes};

/// Bounds the stack that a file can make the parser take.
const MOST_NESTING: usize = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Or,
    And,
    Not,
    Comparison,
    Named,
    Sum,
    Product,
    Sign,
}

struct Parser<'a> {
    tokens: &'a [Token],
    previous: Token,
    sources: &'a Sources,
    nodes: &'a mut Nodes,
    nesting: usize,
}

/// There must be a token.
pub fn rule(tokens: &[Token], sources: &Sources, nodes: &mut Nodes) -> Parsed<Definition> {
    let mut parser = Parser { tokens, previous: tokens[0], sources, nodes, nesting: 0 };
    let name = parser.name("the name of a variable or function")?;
    let has_parameters = parser.eat(Kind::Open);
    let parameters = has_parameters.then(|| parser.parameters()).transpose()?;
    let body = parser.right_side()?;
    if !parser.tokens.is_empty() {
        return Err(parser.expected("the end of the rule"));
    }
    Ok(Definition { name, parameters, body })
}

impl Parser<'_> {
    fn peek(&self) -> Token {
        self.tokens.first().copied().unwrap_or(Token { kind: Kind::Nothing, ..self.previous })
    }

    fn advance(&mut self) -> Token {
        self.previous = self.peek();
        self.tokens.split_off_first();
        self.previous
    }

    fn eat(&mut self, kind: Kind) -> bool {
        (self.peek().kind == kind).then(|| self.advance()).is_some()
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<Token> {
        if self.peek().kind == kind { Ok(self.advance()) } else { Err(self.expected(wanted)) }
    }

    fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        let Token { kind, span, .. } = self.peek();
        let text = abridge(self.sources.slice(span).into());
        let title = match kind {
            Kind::Nothing => format!("expected {wanted} after `{text}`"),
            Kind::Keyword(_) => format!("expected {wanted}, found the keyword `{text}`"),
            _ => format!("expected {wanted}, found `{text}`"),
        };
        let help = match (self.sources.slice(self.previous.span), text.as_str()) {
            ("=", "=") => Some("one `=` compares"),
            ("/", "/") => Some("a comment is written `/* … */`"),
            _ if wanted.contains("variable") || wanted == "`=`" => {
                Some("a rule is an equation: `y = if x > 1 then 2 else 0;`")
            }
            _ => None,
        };
        help.into_iter().fold(Diagnostic::error(span, title), Diagnostic::help).into()
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name> {
        let Token { span, line, .. } = self.expect(Kind::Word, wanted)?;
        Ok(Name { text: self.sources.slice(span).to_lowercase(), span, line })
    }

    fn is_at_word(&self, word: &str) -> bool {
        self.peek().kind == Kind::Word && self.sources.slice(self.peek().span).eq_ignore_ascii_case(word)
    }

    /// Whether the next token is of this kind, with no space before it.
    fn touches(&self, kind: Kind) -> bool {
        self.peek().kind == kind && self.peek().span.start() == self.previous.span.end()
    }

    fn finish(&mut self, form: Form, start: Span) -> NodeId {
        self.nodes.add(form, start.to(self.previous.span))
    }

    /// What follows the opening parenthesis. Unlike arguments, they cannot end in a comma.
    fn parameters(&mut self) -> Parsed<Vec<Name>> {
        let mut names = Vec::new();
        while !self.eat(Kind::Close) {
            if !names.is_empty() {
                self.expect(Kind::Comma, "`,` or `)`")?;
            }
            names.push(self.name("a parameter")?);
        }
        Ok(names)
    }

    /// What follows the opening parenthesis.
    fn arguments(&mut self) -> Parsed<Vec<NodeId>> {
        let mut items = Vec::new();
        while !self.eat(Kind::Close) {
            items.push(self.expression()?);
            if self.peek().kind != Kind::Close {
                self.expect(Kind::Comma, "`,` or `)`")?;
            }
        }
        Ok(items)
    }

    fn right_side(&mut self) -> Parsed<NodeId> {
        self.expect(EQUALS, "`=`")?;
        self.terminated()
    }

    fn terminated(&mut self) -> Parsed<NodeId> {
        let body = self.expression()?;
        self.expect(Kind::Semicolon, "`;`")?;
        Ok(body)
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<NodeId>) -> Parsed<NodeId> {
        if self.nesting == MOST_NESTING {
            let title = format!("this expression passes the limit of {MOST_NESTING} levels of nesting");
            return Err(Diagnostic::error(self.peek().span, title).help("give some of its parts a name").into());
        }
        self.nesting += 1;
        let parsed = deep(|| parse(self));
        self.nesting -= 1;
        parsed
    }

    fn expression(&mut self) -> Parsed<NodeId> {
        let start = self.peek().span;
        let mut body = self.operation(Level::Any)?;
        while self.eat(Kind::Keyword(Keyword::Where)) {
            let scope = self.nested(|parser| parser.scope(body, start))?;
            body = self.infixes(scope, start, Level::Any)?;
        }
        Ok(body)
    }

    fn scope(&mut self, body: NodeId, start: Span) -> Parsed<NodeId> {
        let mut locals = Vec::new();
        while locals.is_empty() || !self.eat(Kind::Keyword(Keyword::End)) {
            let name = self.name(if locals.is_empty() { "a local variable" } else { "a local variable or `end`" })?;
            locals.push(Local { name, body: self.right_side()? });
        }
        Ok(self.finish(Form::Where(body, locals), start))
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn operation(&mut self, floor: Level) -> Parsed<NodeId> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let left = parser.operand(floor)?;
            parser.infixes(left, start, floor)
        })
    }

    fn infix_level(&self) -> Option<Level> {
        Some(match self.peek().kind {
            Kind::Operator(BinaryOp::Arithmetic(Arithmetic::Add | Arithmetic::Subtract)) => Level::Sum,
            Kind::Operator(BinaryOp::Arithmetic(_)) => Level::Product,
            Kind::Operator(_) => Level::Comparison,
            Kind::Word if self.is_at_word("or") => Level::Or,
            Kind::Word if self.is_at_word("and") => Level::And,
            // A name before `=` starts the next definition, and a semicolon is missing.
            Kind::Word if self.tokens.get(1).is_some_and(|next| next.kind != EQUALS) => Level::Named,
            _ => return None,
        })
    }

    fn infixes(&mut self, mut left: NodeId, start: Span, floor: Level) -> Parsed<NodeId> {
        while let Some(level) = self.infix_level().filter(|&level| level > floor) {
            let operator = self.advance();
            let right = self.operation(level)?;
            let form = match operator.kind {
                Kind::Operator(op) => Form::Binary(op, left, right),
                _ => Form::Call(self.sources.slice(operator.span).to_lowercase(), [left, right].into()),
            };
            left = self.finish(form, start);
        }
        Ok(left)
    }

    fn operand(&mut self, floor: Level) -> Parsed<NodeId> {
        let Token { kind, span, .. } = self.peek();
        let form = match kind {
            Kind::Word => self.named(floor)?,
            Kind::Text => self.text()?,
            Kind::Number => Form::Constant(literal::number(self.sources.slice(self.advance().span), span)?),
            _ if self.eat(MINUS) => Form::Unary(UnaryOp::Negate, self.operation(Level::Sign)?),
            _ if self.eat(Kind::Operator(BinaryOp::Arithmetic(Arithmetic::Add))) => {
                let zero = self.nodes.add(Form::Constant(Value::Int(0)), span);
                Form::Binary(BinaryOp::Arithmetic(Arithmetic::Add), zero, self.operation(Level::Sign)?)
            }
            _ if self.eat(Kind::Keyword(Keyword::If)) => self.conditional()?,
            _ if self.eat(Kind::Keyword(Keyword::Select)) => return self.select(span),
            _ => return self.parenthesised("an expression"),
        };
        Ok(self.finish(form, span))
    }

    fn parenthesised(&mut self, wanted: &str) -> Parsed<NodeId> {
        self.expect(Kind::Open, wanted)?;
        let inside = self.expression()?;
        self.expect(Kind::Close, "`)`")?;
        Ok(inside)
    }

    fn named(&mut self, floor: Level) -> Parsed<Form> {
        if (self.is_at_word("and") || self.is_at_word("or"))
            && self.tokens.get(1).is_none_or(|next| next.kind != Kind::Open)
        {
            return Err(self.expected("an expression"));
        }
        let name = self.name("a name")?.text;
        Ok(if name == "not" && !self.touches(Kind::Open) {
            Form::Call(name, [self.operation(floor.max(Level::Not))?].into())
        } else if self.eat(Kind::Open) {
            Form::Call(name, self.arguments()?.into())
        } else {
            Form::Name(name)
        })
    }

    fn text(&mut self) -> Parsed<Form> {
        let span = self.advance().span;
        let text = literal::unquote(self.sources.slice(span));
        if !self.touches(Kind::Word) || self.is_at_word("and") || self.is_at_word("or") {
            return Ok(Form::Constant(Value::text(&text)));
        }
        let type_name = self.name("a type")?;
        Ok(match literal::qualified(&text, &type_name.text, span.to(type_name.span))? {
            Some(value) => Form::Constant(value),
            None => Form::Call(type_name.text, [self.nodes.add(Form::Constant(Value::text(&text)), span)].into()),
        })
    }

    fn conditional(&mut self) -> Parsed<Form> {
        let condition = self.expression()?;
        self.expect(Kind::Keyword(Keyword::Then), "`then`")?;
        let then = self.expression()?;
        self.expect(Kind::Keyword(Keyword::Else), "`else`")?;
        // A `where` that follows belongs to the whole.
        Ok(Form::If { condition, then, otherwise: self.operation(Level::Any)? })
    }

    fn select(&mut self, keyword: Span) -> Parsed<NodeId> {
        self.expect(Kind::Semicolon, "`;`")?;
        let mut clauses = Vec::new();
        while self.eat(Kind::Keyword(Keyword::When)) {
            clauses.push((self.parenthesised("a condition in parentheses")?, self.terminated()?));
        }
        let (last, wanted) = if self.eat(Kind::Keyword(Keyword::Otherwise)) {
            (self.terminated()?, "`end`")
        } else if clauses.is_empty() {
            return Err(self.expected("`when` or `otherwise`"));
        } else {
            (self.nodes.add(Form::NoChoice, keyword), "`when`, `otherwise` or `end`")
        };
        self.expect(Kind::Keyword(Keyword::End), wanted)?;
        let chain = |otherwise, (condition, then)| self.finish(Form::If { condition, then, otherwise }, keyword);
        Ok(clauses.into_iter().rfold(last, chain))
    }
}
