//! One stepper axis: its pins, its step count, the count's latch and its part of the status.

use super::{following_error::FollowingErrorMonitor, step_generator::StepGenerator};
use crate::circuit::prelude::*;
use crate::circuit::{engine::integrator::Integrator, link::snapshot::Snapshot};
use stepgate_protocol::design::Stepper;
use stepgate_protocol::wire::status;

#[derive(LogicBlock, Default)]
pub struct Axis {
    pub clock: Signal<In, Clock>,
    /// High on each clock on which table time advances.
    pub advance: Signal<In, bool>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// The adder's movement for the next tick, valid while `ready`.
    pub computed: Signal<In, Bits<18>>,
    /// A channel's bit is high for the one clock on which `computed` is its own.
    pub ready: Signal<In, Bits<13>>,
    /// A bit is high while that motor must get no steps.
    pub locked: Signal<In, Bits<16>>,
    /// The levels of all encoders' lines, in step with the clock.
    pub encoder_lines: Signal<In, Bits<32>>,
    /// High while the latched count must follow the step count.
    pub follow: Signal<In, bool>,
    /// High for one clock when a frame clears the alarms.
    pub clear: Signal<In, bool>,
    /// No step may begin.
    pub inhibit: Signal<In, bool>,
    /// High for one clock as a transfer begins, to take the status.
    pub take: Signal<In, bool>,
    /// High for one clock after each word of a transfer, to move the status on.
    pub shift: Signal<In, bool>,
    /// The status word that follows this block's, taken on `shift`.
    pub tail: Signal<In, Bits<16>>,
    /// The next status word to send, from `take` until each `shift`.
    pub head: Signal<Out, Bits<16>>,
    /// Its bits of the first output word.
    pub pins: Signal<Out, Bits<32>>,
    /// Its bit of the status's rate word, which is high while its last step went down.
    pub heading: Signal<Out, Bits<16>>,
    /// High from when more than seven steps waited until `clear`.
    pub overrun: Signal<Out, bool>,
    /// High while the encoder and the steps are too far apart.
    pub following_error: Signal<Out, bool>,
    number: Fixed<Bits<5>>,
    /// Its two bits of `locked` and of `encoder_lines`.
    pair: Fixed<Bits<5>>,
    pair_end: Fixed<Bits<5>>,
    heading_bit: Fixed<Bits<16>>,
    went_down: Reg<bool>,
    integrator: Integrator,
    generator: StepGenerator,
    monitors: Vec<FollowingErrorMonitor>,
    report: Snapshot,
    levels: Reg<Bits<4>>,
    low: Reg<Bits<16>>,
    high: Reg<Bits<16>>,
    /// The next step carries into the high half. Steps are two clocks apart, so this is in time.
    carries: Reg<bool>,
    latched_low: Reg<Bits<16>>,
    latched_high: Reg<Bits<16>>,
    one: Signal<Local, Bits<16>>,
}

impl Axis {
    pub fn new(number: usize, stepper: &Stepper) -> Self {
        let monitors: Vec<_> = stepper
            .encoder
            .map(FollowingErrorMonitor::new)
            .into_iter()
            .collect();
        Self {
            number: fixed(number.to_bits()),
            pair: fixed((2 * number).to_bits()),
            pair_end: fixed((2 * number + 1).to_bits()),
            heading_bit: fixed(wrapped(1_i64 << (status::HEADINGS + number))),
            // Half a step, so that the count is the position rounded to the nearest step.
            integrator: Integrator::new(1 << 17),
            generator: StepGenerator::new(stepper),
            report: Snapshot::new(4 + 2 * monitors.len()),
            monitors,
            ..Self::default()
        }
    }
}

impl Logic for Axis {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            levels,
            low,
            high,
            carries,
            latched_low,
            latched_high
        );
        dff_setup!(self, clock, went_down);
        clock!(self, clock, integrator, generator, report);
        self.integrator.advance.next = self.advance.val();
        self.integrator.tick.next = self.tick.val();
        self.integrator.flush.next = self.flush.val();
        self.integrator.computed.next = self.computed.val();
        self.integrator.ready.next = self.ready.val().get_bit(self.number.val().index());
        self.integrator.restart.next = false;
        self.generator.up.next = self.integrator.up.val();
        self.generator.down.next = self.integrator.down.val();
        self.generator.heading_up.next = self.integrator.heading_up.val();
        self.generator.clear.next = self.clear.val();
        self.generator.inhibit.next = self.inhibit.val();
        self.overrun.next = self.generator.overrun.val();

        self.levels.d.next = bits::<4>(0)
            .replace_bit(
                0,
                self.generator.step.val() && !self.locked.val().get_bit(self.pair.val().index()),
            )
            .replace_bit(1, self.generator.dir.val())
            .replace_bit(
                2,
                self.generator.step.val()
                    && !self.locked.val().get_bit(self.pair_end.val().index()),
            )
            .replace_bit(3, self.generator.dir.val());
        self.pins.next =
            (bit_cast::<32, 4>(self.levels.q.val()) << self.pair.val()) << self.pair.val();

        self.one.next = 0xffff.into();
        self.carries.d.next = !self.low.q.val().any();
        if self.generator.dir.val() {
            self.one.next = 1.into();
            self.carries.d.next = self.low.q.val().all();
        }
        if self.generator.stepped.val() {
            self.went_down.d.next = !self.generator.dir.val();
            self.low.d.next = self.low.q.val() + self.one.val();
            if self.carries.q.val() {
                self.high.d.next = self.high.q.val() + self.one.val();
            }
        }
        self.heading.next = 0.into();
        if self.went_down.q.val() {
            self.heading.next = self.heading_bit.val();
        }
        if self.follow.val() {
            self.latched_low.d.next = self.low.q.val();
            self.latched_high.d.next = self.high.q.val();
        }

        self.report.take.next = self.take.val();
        self.report.shift.next = self.shift.val();
        self.report.tail.next = self.tail.val();
        self.head.next = self.report.head.val();
        self.report.values[0].next = self.high.q.val();
        self.report.values[1].next = self.low.q.val();
        self.report.values[2].next = self.latched_high.q.val();
        self.report.values[3].next = self.latched_low.q.val();
        self.following_error.next = false;
        for i in 0..self.monitors.len() {
            self.monitors[i].clock.next = self.clock.val();
            self.monitors[i].lines.next = self
                .encoder_lines
                .val()
                .get_bits::<2>(self.pair.val().index());
            self.monitors[i].stepped.next = self.generator.stepped.val();
            self.monitors[i].dir.next = self.generator.dir.val();
            self.monitors[i].clear.next = self.clear.val();
            self.following_error.next = self.monitors[i].beyond_limit.val();
            self.report.values[4].next = self.monitors[i].error_high.val();
            self.report.values[5].next = self.monitors[i].error_low.val();
        }
    }
}
