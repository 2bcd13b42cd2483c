//! `stepgate calibrate`: each thing that can be calibrated is one file with its `Args` and its `run`.

mod align;
mod field;
mod timing;

subcommands! {
    Field => field,
    Align => align,
    Timing => timing,
}

/// Fit a machine's corrections to measurements
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.command.run()
}
