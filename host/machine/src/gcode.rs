//! `[gcode]`: how this machine reads jobs.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::value;

/// The `[gcode]` section.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Gcode {
    /// The speed of cuts before a job's first F word, which are otherwise an error.
    #[serde(deserialize_with = "value::limit")]
    pub default_feed: Option<f64>,
    /// Whether lines that start with `/` are skipped.
    pub block_delete: bool,
    /// The file in which real runs keep offsets, tools and parameters.
    pub(super) offsets_file: Option<PathBuf>,
}
