//! Types, interfaces, declarations and attributes.

use quaq_calculus::source::Diagnostic;

use super::Checked;
use super::lexer::Token;
use super::parser::{CLOSE, OPEN, Parser};
use super::tree::{Brackets, Declaration, Expression, Form, Name, Order, Signature};

const SIGNATURE: &str = "a signature is written `name(a b: T c: U)->(V W)->other(X)`, with no commas";

impl Parser<'_> {
    /// The keyword of an object or an interface, and what may follow it.
    pub fn parse_heading(&mut self) -> Checked<()> {
        self.eat(Token::Identifier);
        self.parse_attributes()?;
        self.refuse_embedded("data", "keep the state in variables: `n: Integer := 0`")
    }

    fn refuse_embedded(&self, word: &str, help: &str) -> Checked<()> {
        if !self.is_embedded(0, word) {
            return Ok(());
        }
        Err(Diagnostic::error(self.here(), format!("embedded `{word}` is not supported")).help(help).into())
    }

    /// They have no effect, so only their form is checked.
    fn parse_attributes(&mut self) -> Checked<()> {
        const HELP: &str = "attributes are written `<name other(1, \"text\")>`";
        if !self.eat(Token::Less) {
            return Ok(());
        }
        while self.eat(Token::Identifier) {
            let Token::Open(_) = self.peek(0) else { continue };
            let block = self.parse_block()?;
            let is_plain = block.brackets == Brackets::Round
                && (block.order == Order::Exclusive || block.expressions.len() < 2)
                && block.expressions.iter().all(|argument| matches!(argument.form, Form::Literal(_)));
            if !is_plain {
                let title = "an attribute takes only literals, in round brackets and separated by commas";
                return Err(Diagnostic::error(block.span, title).help(HELP).into());
            }
        }
        self.expect(Token::Greater, "an attribute or `>`", HELP)
    }

    pub fn parse_type(&mut self) -> Checked<Form> {
        self.eat(Token::Identifier);
        self.parse_attributes()?;
        Ok(Form::Type(self.parse_operations(|_, signature| Ok(signature))?))
    }

    pub fn parse_interface(&mut self) -> Checked<Form> {
        self.parse_heading()?;
        let operations = self.parse_operations(|parser, signature| {
            parser.refuse_embedded("code", "write the body as a block: `[ … ]`")?;
            Ok((signature, parser.parse_block()?))
        });
        Ok(Form::Interface(operations?))
    }

    fn parse_operations<T>(&mut self, finish: impl Fn(&mut Self, Signature) -> Checked<T>) -> Checked<Vec<T>> {
        self.expect(OPEN, "`(`", SIGNATURE)?;
        let mut operations = Vec::new();
        while let Some(operation) = self.eat_name() {
            let signature = self.parse_signature(operation)?;
            operations.push(finish(self, signature)?);
        }
        self.expect(CLOSE, "an operation or `)`", "operations follow one another with nothing between them")?;
        Ok(operations)
    }

    fn parse_signature(&mut self, operation: Name) -> Checked<Signature> {
        self.parse_attributes()?;
        let (arguments, mut terminations) = (self.parse_arguments()?, Vec::new());
        while self.peek(0) == Token::Arrow || terminations.is_empty() {
            let span = self.here();
            self.expect(Token::Arrow, "`->`", "an operation has at least one termination, such as `->()`")?;
            let name = self.eat_name().unwrap_or(Name { text: "".into(), span });
            if name.text.is_empty() && !terminations.is_empty() {
                let error = Diagnostic::error(span, "only the first termination can be anonymous");
                return Err(error.help("put it first, or give it a name").into());
            }
            self.expect(OPEN, "`(`", SIGNATURE)?;
            let mut results = Vec::new();
            while !self.eat(CLOSE) {
                results.push(self.parse_type_expression()?);
            }
            terminations.push((name, results));
        }
        Ok(Signature { operation, arguments, terminations })
    }

    fn parse_type_expression(&mut self) -> Checked<Expression> {
        match self.peek(0) {
            _ if self.opens("type") => self.nested(Self::parse_type),
            Token::Identifier | Token::Open(_) => self.nested(Self::parse_unit),
            _ => Err(self.expected("a type", SIGNATURE)),
        }
    }

    pub fn parse_arguments(&mut self) -> Checked<Vec<Declaration>> {
        self.expect(OPEN, "`(`", SIGNATURE)?;
        let declarations = self.parse_declarations()?;
        self.expect(CLOSE, "an argument or `)`", SIGNATURE)?;
        Ok(declarations)
    }

    pub fn parse_declarations(&mut self) -> Checked<Vec<Declaration>> {
        let mut declarations = Vec::new();
        while self.peek(0) == Token::Identifier {
            let names = self.eat_names();
            self.expect(Token::Colon, "`:`", "names are declared with their type: `a b: Integer`")?;
            declarations.push(Declaration { names, of_type: self.parse_type_expression()? });
        }
        Ok(declarations)
    }
}
