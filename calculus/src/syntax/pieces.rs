//! A file's tokens and comments, for tools that work on its text. Only the parser knows where XML stands and what some
//! tokens do, so it leaves landmarks as it reads.

use std::ops::Range;

use super::tree::Module;
pub use crate::lexer::Token;
use crate::lexer::lex;
use crate::source::Span;

/// What the parser knows of a token beyond its spelling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Landmark {
    /// It starts a declaration, or a statement that is no part of another: not that of `spawn s` or `else s`.
    Statement,
    /// It stands between two operands of an arithmetic or a comparison.
    Operator,
    /// It is the `{` of the term `{e}`, or of a map.
    Term,
    /// It is an `if`, an `else` or the `{` of a branch, in an expression.
    Conditional,
    /// It is `while`, `return`, `fail`, `show`, `catch` or `where`, and no name.
    Keyword,
    /// It is the `[` of a list in a map.
    List,
    /// It is the `.` or `[` that looks into a value.
    Access,
    /// It is a bare key, or the name after a `.`, even if it is spelt as a reserved word.
    Field,
    /// It starts an element or a namespace prefix.
    Xml,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The landmark is never [`Landmark::Statement`], and a field is always a [`Token::Name`].
    Token(Token, Option<Landmark>),
    /// A whole element with its holes, or a namespace prefix.
    Xml,
    LineComment,
    BlockComment,
}

#[derive(Debug, Clone, Copy)]
pub struct Piece<'a> {
    pub kind: Kind,
    pub starts_statement: bool,
    /// The white space before it.
    pub space: &'a str,
    /// It does not end in white space.
    pub text: &'a str,
}

impl Module {
    /// All of the file that was parsed, without what it imports, and but for the white space at its end.
    pub fn pieces(&self) -> Vec<Piece<'_>> {
        let file = self.main.span.file;
        self.pieces_in(Span::new(file, 0..self.sources.text(file).len()))
    }

    /// The text at `span` on one line and without comments, the same however it is laid out.
    pub fn words(&self, span: Span) -> String {
        use Token::{Caret, CloseBracket, CloseParen, Colon, Comma, Name, OpenBracket, OpenParen, Semicolon, Tilde};
        let before = self.landmarks[..self.first_landmark(span)].last();
        if matches!(before, Some((xml, Landmark::Xml)) if xml.file == span.file && xml.end() > span.start()) {
            // Within an element nothing is laid out, and there are no landmarks to tell text from code.
            return self.sources.slice(span).into();
        }
        let (mut words, mut last, mut follows_access) = (String::new(), None, false);
        for Piece { kind, text, .. } in self.pieces_in(span) {
            let (token, landmark) = match kind {
                Kind::Token(token, landmark) => (token, landmark),
                Kind::Xml => (Token::Text, None),
                Kind::LineComment | Kind::BlockComment => continue,
            };
            let is_access = landmark == Some(Landmark::Access) || follows_access;
            let is_tight = matches!(
                (last, token),
                (None | Some(OpenBracket | OpenParen | Tilde), _)
                    | (_, CloseBracket | CloseParen | Colon | Comma | Semicolon)
                    | (Some(Name), Caret | OpenBracket | OpenParen)
            );
            words.extend([if is_tight || is_access { "" } else { " " }, text]);
            // A keyword is kept apart from a bracket, as a reserved word is.
            last = Some(if landmark == Some(Landmark::Keyword) { Token::If } else { token });
            follows_access = landmark == Some(Landmark::Access);
        }
        words
    }

    fn first_landmark(&self, from: Span) -> usize {
        self.landmarks.partition_point(|(span, _)| (span.file, span.start()) < (from.file, from.start()))
    }

    fn pieces_in(&self, whole: Span) -> Vec<Piece<'_>> {
        let text = &self.sources.text(whole.file)[..whole.end()];
        let mut landmarks = self.landmarks[self.first_landmark(whole)..]
            .iter()
            .take_while(|(span, _)| span.file == whole.file)
            .peekable();
        let mut cutter = Cutter { text, end: whole.start(), pieces: Vec::new() };
        loop {
            let next = lex(text, cutter.end);
            cutter.cut_comments(next.start);
            let (mut starts_statement, mut kind, mut end) = (false, Kind::Token(next.token, None), next.end);
            while let Some(&(span, landmark)) = landmarks.next_if(|(span, _)| span.start() == next.start) {
                match landmark {
                    Landmark::Statement => starts_statement = true,
                    Landmark::Xml => (kind, end) = (Kind::Xml, span.end()),
                    Landmark::Field => kind = Kind::Token(Token::Name, Some(landmark)),
                    _ => kind = Kind::Token(next.token, Some(landmark)),
                }
            }
            if next.token == Token::End {
                return cutter.pieces;
            }
            let piece = Piece { starts_statement, ..cutter.cut(kind, next.start..end) };
            cutter.pieces.push(piece);
        }
    }
}

struct Cutter<'a> {
    text: &'a str,
    /// Where the last piece ended.
    end: usize,
    pieces: Vec<Piece<'a>>,
}

impl<'a> Cutter<'a> {
    fn cut(&mut self, kind: Kind, range: Range<usize>) -> Piece<'a> {
        let space = &self.text[std::mem::replace(&mut self.end, range.end)..range.start];
        Piece { kind, starts_statement: false, space, text: &self.text[range] }
    }

    /// Cuts up what the lexer passed over on its way to `token`.
    fn cut_comments(&mut self, token: usize) {
        loop {
            let rest = self.text[self.end..token].trim_start();
            let (kind, length) = if let Some(inside) = rest.strip_prefix("/*") {
                (Kind::BlockComment, inside.find("*/").map_or(rest.len(), |at| at + "/**/".len()))
            } else if let Some(line) = rest.lines().next() {
                (Kind::LineComment, line.trim_end().len())
            } else {
                return;
            };
            let start = token - rest.len();
            let comment = self.cut(kind, start..start + length);
            self.pieces.push(comment);
        }
    }
}
