//! The laser's outputs. Every input is filed under the clock on which it reaches its output.

use super::first_pulse::FirstPulse;
use super::latch::Latched;
use super::pwm::Pwm;
use super::source::{Orders, SourceInterface};
use super::timeline::{Gated, NEVER, Pins, Timeline, scaled};
use crate::engine::interface::{Change, Event};
use std::collections::VecDeque;
use stepgate_protocol::design::{Laser, Pulses};
use stepgate_protocol::{Channel, Design, Extension, FULL_SPEED, LaserState, Outputs, Pin};

/// Clocks from the output latch to the power, and to the gate, pulse and PWM pins.
const TO_POWER: u64 = 11;
const TO_PINS: u64 = 13;
/// And to the gate that the port and the suppression of first pulses look ahead to.
const TO_EARLY_GATE: u64 = 7;

pub struct LaserHead {
    level: Timeline<u16>,
    pixel: Timeline<u8>,
    state: Timeline<LaserState>,
    power_scale: Timeline<u16>,
    dimming: Timeline<u16>,
    permit: Timeline<bool>,
    gate: (Timeline<bool>, Gated),
    shutter: (Timeline<bool>, Gated),
    pwm: Option<(Pwm, Gated)>,
    shaper: Option<Shaper>,
    /// Emission enable and the guide beam, unless `source` has them.
    beams: Pins,
    /// With one, the gate, the pulses and the PWM are only its inputs, gathered in `waveforms`.
    source: Option<SourceInterface>,
    waveforms: (Vec<Event>, u16),
    first_pulse: Option<FirstPulse>,
    /// The state and the pixel of the early gate, if anything takes that.
    early: Option<(Timeline<LaserState>, Timeline<u8>)>,
}

impl LaserHead {
    pub fn new(design: &Design, laser: Laser, has: &[Pin]) -> Self {
        let options = design.options();
        let source = SourceInterface::new(design, laser, has);
        let first_pulse = (options.first_pulse_clocks > 0)
            .then(|| FirstPulse::new(options.first_pulse_clocks, options.first_pulse_factor));
        let triggered = laser.pulses.filter(|_| options.clock_period_clocks == 0);
        let mut head = Self {
            level: Timeline::default(),
            pixel: Timeline::default(),
            state: Timeline::default(),
            power_scale: Timeline::default(),
            dimming: Timeline::default(),
            permit: Timeline::default(),
            gate: (Timeline::default(), Gated::new(&[Pin::LaserGate], has)),
            shutter: (Timeline::default(), Gated::new(&[Pin::Shutter], has)),
            pwm: laser.pwm_hz.map(|hertz| {
                (
                    Pwm::new(design.pwm_increment(hertz)),
                    Gated::new(&[Pin::LaserPwm], has),
                )
            }),
            shaper: triggered.map(|pulses| Shaper {
                pulses,
                triggers: VecDeque::new(),
                state: Timeline::default(),
                pin: Gated::new(&[Pin::LaserPulse], has),
                ready_at: 0,
                high: false,
                left: 0,
            }),
            beams: Pins::new(&[Pin::LaserEnable, Pin::LaserGuide], has),
            early: (source.is_some() || first_pulse.is_some()).then(Default::default),
            source,
            waveforms: Default::default(),
            first_pulse,
        };
        if head.source.is_some() {
            head.permit_waveforms(0, true);
        }
        head
    }

    pub fn latch(&mut self, clock: u64, latched: &Latched) {
        self.state.set(clock + TO_POWER, latched.laser);
        if let Some((state, _)) = &mut self.early {
            state.set(clock + TO_EARLY_GATE, latched.laser);
        }
        self.shutter
            .0
            .set(clock, latched.outputs.contains(Outputs::SHUTTER));
    }

    pub fn level(&mut self, clock: u64, level: u16) {
        self.level.set(clock + 7, level);
    }

    pub fn pixel(&mut self, clock: u64, pixel: u8) {
        self.pixel.set(clock + TO_POWER, pixel);
        if let Some((_, early)) = &mut self.early {
            early.set(clock + TO_EARLY_GATE, pixel);
        }
    }

    /// The level of the trigger channel, which is the clock's period, or else the pulse width.
    pub fn setting(&mut self, channel: Channel, clock: u64, level: u16) {
        match (&mut self.source, channel) {
            (Some(source), Channel::Trigger) => source.inputs.period.set(clock, level),
            (Some(source), _) => source.inputs.width.set(clock, level),
            (None, _) => {}
        }
    }

    pub fn flush(&mut self, clock: u64) {
        if let Some(SourceInterface { inputs, .. }) = &mut self.source {
            inputs.flush.set(clock, true);
            inputs.flush.set(clock + 1, false);
            inputs.period.set(clock + 1, 0);
        }
    }

    pub fn order(&mut self, clock: u64, orders: Orders, events: &mut Vec<Event>) {
        let levels = u16::from(orders.armed) | u16::from(orders.lights_guide()) << 1;
        match &mut self.source {
            Some(source) => source.inputs.orders.set(clock, orders),
            None => self.beams.set(clock, levels, events),
        }
    }

    pub fn trigger(&mut self, clock: u64) {
        if let Some(shaper) = &mut self.shaper {
            shaper.triggers.push_back(clock + TO_PINS);
        }
    }

    pub fn scale(&mut self, clock: u64, rate: u16, settings: &Extension) {
        let dimming = scaled(rate << 3, settings.dimming_gain) >> 3;
        self.dimming.set(clock + 6, dimming.min(FULL_SPEED));
        match &mut self.first_pulse {
            Some(first_pulse) => first_pulse.power_scale.set(clock, settings.power_scale),
            None => self.power_scale.set(clock + 7, settings.power_scale),
        }
    }

    pub fn permit(&mut self, clock: u64, permit: bool) {
        self.permit.set(clock + 1, permit);
        self.shutter.1.permit.set(clock, permit);
        if let Some(first_pulse) = &mut self.first_pulse {
            first_pulse.permit.set(clock, permit);
        }
        if self.source.is_none() {
            self.permit_waveforms(clock, permit);
        }
    }

    fn permit_waveforms(&mut self, clock: u64, permit: bool) {
        let pins = [
            Some(&mut self.gate.1),
            self.pwm.as_mut().map(|(_, pin)| pin),
            self.shaper.as_mut().map(|shaper| &mut shaper.pin),
        ];
        for pin in pins.into_iter().flatten() {
            pin.permit.set(clock, permit);
        }
    }

    /// Report the edges before `until`, and file the power in `dac`. Triggered pulses that go
    /// straight to their pin are reported in `pulses`.
    pub fn run(
        &mut self,
        until: u64,
        dac: Option<&mut Timeline<u16>>,
        events: &mut Vec<Event>,
        pulses: &mut Vec<Event>,
    ) {
        self.look_ahead(until);
        self.modulate(until, dac);
        run_switch(&mut self.shutter, until, events);
        let (gathered, levels) = &mut self.waveforms;
        let gathers = self.source.is_some();
        let out = if gathers {
            &mut *gathered
        } else {
            &mut *events
        };
        run_switch(&mut self.gate, until, out);
        if let Some((pwm, pin)) = &mut self.pwm {
            pwm.run(until, |clock, high| pin.set(clock, high.into(), out));
            pin.run(until, out);
        }
        if let Some(shaper) = &mut self.shaper {
            shaper.run(until, if gathers { out } else { pulses });
        }
        let Some(source) = &mut self.source else {
            return;
        };
        gathered.sort();
        for event in gathered.drain(..) {
            if let Change::Edge(pin, level) = event.change {
                let bit = pin.bit() - Pin::LaserGate.bit();
                *levels = *levels & !(1 << bit) | u16::from(level) << bit;
                (source.inputs.beam).set(event.clock + source.line_clocks, *levels);
            }
        }
        source.run(until, events);
    }

    /// Hand on the early gate.
    fn look_ahead(&mut self, until: u64) {
        let Some((state, pixel)) = &mut self.early else {
            return;
        };
        loop {
            let clock = state.next_change().min(pixel.next_change());
            if clock >= until {
                break;
            }
            let (state, pixel) = (state.at(clock), pixel.at(clock));
            let gate = state.gate && !(state.raster && pixel == 0);
            if let Some(source) = &mut self.source {
                source.inputs.early_gate.set(clock, gate);
            }
            if let Some(first_pulse) = &mut self.first_pulse {
                first_pulse.gate.set(clock, gate);
            }
        }
        if let Some(first_pulse) = &mut self.first_pulse {
            first_pulse.run(until, &mut self.power_scale);
        }
    }

    fn modulate(&mut self, until: u64, mut dac: Option<&mut Timeline<u16>>) {
        loop {
            let clock = (self.level.next_change().min(self.pixel.next_change()))
                .min(self.state.next_change().min(self.dimming.next_change()))
                .min(
                    self.permit
                        .next_change()
                        .min(self.power_scale.next_change()),
                );
            if clock >= until {
                break;
            }
            let (pixel, dimming) = (u32::from(self.pixel.at(clock)), self.dimming.at(clock));
            let level = scaled(self.level.at(clock), self.power_scale.at(clock));
            let mut state = self.state.at(clock);
            let LaserState { raster, pulsed, .. } = state;
            state.gate &= !(raster && pixel == 0);
            let shade = if raster { pixel + (pixel >> 7) } else { 256 };
            let dimming = u32::from(if pulsed { FULL_SPEED } else { dimming });
            let wanted = (((u32::from(level) * shade) >> 8) * dimming) >> 12;
            let power = if self.permit.at(clock) {
                wanted as u16
            } else {
                0
            };
            let at_pins = clock + TO_PINS - TO_POWER;
            self.gate.0.set(at_pins, state.gate);
            if let Some((pwm, _)) = &mut self.pwm {
                pwm.on.set(at_pins, state.gate);
                pwm.level.set(at_pins, power);
            }
            if let Some(shaper) = &mut self.shaper {
                shaper.state.set(at_pins, state);
            }
            if let Some(source) = &mut self.source {
                (source.inputs.power).set(clock, ((power >> 8) as u8, state.gate));
            }
            if let Some(dac) = &mut dac {
                dac.set(clock, power);
            }
        }
    }
}

fn run_switch((wanted, pin): &mut (Timeline<bool>, Gated), until: u64, events: &mut Vec<Event>) {
    while wanted.next_change() < until {
        let clock = wanted.next_change();
        pin.set(clock, wanted.at(clock).into(), events);
    }
    pin.run(until, events);
}

struct Shaper {
    pulses: Pulses,
    triggers: VecDeque<u64>,
    state: Timeline<LaserState>,
    pin: Gated,
    ready_at: u64,
    high: bool,
    left: u8,
}

impl Shaper {
    /// Report the single pulses that end before the next trigger and before anything changes.
    #[inline]
    fn run_plain(&mut self, until: u64, events: &mut Vec<Event>) {
        let Some(&first) = self.triggers.front().filter(|&&first| first < until) else {
            return;
        };
        let state = self.state.present();
        let fires = state.gate && state.pulsed && state.extra_pulses == 0;
        if self.high || self.left > 0 || !fires || !self.pin.permit.present() {
            return;
        }
        let calm_until = (self.state.next_change().min(self.pin.permit.next_change())).min(until);
        let (mut rise, width) = (first, u64::from(self.pulses.width_clocks));
        while let Some(&next) = self.triggers.get(1)
            && rise + width < next.min(calm_until)
        {
            events.extend(
                [(rise, true), (rise + width, false)].map(|(clock, level)| Event {
                    clock,
                    change: Change::Edge(Pin::LaserPulse, level),
                }),
            );
            self.triggers.pop_front();
            rise = next;
        }
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        loop {
            self.run_plain(until, events);
            let timer = if self.high || self.left > 0 {
                self.ready_at
            } else {
                NEVER
            };
            let clock = self
                .triggers
                .front()
                .map_or(timer, |&trigger| trigger.min(timer));
            if clock >= until {
                break;
            }
            let triggered = self
                .triggers
                .pop_front_if(|trigger| *trigger == clock)
                .is_some();
            let state = self.state.at(clock);
            if triggered && state.gate && state.pulsed && !self.high {
                self.left = state.extra_pulses;
            } else if clock != timer {
                continue;
            } else if !self.high && !state.gate {
                self.left = 0;
                continue;
            } else if !self.high {
                self.left -= 1;
            }
            self.high = !self.high;
            self.ready_at = clock
                + u64::from(if self.high {
                    self.pulses.width_clocks
                } else {
                    self.pulses.gap_clocks
                });
            self.pin.set(clock, self.high.into(), events);
        }
        self.state.at(until.saturating_sub(1));
        self.pin.run(until, events);
    }
}
