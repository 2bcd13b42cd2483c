//! `stepgate cam`: each kind of input is one file with its `Args` and its `run`.

mod code;
mod compare;
mod drawing;
mod engrave;
mod fill;
mod image;
mod label;
mod options;
pub(super) mod output;
mod pattern;
mod pcb;
mod setup;
mod sla;
mod source;
mod text;
pub(super) mod values;

subcommands! {
    Drawing => drawing,
    Fill => fill,
    Image => image,
    Text => text,
    Code => code,
    Engrave => engrave,
    Pcb => pcb,
    Sla => sla,
    Compare => compare,
}

/// Make a G-code job from a drawing, a picture, a text, a circuit board or a model
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.command.run()
}
