//! The parts of a DOCTYPE whose syntax is checked, and which have no effect on the document.

use super::IllFormed;
use super::characters::check_target;
use super::cursor::{Cursor, Expected};

/// What follows `<!--`.
pub fn comment(cursor: &mut Cursor) -> Result<(), Expected> {
    cursor.until("--", "`-->`")?;
    cursor.expect(">", "`>`, since `--` ends a comment")
}

/// What follows `<?`.
pub fn instruction(cursor: &mut Cursor) -> Result<(), IllFormed> {
    check_target(cursor.plain_name()?)?;
    if !cursor.eat("?>") {
        cursor.space()?;
        cursor.until("?>", "`?>`")?;
    }
    Ok(())
}

/// Passes over `SYSTEM "…"` or `PUBLIC "…" "…"`, and says whether there was one.
pub fn external_id(cursor: &mut Cursor) -> Result<bool, Expected> {
    if !public_id(cursor)? && !cursor.eat("SYSTEM") {
        return Ok(false);
    }
    cursor.space()?;
    cursor.quoted().map(|_| true)
}

fn public_id(cursor: &mut Cursor) -> Result<bool, Expected> {
    if !cursor.eat("PUBLIC") {
        return Ok(false);
    }
    cursor.space()?;
    let is_good = |id: &str| id.chars().all(|c| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c));
    cursor.quoted_if(is_good, "a public identifier of ASCII letters, digits and -'()+,./:=?;!*#@$_%").map(|_| true)
}

/// What follows `<!NOTATION`.
pub fn notation(cursor: &mut Cursor) -> Result<(), Expected> {
    cursor.space()?;
    cursor.plain_name()?;
    cursor.space()?;
    if public_id(cursor)? {
        if cursor.skip_space() && !cursor.0.starts_with('>') {
            cursor.quoted()?;
        }
    } else if !external_id(cursor)? {
        return Err(Expected("`SYSTEM` or `PUBLIC`"));
    }
    cursor.expect_after_space(">", "`>`")
}

/// What follows `<!ELEMENT`.
pub fn element(cursor: &mut Cursor) -> Result<(), Expected> {
    cursor.space()?;
    cursor.name()?;
    cursor.space()?;
    if !cursor.eat("EMPTY") && !cursor.eat("ANY") {
        cursor.expect("(", "`EMPTY`, `ANY` or `(`")?;
        if cursor.eat_after_space("#PCDATA") { mixed_content(cursor) } else { children(cursor) }?;
    }
    cursor.expect_after_space(">", "`>`")
}

/// What follows `(#PCDATA`.
fn mixed_content(cursor: &mut Cursor) -> Result<(), Expected> {
    if cursor.eat_after_space(")") {
        cursor.eat("*");
        return Ok(());
    }
    cursor.expect("|", "`|` or `)`")?;
    alternatives(cursor, Cursor::name)?;
    cursor.expect("*", "`*`")
}

/// `a | b | c)`.
pub fn alternatives<'a>(
    cursor: &mut Cursor<'a>,
    item: fn(&mut Cursor<'a>) -> Result<&'a str, Expected>,
) -> Result<(), Expected> {
    loop {
        cursor.skip_space();
        item(cursor)?;
        if !cursor.eat_after_space("|") {
            return cursor.expect(")", "`|` or `)`");
        }
    }
}

/// One group uses only one of these.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Connector {
    Sequence,
    Choice,
}

/// What follows the first `(` of a model such as `(a, (b | c)*)`. Groups nest to any depth, so this does not recurse.
fn children(cursor: &mut Cursor) -> Result<(), Expected> {
    let skip_count = |cursor: &mut Cursor| _ = cursor.eat("?") || cursor.eat("*") || cursor.eat("+");
    let (mut current, mut outer) = (None, Vec::new());
    loop {
        while cursor.eat_after_space("(") {
            outer.push(current.take());
        }
        cursor.name()?;
        skip_count(cursor);
        while cursor.eat_after_space(")") {
            skip_count(cursor);
            let Some(resumed) = outer.pop() else { return Ok(()) };
            current = resumed;
        }
        current = Some(match current {
            None | Some(Connector::Sequence) if cursor.eat(",") => Connector::Sequence,
            None | Some(Connector::Choice) if cursor.eat("|") => Connector::Choice,
            None => return Err(Expected("`,`, `|` or `)`")),
            Some(Connector::Sequence) => return Err(Expected("`,` or `)`")),
            Some(Connector::Choice) => return Err(Expected("`|` or `)`")),
        });
    }
}
