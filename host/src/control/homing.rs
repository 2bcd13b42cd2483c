//! Finding an axis's home switch, and squaring a gantry on its two.

use stepgate_gcode::{Feed, Position};
use stepgate_motion::Config;
use stepgate_protocol::Switch;

use super::ledger::Source;
use super::mover::Mover;
use super::seek::Watch;
use super::stop::{Alarm, Stop};
use crate::machine::{AXIS_NAMES, Axis, End};

/// How far to search on an axis with no stated travel: more than a turn, or than most machines.
const UNLIMITED_SEARCH: f64 = 2000.0;

/// A switch that stays pressed for longer than this is stuck, and a gantry this far out of square
/// would bind. In millimetres or degrees.
const NEARBY: f64 = 20.0;

/// Home one axis, and leave it its pull-off away from the switch.
pub(super) fn home_axis(mover: &mut Mover, index: usize, axis: &Axis) -> Result<(), Stop> {
    let number = index as u8;
    let config = motors_alone(mover.config());
    mover.flush()?;
    mover.restart_with(&config)?;
    let mut homing = Homing {
        first: mover.switch_bits(|switch| switch == Switch::Home(number)),
        second: mover.switch_bits(|switch| switch == Switch::SecondHome(number)),
        limit: mover.switch_bits(|switch| switch == Switch::Limit(number)),
        sign: if axis.home == Some(End::Max) {
            1.0
        } else {
            -1.0
        },
        mover,
        config,
        index,
        axis,
    };
    let found = homing.find()?;
    homing.step_to(found - homing.sign * axis.homing_pull_off)?;

    let end = axis.travel.map(|ends| ends[usize::from(homing.sign > 0.0)]);
    let mut shift = Position::default();
    shift[index] = axis.home_position.or(end).unwrap_or(0.0) - found;
    let Homing { mover, config, .. } = homing;
    let motors = config.kinematics.to_motors(shift);
    mover.flush()?;
    let mut exchange = mover.drive.shared.lock();
    for (motor, travel) in motors.into_iter().enumerate() {
        let scale = config.axes[motor].map_or(0.0, |axis| axis.steps_per_unit);
        exchange.origin[motor] += (travel * scale).round() as i64;
    }
    drop(exchange);
    mover.restart()
}

/// The machine without its mirrors, which must take no share of a homing move.
fn motors_alone(config: &Config) -> Config {
    let mut config = config.clone();
    config.scanner = None;
    config
}

struct Homing<'m> {
    mover: &'m mut Mover,
    config: Config,
    index: usize,
    axis: &'m Axis,
    /// The way to the switch.
    sign: f64,
    first: u16,
    second: u16,
    limit: u16,
}

impl Homing<'_> {
    /// The switch's present coordinate.
    fn find(&mut self) -> Result<f64, Stop> {
        let (axis, sign) = (self.axis, self.sign);
        self.mover.finish()?;
        if self.pressed() == 0 {
            let search = axis.travel.map(|[low, high]| 1.5 * (high - low));
            let distance = sign * search.unwrap_or(UNLIMITED_SEARCH);
            self.touch(self.first | self.second, distance, axis.homing_speed)?;
            if self.pressed() == 0 {
                // The stop carried it right through a narrow sensor.
                self.touch(self.first, -sign * NEARBY, axis.homing_slow_speed)?;
            }
        }
        self.leave(-sign)?;
        let edge = self.touch_slowly(self.first, sign)?;
        if self.second != 0 {
            self.leave(-sign)?;
            let second_edge = self.touch_slowly(self.second, sign)?;
            return self.square(edge, second_edge);
        }
        if axis.home_centre {
            // Each edge is entered from outside, so that the sensor's hysteresis cancels.
            self.leave(sign)?;
            let far_edge = self.touch_slowly(self.first, -sign)?;
            return Ok((edge + far_edge) / 2.0);
        }
        Ok(edge)
    }

    /// Back the motor that is nearer its switch away alone, until both are as near.
    fn square(&mut self, first_edge: f64, second_edge: f64) -> Result<f64, Stop> {
        self.leave(-self.sign)?;
        let first_is_nearer = self.sign * first_edge < self.sign * second_edge;
        self.lock(1 << (2 * self.index + usize::from(first_is_nearer)))?;
        self.step_to(self.here() - self.sign * (first_edge - second_edge).abs())?;
        self.lock(0)?;
        Ok(if first_is_nearer {
            first_edge
        } else {
            second_edge
        })
    }

    fn lock(&mut self, motors: u16) -> Result<(), Stop> {
        let shared = &self.mover.drive.shared;
        shared.ask(|exchange| exchange.control.locked = motors);
        self.mover.settle()
    }

    /// Go `way` until every switch is free, and a pull-off further.
    fn leave(&mut self, way: f64) -> Result<(), Stop> {
        for switch in [self.first, self.second] {
            if self.pressed() & switch != 0
                && self
                    .seek(switch, true, way * NEARBY, self.axis.homing_speed)?
                    .is_none()
            {
                return Err(self.fault(Alarm::PULL_OFF, "stays pressed; check it and its wire"));
            }
        }
        self.step_to(self.here() + way * self.axis.homing_pull_off)
    }

    fn touch_slowly(&mut self, switch: u16, way: f64) -> Result<f64, Stop> {
        let distance = way * (self.axis.homing_pull_off + NEARBY);
        self.touch(switch, distance, self.axis.homing_slow_speed)
    }

    fn touch(&mut self, switches: u16, distance: f64, speed: f64) -> Result<f64, Stop> {
        let edge = self.seek(switches, false, distance, speed)?;
        let problem = "was not found; check it, its wire and the axis's direction";
        edge.ok_or_else(|| self.fault(Alarm::NO_SWITCH, problem))
    }

    fn seek(
        &mut self,
        goal: u16,
        release: bool,
        distance: f64,
        speed: f64,
    ) -> Result<Option<f64>, Stop> {
        let mut end = self.mover.position();
        end[self.index] += distance;
        let motion = self.mover.line_to(end, Feed::PerSecond(speed));
        let watch = Watch {
            goal,
            release,
            ignored: self.limit,
        };
        let edge = self
            .mover
            .seek(Source::default(), &motion, watch, &self.config)?;
        self.mover.finish()?;
        Ok(edge.map(|edge| edge[self.index]))
    }

    fn step_to(&mut self, coordinate: f64) -> Result<(), Stop> {
        let distance = coordinate - self.here();
        if distance != 0.0 {
            self.seek(0, false, distance, self.axis.homing_speed)?;
        }
        Ok(())
    }

    fn here(&self) -> f64 {
        self.mover.position()[self.index]
    }

    fn pressed(&self) -> u16 {
        self.mover.view.status.switches & (self.first | self.second)
    }

    fn fault(&self, code: u8, problem: &str) -> Stop {
        let axis = AXIS_NAMES[self.index].to_uppercase();
        Alarm::raise(code, format!("the home switch of {axis} {problem}"))
    }
}
