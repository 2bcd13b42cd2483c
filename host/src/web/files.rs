//! The folder of uploaded jobs.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use http::StatusCode;
use serde_json::{Value, json};

use stepgate_control::controller::{Handle, Store};

use super::problem::Problem;
use super::server::Body;
use stepgate_control::job::Job;
use stepgate_files::AtomicFile;

/// Uploads leave this much of the disk free, for the offsets and the recovery record.
const SPARE_BYTES: u64 = 16 << 20;

/// The name in a URL.
pub(super) fn decode(text: &str) -> Result<String, Problem> {
    let name = percent_encoding::percent_decode_str(text).decode_utf8();
    Ok(name.map_err(Problem::bad)?.into_owned())
}

pub(super) fn state_folder(handle: &Handle) -> Result<&Store, Problem> {
    (handle.store()).ok_or_else(|| Problem::conflict("there is no state folder"))
}

fn folder(handle: &Handle) -> Result<PathBuf, Problem> {
    Ok(state_folder(handle)?.jobs())
}

pub(super) fn microseconds(time: SystemTime) -> u64 {
    let since = time.duration_since(UNIX_EPOCH);
    since.map_or(0, |since| since.as_micros() as u64)
}

/// Tells a file from an earlier one of its name.
pub(super) fn version(file: &fs::Metadata) -> String {
    format!("{}-{}", file.modified().map_or(0, microseconds), file.len())
}

/// A picture that the capture command has left in the state folder.
pub(super) struct Capture {
    pub path: PathBuf,
    pub kind: &'static str,
    pub taken: u64,
}

pub(super) fn capture(handle: &Handle) -> Option<Capture> {
    let names = [("capture.png", "image/png"), ("capture.jpg", "image/jpeg")];
    let found = names.into_iter().filter_map(|(name, kind)| {
        let path = handle.store()?.path_of(name);
        let taken = microseconds(path.metadata().ok()?.modified().ok()?);
        Some(Capture { path, kind, taken })
    });
    found.max_by_key(|capture| capture.taken)
}

fn is_plain(name: &str) -> bool {
    let odd = |c: char| c == '/' || c == '\\' || c.is_control();
    (1..=200).contains(&name.len()) && !name.starts_with('.') && !name.contains(odd)
}

/// Where the job of this name lies, which is never outside the folder.
fn path(handle: &Handle, name: &str) -> Result<PathBuf, Problem> {
    let path = folder(handle)?.join(name);
    if !is_plain(name) || path.symlink_metadata().is_ok_and(|old| !old.is_file()) {
        let rule = "a job's name has up to 200 bytes, no slash and no dot at its start";
        return Err(Problem::bad(rule));
    }
    Ok(path)
}

fn existing(handle: &Handle, name: &str) -> Result<PathBuf, Problem> {
    let missing = || Problem::new(StatusCode::NOT_FOUND, format!("there is no job {name}"));
    Some(path(handle, name)?)
        .filter(|path| path.exists())
        .ok_or_else(missing)
}

pub(super) fn open(handle: &Handle, name: &str) -> Result<(Job, PathBuf), Problem> {
    let path = existing(handle, name)?;
    Ok((Job::open(&path)?.named(name), path))
}

/// Returns where it was.
pub(super) fn remove(handle: &Handle, name: &str) -> Result<PathBuf, Problem> {
    let path = existing(handle, name)?;
    fs::remove_file(&path).map_err(anyhow::Error::from)?;
    Ok(path)
}

/// The newest first.
pub(super) fn list(handle: &Handle) -> Result<Value, Problem> {
    let entries = fs::read_dir(folder(handle)?).map_err(anyhow::Error::from)?;
    let jobs = entries.flatten().filter_map(|entry| {
        let name = entry
            .file_name()
            .into_string()
            .ok()
            .filter(|n| is_plain(n))?;
        let file = entry.metadata().ok().filter(fs::Metadata::is_file)?;
        Some((file.modified().ok(), name, file.len(), version(&file)))
    });
    let mut jobs: Vec<_> = jobs.collect();
    jobs.sort();
    let newest = jobs.into_iter().rev();
    Ok(newest
        .map(
            |(_, name, bytes, version)| json!({ "name": name, "bytes": bytes, "version": version }),
        )
        .collect())
}

pub(super) fn store(handle: &Handle, name: &str, body: &mut Body) -> Result<(), Problem> {
    store_with(handle, name, body.length, |file| {
        io::copy(body, file).map(drop).map_err(Problem::bad)
    })
}

/// A file that takes only so many bytes.
struct Limited {
    file: AtomicFile,
    left: Option<u64>,
}

impl Write for Limited {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.left = (self.left).and_then(|left| left.checked_sub(bytes.len() as u64));
        self.left.ok_or(io::ErrorKind::FileTooLarge)?;
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Stores what `write` writes, whole or not at all. `stated` is its length, if that is known.
pub(super) fn store_with<T>(
    handle: &Handle,
    name: &str,
    stated: Option<u64>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let path = path(handle, name)?;
    let mebibytes = handle.machine().controller.max_upload;
    let disk = rustix::fs::statvfs(folder(handle)?).map_err(anyhow::Error::from)?;
    let room = disk
        .f_bavail
        .saturating_mul(disk.f_frsize)
        .saturating_sub(SPARE_BYTES);
    let limit = ((mebibytes * f64::from(1 << 20)) as u64).min(room);
    let too_large = || {
        let text = match limit == room {
            true => "the disk has no room for this job".to_owned(),
            false => format!("the job is over {mebibytes} MiB (controller.max_upload)"),
        };
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, text)
    };
    if stated.is_some_and(|bytes| bytes > limit) {
        return Err(too_large());
    }
    let unwritten = |error| anyhow::anyhow!("cannot write {}: {error}", path.display());
    let (file, left) = (AtomicFile::create(&path).map_err(unwritten)?, Some(limit));
    let mut limited = Limited { file, left };
    let written = write(&mut limited);
    limited.left.ok_or_else(too_large)?;
    let written = written?;
    limited.file.commit().map_err(unwritten)?;
    Ok(written)
}
