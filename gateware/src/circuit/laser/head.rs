//! Everything between the engine and the laser's pins.
//!
//! Gate, pulses and PWM all reach their pins 13 clocks after the output latch, the time that a pixel needs.
//! A parallel port delays them further. Every pin has its own last register.

use super::{first_pulse::FirstPulse, pixels::PixelRing, power::PowerScaler};
use super::{pulses::PulseShaper, source::SourceInterface};
use crate::circuit::engine::{integrator::Integrator, level::Level};
use crate::circuit::prelude::*;
use crate::circuit::pwm::Pwm;
use stepgate_protocol::{Design, design::Laser};

#[derive(LogicBlock, Default)]
pub struct LaserHead {
    pub clock: Signal<In, Clock>,
    pub advance: Signal<In, bool>,
    pub tick: Signal<In, bool>,
    pub flush: Signal<In, bool>,
    pub computed: Signal<In, Bits<18>>,
    /// For the power, trigger, pixel and spindle channels.
    pub ready: Signal<In, Bits<4>>,
    pub pixels: Signal<In, bool>,
    pub pixels_at: Signal<In, Bits<8>>,
    pub first_pixels: Signal<In, Bits<8>>,
    pub high: Signal<In, Bits<32>>,
    pub low: Signal<In, Bits<32>>,
    pub gate: Signal<In, bool>,
    pub pulsed: Signal<In, bool>,
    pub restart: Signal<In, bool>,
    pub raster: Signal<In, bool>,
    pub extra_pulses: Signal<In, Bits<5>>,
    pub shutter: Signal<In, bool>,
    pub guide: Signal<In, bool>,
    pub rate: Signal<In, Bits<13>>,
    pub power_scale: Signal<In, Bits<16>>,
    pub dimming_gain: Signal<In, Bits<16>>,
    pub emission_enable: Signal<In, bool>,
    pub permit: Signal<In, bool>,
    pub cut: Signal<In, bool>,
    /// The host is silent, or the door has been let pass.
    pub barred: Signal<In, bool>,
    /// The low half of the second output word.
    pub pins: Signal<Out, Bits<32>>,
    /// For the DAC.
    pub power: Signal<Out, Bits<16>>,
    /// The gate, the pulse and the PWM.
    beam: Signal<Local, Bits<3>>,
    level: Level,
    pixel_clock: Integrator,
    ring: PixelRing,
    scaler: PowerScaler,
    triggers: Vec<Integrator>,
    shapers: Vec<PulseShaper>,
    modulators: Vec<Pwm>,
    suppressors: Vec<FirstPulse>,
    source: SourceInterface,
    /// Bit `i` of each is its signal `i + 1` clocks ago.
    gate_past: Reg<Bits<13>>,
    pulsed_past: Reg<Bits<8>>,
    raster_past: Reg<Bits<6>>,
    restart_past: Reg<Bits<2>>,
    trigger_past: Reg<Bits<5>>,
    pulse_past: Reg<Bits<5>>,
    extra_past: [Reg<Bits<5>>; 7],
    first_past: [Reg<Bits<8>>; 2],
    levels: Reg<Bits<16>>,
}

impl LaserHead {
    pub fn new(design: &Design, laser: Laser) -> Self {
        let options = design.options();
        let triggered = laser.pulses.filter(|_| options.clock_period_clocks == 0);
        let suppression = Some(options.first_pulse_clocks).filter(|&clocks| clocks > 0);
        Self {
            pixel_clock: Integrator::one_way(),
            triggers: Vec::from_iter(triggered.map(|_| Integrator::one_way())),
            shapers: Vec::from_iter(triggered.map(PulseShaper::new)),
            modulators: laser
                .pwm_hz
                .map(|hertz| Pwm::new(design.pwm_increment(hertz)))
                .into_iter()
                .collect(),
            suppressors: Vec::from_iter(
                suppression.map(|clocks| FirstPulse::new(clocks, options.first_pulse_factor)),
            ),
            source: SourceInterface::new(design, laser),
            ..Self::default()
        }
    }
}

impl Logic for LaserHead {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            gate_past,
            pulsed_past,
            raster_past,
            restart_past,
            pulse_past
        );
        dff_setup!(self, clock, trigger_past, levels);
        clock!(self, clock, level, pixel_clock, ring, scaler, source);
        self.gate_past.d.next = (self.gate_past.q.val() << 1).replace_bit(0, self.gate.val());
        self.pulsed_past.d.next = (self.pulsed_past.q.val() << 1).replace_bit(0, self.pulsed.val());
        self.raster_past.d.next = (self.raster_past.q.val() << 1).replace_bit(0, self.raster.val());
        self.restart_past.d.next =
            (self.restart_past.q.val() << 1).replace_bit(0, self.restart.val());
        // A blank pixel closes the gate, for lasers that are wired by gate or trigger alone.
        if self.raster_past.q.val().get_bit(5) && !self.ring.pixel.val().any() {
            self.gate_past.d.next =
                (self.gate_past.q.val() << 1).replace_bit(0, self.gate.val()) & 0x1fbf;
        }
        self.extra_past[0].clock.next = self.clock.val();
        self.extra_past[0].d.next = self.extra_pulses.val();
        for i in 1..7 {
            self.extra_past[i].clock.next = self.clock.val();
            self.extra_past[i].d.next = self.extra_past[i - 1].q.val();
        }
        self.first_past[0].clock.next = self.clock.val();
        self.first_past[0].d.next = self.first_pixels.val();
        self.first_past[1].clock.next = self.clock.val();
        self.first_past[1].d.next = self.first_past[0].q.val();

        self.level.tick.next = self.tick.val();
        self.level.flush.next = self.flush.val();
        self.level.computed.next = self.computed.val();
        self.level.ready.next = self.ready.val().get_bit(0);
        self.pixel_clock.advance.next = self.advance.val();
        self.pixel_clock.tick.next = self.tick.val();
        self.pixel_clock.flush.next = self.flush.val();
        self.pixel_clock.computed.next = self.computed.val();
        self.pixel_clock.ready.next = self.ready.val().get_bit(2);
        self.pixel_clock.restart.next = self.restart.val();
        self.ring.write.next = self.pixels.val();
        self.ring.write_at.next = self.pixels_at.val();
        self.ring.high.next = self.high.val();
        self.ring.low.next = self.low.val();
        self.ring.step.next = self.pixel_clock.up.val();
        self.ring.restart.next = self.restart_past.q.val().get_bit(1);
        self.ring.first_pixels.next = self.first_past[1].q.val();
        self.scaler.level.next = self.level.level.val();
        self.scaler.raster.next = self.raster_past.q.val().get_bit(5);
        self.scaler.pixel.next = self.ring.pixel.val();
        self.scaler.pulsed.next = self.pulsed_past.q.val().get_bit(7);
        self.scaler.rate.next = self.rate.val();
        self.scaler.power_scale.next = self.power_scale.val();
        for i in 0..self.suppressors.len() {
            self.suppressors[i].clock.next = self.clock.val();
            self.suppressors[i].lit.next = self.gate_past.q.val().get_bit(6) && self.permit.val();
            self.suppressors[i].power_scale.next = self.power_scale.val();
            self.scaler.power_scale.next = self.suppressors[i].scaled.val();
        }
        self.scaler.dimming_gain.next = self.dimming_gain.val();
        self.scaler.permit.next = self.permit.val();
        self.power.next = self.scaler.power.val();

        self.beam.next = bits::<3>(0).replace_bit(0, self.gate_past.q.val().get_bit(12));
        for i in 0..self.triggers.len() {
            self.triggers[i].clock.next = self.clock.val();
            self.triggers[i].advance.next = self.advance.val();
            self.triggers[i].tick.next = self.tick.val();
            self.triggers[i].flush.next = self.flush.val();
            self.triggers[i].computed.next = self.computed.val();
            self.triggers[i].ready.next = self.ready.val().get_bit(1);
            self.triggers[i].restart.next = self.restart.val();
            self.shapers[i].clock.next = self.clock.val();
            self.trigger_past.d.next =
                (self.trigger_past.q.val() << 1).replace_bit(0, self.triggers[i].up.val());
            self.shapers[i].fire.next = self.trigger_past.q.val().get_bit(4)
                && self.gate_past.q.val().get_bit(6)
                && self.pulsed_past.q.val().get_bit(6);
            self.shapers[i].gate.next = self.gate_past.q.val().get_bit(6);
            self.shapers[i].extra_pulses.next = self.extra_past[6].q.val();
            self.pulse_past.d.next =
                (self.pulse_past.q.val() << 1).replace_bit(0, self.shapers[i].high.val());
            self.beam.next = self
                .beam
                .val()
                .replace_bit(1, self.pulse_past.q.val().get_bit(4));
        }
        for i in 0..self.modulators.len() {
            self.modulators[i].clock.next = self.clock.val();
            self.modulators[i].run.next = self.gate_past.q.val().get_bit(10);
            self.modulators[i].level.next = self.scaler.power.val();
            self.beam.next = self
                .beam
                .val()
                .replace_bit(2, self.modulators[i].high.val());
        }
        self.source.tick.next = self.tick.val();
        self.source.flush.next = self.flush.val();
        self.source.computed.next = self.computed.val();
        self.source.period_ready.next = self.ready.val().get_bit(1);
        self.source.width_ready.next = self.ready.val().get_bit(3);
        self.source.power.next = self.scaler.power.val().get_bits::<8>(8);
        self.source.gate.next = self.gate_past.q.val().get_bit(10);
        self.source.early_gate.next = self.gate_past.q.val().get_bit(6);
        self.source.beam.next = self.beam.val();
        self.source.permit.next = self.permit.val();
        self.source.armed.next = self.emission_enable.val();
        self.source.guide.next = self.guide.val();
        self.source.cut.next = self.cut.val();
        self.source.barred.next = self.barred.val();
        self.levels.d.next = self
            .source
            .pins
            .val()
            .replace_bit(5, self.shutter.val() && self.permit.val());
        self.pins.next = bit_cast::<32, 16>(self.levels.q.val());
    }
}
