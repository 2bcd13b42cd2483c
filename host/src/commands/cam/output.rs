//! Writing a job and its preview.

use std::fmt;
use std::path::PathBuf;

use stepgate_cam::writer::Writer;

use crate::cli::OutputFile;

/// Where the job goes. Add it to a subcommand with `#[command(flatten)]`.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Output {
    /// The G-code file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

/// What was written. Reports include it with `#[serde(flatten)]`.
#[derive(serde::Serialize)]
pub(super) struct Written {
    output: String,
    vectors: u64,
    marked_mm: f64,
    travel_mm: f64,
}

impl Output {
    /// Writes what `job` makes, whole or not at all.
    pub(super) fn write(
        &self,
        title: &str,
        job: impl FnOnce(&mut Writer<'_>) -> anyhow::Result<()>,
    ) -> anyhow::Result<Written> {
        let mut file = OutputFile::create(&self.output)?;
        let mut writer = Writer::new(&mut file, title);
        job(&mut writer)?;
        let totals = writer.finish()?;
        file.commit()?;
        Ok(Written {
            output: self.output.display().to_string(),
            vectors: totals.vectors,
            marked_mm: totals.marked_mm,
            travel_mm: totals.travel_mm,
        })
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "wrote     {}", self.output)?;
        writeln!(
            f,
            "marks     {:.1} mm in {} vectors",
            self.marked_mm, self.vectors
        )?;
        writeln!(f, "travel    {:.1} mm", self.travel_mm)
    }
}
