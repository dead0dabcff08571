//! `quaq run`.

use std::collections::BTreeMap;
use std::sync::Arc;

use quaq_calculus::halt::Limit;
use quaq_calculus::narration::Stuck;
use quaq_calculus::value::{MAX_WEIGHT, Prefixes, Printer};
use quaq_calculus::{json, xml};
use quaq_guests::Code;
use quaq_kernel::{Console, Ending, Grounds, Kernel, Port, Scheduling, Statistics, Value};
use quaq_script::Setting;
use serde::Serialize;

use crate::arguments::Run;
use crate::computing::{self, Computed};
use crate::endings::{Status, conclude, explain};
use crate::loaded::LoadedPrograms;
use crate::terminal::Terminal;
use crate::{Exit, Refusal, input, output};

#[derive(Serialize)]
pub struct Answer<'a> {
    pub status: Status,
    pub printed: Vec<String>,
    pub queues: BTreeMap<String, Vec<String>>,
    /// Only if there is a script: the last one's value, if it has come to one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Option<&'a str>>,
    /// Only if a rule package has been asked.
    #[serde(flatten)]
    pub computed: Option<Computed<'a>>,
}

const SERVICES: &str = "A service gets work from another file, from --post, or under `quaq serve`";

pub fn run(arguments: &Run) -> Result<Exit, Refusal> {
    let execution = &arguments.common.execution;
    let scheduling = arguments.seed.map_or(Scheduling::Threads(execution.threads()), Scheduling::Seeded);
    let terminal = Arc::new(if arguments.common.json { Terminal::keeping() } else { Terminal::writing() });
    let mut loaded = LoadedPrograms::read(&arguments.files, &arguments.guests, &execution.settings)?;
    let package = computing::take_package(&mut loaded, arguments)?;
    let documents = read_documents(arguments, &loaded)?;
    let mut kernel = Kernel::for_run(scheduling, arguments.trace.then(|| terminal.clone() as _));
    let setting = Setting::new(kernel.host(), arguments.governor.limits(execution));
    let (Setting { host, space, .. }, console) = (&setting, terminal.clone() as Arc<dyn Console>);
    for (queue, document) in documents {
        _ = host.post(&host.public_queue(space, queue), document);
    }
    let sessions = arguments.handles.open_sessions(&setting);
    loaded.start_services(&setting);
    let started = loaded.codes.iter().map(|code| code.start(&setting, console.clone(), None));
    let (mut accounts, scripts): (Vec<_>, Vec<_>) = started.map(|own| (own.account, own.evaluation)).unzip();
    let (account, computed) = package.map(|rules| computing::start(&rules, arguments, &setting, console)).unzip();
    accounts.extend(account);
    let (ending, statistics) = kernel.run().map_err(Refusal::no_thread)?;
    let (printed, computed) = (terminal.finish()?, computed.as_ref().and_then(|answer| answer.get()));
    let mut values = scripts.iter().flatten().map(|evaluation| evaluation.printed());
    if !arguments.common.json {
        output::result(|out| values.clone().flatten().try_for_each(|value| writeln!(out, "{value}")))?;
        computed.map(computing::tell).transpose()?;
    }
    let mut status = conclude(host, &accounts, ending.as_ref());
    if status == Status::Deadlock
        && statistics.steps == 0
        && matches!(loaded.codes[..], [Code::Program(_)])
        && host.stuck(&accounts).iter().all(|(_, stuck)| stuck.is_alone())
    {
        output::message(format_args!("{}. {SERVICES}", Stuck::AT_ONCE));
    }
    if let Some(name) = computed.and_then(|answer| answer.needs.as_ref()) {
        computing::tell_need(name);
        status = status.max(Status::Needs);
    }
    let mut left = if matches!(ending, Some(Ending::Exited)) { Vec::new() } else { host.values_left(space) };
    if arguments.common.json {
        if left.iter().flat_map(|(_, values)| values).any(|value| value.measure().weight() > MAX_WEIGHT) {
            status = explain(&Ending::Exceeded(Limit::Size));
            left.clear();
        }
        let queues = left.iter().map(|(queue, values)| (queue.to_string(), values.iter().map(printed_form).collect()));
        output::json(&Answer {
            status,
            printed,
            queues: queues.collect(),
            value: values.next_back(),
            computed: computed.map(Computed::of),
        })?;
    } else if status == Status::Done && ending.is_none() {
        left.iter().for_each(|(queue, values)| note_values_left(queue, values));
        let shows_nothing = left.is_empty() && !terminal.has_printed();
        if statistics.steps == 0 && shows_nothing && !host.waiting(&accounts, Grounds::Both).is_empty() {
            output::message(format_args!("note: no two queries have met. {SERVICES}"));
        }
    }
    if arguments.stats {
        report_statistics(&statistics);
    }
    // The process is about to end, which frees a large heap far sooner than taking it apart would.
    std::mem::forget((left, kernel, setting, sessions, accounts, scripts));
    Ok(status.exit())
}

/// Each with the queue that it is posted to.
fn read_documents<'a>(arguments: &'a Run, loaded: &LoadedPrograms) -> Result<Vec<(&'a str, Value)>, Refusal> {
    let read = |(queue, path): &'a (String, std::path::PathBuf)| {
        loaded.require_queue(queue, "--post")?;
        let (name, bytes) = input::read(path)?;
        let read_document = if is_json(name, &bytes) { json::read_document } else { xml::read_document };
        Ok((queue.as_str(), read_document(&name.display().to_string(), bytes)?))
    };
    arguments.post.iter().map(read).collect()
}

/// A document's first character tells its kind, and for a lone JSON scalar the file's name does.
fn is_json(name: &std::path::Path, bytes: &[u8]) -> bool {
    // Byte-order marks, white space and the zero bytes of UTF-16 are all passed over.
    match bytes.iter().find(|byte| byte.is_ascii_graphic()) {
        Some(b'<') => false,
        Some(b'{' | b'[') => true,
        _ => name.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")),
    }
}

pub fn printed_form(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &Port::write_name).value(value);
    text
}

fn note_values_left(queue: &str, values: &[Value]) {
    let first = values.first().map(Value::brief).unwrap_or_default();
    output::message(match values.len() {
        1 => format!("note: a value is left at `{queue}`: {first}"),
        count => format!("note: {count} values are left at `{queue}` (--json lists them); the oldest is {first}"),
    });
}

fn report_statistics(&Statistics { steps, calls, processes, queues, steals, collections, elapsed }: &Statistics) {
    let rate = steps as f64 / elapsed.as_secs_f64().max(1e-9);
    output::message(format_args!(
        "steps        {steps}\ncalls        {calls}\nprocesses    {processes}\nqueues       {queues}\nsteals       {steals}\n\
         collections  {collections}\ntime         {:.3} s\nsteps/s      {rate:.0}",
        elapsed.as_secs_f64()
    ));
}
