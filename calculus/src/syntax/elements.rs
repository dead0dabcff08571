//! Elements written in a program. Their holes hold code, which no XML tokeniser could pass over.

use std::ops::Range;

use super::dependencies::Dependency;
use super::maps::Fields;
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::queries::Term;
use super::tree::{Expr, Form};
use crate::lexer::Token;
use crate::query::{ElementTemplate, Polarity, Template};
use crate::source::Diagnostic;
use crate::value::Value;
use crate::xml::{AttributeRole, IllFormed, Reference, Space, is_blank, is_name_start, is_space, name_at, reference};

/// A piece of an element's content.
enum Piece {
    /// White space that was typed as such, which may be mere layout.
    Blank(Term, Layout),
    Hole(Term, Range<usize>),
    Other(Term),
}

#[derive(PartialEq, Eq)]
enum Layout {
    BreaksLine,
    WithinLine,
}

impl<'a> Parser<'a, '_> {
    /// Whether the `<` that starts a query starts an element, and not the head of `<terms>(constraints)`.
    pub fn at_query_element(&self) -> bool {
        let rest = &self.text[self.next.start + 1..];
        let name = name_at(rest);
        !name.is_empty()
            && rest[name.len()..]
                .trim_start_matches(is_space)
                .starts_with(|c| matches!(c, '>' | '/') || is_name_start(c))
    }

    pub fn parse_element(&mut self) -> Parsed<Term> {
        if self.globals.namespaces.count() > 0 {
            self.unit.dependencies.push((self.here(), Dependency::Namespaces(self.globals.namespaces.scope().clone())));
        }
        let mut at = self.next.start;
        let (start, outside) = (self.here(), self.unit.landmarks.len());
        let element = self.element_at(&mut at, Space::Default)?;
        self.resume_at(at);
        // An element is one piece, with all that its holes hold.
        self.unit.landmarks.truncate(outside);
        self.unit.landmarks.push((self.since(start), Landmark::Xml));
        Ok(element)
    }

    fn ill_formed(&self, range: Range<usize>, fault: &IllFormed) -> Box<Diagnostic> {
        let diagnostic = fault.diagnostic(self.span(range));
        Box::new(match fault {
            IllFormed::UnknownPrefix(prefix) => diagnostic.help(format!("declare it above: `xmlns {prefix} = \"…\";`")),
            IllFormed::BadAttribute => {
                diagnostic.help("write `id=\"7\"`, or a hole: `id={n}`; a query's head is written `< w >(…)`")
            }
            _ => diagnostic,
        })
    }

    fn skip_spaces(&self, at: &mut usize) -> &'a str {
        let rest = self.text[*at..].trim_start_matches(is_space);
        *at = self.text.len() - rest.len();
        rest
    }

    /// Reads the element whose `<` is at `at`, and moves `at` past it.
    fn element_at(&mut self, at: &mut usize, mut space: Space) -> Parsed<Term> {
        self.resume_at(*at);
        self.nested(|parser| {
            let (start, name) = (*at, name_at(&parser.text[*at + 1..]));
            *at += 1 + name.len();
            let place = start..*at;
            if name.is_empty() {
                return Err(Diagnostic::error(parser.span(place), "a name must follow `<`")
                    .help("write `&lt;` for the character")
                    .into());
            }
            let outer_declarations = parser.globals.namespaces.count();
            let (names, mut values) = parser.attributes_at(at, &mut space)?;
            let layout = parser
                .globals
                .namespaces
                .layout(name, names.into_iter())
                .map_err(|fault| parser.ill_formed(place.clone(), &fault))?;
            let mut parts: Vec<_> = layout
                .order
                .iter()
                .map(|&written| std::mem::replace(&mut values[written], Template::Discard))
                .collect();
            if parser.text[*at..].starts_with("/>") {
                *at += 2;
            } else {
                *at += 1;
                let pieces = parser.content_at(at, space)?;
                parser.end_tag_at(at, name, place)?;
                parts.extend(parser.without_layout(pieces, space));
            }
            parser.globals.namespaces.retract(outer_declarations);
            Ok(Template::Element(Box::new(ElementTemplate {
                polarity: Polarity::Offer,
                tag: layout.tag,
                space,
                parts,
            })))
        })
    }

    /// Reads up to the `>` or `/>` of a start tag, and makes its namespace declarations.
    fn attributes_at(&mut self, at: &mut usize, space: &mut Space) -> Parsed<(Vec<&'a str>, Vec<Term>)> {
        let (mut names, mut values, mut prefixes) = (Vec::new(), Vec::new(), foldhash::HashSet::default());
        loop {
            let before = *at;
            let rest = self.skip_spaces(at);
            if rest.starts_with('>') || rest.starts_with("/>") {
                return Ok((names, values));
            }
            let (start, name) = (*at, name_at(rest));
            *at += name.len();
            if name.is_empty() || start == before || !self.skip_spaces(at).starts_with('=') {
                return Err(self.ill_formed(start..start + name.len(), &IllFormed::BadAttribute));
            }
            *at += 1;
            let role = AttributeRole::of(name);
            let value = match (self.skip_spaces(at).starts_with('{'), role) {
                (true, AttributeRole::Plain) => self.hole_at(at)?,
                (true, _) => {
                    return Err(Diagnostic::error(
                        self.span(start..*at),
                        format!("the value of `{name}` cannot be a hole"),
                    )
                    .into());
                }
                (false, _) => {
                    let (opening, text) = (*at, self.quoted_at(at)?);
                    if let AttributeRole::Declaration(prefix) = role {
                        let is_new =
                            prefixes.insert(prefix).then_some(()).ok_or(IllFormed::RepeatedAttribute(name.into()));
                        is_new
                            .and_then(|()| self.globals.namespaces.declare(prefix, &text))
                            .map_err(|fault| self.ill_formed(start..*at, &fault))?;
                        continue;
                    }
                    if role == AttributeRole::Space {
                        *space = Space::from_attribute(&text);
                    }
                    self.suspect_hole(self.span(start..*at), |inside| {
                        format!(
                            "a hole is the whole value, as in `{name}={{{inside}}}` or `{name}={{\"a\" ++ b}}`; `&#123;` is a brace that is meant"
                        )
                    });
                    self.suspect_binder(self.span(opening + 1..*at - 1));
                    self.text_leaf(&text, start..*at)
                }
            };
            names.push(name);
            values.push(value);
        }
    }

    fn quoted_at(&self, at: &mut usize) -> Parsed<String> {
        let start = *at;
        let bad = || self.ill_formed(start..start + 1, &IllFormed::BadAttribute);
        let quote = self.text[start..].chars().next().filter(|c| matches!(c, '"' | '\'')).ok_or_else(bad)?;
        let mut value = String::new();
        *at += 1;
        loop {
            let c = self.text[*at..].chars().next().ok_or_else(bad)?;
            match c {
                '&' => value.push(self.reference_at(at)?),
                '<' => return Err(self.ill_formed(*at..*at + 1, &IllFormed::LessThanInAttribute)),
                _ => {
                    *at += c.len_utf8();
                    if c == quote {
                        return Ok(value);
                    }
                    value.push(if is_space(c) { ' ' } else { c });
                }
            }
        }
    }

    fn reference_at(&self, at: &mut usize) -> Parsed<char> {
        match reference(&self.text[*at..]).map_err(|fault| self.ill_formed(*at..*at + 1, &fault))? {
            (Reference::Character(c), length) => {
                *at += length;
                Ok(c)
            }
            (Reference::Entity(name), length) => {
                Err(self.ill_formed(*at..*at + length, &IllFormed::UndefinedEntity(name.into())))
            }
        }
    }

    /// Reads up to an end tag, or the end of the file.
    fn content_at(&mut self, at: &mut usize, space: Space) -> Parsed<Vec<Piece>> {
        let mut pieces = Vec::new();
        loop {
            let before = *at;
            pieces.extend(self.characters_at(at)?);
            self.suspect_binder(self.span(before..*at));
            let (start, rest) = (*at, &self.text[*at..]);
            if rest.starts_with('{') {
                pieces.push(Piece::Hole(self.hole_at(at)?, start..*at));
            } else if rest.is_empty() || rest.starts_with("</") {
                return Ok(pieces);
            } else {
                pieces.push(Piece::Other(self.element_at(at, space)?));
            }
        }
    }

    /// Reads text, references, CDATA, comments and processing instructions, up to a tag or a hole.
    fn characters_at(&self, at: &mut usize) -> Parsed<Option<Piece>> {
        let (start, mut text, mut is_typed) = (*at, String::new(), true);
        loop {
            let rest = &self.text[*at..];
            let plain = &rest[..rest.find(['<', '&', '{']).unwrap_or(rest.len())];
            text.push_str(plain);
            *at += plain.len();
            let rest = &rest[plain.len()..];
            let markup = [("<![CDATA[", "]]>"), ("<!--", "-->"), ("<?", "?>")]
                .into_iter()
                .find(|(open, _)| rest.starts_with(open));
            if rest.starts_with('&') {
                text.push(self.reference_at(at)?);
                is_typed = false;
            } else if let Some((open, close)) = markup {
                let unclosed = || {
                    Diagnostic::error(self.span(*at..*at + open.len()), format!("`{open}` is never closed"))
                        .help(format!("end it with `{close}`"))
                };
                let (inside, _) = rest[open.len()..].split_once(close).ok_or_else(unclosed)?;
                if close == "]]>" {
                    text.push_str(inside);
                    is_typed &= inside.is_empty();
                }
                *at += open.len() + inside.len() + close.len();
            } else {
                let leaf = self.text_leaf(&text, start..*at);
                let layout = if text.contains('\n') { Layout::BreaksLine } else { Layout::WithinLine };
                return Ok((!text.is_empty()).then(|| {
                    if is_typed && is_blank(&text) { Piece::Blank(leaf, layout) } else { Piece::Other(leaf) }
                }));
            }
        }
    }

    fn text_leaf(&self, text: &str, range: Range<usize>) -> Term {
        Template::Leaf(Polarity::Offer, Expr { form: Form::Data(Value::text(text)), span: self.span(range) })
    }

    fn end_tag_at(&self, at: &mut usize, open: &str, opened: Range<usize>) -> Parsed<()> {
        let start = *at;
        let Some(found) = self.text[start..].strip_prefix("</").map(name_at) else {
            let help = format!(
                "close it with </{open}>, or write <{open}/>; a query's head is written with spaces: `< w >(…)`"
            );
            return Err(self.ill_formed(opened, &IllFormed::Unclosed(open.into())).help(help).into());
        };
        *at += 2 + found.len();
        if found != open {
            let error = self.ill_formed(start..*at, &IllFormed::WrongEndTag { open: open.into(), found: found.into() });
            return Err(error.related(self.span(opened), "opened here").into());
        }
        if !self.skip_spaces(at).starts_with('>') {
            return Err(Diagnostic::error(self.span(start..*at), "this end tag has no `>`")
                .help(format!("write </{open}>"))
                .into());
        }
        *at += 1;
        Ok(())
    }

    /// Drops the white space that only lays the program out.
    fn without_layout(&mut self, pieces: Vec<Piece>, space: Space) -> Vec<Term> {
        let (mut items, mut wire, mut follows_hole) = (Vec::new(), None, false);
        let mut pieces = pieces.into_iter().peekable();
        while let Some(piece) = pieces.next() {
            let is_beside_hole = std::mem::replace(&mut follows_hole, matches!(piece, Piece::Hole(..)))
                || matches!(pieces.peek(), Some(Piece::Hole(..)));
            match piece {
                Piece::Blank(_, layout)
                    if space == Space::Default
                        && (layout == Layout::BreaksLine || (self.query.is_dual && is_beside_hole)) => {}
                Piece::Hole(term @ Template::Wire(_), range) => {
                    wire = Some(range);
                    items.push(term);
                }
                Piece::Blank(term, _) | Piece::Hole(term, _) | Piece::Other(term) => items.push(term),
            }
        }
        if let Some(range) = wire.filter(|_| items.len() > 1) {
            let name = self.text[range.clone()].trim_matches(|c: char| c.is_whitespace() || "{}~".contains(c));
            let help = self.advice(name).unwrap_or_else(|| "give it an element of its own".into());
            let title = format!(
                "`{name}` is no variable here, and a wire must be a whole attribute value or the whole content"
            );
            if self.forgiven.insert(name) {
                self.report(Diagnostic::error(self.span(range), title).help(help));
            }
        }
        items
    }

    /// Reads the hole whose `{` is at `at`.
    fn hole_at(&mut self, at: &mut usize) -> Parsed<Term> {
        self.resume_at(*at + 1);
        let term = self.parse_hole()?;
        if !self.at(Token::CloseBrace) {
            return Err(self.unexpected("`}`").help("`{` opens a hole; write `&#123;` for the character").into());
        }
        *at = self.next.end;
        if let (Template::Binder(binder), true) = (&term, self.query.is_dual) {
            self.query.texts.push(*binder);
        }
        Ok(term)
    }

    fn parse_hole(&mut self) -> Parsed<Term> {
        match (self.next.token, self.second()) {
            _ if self.eat(Token::Tilde) => self.dual(Self::parse_hole),
            (Token::Name, Token::Caret | Token::CloseBrace)
            | (Token::Underscore | Token::Caret | Token::Port | Token::Less, _) => self.parse_term(),
            (Token::OpenBrace, _) => self.parse_field(Fields::Patterns),
            _ => Ok(Template::Leaf(Polarity::Offer, self.parse_expr()?)),
        }
    }
}
