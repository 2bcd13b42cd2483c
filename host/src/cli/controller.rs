//! What `run` and `serve` share: their board, their state folder and their signals.

use std::path::PathBuf;
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use tempfile::TempDir;

use super::{MachineArgs, positive};
use crate::control::{Controller, Pace, Setup, Store};
use crate::hardware::SpiLink;
use crate::machine::EngineKind;

/// Add it to a subcommand with `#[command(flatten)]`.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct ControllerArgs {
    #[command(flatten)]
    machine: MachineArgs,
    /// Drive a simulated board and machine
    #[arg(long)]
    simulate: bool,
    /// Run the simulation this many times faster than real time
    #[arg(long, value_name = "FACTOR", requires = "simulate", value_parser = factor)]
    speed: Option<f64>,
    /// Let the simulated machine wait at M0, M1 and M6, as a real one does
    #[arg(long, requires = "simulate")]
    keep_pauses: bool,
    /// Keep offsets, uploads and the recovery record here [default: under ~/.local/state/stepgate;
    /// a simulation keeps none]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

fn factor(text: &str) -> Result<f64, String> {
    match positive(text)? {
        factor if (1e-3..=1e9).contains(&factor) => Ok(factor),
        _ => Err("expected a factor from 0.001 to 1e9".to_owned()),
    }
}

impl ControllerArgs {
    /// Connect to the board. A simulation's scratch folder lasts as long as the second result.
    pub fn start(
        &self,
        adjust: impl FnOnce(&mut Setup),
    ) -> anyhow::Result<(Controller, Option<TempDir>)> {
        let machine = self.machine.load()?;
        let scratch = (self.simulate && self.state.is_none()).then(TempDir::new);
        let scratch = scratch.transpose()?;
        let folder = self
            .state
            .as_deref()
            .or(scratch.as_ref().map(TempDir::path));
        let mut setup = Setup {
            store: Store::of(&machine, folder),
            reading: machine.gcode_config(),
            pace: match self.simulate {
                true => Pace::Simulated(self.speed.unwrap_or(1.0)),
                false => Pace::Real,
            },
            lead_s: 0.5,
            waits_at_pauses: !self.simulate || self.keep_pauses,
            machine,
        };
        adjust(&mut setup);
        let controller = match self.simulate {
            true => Controller::start(setup.machine.simulator(EngineKind::Model)?, setup)?,
            false => Controller::start(SpiLink::open(&setup.machine)?, setup)?,
        };
        Ok((controller, scratch))
    }
}

/// From now on, Ctrl-C calls `handle(true)` and a request to end calls `handle(false)`.
pub(crate) fn on_signal(mut handle: impl FnMut(bool) + Send + 'static) -> anyhow::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    let listen = move || {
        signals
            .forever()
            .for_each(|signal| handle(signal == SIGINT))
    };
    thread::Builder::new()
        .name("signals".into())
        .spawn(listen)?;
    Ok(())
}
