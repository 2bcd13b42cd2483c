//! Files that are replaced whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Replaces `path` with `bytes`. If that fails, the old content stays.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    AtomicFile::holding(path, bytes)?.commit()
}

/// As [`write()`], and the new content survives a power cut once this returns. For state files.
pub fn write_synced(path: &Path, bytes: &[u8]) -> io::Result<()> {
    AtomicFile::holding(path, bytes)?.commit_synced()
}

/// A buffered draft beside a file, which takes the file's name only when it is committed.
///
/// If it is dropped first, whatever had that name stays as it was. A symbolic link stays, and its
/// target is replaced. Devices and pipes are written directly.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    path: PathBuf,
    draft: Option<TempPath>,
}

impl AtomicFile {
    /// Starts a file that will replace `path`, whose folder must exist.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let (file, draft, path) = if existing.as_ref().is_some_and(|old| !old.is_file()) {
            let stream = OpenOptions::new().write(true).open(path)?;
            (stream, None, path.to_owned())
        } else {
            let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            let mut builder = tempfile::Builder::new();
            builder.prefix(".stepgate-").suffix(".part");
            // A new file gets what the umask allows, and not the 0600 of a temporary one.
            #[cfg(unix)]
            builder.permissions(existing.map_or_else(
                || std::os::unix::fs::PermissionsExt::from_mode(0o666),
                |old| old.permissions(),
            ));
            let (file, draft) = builder
                .tempfile_in(folder_of(&path))
                // The draft's own name would only confuse.
                .map_err(|error| match error.kind() {
                    kind @ ErrorKind::NotFound => io::Error::new(kind, "its folder does not exist"),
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

    fn holding(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let mut file = Self::create(path)?;
        file.write_all(bytes)?;
        Ok(file)
    }

    /// The file that will be replaced, with symbolic links followed.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A second, unbuffered way into the draft, for a writer that must own one.
    pub fn handle(&self) -> io::Result<File> {
        self.writer.get_ref().try_clone()
    }

    /// Gives the draft the file's name.
    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        self.draft
            .map_or(Ok(()), |draft| Ok(draft.persist(&self.path)?))
    }

    /// As [`AtomicFile::commit`], and waits until both the content and the name are on the disk.
    pub fn commit_synced(mut self) -> io::Result<()> {
        self.writer.flush()?;
        if self.draft.is_none() {
            return Ok(());
        }
        self.writer.get_ref().sync_all()?;
        let folder = folder_of(&self.path).to_owned();
        self.commit()?;
        // Not every file system can sync a folder, and not every folder may be opened.
        let cannot = [
            ErrorKind::InvalidInput,
            ErrorKind::Unsupported,
            ErrorKind::PermissionDenied,
        ];
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            Err(error) if !cannot.contains(&error.kind()) => Err(error),
            _ => Ok(()),
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.writer.seek(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_file_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("job.nc");
        write(&path, b"old").unwrap();
        drop(AtomicFile::holding(&path, &[0; 1 << 17]).unwrap());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_failed_commit_is_reported_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        let file = AtomicFile::holding(&path, b"new").unwrap();
        fs::create_dir(&path).unwrap();
        assert!(file.commit_synced().is_err());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn a_symbolic_link_stays_a_link_and_a_secret_stays_secret() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        fs::write(&target, "old").unwrap();
        fs::set_permissions(&target, PermissionsExt::from_mode(0o600)).unwrap();
        symlink(&target, &link).unwrap();
        write_synced(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&target).unwrap(), b"new");
        let mode = fs::metadata(&target).unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
    }
}
