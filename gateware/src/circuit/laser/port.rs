//! The 8-bit power port of a fibre laser. Each new value is set up, latched and held for the
//! same time.
//!
//! The gate, the pulses and the PWM pass through a delay line that outlasts the set-up and the latch
//! pulse. The gate then opens only once a power of its own mark is latched, so a port that was still
//! busy costs the start of a mark and never fires it at another's power. Nothing is taken to be
//! latched after the laser has been forbidden.

use crate::circuit::memory::BlockRam;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct ParallelPort {
    pub clock: Signal<In, Clock>,
    pub permit: Signal<In, bool>,
    pub power: Signal<In, Bits<8>>,
    /// The gate that belongs to `power`, and that gate four clocks earlier. The next mark's power
    /// may come so much before this one's end.
    pub gate: Signal<In, bool>,
    pub early_gate: Signal<In, bool>,
    /// The gate, the pulse and the PWM, two clocks after `power`.
    pub beam: Signal<In, Bits<3>>,
    /// Those three, the latch and the data, at their bits of the second output word.
    pub pins: Signal<Out, Bits<16>>,
    pause: Fixed<Bits<11>>,
    one: Fixed<Bits<11>>,
    flight: Fixed<Bits<13>>,
    flight_one: Fixed<Bits<13>>,
    /// `power` is zero on the first clock of `permit`.
    live: Signal<Local, bool>,
    lit: Signal<Local, bool>,
    busy: Signal<Local, bool>,
    opens: Signal<Local, bool>,
    line: BlockRam<3, 12>,
    writer: Reg<Bits<12>>,
    reader: Reg<Bits<12>>,
    was_permitted: Reg<bool>,
    had_gate: Reg<bool>,
    timer: Reg<Bits<11>>,
    /// Runs while the delay line may hold a mark.
    in_flight: Reg<Bits<13>>,
    value: Reg<Bits<8>>,
    setting_up: Reg<bool>,
    latching: Reg<bool>,
    holding: Reg<bool>,
    /// The source has been given `value`, or is being given it.
    valid: Reg<bool>,
    /// `value` is a power of the latest mark.
    is_own: Reg<bool>,
    open: Reg<bool>,
    pulse: Reg<bool>,
    pwm: Reg<bool>,
}

impl ParallelPort {
    pub fn new(clocks: u32) -> Self {
        let (scale, flight) = (Scale::up_to(clocks), 2 * clocks + 4);
        Self {
            pause: scale.reload(clocks),
            one: scale.one(),
            flight: Scale::up_to(flight).reload(flight),
            flight_one: Scale::up_to(flight).one(),
            in_flight: expired(),
            line: BlockRam::with_depth((2 * clocks as u16 + 1).next_power_of_two()),
            writer: Reg::starting_at((2 * clocks).to_bits()),
            ..Self::default()
        }
    }
}

impl Logic for ParallelPort {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            writer,
            reader,
            was_permitted,
            had_gate,
            timer,
            in_flight
        );
        dff_setup!(
            self, clock, value, setting_up, latching, valid, is_own, open, pulse, pwm
        );
        dff_setup!(self, clock, holding);
        clock!(self, clock, line);
        self.writer.d.next = self.writer.q.val() + 1;
        self.reader.d.next = self.reader.q.val() + 1;
        self.line.write.next = true;
        self.line.write_at.next = self.writer.q.val();
        self.line.write_data.next = self.beam.val();
        self.line.read_at.next = self.reader.q.val();

        self.was_permitted.d.next = self.permit.val();
        self.had_gate.d.next = self.gate.val();
        self.live.next = self.permit.val() && self.was_permitted.q.val();
        self.lit.next = self.gate.val() && self.early_gate.val();
        if self.gate.val() {
            self.in_flight.d.next = self.flight.val();
        } else if !self.in_flight.q.val().get_bit(12) {
            self.in_flight.d.next = self.in_flight.q.val() - self.flight_one.val();
        }
        if self.gate.val() && !self.had_gate.q.val() {
            self.is_own.d.next = false;
        }
        if self.lit.val() && self.valid.q.val() && (self.power.val() == self.value.q.val()) {
            self.is_own.d.next = true;
        }
        self.busy.next = self.setting_up.q.val() || self.latching.q.val() || self.holding.q.val();
        self.timer.d.next = self.pause.val();
        if self.timer.q.val().get_bit(10) {
            self.setting_up.d.next = false;
            self.latching.d.next = self.setting_up.q.val();
            self.holding.d.next = self.latching.q.val();
        } else if self.busy.val() {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        }
        if !self.busy.val()
            && (self.lit.val() || (self.in_flight.q.val().get_bit(12) && self.power.val().any()))
        {
            self.value.d.next = self.power.val();
            self.valid.d.next = true;
            self.is_own.d.next = self.lit.val();
            self.setting_up.d.next =
                (self.power.val() != self.value.q.val()) || !self.valid.q.val();
        }
        if !self.live.val() {
            self.holding.d.next = false;
            self.value.d.next = 0.into();
            self.setting_up.d.next = false;
            self.latching.d.next = false;
            self.valid.d.next = false;
            self.is_own.d.next = false;
        }

        self.opens.next = self.live.val()
            && self.line.data.val().get_bit(0)
            && (self.open.q.val()
                || (self.is_own.q.val() && !self.setting_up.q.val() && !self.latching.q.val()));
        self.open.d.next = self.opens.val();
        self.pulse.d.next = self.live.val()
            && self.line.data.val().get_bit(1)
            && (self.opens.val() || self.pulse.q.val());
        self.pwm.d.next = self.opens.val() && self.line.data.val().get_bit(2);
        self.pins.next = (bit_cast::<16, 8>(self.value.q.val()) << 8)
            .replace_bit(0, self.open.q.val())
            .replace_bit(1, self.pulse.q.val())
            .replace_bit(2, self.pwm.q.val())
            .replace_bit(6, self.latching.q.val());
    }
}
