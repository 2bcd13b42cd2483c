//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, bail};
use stepgate_files::AtomicFile;

static MACHINE_FILE: OnceLock<PathBuf> = OnceLock::new();

/// A buffered file that takes its name only on [`OutputFile::commit`].
///
/// If it is dropped first, whatever had that name stays as it was. Create it before long work, so
/// that a wrong path is found at once. Devices and pipes are written directly.
#[derive(Debug)]
pub struct OutputFile(AtomicFile);

impl OutputFile {
    /// Starts a file that will replace `path`.
    pub fn create(path: &Path) -> anyhow::Result<Self> {
        if path.is_dir() {
            bail!("cannot write {}: it is a folder", path.display());
        }
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    /// As [`OutputFile::create`], but refuses to replace `input`.
    pub fn create_beside(path: &Path, input: &Path) -> anyhow::Result<Self> {
        let real = |path| fs::canonicalize(path).ok().filter(|path| path.is_file());
        if real(path).is_some_and(|path| Some(path) == real(input)) {
            bail!("cannot write {}: it is the job itself", path.display());
        }
        Self::create(path)
    }

    /// Refuses from now on to write over this machine file.
    pub fn protect(path: &Path) {
        if let Ok(path) = fs::canonicalize(path) {
            MACHINE_FILE.get_or_init(|| path);
        }
    }

    /// A second, unbuffered way into the file, for a writer that must own one.
    pub fn handle(&self) -> io::Result<File> {
        self.0.handle()
    }

    fn open(path: &Path) -> io::Result<Self> {
        if fs::canonicalize(path).is_ok_and(|real| MACHINE_FILE.get() == Some(&real))
            && path.is_file()
        {
            return Err(io::Error::other("it is the machine file"));
        }
        AtomicFile::create(path).map(Self)
    }

    /// Writes the file to the disk and gives it its name.
    pub fn commit(self) -> anyhow::Result<()> {
        let failure = format!("cannot write {}", self.0.path().display());
        self.0.commit_synced().context(failure)
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(
            error.kind(),
            format!("cannot write {}: {error}", self.0.path().display()),
        )
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(|error| self.named(error))
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to).map_err(|error| self.named(error))
    }
}

/// Replaces `path` with `bytes`, whole or not at all.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}
