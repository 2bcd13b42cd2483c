//! The planner as its users see it.

use stepgate_gcode::{AXES, Command, PixelLine, Position};
use stepgate_protocol::{Ending, Ramp, Segment, TableInfo};

use crate::dispatch::Core;
use crate::front::{Envelope, Front};
use crate::milestone::{Milestone, SortedProgress};
use crate::omission::Omission;
use crate::scanner::Scanner;
use crate::stepper::Steppers;
use crate::{Config, Error, Overrides, Slowdown, Start, Wrap};

/// Turns commands into segments, as a stream.
///
/// [`push`](Self::push) a command, then [`pull`](Self::pull) until nothing comes. The work is done
/// in `pull`, a little at a time, so memory stays bounded however long a command lasts. The last
/// stretch of path is held back for look-ahead until more follows or [`rest`](Self::rest) is called.
pub struct Planner {
    info: TableInfo,
    hold_ramp: Ramp,
    front: Front,
    kind: Kind,
    wrap: Option<Wrap>,
}

enum Kind {
    Steppers(Box<Steppers>),
    Scanner(Box<Scanner>),
}

/// Calls a method that both kinds of planner have.
macro_rules! either {
    ($kind:expr, $($call:tt)*) => {
        match $kind {
            Kind::Steppers(planner) => planner.$($call)*,
            Kind::Scanner(planner) => planner.$($call)*,
        }
    };
}

impl Planner {
    /// A planner for a machine that rests at `start` with all outputs off.
    #[doc(hidden)]
    pub fn new(config: &Config, start: &Start) -> Result<Self, Error> {
        let mut info = TableInfo {
            clock_hz: config.design.clock_hz,
            start: start.units,
            ..TableInfo::default()
        };
        for (scale, axis) in info.scales.iter_mut().zip(config.axes) {
            *scale = axis.map_or(0.0, |axis| axis.steps_per_unit);
        }
        let (hold_ramp, wrap) = (config.hold_ramp(), config.wrap);
        let (config, start) = &config.unrolled(start);
        let front = Front::new(config, start)?;
        let kind = match &front.envelope {
            Envelope::Steppers(_) => Kind::Steppers(Box::new(Steppers::new(config, start))),
            Envelope::Scanner(setup) => {
                info.scales[AXES..].copy_from_slice(&setup.scales[AXES..]);
                Kind::Scanner(Box::new(Scanner::new(config, setup.clone(), start)))
            }
        };
        Ok(Self {
            info,
            hold_ramp,
            front,
            kind,
            wrap,
        })
    }

    /// Take one command. A move starts where the last one ended, whatever its own `start` says.
    ///
    /// A probe is planned as a move from rest to rest; watching the switch is up to the caller.
    /// A pause and a capture end in [`Ending::Pause`](stepgate_protocol::Ending::Pause). The end
    /// of the program comes to rest and switches the spindle, the coolant and the laser off.
    #[inline]
    pub fn push(&mut self, command: &Command) -> Result<(), Error> {
        match &mut self.kind {
            Kind::Steppers(core) => self.front.push(command, &mut **core),
            Kind::Scanner(core) => {
                self.front.push(command, &mut **core)?;
                core.check_conveyor()
            }
        }
    }

    /// The same as pushing each move of a raster's line, and much quicker.
    #[doc(hidden)]
    pub fn push_pixels(&mut self, pixels: &PixelLine) -> Result<(), Error> {
        match &mut self.kind {
            Kind::Steppers(core) => self.front.push_pixels(pixels, &mut **core),
            Kind::Scanner(core) => {
                self.front.push_pixels(pixels, &mut **core)?;
                core.check_conveyor()
            }
        }
    }

    /// The next finished segment, or none until more is pushed.
    ///
    /// Its `line` is never later than that of the command which it carries out. While the
    /// commands' lines never decrease, neither do the segments', even where marks are reordered.
    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        match &self.wrap {
            None => either!(&mut self.kind, pull()),
            Some(wrap) => either!(&mut self.kind, pull()).map(|segment| wrap.redirect(&segment)),
        }
    }

    /// Bring all that was pushed to rest on whole steps, with the beam off, so that all of it can
    /// be pulled. More may be pushed afterwards. On a machine at rest this adds nothing.
    pub fn rest(&mut self) {
        either!(&mut self.kind, rest(Ending::Rest, self.front.line));
    }

    /// A part's job begins here: the mirrors follow a conveyor from now on, and not only from the
    /// first move.
    #[doc(hidden)]
    pub fn begin_part(&mut self) {
        if let Kind::Scanner(core) = &mut self.kind {
            core.track_conveyor(self.front.line);
        }
    }

    /// Change the overrides for all that has not been pulled. Speeds change within the limits.
    ///
    /// Each factor is held between 0.01 and 10, and that on rapids to at most 1.
    pub fn set_overrides(&mut self, overrides: Overrides) {
        let held = |factor: f64, most: f64| {
            if factor > 0.01 {
                factor.min(most)
            } else {
                0.01
            }
        };
        let overrides = Overrides {
            feed: held(overrides.feed, 10.0),
            rapid: held(overrides.rapid, 1.0),
            power: held(overrides.power, 10.0),
        };
        either!(&mut self.kind, set_overrides(overrides));
    }

    /// Where the last pushed move ends, in machine coordinates.
    pub fn position(&self) -> Position {
        self.front.position
    }

    /// Where the link, or a scanner's stage or laser, has held the speed down, in all that was pulled.
    pub fn slowdowns(&self) -> Vec<Slowdown> {
        either!(&self.kind, slowdowns())
    }

    /// Takes what an abridged table has left out since the last call.
    #[doc(hidden)]
    pub fn take_omissions(&mut self) -> Vec<Omission> {
        either!(&mut self.kind, omissions()).map_or_else(Vec::new, std::mem::take)
    }

    /// Has a scanner's planner give milestones. If `prompt`, it also holds back so little that a
    /// new feed override shows soon, unless a stage moves during marks.
    #[doc(hidden)]
    pub fn serve_controller(&mut self, prompt: bool) {
        if let Kind::Scanner(scanner) = &mut self.kind {
            scanner.serve_controller(prompt);
        }
    }

    /// The next milestone in what was pulled, with the ticks from there to the end of that.
    #[doc(hidden)]
    #[inline]
    pub fn take_milestone(&mut self) -> Option<(u64, Milestone)> {
        match &mut self.kind {
            Kind::Scanner(scanner) => scanner.take_milestone(),
            Kind::Steppers(_) => None,
        }
    }

    /// The next batch of step-and-scan has been run before, and got as far as `progress`.
    #[doc(hidden)]
    pub fn skip_marks(&mut self, progress: SortedProgress) {
        if let Kind::Scanner(scanner) = &mut self.kind {
            scanner.skipped = Some(progress);
        }
    }

    /// The ramp of time that this machine needs for a feed hold.
    pub fn hold_ramp(&self) -> Ramp {
        self.hold_ramp
    }

    /// What the table assumes of the machine.
    pub fn table_info(&self) -> TableInfo {
        self.info
    }
}
