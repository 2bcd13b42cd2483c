//! `stepgate cam pcb`: a folder of Gerber and Excellon files to a job.

mod options;
mod picture;
mod report;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use stepgate_cam::pcb::{Board, File, Plan, Role, Side};

use super::output::Output;
use crate::cli::{MachineArgs, ReportArgs, warn};
use crate::machine::Machine;

/// Altium and Eagle put layers and drill files in folders of their own, this far down at most.
const FOLDER_DEPTH: usize = 2;
const LARGEST_FILE_BYTES: u64 = 200 << 20;
const MOST_FILES: usize = 1000;

/// Make a circuit board from its Gerber and Excellon files, with a spindle or a laser
#[derive(clap::Args)]
#[command(mut_arg("machine", |machine| machine.default_value("pcb")))]
pub(super) struct Args {
    /// The folder with the board's files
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
    let files = read_folder(&args.folder)?;
    let board = Board::read(&files, &args.files.import())
        .with_context(|| args.folder.display().to_string())?;
    for used in board
        .files()
        .iter()
        .filter(|file| file.role != Role::Ignore)
    {
        let is_alone = args.folder.is_file();
        args.output.spare(&if is_alone {
            args.folder.clone()
        } else {
            args.folder.join(&used.name)
        })?;
    }
    board.warnings().iter().for_each(warn);
    let plan = board.plan(&args.options.settings(&board, &machine)?)?;

    let mut warnings = plan.warnings.clone();
    warnings.extend(plan.faces.iter().flat_map(report::gap_warnings));
    warnings.extend(oversize(&plan, &machine));
    if args.options.side_is_default()
        && plan.faces[0].side == Side::Top
        && board.has(Role::Copper(Side::Bottom))
    {
        warnings.push("the bottom copper is not in this job; use --side bottom for a second job, or --side both".into());
    }
    warnings.iter().for_each(warn);

    let name = fs::canonicalize(&args.folder)?
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let written = args
        .output
        .write_with_picture(&format!("Circuit board {name}"), |writer| {
            plan.write(writer);
            Ok(picture::draw(&name, &plan))
        })?;
    args.report
        .print(&report::Report::new(&board, &plan, written, warnings))
}

fn oversize(plan: &Plan, machine: &Machine) -> Option<String> {
    let size = plan.faces[0].substrate.bounds().size();
    let [width, depth] = [0, 1].map(|axis| machine.reach(axis)[1] - machine.reach(axis)[0]);
    (size.x > width || size.y > depth).then(|| {
        format!("the board measures {:.1} x {:.1} mm, but the machine reaches only {width} x {depth} mm", size.x, size.y)
    })
}

fn read_folder(folder: &Path) -> anyhow::Result<Vec<File>> {
    let mut paths = Vec::new();
    list(folder, FOLDER_DEPTH + 1, &mut paths)?;
    paths.sort();
    if let [only] = &paths[..]
        && only
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
    {
        bail!(
            "{} is an archive; unpack it, and give the folder",
            only.display()
        );
    }
    let read = |path: &PathBuf| {
        let inside = path
            .strip_prefix(folder)
            .ok()
            .filter(|inside| !inside.as_os_str().is_empty());
        let name = inside
            .map_or(path.file_name().unwrap_or_default(), Path::as_os_str)
            .to_string_lossy()
            .into_owned();
        Ok(File {
            name,
            bytes: fs::read(path).with_context(|| format!("cannot read {}", path.display()))?,
        })
    };
    paths.iter().map(read).collect()
}

fn list(path: &Path, depth: usize, found: &mut Vec<PathBuf>) -> anyhow::Result<()> {
    let unreadable = || format!("cannot read {}", path.display());
    let metadata = fs::metadata(path).with_context(unreadable)?;
    if metadata.len() > LARGEST_FILE_BYTES || found.len() >= MOST_FILES {
        bail!(
            "{}: too large or too many files; give a folder with only the board's Gerber and drill files",
            path.display()
        );
    }
    if metadata.is_file() {
        found.push(path.into());
    } else if metadata.is_dir() && depth > 0 {
        for entry in fs::read_dir(path).with_context(unreadable)? {
            let entry = entry.with_context(unreadable)?;
            // Archives from macOS hold a hidden twin of every file.
            let name = entry.file_name();
            if !name.to_string_lossy().starts_with('.') && name != "__MACOSX" {
                list(&entry.path(), depth - 1, found)?;
            }
        }
    }
    Ok(())
}
