//! The board wired to the virtual machine: outputs go to the decoders, and inputs come back.

use stepgate_protocol::{Input, Interlock, Pin, Switch};

use crate::decode::{Decoded, Decoder};
use crate::engine::{Change, Engine, Event};
use crate::harm::{Harm, Slice};
use crate::measure::{Happening, Timeline};
use crate::problem::{ProblemKind, Problems};
use crate::record::Vcd;
use crate::remote::{Shared, Snapshot};
use crate::rig::{Encoders, Lines, Mechanics, Parts, Rig, Switches};

/// The most that is simulated at a time. It bounds memory, and how late an unwatched switch is.
const SLICE_S: f64 = 1e-3;
/// The same with encoders on the motors, whose counts are this late.
const ENCODER_SLICE_S: f64 = 20e-6;

pub(crate) struct Bench {
    pub rig: Rig,
    pub engine: Box<dyn Engine>,
    pub timeline: Timeline,
    pub vcd: Option<Vcd>,
    pub pin_problems: Problems,
    /// The switches whose edges must come on the exact step, by their bit in the design.
    pub watched: u16,
    pub harm: Harm,
    pub parts: Parts,
    /// The output pins that are high, by [`Pin::bit`], if someone asks for them.
    pub levels: Option<u128>,
    decoder: Decoder,
    mechanics: Mechanics,
    switches: Switches,
    encoders: Encoders,
    lines: Lines,
    /// The pads of the builder's own modules, as they are wanted and as they were last given.
    user_inputs: [u8; 2],
    forced: Vec<(Switch, bool)>,
    opened_by_hand: [bool; 4],
    /// The levels that the board has been given: the switches in order, and the interlocks.
    switch_levels: [bool; 16],
    interlock_levels: [bool; 4],
    edges: Vec<(u64, Input, bool)>,
    events: Vec<Event>,
}

impl Bench {
    pub fn new(engine: Box<dyn Engine>, rig: Rig) -> Self {
        Self {
            engine,
            timeline: Timeline::new(&rig),
            vcd: None,
            pin_problems: Problems::new(rig.design.clock_hz),
            watched: 0,
            harm: Harm::default(),
            parts: Parts::default(),
            levels: None,
            decoder: Decoder::new(&rig.design, [rig.min_pulse_hz, rig.max_pulse_hz]),
            mechanics: Mechanics::new(&rig),
            switches: Switches::new(&rig),
            encoders: Encoders::new(&rig),
            lines: Lines::default(),
            user_inputs: [0; 2],
            forced: Vec::new(),
            opened_by_hand: [false; 4],
            switch_levels: [false; 16],
            interlock_levels: [false; 4],
            edges: Vec::new(),
            events: Vec::new(),
            rig,
        }
    }

    /// Takes over what a remote has asked for.
    pub fn obey(&mut self, shared: &Shared) {
        self.forced.clone_from(&shared.forced);
        self.user_inputs[0] = shared.user_inputs;
        self.opened_by_hand = shared.open_interlocks;
        self.switches.tool_length = shared.tool_length;
    }

    /// Simulates one slice towards `limit`.
    pub fn run_slice(&mut self, limit: u64) {
        let (start, from) = (self.engine.now(), *self.mechanics.position());
        let until = self.drive_inputs(limit);
        self.events.clear();
        self.engine.run(until, &mut self.events);
        debug_assert!(self.events.is_sorted());
        if let Some(vcd) = &mut self.vcd {
            vcd.outputs(&self.events);
        }
        if let Some(levels) = &mut self.levels {
            for event in &self.events {
                if let Change::Edge(pin, level) = event.change {
                    *levels = *levels & !(1 << pin.bit()) | u128::from(level) << pin.bit();
                }
            }
        }
        let (mut lit, mut lit_at) = (self.decoder.laser.emission().is_some(), None);
        let disabled = self.disabled_axes();
        let Self {
            mechanics,
            timeline,
            vcd,
            parts,
            rig,
            ..
        } = self;
        let mut happen = |clock, decoded| match decoded {
            Decoded::Step { motor, change } => {
                mechanics.step(clock, motor, change);
                timeline.push(clock, Happening::Carriages(*mechanics.position()));
            }
            Decoded::Mirrors(command) => timeline.frame(clock, command),
            Decoded::Emission(power) => {
                if std::mem::replace(&mut lit, power.is_some()) {
                    lit_at = Some(clock);
                }
                timeline.push(clock, Happening::Emission(power));
            }
            Decoded::Gate(open) => {
                parts.mark(rig);
                timeline.push(clock, Happening::Gate(open));
            }
            Decoded::Pulse => timeline.push(clock, Happening::Pulse),
            Decoded::Spindle(speed) => timeline.push(clock, Happening::Spindle(speed)),
            Decoded::Busy(busy) => {
                if busy {
                    parts.begin_table(clock, rig);
                }
                timeline.push(clock, Happening::Busy(busy));
            }
        };
        let mut act = |clock, decoded| {
            if let Some(vcd) = vcd {
                vcd.decoded(clock, decoded);
            }
            happen(clock, decoded);
        };
        for &event in &self.events {
            self.decoder.event(event, &mut self.pin_problems, &mut act);
        }
        self.decoder.catch_up(until, &mut act);
        self.timeline.idle_until(until);
        let disabled = disabled & self.disabled_axes();
        for axis in (0..6).filter(|&axis| disabled >> axis & 1 == 1) {
            if from[usize::from(axis)] != self.mechanics.position()[usize::from(axis)] {
                let (kind, pin) = (ProblemKind::StepTiming, Pin::Enable(axis));
                (self.pin_problems).note(start, kind, pin, "was off while its motor got steps");
            }
        }
        self.judge_harm(
            [start, until],
            &from,
            if lit { Some(until) } else { lit_at },
        );
    }

    /// A bit for each axis whose driver ignores its steps.
    fn disabled_axes(&self) -> u8 {
        if !self.rig.needs_enables {
            return 0;
        }
        let axes = self.rig.design.axes().filter(|(_, stepper)| stepper.enable);
        let off = axes.filter(|&(axis, _)| !self.decoder.is_on(Pin::Enable(axis as u8)));
        off.map(|(axis, _)| 1 << axis).sum()
    }

    fn judge_harm(&mut self, clocks: [u64; 2], from: &[f64; 6], lit_at: Option<u64>) {
        let (decoder, design) = (&self.decoder, &self.rig.design);
        let way = if decoder.is_on(Pin::SpindleReverse) {
            -1.0
        } else {
            1.0
        };
        let probes = design.switch_mask(Switch::Probe) | design.switch_mask(Switch::ToolSetter);
        let mut interlocks = self.interlock_levels;
        let second_coupling = design.switch_mask(Switch::SecondCoupling);
        if second_coupling != 0 && decoder.is_on(Pin::LaserSource) {
            interlocks[Interlock::Coupling as usize] =
                self.switch_levels[second_coupling.ilog2() as usize];
        }
        let slice = Slice {
            clocks,
            positions: [from, self.mechanics.position()],
            tool_length: self.switches.tool_length,
            lit_at,
            spindle: (decoder.is_on(Pin::SpindleOn)).then_some(way * self.timeline.pose.spindle),
            busy: decoder.is_on(Pin::Busy),
            probing: self.watched & probes != 0,
            interlocks,
            switches: &self.switch_levels,
        };
        self.harm.judge(&slice, &self.rig, &mut self.pin_problems);
        self.switches.spindle_at_speed = self.harm.spindle_is_ready;
    }

    /// The level that an input was last given.
    pub fn input_level(&self, input: Input) -> Option<bool> {
        match input {
            Input::Interlock(which) => Some(self.interlock_levels[which as usize]),
            Input::Switch(_) => Some(self.switch_levels[self.rig.design.input_bit(input)?]),
            Input::User(index) => Some(self.user_inputs[1] >> index & 1 == 1),
            _ => None,
        }
    }

    /// Gives the board its inputs for the next slice, and returns where that ends.
    fn drive_inputs(&mut self, limit: u64) -> u64 {
        let (now, rig) = (self.engine.now(), &self.rig);
        let slice_s = if self.encoders.follow_motors() {
            ENCODER_SLICE_S
        } else {
            SLICE_S
        };
        let mut until = limit.min(now + rig.clocks(slice_s));
        for (bit, &switch) in rig.design.switches.iter().enumerate() {
            let (mut sensed, steady_clocks) = self.switches.sense(switch, rig, &self.mechanics);
            if switch == Switch::Start {
                let (level, changes_at) = rig.trigger_at(now);
                (sensed, until) = (level, until.min(changes_at));
            }
            let level = self
                .forced
                .iter()
                .find(|forced| forced.0 == switch)
                .map_or(sensed, |forced| forced.1);
            if std::mem::replace(&mut self.switch_levels[bit], level) != level {
                self.edges.push((now, Input::Switch(switch), level));
            }
            if self.watched >> bit & 1 == 1 {
                until = until.min(now.saturating_add(steady_clocks));
            }
        }
        let mut open = self.opened_by_hand;
        for &(which, time_s) in &rig.interlock_trips {
            match rig.clocks(time_s) {
                clock if clock > now => until = until.min(clock),
                _ => open[which as usize] = true,
            }
        }
        for (which, level) in Interlock::ALL.into_iter().zip(open) {
            if std::mem::replace(&mut self.interlock_levels[which as usize], level) != level {
                self.edges.push((now, Input::Interlock(which), level));
                self.timeline.observers.excuse_path();
            }
        }
        let [wanted, given] = self.user_inputs;
        self.user_inputs[1] = wanted;
        for index in (0..8).filter(|index| (wanted ^ given) >> index & 1 == 1) {
            (self.edges).push((now, Input::User(index), wanted >> index & 1 == 1));
        }
        self.encoders
            .edges(&self.mechanics, now, until, &mut self.edges);
        self.edges.sort_by_key(|edge| edge.0);
        for (clock, input, level) in self.edges.drain(..) {
            self.lines.pass(rig, input, level, |input| {
                self.engine.drive(clock, input, level);
                if level && input == Input::Switch(Switch::Start) {
                    self.parts.announce(clock, rig);
                }
                if let (
                    Input::Interlock(Interlock::EmergencyStop)
                    | Input::Switch(Switch::Limit(_) | Switch::DriveFault),
                    true,
                ) = (input, level)
                {
                    let interlock_filter = rig.design.options().interlock_filter_clocks;
                    let filter = rig.design.switch_filter_clocks.max(interlock_filter);
                    let latest = clock + u64::from(filter) + rig.clocks(10e-6);
                    self.timeline.observers.excuse_hard_stop([clock, latest]);
                }
                self.vcd
                    .iter_mut()
                    .for_each(|vcd| vcd.input(clock, input, level));
            });
        }
        until
    }

    pub fn snapshot(&self) -> Snapshot {
        let steps =
            |first: usize| std::array::from_fn(|axis| self.decoder.motors[first + axis].steps);
        let observers = &self.timeline.observers;
        Snapshot {
            time_s: self.engine.now() as f64 / self.rig.clock_hz(),
            steps: steps(0),
            second_steps: steps(6),
            position: *self.mechanics.position(),
            spot: self.timeline.pose.spot(),
            gate: self.decoder.laser.gate(),
            emission: self.decoder.laser.emission(),
            spindle: self.timeline.pose.spindle,
            spindle_speed: self.harm.spindle_speed,
            tool_length: self.switches.tool_length,
            outputs_on: self.decoder.outputs_on().collect(),
            belt: self.timeline.pose.belt,
            pulse_width_ns: self.decoder.laser.width_ns(),
            marked_mm: observers.marked_mm(),
            laser_pulses: self.decoder.laser.pulses,
            longest_still_beam_s: observers.longest_still_beam_s(),
        }
    }
}
