//! Rust types as values of the calculus, through serde.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! | Rust | At the top level | As the field `f` | As an element's content |
//! | --- | --- | --- | --- |
//! | number, `bool`, string, `char` | `7`, `true`, `"a"` | `<f>7</f>` | text |
//! | `()` | `top` | `<f/>` | nothing |
//! | struct `S` | `<S>fields</S>` | `<f>fields</f>` | its fields |
//! | unit variant `V` | `<V/>` | `<f>V</f>` | `V` |
//! | any other variant `V` | `<V>content</V>` | `<f><V>content</V></f>` | `<V>content</V>` |
//! | `None`, `Some(x)` | `top`, `x` | absent, `x` | no `<item>`, or one |
//! | sequence, bytes | `a * b * top` | `<f>a</f><f>b</f>` | `<item>a</item><item>b</item>` |
//! | tuple, tuple struct, array | `a * b` | as a sequence | as a sequence |
//! | map | `(k * v) * top` | `<f><k>v</k></f>` | `<k>v</k>` |
//! | raw value | itself | `<f>{v}</f>` | `{v}` |
//!
//! The parts of a top-level tuple, list or map are at the top level too. Newtypes are transparent, and
//! `#[serde(rename)]` applies. A field named `@a` is an attribute and `$text` is the text: each holds a scalar or a
//! unit variant. `@xmlns` and `@xmlns:p` declare namespaces. `$value` is the content that no other field names: one
//! item or a sequence, where a variant or struct is an element of its own name, and a scalar or a variant named `$text`
//! is text.
//!
//! Strings keep all their white space. Numbers are exact and have no exponent; a float takes the fewest digits that
//! identify it, and `-0.0` is `0`. Text that spells a number, a boolean or a unit variant is read as one.
//!
//! Reading goes by local name and checks the root's. It ignores namespaces, order, and unknown attributes and children,
//! even under `deny_unknown_fields`; but in a `$value` sequence every item must be known. An absent field takes its
//! `#[serde(default)]` if it has one, and is otherwise `None`, an empty sequence or empty `$text`.
//!
//! What would not come back equal is refused: NaN and the infinities, a `Some` that looks like `None`, `flatten`, and
//! inside elements the characters that XML forbids, keys that are no XML names, two fields of one local name, and text
//! that XML would join or drop. Enums with serde's `untagged` or `tag` are not supported, which shows only when
//! they are read. `None` and an empty sequence are written as absence, so a field with another default reads as that.
//!
//! A raw value inside an element follows the rules for holes: a number or boolean becomes text, and a list is spliced
//! into content, which reads back as `""`, its only item, or a list. All else, ports and elements included, comes back
//! equal. It may be a field, an attribute or `$value`.

mod error;
mod names;
mod raw;
mod read;
mod scalar;
mod write;

pub use error::Error;
pub use raw::{deserialize_raw, serialize_raw};
pub use read::from_value;
pub use write::to_value;
