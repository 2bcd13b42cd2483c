//! What `run` and `serve` share: their board, their state folder, their signals and their end.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use stepgate_control::controller::{Client, Controller, Handle, Options, Pace, Setup, Store};
use stepgate_control::simulation::fit_tools;
use stepgate_protocol::{Link, LinkError};
use stepgate_sim::Remote;
use tempfile::TempDir;

use super::args::{MachineArgs, positive};
use super::report::warn;
use crate::hardware::{SpiLink, take_priority};
use crate::machine::{EngineKind, Machine};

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

/// The real board or the simulated one.
struct Board(Box<dyn Link + Send>);

impl Link for Board {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        self.0.transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.0.wait(duration)
    }

    fn elapsed(&self) -> Duration {
        self.0.elapsed()
    }
}

/// A controller that has its board, and is not being served yet.
pub(crate) struct Connected {
    controller: Controller<Board>,
    pace: Pace,
    /// A hand on the simulated machine.
    pub remote: Option<Remote>,
    /// These last as long as the controller: what fits a simulation's tools, and its state folder.
    _kept: (Client, Option<TempDir>),
}

impl ControllerArgs {
    /// Connects to the board.
    pub fn connect(
        &self,
        adjust: impl FnOnce(&mut Options, &Machine),
    ) -> anyhow::Result<Connected> {
        let machine = self.machine.load()?;
        let scratch = (self.simulate && self.state.is_none()).then(TempDir::new);
        let scratch = scratch.transpose()?;
        let folder = (self.state.as_deref()).or(scratch.as_ref().map(TempDir::path));
        let mut setup = Setup::new(machine.clone(), Some(Store::of(&machine, folder)));
        let (options, factor) = (&mut setup.options, self.speed.unwrap_or(1.0));
        options.simulated = self.simulate;
        options.waits_at_pauses = !self.simulate || self.keep_pauses;
        adjust(options, &machine);
        // A faster simulation gives the host's threads no more time on the wall.
        options.is_prompt &= factor <= 1.0;
        options.lead_s *= factor.clamp(1.0, 20.0);
        options.poll = options.poll.mul_f64(factor.min(100.0));
        let (link, remote): (Box<dyn Link + Send>, _) = match self.simulate {
            true => {
                let simulator = machine.simulator(EngineKind::Model)?;
                let remote = simulator.remote();
                (Box::new(simulator), Some(remote))
            }
            false => (Box::new(SpiLink::open(&machine)?), None),
        };
        let controller = Controller::start(Board(link), setup)?;
        let client = Client::join(controller.handle(), "the tool rack");
        client
            .log_after(0)
            .iter()
            .filter(|it| !it.alarm)
            .for_each(|it| warn(&it.text));
        if let Some(remote) = &remote {
            fit_tools(&client, remote.clone(), machine.rig().tool_lengths);
        }
        Ok(Connected {
            controller,
            pace: if self.simulate {
                Pace::Simulated(factor)
            } else {
                Pace::Real
            },
            remote,
            _kept: (client, scratch),
        })
    }
}

impl Connected {
    pub fn handle(&self) -> Arc<Handle> {
        Arc::clone(self.controller.handle())
    }

    /// Serves it until it is closed. From now on, a panic on any thread ends it too.
    pub fn serve(self) -> anyhow::Result<()> {
        let (handle, usual) = (
            Arc::downgrade(self.controller.handle()),
            std::panic::take_hook(),
        );
        std::panic::set_hook(Box::new(move |panic| {
            if let Some(handle) = handle.upgrade() {
                let thread = thread::current();
                let name = thread.name().unwrap_or("without a name");
                handle.crash(format!("the thread {name} {panic}"));
            }
            usual(panic);
        }));
        let is_real = self.pace == Pace::Real;
        self.controller.serve(self.pace, move || {
            if is_real {
                take_priority().into_iter().for_each(warn);
            }
        })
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
