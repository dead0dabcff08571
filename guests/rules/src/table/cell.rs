//! What a cell spells. A few numerals, such as `1,234`, can be read only by how the rest of the file writes numbers.

use quaq_calculus::meter::Meter;
use quaq_calculus::syntax::read_setting;
use quaq_calculus::value::Arithmetic;
use quaq_kernel::Value;

const SIGNS: [char; 3] = ['-', '+', '−'];
const SPACERS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];

/// A decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A whole number, under either mark.
    Whole,
    /// A number under this mark alone.
    Fraction(Mark),
    /// A whole number under this mark, such as `1.234.567`, and else a code.
    Grouped(Mark),
    /// A fraction under this mark, and thousands under the other.
    Either(Mark),
    Other,
}

/// What the whole file shows of how it is written.
pub struct Notation {
    separator: u8,
    has_points: bool,
    has_commas: bool,
}

/// The cell could be either of two numbers.
pub struct Ambiguous;

impl Mark {
    fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    fn fits(self, unsigned: &str) -> bool {
        let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let (whole, fraction) = unsigned.split_once(self.character()).unwrap_or((unsigned, "0"));
        let mut groups = whole.split(|c| c == self.other().character() || SPACERS.contains(&c));
        let first = groups.next().unwrap_or_default();
        let starts_well = whole == "0" || (are_digits(first) && !first.starts_with('0'));
        let is_grouped_well =
            first == whole || (first.len() <= 3 && groups.all(|group| group.len() == 3 && are_digits(group)));
        starts_well && is_grouped_well && are_digits(fraction)
    }

    fn read(self, cell: &str) -> Value {
        let plain = cell.chars().filter_map(|c| match c {
            '-' | '−' => Some('-'),
            _ if c == self.character() => Some('.'),
            _ => c.is_ascii_digit().then_some(c),
        });
        cell.parse().map_or_else(|_| read_setting(&plain.collect::<String>()).with_ports(), Value::Int)
    }
}

impl Shape {
    pub fn of(cell: &str) -> Self {
        let unsigned = cell.strip_prefix(SIGNS).unwrap_or(cell);
        if !unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            return Self::Other;
        }
        let sole =
            |mark: Mark| if cell.contains(mark.character()) { Self::Fraction(mark) } else { Self::Grouped(mark) };
        match (Mark::Point.fits(unsigned), Mark::Comma.fits(unsigned)) {
            (true, true) if cell.contains('.') => Self::Either(Mark::Point),
            (true, true) if cell.contains(',') => Self::Either(Mark::Comma),
            (true, true) => Self::Whole,
            (true, false) => sole(Mark::Point),
            (false, true) => sole(Mark::Comma),
            (false, false) => Self::Other,
        }
    }
}

impl Notation {
    pub fn new(separator: u8) -> Self {
        Self { separator, has_points: false, has_commas: false }
    }

    pub fn observe(&mut self, cell: &str) {
        match Shape::of(cell) {
            Shape::Fraction(Mark::Point) => self.has_points = true,
            Shape::Fraction(Mark::Comma) => self.has_commas = true,
            _ => {}
        }
    }

    /// `None` if the cell is no number.
    pub fn number(&self, cell: &str) -> Result<Option<Value>, Ambiguous> {
        let customary = if self.separator == b';' { Mark::Comma } else { Mark::Point };
        let shown =
            (self.has_points != self.has_commas).then_some(if self.has_points { Mark::Point } else { Mark::Comma });
        let mark = match Shape::of(cell) {
            Shape::Whole => customary,
            Shape::Fraction(mark) => mark,
            Shape::Grouped(mark) if shown.unwrap_or(customary) == mark => mark,
            Shape::Grouped(_) | Shape::Other => return Ok(scientific(cell)),
            Shape::Either(mark) if mark == shown.unwrap_or(customary) => mark,
            // Thousands need both the separator and the other numbers to speak for them.
            Shape::Either(_) if shown == Some(customary) => customary,
            Shape::Either(_) => return Err(Ambiguous),
        };
        Ok(Some(mark.read(cell)))
    }
}

/// A numeral such as `1.10` or `2.0`, without the zeros at its end. `None` for any other cell.
pub fn unpadded(cell: &str) -> Option<&str> {
    let is_padded =
        cell.ends_with('0') && matches!(Shape::of(cell), Shape::Fraction(Mark::Point) | Shape::Either(Mark::Point));
    is_padded.then(|| cell.trim_end_matches('0').trim_end_matches('.'))
}

/// Whether it is a code such as `007`, `3.1.2` or `A-12`, and no number, amount or note such as `$5` or `n/a`.
pub fn is_code(cell: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric();
    cell.starts_with(is_plain)
        && cell.ends_with(is_plain)
        && cell.contains(|c: char| c.is_ascii_digit())
        && cell.chars().all(|c| is_plain(c) || matches!(c, '.' | '-' | '_' | '/' | '+'))
        && Shape::of(cell) == Shape::Other
        && scientific(cell).is_none()
}

/// `2.35E+01`. Spreadsheets write the exponent's sign, and a code such as `1E5` has none.
fn scientific(cell: &str) -> Option<Value> {
    const LONGEST: usize = 50;
    let (mantissa, exponent) = cell.split_once(['E', 'e']).filter(|_| cell.len() <= LONGEST)?;
    let places = usize::from(exponent.strip_prefix(['+', '-'])?.parse::<u8>().ok()?);
    let mark = match Shape::of(mantissa) {
        Shape::Whole => Mark::Point,
        Shape::Fraction(mark) | Shape::Either(mark) => mark,
        Shape::Grouped(_) | Shape::Other => return None,
    };
    let power = read_setting(&format!("1{}", "0".repeat(places))).with_ports();
    let shift = if exponent.starts_with('-') { Arithmetic::Divide } else { Arithmetic::Multiply };
    shift.apply(&mark.read(mantissa), &power, &mut Meter::default()).ok()
}

pub fn truth(cell: &str) -> Option<bool> {
    let spellings = [("yes", true), ("true", true), ("no", false), ("false", false)];
    spellings.into_iter().find(|(word, _)| word.eq_ignore_ascii_case(cell)).map(|(_, truth)| truth)
}

/// The key that an argument asks for. A file cannot tell `'no'` from `FALSE`, or `'12'` from `12`, so a lookup does not.
pub fn key_of(argument: &Value) -> Value {
    const LONGEST_NUMERAL: usize = 1000;
    let Some(text) = argument.as_text() else { return argument.clone() };
    match (truth(text), Shape::of(text)) {
        (Some(truth), _) => Value::Bool(truth),
        (_, Shape::Whole | Shape::Fraction(Mark::Point) | Shape::Either(Mark::Point))
            if text.len() <= LONGEST_NUMERAL =>
        {
            Mark::Point.read(text)
        }
        _ => argument.clone(),
    }
}
