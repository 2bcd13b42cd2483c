//! `stepgate cam`: each kind of input is one file with its `Args` and its `run`.

mod compare;
mod drawing;
mod engrave;
mod fill;
mod image;
mod options;
pub(super) mod output;
mod pattern;
mod pcb;
mod setup;
mod sla;
mod source;
pub(super) mod values;

subcommands! {
    Drawing => drawing,
    Fill => fill,
    Image => image,
    Engrave => engrave,
    Pcb => pcb,
    Sla => sla,
    Compare => compare,
}

/// Make a G-code job from a drawing, a picture, a circuit board or a model
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.command.run()
}
