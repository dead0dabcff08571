//! A DOCTYPE's internal subset: its entities, and its attributes' defaults and types. Nothing is fetched or validated.

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use super::characters::reference;
use super::cursor::{Cursor, Expected};
use super::entities::{Entities, Entity, MAX_ENTITY_DEPTH, allowed};
use super::{IllFormed, Located, Reference, grammar};

#[derive(Debug, Default)]
pub struct Doctype {
    pub entities: Entities,
    /// By the element's name as written.
    pub attributes: HashMap<String, AttributeList>,
    parameters: HashMap<String, Entity>,
    unread: Unread,
    is_standalone: bool,
}

/// The declarations that exist so far, but are outside the document.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
enum Unread {
    #[default]
    Nothing,
    /// The internal subset overrides these.
    ExternalSubset,
    /// These override all that follow them, so none of those can be relied on (XML 1.0, section 5.1).
    ParameterEntity,
}

#[derive(Debug, Default)]
pub struct AttributeList {
    pub defaults: Vec<(ArcStr, ArcStr)>,
    /// The attributes of any type but CDATA, in whose values spaces collapse.
    pub tokenised: HashSet<ArcStr>,
    declared: HashSet<ArcStr>,
}

pub fn collapse_spaces(value: &str) -> ArcStr {
    value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ").into()
}

impl Doctype {
    /// Reads the DOCTYPE that starts at `start`, and with which `text` ends.
    pub fn read(text: &str, start: usize, is_standalone: bool) -> Result<Self, Located> {
        let (mut doctype, mut cursor) = (Self { is_standalone, ..Self::default() }, Cursor(&text[start..]));
        doctype.whole(&mut cursor).map_err(|fault| (cursor.place(text.len()), fault))?;
        Ok(doctype)
    }

    fn whole(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        cursor.expect("<!DOCTYPE", "`<!DOCTYPE`, in capitals")?;
        cursor.space()?;
        cursor.name()?;
        if cursor.skip_space() && grammar::external_id(cursor)? {
            self.unread = Unread::ExternalSubset;
        }
        if cursor.eat_after_space("[") {
            self.declarations(cursor, 0)?;
            cursor.expect("]", "a declaration or `]`")?;
        }
        cursor.expect_after_space(">", "`>`")?;
        if cursor.0.is_empty() { Ok(()) } else { Err(IllFormed::TextOutsideRoot) }
    }

    fn declarations(&mut self, cursor: &mut Cursor, depth: usize) -> Result<(), IllFormed> {
        loop {
            if cursor.eat_after_space("<!--") {
                grammar::comment(cursor)?;
            } else if cursor.eat("<?") {
                grammar::instruction(cursor)?;
            } else if cursor.eat("<!ENTITY") {
                self.entity(cursor)?;
            } else if cursor.eat("<!ATTLIST") {
                self.attribute_list(cursor)?;
            } else if cursor.eat("<!ELEMENT") {
                grammar::element(cursor)?;
            } else if cursor.eat("<!NOTATION") {
                grammar::notation(cursor)?;
            } else if let Some(rest) = cursor.0.strip_prefix('%') {
                let start = std::mem::replace(&mut cursor.0, rest);
                let name = cursor.plain_name()?;
                cursor.expect(";", "`;`")?;
                self.include(name, depth).inspect_err(|_| cursor.0 = start)?;
            } else {
                return Ok(());
            }
        }
    }

    fn applies_declarations(&self) -> bool {
        self.is_standalone || self.unread != Unread::ParameterEntity
    }

    /// Reads the declarations in a parameter entity, unless they are outside the document.
    fn include(&mut self, name: &str, depth: usize) -> Result<(), IllFormed> {
        let text = match self.parameters.get(name) {
            Some(Entity::Internal(text)) => text.clone(),
            None if self.is_standalone || self.unread == Unread::Nothing => {
                return Err(IllFormed::UndefinedParameter(crate::source::abridge(name.into())));
            }
            None | Some(Entity::External | Entity::Uncertain) => {
                self.unread = Unread::ParameterEntity;
                return Ok(());
            }
        };
        if depth >= MAX_ENTITY_DEPTH {
            return Err(IllFormed::EntitiesTooDeep);
        }
        self.entities.charge(text.len())?;
        let mut inner = Cursor(&text);
        self.declarations(&mut inner, depth + 1)?;
        if inner.0.is_empty() { Ok(()) } else { Err(IllFormed::BadDoctype("whole declarations in this entity")) }
    }

    fn entity(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        cursor.space()?;
        let is_parameter = cursor.eat("%");
        if is_parameter {
            cursor.space()?;
        }
        let name = cursor.plain_name()?;
        cursor.space()?;
        let entity = if grammar::external_id(cursor)? {
            if !is_parameter && cursor.skip_space() && cursor.eat("NDATA") {
                cursor.space()?;
                cursor.plain_name()?;
            }
            Entity::External
        } else {
            let text = cursor.literal(replacement_text)?;
            if self.applies_declarations() { Entity::Internal(text) } else { Entity::Uncertain }
        };
        let table = if is_parameter { &mut self.parameters } else { &mut self.entities.general };
        table.entry(name.into()).or_insert(entity);
        Ok(cursor.expect_after_space(">", "`>`")?)
    }

    fn attribute_list(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        cursor.space()?;
        let element = cursor.name()?;
        let mut list = self.applies_declarations().then(|| self.attributes.entry(element.into()).or_default());
        while cursor.skip_space() && !cursor.0.starts_with('>') {
            let name = ArcStr::from(cursor.name()?);
            cursor.space()?;
            let is_tokenised = !cursor.eat("CDATA");
            if is_tokenised {
                tokenised_type(cursor)?;
            }
            cursor.space()?;
            let has_default = announces_default(cursor)?;
            let Some(list) = &mut list else {
                has_default.then(|| cursor.literal(check_attribute_value)).transpose()?;
                continue;
            };
            let default = has_default.then(|| cursor.literal(|raw| self.entities.attribute_value(raw))).transpose()?;
            if list.declared.insert(name.clone()) {
                list.defaults.extend(default.map(|value| (name.clone(), value)));
                list.tokenised.extend(is_tokenised.then_some(name));
            }
        }
        Ok(cursor.expect(">", "white space or `>`")?)
    }
}

fn tokenised_type(cursor: &mut Cursor) -> Result<(), Expected> {
    // A keyword comes before those that it starts with.
    const KEYWORDS: [&str; 7] = ["IDREFS", "IDREF", "ID", "ENTITIES", "ENTITY", "NMTOKENS", "NMTOKEN"];
    if KEYWORDS.iter().any(|keyword| cursor.eat(keyword)) {
        Ok(())
    } else if cursor.eat("NOTATION") {
        cursor.space()?;
        cursor.expect("(", "`(`")?;
        grammar::alternatives(cursor, Cursor::plain_name)
    } else {
        cursor.expect("(", "an attribute's type, such as `CDATA`, `ID` or `(a | b)`")?;
        grammar::alternatives(cursor, Cursor::token)
    }
}

/// Passes over the keyword after an attribute's type, if there is one, and says whether a value follows.
fn announces_default(cursor: &mut Cursor) -> Result<bool, Expected> {
    if cursor.eat("#FIXED") {
        return cursor.space().map(|()| true);
    }
    Ok(!cursor.eat("#REQUIRED") && !cursor.eat("#IMPLIED"))
}

/// Checks a default that is not applied, and whose entities may therefore be unknown.
fn check_attribute_value(raw: &str) -> Result<(), IllFormed> {
    if raw.contains('<') { Err(IllFormed::LessThanInAttribute) } else { with_characters(raw).map(drop) }
}

fn replacement_text(literal: &str) -> Result<ArcStr, IllFormed> {
    if literal.contains('%') { Err(IllFormed::PercentInEntity) } else { with_characters(literal) }
}

/// Character references are replaced when an entity is declared. All others are only checked until it is used.
fn with_characters(mut literal: &str) -> Result<ArcStr, IllFormed> {
    let mut text = String::new();
    while let Some(at) = literal.find('&') {
        let (found, length) = reference(&literal[at..])?;
        match found {
            Reference::Character(c) if literal[at..].starts_with("&#") => {
                text.push_str(&literal[..at]);
                text.push(allowed(c)?);
            }
            Reference::Character(_) | Reference::Entity(_) => text.push_str(&literal[..at + length]),
        }
        literal = &literal[at + length..];
    }
    Ok((text + literal).into())
}
