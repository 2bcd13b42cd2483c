//! `[gcode]`: how this machine reads jobs.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stepgate_gcode::Config;

use super::{Machine, value};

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
    offsets_file: Option<PathBuf>,
}

impl Machine {
    /// How to read jobs for this machine, homed at zero with no offsets.
    pub fn gcode_config(&self) -> Config {
        Config {
            laser: self.active_laser().is_some(),
            max_s: Some(self.max_s()),
            default_feed: self.gcode.default_feed,
            block_delete: self.gcode.block_delete,
            ..Config::default()
        }
    }

    /// Where real runs keep this machine's offsets, tools and parameters.
    #[doc(hidden)]
    pub fn offsets_path(&self) -> PathBuf {
        if let Some(path) = &self.gcode.offsets_file {
            return self.resolve(path);
        }
        let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
        let state = state.filter(|folder| folder.is_absolute());
        let state = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")));
        let name = self.name.replace(std::path::is_separator, "-");
        let file = format!("stepgate/{name}.offsets.toml");
        state.unwrap_or_default().join(file)
    }
}
