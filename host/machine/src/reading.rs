//! What the machine file gives the G-code interpreter.

use std::path::PathBuf;
use stepgate_gcode::Config;

use super::Machine;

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
