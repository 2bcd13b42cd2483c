//! A job's place, pen and fields, from its machine and the user's choices.

use crate::error::{Error, Result};
use crate::fields::Fields;
use crate::geometry::{Bounds, Point};
use crate::target::{Scanner, Target, Tool};
use crate::writer::{Air, Number, Pen, Pulses};

/// The gap under a gantry laser's nozzle that is assumed when the user names none.
const USUAL_CLEARANCE_MM: f64 = 3.0;

/// A machine, and what the user chose for every kind of job.
#[derive(Clone, Debug)]
pub struct Setup {
    /// The machine.
    pub target: Target,
    /// The speed, if not the usual one for the machine and the work.
    pub speed: Option<f64>,
    /// The laser's power or the spindle's speed, in per cent.
    pub power: f64,
    /// Whether power stays up where the machine slows down.
    pub constant_power: bool,
    /// The pulse rate and width, if not the machine's own.
    pub pulses: Pulses,
    /// Which point of the job goes to `at`, if not the machine's usual one.
    pub anchor: Option<Anchor>,
    /// Where the job goes, if not to the origin or the nearest place within reach.
    pub at: Option<Point>,
    /// The size of fields, if not what a scanner on a stage reaches.
    pub field: Option<f64>,
    /// The band in which the seams between fields move from pass to pass.
    pub stagger: f64,
    /// Whether lines stay whole, even if that slows the beam to the stage's speed.
    pub whole_lines: bool,
    /// Whether air assist is on.
    pub air: bool,
    /// How far Z goes down before each pass but the first.
    pub z_step: f64,
    /// The gap between the head and the work, in focus.
    pub clearance: Option<f64>,
}

/// A point of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// The lower left corner.
    Corner,
    /// The middle.
    Centre,
    /// The drawing's own origin.
    Drawing,
}

/// What is marked, which decides the usual speed of a gantry.
#[derive(Clone, Copy, Debug)]
pub enum Work {
    /// Cuts and scores.
    Lines,
    /// Fills and pictures.
    Areas,
}

impl Setup {
    /// Full power at the usual speed, in the usual place.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            speed: None,
            power: 100.0,
            constant_power: false,
            pulses: Pulses::default(),
            anchor: None,
            at: None,
            field: None,
            stagger: 1.0,
            whole_lines: false,
            air: false,
            z_step: 0.0,
            clearance: None,
        }
    }

    /// The speed and the power for this kind of work.
    pub fn pen(&self, work: Work) -> Pen {
        let usual = match (self.target.scanner, work) {
            (Some(_), _) => 1000.0,
            (None, Work::Lines) => 20.0,
            (None, Work::Areas) => 100.0,
        };
        Pen {
            speed: self.speed.unwrap_or(self.target.top_speed.min(usual)),
            power: self.power / 100.0 * self.target.max_s,
            dynamic: !self.constant_power && !self.is_steady(),
            pulses: self.pulses,
        }
    }

    /// Whether power must not follow the speed. Pulses that follow position keep the dose even by
    /// themselves, and a latched port would have to be written all through each ramp.
    pub(crate) fn is_steady(&self) -> bool {
        matches!(self.target.tool, Tool::Laser(laser) if laser.is_synchronised || laser.latches_power)
    }

    /// The pulses of a job that sets none.
    pub(crate) fn own_pulses(&self) -> Pulses {
        match self.target.tool {
            Tool::Laser(laser) => laser.pulses,
            _ => Pulses::default(),
        }
    }

    /// Refuses a pulse rate or width that would have no effect, or that the source cannot do.
    pub(crate) fn check_pulses(&self, Pulses { rate, width }: Pulses) -> Result<()> {
        let (name, own) = (&self.target.name, self.own_pulses());
        let [least, most] = match self.target.tool {
            Tool::Laser(laser) => laser.pulse_rates,
            _ => [0.0; 2],
        };
        Err(Error::Setting(match rate {
            Some(_) if own.rate.is_none() => format!(
                "a pulse rate needs a laser with `mode = \"fixed-rate\"`, and {name} has none"
            ),
            Some(rate) if !(least..=most).contains(&rate) => {
                format!("the laser of {name} pulses at {least} to {most} Hz, not at {rate} Hz")
            }
            _ if width.is_some() && own.width.is_none() => format!(
                "a pulse width needs a MOPA source, and {name} has no `laser.optical_width`"
            ),
            _ => return Ok(()),
        }))
    }

    /// Whether the laser's pulses follow position.
    pub fn is_synchronised(&self) -> bool {
        matches!(self.target.tool, Tool::Laser(laser) if laser.is_synchronised)
    }

    /// Refuses to mark with `pen` where that would do harm, and warns where it works otherwise
    /// than asked.
    pub fn check_beam(&self, pen: Pen, warnings: &mut Vec<String>) -> Result<()> {
        let name = &self.target.name;
        match self.target.tool {
            Tool::Spindle { .. } => {
                return Err(Error::Setting(format!(
                    "this is a laser job, which would drag a running cutter over the work, and {name} drives a \
                     spindle; `cam drawing --depth MM` cuts outlines, and --machine names another machine"
                )));
            }
            Tool::Laser(laser) if !laser.takes_power && pen.power < self.target.max_s => {
                return Err(Error::Setting(format!(
                    "the laser of {name} has no power output, so it would mark at full power; \
                     set the dose by speed and passes"
                )));
            }
            Tool::Laser(_) => {}
            Tool::Unknown => add(
                warnings,
                format!(
                    "this is a laser job, with no moves to lift a cutter, but {name} has no laser"
                ),
            ),
        }
        self.check_speed(pen.speed, warnings);
        self.check_pulses(pen.pulses)
    }

    pub(crate) fn check_speed(&self, speed: f64, warnings: &mut Vec<String>) {
        let Target {
            name, top_speed, ..
        } = &self.target;
        if speed > *top_speed {
            add(
                warnings,
                format!("{name} reaches {top_speed} mm/s, not {speed}; --machine names another"),
            );
        }
    }

    /// The output to switch if air `is_wanted`.
    pub fn air(&self, is_wanted: bool) -> Result<Option<Air>> {
        match self.target.air {
            None if is_wanted => Err(Error::Setting(format!(
                "{} has no output for air assist; set `outputs.flood = true` in its machine file",
                self.target.name
            ))),
            air => Ok(air.filter(|_| is_wanted)),
        }
    }

    /// Refuses steps of Z that the machine cannot make, or that would drive its head into the work.
    pub fn check_descent(&self, step: f64, passes: u32) -> Result<()> {
        let (descent, name) = (
            step * f64::from(passes.saturating_sub(1)),
            &self.target.name,
        );
        // A scanner's lens is far above the work.
        let usual = self
            .target
            .scanner
            .map_or(USUAL_CLEARANCE_MM, |_| f64::INFINITY);
        let (clearance, way) = (self.clearance.unwrap_or(usual), Number::from(descent));
        Err(Error::Setting(match () {
            () if step == 0.0 => return Ok(()),
            () if self.target.z_travel == 0.0 => {
                format!("a step of Z needs a Z axis or a focus channel, and {name} has neither")
            }
            () if descent > self.target.z_travel => {
                format!(
                    "the passes lower Z by {way} mm, but {name} has {} mm",
                    self.target.z_travel
                )
            }
            () if descent > clearance - 1e-9 => format!(
                "the passes lower Z by {way} mm, and the head is taken to be {clearance} mm above the work; \
                 if it has more room, say so with --clearance"
            ),
            () => return Ok(()),
        }))
    }

    /// The fields to work in. There are none if the stage can follow the beam by itself.
    pub fn fields(&self, speed: f64, passes: u32) -> Result<Option<Fields>> {
        let needed = (self.target.scanner)
            .filter(|scanner| speed > scanner.stage_speed && !self.whole_lines);
        let size = self
            .field
            .or(needed.map(|scanner| self.room(scanner, speed)));
        let stagger = if passes > 1 { self.stagger } else { 0.0 };
        size.map(|size| Fields::new(size, stagger)).transpose()
    }

    /// The usable field, less what skywriting and wobble take beside a mark.
    fn room(&self, scanner: Scanner, speed: f64) -> f64 {
        let run_ups = match scanner.skywriting {
            true => speed * speed / self.target.acceleration,
            false => 0.0,
        };
        (scanner.field - (run_ups + scanner.wobble)).max(scanner.field / 4.0)
    }

    /// The shift that puts a job of these `bounds` in its place. It warns if that is out of reach.
    pub fn shift(&self, bounds: Bounds, warnings: &mut Vec<String>) -> Point {
        const SLACK_MM: f64 = 1e-5;
        let reach = self.target.reach;
        let usual = self
            .target
            .scanner
            .map_or(Anchor::Corner, |_| Anchor::Centre);
        let mut shift = self.at.unwrap_or_default()
            - match self.anchor.unwrap_or(usual) {
                Anchor::Corner => bounds.min,
                Anchor::Centre => bounds.centre(),
                Anchor::Drawing => Point::default(),
            };
        let (least, most) = (reach.min - bounds.min, reach.max - bounds.max);
        let room = Bounds {
            min: least,
            max: most,
        }
        .grown(SLACK_MM);
        let fits = room.min.x <= room.max.x && room.min.y <= room.max.y;
        if fits && self.at.is_none() && self.anchor.is_none() {
            // Towards the middle of the travel, because a job flush with its end has no room to turn.
            let within = |shift: f64, least: f64, most: f64| {
                if (least - SLACK_MM..=most + SLACK_MM).contains(&shift) {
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
            warnings.push(format!(
                "the job covers X {:.1} to {:.1} and Y {:.1} to {:.1}, but {} reaches X {} to {} and Y {} to {}",
                min.x, max.x, min.y, max.y, self.target.name, reach.min.x, reach.max.x, reach.min.y, reach.max.y
            ));
        }
        shift
    }
}

/// Adds a warning unless it is there already.
fn add(warnings: &mut Vec<String>, warning: String) {
    if !warnings.contains(&warning) {
        warnings.push(warning);
    }
}
