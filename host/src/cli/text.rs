//! Small text files, in whatever encoding they were saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};

const MOST_BYTES: u64 = 4 << 20;

/// Reads a table or a file of settings. `what` names it if it is far too large to be one.
pub(crate) fn read_text(path: &Path, what: &str) -> anyhow::Result<String> {
    Ok(stepgate_gcode::decode_text(&read_small(path, what)?))
}

/// The same, for a file that may not be text.
pub(crate) fn read_small(path: &Path, what: &str) -> anyhow::Result<Vec<u8>> {
    let (name, mut bytes) = (path.display(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    let count = read.with_context(|| format!("cannot read {name}"))?;
    ensure!(
        (count as u64) < MOST_BYTES,
        "{name} is over 4 MiB, too large for {what}"
    );
    Ok(bytes)
}
