//! The output folder. A failed build leaves an earlier one's files as they were.

use std::fs;
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};
use stepgate_gateware::{Figures, Project, Stage, Wiring};
use stepgate_protocol::wire::crc32;

use super::report::{Built, Report};
use crate::cli::write_atomically;
use crate::machine::Machine;

const RECORD: &str = "build.json";
const FORMAT: u64 = 1;

/// What a bitstream was built from, so that `flash` never loads another machine's.
#[derive(Deserialize, Serialize)]
struct Record {
    format: u64,
    sources_crc: u32,
    bitstream_crc: u32,
    figures: Figures,
}

pub(super) struct Folder {
    path: PathBuf,
    project: Project,
    sources: [(&'static str, String); 2],
    wiring: Wiring,
    board: String,
    hash: u32,
    spi_hz: f64,
}

impl Folder {
    pub fn new(path: &Path, machine: &Machine) -> anyhow::Result<Self> {
        if path.exists() && !path.is_dir() {
            bail!("cannot write to {}: it is not a folder", path.display());
        }
        let project = machine.project()?;
        let (hash, wiring) = (project.design().hash(), project.wiring().clone());
        Ok(Self {
            path: path.to_owned(),
            sources: project.sources(),
            project,
            wiring,
            board: machine.fpga().to_string(),
            hash,
            spi_hz: machine.link.spi_clock,
        })
    }

    pub fn write_sources(&self) -> anyhow::Result<()> {
        self.create()?;
        for (name, text) in &self.sources {
            self.write(name, text)?;
        }
        self.write("wiring.txt", self.wiring.to_string())?;
        self.write("pins.toml", self.wiring.pins_section())
    }

    pub fn build(&self, seeds: NonZeroU32) -> anyhow::Result<Built> {
        let work = tempfile::tempdir().context("cannot make a working folder")?;
        // Find an unwritable folder now, and not after minutes of work.
        let existed = self.path.exists();
        self.create()?;
        tempfile::tempfile_in(&self.path).with_context(|| self.unwritable())?;
        let figures = match self.project.build(work.path(), seeds, announce) {
            Ok(figures) => figures,
            Err(error) => match self.keep_logs(work.path(), "failed-")?.pop() {
                Some(log) => bail!("{error}\nThe last tool's log is {}", log.display()),
                None if existed => bail!("{error}"),
                None => {
                    let _ = fs::remove_dir(&self.path);
                    bail!("{error}")
                }
            },
        };
        let name = self.project.bitstream_name();
        let bitstream = fs::read(work.path().join(name)).context("the tools left no bitstream")?;
        self.write_sources()?;
        self.keep_logs(work.path(), "")?;
        self.write(name, &bitstream)?;
        let record = Record {
            format: FORMAT,
            sources_crc: self.sources_crc(),
            bitstream_crc: crc32(&bitstream),
            figures,
        };
        self.write(RECORD, serde_json::to_string_pretty(&record)?)?;
        Ok(Built {
            bitstream: self.path.join(name),
            figures: record.figures,
        })
    }

    /// The build that is in the folder, if it is whole and of these very sources.
    pub fn finished_build(&self) -> anyhow::Result<Option<Built>> {
        let (path, bitstream) = (
            self.path.join(RECORD),
            self.path.join(self.project.bitstream_name()),
        );
        let text = fs::read(&path).unwrap_or_default();
        let record: serde_json::Value = serde_json::from_slice(&text).unwrap_or_default();
        if let Some(format) = record["format"].as_u64().filter(|&format| format > FORMAT) {
            bail!(
                "{} is of format {format}, from a newer stepgate; this one reads up to {FORMAT}",
                path.display()
            );
        }
        let is_current = |record: &Record| {
            record.sources_crc == self.sources_crc()
                && fs::read(&bitstream).is_ok_and(|bytes| crc32(&bytes) == record.bitstream_crc)
        };
        let record = serde_json::from_value(record).ok().filter(is_current);
        Ok(record.map(|Record { figures, .. }| Built { bitstream, figures }))
    }

    /// That build, or else a new one if some `seeds` are given.
    pub fn current_build(&self, seeds: Option<NonZeroU32>) -> anyhow::Result<Built> {
        let lack = format!(
            "{} has no bitstream for this machine file",
            self.path.display()
        );
        match (self.finished_build()?, seeds) {
            (Some(built), _) => Ok(built),
            (None, Some(seeds)) => {
                say(&format!("{lack}, so one is built"));
                self.build(seeds)
            }
            (None, None) => bail!("{lack}; make one with `stepgate gateware build`"),
        }
    }

    pub fn report(&self, built: Option<Built>) -> Report {
        let [verilog, pin_file] = [0, 1].map(|index| self.path.join(self.sources[index].0));
        Report {
            board: self.board.clone(),
            design: format!("{:08x}", self.hash),
            verilog,
            pin_file,
            spi_margin_ns: (built.as_ref().and_then(|it| it.figures.sck_to_miso_ns))
                .map(|delay_ns| ((0.5e9 / self.spi_hz - delay_ns) * 10.0).round() / 10.0),
            spi_hz: self.spi_hz,
            built,
            flashed: None,
            wiring: self.wiring.connections(),
            table: self.wiring.to_string(),
        }
    }

    /// Of the Verilog alone, which names the design's hash and so covers the pads. The pin file
    /// also has the SPI clock, and lowering that needs no new bitstream.
    fn sources_crc(&self) -> u32 {
        crc32(self.sources[0].1.as_bytes())
    }

    /// Copies the logs of the tools that ran, and returns the copies in that order.
    fn keep_logs(&self, work: &Path, prefix: &str) -> anyhow::Result<Vec<PathBuf>> {
        let mut kept = Vec::new();
        for name in ["yosys.log", "nextpnr.log", "pack.log"] {
            let _ = fs::remove_file(self.path.join(format!("failed-{name}")));
            let log = fs::read(work.join(name)).unwrap_or_default();
            if !log.is_empty() {
                let name = format!("{prefix}{name}");
                self.write(&name, log)?;
                kept.push(self.path.join(name));
            }
        }
        Ok(kept)
    }

    fn create(&self) -> anyhow::Result<()> {
        fs::create_dir_all(&self.path).with_context(|| self.unwritable())
    }

    fn unwritable(&self) -> String {
        format!("cannot write to {}", self.path.display())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> anyhow::Result<()> {
        write_atomically(&self.path.join(name), content.as_ref())
    }
}

fn announce(stage: Stage) {
    match stage {
        Stage::Placement {
            seed,
            missed: Some(best),
        } => say(&format!(
            "Timing is not met (best so far {} MHz); placing again with seed {seed}",
            best.fmax_mhz
        )),
        Stage::Placement { .. } => say("Placing and routing with nextpnr"),
        _ => say("Synthesising with yosys"),
    }
}

fn say(progress: &str) {
    let _ = writeln!(io::stderr(), "{progress}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_of_format_1_is_read_and_a_newer_one_is_refused_by_name() {
        let out = tempfile::tempdir().unwrap();
        let machine = Machine::load("galvo", &[] as &[&str]).unwrap();
        let folder = Folder::new(out.path(), &machine).unwrap();
        let fixture = include_str!("../../../../tests/fixtures/build-1.json");
        let mut record: serde_json::Value = serde_json::from_str(fixture).unwrap();
        let read = |record: &serde_json::Value| {
            folder.write(RECORD, record.to_string()).unwrap();
            folder.finished_build()
        };
        folder.write("stepgate.bin", "bits").unwrap();
        assert!(read(&record).unwrap().is_none());
        record["sources_crc"] = folder.sources_crc().into();
        record["bitstream_crc"] = crc32(b"bits").into();
        assert_eq!(read(&record).unwrap().unwrap().figures.logic_cells, 4000);
        record["format"] = 99.into();
        let error = read(&record).err().unwrap().to_string();
        assert!(error.contains("build.json is of format 99"), "{error}");
    }
}
