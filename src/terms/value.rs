//! A value of the calculus.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use quaq_calculus::meter::Meter;
use quaq_calculus::source::Charset;
use quaq_calculus::value::{Prefixes, Printer};
use quaq_calculus::xml::{read_document, read_document_as};
use quaq_kernel::{Port, Value as Raw};

use super::Anchor;
use crate::embed::Link;
use crate::{Error, Queue, SourceError};

/// What crosses a queue: a number, string, boolean, `null`, `top`, tuple, set, map, XML element, queue or process.
///
/// It is immutable and cheap to clone, and displays in the language's printed form. Make one with `into`, with
/// [`Value::encode`], or with [`value!`](crate::value). Only data is ever equal: a value that holds a queue or a process
/// equals nothing.
///
/// ```
/// let request = quaq::Value::from(("add", (1, 2)));
/// assert_eq!(request.to_string(), r#""add" * 1 * 2"#);
/// ```
#[derive(Clone, Default)]
pub struct Value {
    pub(crate) raw: Raw,
    pub(crate) anchor: Anchor,
}

impl Value {
    /// A part of a value that `anchor` holds.
    pub(crate) fn within(raw: Raw, anchor: &Anchor) -> Self {
        Self { anchor: if raw.measure().is_data() { Anchor::Free } else { anchor.clone() }, raw }
    }

    /// For a value whose queues the caller already holds in other ways.
    pub(crate) fn held(raw: Raw, link: &Link) -> Self {
        Self { anchor: Anchor::new(link, link.host.hold(&raw)), raw }
    }

    pub(crate) fn of_data(raw: Raw) -> Self {
        Self { raw, anchor: Anchor::Free }
    }

    /// Reads the bytes of an XML document, in any encoding that `quaq run --post` takes. For a text that has been decoded
    /// already, and may still declare another encoding, use [`Value::from_xml_str`].
    ///
    /// ```
    /// let order = quaq::Value::from_xml("<?xml version='1.0'?> <order id='7'></order>")?;
    /// assert_eq!(order.to_string(), r#"<order id="7"/>"#);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn from_xml(document: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Ok(Self::of_data(read_document("<document>", document.into()).map_err(SourceError::of_report)?))
    }

    /// Reads an XML document that is text already, so the encoding that it declares is ignored.
    ///
    /// ```
    /// let city = quaq::Value::from_xml_str("<?xml version='1.0' encoding='ISO-8859-1'?><city>Zürich</city>")?;
    /// assert_eq!(city.to_string(), "<city>Zürich</city>");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn from_xml_str(document: &str) -> Result<Self, Error> {
        let read = read_document_as("<document>", document.into(), Some(Charset::Utf8));
        Ok(Self::of_data(read.map_err(SourceError::of_report)?))
    }

    /// `null`, which is not `top`, the empty list.
    ///
    /// ```
    /// assert_eq!(quaq::Value::null(), quaq::Value::from_json("null")?);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn null() -> Self {
        Self::of_data(Raw::Null)
    }

    /// The language's `kind`: `"null"`, `"bool"`, `"number"`, `"string"`, `"list"` (also `top`), `"tuple"`, `"element"`,
    /// `"set"`, `"map"`, `"queue"`, `"process"` or `"menu"`.
    ///
    /// ```
    /// assert_eq!(quaq::Value::list([1, 2]).kind(), "list");
    /// ```
    pub fn kind(&self) -> &'static str {
        self.raw.kind().word()
    }

    /// The list `a * b * … * top`.
    ///
    /// ```
    /// assert_eq!(quaq::Value::list([1, 2]).to_string(), "1 * 2 * top");
    /// ```
    pub fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let items: Vec<Self> = items.into_iter().map(Into::into).collect();
        let raw = Raw::list(items.iter().map(|item| item.raw.clone()));
        Self { anchor: Anchor::join(items.iter().map(|item| &item.anchor), &raw), raw }
    }

    /// The language's `text`: a string itself, an element's text all the way down, or else the printed form. `None` if it
    /// holds a queue or a process, or is too large to write out.
    ///
    /// ```
    /// assert_eq!(quaq::value!("<a>1<b>2</b></a>")?.text().as_deref(), Some("12"));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn text(&self) -> Option<String> {
        self.raw.to_text(&mut Meter::default()).ok().map(|text| text.to_string())
    }

    /// The queue that it is, if it is one.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// assert!(quaq::Value::from(kernel.new_queue()).to_queue().is_some());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn to_queue(&self) -> Option<Queue> {
        match (&self.raw, &self.anchor) {
            (Raw::Port(port), Anchor::Kernel(link, _)) => Some(Queue::new(link, port.clone())),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        Printer::new(&mut text, Prefixes::Original, &Port::write_name).value(&self.raw);
        f.pad(&text)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.raw.same_data(&other.raw)
    }
}

/// The language's total order of data, in which sets and maps keep their keys. What is no data has no order.
///
/// ```
/// assert!(quaq::Value::null() < 10.into() && quaq::Value::from(10) < "9".into());
/// ```
impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.raw.measure() + other.raw.measure()).is_data().then(|| self.raw.order(&other.raw))
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.raw.hash_data(hasher);
    }
}

/// `top`.
impl From<()> for Value {
    fn from((): ()) -> Self {
        Self::default()
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::of_data(Raw::Bool(truth))
    }
}

macro_rules! from_integers {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Value {
            fn from(number: $integer) -> Self {
                let large = |_| Raw::parse_number(&number.to_string()).ok().flatten().unwrap_or_default();
                Self::of_data(i64::try_from(number).map_or_else(large, Raw::Int))
            }
        }
    )*};
}

from_integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::of_data(Raw::text(text))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Self {
        value.clone()
    }
}

/// The tuple `a * b`.
impl<A: Into<Value>, B: Into<Value>> From<(A, B)> for Value {
    fn from((left, right): (A, B)) -> Self {
        let (left, right) = (left.into(), right.into());
        let raw = Raw::pair(left.raw, right.raw);
        Self { anchor: Anchor::join([&left.anchor, &right.anchor], &raw), raw }
    }
}
