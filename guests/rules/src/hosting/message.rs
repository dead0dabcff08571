//! What is said in a dialog.

use quaq_kernel::Value;

pub enum Message<'a> {
    Update(&'a str, Value),
    Request(&'a str),
    Retvalue(Value),
    Cancel,
    /// It is never answered, so that two dialogs at one queue cannot trade errors for ever.
    Error,
    Unknown,
}

/// What follows the first item of a tuple.
fn rest(tuple: &Value) -> Option<Value> {
    tuple.sides().map(|(_, rest)| rest.into_owned())
}

impl<'a> Message<'a> {
    pub fn of(value: &'a Value) -> Self {
        Self::known(value).unwrap_or(Self::Unknown)
    }

    fn known(value: &'a Value) -> Option<Self> {
        let Some(tag) = value.item(0) else { return (value.as_text()? == "cancel").then_some(Self::Cancel) };
        match tag.as_text()?.as_str() {
            "update" => Some(Self::Update(value.item(1)?.as_text()?, rest(&rest(value)?)?)),
            "request" if value.item(1).is_none() => Some(Self::Request(value.spine().1.as_text()?)),
            "retvalue" => rest(value).map(Self::Retvalue),
            "error" => Some(Self::Error),
            _ => None,
        }
    }
}

pub fn prompt(name: &str) -> Value {
    Value::pair(Value::text("prompt"), Value::text(name))
}

pub fn result(name: &str, value: Value) -> Value {
    Value::pair(Value::text("result"), Value::pair(Value::text(name), value))
}

pub fn error(text: &str) -> Value {
    Value::pair(Value::text("error"), Value::text(text))
}

pub fn unknown(message: &Value) -> Value {
    let forms = r#""update" * name * value, "request" * name, "retvalue" * value or "cancel""#;
    error(&format!("expected {forms}, found {}", message.brief()))
}
