//! The files that `sim` can write.

use std::io::Write;
use std::path::{Path, PathBuf};

use stepgate_sim::{Picture, Simulator, VcdOptions};

use crate::cli::{OutputFile, positive};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Draw the laser's dose, or the depth of the cut
    #[arg(long, value_name = "F.png")]
    png: Option<PathBuf>,
    /// Write every pin edge, for GTKWave or PulseView
    #[arg(long, value_name = "F.vcd")]
    pub vcd: Option<PathBuf>,
    /// Add decoded values to the VCD: positions, mirror codes, power and alarms
    #[arg(long, requires = "vcd")]
    vcd_values: bool,
    /// Keep only this part of the VCD, in seconds; either end may be left out
    #[arg(long, value_name = "FROM..TO", requires = "vcd", value_parser = window)]
    vcd_window: Option<VcdOptions>,
    /// Write the position and the power over time
    #[arg(long, value_name = "F.csv")]
    trace: Option<PathBuf>,
    /// The time between the trace's rows
    #[arg(long, value_name = "SECONDS", default_value_t = 0.001, value_parser = interval)]
    trace_every: f64,
    /// Write the dose map as numbers
    #[arg(long, value_name = "F.csv")]
    dose: Option<PathBuf>,
}

fn interval(text: &str) -> Result<f64, String> {
    positive(text).and_then(|seconds| {
        if seconds >= 1e-8 {
            Ok(seconds)
        } else {
            Err("nothing changes faster than 1e-8 s".to_owned())
        }
    })
}

fn window(text: &str) -> Result<VcdOptions, String> {
    let wanted = "expected two times in seconds, the earlier first, as in 1.5..1.6";
    let time = |text: &str| match text.trim() {
        "" => Ok(None),
        text => (text.parse().ok().filter(|it| (0.0..1e9).contains(it)))
            .map(Some)
            .ok_or(wanted),
    };
    let (from, to) = text.split_once("..").ok_or(wanted)?;
    let (from_s, to_s) = (time(from)?.unwrap_or(0.0), time(to)?);
    match to_s.is_none_or(|to_s| from_s < to_s) {
        true => Ok(VcdOptions {
            values: false,
            from_s,
            to_s,
        }),
        false => Err(wanted.to_owned()),
    }
}

pub(super) struct Files {
    png: Option<OutputFile>,
    vcd: Option<OutputFile>,
    vcd_options: VcdOptions,
    trace: Option<OutputFile>,
    trace_every_s: f64,
    dose: Option<OutputFile>,
}

impl Args {
    /// Starts the files before the long work, so that a wrong path is found at once.
    pub fn create(&self, job: &Path) -> anyhow::Result<Files> {
        let create = |path: &Option<PathBuf>| {
            path.as_ref()
                .map(|path| OutputFile::create_beside(path, job))
                .transpose()
        };
        Ok(Files {
            png: create(&self.png)?,
            vcd: create(&self.vcd)?,
            vcd_options: VcdOptions {
                values: self.vcd_values,
                ..self.vcd_window.unwrap_or_default()
            },
            trace: create(&self.trace)?,
            trace_every_s: self.trace_every,
            dose: create(&self.dose)?,
        })
    }

    pub fn paths(&self) -> Vec<String> {
        let paths = [&self.png, &self.vcd, &self.trace, &self.dose];
        paths
            .into_iter()
            .flatten()
            .map(|path| path.display().to_string())
            .collect()
    }
}

impl Files {
    pub fn attach(&mut self, simulator: &mut Simulator) -> anyhow::Result<()> {
        if self.png.is_some() || self.dose.is_some() {
            simulator.record_picture();
        }
        if let Some(file) = &self.vcd {
            simulator.record_vcd_with(file.handle()?, self.vcd_options);
        }
        if let Some(file) = &self.trace {
            simulator.record_trace(file.handle()?, self.trace_every_s);
        }
        Ok(())
    }

    pub fn commit(
        mut self,
        picture: Option<Picture>,
        title: &str,
        subtitle: &str,
    ) -> anyhow::Result<()> {
        if let Some(mut picture) = picture {
            if let Some(file) = &mut self.png {
                file.write_all(&picture.png(title, subtitle)?)?;
            }
            if let Some(file) = &mut self.dose {
                picture.write_dose(file)?;
            }
        }
        [self.png, self.vcd, self.trace, self.dose]
            .into_iter()
            .flatten()
            .try_for_each(OutputFile::commit)
    }
}
