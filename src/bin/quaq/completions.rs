//! `quaq completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::arguments::Arguments;
use crate::{Exit, Refusal, output};

pub fn print(shell: Shell) -> Result<Exit, Refusal> {
    // The generators panic if their reader has gone, so they write to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "quaq", &mut script);
    output::result(|out| out.write_all(&script)).map(|()| Exit::Yes)
}
