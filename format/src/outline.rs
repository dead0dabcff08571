//! Sorts a file's pieces into nested groups, and notes how each group was written.

use quaq_calculus::syntax::pieces::{Kind, Landmark, Piece, Token};

use crate::role::{Bracket, Role};

pub struct Outline<'a> {
    pub items: Vec<Item<'a>>,
    /// By [`GroupId`].
    pub groups: Vec<Group>,
}

#[derive(Debug, Clone, Copy)]
pub struct Item<'a> {
    pub text: &'a str,
    pub role: Role,
    /// What stood before it in the source.
    pub gap: Gap,
    /// The innermost group that holds it, or the one that it closes.
    pub group: GroupId,
    /// For a comment, that of the code which it stands before.
    pub position: Position,
    pub opens: Option<GroupId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// No line break, and perhaps nothing at all.
    Space,
    LineBreak,
    BlankLine,
}

/// Where an item stands in its group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// It starts a statement, a declaration, a case or a constraint.
    Starts,
    /// It is a statement's `else` or `catch`, or the `{` of its block: on a line of its own it is level with the statement.
    Resumes,
    Continues,
    Closes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GroupId(pub usize);

#[derive(Debug, Clone, Copy)]
pub struct Group {
    pub kind: GroupKind,
    pub shape: Shape,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GroupKind {
    File,
    /// What follows the `:` of `case` or `after`.
    Case,
    Bracketed(Bracket),
}

impl GroupKind {
    pub fn holds_statements(self) -> bool {
        matches!(self, Self::File | Self::Case | Self::Bracketed(Bracket::Block))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Empty,
    /// Its statements start on the line that opens it.
    Inline,
    /// Each of its statements starts a line.
    Expanded,
}

impl<'a> Outline<'a> {
    pub fn of(pieces: &[Piece<'a>]) -> Self {
        let mut reader = Reader {
            outline: Self {
                items: Vec::with_capacity(pieces.len()),
                groups: vec![Group { kind: GroupKind::File, shape: Shape::Expanded }],
            },
            current: OpenGroup::new(GroupId(0), 0, 0),
            outer: Vec::new(),
            previous: None,
            comments: Vec::new(),
            line: 0,
            code_line: 0,
            indentation: 0,
            label_indentation: 0,
        };
        pieces.iter().for_each(|piece| reader.read(piece));
        reader.place_comments(reader.comments.len(), Position::Starts);
        reader.outline
    }
}

struct Reader<'a> {
    outline: Outline<'a>,
    current: OpenGroup,
    outer: Vec<OpenGroup>,
    /// The last piece that was no comment, if it was a token.
    previous: Option<Token>,
    /// Those that wait for the next code to show where they belong, each with its line's indentation.
    comments: Vec<(Item<'a>, usize)>,
    line: usize,
    /// The line on which the last piece that was no comment ended.
    code_line: usize,
    /// Of the current line.
    indentation: usize,
    /// Of the line on which the latest case started.
    label_indentation: usize,
}

struct OpenGroup {
    id: GroupId,
    line: usize,
    /// Of the line on which the latest case had started when this opened.
    indentation: usize,
    statements: usize,
    first_statement_line: usize,
}

impl OpenGroup {
    fn new(id: GroupId, line: usize, indentation: usize) -> Self {
        Self { id, line, indentation, statements: 0, first_statement_line: line }
    }
}

impl<'a> Reader<'a> {
    fn read(&mut self, piece: &Piece<'a>) {
        let gap = self.pass(piece.space);
        let token = if let Kind::Token(token, _) = piece.kind { Some(token) } else { None };
        if self.kind() == GroupKind::Case && matches!(token, Some(Token::Case | Token::After | Token::CloseBrace)) {
            self.close_case();
        }
        let within = if let GroupKind::Bracketed(bracket) = self.kind() { Some(bracket) } else { None };
        let role = Role::of(piece, self.previous, within);
        let position = self.position(piece, role);
        let item = Item { text: piece.text, role, gap, group: self.current.id, position, opens: None };
        if role.is_comment() {
            self.comments.push((item, self.indentation));
        } else {
            self.add_code(item, token);
        }
        self.line += piece.text.matches('\n').count();
        if !role.is_comment() {
            (self.previous, self.code_line) = (token, self.line);
        }
    }

    fn pass(&mut self, space: &str) -> Gap {
        let breaks = space.matches('\n').count();
        self.line += breaks;
        if let Some((_, indentation)) = space.rsplit_once('\n') {
            self.indentation = indentation.len();
        }
        match breaks {
            0 => Gap::Space,
            1 => Gap::LineBreak,
            _ => Gap::BlankLine,
        }
    }

    fn kind(&self) -> GroupKind {
        self.outline.groups[self.current.id.0].kind
    }

    fn position(&self, piece: &Piece, role: Role) -> Position {
        use Token::{After, Bang, Bar, Case, Dot, Else, OpenBrace, Plus, Semicolon};
        match (piece.kind, role, self.previous) {
            (_, Role::Close(_), _) => Position::Closes,
            _ if !self.kind().holds_statements() => Position::Continues,
            (Kind::Token(Semicolon, _) | Kind::Token(_, Some(Landmark::Conditional)), ..) => Position::Continues,
            (Kind::Token(Else, _), ..) | (Kind::Token(_, Some(Landmark::Keyword)), Role::Lead, _) => Position::Resumes,
            _ if piece.starts_statement => Position::Starts,
            (Kind::Token(Case | After, _), ..) => Position::Starts,
            // Constraints, and the lines of `environment`.
            (.., Some(Semicolon | OpenBrace)) => Position::Starts,
            (.., Some(Bar | Plus | Dot | Bang)) => Position::Continues,
            (_, Role::Open(Bracket::Block), _) => Position::Resumes,
            _ => Position::Continues,
        }
    }

    fn add_code(&mut self, mut item: Item<'a>, token: Option<Token>) {
        let comments_position = match item.position {
            Position::Closes if self.kind().holds_statements() => Position::Starts,
            Position::Closes => Position::Continues,
            position => position,
        };
        self.place_comments(self.comments.len(), comments_position);
        if item.position == Position::Starts {
            if self.current.statements == 0 {
                self.current.first_statement_line = self.line;
            }
            self.current.statements += 1;
        }
        match (item.role, token) {
            (Role::Open(bracket), _) => item.opens = Some(self.open(GroupKind::Bracketed(bracket))),
            (Role::Suffix, Some(Token::Colon)) if self.kind().holds_statements() => {
                item.opens = Some(self.open(GroupKind::Case))
            }
            (Role::Close(_), _) => self.close_bracket(),
            (_, Some(Token::Case | Token::After)) => self.label_indentation = self.indentation,
            _ => {}
        }
        self.outline.items.push(item);
    }

    fn place_comments(&mut self, count: usize, position: Position) {
        let group = self.current.id;
        self.outline.items.extend(self.comments.drain(..count).map(|(comment, _)| Item { group, position, ..comment }));
    }

    fn open(&mut self, kind: GroupKind) -> GroupId {
        let id = GroupId(self.outline.groups.len());
        self.outline.groups.push(Group { kind, shape: Shape::Empty });
        let opened = OpenGroup::new(id, self.line, self.label_indentation);
        self.outer.push(std::mem::replace(&mut self.current, opened));
        id
    }

    fn close_bracket(&mut self) {
        // A case's label may hold a process, and that cases of its own.
        self.label_indentation = self.current.indentation;
        self.close(match self.outline.items.last() {
            Some(last) if last.opens == Some(self.current.id) => Shape::Empty,
            _ if self.line == self.current.line => Shape::Inline,
            _ => Shape::Expanded,
        });
    }

    fn close_case(&mut self) {
        let OpenGroup { line, indentation, statements, first_statement_line, .. } = self.current;
        // Only its indentation tells whether a comment ends this case or introduces the next.
        let is_outside = |&(comment, own): &(Item, usize)| comment.gap != Gap::Space && own <= indentation;
        self.place_comments(self.comments.iter().position(is_outside).unwrap_or(self.comments.len()), Position::Starts);
        let is_inline = self.code_line == line || (statements == 1 && first_statement_line == line);
        self.close(if is_inline { Shape::Inline } else { Shape::Expanded });
    }

    fn close(&mut self, shape: Shape) {
        self.outline.groups[self.current.id.0].shape = shape;
        if let Some(outer) = self.outer.pop() {
            self.current = outer;
        }
    }
}
