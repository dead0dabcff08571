//! A DOCTYPE's internal subset: its entities, and its attributes' defaults and types. Nothing is fetched or validated.

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use super::characters::{is_name_part, reference};
use super::entities::{Entities, Entity, MAX_ENTITY_DEPTH, allowed};
use super::{IllFormed, Reference, is_space, name_at};

#[derive(Debug, Default)]
pub struct Doctype {
    pub entities: Entities,
    /// By the element's name as written.
    pub attributes: HashMap<String, AttributeList>,
    parameters: HashMap<String, Entity>,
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

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn eat(&mut self, expected: &str) -> bool {
        self.0 = self.0.trim_start_matches(is_space);
        self.0.strip_prefix(expected).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, expected: &str, described: &'static str) -> Result<(), IllFormed> {
        if self.eat(expected) { Ok(()) } else { Err(IllFormed::BadDoctype(described)) }
    }

    fn name(&mut self) -> Result<&'a str, IllFormed> {
        self.eat("");
        let name = name_at(self.0);
        self.0 = &self.0[name.len()..];
        if name.is_empty() { Err(IllFormed::BadDoctype("a name")) } else { Ok(name) }
    }

    fn until(&mut self, end: &str, described: &'static str) -> Result<&'a str, IllFormed> {
        let (before, after) = self.0.split_once(end).ok_or(IllFormed::BadDoctype(described))?;
        self.0 = after;
        Ok(before)
    }

    fn quoted(&mut self) -> Result<&'a str, IllFormed> {
        let quote =
            ["\"", "'"].into_iter().find(|quote| self.eat(quote)).ok_or(IllFormed::BadDoctype("a quoted value"))?;
        self.until(quote, "a closing quote")
    }

    /// Passes over an external identifier, and says whether there was one.
    fn external_id(&mut self) -> Result<bool, IllFormed> {
        let literals = if self.eat("PUBLIC") { 2 } else { usize::from(self.eat("SYSTEM")) };
        (0..literals).try_for_each(|_| self.quoted().map(drop))?;
        Ok(literals > 0)
    }

    fn skip_declaration(&mut self) -> Result<(), IllFormed> {
        loop {
            self.0 = &self.0[self.0.find(['>', '"', '\'']).ok_or(IllFormed::BadDoctype("`>`"))?..];
            if self.eat(">") {
                return Ok(());
            }
            self.quoted()?;
        }
    }
}

impl Doctype {
    /// Reads what follows `<!DOCTYPE`. A fault comes with the number of bytes that were left.
    pub fn read(text: &str) -> Result<Self, (usize, IllFormed)> {
        let (mut doctype, mut cursor) = (Self::default(), Cursor(text));
        doctype.whole(&mut cursor).map_err(|fault| (cursor.0.len(), fault))?;
        Ok(doctype)
    }

    fn whole(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        cursor.name()?;
        cursor.external_id()?;
        if cursor.eat("[") {
            self.declarations(cursor, 0)?;
            cursor.expect("]", "a declaration or `]`")?;
        }
        if super::is_blank(cursor.0) { Ok(()) } else { Err(IllFormed::BadDoctype("`>`")) }
    }

    fn declarations(&mut self, cursor: &mut Cursor, depth: usize) -> Result<(), IllFormed> {
        loop {
            if cursor.eat("<!--") {
                cursor.until("-->", "`-->`")?;
            } else if cursor.eat("<?") {
                cursor.until("?>", "`?>`")?;
            } else if cursor.eat("<!ENTITY") {
                self.entity(cursor)?;
            } else if cursor.eat("<!ATTLIST") {
                self.attribute_list(cursor)?;
            } else if cursor.eat("<!ELEMENT") || cursor.eat("<!NOTATION") {
                cursor.skip_declaration()?;
            } else if cursor.eat("%") {
                let name = cursor.name()?;
                cursor.expect(";", "`;`")?;
                self.include(name, depth)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Reads the declarations in a parameter entity. An external one is passed over, like the external subset.
    fn include(&mut self, name: &str, depth: usize) -> Result<(), IllFormed> {
        let Some(Entity::Internal(text)) = self.parameters.get(name).cloned() else { return Ok(()) };
        if depth >= MAX_ENTITY_DEPTH {
            return Err(IllFormed::EntitiesTooDeep);
        }
        self.entities.charge(text.len())?;
        let mut inner = Cursor(&text);
        self.declarations(&mut inner, depth + 1)?;
        if inner.0.is_empty() { Ok(()) } else { Err(IllFormed::BadDoctype("a declaration")) }
    }

    fn entity(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        let table = if cursor.eat("%") { &mut self.parameters } else { &mut self.entities.general };
        let name = cursor.name()?;
        let entity = if cursor.external_id()? {
            if cursor.eat("NDATA") {
                cursor.name()?;
            }
            Entity::External
        } else {
            Entity::Internal(replacement_text(cursor.quoted()?)?)
        };
        table.entry(name.into()).or_insert(entity);
        cursor.expect(">", "`>`")
    }

    fn attribute_list(&mut self, cursor: &mut Cursor) -> Result<(), IllFormed> {
        let list = self.attributes.entry(cursor.name()?.into()).or_default();
        while !cursor.eat(">") {
            let name = ArcStr::from(cursor.name()?);
            let is_tokenised = !cursor.eat("CDATA");
            if is_tokenised {
                let is_enumeration = cursor.eat("(") || (cursor.name()? == "NOTATION" && cursor.eat("("));
                if is_enumeration
                    && !cursor.until(")", "`)`")?.chars().all(|c| is_name_part(c) || is_space(c) || c == '|')
                {
                    return Err(IllFormed::BadDoctype("names between `(` and `)`"));
                }
            }
            let default = if cursor.eat("#REQUIRED") || cursor.eat("#IMPLIED") {
                None
            } else {
                cursor.eat("#FIXED");
                Some(self.entities.attribute_value(cursor.quoted()?)?)
            };
            if list.declared.insert(name.clone()) {
                list.defaults.extend(default.map(|value| (name.clone(), value)));
                list.tokenised.extend(is_tokenised.then_some(name));
            }
        }
        Ok(())
    }
}

/// Character references are replaced when an entity is declared, and all others when it is used.
fn replacement_text(mut literal: &str) -> Result<ArcStr, IllFormed> {
    let mut text = String::new();
    while let Some(at) = literal.find("&#") {
        text.push_str(&literal[..at]);
        let (found, length) = reference(&literal[at..])?;
        if let Reference::Character(c) = found {
            text.push(allowed(c)?);
        }
        literal = &literal[at + length..];
    }
    Ok((text + literal).into())
}
