//! Reads the command line, and says what was likely meant where clap could only guess by spelling.

use std::path::Path;

use clap::Parser;
use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue};
use quaq_files::{Language, split_entry};

use crate::arguments::Arguments;

pub fn parse() -> Arguments {
    Arguments::try_parse().unwrap_or_else(|mut error| {
        let word = error.get(ContextKind::InvalidSubcommand).or(error.get(ContextKind::InvalidArg));
        let is_first = |word: &str| word.starts_with('-') || std::env::args_os().nth(1).is_some_and(|own| own == word);
        if let Some(tip) = word.map(ToString::to_string).filter(|word| is_first(word)).and_then(|word| tip(&word)) {
            error.remove(ContextKind::SuggestedSubcommand);
            error.remove(ContextKind::SuggestedArg);
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![StyledStr::from(tip)]));
        }
        error.exit()
    })
}

fn tip(word: &str) -> Option<String> {
    let tip = match word {
        "verify" | "test" | "prove" | "lint" => "`quaq check FILE` looks for deadlocks and faults",
        "build" | "compile" | "exec" | "new" | "init" => {
            "there is no project and no build: `quaq run FILE.qq` runs a file"
        }
        "version" => "write `quaq --version`",
        "send" | "put" | "publish" => "`quaq post QUEUE WHAT` leaves a value at a server's queue",
        "get" | "receive" | "recv" => "`quaq take QUEUE` takes a value from a server's queue",
        "list" | "ls" | "status" | "logs" => "`quaq queues` and `quaq ps` show what a server holds",
        "kill" | "stop" => "`quaq cancel ID` ends a server's process",
        "shell" => "`quaq repl` evaluates scripts at the terminal",
        "format" => "`quaq fmt FILE` lays a program out",
        "diff" | "compare" => "`quaq equiv LEFT RIGHT` compares two programs",
        "restore" => "a backup is a store: `quaq serve --data COPY` serves it",
        "start" | "server" => "`quaq serve` starts a server",
        "--port" | "--host" => "write `--listen HOST:PORT` for `serve`, and `--server URL` for its clients",
        _ => return Language::of_path(split_entry(Path::new(word)).0).map(|_| format!("to run it: `quaq run {word}`")),
    };
    Some(tip.into())
}

/// For an argument that names no file.
pub fn file_tip(path: &Path) -> Option<String> {
    let word = path.to_str()?;
    let with_ending = Language::ALL.map(|language| format!("{word}.{}", language.ending()));
    Some(match with_ending.into_iter().find(|name| Path::new(name).is_file()) {
        _ if path.is_dir() => format!("name the files in it, as in `{}`", path.join("*.qq").display()),
        _ if path.exists() => return None,
        Some(name) => format!("did you mean `{name}`?"),
        None if word.contains(';') => "to run a text, pipe it to `quaq run -`".into(),
        None if word.contains('=') => format!("to set a constant, write `-D {word}`"),
        None if word.starts_with('@') => "write the file's name without `@`".into(),
        None if quaq_calculus::syntax::is_identifier(word) => format!("one schedule of a file is `FILE.qq:{word}`"),
        None => return None,
    })
}

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory};

    fn require_help(command: &Command) {
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "`{command}` does not explain {}", argument.get_id());
        }
        for inner in command.get_subcommands() {
            assert!(inner.get_about().is_some(), "`{inner}` does not explain itself");
            require_help(inner);
        }
    }

    fn list(command: &Command, path: &str) -> String {
        let path = format!("{path}{command} ");
        let flags = command.get_arguments().filter(|argument| !argument.is_positional());
        let own = format!("{path}{}\n", Vec::from_iter(flags.map(ToString::to_string)).join(" "));
        command
            .get_subcommands()
            .filter(|inner| inner.get_name() != "help")
            .fold(own, |all, inner| all + &list(inner, &path))
    }

    /// What has been released may be added to, and never taken from.
    #[test]
    fn the_commands_and_flags_are_kept() {
        let mut command = super::Arguments::command().disable_help_flag(true);
        command.build();
        insta::assert_snapshot!(list(&command, ""));
    }

    #[test]
    fn every_command_and_argument_is_explained() {
        require_help(&super::Arguments::command());
    }
}
