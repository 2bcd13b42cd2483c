//! The orders that a client gives one at a time: lines, jogs, homing and unlocking.

use std::time::Instant;

use stepgate_gcode::{AXES, Action, Command, Move, Position, Stored};
use stepgate_motion::Kinematics;
use stepgate_protocol::{Alarms, Interlock};

use super::drive::{Interrupt, Percent};
use super::homing::home_axis;
use super::ledger::Source;
use super::panel::{Activity, Order};
use super::stop::{Alarm, Failure, Refusal, require};
use super::{Controller, Stop};
use crate::machine::AXIS_NAMES;

impl Controller {
    pub(super) fn perform(&mut self, order: Order) -> Result<(), Failure> {
        match order {
            Order::Line(text) => self.line(&text),
            Order::Jog(words) => self.jog(&words),
            Order::Home(axes) => self.home(axes),
            Order::Unlock => self.unlock(),
            Order::ToggleCheck => self.toggle_check(),
            Order::ClearOffsets => {
                self.require_idle()?;
                let mut stored = Stored::default();
                stored.tools.clone_from(&self.interpreter.stored().tools);
                self.interpreter.set_stored(stored);
                Ok(())
            }
            Order::Guide(on) => {
                let laser = self.hub.machine.laser.as_ref();
                let wired = laser.is_some_and(|laser| laser.guide);
                require(wired, Refusal::UNSUPPORTED, "there is no guide beam")?;
                self.hub.drive.ask(|exchange| exchange.control.guide = on);
                Ok(())
            }
            Order::ToggleCoolant { mist } => {
                let modal = self.interpreter.modal();
                let wanted = [("M7", modal.mist != mist), ("M8", modal.flood == mist)];
                self.line(b"M9")?;
                let mut codes = wanted.into_iter().filter(|code| code.1);
                codes.try_for_each(|(code, _)| self.line(code.as_bytes()))
            }
            Order::Run(task) => self.run(&task),
            Order::Frame(job) => self.frame(&job),
            Order::Nothing => Ok(()),
        }
    }

    pub(super) fn require_unlocked(&self) -> Result<(), Refusal> {
        match &self.hub.panel().alarm {
            Some(alarm) => {
                let text = format!("locked by an alarm ({}); home or unlock", alarm.text);
                Err(Refusal::new(Refusal::LOCKED, text))
            }
            None => Ok(()),
        }
    }

    fn require_idle(&mut self) -> Result<(), Failure> {
        // Lines that move nothing leave the machine busy for a moment.
        if self.activity == Activity::Lines && self.mover.is_standing() {
            self.mover.finish()?;
            self.begin(Activity::Idle);
        }
        let idle = self.activity == Activity::Idle;
        Ok(require(idle, Refusal::BUSY, "the machine is moving")?)
    }

    /// Whether the machine is free to start something that must not wait.
    pub(super) fn require_ready(&mut self, activity: Activity) -> Result<(), Failure> {
        let door = self.mover.view.status.open_interlocks >> Interlock::Door as u8 & 1 == 1;
        require(!door, Refusal::DOOR, "the door is open")?;
        let held = self.hub.drive.lock().hold.is_some();
        require(!held, Refusal::BUSY, "the machine is in a hold")?;
        let checking = self.unchecked.is_some();
        require(!checking, Refusal::BUSY, "check mode is on")?;
        match (self.activity, activity) {
            (Activity::Jog, Activity::Jog) => Ok(()),
            _ => self.require_idle(),
        }
    }

    pub(super) fn require_off_limits(&self) -> Result<(), Refusal> {
        let pressed = self.mover.view.status.switches & self.mover.limit_bits() != 0;
        let text = "a limit switch is pressed; jog away from it";
        require(!pressed, Refusal::LOCKED, text)
    }

    fn line(&mut self, text: &[u8]) -> Result<(), Failure> {
        self.require_unlocked()?;
        let jogging = self.activity.is_jog();
        require(!jogging, Refusal::LOCKED, "the machine is jogging")?;
        let warned = self.interpreter.warnings().len();
        let commands = self.interpreter.execute(text).map_err(Refusal::from)?;
        for warning in self.interpreter.warnings().iter().skip(warned) {
            self.hub.say(format!("warning: {}", warning.message));
        }
        commands.iter().try_for_each(|c| self.check_travel(c))?;
        if self.unchecked.is_some() {
            return Ok(());
        }
        self.mover.modes = *self.interpreter.modal();
        let done = commands.into_iter().try_for_each(|command| {
            if self.activity == Activity::Idle {
                if let Action::Move(_) | Action::Probe { .. } = command.action {
                    self.require_off_limits()?;
                }
                self.begin(Activity::Lines);
            }
            // A sender waits for a dwell's answer to know that the machine has got there.
            let ends = command.action == Action::End;
            let waits = ends || matches!(command.action, Action::Dwell { .. });
            let source = Source {
                line: command.line,
                command: None,
            };
            let sequel = self.obey(source, command.action)?;
            for command in sequel.apply(&mut self.interpreter)? {
                self.obey(source, command.action)?;
            }
            self.last_push = Instant::now();
            if waits {
                self.mover.finish()?;
            }
            if ends {
                // As in grbl, so that a raised power does not meet the next job.
                self.hub.drive.lock().overrides = Percent::default();
                self.hub.say("Pgm End");
            }
            Ok(())
        });
        if let Err(Failure::Refused(_)) = done {
            self.interpreter.set_position(self.mover.position());
        }
        done
    }

    pub(super) fn check_travel(&self, command: &Command) -> Result<(), Stop> {
        let (Action::Move(motion) | Action::Probe { motion, .. }) = &command.action else {
            return Ok(());
        };
        self.overtravel(motion, [true; AXES])
            .map_or(Ok(()), |text| Err(Alarm::raise(Alarm::SOFT_LIMIT, text)))
    }

    /// How a move leaves the travel of the `limited` axes. One that starts outside may come back.
    fn overtravel(&self, motion: &Move, limited: [bool; AXES]) -> Option<String> {
        const ROUNDING: f64 = 1e-6;
        let bounds = motion.bounds();
        (0..AXES).filter(|&axis| limited[axis]).find_map(|axis| {
            let [low, high] = self.hub.machine.reach(axis);
            let start = motion.start[axis];
            let furthest = match (bounds.min[axis], bounds.max[axis]) {
                (min, _) if min < low.min(start) - ROUNDING => min,
                (_, max) if max > high.max(start) + ROUNDING => max,
                _ => return None,
            };
            let name = AXIS_NAMES[axis].to_uppercase();
            Some(match low == high {
                true => format!("the machine has no {name} axis"),
                false => format!(
                    "the move takes {name} to {furthest:.3}, outside its travel of {low} to {high}"
                ),
            })
        })
    }

    fn jog(&mut self, words: &[u8]) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Jog)?;
        if !self.hub.panel().jog_wanted {
            return Ok(());
        }
        let before: Position = self.interpreter.position();
        let Some(motion) = self.interpreter.jog(words).map_err(Refusal::from)? else {
            return Ok(());
        };
        // Until an axis has found its switch, its travel could be anywhere.
        let (machine, homed) = (&self.hub.machine, self.hub.panel().homed);
        let switchless = |axis| machine.axis.get(axis).is_none_or(|own| own.home.is_none());
        let limited = std::array::from_fn(|axis| homed[axis] || switchless(axis));
        let pushed = match self.overtravel(&motion, limited) {
            Some(text) => Err(Refusal::new(Refusal::TRAVEL, text).into()),
            None => {
                self.begin_jog(Activity::Jog)?;
                self.allow_quick_cancel(&motion);
                self.mover.push(Source::default(), Action::Move(motion))
            }
        };
        if pushed.is_err() {
            self.interpreter.set_position(before);
        }
        self.last_push = Instant::now();
        pushed
    }

    /// A slow jog can stop far sooner than the machine at its fastest, provided that no motor runs
    /// faster than its own share of the jog.
    fn allow_quick_cancel(&self, motion: &Move) {
        let config = self.mover.config();
        let tight = config
            .axes
            .iter()
            .flatten()
            .all(|axis| axis.backlash == 0.0);
        if tight && config.scanner.is_none() && config.kinematics == Kinematics::Cartesian {
            let needed = config.hold_ramp_for(motion);
            let mut exchange = self.hub.drive.lock();
            let ramps = exchange.jog_ramp.into_iter().chain([needed]);
            exchange.jog_ramp = ramps.max_by_key(|ramp| ramp.notch_clocks());
        }
    }

    fn home(&mut self, mut axes: Vec<usize>) -> Result<(), Failure> {
        let hub = std::sync::Arc::clone(&self.hub);
        let with_switch = |index| hub.machine.axis.get(index).filter(|own| own.home.is_some());
        if axes.is_empty() {
            let order = hub.machine.controller.homing_order.iter();
            let order = order.filter_map(|name| AXIS_NAMES.iter().position(|own| own == name));
            axes = order.filter(|&axis| with_switch(axis).is_some()).collect();
        }
        // A scanner alone is always at home, and senders home it all the same.
        let only_mirrors = hub.machine.axis.iter().next().is_none() && axes.is_empty();
        let possible = !axes.is_empty() && axes.iter().all(|&axis| with_switch(axis).is_some());
        let text = "there is no home switch; set the axis's `home` in the machine file";
        require(possible || only_mirrors, Refusal::NO_HOMING, text)?;
        self.require_ready(Activity::Home)?;
        self.release_alarms()?;
        hub.panel().alarm = None;
        self.begin(Activity::Home);
        for (index, axis) in axes.into_iter().filter_map(|i| Some((i, with_switch(i)?))) {
            let mut homed = hub.panel().homed;
            homed[index] = false;
            self.set_homed(homed);
            home_axis(&mut self.mover, index, axis)?;
            homed[index] = true;
            self.set_homed(homed);
        }
        self.mover.finish()?;
        self.interpreter.set_position(self.mover.position());
        self.begin(Activity::Idle);
        Ok(())
    }

    fn release_alarms(&mut self) -> Result<(), Failure> {
        self.mover.clear_alarms()?;
        let lasting = self.mover.alarms_beyond(Alarms::NONE);
        self.mover.prepare(false);
        let text = Alarm::of_board(lasting).text + ", and still is";
        Ok(require(!lasting.any(), Refusal::LOCKED, text)?)
    }

    fn unlock(&mut self) -> Result<(), Failure> {
        if self.hub.panel().alarm.is_some() {
            self.release_alarms()?;
            self.hub.panel().alarm = None;
            self.hub.say("Caution: Unlocked");
        }
        Ok(())
    }

    fn toggle_check(&mut self) -> Result<(), Failure> {
        if self.unchecked.is_some() {
            self.hub.say("Disabled");
            let reset = Some(Interrupt::Reset);
            self.hub.drive.ask(|exchange| exchange.interrupt = reset);
        } else {
            self.require_unlocked()?;
            self.require_ready(Activity::Idle)?;
            self.unchecked = Some(self.interpreter.clone());
            self.hub.say("Enabled");
        }
        Ok(())
    }
}
