//! The client commands: each makes one request.

mod arguments;
mod render;
mod request;

use std::collections::BTreeMap;
use std::path::Path;

use quaq_calculus::source::decode;
use quaq_files::{Language, has_extension, split_entry};
use serde_json::{Value, json};
use ureq::http::Method;

use self::arguments::{Connection, Constants, How, Listing, Pair, Remote, Scope, Session, Spec, To};
use self::render::{Told, field, nothing};
use self::request::Answer;
use crate::{Exit, Refusal, input, output};

pub use self::arguments::Client;

type Done = Result<Exit, Refusal>;

pub fn run(command: &Client) -> Done {
    match command {
        Client::Post(To { request, connection }) => {
            let post = connection.request(Method::POST, &["v1", "queues", &request.queue]).key(request.key.as_deref());
            match file_named(&request.what, "xml") {
                Some(path) => post.body("application/xml", input::read(path)?.1).send(nothing),
                None => post.text(request.what.as_str()).send(nothing).inspect(|&exit| {
                    post_tip(&request.what)
                        .filter(|_| exit == Exit::BadInput)
                        .inspect(|tip| output::message(format_args!("note: {tip}")));
                }),
            }
        }
        Client::Take(To { request, connection }) => {
            let take = connection.request(Method::POST, &["v1", "queues", &request.queue, "take"]);
            let take = take.with("wait", request.wait).with("lease", request.lease);
            take.text(request.pattern.clone().unwrap_or_default()).send(render::taken)
        }
        Client::Ack(To { request, connection }) => {
            connection.request(Method::POST, &["v1", "leases", &request.id, "ack"]).send(nothing)
        }
        Client::Query(To { request, connection }) => {
            let query = connection.request(Method::POST, &["v1", "queues", &request.queue, "query"]);
            query.with("wait", request.wait).text(request.query.as_str()).send(render::asked)
        }
        Client::Queues(To { request, connection }) => match &request.name {
            Some(name) => page(connection, &["v1", "queues", name], request, render::queue),
            None => page(connection, &["v1", "queues"], request, render::queues),
        },
        Client::NewQueue(To { connection, .. }) => {
            connection.request(Method::POST, &["v1", "queues"]).send(field("queue"))
        }
        Client::DropQueue(To { request, connection }) => {
            connection.request(Method::DELETE, &["v1", "queues", &request.id]).send(nothing)
        }
        Client::Fuse(To { request, connection }) => {
            let queues = json!({"queues": [request.first, request.second]});
            connection.request(Method::POST, &["v1", "fusions"]).json(&queues).send(nothing)
        }
        Client::Submit(To { request, connection }) => {
            let (name, mut tables) = (&request.file, BTreeMap::new());
            for (function, path) in &request.table {
                let (name, bytes) = input::read(path)?;
                let name = name.display().to_string();
                let text = quaq_rules::decode_table(&name, bytes)?;
                // The server reads it too, but cannot name the file in its messages.
                output::warn_of(&quaq_rules::Table::read(&name, text.as_str().into())?);
                tables.insert(function, text);
            }
            let submit = connection.request(Method::POST, &["v1", "processes"]).key(request.key.as_deref());
            let submit = submit
                .with("lang", request.lang.map(Language::ending))
                .with("name", name.file_name().filter(|&name| name != "-").map(|name| name.display()));
            submit.json(&json!({"source": text_of(name)?, "tables": tables})).send(field("id"))
        }
        Client::Ps(To { request, connection }) => match &request.name {
            Some(id) => connection.request(Method::GET, &["v1", "processes", id]).send(render::process),
            None => page(connection, &["v1", "processes"], request, render::processes),
        },
        Client::Cancel(To { request, connection }) => {
            connection.request(Method::DELETE, &["v1", "processes", &request.id]).send(nothing)
        }
        Client::Spec(To { request, connection }) => spec(&request.command, connection),
        Client::Session(To { request, connection }) => session(&request.command, connection),
        Client::Eval(To { request, connection }) => {
            let body = json!({"expr": script(&request.script)?, "for_value": !request.for_effect, "singleton": request.singleton});
            evaluate(connection, "eval", body, &request.scope)
        }
        Client::Match(To { request, connection }) => {
            let body = json!({"pattern": request.pattern, "specimen": request.specimen, "for_test": !request.strict});
            evaluate(connection, "match", body, &request.scope)
        }
        Client::Remote(To { request, connection }) => remote(&request.command, connection),
    }
}

/// For a text that a server has refused, and that was hardly meant as a query.
fn post_tip(what: &str) -> Option<&'static str> {
    Some(match serde_json::from_str(what) {
        Ok(Value::Array(_)) => "outside a map, a list is written 'list(1, 2)'",
        _ if Path::new(what).is_file() => "only FILE.xml is read as a file; pipe another document to `-`",
        _ if what.chars().all(|c| c.is_alphabetic() || c == ' ') => {
            "a shell removes one pair of quotes, so write text as '\"hello\"'"
        }
        _ => return None,
    })
}

/// An argument that may be a text, or name a file with this ending or standard input.
fn file_named<'a>(argument: &'a str, ending: &str) -> Option<&'a Path> {
    Some(Path::new(argument)).filter(|path| argument == "-" || has_extension(path, ending))
}

fn text_of(path: &Path) -> Result<String, Refusal> {
    let (name, bytes) = input::read(path)?;
    Ok(decode(bytes).map_err(|bad| bad.report(&name.display().to_string()))?)
}

fn script(argument: &str) -> Result<String, Refusal> {
    file_named(argument, "adl").map_or_else(|| Ok(argument.into()), text_of)
}

fn page(connection: &Connection, path: &[&str], listing: &Listing, tell: fn(&Answer) -> Told) -> Done {
    connection.request(Method::GET, path).with("offset", listing.offset).with("limit", listing.limit).send(tell)
}

fn spec(command: &Spec, connection: &Connection) -> Done {
    let at = |method, name| connection.request(method, &["v1", "specs", name]);
    match command {
        Spec::Put { name, file } => at(Method::PUT, name).text(text_of(file)?).send(nothing),
        Spec::Get { name } => at(Method::GET, name).send(render::text),
        Spec::Remove { name } => at(Method::DELETE, name).send(nothing),
        Spec::List => connection.request(Method::GET, &["v1", "specs"]).send(field("specs")),
        Spec::Search { file, how: How { by, inputs } } => at(Method::POST, "search")
            .with("by", by.as_ref())
            .with("inputs", *inputs)
            .text(text_of(file)?)
            .send(render::found),
    }
}

fn session(command: &Session, connection: &Connection) -> Done {
    match command {
        Session::New => connection.request(Method::POST, &["v1", "sessions"]).send(field("id")),
        Session::Eval { id, script: text, wait } => {
            let eval = connection.request(Method::POST, &["v1", "sessions", id, "eval"]);
            eval.with("wait", *wait).text(script(text)?).send(render::evaluated)
        }
        Session::Close { id } => connection.request(Method::DELETE, &["v1", "sessions", id]).send(nothing),
    }
}

fn object(pairs: &[(String, String)]) -> Value {
    json!(pairs.iter().cloned().collect::<BTreeMap<_, _>>())
}

fn evaluate(
    connection: &Connection,
    route: &str,
    mut body: Value,
    Scope { inputs, outputs, eventual, wait }: &Scope,
) -> Done {
    (body["bindings_in"], body["bindings_out"], body["eventual"]) = (object(inputs), json!(outputs), json!(eventual));
    connection.request(Method::POST, &["v1", route]).with("wait", *wait).json(&body).send(render::evaluated)
}

fn subject(path: &Path) -> Result<Value, Refusal> {
    let (path, entry) = split_entry(path);
    Ok(if has_extension(path, "aut") {
        json!({"aut": text_of(path)?})
    } else {
        json!({"source": text_of(path)?, "entry": entry})
    })
}

fn remote(command: &Remote, connection: &Connection) -> Done {
    let get = |path| connection.request(Method::GET, path).send(render::text);
    let verify = |route, mut body: Value, Constants { settings }: &Constants, inputs: &Option<u32>| {
        (body["constants"], body["inputs"]) = (object(settings), json!(inputs));
        connection.request(Method::POST, &["v1", route]).json(&body).send(render::verified)
    };
    let compare = |route, Pair { left, right, how, constants }: &Pair| {
        verify(route, json!({"left": subject(left)?, "right": subject(right)?, "by": how.by}), constants, &how.inputs)
    };
    match command {
        Remote::Check { file, options, constants, inputs } => {
            let mut body = json!(options);
            body["source"] = subject(file)?;
            verify("check", body, constants, inputs)
        }
        Remote::Equiv(pair) => compare("equiv", pair),
        Remote::Refines(pair) => compare("refines", pair),
        Remote::Lts { file, format, how, constants } => {
            verify("lts", json!({"source": subject(file)?, "format": format, "reduce": how.by}), constants, &how.inputs)
        }
        Remote::Health => get(&["healthz"]),
        Remote::Metrics => get(&["metrics"]),
        Remote::Openapi => get(&["v1", "openapi.json"]),
        Remote::Examples => get(&["v1", "examples"]),
    }
}
