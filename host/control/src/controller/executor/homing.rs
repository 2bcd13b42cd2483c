//! Finding the home switches, and squaring a gantry on its two.

use std::sync::Arc;

use stepgate_gcode::{Feed, Position};
use stepgate_machine::{AXIS_NAMES, Axis, End, Machine};
use stepgate_motion::Config;
use stepgate_protocol::{Input, Switch};

use super::Executor;
use super::queue::MotionQueue;
use crate::controller::fault::{Abort, Alarm, Failure, Refusal, require};
use crate::controller::limits::{LimitSwitches, NEARBY};
use crate::controller::state::{Activity, Seek};
use crate::controller::tracker::Source;

/// How far to search on an axis with no stated travel: more than a turn, or than most machines.
const UNLIMITED_SEARCH: f64 = 2000.0;

/// An axis with its home switches.
#[derive(Clone, Copy)]
struct Homed<'m> {
    index: usize,
    axis: &'m Axis,
    /// The way to the switch.
    sign: f64,
    first: u16,
    second: u16,
}

impl<'m> Homed<'m> {
    fn new(index: usize, axis: &'m Axis, config: &Config) -> Self {
        Self {
            index,
            axis,
            sign: if axis.home == Some(End::Max) {
                1.0
            } else {
                -1.0
            },
            first: config.design.switch_mask(Switch::Home(index as u8)),
            second: config.design.switch_mask(Switch::SecondHome(index as u8)),
        }
    }

    fn both(&self) -> u16 {
        self.first | self.second
    }

    fn fault(&self, code: u8, problem: &str) -> Abort {
        let axis = AXIS_NAMES[self.index].to_uppercase();
        Alarm::raise(code, format!("the home switch of {axis} {problem}"))
    }

    fn not_found(&self) -> Abort {
        let problem = "was not found; check it, its wire and the axis's direction";
        self.fault(Alarm::NO_SWITCH, problem)
    }
}

impl Executor {
    /// Homes these axes in turn, or with none the machine file's groups.
    pub(super) async fn home(&mut self, axes: Vec<usize>) -> Result<(), Failure> {
        let machine = Arc::clone(&self.machine);
        // The mirrors must take no share of a homing move, and each axis finds its own switch.
        let mut config = Config::clone(&self.queue.config);
        (config.scanner, config.wrap, config.surface) = (None, None, Default::default());
        let homed = |index: usize| {
            let axis = machine.axis.get(index).filter(|own| own.home.is_some())?;
            Some(Homed::new(index, axis, &config))
        };
        let groups: Option<Vec<Vec<_>>> = match axes.is_empty() {
            true => {
                let group = |axes: Vec<usize>| axes.into_iter().filter_map(homed).collect();
                Some(machine.controller.homing_groups().map(group).collect())
            }
            false => axes.iter().map(|&axis| Some(vec![homed(axis)?])).collect(),
        };
        // A scanner alone is always at home, and senders home it all the same.
        let only_mirrors = machine.axis.iter().next().is_none();
        let groups = groups.filter(|all| only_mirrors || all.iter().any(|it| !it.is_empty()));
        let text = "there is no home switch; set the axis's `home` in the machine file";
        let groups = groups.ok_or_else(|| Refusal::new(Refusal::NO_HOMING, text))?;
        self.require_ready(Activity::Home).await?;
        for axis in groups.iter().flatten() {
            let state = self.handle.lock();
            let at_home = state.board.status.switches & axis.both() != 0;
            // Backing off a switch that may be another axis's could run this one into its far end.
            let own = [Switch::Home, Switch::SecondHome, Switch::Limit]
                .map(|kind| config.design.switch_mask(kind(axis.index as u8)));
            let others = sharing(&machine, &config, axis.both()) & !own.iter().sum::<u16>();
            require(
                state.board.status.switches & others == 0,
                Refusal::LOCKED,
                "a switch is pressed on a line that several axes share; jog off it first",
            )?;
            let blocked = !at_home && state.limits.is_inwards(axis.index, axis.sign);
            let text = state.limits.objection(None).unwrap_or_default();
            require(
                !blocked || !state.guards("homing into a limit"),
                Refusal::LOCKED,
                text,
            )?;
        }
        self.release_alarm().await?;
        self.begin(Activity::Home);
        for group in groups.iter().filter(|group| !group.is_empty()) {
            self.home_group(group, &config).await?;
        }
        self.queue.finish().await?;
        self.take_position();
        self.begin(Activity::Idle);
        Ok(())
    }

    async fn home_group(&mut self, group: &[Homed<'_>], config: &Config) -> Result<(), Abort> {
        self.handle.change(|state| {
            for axis in group {
                state.saved.origin.homed[axis.index] = false;
                let limit = config.design.switch_mask(Switch::Limit(axis.index as u8));
                let chained = sharing(&state.machine, config, limit | axis.both());
                state.wanted.homing_limits |= limit | chained & LimitSwitches::all(&config.design);
            }
        });
        self.handle.keep();
        self.queue.flush().await?;
        self.queue.restart_with(config)?;
        self.queue.finish().await?;
        search(&mut self.queue, group, config).await?;
        for &homed in group {
            let queue = &mut self.queue;
            let mut homing = Homing {
                queue,
                config,
                homed,
            };
            let found = homing.find().await?;
            homing
                .step_to(found - homed.sign * homed.axis.homing_pull_off)
                .await?;
            self.set_origin(homed, found, config).await?;
        }
        self.handle.change(|state| state.wanted.homing_limits = 0);
        self.handle.keep();
        self.queue.flush().await?;
        self.queue.restart()
    }

    /// Gives the switch, which was `found` at that coordinate, the machine file's.
    async fn set_origin(
        &mut self,
        homed: Homed<'_>,
        found: f64,
        config: &Config,
    ) -> Result<(), Abort> {
        let Homed {
            index, axis, sign, ..
        } = homed;
        let end = axis.travel.map(|ends| ends[usize::from(sign > 0.0)]);
        let mut shift = Position::default();
        shift[index] = axis.home_position.or(end).unwrap_or(0.0) - found;
        self.queue.flush().await?;
        self.handle.change(|state| {
            for (motor, travel) in config.kinematics.to_motors(shift).into_iter().enumerate() {
                let scale = config.axes[motor].map_or(0.0, |axis| axis.steps_per_unit);
                state.board.origin[motor] += (travel * scale).round() as i64;
            }
            state.limits.recount(state.board.carriages(config));
            state.saved.origin.steps = state.board.origin;
            state.saved.origin.homed[index] = true;
        });
        self.queue.restart_with(config)?;
        self.queue.finish().await
    }
}

/// The home and limit switches that are on one pad with any of `bits`.
fn sharing(machine: &Machine, config: &Config, bits: u16) -> u16 {
    let bit = |input: &Input| match *input {
        Input::Switch(it @ (Switch::Home(_) | Switch::SecondHome(_) | Switch::Limit(_))) => {
            config.design.switch_mask(it)
        }
        _ => 0,
    };
    let lines = machine.shared_inputs(&config.design);
    let lines = lines.iter().map(|line| line.iter().map(bit).sum::<u16>());
    lines.filter(|line| line & bits != 0).sum()
}

/// Runs all axes of a group towards their switches together, each until it has met its own.
async fn search(
    queue: &mut MotionQueue,
    group: &[Homed<'_>],
    config: &Config,
) -> Result<(), Abort> {
    let furthest = |homed: &Homed| {
        let distance = homed.axis.travel.map(|[low, high]| 1.5 * (high - low));
        queue.position()[homed.index] + homed.sign * distance.unwrap_or(UNLIMITED_SEARCH)
    };
    let mut seeking: Vec<_> = group.iter().map(|it| (it, furthest(it))).collect();
    loop {
        seeking.retain(|(homed, _)| queue.switches() & homed.both() == 0);
        let mut end = queue.position();
        let seconds = |&(homed, furthest): &(&Homed, f64)| {
            (furthest - end[homed.index]) * homed.sign / homed.axis.homing_speed
        };
        let soonest = seeking
            .iter()
            .min_by(|a, b| seconds(a).total_cmp(&seconds(b)));
        let Some((soonest, seconds)) = soonest.map(|it| (it.0, seconds(it))) else {
            return Ok(());
        };
        for (homed, _) in &seeking {
            end[homed.index] += homed.sign * homed.axis.homing_speed * seconds.max(1e-3);
        }
        let mut motion = queue.line_to(end, Feed::Rapid);
        let length = Some(motion.length()).filter(|&length| length > 0.0);
        motion.feed = Feed::PerSecond(length.unwrap_or(motion.rotary_length()) / seconds.max(1e-3));
        let seek = Seek {
            goal: seeking.iter().fold(0, |bits, it| bits | it.0.both()),
            release: false,
            searches: true,
        };
        let edge = queue.seek(Source::default(), &motion, seek, config).await?;
        let met = edge.ok_or_else(|| soonest.not_found())?.switches;
        queue.finish().await?;
        seeking.retain(|(homed, _)| met & homed.both() == 0);
    }
}

struct Homing<'m> {
    queue: &'m mut MotionQueue,
    config: &'m Config,
    homed: Homed<'m>,
}

impl Homing<'_> {
    /// The switch's present coordinate, for an axis that has met it.
    async fn find(&mut self) -> Result<f64, Abort> {
        let Homed {
            axis,
            sign,
            first,
            second,
            ..
        } = self.homed;
        if self.pressed() == 0 {
            // The stop carried it right through a narrow sensor.
            self.touch_slowly(first, -sign).await?;
        }
        self.leave(-sign).await?;
        let edge = self.touch_slowly(first, sign).await?;
        if second != 0 {
            self.leave(-sign).await?;
            let second_edge = self.touch_slowly(second, sign).await? - axis.second_home_offset;
            return self.square(edge, second_edge).await;
        }
        if axis.home_centre {
            // Each edge is entered from outside, so that the sensor's hysteresis cancels.
            self.leave(sign).await?;
            let far_edge = self.touch_slowly(first, -sign).await?;
            return Ok((edge + far_edge) / 2.0);
        }
        Ok(edge)
    }

    /// Backs the motor that is nearer its switch away alone, until both are as near.
    async fn square(&mut self, first_edge: f64, second_edge: f64) -> Result<f64, Abort> {
        let Homed { index, sign, .. } = self.homed;
        self.leave(-sign).await?;
        let first_is_nearer = sign * first_edge < sign * second_edge;
        self.lock(1 << (2 * index + usize::from(first_is_nearer)))
            .await?;
        self.step_to(self.here() - sign * (first_edge - second_edge).abs())
            .await?;
        self.lock(0).await?;
        Ok(if first_is_nearer {
            first_edge
        } else {
            second_edge
        })
    }

    async fn lock(&mut self, motors: u16) -> Result<(), Abort> {
        (self.queue.handle).change(|state| state.wanted.control.locked = motors);
        self.queue.settle(|_| true).await
    }

    /// Goes `way` until every switch is free, and a pull-off further.
    async fn leave(&mut self, way: f64) -> Result<(), Abort> {
        let Homed {
            axis,
            first,
            second,
            ..
        } = self.homed;
        // The search has stopped some way past the edge.
        let furthest = NEARBY + axis.homing_speed.powi(2) / axis.max_acceleration;
        for switch in [first, second] {
            if self.pressed() & switch != 0
                && (self
                    .seek(switch, true, way * furthest, axis.homing_speed)
                    .await?)
                    .is_none()
            {
                let problem = "stays pressed; check it and its wire";
                return Err(self.homed.fault(Alarm::PULL_OFF, problem));
            }
        }
        self.step_to(self.here() + way * axis.homing_pull_off).await
    }

    async fn touch_slowly(&mut self, switch: u16, way: f64) -> Result<f64, Abort> {
        let axis = self.homed.axis;
        let distance = way * (axis.homing_pull_off + NEARBY);
        let edge = self
            .seek(switch, false, distance, axis.homing_slow_speed)
            .await?;
        edge.ok_or_else(|| self.homed.not_found())
    }

    async fn seek(
        &mut self,
        goal: u16,
        release: bool,
        distance: f64,
        speed: f64,
    ) -> Result<Option<f64>, Abort> {
        let mut end = self.queue.position();
        end[self.homed.index] += distance;
        let motion = self.queue.line_to(end, Feed::PerSecond(speed));
        let seek = Seek {
            goal,
            release,
            searches: false,
        };
        let edge = (self
            .queue
            .seek(Source::default(), &motion, seek, self.config))
        .await?;
        self.queue.finish().await?;
        Ok(edge.map(|edge| edge.position[self.homed.index]))
    }

    async fn step_to(&mut self, coordinate: f64) -> Result<(), Abort> {
        let distance = coordinate - self.here();
        if distance != 0.0 {
            self.seek(0, false, distance, self.homed.axis.homing_speed)
                .await?;
        }
        Ok(())
    }

    fn here(&self) -> f64 {
        self.queue.position()[self.homed.index]
    }

    fn pressed(&self) -> u16 {
        self.queue.switches() & self.homed.both()
    }
}
