//! Output files that appear whole or not at all.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, bail};
use tempfile::TempPath;

static MACHINE_FILE: OnceLock<PathBuf> = OnceLock::new();

/// A buffered file that takes its name only on [`OutputFile::commit`].
///
/// If it is dropped first, whatever had that name stays as it was. Create it before long work, so
/// that a wrong path is found at once. Devices and pipes are written directly.
#[derive(Debug)]
pub struct OutputFile {
    writer: BufWriter<File>,
    path: PathBuf,
    draft: Option<TempPath>,
}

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
        self.writer.get_ref().try_clone()
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let (file, draft, path) = if existing.as_ref().is_some_and(|old| !old.is_file()) {
            (
                OpenOptions::new().write(true).open(path)?,
                None,
                path.to_owned(),
            )
        } else {
            // Replace what a symbolic link points at, and leave the link.
            let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            if MACHINE_FILE.get() == Some(&path) {
                return Err(io::Error::other("it is the machine file"));
            }
            let permissions =
                existing.map_or(Permissions::from_mode(0o666), |old| old.permissions());
            let (file, draft) = tempfile::Builder::new()
                .prefix(".stepgate-")
                .suffix(".part")
                .permissions(permissions)
                .tempfile_in(folder_of(&path))
                // The draft's own name would only confuse.
                .map_err(|error| match error.kind() {
                    io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
                    kind => kind.into(),
                })?
                .into_parts();
            (file, Some(draft), path)
        };
        Ok(Self {
            writer: BufWriter::with_capacity(1 << 16, file),
            path,
            draft,
        })
    }

    /// Writes the file to the disk and gives it its name.
    pub fn commit(mut self) -> anyhow::Result<()> {
        self.persist()
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn persist(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        if let Some(draft) = self.draft.take() {
            self.writer.get_ref().sync_all()?;
            draft.persist(&self.path)?;
            // Makes the new name survive a power cut. Not every file system can.
            let _ = File::open(folder_of(&self.path)).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(
            error.kind(),
            format!("cannot write {}: {error}", self.path.display()),
        )
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.writer.seek(to).map_err(|error| self.named(error))
    }
}

/// Replaces `path` with `bytes`, whole or not at all.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_file_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("job.nc");
        write_atomically(&path, b"old").unwrap();
        OutputFile::create(&path)
            .unwrap()
            .write_all(&[0; 1 << 17])
            .unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_symbolic_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        fs::write(&target, "old").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        write_atomically(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&target).unwrap(), b"new");
    }
}
