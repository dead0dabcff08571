//! Reads one line. A label is whatever stands between the first comma and the last, so it may hold anything.

const HEADER: &str = "the first line is `des (INITIAL STATE, NUMBER OF TRANSITIONS, NUMBER OF STATES)`";
const TRANSITION: &str = "each line after the header is one transition, such as `(0, \"label\", 1)`";

/// What is wrong, and the part of the file's text where it is.
pub(super) struct Malformed<'a> {
    pub at: &'a str,
    pub cause: String,
    pub help: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    pub value: u64,
    pub text: &'a str,
}

pub(super) struct Header<'a> {
    pub initial: u64,
    pub transitions: Number<'a>,
    pub states: u64,
}

/// `line` has no blanks at its ends.
pub(super) fn header(line: &str) -> Result<Header<'_>, Malformed<'_>> {
    let expected = |what, at| unexpected(what, at, HEADER);
    let rest = line.strip_prefix("des").ok_or_else(|| expected("`des`", line))?.trim_ascii_start();
    let mut rest = rest.strip_prefix('(').ok_or_else(|| expected("`(`", rest))?;
    let mut field = |what, end, end_name| {
        let (number, after) = leading_number(rest.trim_ascii_start(), what, HEADER)?;
        rest = after.strip_prefix(end).ok_or_else(|| expected(end_name, after))?;
        Ok(number)
    };
    let initial = field("the initial state", ',', "`,`")?;
    let transitions = field("the number of transitions", ',', "`,`")?;
    let states = field("the number of states", ')', "`)`")?.value;
    if !rest.is_empty() {
        return Err(expected("the end of the line", rest.trim_ascii_start()));
    }
    Ok(Header { initial: state(initial, states)?, transitions, states })
}

/// `line` has no blanks at its ends.
pub(super) fn transition(line: &str, states: u64) -> Result<(u64, &str, u64), Malformed<'_>> {
    let expected = |what, at| unexpected(what, at, TRANSITION);
    let rest = line.strip_prefix('(').ok_or_else(|| expected("`(`", line))?;
    let (from, rest) = leading_number(rest.trim_ascii_start(), "a state number", TRANSITION)?;
    let rest = rest.strip_prefix(',').ok_or_else(|| expected("`,`", rest))?;
    let rest = rest.strip_suffix(')').ok_or_else(|| expected("`)` to end the line", &rest[rest.len()..]))?;
    let comma = rest.bytes().rposition(|byte| byte == b',');
    let comma = comma.ok_or_else(|| expected("a label, `,` and a state number", rest))?;
    let (to, after) = leading_number(rest[comma + 1..].trim_ascii_start(), "a state number", TRANSITION)?;
    if !after.is_empty() {
        return Err(expected("`)`", after));
    }
    let label = rest[..comma].trim();
    let label = match label.strip_prefix('"') {
        Some(open) => open.strip_suffix('"').ok_or_else(|| expected("`\"` to end the label", &open[open.len()..]))?,
        None if label.is_empty() => return Err(expected("a label", label)),
        None => label,
    };
    Ok((state(from, states)?, label, state(to, states)?))
}

/// The number, and what follows it and its blanks.
#[inline(always)]
fn leading_number<'a>(text: &'a str, what: &str, help: &'static str) -> Result<(Number<'a>, &'a str), Malformed<'a>> {
    let (mut value, mut length) = (0u64, 0);
    while let Some(digit @ b'0'..=b'9') = text.as_bytes().get(length) {
        value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        length += 1;
    }
    let (digits, rest) = text.split_at(length);
    if length == 0 {
        return Err(unexpected(what, text, help));
    }
    if length > u64::MAX.ilog10() as usize && digits.parse::<u64>().is_err() {
        return Err(Malformed { at: digits, cause: "this number does not fit in 64 bits".to_owned(), help });
    }
    Ok((Number { value, text: digits }, rest.trim_ascii_start()))
}

#[inline]
fn state(Number { value, text }: Number<'_>, states: u64) -> Result<u64, Malformed<'_>> {
    if value < states {
        return Ok(value);
    }
    Err(Malformed {
        at: text,
        cause: format!("there is no state {value}: the header gives the number of states as {states}"),
        help: "states are numbered from 0, so the header's last number must be above the highest of them",
    })
}

#[cold]
fn unexpected<'a>(what: &str, rest: &'a str, help: &'static str) -> Malformed<'a> {
    if rest.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('/') {
        return Malformed {
            at: rest,
            cause: "probabilistic transition systems are not supported".to_owned(),
            help: "give one state here, not a distribution over states",
        };
    }
    Malformed { at: &rest[..rest.ceil_char_boundary(1)], cause: format!("expected {what}"), help }
}
