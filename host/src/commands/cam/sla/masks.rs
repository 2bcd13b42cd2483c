//! The folder of mask pictures, which appears whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use stepgate_cam::sla::Mask;
use tempfile::TempDir;

/// Masks on their way to a folder. Dropped before [`MaskFolder::commit`], it changes nothing.
pub(super) struct MaskFolder {
    path: PathBuf,
    draft: TempDir,
    /// The last mask and its PNG, since upright walls repeat a mask many times.
    last: Option<(Mask, Vec<u8>)>,
}

impl MaskFolder {
    pub(super) fn create(path: &Path) -> anyhow::Result<Self> {
        let parent = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        if path.exists() && !path.is_dir() {
            bail!(
                "cannot write masks to {}: it is not a folder",
                path.display()
            );
        }
        let draft = tempfile::Builder::new()
            .prefix(".stepgate-")
            .tempdir_in(if path.is_dir() { path } else { parent });
        let draft = draft.with_context(|| format!("cannot write masks to {}", path.display()))?;
        Ok(Self {
            path: path.into(),
            draft,
            last: None,
        })
    }

    pub(super) fn add(&mut self, layer: usize, mask: &Mask) -> anyhow::Result<()> {
        let last = match self.last.take().filter(|last| last.0 == *mask) {
            Some(same) => same,
            None => (mask.clone(), encode(mask)?),
        };
        let written = fs::write(
            self.draft.path().join(format!("layer-{layer:06}.png")),
            &self.last.insert(last).1,
        );
        written.with_context(|| format!("cannot write masks to {}", self.path.display()))
    }

    /// Puts the masks in place of those of any earlier build. Other files stay.
    pub(super) fn commit(self) -> anyhow::Result<()> {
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
        replace().with_context(|| format!("cannot write masks to {}", self.path.display()))
    }
}

fn is_mask(name: &str) -> bool {
    let number = name
        .strip_prefix("layer-")
        .and_then(|rest| rest.strip_suffix(".png"));
    number
        .is_some_and(|number| number.len() == 6 && number.bytes().all(|byte| byte.is_ascii_digit()))
}

fn encode(mask: &Mask) -> Result<Vec<u8>, png::EncodingError> {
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
