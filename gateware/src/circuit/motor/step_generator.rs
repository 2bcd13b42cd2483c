//! Turns crossings into step and direction signals.
//!
//! Pulse width, gap, direction set-up and direction hold are never shorter than asked. A step that
//! comes too soon waits its turn; more than seven waiting is an overrun.

use crate::circuit::prelude::*;
use stepgate_protocol::design::Stepper;

#[derive(LogicBlock, Default)]
pub struct StepGenerator {
    pub clock: Signal<In, Clock>,
    /// High for one clock for each step upwards.
    pub up: Signal<In, bool>,
    /// High for one clock for each step downwards.
    pub down: Signal<In, bool>,
    /// Lets the direction change well before the first step that needs it.
    pub heading_up: Signal<In, bool>,
    /// High for one clock when a frame clears the alarms.
    pub clear: Signal<In, bool>,
    /// Forget the steps that wait and those that come. A pulse that has begun keeps its width.
    pub inhibit: Signal<In, bool>,
    /// High for the pulse width at each step.
    pub step: Signal<Out, bool>,
    /// High while steps count up.
    pub dir: Signal<Out, bool>,
    /// The first clock of a step.
    pub stepped: Signal<Out, bool>,
    /// High from when more than seven steps waited until `clear`.
    pub overrun: Signal<Out, bool>,
    pulse: Fixed<Bits<13>>,
    setup: Fixed<Bits<13>>,
    hold: Fixed<Bits<13>>,
    one: Fixed<Bits<13>>,
    change: Signal<Local, Bits<4>>,
    wanted_up: Signal<Local, bool>,
    /// Steps still to be made, signed.
    owed: Reg<Bits<4>>,
    timer: Reg<Bits<13>>,
    high: Reg<bool>,
    forwards: Reg<bool>,
    turning: Reg<bool>,
    rose: Reg<bool>,
    overflowed: Reg<bool>,
}

impl StepGenerator {
    pub fn new(stepper: &Stepper) -> Self {
        let scale = Scale::up_to(
            stepper
                .pulse_clocks
                .max(stepper.setup_clocks)
                .max(stepper.hold_clocks),
        );
        Self {
            pulse: scale.reload(stepper.pulse_clocks),
            setup: scale.reload(stepper.setup_clocks),
            hold: scale.reload(stepper.hold_clocks),
            timer: expired(),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for StepGenerator {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, owed, timer, high, forwards, turning, rose, overflowed
        );
        // A table of the small sums is one level of logic, where adders would be several.
        self.change.next = 0.into();
        if !self.rose.q.val() {
            if self.up.val() {
                self.change.next = 1.into();
            } else if self.down.val() {
                self.change.next = 15.into();
            }
        } else if self.forwards.q.val() {
            if self.down.val() {
                self.change.next = 14.into();
            } else if !self.up.val() {
                self.change.next = 15.into();
            }
        } else if self.up.val() {
            self.change.next = 2.into();
        } else if !self.down.val() {
            self.change.next = 1.into();
        }
        self.owed.d.next = self.owed.q.val() + self.change.val();
        if self.inhibit.val() {
            self.owed.d.next = 0.into();
        }
        self.overflowed.d.next =
            (self.owed.q.val() == 8) || (self.overflowed.q.val() && !self.clear.val());

        self.wanted_up.next = self.heading_up.val();
        if self.owed.q.val().any() {
            self.wanted_up.next = !self.owed.q.val().get_bit(3);
        }
        self.rose.d.next = false;
        if !self.timer.q.val().get_bit(12) {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        } else if self.high.q.val() {
            self.high.d.next = false;
            self.timer.d.next = self.pulse.val();
        } else if self.turning.q.val() {
            self.turning.d.next = false;
            self.forwards.d.next = !self.forwards.q.val();
            self.timer.d.next = self.setup.val();
        } else if self.wanted_up.val() != self.forwards.q.val() {
            self.turning.d.next = true;
            self.timer.d.next = self.hold.val();
        } else if self.owed.q.val().any() {
            self.high.d.next = true;
            self.rose.d.next = true;
            self.timer.d.next = self.pulse.val();
        }
        self.step.next = self.high.q.val();
        self.dir.next = self.forwards.q.val();
        self.stepped.next = self.rose.q.val();
        self.overrun.next = self.overflowed.q.val();
    }
}
