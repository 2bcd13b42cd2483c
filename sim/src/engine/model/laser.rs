//! The laser's outputs. Every input is filed under the clock on which it reaches its output.

use super::latch::Latched;
use super::pwm::Pwm;
use super::timeline::{Gated, NEVER, Timeline, scaled};
use crate::engine::interface::{Change, Event};
use std::collections::VecDeque;
use stepgate_protocol::design::{Laser, Pulses};
use stepgate_protocol::{Design, Extension, FULL_SPEED, LaserState, Outputs, Pin};

/// Clocks from the output latch to the power, and to the gate, pulse and PWM pins.
const TO_POWER: u64 = 11;
const TO_PINS: u64 = 13;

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
    port: Option<Port>,
}

impl LaserHead {
    pub fn new(design: &Design, laser: Laser, has: &[Pin]) -> Self {
        let mut port_pins = [0, 1, 2, 3, 4, 5, 6, 7].map(Pin::LaserPower).to_vec();
        port_pins.push(Pin::LaserLatch);
        Self {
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
            shaper: laser.pulses.map(|pulses| Shaper {
                pulses,
                triggers: VecDeque::new(),
                state: Timeline::default(),
                pin: Gated::new(&[Pin::LaserPulse], has),
                ready_at: 0,
                high: false,
                left: 0,
            }),
            port: laser.port_clocks.map(|clocks| Port {
                pause: clocks.into(),
                power: Timeline::default(),
                pins: Gated::new(&port_pins, has),
                ready_at: 0,
                value: 0,
                stage: Stage::Idle,
            }),
        }
    }

    pub fn latch(&mut self, clock: u64, latched: &Latched) {
        self.state.set(clock + TO_POWER, latched.laser);
        self.shutter
            .0
            .set(clock, latched.outputs.contains(Outputs::SHUTTER));
    }

    pub fn level(&mut self, clock: u64, level: u16) {
        self.level.set(clock + 7, level);
    }

    pub fn pixel(&mut self, clock: u64, pixel: u8) {
        self.pixel.set(clock + TO_POWER, pixel);
    }

    pub fn trigger(&mut self, clock: u64) {
        if let Some(shaper) = &mut self.shaper {
            shaper.triggers.push_back(clock + TO_PINS);
        }
    }

    pub fn scale(&mut self, clock: u64, rate: u16, settings: &Extension) {
        let dimming = scaled(rate << 3, settings.dimming_gain) >> 3;
        self.dimming.set(clock + 6, dimming.min(FULL_SPEED));
        self.power_scale.set(clock + 7, settings.power_scale);
    }

    pub fn permit(&mut self, clock: u64, permit: bool) {
        self.permit.set(clock + 1, permit);
        let optional = [
            self.pwm.as_mut().map(|(_, pin)| pin),
            self.shaper.as_mut().map(|shaper| &mut shaper.pin),
            self.port.as_mut().map(|port| &mut port.pins),
        ];
        for pins in [&mut self.gate.1, &mut self.shutter.1]
            .into_iter()
            .chain(optional.into_iter().flatten())
        {
            pins.permit.set(clock, permit);
        }
    }

    /// Report the edges before `until`, and file the power in `dac`.
    pub fn run(&mut self, until: u64, dac: Option<&mut Timeline<u16>>, events: &mut Vec<Event>) {
        self.modulate(until, dac);
        for (wanted, pin) in [&mut self.gate, &mut self.shutter] {
            while wanted.next_change() < until {
                let clock = wanted.next_change();
                pin.set(clock, wanted.at(clock).into(), events);
            }
            pin.run(until, events);
        }
        if let Some((pwm, pin)) = &mut self.pwm {
            pwm.run(until, |clock, high| pin.set(clock, high.into(), events));
            pin.run(until, events);
        }
        if let Some(port) = &mut self.port {
            port.run(until, events);
        }
    }

    /// The same for the pulse line. It must follow [`Self::run`].
    pub fn run_pulses(&mut self, until: u64, events: &mut Vec<Event>) {
        if let Some(shaper) = &mut self.shaper {
            shaper.run(until, events);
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
            if let Some(port) = &mut self.port {
                port.power.set(clock + 1, power >> 8);
            }
            if let Some(dac) = &mut dac {
                dac.set(clock, power);
            }
        }
    }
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

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Idle,
    SettingUp,
    Latching,
    Holding,
}

struct Port {
    pause: u64,
    power: Timeline<u16>,
    pins: Gated,
    ready_at: u64,
    value: u16,
    stage: Stage,
}

impl Port {
    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        loop {
            let clock = if self.stage == Stage::Idle {
                self.power.next_change()
            } else {
                self.ready_at
            };
            if clock >= until {
                break;
            }
            let power = self.power.at(clock);
            self.stage = match self.stage {
                Stage::SettingUp => Stage::Latching,
                Stage::Latching => Stage::Holding,
                _ if power == self.value => Stage::Idle,
                _ => {
                    self.value = power;
                    Stage::SettingUp
                }
            };
            self.ready_at = clock + self.pause;
            self.pins.set(
                clock,
                self.value | u16::from(self.stage == Stage::Latching) << 8,
                events,
            );
        }
        self.pins.run(until, events);
    }
}
