//! The state folder. Each file is replaced whole, so that a crash or a power cut leaves either the
//! old one or the new.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stepgate_gcode::Stored;
use stepgate_machine::Machine;

use super::record::{Record, Saved};
use crate::job::Offsets;

/// A JSON file's name, and the newest format of it.
type Kind = (&'static str, u64);

const ORIGIN: Kind = ("origin.json", 1);
const PLAY: Kind = ("backlash.json", 1);
const RECORD: Kind = ("recovery.json", 2);
const SETTINGS: Kind = ("settings.json", 1);
const COUNTERS: Kind = ("counters.json", 1);
const FLIGHT: Kind = ("flight-record.json", 1);

/// Where a record of format 1 has the offsets that its job began with.
const OLD_JOB_OFFSETS: &str = "recovery-offsets.toml";

#[derive(Serialize)]
struct Versioned<'a, T> {
    format: u64,
    #[serde(flatten)]
    content: &'a T,
}

/// One machine's files.
#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    offsets: PathBuf,
    /// Keeps other controllers out.
    lock: Option<File>,
}

impl Store {
    /// The files in `folder`, or else in the machine's usual place.
    pub fn of(machine: &Machine, folder: Option<&Path>) -> Self {
        let usual = machine.offsets_path();
        let (folder, offsets) = match folder {
            Some(folder) => (folder.to_owned(), folder.join("offsets.toml")),
            None => (usual.with_extension("").with_extension("state"), usual),
        };
        Self {
            folder,
            offsets,
            lock: None,
        }
    }

    /// Makes the folder, and keeps other controllers out of it while this lives.
    pub(super) fn lock(&mut self) -> anyhow::Result<()> {
        let folder = self.folder.display();
        let lock = fs::create_dir_all(self.jobs())
            .and_then(|()| File::create(self.folder.join("lock")))
            .with_context(|| format!("cannot keep the controller's state in {folder}"))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another stepgate is controlling this machine (it holds {folder}/lock)");
        }
        self.lock = Some(lock);
        let entries = [&self.folder, &self.jobs()].map(fs::read_dir);
        for entry in entries.into_iter().flatten().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with(".stepgate-") && name.ends_with(".part") {
                // A draft that a crash left behind does no harm if it stays.
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(())
    }

    /// Lets go of the folder, as a process that dies does.
    #[cfg(test)]
    pub(super) fn unlock(&self) {
        self.lock.iter().for_each(|lock| lock.unlock().unwrap());
    }

    /// The folder of uploaded jobs.
    pub fn jobs(&self) -> PathBuf {
        self.folder.join("jobs")
    }

    /// Where a front end keeps a file of its own.
    pub fn path_of(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub(super) fn load(&self) -> anyhow::Result<Saved> {
        Ok(Saved {
            offsets: Stored::load(&self.offsets)?,
            origin: self.read(ORIGIN)?.map(|read| read.0).unwrap_or_default(),
            play: self.read(PLAY)?.map(|read| read.0),
            record: self.record()?,
            overlay: self.read(SETTINGS)?.map(|read| read.0).unwrap_or_default(),
            counters: (self.read(COUNTERS))
                .context("the serial numbers are lost; give each job a --start above its last")?
                .map(|read| read.0)
                .unwrap_or_default(),
        })
    }

    /// The unfinished job.
    pub fn record(&self) -> anyhow::Result<Option<Record>> {
        let Some((mut record, format)) = self.read::<Record>(RECORD)? else {
            return Ok(None);
        };
        if format == 1 {
            let path = self.folder.join(OLD_JOB_OFFSETS);
            // Without them the job cannot be resumed, and no job has this fingerprint.
            if !path.exists() {
                record.fingerprint.clear();
            }
            record.offsets = Offsets::of(&Stored::load(&path)?);
            record.left = (!self.offsets.exists()).then(Offsets::default);
        }
        Ok(Some(record))
    }

    /// Forgets the unfinished job of a machine that no controller is running.
    pub fn dismiss(&mut self) -> anyhow::Result<()> {
        self.lock()?;
        self.remove(RECORD)
    }

    /// Writes what differs from `on_disk`, which follows. A failure does not keep the rest back.
    pub(super) fn save(&self, saved: &Saved, on_disk: &mut Saved) -> anyhow::Result<()> {
        fn keep<T: Clone + PartialEq>(
            new: &T,
            old: &mut T,
            write: impl FnOnce(&T) -> anyhow::Result<()>,
        ) -> anyhow::Result<()> {
            if new != old {
                write(new)?;
                old.clone_from(new);
            }
            Ok(())
        }
        let results = [
            keep(&saved.counters, &mut on_disk.counters, |counters| {
                self.write(COUNTERS, counters)
            }),
            keep(&saved.offsets, &mut on_disk.offsets, |offsets| {
                Ok(offsets.save(&self.offsets)?)
            }),
            keep(&saved.origin, &mut on_disk.origin, |origin| {
                self.write(ORIGIN, origin)
            }),
            keep(&saved.play, &mut on_disk.play, |play| match play {
                Some(play) => self.write(PLAY, play),
                None => self.remove(PLAY),
            }),
            keep(&saved.record, &mut on_disk.record, |record| match record {
                Some(record) => self.write(RECORD, record),
                None => self.remove(RECORD),
            }),
            keep(&saved.overlay, &mut on_disk.overlay, |overlay| {
                self.write(SETTINGS, overlay)
            }),
        ];
        results.into_iter().collect()
    }

    /// The record of the last alarm or crash.
    pub fn flight_record(&self) -> anyhow::Result<Option<serde_json::Value>> {
        Ok(self.read(FLIGHT)?.map(|read| read.0))
    }

    pub(super) fn save_flight_record(&self, record: &impl Serialize) -> anyhow::Result<PathBuf> {
        self.write(FLIGHT, record)?;
        Ok(self.folder.join(FLIGHT.0))
    }

    fn read<T: DeserializeOwned>(&self, (name, newest): Kind) -> anyhow::Result<Option<(T, u64)>> {
        let path = self.folder.join(name);
        let read = || {
            let bytes = match fs::read(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
                read => read?,
            };
            let value: serde_json::Value = serde_json::from_slice(&bytes)?;
            let format = value["format"].as_u64().context("it has no format")?;
            ensure!(
                format <= newest,
                "it has format {format}, and this stepgate reads up to format {newest}"
            );
            Ok(Some((serde_json::from_value(value)?, format)))
        };
        read().with_context(|| format!("cannot read {} (remove it to go on)", path.display()))
    }

    fn write(&self, (name, format): Kind, content: &impl Serialize) -> anyhow::Result<()> {
        let (path, file) = (self.folder.join(name), Versioned { format, content });
        stepgate_files::write_synced(&path, &serde_json::to_vec(&file)?)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    fn remove(&self, (name, _): Kind) -> anyhow::Result<()> {
        let path = self.folder.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed
                .and_then(|()| File::open(&self.folder)?.sync_all())
                .with_context(|| format!("cannot remove {}", path.display())),
        }
    }
}
