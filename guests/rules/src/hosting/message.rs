//! What is said in a dialog.

use quaq_kernel::Value;

pub enum Message<'a> {
    Update(&'a str, &'a Value),
    Request(&'a str),
    Retvalue(&'a Value),
    Cancel,
    /// It is never answered, so that two dialogs at one queue cannot trade errors for ever.
    Error,
    Unknown,
}

fn tagged(value: &Value) -> Option<(&str, &Value)> {
    let Value::Pair(pair) = value else { return None }; // TODO
    if let Value::Text(tag) = pair.left() { Some((tag, pair.right())) } else { None }
}

impl<'a> Message<'a> {
    pub fn of(value: &'a Value) -> Self {
        match tagged(value) {
            Some(("update", rest)) if let Some((name, value)) = tagged(rest) => Self::Update(name, value),
            Some(("request", Value::Text(name))) => Self::Request(name),
            Some(("retvalue", value)) => Self::Retvalue(value),
            Some(("error", _)) => Self::Error,
            None if matches!(value, Value::Text(text) if text == "cancel") => Self::Cancel,
            _ => Self::Unknown,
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
