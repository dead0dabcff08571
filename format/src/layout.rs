//! Decides where lines break, and how far each is indented.
//!
//! The layout is stable because each choice reads back as itself. A group that is expanded here spans lines, so it is
//! expanded the next time; one that stays inline stands on a line that fits, and the same line fits the next time.

use unicode_width::UnicodeWidthStr;

use crate::outline::{Gap, Group, GroupKind, Item, Outline, Position, Shape};
use crate::page::Page;
use crate::role::{Bracket, Role};

/// The blocks on a longer line are expanded.
const MAX_WIDTH: usize = 120;
const STEP: usize = 2;
/// Indentation stops here, so that deep nesting does not multiply a file's size.
const MAX_INDENT: usize = 80;

pub fn lay_out(Outline { items, groups }: Outline) -> String {
    let margins = vec![Margins::default(); groups.len()];
    let mut layout = Layout { items: &items, groups, margins, line: Line::default(), page: Page::default() };
    (0..items.len()).for_each(|at| layout.place(at));
    layout.page.finish()
}

struct Layout<'a> {
    items: &'a [Item<'a>],
    groups: Vec<Group>,
    /// One for each group, set when it opens.
    margins: Vec<Margins>,
    /// The line being written. After a closing bracket it counts as the line on which the bracket opened.
    line: Line,
    page: Page,
}

#[derive(Debug, Clone, Copy, Default)]
struct Line {
    indent: usize,
    is_too_long: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Margins {
    /// The line that the group hangs from.
    opening: Line,
    /// The indent of its content.
    content: usize,
    /// Where a query starts, if that is on the line of its bracket.
    query: Option<usize>,
    /// The indent of the line on which its latest statement started.
    statement: usize,
    /// The indent of the line of an `if`, `for`, `while` or `match` whose block is still to come.
    header: Option<usize>,
}

fn deeper(indent: usize) -> usize {
    (indent + STEP).min(MAX_INDENT)
}

impl Layout<'_> {
    fn place(&mut self, at: usize) {
        let item = self.items[at];
        match self.gap_before(at) {
            Gap::Space if at == 0 => self.line.is_too_long = self.overflows(at, 0),
            Gap::Space if item.role == Role::LineComment => self.page.align_comment(),
            Gap::Space => self.page.write(self.space_before(at)),
            gap => {
                let indent = self.indent_of(item);
                self.line = Line { indent, is_too_long: self.overflows(at, indent) };
                if gap == Gap::BlankLine {
                    self.page.start_line(0);
                }
                self.page.start_line(indent);
            }
        }
        self.page.write(item.text);
        if !item.role.is_comment() {
            self.keep_margins(at);
        }
    }

    fn space_before(&self, at: usize) -> &'static str {
        if self.items[at - 1].role.is_spaced_from(self.items[at].role) { " " } else { "" }
    }

    fn gap_before(&self, at: usize) -> Gap {
        let Some(previous) = at.checked_sub(1).map(|before| self.items[before]) else { return Gap::Space };
        let item = self.items[at];
        let group = self.groups[item.group.0];
        let is_at_edge = previous.opens == Some(item.group) || item.position == Position::Closes;
        let written = if is_at_edge { item.gap.min(Gap::LineBreak) } else { item.gap };
        let is_expanded = group.kind.holds_statements() && group.shape == Shape::Expanded;
        match item.position {
            _ if item.role.is_comment() => written,
            Position::Starts if is_expanded && !self.follows_own_comment(at) => written.max(Gap::LineBreak),
            Position::Closes if is_expanded => Gap::LineBreak,
            Position::Starts => written,
            _ if self.is_joined(at) => Gap::Space,
            _ => written,
        }
    }

    /// Whether only comments stand before this statement on its line, as in `/* why */ stop;`.
    fn follows_own_comment(&self, at: usize) -> bool {
        let comments = self.items[..at].iter().rev().take_while(|before| before.role.is_comment());
        let mut comments = comments.take_while(|comment| comment.group == self.items[at].group).enumerate();
        comments.any(|(back, comment)| comment.gap != Gap::Space || back + 1 == at)
    }

    /// Whether a line break before this item, within one statement, is taken out.
    fn is_joined(&self, at: usize) -> bool {
        let (previous, item) = (self.items[at - 1], self.items[at]);
        match (previous.role, item.role) {
            (Role::LineComment | Role::BlockComment, _) => false,
            (_, Role::Suffix) | (Role::Prefix | Role::Lead | Role::Process, _) | (Role::Open(_), Role::Close(_)) => {
                true
            }
            // One-line arms of an `if` may stand below each other.
            (Role::Close(Bracket::Block), Role::Lead) => self.groups[previous.group.0].shape == Shape::Expanded,
            (Role::Close(Bracket::Branch), Role::Lead) => self.gap_before(at - 1) != Gap::Space,
            (_, Role::Open(Bracket::Branch)) => true,
            _ => item.position == Position::Resumes,
        }
    }

    fn indent_of(&self, item: Item) -> usize {
        let margins = self.margins[item.group.0];
        match item.position {
            Position::Closes => margins.opening.indent,
            Position::Resumes => margins.statement,
            Position::Continues if self.groups[item.group.0].kind.holds_statements() => deeper(margins.statement),
            // At the indent of the content, the `where` of a case would look like the start of its body.
            Position::Continues if item.role == Role::Where => margins.query.unwrap_or(margins.content),
            Position::Starts | Position::Continues => margins.content,
        }
    }

    /// Whether the code on the line that starts at `first` is too long, if no more groups are expanded.
    fn overflows(&self, first: usize, indent: usize) -> bool {
        let mut width = indent;
        for (at, item) in self.items.iter().enumerate().skip(first) {
            if at > first && self.gap_before(at) != Gap::Space {
                break;
            }
            let first_line = item.text.lines().next().unwrap_or_default();
            if !item.role.is_comment() {
                width += first_line.width() + if at > first { self.space_before(at).len() } else { 0 };
            }
            if width > MAX_WIDTH || first_line.len() < item.text.len() {
                break;
            }
        }
        width > MAX_WIDTH
    }

    fn keep_margins(&mut self, at: usize) {
        let item = self.items[at];
        let margins = &mut self.margins[item.group.0];
        match item.position {
            Position::Starts => (margins.statement, margins.header) = (self.line.indent, None),
            // Passing the length on gives every arm of a long `if` the same shape.
            Position::Closes => {
                self.line =
                    Line { is_too_long: self.line.is_too_long || margins.opening.is_too_long, ..margins.opening }
            }
            Position::Resumes | Position::Continues => {}
        }
        if item.role == Role::Header {
            margins.header = Some(self.line.indent);
        }
        let Some(opened) = item.opens else { return };
        let group = &mut self.groups[opened.0];
        let indent = match group.kind {
            GroupKind::Case => margins.statement,
            GroupKind::Bracketed(Bracket::Block) if at > 0 && self.items[at - 1].role != Role::Process => {
                margins.header.take().unwrap_or(self.line.indent)
            }
            _ => self.line.indent,
        };
        if self.line.is_too_long && group.shape == Shape::Inline {
            group.shape = Shape::Expanded;
        }
        let hangs = item.role == Role::Open(Bracket::Square) && self.gap_before(at + 1) == Gap::Space;
        let query = hangs.then(|| self.page.column(MAX_INDENT)).flatten();
        self.margins[opened.0] =
            Margins { opening: Line { indent, ..self.line }, content: deeper(indent), query, ..Margins::default() };
    }
}
