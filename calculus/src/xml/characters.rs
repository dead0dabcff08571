//! XML 1.0's classes of characters, and its references.

use super::IllFormed;

#[inline]
pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

#[inline]
pub fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| is_space(byte.into()))
}

pub fn is_allowed(c: char) -> bool {
    is_space(c) || (c >= ' ' && !matches!(c, '\u{FFFE}' | '\u{FFFF}'))
}

/// The offset of the first character that XML forbids.
pub fn first_forbidden(text: &str) -> Option<(usize, char)> {
    const CHUNK: usize = 64;
    // Branch-free, so that it is vectorised. 0xEF starts the two forbidden non-ASCII characters.
    let is_suspect = |byte: u8| ((byte < b' ') & (byte != b'\n') & (byte != b'\t')) | (byte == 0xEF);
    let chunks = text.as_bytes().chunks(CHUNK).enumerate();
    let mut suspects = chunks.filter(|(_, chunk)| chunk.iter().fold(false, |any, &byte| any | is_suspect(byte)));
    suspects.find_map(|(index, _)| {
        let start = text.ceil_char_boundary(index * CHUNK);
        let characters = text[start..].char_indices().take_while(|&(at, _)| at < CHUNK);
        characters.map(|(at, c)| (start + at, c)).find(|&(_, c)| !is_allowed(c))
    })
}

pub fn is_name_start(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

pub fn is_name_part(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | ':' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// The name, prefix included, with which `text` starts. Empty if there is none.
pub fn name_at(text: &str) -> &str {
    if !text.starts_with(is_name_start) {
        return "";
    }
    &text[..text.find(|c| !is_name_part(c)).unwrap_or(text.len())]
}

/// A name's prefix, which may be empty, and its local part.
pub fn split_name(name: &str) -> Result<(&str, &str), IllFormed> {
    let (prefix, local) = name.split_once(':').unwrap_or(("", name));
    let is_good = name_at(name) == name && local.starts_with(is_name_start) && !local.contains(':');
    if is_good { Ok((prefix, local)) } else { Err(IllFormed::BadName(crate::source::abridge(name.into()))) }
}

/// Checks the name with which a processing instruction starts.
pub fn check_target(target: &str) -> Result<(), IllFormed> {
    let is_good = matches!(split_name(target), Ok(("", _))) && !target.eq_ignore_ascii_case("xml");
    if is_good { Ok(()) } else { Err(IllFormed::BadTarget(crate::source::abridge(target.into()))) }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

/// Reads what stands between `&` and `;`.
pub fn named_reference(name: &str) -> Result<Reference<'_>, IllFormed> {
    let bad = || IllFormed::BadReference(crate::source::abridge(format!("&{name};")));
    if let Some(text) = quick_xml::escape::resolve_xml_entity(name) {
        return text.chars().next().map(Reference::Character).ok_or_else(bad);
    }
    let Some(number) = name.strip_prefix('#') else {
        return if !name.is_empty() && name_at(name) == name && !name.contains(':') {
            Ok(Reference::Entity(name))
        } else {
            Err(bad())
        };
    };
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    let code = u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'));
    code.and_then(char::from_u32).map(Reference::Character).ok_or_else(bad)
}

/// Reads the reference at the start of `text`, and gives its length.
pub fn reference(text: &str) -> Result<(Reference<'_>, usize), IllFormed> {
    let end = text[1..].find(|c| !is_name_part(c) && c != '#').map_or(text.len(), |at| at + 1);
    if !text[end..].starts_with(';') {
        return Err(IllFormed::BadReference(crate::source::abridge(text[..end].into())));
    }
    Ok((named_reference(&text[1..end])?, end + 1))
}
