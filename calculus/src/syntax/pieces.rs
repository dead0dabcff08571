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
    /// It is the `{` of the term `{e}`, of a map, or of a branch of the expression `if`.
    Term,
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
    Token(Token, Option<Landmark>),
    /// A whole element with its holes, or a namespace prefix.
    Xml,
    LineComment,
    BlockComment,
}

#[derive(Debug, Clone, Copy)]
pub struct Piece<'a> {
    pub kind: Kind,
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
        let (mut words, mut last) = (String::new(), None);
        for Piece { kind, text, .. } in self.pieces_in(span) {
            let token = match kind {
                Kind::Token(token, _) => token,
                Kind::Xml => Token::Text,
                Kind::LineComment | Kind::BlockComment => continue,
            };
            let is_tight = matches!(
                (last, token),
                (None | Some(OpenBracket | OpenParen | Tilde), _)
                    | (_, CloseBracket | CloseParen | Colon | Comma | Semicolon)
                    | (Some(Name), Caret | OpenBracket | OpenParen)
            );
            words.extend([if is_tight { "" } else { " " }, text]);
            last = Some(token);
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
            match (next.token, landmarks.next_if(|(span, _)| span.start() == next.start)) {
                (Token::End, _) => return cutter.pieces,
                (_, Some((span, Landmark::Xml))) => cutter.cut(Kind::Xml, next.start..span.end()),
                (token, found) => {
                    cutter.cut(Kind::Token(token, found.map(|&(_, landmark)| landmark)), next.start..next.end)
                }
            }
        }
    }
}

struct Cutter<'a> {
    text: &'a str,
    /// Where the last piece ended.
    end: usize,
    pieces: Vec<Piece<'a>>,
}

impl Cutter<'_> {
    fn cut(&mut self, kind: Kind, range: Range<usize>) {
        self.pieces.push(Piece { kind, space: &self.text[self.end..range.start], text: &self.text[range.clone()] });
        self.end = range.end;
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
            self.cut(kind, start..start + length);
        }
    }
}
