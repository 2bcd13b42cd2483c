//! The options that every kind of laser job shares: its machine, its pen and its place.

use std::ops::{Deref, DerefMut};

use stepgate_cam::geometry::Point;
use stepgate_cam::setup;
use stepgate_cam::writer::Pulses;

use super::values::{not_negative, percent, place, speed};
use crate::cam::target;
use crate::cli::{MachineArgs, positive};
use crate::machine::Machine;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Machine and beam")]
#[group(id = "setup")]
pub(super) struct Args {
    #[command(flatten)]
    machine: MachineArgs,
    /// The marking speed [default: 1000 on a scanner; otherwise 20 for lines and 100 for areas]
    #[arg(long, value_name = "MM_PER_S", value_parser = speed)]
    speed: Option<f64>,
    /// The laser's power
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0, value_parser = percent)]
    power: f64,
    /// Keep the power up where the machine slows down (M3, not M4)
    #[arg(long)]
    constant_power: bool,
    /// The pulses a second, on a laser with a fixed rate [default: the machine's]
    #[arg(long, value_name = "HZ", value_parser = positive)]
    pulse_rate: Option<f64>,
    /// The pulse width of a MOPA source [default: the machine's]
    #[arg(long, value_name = "NS", value_parser = clap::value_parser!(u16).range(1..))]
    pulse_width: Option<u16>,
    /// Which point of the job goes to --at [default: centre on a scanner, otherwise corner]
    #[arg(long, value_enum)]
    anchor: Option<Anchor>,
    /// Where the job goes [default: 0,0, or the nearest place within the travel]
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    at: Option<Point>,
    /// Group the work into fields of this size [default: what a scanner on a stage reaches]
    #[arg(long, value_name = "MM", value_parser = positive)]
    field: Option<f64>,
    /// The band in which the seams between fields move from pass to pass
    #[arg(long, value_name = "MM", default_value_t = 1.0, value_parser = not_negative)]
    stagger: f64,
    /// Never cut a line at a field's border, even though the beam then slows to the stage's speed
    #[arg(long, conflicts_with = "field")]
    whole_lines: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Anchor {
    /// The lower left corner
    Corner,
    /// The middle
    #[value(alias = "center")]
    Centre,
    /// The drawing's own origin, so that jobs from one drawing line up
    Drawing,
}

/// Air assist, and the focus from pass to pass. Flatten it after [`Args`], under whose heading it goes.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct PassArgs {
    /// Switch air assist on for the job
    #[arg(long)]
    air: bool,
    /// Lower Z by this much before each pass but the first
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = not_negative)]
    z_step: f64,
    /// The gap between the head and the work, which the steps of Z must not use up [default: 3 on a gantry]
    #[arg(long, value_name = "MM", value_parser = positive)]
    clearance: Option<f64>,
}

impl PassArgs {
    pub(super) fn apply(&self, setup: &mut setup::Setup) {
        (setup.air, setup.z_step, setup.clearance) = (self.air, self.z_step, self.clearance);
    }
}

/// The library's setup, with the machine file that it came from.
pub(super) struct Setup {
    pub machine: Machine,
    setup: setup::Setup,
}

impl Deref for Setup {
    type Target = setup::Setup;

    fn deref(&self) -> &setup::Setup {
        &self.setup
    }
}

impl DerefMut for Setup {
    fn deref_mut(&mut self) -> &mut setup::Setup {
        &mut self.setup
    }
}

impl Args {
    pub(super) fn load(&self) -> anyhow::Result<Setup> {
        let machine = self.machine.load()?;
        let anchor = self.anchor.map(|anchor| match anchor {
            Anchor::Corner => setup::Anchor::Corner,
            Anchor::Centre => setup::Anchor::Centre,
            Anchor::Drawing => setup::Anchor::Drawing,
        });
        let setup = setup::Setup {
            speed: self.speed,
            power: self.power,
            constant_power: self.constant_power,
            pulses: Pulses {
                rate: self.pulse_rate,
                width: self.pulse_width.map(f64::from),
            },
            anchor,
            at: self.at,
            field: self.field,
            stagger: self.stagger,
            whole_lines: self.whole_lines,
            ..setup::Setup::new(target(&machine))
        };
        Ok(Setup { machine, setup })
    }
}
