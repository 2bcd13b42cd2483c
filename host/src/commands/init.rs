//! `stepgate init`.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::cli::{Job, warn, write_atomically};
use crate::machine::{BUILT_IN, BuiltIn};

/// Write a commented machine file to start from
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate init --machine router -o my-router.toml\n  stepgate init --from config.yaml"
)]
pub(super) struct Args {
    /// The built-in machine to copy
    #[arg(short, long, value_name = "NAME", default_value = BUILT_IN[0].name, value_parser = built_in_names())]
    machine: String,
    /// Start from grbl's answer to $$, FluidNC's config.yaml or LinuxCNC's INI file (- for standard input)
    #[arg(
        long,
        visible_alias = "from",
        value_name = "FILE",
        conflicts_with = "machine"
    )]
    grbl: Option<PathBuf>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "F.toml", default_value = "machine.toml")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

fn built_in_names() -> PossibleValuesParser {
    BUILT_IN
        .iter()
        .map(|machine| PossibleValue::new(machine.name).help(machine.summary()))
        .into()
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let text = match &args.grbl {
        Some(path) => import(path)?,
        None => BuiltIn::named(&args.machine)
            .context("no such built-in machine")?
            .text
            .to_owned(),
    };
    if args.output == Path::new("-") {
        return Ok(io::stdout().write_all(text.as_bytes())?);
    }
    let name = args.output.display();
    ensure!(
        args.force || !args.output.is_file(),
        "{name} exists already; give --force to replace it, or another name with -o"
    );
    write_atomically(&args.output, text.as_bytes())?;
    Ok(writeln!(
        io::stdout(),
        "Wrote {name}. Check its scales, travel and pins, then try:\n  stepgate sim JOB --machine {name}"
    )?)
}

fn import(path: &Path) -> anyhow::Result<String> {
    let file = Job::open(path)?;
    ensure!(
        file.bytes() < 1 << 20,
        "{} is too large to be a controller's settings",
        file.name()
    );
    let mut bytes = Vec::new();
    file.reader().read_to_end(&mut bytes)?;
    let imported = crate::import::import(&stepgate_gcode::decode_text(&bytes))
        .with_context(|| file.name().to_owned())?;
    imported.notes.iter().for_each(warn);
    Ok(imported.text)
}
