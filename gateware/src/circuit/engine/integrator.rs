//! Spreads one channel's movement evenly over a tick, and says when it crosses a whole unit.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Integrator {
    pub clock: Signal<In, Clock>,
    /// High on each clock on which table time advances.
    pub advance: Signal<In, bool>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// From the adder.
    pub computed: Signal<In, Bits<18>>,
    /// High for one clock when `computed` is this channel's.
    pub ready: Signal<In, bool>,
    /// Begin a new unit in place of this clock's advance.
    pub restart: Signal<In, bool>,
    /// A crossing, two clocks after its advance. A restart counts as one upwards.
    pub up: Signal<Out, bool>,
    /// High for one clock at a crossing downwards, timed like `up`.
    pub down: Signal<Out, bool>,
    /// The direction of the latest movement.
    pub heading_up: Signal<Out, bool>,
    /// The position within the unit.
    pub fraction: Signal<Out, Bits<18>>,
    origin: Fixed<Bits<19>>,
    one_way: Fixed<bool>,
    coming: Reg<Bits<18>>,
    movement: Reg<Bits<18>>,
    /// The fraction, with the carry of its last sum on top.
    phase: Reg<Bits<19>>,
    advanced: Reg<bool>,
    restarted: Reg<bool>,
    moving: Reg<bool>,
    backwards: Reg<bool>,
    crossed_up: Reg<bool>,
    crossed_down: Reg<bool>,
    heading: Reg<bool>,
}

impl Integrator {
    /// One that rests at `origin`, in 2⁻¹⁸ of a unit, after a reset or a flush.
    pub fn new(origin: u32) -> Self {
        Self {
            origin: fixed(origin.to_bits()),
            phase: Reg::starting_at(origin.to_bits()),
            ..Self::default()
        }
    }

    /// One that stands still where its curve runs backwards.
    pub fn one_way() -> Self {
        Self {
            one_way: fixed(true),
            ..Self::new(0)
        }
    }
}

impl Logic for Integrator {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, coming, movement, phase, advanced, restarted, moving, backwards
        );
        dff_setup!(self, clock, crossed_up, crossed_down, heading);
        if self.ready.val() && !(self.one_way.val() && self.computed.val().get_bit(17)) {
            self.coming.d.next = self.computed.val();
        }
        if self.tick.val() {
            self.movement.d.next = self.coming.q.val();
            self.coming.d.next = 0.into();
        }
        if self.advance.val() {
            self.phase.d.next =
                (self.phase.q.val() & 0x3_ffff) + bit_cast::<19, 18>(self.movement.q.val());
        }
        if self.flush.val() {
            self.coming.d.next = 0.into();
            self.movement.d.next = 0.into();
        }
        if self.flush.val() || self.restart.val() {
            self.phase.d.next = self.origin.val();
        }

        self.advanced.d.next = self.advance.val();
        self.restarted.d.next = self.restart.val();
        self.moving.d.next = self.movement.q.val().any();
        self.backwards.d.next = self.movement.q.val().get_bit(17);
        self.crossed_up.d.next = self.restarted.q.val()
            || (self.advanced.q.val() && !self.backwards.q.val() && self.phase.q.val().get_bit(18));
        self.crossed_down.d.next =
            self.advanced.q.val() && self.backwards.q.val() && !self.phase.q.val().get_bit(18);
        if self.moving.q.val() {
            self.heading.d.next = !self.backwards.q.val();
        }
        self.up.next = self.crossed_up.q.val();
        self.down.next = self.crossed_down.q.val();
        self.heading_up.next = self.heading.q.val();
        self.fraction.next = self.phase.q.val().get_bits::<18>(0);
    }
}
