//! What the controller keeps on disk. Each file is replaced whole, so that a crash or a power cut
//! leaves either the old one or the new.

use std::fs::{self, File};
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stepgate_gcode::{AXES, Position, Stored};

use crate::cli::{Job, write_atomically};
use crate::machine::Machine;

const FORMAT: u32 = 1;
const ORIGIN: &str = "origin.json";
const RECORD: &str = "recovery.json";
const JOB_OFFSETS: &str = "recovery-offsets.toml";

/// What homing found. It holds for as long as the board keeps counting.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Origin {
    pub steps: [i64; AXES],
    pub homed: [bool; AXES],
}

/// All that is needed to take an unfinished job up again, but for its offsets.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(crate) struct Record {
    pub job: String,
    pub path: Option<PathBuf>,
    pub fingerprint: String,
    /// The state in which the job began.
    pub start: Position,
    pub homed: [bool; AXES],
    pub system: usize,
    pub tool_offset: Position,
    pub source: u8,
    pub block_delete: bool,
    /// Where each probing move tripped, whether it did, and where the machine came to rest.
    pub probes: Vec<(Position, bool, Position)>,
    /// How many commands are surely done.
    pub done: u64,
    /// The line that was running, and the tool's position, when this was written.
    pub line: u32,
    pub position: Position,
    /// Whether the job was still running then.
    pub running: bool,
    /// Whether everything up to `position` was worked, and nothing after it.
    pub stopped_there: bool,
    /// Whether the machine's coordinates have been lost since.
    pub origin_lost: bool,
}

#[derive(Serialize)]
struct Versioned<'a, T> {
    format: u32,
    #[serde(flatten)]
    content: &'a T,
}

/// One machine's files.
#[derive(Debug)]
pub(crate) struct Store {
    folder: PathBuf,
    offsets: PathBuf,
}

impl Store {
    /// The files in `folder`, or else in the machine's usual place.
    pub fn of(machine: &Machine, folder: Option<&Path>) -> Self {
        let usual = machine.offsets_path();
        match folder {
            Some(folder) => Self {
                folder: folder.to_owned(),
                offsets: folder.join("offsets.toml"),
            },
            None => Self {
                folder: usual.with_extension("").with_extension("state"),
                offsets: usual,
            },
        }
    }

    /// Make the folder, and keep other controllers out of it while the result lives.
    pub fn lock(&self) -> anyhow::Result<File> {
        let folder = self.folder.display();
        let lock = fs::create_dir_all(self.jobs())
            .and_then(|()| File::create(self.folder.join("lock")))
            .with_context(|| format!("cannot keep the controller's state in {folder}"))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another stepgate is controlling this machine (it holds {folder}/lock)");
        }
        let entries = [&self.folder, &self.jobs()].map(fs::read_dir);
        for entry in entries.into_iter().flatten().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with(".stepgate-") && name.ends_with(".part") {
                // A draft that a crash left behind does no harm if it stays.
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(lock)
    }

    /// The folder of uploaded jobs.
    pub fn jobs(&self) -> PathBuf {
        self.folder.join("jobs")
    }

    pub fn token_path(&self) -> PathBuf {
        self.folder.join("token")
    }

    pub fn offsets(&self) -> anyhow::Result<Stored> {
        Ok(Stored::load(&self.offsets)?)
    }

    pub fn save_offsets(&self, stored: &Stored) -> anyhow::Result<()> {
        Ok(stored.save(&self.offsets)?)
    }

    pub fn origin(&self) -> anyhow::Result<Origin> {
        Ok(self.read(ORIGIN)?.unwrap_or_default())
    }

    pub fn save_origin(&self, origin: &Origin) -> anyhow::Result<()> {
        self.write(ORIGIN, origin)
    }

    pub fn record(&self) -> anyhow::Result<Option<Record>> {
        self.read(RECORD)
    }

    pub fn save_record(&self, record: &Record) -> anyhow::Result<()> {
        self.write(RECORD, record)
    }

    pub fn drop_record(&self) -> anyhow::Result<()> {
        let path = self.folder.join(RECORD);
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed
                .and_then(|()| File::open(&self.folder)?.sync_all())
                .with_context(|| format!("cannot remove {}", path.display())),
        }
    }

    /// The offsets that the recorded job began with.
    pub fn job_offsets(&self) -> anyhow::Result<Stored> {
        let path = self.folder.join(JOB_OFFSETS);
        ensure!(path.exists(), "{} is missing", path.display());
        Ok(Stored::load(&path)?)
    }

    /// Call it only while there is no record, so that none ever meets another job's offsets.
    pub fn save_job_offsets(&self, stored: &Stored) -> anyhow::Result<()> {
        Ok(stored.save(&self.folder.join(JOB_OFFSETS))?)
    }

    fn read<T: DeserializeOwned>(&self, name: &str) -> anyhow::Result<Option<T>> {
        let path = self.folder.join(name);
        let read = || {
            let bytes = match fs::read(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
                read => read?,
            };
            let value: serde_json::Value = serde_json::from_slice(&bytes)?;
            let format = value["format"].as_u64().context("it has no format")?;
            ensure!(
                format <= u64::from(FORMAT),
                "it has format {format}, and this stepgate reads up to format {FORMAT}"
            );
            Ok(Some(serde_json::from_value(value)?))
        };
        read().with_context(|| format!("cannot read {} (remove it to go on)", path.display()))
    }

    fn write(&self, name: &str, content: &impl Serialize) -> anyhow::Result<()> {
        let file = Versioned {
            format: FORMAT,
            content,
        };
        write_atomically(&self.folder.join(name), &serde_json::to_vec(&file)?)
    }
}

/// Tells a job from a changed one: its size and its FNV-1a hash.
pub(crate) fn fingerprint(job: &Job) -> anyhow::Result<String> {
    let (mut reader, mut hash) = (job.reader(), 0xcbf2_9ce4_8422_2325_u64);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        for &byte in bytes {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
        let count = bytes.len();
        reader.consume(count);
    }
    Ok(format!("{}-{hash:016x}", job.bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_of_format_1_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let fixture = include_str!("../../../tests/fixtures/origin-1.json");
        fs::write(folder.path().join(ORIGIN), fixture).unwrap();
        let machine = Machine::load("diode-laser", &[] as &[&str]).unwrap();
        let origin = Store::of(&machine, Some(folder.path())).origin().unwrap();
        assert_eq!(origin.steps, [-240, -160, 400, 0, 0, 0]);
        assert_eq!(origin.homed, [true, true, true, false, false, false]);
    }
}
