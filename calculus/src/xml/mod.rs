//! XML: names, namespaces and posted documents.
//!
//! Elements written in a program are read by `syntax`, since their holes hold code; they share the rules for names,
//! references and namespaces that are kept here.

mod characters;
mod cursor;
mod declaration;
mod doctype;
mod document;
mod entities;
mod grammar;
mod name;
mod scope;

pub use characters::{Reference, first_forbidden, is_blank, name_at, reference};
pub(crate) use characters::{is_allowed, is_name_start, is_space};
use document::MAX_DOCUMENT_DEPTH;
pub use document::{Node, read_document, read_document_as};
use entities::MAX_EXPANSION_BYTES;
pub use name::{Name, Tag};
pub(crate) use scope::XML_NAMESPACE;
pub use scope::{AttributeRole, Layout, Namespaces, Scope, Space};

use crate::source::{Diagnostic, KNOWN_CHARSETS, Report, Sources, Span};

/// A fault, and the bytes of the document at which it is.
type Located = (std::ops::Range<usize>, IllFormed);

fn report(name: &str, text: String, (range, fault): Located) -> Report {
    let mut sources = Sources::default();
    let span = Span::new(sources.add(name, text), range);
    Report::of(sources, fault.diagnostic(span))
}

/// Why a text is not well-formed XML.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IllFormed {
    #[error("{0}")]
    Markup(String),
    #[error("the document has no root element")]
    NoRoot,
    #[error("a document has one root element, and this is a second")]
    SecondRoot,
    #[error("text stands outside the root element")]
    TextOutsideRoot,
    #[error("<{0}> is never closed")]
    Unclosed(String),
    #[error("the end tag </{found}> does not match <{open}>")]
    WrongEndTag { open: String, found: String },
    #[error("the end tag </{0}> closes nothing")]
    StrayEndTag(String),
    #[error("`{0}` is not an XML name")]
    BadName(String),
    #[error("`{0}` cannot name a processing instruction")]
    BadTarget(String),
    #[error("the character U+{0:04X} is not allowed in XML")]
    BadCharacter(u32),
    #[error("`{0}` is not a character or entity reference")]
    BadReference(String),
    #[error("`]]>` is not allowed in text")]
    CdataEndInText,
    #[error("`<` is not allowed in an attribute's value")]
    LessThanInAttribute,
    #[error("an attribute is written name=\"value\", with white space before it")]
    BadAttribute,
    #[error("the attribute `{0}` is given twice")]
    RepeatedAttribute(String),
    #[error("the prefix `{0}` is not declared")]
    UnknownPrefix(String),
    #[error("`{0}` cannot be bound to this namespace")]
    BadBinding(String),
    #[error("the entity `&{0};` is not defined")]
    UndefinedEntity(String),
    #[error("the entity `&{0};` is external, and nothing is ever fetched")]
    ExternalEntity(String),
    #[error(
        "the entity `&{0};` may be declared otherwise in an external parameter entity, and nothing is ever fetched"
    )]
    UncertainEntity(String),
    #[error("the parameter entity `%{0};` is not defined")]
    UndefinedParameter(String),
    #[error("`%` is not allowed in the value of an entity that the document itself declares")]
    PercentInEntity,
    #[error("entities refer to themselves, or nest past the limit of {} levels", entities::MAX_ENTITY_DEPTH)]
    EntitiesTooDeep,
    #[error("entities and attribute defaults expand past the limit of {MAX_EXPANSION_BYTES} bytes")]
    TooMuchExpansion,
    #[error("elements nest past the limit of {MAX_DOCUMENT_DEPTH} levels")]
    TooDeep,
    #[error("{0} can only stand before the root element, once")]
    Misplaced(&'static str),
    #[error("in the DOCTYPE, expected {0}")]
    BadDoctype(&'static str),
    #[error("in the XML declaration, expected {0}")]
    BadDeclaration(&'static str),
    #[error("the encoding `{0}` is not known")]
    UnknownEncoding(String),
}

impl IllFormed {
    pub fn diagnostic(&self, span: Span) -> Diagnostic {
        let diagnostic = Diagnostic::error(span, self.to_string());
        diagnostic.help(match self {
            Self::NoRoot | Self::SecondRoot => "put the content inside one element".into(),
            Self::TextOutsideRoot => {
                "a document is one XML element, as in <order id=\"7\"/>; JSON and plain text are none".into()
            }
            Self::Unclosed(open) | Self::WrongEndTag { open, .. } => format!("close it with </{open}>"),
            Self::BadReference(_) => "write `&amp;` for the character `&`".into(),
            Self::CdataEndInText => "write `]]&gt;`".into(),
            Self::LessThanInAttribute => "write `&lt;`".into(),
            Self::RepeatedAttribute(_) | Self::StrayEndTag(_) | Self::BadCharacter(_) => "remove it".into(),
            Self::UnknownPrefix(prefix) => format!("declare it on the element: xmlns:{prefix}=\"…\""),
            Self::UndefinedEntity(_) | Self::ExternalEntity(_) => {
                "write the character itself, or by its number as in `&#160;`; XML names only lt, gt, amp, quot and apos"
                    .into()
            }
            Self::UncertainEntity(_) => "declare it before the reference to that parameter entity".into(),
            Self::PercentInEntity => "write `&#37;` for the character `%`".into(),
            Self::BadTarget(_) => "use an XML name without a colon, other than `xml`".into(),
            Self::BadDeclaration(_) => {
                r#"it has only these, in this order: <?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#.into()
            }
            Self::UnknownEncoding(_) => {
                format!("save the file as UTF-8, and say so in its declaration; those known are {KNOWN_CHARSETS}")
            }
            _ => return Diagnostic::error(span, self.to_string()),
        })
    }
}
