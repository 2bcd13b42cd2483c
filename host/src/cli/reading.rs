//! The options of every subcommand that reads G-code.

use std::path::PathBuf;

use stepgate_gcode::{Config, Stored};

use crate::machine::Machine;

/// `--strict`, `--block-delete` and `--offsets`. Add it with `#[command(flatten)]`.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct ReadingArgs {
    /// Refuse G-code that is not standard, even where it cannot change the path
    #[arg(long)]
    pub strict: bool,
    /// Skip the lines that start with /
    #[arg(long)]
    pub block_delete: bool,
    /// Start from the work offsets, tools and parameters in this file
    #[arg(long, value_name = "FILE")]
    pub offsets: Option<PathBuf>,
}

impl ReadingArgs {
    /// How to read a job for this machine.
    pub fn config(&self, machine: &Machine) -> anyhow::Result<Config> {
        let mut config = machine.gcode_config();
        config.strict = self.strict;
        config.block_delete |= self.block_delete;
        if let Some(path) = &self.offsets {
            // A machine's own file may not exist yet, but one that is asked for by name must.
            anyhow::ensure!(path.exists(), "{}: no such file of offsets", path.display());
            config.stored = Stored::load(path)?;
        }
        Ok(config)
    }
}
