//! Reads a posted document into canonical form. quick-xml tokenises; the other rules of well-formedness are here.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use arcstr::ArcStr;
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::{BytesStart, Event};
use triomphe::Arc;

use super::characters::{check_target, first_forbidden, named_reference};
use super::declaration::{Declaration, declared_charset};
use super::doctype::{Doctype, collapse_spaces};
use super::entities::allowed;
use super::{
    AttributeRole, IllFormed, Layout, Located, Namespaces, Reference, Space, Tag, is_blank, is_space, name_at, report,
};
use crate::source::{Charset, Report, decode_as};

/// How deeply a document's elements may nest.
pub const MAX_DOCUMENT_DEPTH: usize = 10_000;

/// What a document is read into.
pub trait Node: Default {
    fn of_text(text: ArcStr) -> Self;

    /// An element whose attributes' values and content are taken from the end of `parts`, from the index `from` on.
    fn of_element(tag: Arc<Tag>, parts: &mut Vec<Self>, from: usize) -> Self;
}

/// Reads the bytes of the file `name` as one element.
pub fn read_document<N: Node>(name: &str, bytes: Vec<u8>) -> Result<N, Report> {
    read_document_as(name, bytes, None)
}

/// Like [`read_document`], where the sender may have named a charset. That counts for less than a byte-order mark, and
/// for more than the document's own declaration (RFC 7303, section 3.2).
pub fn read_document_as<N: Node>(name: &str, bytes: Vec<u8>, charset: Option<Charset>) -> Result<N, Report> {
    let charset = if charset.is_some() { charset } else { declared_charset(name, &bytes)? };
    let text = decode_as(bytes, charset).map_err(|undecodable| undecodable.report(name))?;
    let document = Builder::new(&text).document();
    document.map_err(|located| report(name, text, located))
}

/// An element whose end tag has not come yet.
struct Open {
    tag: Arc<Tag>,
    /// Where its parts start in [`Builder::parts`].
    first_part: usize,
    /// Where its blank texts start in [`Builder::blanks`].
    first_blank: usize,
    outer_declarations: usize,
    space: Space,
    has_children: bool,
    has_words: bool,
    at: usize,
}

struct Builder<'a, N> {
    source: &'a str,
    /// Whether `]]>` occurs at all, so that texts need not be searched for it one by one.
    has_cdata_end: bool,
    doctype: Doctype,
    has_doctype: bool,
    is_standalone: bool,
    namespaces: Namespaces,
    /// By the scope and the names of a start tag as written. Each keeps its scope, and so that address, alive.
    layouts: HashMap<Vec<u8>, Layout>,
    spelling: Vec<u8>,
    /// The latest tag without attributes of each name.
    bare_tags: HashMap<Box<str>, Arc<Tag>>,
    open: Vec<Open>,
    /// The parts of all open elements, outermost first.
    parts: Vec<N>,
    /// Characters that have not been ended by a tag yet.
    characters: String,
    /// Blank texts, with the index in `parts` that each would have. Most are dropped, so they are not made values yet.
    blanks: Vec<(usize, Cow<'a, str>)>,
}

impl<'a, N: Node> Builder<'a, N> {
    fn new(source: &'a str) -> Self {
        Self {
            source,
            has_cdata_end: memchr::memmem::find(source.as_bytes(), b"]]>").is_some(),
            doctype: Doctype::default(),
            has_doctype: false,
            is_standalone: false,
            namespaces: Namespaces::default(),
            layouts: HashMap::default(),
            spelling: Vec::new(),
            bare_tags: HashMap::default(),
            open: Vec::new(),
            parts: Vec::new(),
            characters: String::new(),
            blanks: Vec::new(),
        }
    }

    fn document(mut self) -> Result<N, Located> {
        let text = self.source;
        if let Some((at, c)) = first_forbidden(text) {
            return Err((at..at + c.len_utf8(), IllFormed::BadCharacter(c.into())));
        }
        self.read(text, 0)?;
        self.parts.pop().ok_or((0..0, IllFormed::NoRoot))
    }

    /// Reads the document, or the text of an entity within `depth` others. Either must close what it opens.
    fn read(&mut self, text: &str, depth: usize) -> Result<(), Located> {
        let open_before = self.open.len();
        // The reader would silently skip a byte-order mark, which here can only be a character of the text.
        let unmarked = text.trim_start_matches('\u{FEFF}');
        let skipped = text.len() - unmarked.len();
        self.text(&text[..skipped]).map_err(|fault| (0..skipped, fault))?;
        let mut reader = Reader::from_str(unmarked);
        reader.config_mut().check_comments = true;
        // White space before a tag is then no event, which saves a third of them. It is taken from the text instead.
        reader.config_mut().trim_text_start = true;
        let mut end = skipped;
        loop {
            // The event stays where the reader wrote it: moving it at once stalls the processor.
            let read = reader.read_event();
            let event = read.as_ref().map_err(|error| {
                let at = skipped + reader.error_position() as usize;
                (at..at + 1, reader_fault(error.clone()))
            })?;
            let before = std::mem::replace(&mut end, skipped + reader.buffer_position() as usize);
            let start = before + text.as_bytes()[before..end].iter().take_while(|&&byte| is_space(byte.into())).count();
            let characters = before..if matches!(event, Event::Text(_)) { end } else { start };
            if !characters.is_empty() {
                self.characters(text, characters, depth).map_err(|fault| (start..end, fault))?;
            }
            let done = match event {
                Event::Start(tag) => self.start(tag, start),
                Event::Empty(tag) => self.start(tag, start).map(|()| self.end()),
                Event::End(_) => {
                    self.end();
                    Ok(())
                }
                Event::CData(_) | Event::GeneralRef(_) if self.open.is_empty() => Err(IllFormed::TextOutsideRoot),
                Event::CData(own) => self.text(own),
                Event::GeneralRef(name) => self.reference(name, depth),
                Event::Text(_) | Event::Comment(_) => Ok(()),
                Event::PI(instruction) => check_target(instruction.target()),
                Event::Decl(_) if depth > 0 || !is_blank(&text[..start]) => {
                    Err(IllFormed::Misplaced("the XML declaration"))
                }
                Event::Decl(_) => {
                    self.is_standalone = Declaration::read(&text[..end])?.is_standalone;
                    Ok(())
                }
                Event::DocType(_) if self.has_doctype || !self.open.is_empty() || !self.parts.is_empty() => {
                    Err(IllFormed::Misplaced("a DOCTYPE"))
                }
                Event::DocType(_) => {
                    (self.doctype, self.has_doctype) = (Doctype::read(&text[..end], start, self.is_standalone)?, true);
                    Ok(())
                }
                Event::Eof => break,
            };
            done.map_err(|fault| (start..end, fault))?;
        }
        match self.open.get(open_before..).and_then(<[Open]>::last) {
            Some(open) => Err((open.at..open.at + 1, IllFormed::Unclosed(name_at(&text[open.at + 1..]).into()))),
            None => Ok(()),
        }
    }

    fn reference(&mut self, name: &str, depth: usize) -> Result<(), IllFormed> {
        match named_reference(name)? {
            Reference::Character(c) => self.characters.push(allowed(c)?),
            Reference::Entity(name) => {
                let text = self.doctype.entities.expand(name, depth)?;
                self.read(&text, depth + 1).map_err(|(_, fault)| fault)?;
            }
        }
        Ok(())
    }

    /// Takes a run of plain characters from `text`, which is the source if `depth` is 0.
    #[inline(always)]
    fn characters(&mut self, text: &str, range: Range<usize>, depth: usize) -> Result<(), IllFormed> {
        if (self.has_cdata_end || depth > 0) && text[range.clone()].contains("]]>") {
            return Err(IllFormed::CdataEndInText);
        }
        if depth > 0 || !self.is_whole_item(range.end) {
            return self.text(&text[range]);
        }
        self.add_text(Cow::Borrowed(&self.source[range]));
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<(), IllFormed> {
        if self.open.is_empty() {
            return if is_blank(text) { Ok(()) } else { Err(IllFormed::TextOutsideRoot) };
        }
        self.characters.push_str(text);
        Ok(())
    }

    /// Whether the text that ends here in the source is all that stands between two tags, as most texts are.
    #[inline]
    fn is_whole_item(&self, end: usize) -> bool {
        self.characters.is_empty()
            && !self.open.is_empty()
            && !matches!(self.source.as_bytes()[end..], [b'&', ..] | [_, b'!' | b'?', ..])
    }

    /// Makes the characters before a tag an item of the innermost element.
    #[inline]
    fn end_text(&mut self) {
        if !self.characters.is_empty() {
            let text = std::mem::take(&mut self.characters);
            self.add_text(Cow::Owned(text));
        }
    }

    #[inline(always)]
    fn add_text(&mut self, text: Cow<'a, str>) {
        if is_blank(&text) {
            self.blanks.push((self.parts.len(), text));
        } else if let Some(open) = self.open.last_mut() {
            open.has_words = true;
            self.parts.push(N::of_text(ArcStr::from(&*text)));
        }
    }

    fn start(&mut self, tag: &BytesStart, at: usize) -> Result<(), IllFormed> {
        self.end_text();
        let mut space = match self.open.last_mut() {
            Some(parent) => {
                parent.has_children = true;
                parent.space
            }
            None if self.parts.is_empty() => Space::Default,
            None => return Err(IllFormed::SecondRoot),
        };
        if self.open.len() >= MAX_DOCUMENT_DEPTH {
            return Err(IllFormed::TooDeep);
        }
        let (first_part, outer_declarations) = (self.parts.len(), self.namespaces.count());
        let name = tag.name().0;
        let tag = if name.len() == tag.len() && self.doctype.attributes.is_empty() {
            self.bare_tag(name)?
        } else {
            self.spelling.clear();
            self.spelling.extend(name.as_bytes());
            self.attributes(tag, &mut space)?;
            self.arrange(first_part)?
        };
        let first_blank = self.blanks.len();
        self.open.push(Open {
            tag,
            first_part,
            first_blank,
            outer_declarations,
            space,
            has_children: false,
            has_words: false,
            at,
        });
        Ok(())
    }

    #[inline(always)]
    fn bare_tag(&mut self, name: &str) -> Result<Arc<Tag>, IllFormed> {
        if let Some(tag) =
            self.bare_tags.get(name).filter(|tag| tag.scope.address() == self.namespaces.scope().address())
        {
            return Ok(tag.clone());
        }
        let tag = self.namespaces.layout(name, std::iter::empty())?.tag;
        self.bare_tags.insert(name.into(), tag.clone());
        Ok(tag)
    }

    /// Adds the attributes' names to `spelling` and their values to `parts`, and makes the namespace declarations.
    fn attributes(&mut self, tag: &BytesStart, space: &mut Space) -> Result<(), IllFormed> {
        let Self { doctype: Doctype { entities, attributes, .. }, namespaces, spelling, parts, .. } = self;
        let list = attributes.get(tag.name().0);
        let mut prefixes = BTreeSet::new();
        let mut add = |name: &str, mut value: ArcStr| {
            if list.is_some_and(|list| list.tokenised.contains(name)) {
                value = collapse_spaces(&value);
            }
            match AttributeRole::of(name) {
                AttributeRole::Declaration(prefix) if prefixes.insert(prefix.to_owned()) => {
                    return namespaces.declare(prefix, &value);
                }
                AttributeRole::Declaration(_) => return Err(IllFormed::RepeatedAttribute(name.into())),
                AttributeRole::Space => *space = Space::from_attribute(&value),
                AttributeRole::Plain => {}
            }
            spelling.push(b' ');
            spelling.extend(name.as_bytes());
            parts.push(N::of_text(value));
            Ok(())
        };
        let mut given = BTreeSet::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|_| IllFormed::BadAttribute)?;
            let name = attribute.key.0;
            let before = name.as_ptr().addr().wrapping_sub(tag.as_ptr().addr());
            if !tag.get(..before).is_some_and(|before| before.ends_with(is_space)) {
                return Err(IllFormed::BadAttribute);
            }
            add(name, entities.attribute_value(&attribute.value)?)?;
            if list.is_some() {
                given.insert(name);
            }
        }
        for (name, value) in list.iter().flat_map(|list| &list.defaults) {
            if !given.contains(name.as_str()) {
                entities.charge(name.len() + value.len())?;
                add(name, value.clone())?;
            }
        }
        Ok(())
    }

    /// Finds the tag that `spelling` stands for, and sorts the attributes' values to suit it.
    fn arrange(&mut self, first_part: usize) -> Result<Arc<Tag>, IllFormed> {
        let names_end = self.spelling.len();
        self.spelling.extend(self.namespaces.scope().address().to_ne_bytes());
        let layout = match self.layouts.get(&self.spelling) {
            Some(known) => known,
            None => {
                let spelling = String::from_utf8_lossy(&self.spelling[..names_end]);
                let mut names = spelling.split(' ');
                let layout = self.namespaces.layout(names.next().unwrap_or_default(), names)?;
                self.layouts.entry(self.spelling.clone()).or_insert(layout)
            }
        };
        if !layout.order.is_sorted() {
            for &written in &layout.order {
                let value = std::mem::take(&mut self.parts[first_part + written]);
                self.parts.push(value);
            }
            self.parts.drain(first_part..first_part + layout.order.len());
        }
        Ok(layout.tag.clone())
    }

    fn end(&mut self) {
        self.end_text();
        let Some(open) = self.open.pop() else { return };
        if self.blanks.len() > open.first_blank {
            if !open.has_children || open.has_words || open.space == Space::Preserve {
                self.keep_blanks(&open);
            }
            self.blanks.truncate(open.first_blank);
        }
        self.namespaces.retract(open.outer_declarations);
        let element = N::of_element(open.tag, &mut self.parts, open.first_part);
        self.parts.push(element);
    }

    fn keep_blanks(&mut self, open: &Open) {
        let mut others = self.parts.split_off(open.first_part).into_iter();
        let mut next = open.first_part;
        for (index, characters) in &self.blanks[open.first_blank..] {
            self.parts.extend(others.by_ref().take(index - next));
            self.parts.push(N::of_text(ArcStr::from(&**characters)));
            next = *index;
        }
        self.parts.extend(others);
    }
}

fn reader_fault(error: Error) -> IllFormed {
    match error {
        Error::IllFormed(IllFormedError::MismatchedEndTag { expected, found }) => {
            IllFormed::WrongEndTag { open: expected, found }
        }
        Error::IllFormed(IllFormedError::UnmatchedEndTag(name)) => IllFormed::StrayEndTag(name),
        Error::IllFormed(IllFormedError::UnclosedReference) => IllFormed::BadReference("&".into()),
        Error::IllFormed(fault) => IllFormed::Markup(fault.to_string()),
        Error::Syntax(fault) => IllFormed::Markup(fault.to_string()),
        other => IllFormed::Markup(other.to_string()),
    }
}
