//! A session's variables in the form that a store keeps, and that every later release has to read.
//!
//! It holds source text, names and values, and nothing that the compiler or the machine chooses: a closure is a place in its
//! source with its variables by name, and reading compiles that source again. Add to these types, but never change them.
//!
//! They are flat, so data of any depth is written and read without recursion. A pair, and the expression of a closure's unit,
//! refer only to earlier objects, so that no image can make a circular list. Cells and captured variables may refer to any.

mod reader;
mod writer;

use quaq_kernel::Value;
use serde::{Deserialize, Serialize};

/// A session's variables, as a store keeps them.
#[derive(Debug, Clone, Default)]
pub struct Image {
    pub heap: Heap,
    /// The values of the calculus that `heap` refers to by index.
    pub values: Vec<Value>,
}

/// The part of an [`Image`] that is plain data. An unchanged session always gives the same.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Heap {
    /// In the order of their names.
    globals: Vec<Global>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    objects: Vec<Object>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    units: Vec<Unit>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sources: Vec<Source>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Global {
    name: String,
    value: Item,
    /// An in-binding, which no script can change.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    fixed: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Item {
    Nil,
    True,
    False,
    Int(i64),
    /// What this name means in a new session.
    Builtin(Box<str>),
    /// An index into `objects`.
    Object(usize),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Object {
    Pair(Item, Item),
    String(String),
    Symbol(String),
    /// An index into the image's `values`.
    Value(usize),
    /// A variable that closures may share. It is empty until its `define` has run.
    Cell(Option<Item>),
    Closure {
        unit: usize,
        /// Where its `lambda` or `define` opens: the byte in a text, or how many lists open earlier in an expression,
        /// not counting those that are quoted.
        at: usize,
        /// Each a cell or a value. Of several with one name, the innermost comes first.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        captured: Vec<(String, Item)>,
    },
}

/// One evaluation of some source.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Unit {
    Written {
        source: usize,
        /// The lists and strings that its procedures spell out, by the byte where each starts, since `eq?` knows them.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        literals: Vec<(usize, Item)>,
    },
    /// What `eval` was given.
    Evaluated(Item),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Source {
    name: String,
    text: String,
}
