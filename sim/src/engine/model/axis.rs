//! A stepper axis, run only on the clocks on which something can happen.

use super::supervisor::Registers;
use super::timeline::{Entry, NEVER, Pins, Quadrature, Tally};
use crate::engine::interface::Event;
use std::collections::VecDeque;
use stepgate_protocol::Pin;
use stepgate_protocol::design::Stepper;

/// What the integrator tells the axis.
#[derive(Clone, Copy)]
pub enum Cause {
    Crossing { up: bool },
    Heading { up: bool },
}

/// The count of waiting steps that is an overrun, in four bits.
const OVERFLOW: i8 = -8;

pub struct Axis {
    number: usize,
    stepper: Stepper,
    pub causes: VecDeque<(u64, Cause)>,
    pins: Pins,
    heading_up: bool,
    owed: i8,
    ready_at: u64,
    high: bool,
    forwards: bool,
    turning: bool,
    rose: bool,
    inhibited: bool,
    pub overrun: bool,
    pub steps: i32,
    /// The clock from which `steps` holds, and its value before.
    counted: (u64, i32),
    pub latched: i32,
    encoder: Quadrature,
    /// The following error, once for the status and once for the limit, which sees it later.
    errors: [Tally; 2],
}

impl Axis {
    pub fn new(number: usize, stepper: Stepper, design_has: &[Pin]) -> Self {
        let axis = number as u8;
        Self {
            number,
            stepper,
            causes: VecDeque::new(),
            pins: Pins::new(
                &[
                    Pin::Step(axis),
                    Pin::Dir(axis),
                    Pin::SecondStep(axis),
                    Pin::SecondDir(axis),
                ],
                design_has,
            ),
            heading_up: false,
            owed: 0,
            ready_at: 0,
            high: false,
            forwards: false,
            turning: false,
            rose: false,
            inhibited: false,
            overrun: false,
            steps: 0,
            counted: (0, 0),
            latched: 0,
            encoder: Quadrature::default(),
            errors: Default::default(),
        }
    }

    pub fn drive_encoder(&mut self, clock: u64, line: usize, level: bool) {
        let count = self.encoder.count(line, level);
        if let Some(encoder) = self.stepper.encoder {
            self.enter_error(
                clock + 6,
                Entry::Add(-count * i32::from(encoder.count_weight)),
            );
        }
    }

    /// Whether it has lost steps, or has a backlog that could grow to that.
    pub fn is_behind(&self) -> bool {
        self.overrun || self.owed.unsigned_abs() > 1
    }

    pub fn went_down(&self) -> bool {
        self.steps.wrapping_sub(self.counted.1) < 0
    }

    pub fn following_error(&mut self, clock: u64) -> i32 {
        self.errors[0].at(clock) << 8 >> 8
    }

    pub fn beyond_limit(&mut self, clock: u64) -> bool {
        let Some(encoder) = self.stepper.encoder else {
            return false;
        };
        self.following_error(clock);
        (self.errors[1].at(clock) << 8 >> 8).unsigned_abs() > encoder.limit
    }

    fn enter_error(&mut self, clock: u64, entry: Entry) {
        self.errors[0].enter(clock, entry);
        self.errors[1].enter(clock + 2, entry);
    }

    /// Run the clocks from `from` to `to`, through which `supervisor` stays the same.
    pub fn run(&mut self, from: u64, to: u64, supervisor: &Registers, events: &mut Vec<Event>) {
        if supervisor.clear() {
            self.overrun = false;
            if self.stepper.encoder.is_some() {
                self.enter_error(to, Entry::Zero);
            }
        }
        self.inhibited = supervisor.inhibit;
        let mut clock = self.next_clock(from);
        while clock < to {
            self.step(
                clock,
                supervisor.control.locked >> (2 * self.number),
                events,
            );
            clock = self.next_clock(clock + 1);
        }
        if supervisor.follow {
            self.latched = if self.counted.0 == to {
                self.counted.1
            } else {
                self.steps
            };
        }
    }

    fn next_clock(&self, from: u64) -> u64 {
        if self.rose || self.owed == OVERFLOW || (self.inhibited && self.owed != 0) {
            return from;
        }
        let busy = self.high || self.turning || self.owed != 0 || self.heading_up != self.forwards;
        let cause = self.causes.front().map_or(NEVER, |cause| cause.0);
        if busy {
            cause.min(self.ready_at.max(from))
        } else {
            cause
        }
    }

    fn step(&mut self, clock: u64, locked: u16, events: &mut Vec<Event>) {
        let mut change = 0;
        while let Some((_, cause)) = self.causes.pop_front_if(|cause| cause.0 <= clock) {
            match cause {
                Cause::Crossing { up } => change += if up { 1 } else { -1 },
                Cause::Heading { up } => self.heading_up = up,
            }
        }
        if std::mem::take(&mut self.rose) {
            let step = if self.forwards { 1 } else { -1 };
            change -= step;
            self.counted = (clock + 1, self.steps);
            self.steps = self.steps.wrapping_add(step.into());
            if let Some(encoder) = self.stepper.encoder {
                self.enter_error(
                    clock + 3,
                    Entry::Add(i32::from(step) * i32::from(encoder.step_weight)),
                );
            }
        }
        if clock >= self.ready_at
            && let Some(wait) = self.act()
        {
            self.ready_at = clock + u64::from(wait);
            let steps = if self.high {
                !locked & 1 | (!locked & 2) << 1
            } else {
                0
            };
            self.pins.set(
                clock + 1,
                steps | if self.forwards { 0b1010 } else { 0 },
                events,
            );
        }
        self.overrun |= self.owed == OVERFLOW;
        self.owed = match self.inhibited {
            true => 0,
            false => (self.owed + change) << 4 >> 4,
        };
    }

    /// Make the next move of the step and direction lines, and return how long it must last.
    fn act(&mut self) -> Option<u32> {
        let wanted_up = if self.owed == 0 {
            self.heading_up
        } else {
            self.owed > 0
        };
        if self.high {
            self.high = false;
            Some(self.stepper.pulse_clocks)
        } else if self.turning {
            (self.turning, self.forwards) = (false, !self.forwards);
            Some(self.stepper.setup_clocks)
        } else if wanted_up != self.forwards {
            self.turning = true;
            Some(self.stepper.hold_clocks)
        } else if self.owed != 0 {
            (self.high, self.rose) = (true, true);
            Some(self.stepper.pulse_clocks)
        } else {
            None
        }
    }
}
