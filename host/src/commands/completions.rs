//! `stepgate completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

/// Print a script that completes stepgate's commands in your shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate completions bash > ~/.local/share/bash-completion/completions/stepgate"
)]
pub(super) struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut super::Cli::command(),
        "stepgate",
        &mut script,
    );
    Ok(io::stdout().write_all(&script)?)
}
