//! A server's answers as lines for people, each with its exit status.

use serde_json::Value;
use ureq::http::StatusCode;

use super::request::Answer;
use crate::{Exit, output};

pub type Told = (Exit, Vec<String>);

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn equations(object: &Value) -> impl Iterator<Item = String> {
    object.as_object().into_iter().flatten().map(|(name, value)| format!("{name} = {}", plain(value)))
}

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>, page: &Value) -> Vec<String> {
    // Names are other people's text, and must not steer the terminal.
    let rows = rows.map(|row| row.map(|cell| cell.replace(char::is_control, "\u{FFFD}")));
    let rows: Vec<_> = std::iter::once(head.map(String::from)).chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    note_next(page);
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

fn note_next(page: &Value) {
    page["next"].as_u64().inspect(|next| output::message(format_args!("note: there are more; see --offset {next}")));
}

pub fn nothing(_: &Answer) -> Told {
    (Exit::Yes, Vec::new())
}

pub fn text(answer: &Answer) -> Told {
    (Exit::Yes, vec![answer.text.trim_end_matches('\n').into()])
}

/// One field, which may be a list.
pub fn field(name: &str) -> impl FnOnce(&Answer) -> Told {
    move |Answer { json, .. }| {
        (
            Exit::Yes,
            if json[name].is_array() { items(&json[name]).map(plain).collect() } else { vec![plain(&json[name])] },
        )
    }
}

pub fn taken(Answer { status, json, .. }: &Answer) -> Told {
    if *status == StatusCode::NO_CONTENT {
        output::message(
            "no value has come\n  = help: --wait MS waits for one, and `quaq queues QUEUE` shows what is there",
        );
        return (Exit::No, Vec::new());
    }
    (Exit::Yes, [&json["lease"], &json["value"]].into_iter().filter(|field| !field.is_null()).map(plain).collect())
}

pub fn asked(Answer { status, json, .. }: &Answer) -> Told {
    let (exit, note) = match *status {
        StatusCode::NO_CONTENT => (Exit::No, "nothing has fitted, so the query is withdrawn".into()),
        StatusCode::ACCEPTED => {
            (Exit::Unknown, format!("it has partly merged, and stays: see `quaq ps {}`", plain(&json["id"])))
        }
        _ => return (Exit::Yes, equations(&json["bindings"]).collect()),
    };
    output::message(note);
    (exit, Vec::new())
}

pub fn queues(Answer { json, .. }: &Answer) -> Told {
    let row = |queue: &Value| {
        let class = items(&json["fusions"]).find(|class| items(class).any(|name| *name == queue["name"]));
        let others = class.into_iter().flat_map(items).filter(|name| **name != queue["name"]).map(plain);
        let [name, depth, leased, queries] = ["name", "depth", "leased", "queries"].map(|field| plain(&queue[field]));
        [name, depth, leased, queries, others.collect::<Vec<_>>().join(", ")]
    };
    (Exit::Yes, table(["QUEUE", "VALUES", "LEASED", "QUERIES", "FUSED WITH"], items(&json["queues"]).map(row), json))
}

pub fn queue(Answer { json, .. }: &Answer) -> Told {
    let line = |waiting: &Value| {
        let places = items(&waiting["places"]).map(|place| format!("  ({})", plain(place)));
        std::iter::once(plain(&waiting["query"])).chain(places).collect()
    };
    note_next(json);
    (Exit::Yes, items(&json["waiting"]).map(line).collect())
}

pub fn processes(Answer { json, .. }: &Answer) -> Told {
    let row = |process: &Value| {
        let [id, status, lang, name] = ["id", "status", "lang", "name"].map(|field| plain(&process[field]));
        [id, if status == "done" && process["is_alive"] == true { "serving".into() } else { status }, lang, name]
    };
    (Exit::Yes, table(["ID", "STATUS", "LANG", "NAME"], items(&json["processes"]).map(row), json))
}

/// What it has printed and come to. The rest goes to standard error, as in `quaq run`.
pub fn evaluated(Answer { status, json, .. }: &Answer) -> Told {
    if *status == StatusCode::ACCEPTED {
        return (Exit::Yes, std::iter::once(plain(&json["result"])).chain(equations(&json["bindings"])).collect());
    }
    json["error"].as_str().inspect(|error| output::message(error));
    equations(&json["broken"]).for_each(|broken| output::message(format_args!("broken: {broken}")));
    let exit = match json["status"].as_str() {
        Some("running" | "done") => Exit::Yes,
        Some("limit") => Exit::Unknown,
        _ => Exit::No,
    };
    let lines = items(&json["printed"]).map(plain).chain(json["value"].as_str().map(String::from));
    (exit, lines.chain(equations(&json["bindings"])).collect())
}

pub fn process(answer: &Answer) -> Told {
    let json = &answer.json;
    output::message(format_args!("{}: {}", plain(&json["name"]), plain(&json["status"])));
    for want in items(&json["waiting"]) {
        let query = want["queue"].as_str().map(|queue| format!(" on {queue}[{}]", plain(&want["query"])));
        output::message(format_args!(
            "{} waiting at {}{}",
            want["count"],
            plain(&want["place"]),
            query.unwrap_or_default()
        ));
    }
    evaluated(answer)
}

pub fn found(Answer { json, .. }: &Answer) -> Told {
    items(&json["unknown"]).for_each(|name| output::message(format_args!("unknown: {}", plain(name))));
    let matches: Vec<_> = items(&json["matches"]).map(plain).collect();
    let otherwise = if items(&json["unknown"]).count() > 0 { Exit::Unknown } else { Exit::No };
    (if matches.is_empty() { otherwise } else { Exit::Yes }, matches)
}

pub fn verified(Answer { json, .. }: &Answer) -> Told {
    items(&json["messages"]).for_each(|message| output::message(plain(message)));
    let exit = match json["verdict"].as_str() {
        None | Some("ok" | "yes") => Exit::Yes,
        Some("unknown") => Exit::Unknown,
        Some(_) => Exit::No,
    };
    (exit, vec![plain(&json["text"]).trim_end().into()])
}
