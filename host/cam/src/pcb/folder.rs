//! Gathers a board's files from a folder, a zip archive or one file.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::source::File;
use crate::error::{Error, Result};

/// Altium and Eagle put layers and drill files in folders of their own, this far down at most.
const FOLDER_DEPTH: usize = 2;
const MOST_FILES: usize = 1000;
/// For one file of a folder, and for all of an archive's together once they are unpacked.
const MOST_MIB: u64 = 200;

/// The files that were found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Folder {
    /// Each under its name within the folder or the archive.
    pub files: Vec<File>,
    /// What was not looked into, worded for the user.
    pub warnings: Vec<String>,
    /// Where each of `files` lies on the disk, which for an archive's is the archive.
    paths: Vec<PathBuf>,
}

impl Folder {
    /// Reads all files at `path`. Archives are unpacked, unless loose Gerber layers lie beside them.
    pub fn read(path: &Path) -> Result<Self> {
        let mut folder = Self::default();
        let mut paths = Vec::new();
        folder.list(path, FOLDER_DEPTH + 1, &mut paths)?;
        paths.sort();
        let mut archives = Vec::new();
        for found in paths {
            let inside = found.strip_prefix(path).ok();
            let name = inside.filter(|inside| !inside.as_os_str().is_empty());
            let name = name.map_or(found.file_name().unwrap_or_default(), Path::as_os_str);
            let file = File {
                name: name.to_string_lossy().into_owned(),
                bytes: fs::read(&found).map_err(|error| unreadable(&found, &error))?,
            };
            // A spreadsheet is a zip archive too.
            if is_named_zip(&file.name) || found == path && file.bytes.starts_with(b"PK\x03\x04") {
                archives.push((found, file));
            } else {
                folder.files.push(file);
                folder.paths.push(found);
            }
        }
        let is_unpacked = folder.files.iter().any(File::is_gerber);
        let mut room = MOST_MIB << 20;
        for (found, archive) in archives {
            if is_unpacked {
                folder.warnings.push(format!(
                    "{} is not opened, since layers lie beside it",
                    archive.name
                ));
                continue;
            }
            let unpacked = folder.unpack(&archive.bytes, &mut room);
            unpacked.map_err(|cause| Error::Damaged(format!("{}: {cause}", found.display())))?;
            folder.paths.resize(folder.files.len(), found);
        }
        Ok(folder)
    }

    /// Where the file of this name lies on the disk.
    pub fn path_of(&self, name: &str) -> Option<&Path> {
        let index = self.files.iter().position(|file| file.name == name)?;
        Some(&self.paths[index])
    }

    fn list(&mut self, path: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
        let failed = |error| unreadable(path, &error);
        let metadata = fs::metadata(path).map_err(failed)?;
        if metadata.len() > MOST_MIB << 20 || found.len() >= MOST_FILES {
            return Err(Error::TooLarge(format!(
                "{}: too large or too many files (the limits are {MOST_MIB} MiB and {MOST_FILES}); give a folder with only the board's Gerber and drill files",
                path.display()
            )));
        }
        if metadata.is_file() {
            found.push(path.into());
        } else if metadata.is_dir() && depth == 0 {
            self.warnings.push(format!(
                "{} lies more than {FOLDER_DEPTH} folders down, and is not read",
                path.display()
            ));
        } else if metadata.is_dir() {
            for entry in fs::read_dir(path).map_err(failed)? {
                let entry = entry.map_err(failed)?;
                if !is_hidden(&entry.file_name().to_string_lossy()) {
                    self.list(&entry.path(), depth - 1, found)?;
                }
            }
        }
        Ok(())
    }

    /// Unpacks into memory alone, so no name in the archive is ever a path. `room` is in bytes.
    fn unpack(&mut self, archive: &[u8], room: &mut u64) -> std::result::Result<(), String> {
        let mut zip = zip::ZipArchive::new(io::Cursor::new(archive))
            .map_err(|error| format!("the archive is damaged or truncated ({error})"))?;
        for index in 0..zip.len() {
            let name = zip.name_for_index(index).unwrap_or_default();
            let name = name.replace('\\', "/").replace(char::is_control, "?");
            if name.ends_with('/') || name.split('/').any(is_hidden) {
                continue;
            }
            if self.files.len() >= MOST_FILES {
                return Err(format!("the archive holds more than {MOST_FILES} files"));
            }
            let advice = |error: &dyn std::fmt::Display| {
                format!(
                    "cannot unpack {name} ({error}); unpack the archive with another program, and give the folder"
                )
            };
            let entry = zip.by_index(index).map_err(|error| advice(&error))?;
            // The size that an archive states may be false, so the bytes are counted.
            let mut bytes = Vec::new();
            let read = entry.take(*room + 1).read_to_end(&mut bytes);
            let size = read.map_err(|error| advice(&error))? as u64;
            *room = (room.checked_sub(size))
                .ok_or_else(|| format!("the archive unpacks to more than {MOST_MIB} MiB"))?;
            if is_named_zip(&name) {
                self.warnings.push(format!(
                    "{name} is an archive within an archive, and is not opened"
                ));
            }
            self.files.push(File { name, bytes });
        }
        Ok(())
    }
}

fn is_named_zip(name: &str) -> bool {
    name.to_ascii_lowercase().ends_with(".zip")
}

/// Archives from macOS hold a hidden twin of every file.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && !matches!(name, "." | "..") || name == "__MACOSX"
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::Damaged(format!("cannot read {}: {error}", path.display()))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
        for (name, bytes) in files {
            let options = zip::write::SimpleFileOptions::default();
            zip.start_file(*name, options).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    #[test]
    fn an_archive_reads_as_its_folder_alone_or_in_a_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("Board.ZIP");
        let layer = b"%FSLAX24Y24*%";
        let files = [
            ("a\\b.gtl", &layer[..]),
            ("__MACOSX/a/._b.gtl", b"x"),
            ("old.zip", b"x"),
        ];
        fs::write(&path, zipped(&files)).unwrap();
        for given in [&path, scratch.path()] {
            let folder = Folder::read(given).unwrap();
            let names: Vec<&str> = folder.files.iter().map(|file| &*file.name).collect();
            assert_eq!(names, ["a/b.gtl", "old.zip"]);
            assert_eq!(folder.files[0].bytes, layer);
            assert_eq!(folder.path_of("a/b.gtl"), Some(&*path));
            assert!(folder.warnings[0].contains("old.zip"));
        }
        fs::write(scratch.path().join("b.gtl"), layer).unwrap();
        let folder = Folder::read(scratch.path()).unwrap();
        assert!(folder.files.len() == 1 && folder.warnings[0].contains("Board.ZIP"));
    }

    #[test]
    fn an_archive_that_is_too_large_or_damaged_is_refused() {
        let archive = zipped(&[("a.gtl", &[b' '; 600]), ("a.gbl", &[b' '; 600])]);
        let unpack = |bytes: &[u8], mut room| Folder::default().unpack(bytes, &mut room);
        assert!(unpack(&archive, 1200).is_ok());
        assert!(unpack(&archive, 1199).unwrap_err().contains("more than"));
        assert!(
            unpack(&archive[..50], 1200)
                .unwrap_err()
                .contains("truncated")
        );
        let mut flipped = archive.clone();
        flipped[36] ^= 1;
        assert!(
            unpack(&flipped, 1 << 20)
                .unwrap_err()
                .contains("cannot unpack a.gtl")
        );
    }
}
