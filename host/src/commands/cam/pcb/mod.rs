//! `stepgate cam pcb`: a folder of Gerber and Excellon files to a job.

mod options;
mod report;

use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use stepgate_cam::pcb::{Board, Folder, Role};

use super::output::Output;
use crate::cli::{MachineArgs, ReportArgs, warn};

/// Make a circuit board from its Gerber and Excellon files, with a spindle, a laser or both
#[derive(clap::Args)]
#[command(mut_arg("machine", |machine| machine.default_value("pcb")))]
pub(super) struct Args {
    /// The folder or the zip archive with the board's files
    folder: PathBuf,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    files: options::Files,
    #[command(flatten)]
    options: options::Options,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let folder = Folder::read(&args.folder)?;
    folder.warnings.iter().for_each(warn);
    let board = Board::read(&folder.files, &args.files.import())
        .with_context(|| args.folder.display().to_string())?;
    let used = board
        .files()
        .iter()
        .filter(|file| file.role != Role::Ignore);
    let inputs = used.filter_map(|file| folder.path_of(&file.name));
    for input in inputs.chain(args.options.height_map()) {
        args.output.spare(input)?;
    }
    board.warnings().iter().for_each(warn);
    let plan = board.plan(&args.options.settings(&machine)?)?;
    plan.warnings.iter().for_each(warn);

    let name = fs::canonicalize(&args.folder)?
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let written =
        args.output
            .write_with_picture(&machine, &format!("Circuit board {name}"), |writer| {
                plan.write(writer);
                Ok(plan.preview(&name))
            })?;
    let warnings = [&folder.warnings, board.warnings(), &plan.warnings].concat();
    args.report
        .print(&report::Report::new(&board, &plan, written, warnings))
}
