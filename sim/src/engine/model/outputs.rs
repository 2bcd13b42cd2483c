//! Hands what the engine and the supervisor do to the blocks that drive pins.

use super::axis::{Axis, Cause};
use super::laser::LaserHead;
use super::latch::Latched;
use super::pwm::Pwm;
use super::serial::{Mirrors, Serial};
use super::source::Orders;
use super::start_gate::StartGate;
use super::supervisor::Registers;
use super::timeline::{Pins, Timeline, scaled};
use crate::engine::interface::{Bus, Detail, Event};
use stepgate_protocol::{Channel, Design, Extension, Outputs, Pin};

pub struct Blocks {
    pub axes: [Option<Axis>; 6],
    pub mirrors: Mirrors,
    pub serials: Vec<Serial>,
    /// Not yet in order, and some still in the future.
    pub events: Vec<Event>,
    /// The laser's pulse line, in order. It can outnumber all else, so it is kept out of the sort.
    pub pulses: Vec<Event>,
    pub start_gate: Option<StartGate>,
    laser: Option<LaserHead>,
    spindle: Option<Spindle>,
    switched: Timeline<Outputs>,
    /// The spindle's output as its PWM gets it.
    turning: Timeline<bool>,
    cut: Timeline<bool>,
    settings: Timeline<Extension>,
    switched_pins: Pins,
    busy: Pins,
    enables: Pins,
    /// The rate and the permit that the laser was last told, and the settings.
    told: (u16, bool, Extension),
}

struct Spindle {
    speed: Timeline<u16>,
    scale: Timeline<u16>,
    pwm: Pwm,
    pin: Pins,
}

impl Spindle {
    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        loop {
            let clock = self.speed.next_change().min(self.scale.next_change());
            if clock >= until {
                break;
            }
            let level = scaled(self.speed.at(clock), self.scale.at(clock));
            self.pwm.level.set(clock + 4, level);
        }
        self.pwm.run(until, |clock, high| {
            self.pin.set(clock, high.into(), events)
        });
    }
}

impl Blocks {
    pub fn new(design: &Design, detail: Detail) -> Self {
        let has = &design.pins();
        // The shutter and conveyor tracking are not driven from here.
        let mut switched = vec![Pin::SpindleOn, Pin::SpindleReverse, Pin::Mist, Pin::Flood];
        switched.push(Pin::LaserSource);
        switched.extend((0..Outputs::AUX_COUNT).map(Pin::Aux));
        let buses = [Bus::Xy2, Bus::GalvoDac, Bus::AuxDac];
        Self {
            axes: std::array::from_fn(|axis| {
                design.steppers[axis].map(|stepper| Axis::new(axis, stepper, has))
            }),
            mirrors: Mirrors::new(design),
            serials: buses
                .into_iter()
                .filter_map(|bus| Serial::new(design, bus, detail, has))
                .collect(),
            events: Vec::new(),
            pulses: Vec::new(),
            start_gate: design.has_start_gate().then(|| StartGate::new(design)),
            laser: design.laser.map(|laser| LaserHead::new(design, laser, has)),
            spindle: design.spindle_pwm_hz.map(|hertz| Spindle {
                speed: Timeline::default(),
                scale: Timeline::default(),
                pwm: Pwm::new(design.pwm_increment(hertz)),
                pin: Pins::new(&[Pin::SpindlePwm], has),
            }),
            switched: Timeline::default(),
            turning: Timeline::default(),
            cut: Timeline::default(),
            settings: Timeline::default(),
            switched_pins: Pins::new(&switched, has),
            busy: Pins::new(&[Pin::Busy], has),
            enables: Pins::new(&[0, 1, 2, 3, 4, 5].map(Pin::Enable), has),
            told: (0, false, Extension::default()),
        }
    }

    pub fn motor(&mut self, axis: usize, clock: u64, cause: Cause) {
        if let Some(axis) = &mut self.axes[axis] {
            axis.causes.push_back((clock, cause));
        }
    }

    pub fn level(&mut self, channel: Channel, clock: u64, level: u16) {
        match (channel, &mut self.laser, &mut self.spindle) {
            (Channel::Power, Some(laser), _) => laser.level(clock, level),
            (Channel::Spindle, _, Some(spindle)) => spindle.speed.set(clock, level),
            (_, Some(laser), _) => laser.setting(channel, clock, level),
            _ => {}
        }
    }

    /// The flush pulse on `clock`.
    pub fn flush(&mut self, clock: u64) {
        if let Some(laser) = &mut self.laser {
            laser.flush(clock);
        }
    }

    pub fn trigger(&mut self, clock: u64) {
        if let Some(laser) = &mut self.laser {
            laser.trigger(clock);
        }
    }

    pub fn pixel(&mut self, clock: u64, pixel: u8) {
        if let Some(laser) = &mut self.laser {
            laser.pixel(clock, pixel);
        }
    }

    pub fn latch(&mut self, clock: u64, latched: &Latched) {
        let outputs = latched.outputs;
        self.switched.set(clock, outputs);
        self.turning
            .set(clock + 2, outputs.contains(Outputs::SPINDLE));
        self.mirrors.track(clock, outputs.contains(Outputs::TRACK));
        if let Some(gate) = &mut self.start_gate {
            gate.tracking.set(clock, outputs.contains(Outputs::TRACK));
        }
        if let Some(laser) = &mut self.laser {
            laser.latch(clock, latched);
        }
    }

    pub fn running(&mut self, clock: u64, running: bool) {
        self.busy.set(clock + 4, running.into(), &mut self.events);
    }

    /// The clocks from `from` to `to`, through which the supervisor stayed the same.
    pub fn follow(&mut self, from: u64, to: u64, supervisor: &Registers, silent: bool) {
        for axis in self.axes.iter_mut().flatten() {
            axis.run(from, to, supervisor, &mut self.events);
        }
        self.cut.set(from, supervisor.cut);
        self.start_gate.iter_mut().for_each(|gate| gate.pass(to));
        if let Some(laser) = &mut self.laser {
            let orders = Orders {
                permit: supervisor.permit,
                armed: supervisor.emission_enable,
                guide: supervisor.control.guide && !silent,
                cut: supervisor.cut,
                barred: supervisor.barred || silent,
            };
            laser.order(from, orders, &mut self.events);
        }
        let enables = if supervisor.enables_motors() {
            u16::MAX
        } else {
            0
        };
        self.enables.set(from, enables, &mut self.events);
        let now = (
            supervisor.engine_rate(),
            supervisor.permit,
            supervisor.extension,
        );
        if std::mem::replace(&mut self.told, now) != now {
            let (rate, permit, settings) = now;
            self.settings.set(from, settings);
            if let Some(laser) = &mut self.laser {
                laser.scale(from, rate, &settings);
                laser.permit(from, permit);
            }
            if let Some(spindle) = &mut self.spindle {
                spindle.scale.set(from, settings.power_scale);
            }
        }
    }

    /// Bring the blocks that nothing else depends on up to `until`.
    pub fn catch_up(&mut self, until: u64) {
        let events = &mut self.events;
        if let Some(laser) = &mut self.laser {
            let dac = self.serials.iter_mut().find(|serial| serial.takes_power());
            let dac = dac.map(|serial| &mut serial.power);
            laser.run(until, dac, events, &mut self.pulses);
        }
        for serial in &mut self.serials {
            serial.run(until, &mut self.mirrors, events);
        }
        loop {
            let clock = (self.switched.next_change().min(self.cut.next_change()))
                .min(self.turning.next_change().min(self.settings.next_change()));
            if clock >= until {
                break;
            }
            let mut outputs = self.settings.at(clock).force(self.switched.at(clock));
            let (turning, cut) = (self.turning.at(clock), self.cut.at(clock));
            if cut {
                outputs = outputs.with(Outputs::SPINDLE, false);
            }
            self.switched_pins.set(
                clock,
                outputs.bits() & 0xf | outputs.bits() >> 6 << 4,
                events,
            );
            if let Some(spindle) = &mut self.spindle {
                spindle.pwm.on.set(clock + 2, turning && !cut);
            }
        }
        if let Some(spindle) = &mut self.spindle {
            spindle.run(until, events);
        }
    }
}
