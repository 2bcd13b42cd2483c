//! What would hurt a person, the tool or the machine, judged from the pins and the switches alone.

use stepgate_protocol::{Input, Interlock, Switch};

use crate::problem::{ProblemKind, Problems};
use crate::rig::Rig;

/// The share of its speed that a spindle needs to cut.
const CUTTING_SPEED: f64 = 0.9;
/// An open interlock must have cut the laser within this time.
const CUT_S: f64 = 10e-6;
/// A tool counts as in the work from this depth on, beyond the rounding to steps.
const DEPTH_MM: f64 = 0.02;
/// An axis counts as moving if it has stepped within this time.
const MOVING_S: f64 = 0.05;

/// What the machine did in one slice of time.
pub(crate) struct Slice<'a> {
    pub clocks: [u64; 2],
    /// The carriages at its start and its end.
    pub positions: [&'a [f64; 6]; 2],
    pub tool_length: f64,
    /// The last clock on which the laser was lit.
    pub lit_at: Option<u64>,
    /// The spindle's duty cycle while it is switched on, below zero backwards.
    pub spindle: Option<f64>,
    pub busy: bool,
    /// Whether the board is watching the probe.
    pub probing: bool,
    pub interlocks: [bool; 4],
    /// The design's switches, in its order.
    pub switches: &'a [bool; 16],
}

#[derive(Clone, Copy, Default)]
struct Limit {
    /// The way in which the axis last moved, and until when.
    heading: f64,
    moved_at: u64,
    /// While the switch is pressed: the way further in, and how far a stop may go that way.
    pressed: Option<(f64, f64)>,
}

#[derive(Default)]
pub(crate) struct Harm {
    /// The spindle's true speed, as a share of the full one.
    pub spindle_speed: f64,
    /// Whether that is enough to cut.
    pub spindle_is_ready: bool,
    /// Why the laser must be dark, in the words of whoever knows, and since when.
    pub dark: Option<(&'static str, u64)>,
    /// Whether the operator changes the spindle's speed in the cut, which it takes time to follow.
    pub speed_is_overridden: bool,
    spindle_on_at: Option<u64>,
    spindle_was_ready: bool,
    opened_at: [Option<u64>; 4],
    /// An interlock or a limit has cut the spindle, and the machine may be slowing down until then.
    stopping_until: u64,
    limits: [Limit; 6],
}

/// The clocks that a stop from full speed may take.
fn longest_stop(rig: &Rig) -> u64 {
    let stop_s = |(axis, _): (usize, _)| {
        let limits = rig.axes[axis].limits;
        2.0 * limits.velocity / limits.acceleration
    };
    let longest_s = rig.design.axes().map(stop_s).fold(0.0, f64::max);
    rig.clocks(longest_s.min(10.0) + MOVING_S)
}

impl Harm {
    pub fn judge(&mut self, slice: &Slice, rig: &Rig, problems: &mut Problems) {
        self.judge_laser(slice, rig, problems);
        for (switch, &pressed) in rig.design.switches.iter().zip(slice.switches) {
            if let Switch::Limit(axis) = *switch {
                if pressed && self.limits[usize::from(axis)].pressed.is_none() {
                    self.stopping_until = slice.clocks[0] + longest_stop(rig);
                }
                self.judge_limit(axis, pressed, slice, rig, problems);
            } else if *switch == Switch::DriveFault && pressed {
                self.stopping_until = slice.clocks[0] + longest_stop(rig);
            }
        }
        self.judge_spindle(slice, rig, problems);
    }

    fn judge_laser(&mut self, slice: &Slice, rig: &Rig, problems: &mut Problems) {
        let [start, _] = slice.clocks;
        for (opened_at, open) in self.opened_at.iter_mut().zip(slice.interlocks) {
            if open && opened_at.is_none() {
                self.stopping_until = start + longest_stop(rig);
            }
            *opened_at = open.then(|| opened_at.unwrap_or(start));
        }
        let Some(lit_at) = slice.lit_at else { return };
        let too_late = |since: u64| lit_at > since + rig.clocks(CUT_S);
        let mut open = Interlock::ALL.into_iter().zip(self.opened_at);
        let when = match open.find(|(_, since)| since.is_some_and(too_late)) {
            Some((which, _)) => Some(format!("while {} was open", Input::Interlock(which))),
            None => (self.dark.filter(|dark| too_late(dark.1))).map(|dark| dark.0.to_owned()),
        };
        if let Some(when) = when {
            problems.note(
                lit_at,
                ProblemKind::Laser,
                "the laser",
                format!("emitted {when}"),
            );
        }
    }

    fn judge_spindle(&mut self, slice: &Slice, rig: &Rig, problems: &mut Problems) {
        let Some(spindle) = &rig.spindle else { return };
        let ([start, end], [from, to]) = (slice.clocks, slice.positions);
        let target = (slice.spindle).map_or(0.0, |duty| spindle.target(duty.abs()).copysign(duty));
        let seconds = (end - start) as f64 / rig.clock_hz();
        self.spindle_speed = spindle.approach(self.spindle_speed, target, seconds);
        self.spindle_on_at = slice.spindle.map(|_| self.spindle_on_at.unwrap_or(start));
        // A duty cycle is known only after whole periods of it.
        let periods_s = 3.0 / f64::from(rig.design.spindle_pwm_hz.unwrap_or(1));
        let is_known = (self.spindle_on_at).is_some_and(|at| start > at + rig.clocks(periods_s));
        let is_ready = target != 0.0 && self.spindle_speed / target >= CUTTING_SPEED;
        self.spindle_is_ready = is_known && is_ready;
        self.spindle_was_ready = is_known && (is_ready || self.spindle_was_ready);
        if from == to || start < self.stopping_until {
            return;
        }
        let follows_override = self.speed_is_overridden && self.spindle_was_ready;
        if is_known && target != 0.0 && !is_ready && !follows_override {
            let percent = 100.0 * (self.spindle_speed / target).max(0.0);
            let message = format!("had {percent:.0} % of its speed while the machine moved,");
            problems.note(start, ProblemKind::Spindle, "the spindle", message);
        }
        let retracts = from[..2] == to[..2] && to[2] >= from[2];
        if let Some(work) = &rig.surface.work
            && (slice.spindle.is_none() || is_known && target == 0.0)
            && !retracts
            && !slice.probing
        {
            let depth = work.at([to[0], to[1]]) - (to[2] - slice.tool_length);
            if depth > DEPTH_MM + 1.0 / rig.axes[2].steps_per_unit {
                let message = format!("cut {depth:.3} mm deep with the spindle stopped");
                problems.note(start, ProblemKind::Spindle, "the tool", message);
            }
        }
    }

    fn judge_limit(
        &mut self,
        axis: u8,
        pressed: bool,
        slice: &Slice,
        rig: &Rig,
        problems: &mut Problems,
    ) {
        let (index, [start, end]) = (usize::from(axis), slice.clocks);
        let (limit, [from, to]) = (&mut self.limits[index], slice.positions.map(|it| it[index]));
        let own = &rig.axes[index];
        let step = 1.0 / own.steps_per_unit;
        limit.pressed = pressed.then(|| {
            limit.pressed.unwrap_or_else(|| {
                let [low, high] = own.limits.travel;
                let moving = limit.heading != 0.0 && start < limit.moved_at + rig.clocks(MOVING_S);
                let inwards = match moving && (low..=high).contains(&from) {
                    true => limit.heading,
                    false => (from - (low + high) / 2.0).signum(),
                };
                let stop = own.limits.velocity.powi(2) / own.limits.acceleration;
                (inwards, from * inwards + 2.0 * stop)
            })
        });
        if let Some((inwards, deepest)) = &mut limit.pressed {
            let beyond = to * *inwards - *deepest;
            if beyond > 2.0 * step && (to - from) * *inwards > 0.0 {
                let switch = Input::Switch(Switch::Limit(axis));
                problems.note(start, ProblemKind::Limit, switch, "was driven further into");
            }
            // Once the table has ended, the stop has had its way.
            if !slice.busy {
                *deepest = deepest.min(to * *inwards);
            }
        }
        if to != from {
            (limit.heading, limit.moved_at) = ((to - from).signum(), end);
        }
    }
}
