//! The folder of mask pictures, which appears whole or not at all.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::Mask;
use crate::{Error, Result};

/// Masks on their way to a folder. Dropped before [`MaskFolder::commit`], it changes nothing.
pub struct MaskFolder {
    path: PathBuf,
    draft: TempDir,
    /// The last mask and its PNG, since upright walls repeat a mask many times.
    last: Option<(Mask, Vec<u8>)>,
}

impl MaskFolder {
    /// Starts the masks that will go to `path`.
    pub fn create(path: &Path) -> Result<Self> {
        let parent = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        if path.exists() && !path.is_dir() {
            return Err(failure(path, "it is not a folder"));
        }
        let draft = tempfile::Builder::new()
            .prefix(".stepgate-")
            .tempdir_in(if path.is_dir() { path } else { parent });
        let draft = draft.map_err(|error| failure(path, error))?;
        Ok(Self {
            path: path.into(),
            draft,
            last: None,
        })
    }

    /// Adds the mask of a layer.
    pub fn add(&mut self, layer: usize, mask: &Mask) -> Result<()> {
        let last = match self.last.take().filter(|last| last.0 == *mask) {
            Some(same) => same,
            None => (
                mask.clone(),
                encode(mask).map_err(|error| failure(&self.path, error))?,
            ),
        };
        let written = fs::write(
            self.draft.path().join(Mask::file_name(layer)),
            &self.last.insert(last).1,
        );
        written.map_err(|error| failure(&self.path, error))
    }

    /// Puts the masks in place of those of any earlier build. Other files stay.
    pub fn commit(self) -> Result<()> {
        let replace = || -> std::io::Result<()> {
            fs::create_dir_all(&self.path)?;
            for entry in fs::read_dir(&self.path)? {
                let entry = entry?;
                if is_mask(&entry.file_name().to_string_lossy()) {
                    fs::remove_file(entry.path())?;
                }
            }
            for entry in fs::read_dir(self.draft.path())? {
                let entry = entry?;
                fs::rename(entry.path(), self.path.join(entry.file_name()))?;
            }
            Ok(())
        };
        replace().map_err(|error| failure(&self.path, error))
    }
}

fn failure(path: &Path, cause: impl Display) -> Error {
    Error::Setting(format!("cannot write masks to {}: {cause}", path.display()))
}

fn is_mask(name: &str) -> bool {
    let number = name
        .strip_prefix("layer-")
        .and_then(|rest| rest.strip_suffix(".png"));
    number
        .is_some_and(|number| number.len() == 6 && number.bytes().all(|byte| byte.is_ascii_digit()))
}

fn encode(mask: &Mask) -> std::result::Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, mask.resolution[0], mask.resolution[1]);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&mask.pixels)?;
    writer.finish()?;
    Ok(bytes)
}
