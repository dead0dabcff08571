//! The one shape of every message about a source text: a title, labelled places and a repair.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Place, Sources, Span};

/// A longer line is cut down to the neighbourhood of the place.
const LONG_LINE: usize = 400;
const NEIGHBOURHOOD: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
    Fault,
    Limit,
    Deadlock,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Styling {
    Plain,
    Coloured,
}

#[derive(Debug, Clone)]
pub struct Diagnostic {
    pub severity: Severity,
    pub title: String,
    pub span: Span,
    label: Option<String>,
    related: Vec<(Span, String)>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Diagnostic {
    pub fn new(severity: Severity, span: Span, title: impl Into<String>) -> Self {
        Self { severity, title: title.into(), span, label: None, related: Vec::new(), notes: Vec::new(), help: None }
    }

    pub fn error(span: Span, title: impl Into<String>) -> Self {
        Self::new(Severity::Error, span, title)
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Adds a second place that explains the first.
    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub fn related_spans(&self) -> impl Iterator<Item = Span> {
        self.related.iter().map(|&(span, _)| span)
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Keeps a help that it has already, which is nearer to the mistake.
    pub fn or_help(self, help: impl Into<String>) -> Self {
        if self.help.is_some() { self } else { self.help(help) }
    }

    pub fn render(&self, sources: &Sources, styling: Styling) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
            Severity::Fault => Level::ERROR.with_name("fault"),
            Severity::Limit => Level::ERROR.with_name("limit"),
            Severity::Deadlock => Level::ERROR.with_name("deadlock"),
        };
        let mut group = Group::with_title(level.primary_title(&self.title));
        group = excerpt(group, sources, self.span, AnnotationKind::Primary, self.label.as_deref());
        for (span, label) in &self.related {
            group = excerpt(group, sources, *span, AnnotationKind::Context, Some(label));
        }
        group = group.elements(self.notes.iter().map(|note| Level::NOTE.message(printable(note))));
        group = group.elements(self.unseen_character(sources).map(|note| Level::NOTE.message(note)));
        group = group.elements(self.help.iter().map(|help| Level::HELP.message(printable(help))));
        let renderer = match styling {
            Styling::Plain => Renderer::plain(),
            Styling::Coloured => Renderer::styled(),
        };
        renderer.render(&[group]).split_inclusive('\n').filter(|line| !is_empty_origin(line)).collect()
    }

    /// Pasted text brings characters that an excerpt cannot show.
    fn unseen_character(&self, sources: &Sources) -> Option<String> {
        let marked =
            sources.text(self.span.file).get(self.span.start()..).filter(|_| self.severity == Severity::Error)?;
        let characters =
            marked.char_indices().take_while(|&(at, _)| at == 0 || self.span.start() + at < self.span.end());
        characters.take(LONG_LINE).find_map(|(_, c)| {
            let looks = match c {
                '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{205F}' | '\u{3000}' => "only looks like a space",
                '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}' | '\u{FEFF}' => {
                    "is invisible"
                }
                _ => return None,
            };
            Some(format!("this holds the character U+{:04X}, which {looks}", u32::from(c)))
        })
    }
}

/// The renderer heads an excerpt of a long line with a second origin, which has no path. A style may end after it.
fn is_empty_origin(line: &str) -> bool {
    line.starts_with(' ')
        && !line.contains(['|', '='])
        && line.trim_end().trim_end_matches("\x1b[0m").trim_end().ends_with(":::")
}

/// The renderer passes control characters in messages through, and users' text must not steer a terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}")
}

/// Adds the first line of `span`.
fn excerpt<'a>(
    group: Group<'a>,
    sources: &'a Sources,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Group<'a> {
    let text = sources.text(span.file).as_str();
    let (line, mut shown) = sources.line_of(span);
    let start = text.floor_char_boundary(span.start().min(shown.end));
    let is_long = shown.len() > LONG_LINE;
    if is_long {
        shown.start = text.floor_char_boundary(start.saturating_sub(NEIGHBOURHOOD).max(shown.start));
        shown.end = text.floor_char_boundary((start + NEIGHBOURHOOD).min(shown.end));
    }
    let end = text.floor_char_boundary(span.end().clamp(start, shown.end));
    let mark = kind.span(start - shown.start..end - shown.start).label(label);
    let snippet = Snippet::source(&text[shown]).line_start(line).annotation(mark);
    if is_long {
        let place = sources.place(span);
        group.element(Origin::path(place.file).line(line).char_column(place.column)).element(snippet)
    } else {
        group.element(snippet.path(sources.name(span.file)))
    }
}

/// Diagnostics with the texts that they point into.
#[derive(Debug)]
pub struct Report {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
}

impl Report {
    pub fn new(sources: Sources, diagnostics: Vec<Diagnostic>) -> Self {
        Self { sources, diagnostics }
    }

    pub fn of(sources: Sources, diagnostic: Diagnostic) -> Self {
        Self::new(sources, vec![diagnostic])
    }

    /// Warnings may stand before it.
    fn first(&self) -> Option<&Diagnostic> {
        self.diagnostics.iter().find(|diagnostic| diagnostic.severity != Severity::Warning)
    }

    /// Where the first error is.
    pub fn first_error(&self) -> Option<Place<'_>> {
        Some(self.sources.place(self.first()?.span))
    }

    /// What the first error is.
    pub fn first_title(&self) -> &str {
        self.first().map_or("", |error| &error.title)
    }

    pub fn render(&self, styling: Styling) -> String {
        let rendered: Vec<_> = self.diagnostics.iter().map(|each| each.render(&self.sources, styling)).collect();
        rendered.join("\n\n")
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.render(Styling::Plain))
    }
}

impl std::error::Error for Report {}
