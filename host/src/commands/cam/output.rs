//! Writing a job and its preview.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::bail;
use stepgate_cam::writer::Writer;
use stepgate_plot::Figure;

use crate::cam::{PlannedTime, timed};
use crate::cli::{OutputFile, human_time, warn};
use crate::machine::Machine;

/// Where the job goes. Add it to a subcommand with `#[command(flatten)]`.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Output {
    /// The G-code file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The preview picture [default: beside the job, as NAME.preview.png]
    #[arg(long, value_name = "FILE")]
    png: Option<PathBuf>,
    /// Draw no preview
    #[arg(long, conflicts_with = "png")]
    no_png: bool,
}

/// What was written. Reports include it with `#[serde(flatten)]`.
#[derive(serde::Serialize)]
pub(super) struct Written {
    output: String,
    preview: Option<String>,
    vectors: u64,
    marked_mm: f64,
    /// At the programmed speed, without ramps and jumps.
    marking_s: f64,
    travel_mm: f64,
    /// What the planner takes for the whole job, unless it refuses the job. A report that has a
    /// time of its own takes this one for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_s: Option<f64>,
    /// Whether the job is so long that only parts of it were planned.
    time_is_sampled: bool,
    /// The corners of the rectangle around all marks.
    marks_min_mm: [f64; 2],
    marks_max_mm: [f64; 2],
}

/// Refuses an `output` that is the `input` under any name.
pub(in crate::commands) fn spare(input: &Path, output: &Path) -> anyhow::Result<()> {
    match (input.canonicalize(), output.canonicalize()) {
        (Ok(input), Ok(same)) if input == same => bail!(
            "{} is the input, and would be overwritten",
            output.display()
        ),
        _ => Ok(()),
    }
}

/// `1 hole` or `2 holes`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Output {
    /// Refuses to write over the file that the job is made from.
    pub(super) fn spare(&self, input: &Path) -> anyhow::Result<()> {
        spare(input, &self.output)?;
        self.preview()
            .iter()
            .try_for_each(|preview| spare(input, preview))
    }

    /// Writes what `job` makes and the preview that it returns, whole or not at all, and plans the
    /// job for `machine` on the way.
    pub(super) fn write_with_picture(
        &self,
        machine: &Machine,
        title: &str,
        job: impl FnOnce(&mut Writer<'_>) -> anyhow::Result<Figure>,
    ) -> anyhow::Result<Written> {
        self.write_instead(machine, title, job, None)
    }

    /// The same, but if there is `content`, that goes into the file, and `job` only into the report.
    pub(super) fn write_instead(
        &self,
        machine: &Machine,
        title: &str,
        job: impl FnOnce(&mut Writer<'_>) -> anyhow::Result<Figure>,
        content: Option<&[u8]>,
    ) -> anyhow::Result<Written> {
        let preview = self.preview();
        if preview.as_ref() == Some(&self.output) {
            bail!(
                "the job and its preview cannot both be {}",
                self.output.display()
            );
        }
        let mut file = OutputFile::create(&self.output)?;
        let picture = preview.as_deref().map(OutputFile::create).transpose()?;
        let out: &mut dyn Write = match content {
            Some(content) => {
                file.write_all(content)?;
                &mut std::io::sink()
            }
            None => &mut file,
        };
        let (written, time) = timed(machine, out, |out| {
            let mut writer = Writer::new(out, title);
            let figure = job(&mut writer)?;
            anyhow::Ok((figure, writer.finish()?))
        })?;
        let (figure, totals) = written?;
        let time: Option<PlannedTime> = time
            .inspect_err(|error| {
                warn(format_args!(
                    "{} cannot run this job: {error}",
                    machine.name
                ))
            })
            .ok();
        if let Some(mut picture) = picture {
            picture.write_all(&figure.png()?)?;
            picture.commit()?;
        }
        file.commit()?;
        Ok(Written {
            output: self.output.display().to_string(),
            preview: preview.map(|path| path.display().to_string()),
            vectors: totals.vectors,
            marked_mm: totals.marked_mm,
            marking_s: totals.marking_s,
            travel_mm: totals.travel_mm,
            time_s: time.map(|time| time.seconds),
            time_is_sampled: time.is_some_and(|time| time.is_sampled),
            marks_min_mm: totals.bounds.min.into(),
            marks_max_mm: totals.bounds.max.into(),
        })
    }

    fn preview(&self) -> Option<PathBuf> {
        // A device or a pipe has no place beside it.
        let is_stream =
            self.output.starts_with("/dev") || self.output.exists() && !self.output.is_file();
        let beside =
            (!self.no_png && !is_stream).then(|| self.output.with_extension("preview.png"));
        self.png.clone().or(beside)
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.preview {
            Some(preview) => writeln!(f, "wrote     {} and {preview}", self.output)?,
            None => writeln!(f, "wrote     {}", self.output)?,
        }
        if let Some(seconds) = self.time_s {
            let about = if self.time_is_sampled { "about " } else { "" };
            writeln!(f, "time      {about}{}", human_time(seconds))?;
        }
        if self.vectors == 0 {
            return Ok(());
        }
        let ([left, bottom], [right, top]) = (self.marks_min_mm, self.marks_max_mm);
        writeln!(
            f,
            "size      {:.2} x {:.2} mm, from X{left:.2} Y{bottom:.2}",
            right - left,
            top - bottom
        )?;
        writeln!(
            f,
            "marks     {:.1} mm in {}",
            self.marked_mm,
            counted(self.vectors as usize, "vector")
        )?;
        writeln!(f, "travel    {:.1} mm", self.travel_mm)
    }
}
