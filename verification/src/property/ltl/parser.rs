//! Reads a formula. The operators, loosest first, are `->`, `||`, `&&`, `U`, and then `!`, `X`, `F` and `G`.

use quaq_calculus::source::{Diagnostic, FileId, Report, Sources, Span};

use super::{Formula, MAX_PARTS, Node, NodeId, Pattern};

/// A formula and its negation.
type Both = (NodeId, NodeId);
type Parsed = Result<Both, Box<Diagnostic>>;

const TRUE: NodeId = 0;
const FALSE: NodeId = 1;

struct Parser<'a> {
    text: &'a str,
    file: FileId,
    at: usize,
    parts: usize,
    nodes: Vec<Node>,
    patterns: Vec<Pattern>,
}

impl Formula {
    /// `name` is what messages call the text.
    pub fn parse(name: &str, text: &str) -> Result<Self, Report> {
        let mut sources = Sources::default();
        let file = sources.add(name, text.into());
        let mut parser = Parser {
            text,
            file,
            at: 0,
            parts: 0,
            nodes: vec![Node::Constant(true), Node::Constant(false)],
            patterns: Vec::new(),
        };
        let parsed = parser
            .implication()
            .and_then(|both| if parser.rest().is_empty() { Ok(both) } else { Err(parser.expected("an operator")) });
        let (_, negation) = parsed.map_err(|diagnostic| Report::of(sources, *diagnostic))?;
        Ok(Self { nodes: parser.nodes, negation, patterns: parser.patterns })
    }
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn error(&self, title: String) -> Diagnostic {
        Diagnostic::error(Span::new(self.file, self.at..self.text.ceil_char_boundary(self.at + 1)), title)
    }

    fn expected(&mut self, wanted: &str) -> Box<Diagnostic> {
        let found =
            self.rest().split_whitespace().next().map_or("the end of the formula".into(), |word| format!("`{word}`"));
        let help =
            "a formula has labels in quotes, and the operators ! && || -> X F G U: G ('orders?*' -> F 'invoices!*')";
        self.error(format!("expected {wanted}, found {found}")).help(help).into()
    }

    /// Each part is counted as it is begun, which bounds the nesting too.
    fn eat(&mut self, token: &str) -> Result<bool, Box<Diagnostic>> {
        if !self.rest().starts_with(token) {
            return Ok(false);
        }
        self.parts += usize::from(token != ")");
        if self.parts > MAX_PARTS {
            return Err(self
                .error(format!("the formula passes the limit of {MAX_PARTS} operators, brackets and labels"))
                .into());
        }
        self.at += token.len();
        Ok(true)
    }

    fn add(&mut self, formula: Node, negation: Node) -> Both {
        self.nodes.extend([formula, negation]);
        (self.nodes.len() - 2, self.nodes.len() - 1)
    }

    fn or(&mut self, (a, not_a): Both, (b, not_b): Both) -> Both {
        self.add(Node::Or(a, b), Node::And(not_a, not_b))
    }

    fn until(&mut self, (a, not_a): Both, (b, not_b): Both) -> Both {
        self.add(Node::Until(a, b), Node::Release(not_a, not_b))
    }

    /// `operand (token …)?`, grouped to the right.
    fn binary(
        &mut self,
        token: &str,
        operand: fn(&mut Self) -> Parsed,
        join: fn(&mut Self, Both, Both) -> Both,
    ) -> Parsed {
        let left = operand(self)?;
        if !self.eat(token)? {
            return Ok(left);
        }
        let right = self.binary(token, operand, join)?;
        Ok(join(self, left, right))
    }

    fn implication(&mut self) -> Parsed {
        self.binary("->", Self::disjunction, |parser, a, b| parser.or(not(a), b))
    }

    fn disjunction(&mut self) -> Parsed {
        self.binary("||", Self::conjunction, Self::or)
    }

    fn conjunction(&mut self) -> Parsed {
        self.binary(
            "&&",
            |parser| parser.binary("U", Self::unary, Self::until),
            |parser, a, b| not(parser.or(not(a), not(b))),
        )
    }

    fn unary(&mut self) -> Parsed {
        if self.eat("!")? {
            self.unary().map(not)
        } else if self.eat("X")? {
            self.unary().map(|(a, not_a)| self.add(Node::Next(a), Node::Next(not_a)))
        } else if self.eat("F")? {
            self.unary().map(|a| self.until((TRUE, FALSE), a))
        } else if self.eat("G")? {
            self.unary().map(|a| not(self.until((TRUE, FALSE), not(a))))
        } else if self.eat("(")? {
            let inner = self.implication()?;
            if self.eat(")")? { Ok(inner) } else { Err(self.expected("`)`")) }
        } else if self.eat("true")? {
            Ok((TRUE, FALSE))
        } else if self.eat("false")? {
            Ok((FALSE, TRUE))
        } else if self.eat("'")? {
            self.label('\'')
        } else if self.eat("\"")? {
            self.label('"')
        } else {
            Err(self.expected("a formula"))
        }
    }

    /// What follows the opening quote. A backslash stays as it is unless it guards `*`, the quote or another.
    fn label(&mut self, quote: char) -> Parsed {
        let (start, mut pieces, mut piece) = (self.at - 1, Vec::new(), String::new());
        let mut characters = self.text[self.at..].char_indices().peekable();
        while let Some((offset, c)) = characters.next() {
            match c {
                '\\' => piece.push(
                    characters
                        .next_if(|&(_, next)| next == '*' || next == '\\' || next == quote)
                        .map_or(c, |(_, next)| next),
                ),
                '*' => pieces.push(std::mem::take(&mut piece)),
                _ if c == quote => {
                    self.at += offset + 1;
                    pieces.push(piece);
                    self.patterns.push(Pattern { written: self.text[start..self.at].into(), pieces });
                    let pattern = self.patterns.len() - 1;
                    return Ok(self.add(Node::Label(pattern, true), Node::Label(pattern, false)));
                }
                _ => piece.push(c),
            }
        }
        self.at = start;
        Err(self.error("this label is never closed".into()).help(format!("end it with {quote}")).into())
    }
}

fn not((formula, negation): Both) -> Both {
    (negation, formula)
}
