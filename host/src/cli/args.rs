//! Arguments and value parsers that several subcommands take.

use crate::machine::Machine;

/// `--machine` and `--set`. Add it to a subcommand with `#[command(flatten)]`.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct MachineArgs {
    /// A built-in machine's name, or a machine file
    #[arg(short, long, value_name = "NAME|FILE", default_value = "diode-laser")]
    pub machine: String,
    /// Override one key of the machine file, as in laser.mode=pso (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = assignment)]
    pub overrides: Vec<String>,
}

impl MachineArgs {
    /// Loads and checks the machine.
    pub fn load(&self) -> anyhow::Result<Machine> {
        super::OutputFile::protect(self.machine.as_ref());
        let machine = Machine::load(&self.machine, &self.overrides)?;
        machine.warnings().iter().for_each(super::report::warn);
        Ok(machine)
    }
}

/// Wrong usage that clap cannot see. A subcommand that fails with it exits with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

fn assignment(text: &str) -> Result<String, String> {
    match text.split_once('=') {
        Some((key, _)) if !key.trim().is_empty() => Ok(text.to_owned()),
        _ => Err("expected KEY=VALUE, as in laser.mode=pso".to_owned()),
    }
}

/// A clap `value_parser` for a finite number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() && value > 0.0 => Ok(value),
        Ok(_) => Err("expected a number above zero".to_owned()),
        Err(_) if text.contains(',') => Err("write decimals with a point, not a comma".to_owned()),
        Err(_) => Err("expected a number".to_owned()),
    }
}
