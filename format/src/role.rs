//! What each piece is to its neighbours, and so where spaces go.

use quaq_calculus::syntax::pieces::{Kind, Landmark, Piece, Token};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A bracket after it belongs to it: `q[…]`, `f(…)`, `fuse(…)`. Numbers are here for `(new x)0`.
    Name,
    /// Any other keyword, a string, or XML.
    Word,
    /// `spawn`, `else` and `catch`, which stay on one line with what follows.
    Lead,
    /// `if`, `for`, `while` and `match`, whose block follows an expression.
    Header,
    Where,
    Process,
    Prefix,
    /// Punctuation, and the `^` of a binder.
    Suffix,
    Infix,
    /// An operator without spaces, as in `0..n`.
    Joint,
    Open(Bracket),
    Close(Bracket),
    LineComment,
    BlockComment,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    /// `< w >(…)`, which without its spaces would be XML.
    Angle,
    /// `xs[i]`, which clings to whatever stands before it.
    Index,
    /// `{e}`, or a map.
    Term,
    /// A branch of the expression `if`.
    Branch,
    /// Braces round statements, cases or constraints.
    Block,
}

impl Role {
    /// The role of a piece that follows the token `previous`, and whose innermost bracket is `within`.
    pub fn of(piece: &Piece, previous: Option<Token>, within: Option<Bracket>) -> Self {
        use Token as T;
        let token = match piece.kind {
            Kind::Xml => return Self::Word,
            Kind::LineComment => return Self::LineComment,
            Kind::BlockComment => return Self::BlockComment,
            Kind::Token(_, Some(Landmark::Operator)) => return Self::Infix,
            Kind::Token(_, Some(Landmark::Term)) => return Self::Open(Bracket::Term),
            Kind::Token(T::OpenBracket, Some(Landmark::Access)) => return Self::Open(Bracket::Index),
            Kind::Token(T::OpenBrace, Some(Landmark::Conditional)) => return Self::Open(Bracket::Branch),
            Kind::Token(T::If, Some(Landmark::Conditional)) => return Self::Word,
            Kind::Token(_, Some(Landmark::Keyword)) if piece.text == "while" => return Self::Header,
            Kind::Token(_, Some(Landmark::Keyword)) if piece.text == "catch" => return Self::Lead,
            Kind::Token(_, Some(Landmark::Keyword)) if piece.text == "where" => return Self::Where,
            Kind::Token(_, Some(Landmark::Keyword)) => return Self::Word,
            Kind::Token(token, _) => token,
        };
        match token {
            T::Caret if previous == Some(T::Name) => Self::Suffix,
            T::In if matches!(previous, Some(T::Name | T::Underscore)) => Self::Word,
            T::Colon if previous == Some(T::Xmlns) => Self::Joint,
            T::Name | T::Number | T::Underscore | T::Fuse | T::In | T::Inl | T::Inr => Self::Name,
            T::Spawn | T::Else => Self::Lead,
            T::If | T::For | T::Match => Self::Header,
            T::Process => Self::Process,
            T::Caret | T::Tilde | T::Question | T::Bang | T::Minus => Self::Prefix,
            T::Semicolon | T::Comma | T::Colon => Self::Suffix,
            T::Star | T::Hash | T::At | T::Meets | T::Assign | T::Plus | T::Bar | T::And | T::Or => Self::Infix,
            T::AddAssign | T::SubtractAssign => Self::Infix,
            T::Dot | T::Range => Self::Joint,
            T::OpenParen => Self::Open(Bracket::Round),
            T::OpenBracket => Self::Open(Bracket::Square),
            T::Less => Self::Open(Bracket::Angle),
            T::OpenBrace => Self::Open(Bracket::Block),
            T::CloseParen | T::CloseBracket | T::Greater | T::CloseBrace => within.map_or(Self::Word, Self::Close),
            _ => Self::Word,
        }
    }

    pub fn is_comment(self) -> bool {
        matches!(self, Self::LineComment | Self::BlockComment)
    }

    /// Whether a space stands between this and `next` when they share a line.
    pub fn is_spaced_from(self, next: Self) -> bool {
        use Bracket::{Angle, Index, Round, Square, Term};
        match (self, next) {
            (_, Self::LineComment) => true,
            (Self::Open(_), Self::Close(_))
            | (_, Self::Suffix | Self::Joint | Self::Open(Index) | Self::Close(Round | Square | Index | Term))
            | (Self::Prefix | Self::Joint | Self::Open(Round | Square | Index | Term), _)
            | (Self::Name | Self::Close(Round | Angle), Self::Open(Round | Square))
            | (Self::Close(Round), Self::Name | Self::Prefix) => false,
            _ => true,
        }
    }
}
