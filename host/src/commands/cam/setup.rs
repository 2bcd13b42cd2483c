//! What a job takes from the machine: its place, its pen and the scanner's reach.

use stepgate_cam::fields::Fields;
use stepgate_cam::geometry::{Bounds, Point};
use stepgate_cam::writer::Pen;

use super::values::{not_negative, percent, place, speed};
use crate::cli::{MachineArgs, positive, warn};
use crate::machine::{Galvo, LaserMode, Machine};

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

/// The arguments with their machine.
pub(super) struct Setup<'a> {
    args: &'a Args,
    pub machine: Machine,
}

/// What is marked, which decides the usual speed of a gantry.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Lines,
    Areas,
}

impl Args {
    pub(super) fn load(&self) -> anyhow::Result<Setup<'_>> {
        let machine = self.machine.load()?;
        if machine.active_laser().is_none() {
            warn(format_args!(
                "this is a laser job, with no moves to lift a cutter, but {} has no laser",
                machine.name
            ));
        }
        Ok(Setup {
            args: self,
            machine,
        })
    }
}

impl Setup<'_> {
    /// The speed that the user asked for.
    pub(super) fn chosen_speed(&self) -> Option<f64> {
        self.args.speed
    }

    pub(super) fn pen(&self, work: Work) -> Pen {
        let usual = match (&self.machine.galvo, work) {
            (Some(_), _) => 1000.0,
            (None, Work::Lines) => 20.0,
            (None, Work::Areas) => 100.0,
        };
        Pen {
            speed: self.args.speed.unwrap_or(self.top_speed().min(usual)),
            power: self.args.power / 100.0 * self.machine.max_s(),
            // Pulses that follow position already keep the dose even.
            dynamic: !self.args.constant_power && !self.is_synchronised(),
        }
    }

    pub(super) fn is_synchronised(&self) -> bool {
        self.machine
            .active_laser()
            .is_some_and(|laser| laser.mode == LaserMode::Synchronised)
    }

    /// The highest speed of the spot along X.
    pub(super) fn top_speed(&self) -> f64 {
        let mirrors = self.machine.galvo.as_ref().map(|galvo| galvo.max_velocity);
        mirrors
            .or(self.machine.axis.get(0).map(|axis| axis.max_velocity))
            .unwrap_or(f64::INFINITY)
    }

    /// The highest acceleration of the spot along X.
    pub(super) fn acceleration(&self) -> f64 {
        let mirrors = self
            .machine
            .galvo
            .as_ref()
            .map(|galvo| galvo.max_acceleration);
        mirrors
            .or(self.machine.axis.get(0).map(|axis| axis.max_acceleration))
            .unwrap_or(f64::INFINITY)
    }

    /// Says so if the machine cannot reach `speed`.
    pub(super) fn check_speed(&self, speed: f64) {
        if speed > self.top_speed() {
            warn(format_args!(
                "{} reaches {} mm/s, not {speed}; --machine names another",
                self.machine.name,
                self.top_speed()
            ));
        }
    }

    /// The fields to work in. There are none if the stage can follow the beam by itself.
    pub(super) fn fields(&self, speed: f64, passes: u32) -> anyhow::Result<Option<Fields>> {
        let outruns_stage = (0..2)
            .filter_map(|axis| self.machine.axis.get(axis))
            .any(|axis| speed > axis.max_velocity);
        let needed = self
            .machine
            .galvo
            .as_ref()
            .filter(|_| outruns_stage && !self.args.whole_lines);
        let size = self
            .args
            .field
            .or(needed.map(|galvo| self.room(galvo, speed)));
        let stagger = if passes > 1 { self.args.stagger } else { 0.0 };
        Ok(size.map(|size| Fields::new(size, stagger)).transpose()?)
    }

    /// The usable field, less what skywriting and wobble take beside a mark.
    fn room(&self, galvo: &Galvo, speed: f64) -> f64 {
        let taken = self.machine.motion_config().scanner.map_or(0.0, |scanner| {
            let run_ups = if scanner.skywriting {
                speed * speed / galvo.max_acceleration
            } else {
                0.0
            };
            run_ups + scanner.wobble.map_or(0.0, |wobble| wobble.diameter)
        });
        (galvo.usable_field() - taken).max(galvo.usable_field() / 4.0)
    }

    /// The shift that puts a job of these `bounds` in its place. It warns if that is out of reach.
    pub(super) fn shift(&self, bounds: Bounds) -> Point {
        let ([left, right], [bottom, top]) = (self.machine.reach(0), self.machine.reach(1));
        let usual = if self.machine.galvo.is_some() {
            Anchor::Centre
        } else {
            Anchor::Corner
        };
        let mut shift = self.args.at.unwrap_or_default()
            - match self.args.anchor.unwrap_or(usual) {
                Anchor::Corner => bounds.min,
                Anchor::Centre => bounds.centre(),
                Anchor::Drawing => Point::default(),
            };
        let (least, most) = (
            Point::new(left, bottom) - bounds.min,
            Point::new(right, top) - bounds.max,
        );
        let room = Bounds {
            min: least,
            max: most,
        }
        .grown(1e-5);
        let fits = room.min.x <= room.max.x && room.min.y <= room.max.y;
        if fits && self.args.at.is_none() && self.args.anchor.is_none() {
            // Towards the middle of the travel, because a job flush with its end has no room to turn.
            let within = |shift: f64, least: f64, most: f64| {
                if (least - 1e-5..=most + 1e-5).contains(&shift) {
                    shift
                } else {
                    least.midpoint(most)
                }
            };
            shift = Point::new(
                within(shift.x, least.x, most.x),
                within(shift.y, least.y, most.y),
            );
        }
        if !room.contains(shift) {
            let (min, max) = (bounds.min + shift, bounds.max + shift);
            warn(format_args!(
                "the job covers X {:.1} to {:.1} and Y {:.1} to {:.1}, but {} reaches X {left} to {right} and Y {bottom} to {top}",
                min.x, max.x, min.y, max.y, self.machine.name
            ));
        }
        shift
    }
}
