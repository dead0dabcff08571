//! A document's entities, and the budget for what they and attribute defaults may add to it.

use arcstr::ArcStr;
use foldhash::HashMap;

use super::characters::{is_allowed, reference};
use super::{IllFormed, Reference};

/// The most that entities and attribute defaults may add to one document.
pub const MAX_EXPANSION_BYTES: usize = 16 << 20;
pub const MAX_ENTITY_DEPTH: usize = 32;

#[derive(Debug, Clone)]
pub enum Entity {
    Internal(ArcStr),
    External,
    /// Declared after an external parameter entity, which may have declared it first.
    Uncertain,
}

#[derive(Debug, Default)]
pub struct Entities {
    pub general: HashMap<String, Entity>,
    expanded: usize,
}

impl Entities {
    pub fn charge(&mut self, bytes: usize) -> Result<(), IllFormed> {
        // Even an empty entity costs something, or a tower of them would be free.
        self.expanded += bytes + 1;
        if self.expanded > MAX_EXPANSION_BYTES { Err(IllFormed::TooMuchExpansion) } else { Ok(()) }
    }

    /// The text of an entity that is referred to from within `depth` others.
    pub fn expand(&mut self, name: &str, depth: usize) -> Result<ArcStr, IllFormed> {
        match self.general.get(name).cloned() {
            None => Err(IllFormed::UndefinedEntity(crate::source::abridge(name.into()))),
            Some(Entity::External) => Err(IllFormed::ExternalEntity(name.into())),
            Some(Entity::Uncertain) => Err(IllFormed::UncertainEntity(name.into())),
            Some(_) if depth >= MAX_ENTITY_DEPTH => Err(IllFormed::EntitiesTooDeep),
            Some(Entity::Internal(text)) => self.charge(text.len()).map(|()| text),
        }
    }

    /// An attribute's value with its references replaced and its white space made spaces (XML 1.0, section 3.3.3).
    #[inline]
    pub fn attribute_value(&mut self, raw: &str) -> Result<ArcStr, IllFormed> {
        if raw.bytes().any(|byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r')) {
            self.normalised(raw)
        } else {
            Ok(raw.into())
        }
    }

    fn normalised(&mut self, raw: &str) -> Result<ArcStr, IllFormed> {
        let mut value = String::new();
        self.append_attribute(raw, 0, &mut value)?;
        Ok(value.into())
    }

    fn append_attribute(&mut self, mut raw: &str, depth: usize, value: &mut String) -> Result<(), IllFormed> {
        while let Some(c) = raw.chars().next() {
            let mut length = c.len_utf8();
            match c {
                '<' => return Err(IllFormed::LessThanInAttribute),
                '\t' | '\n' | '\r' => value.push(' '),
                '&' => {
                    let found;
                    (found, length) = reference(raw)?;
                    match found {
                        Reference::Character(c) => value.push(allowed(c)?),
                        Reference::Entity(name) => {
                            let text = self.expand(name, depth)?;
                            self.append_attribute(&text, depth + 1, value)?;
                        }
                    }
                }
                _ => value.push(c),
            }
            raw = &raw[length..];
        }
        Ok(())
    }
}

pub fn allowed(c: char) -> Result<char, IllFormed> {
    if is_allowed(c) { Ok(c) } else { Err(IllFormed::BadCharacter(c.into())) }
}
