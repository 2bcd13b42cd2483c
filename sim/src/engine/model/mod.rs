//! The gateware as plain integer code: the same edges on the same clocks, thousands of times faster.
//!
//! It works out when things happen where the circuit counts clocks. The small numbers added to
//! clocks here are the depths of the circuit's pipelines. An edge is filed under the clock whose
//! end moves the pin.

mod axis;
mod debounce;
mod filter;
mod first_pulse;
mod haste;
mod lag;
mod lane;
mod laser;
mod latch;
mod motion;
mod outputs;
mod pwm;
mod serial;
mod source;
mod span;
mod start_gate;
mod supervisor;
mod timeline;

use super::interface::{Detail, Engine, Event};
use super::transfer::Transfer;
use filter::InputFilters;
use lane::UNIT_BITS;
use motion::{Demands, Motion};
use outputs::Blocks;
use serial::{Serial, TO_CODE};
use std::collections::VecDeque;
use stepgate_protocol::wire::{extension, status as bit};
use stepgate_protocol::{Alarms, Design, Extension, Frame, Input, Status};
use supervisor::{Accepted, Sensed, Supervisor};
use timeline::{NEVER, Timeline};

/// Clocks between two looks at the outputs' faults.
const PATROL_CLOCKS: u64 = 4096;
/// Clocks from an SPI edge to the receiver.
const TO_RECEIVER: u64 = 3;
/// Clocks from a frame's last word to its acceptance.
const TO_VERDICT: u64 = 19;

/// What a transfer sets off, in this order.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    SampleMirrors,
    Snapshot,
    Commit,
    Flush,
    Append,
}

/// The fast engine.
pub struct Model {
    design: Design,
    hash: u32,
    input_bits: Vec<(Input, usize)>,
    now: u64,
    inputs: Timeline<u32>,
    driven: u32,
    /// The levels behind the inputs' own filters, of those lines that have one.
    filters: InputFilters,
    filtered: Timeline<u32>,
    passed: u32,
    supervisor: Supervisor,
    motion: Motion,
    blocks: Blocks,
    has_encoders: bool,
    next_patrol: u64,
    patrolled_positions: [i64; 3],
    steps: VecDeque<(u64, Step)>,
    /// The frame in transit, and the clock of its verdict.
    frame: Option<(Frame, u64)>,
    extension: Extension,
    status: Status,
    committed: u16,
    answer: Vec<u8>,
}

impl Model {
    /// A board just after configuration. `design` must pass [`Design::check`].
    pub fn new(design: &Design, detail: Detail) -> Self {
        Self {
            design: design.clone(),
            hash: design.hash(),
            input_bits: design
                .inputs()
                .into_iter()
                .filter_map(|input| Some((input, design.input_bit(input)?)))
                .collect(),
            now: 0,
            inputs: Timeline::default(),
            driven: 0,
            filters: InputFilters::new(design),
            filtered: Timeline::default(),
            passed: 0,
            supervisor: Supervisor::new(design),
            motion: Motion::new(design),
            blocks: Blocks::new(design, detail),
            has_encoders: design.axes().any(|(_, stepper)| stepper.encoder.is_some()),
            next_patrol: PATROL_CLOCKS,
            patrolled_positions: [0; 3],
            steps: VecDeque::new(),
            frame: None,
            extension: Extension::default(),
            status: Status::default(),
            committed: 0,
            answer: Vec::new(),
        }
    }

    /// Answer the transfer, and settle the fate of its frame.
    fn snapshot(&mut self) {
        let (registers, status) = (&self.supervisor.registers, &mut self.status);
        let progress = self.motion.progress(self.now);
        status.queued_words = self.committed.wrapping_sub(progress.consumed);
        status.tick = progress.now;
        status.rate = registers.rate;
        status.settling = registers.settling;
        status.aborted = registers.aborted;
        status.cut_tick = registers.cut_tick;
        status.idle = self.motion.idle;
        status.starving = registers.starving();
        status.starvations = registers.starvations;
        status.silent = self.supervisor.silent();
        status.alarms = Alarms::from_bits(registers.alarms());
        status.open_interlocks = (registers.inputs() >> 16) as u8;
        status.switches = registers.inputs() as u16;
        status.tripped = registers.tripped;
        status.button_hold = registers.button_hold;
        for (number, axis) in self.blocks.axes.iter_mut().enumerate() {
            if let Some(axis) = axis {
                status.steps[number] = axis.steps;
                status.latched_steps[number] = axis.latched;
                if let Some(went_down) = status.went_down.get_mut(number) {
                    *went_down = axis.went_down();
                }
                status.following_errors[number] = axis.following_error(self.now);
            }
        }
        if let Some(gate) = &mut self.blocks.start_gate {
            status.start = gate.status(self.now);
        }
        let length = self.answer.len();
        self.answer = status.encode(&self.design, self.hash);
        self.answer.resize(length, 0);

        if let Some((frame, verdict)) = &self.frame
            && frame.sequence == status.next_sequence
            && frame.payload.len() / 8 <= usize::from(self.design.queue_words - status.queued_words)
            && (!frame.flush || registers.parked())
        {
            status.next_sequence = status.next_sequence.wrapping_add(1);
            let last = if frame.flush {
                (verdict + 1, Step::Flush)
            } else {
                (verdict + 3, Step::Append)
            };
            self.steps.extend([(*verdict, Step::Commit), last]);
        }
    }

    /// The faults of the outputs, on the clocks on which they are looked at.
    fn patrol(&mut self) -> u16 {
        if self.now > self.next_patrol {
            self.next_patrol = self.now.next_multiple_of(PATROL_CLOCKS);
        }
        if self.now + TO_CODE == self.next_patrol {
            self.patrolled_positions = self.motion.mirrors.positions();
        }
        if self.now != self.next_patrol {
            return 0;
        }
        self.next_patrol += PATROL_CLOCKS;
        let lost = self.blocks.mirrors.lost(self.now, self.patrolled_positions);
        let mut faults = u16::from(
            lost && self
                .motion
                .gate_on(self.supervisor.registers.advancing_rate()),
        ) << bit::OUT_OF_FIELD;
        for axis in self.blocks.axes.iter_mut().flatten() {
            faults |= u16::from(axis.beyond_limit(self.now)) << bit::FOLLOWING_ERROR;
            faults |= u16::from(axis.overrun) << bit::STEP_OVERRUN;
        }
        faults
    }

    /// The next clock that something outside the supervisor and the engine has an interest in.
    fn next_appointment(&self) -> u64 {
        let conveyor = self
            .design
            .scanner
            .is_some_and(|scanner| scanner.conveyor.is_some());
        let sample = self.next_patrol - TO_CODE;
        // Most of the time no fault can arise, and passing over the patrols halves the work.
        let mut axes = self.blocks.axes.iter().flatten();
        let is_behind = self.motion.is_hurried() || axes.any(|axis| axis.is_behind());
        let patrol = if conveyor && self.now < sample {
            sample
        } else if conveyor || self.has_encoders || is_behind {
            self.next_patrol
        } else {
            NEVER
        };
        let step = self.steps.front().map_or(NEVER, |step| step.0);
        let margin = match self.supervisor.registers.is_ramping() {
            true => self.motion.margin.next_change(),
            false => NEVER,
        };
        patrol
            .min(step)
            .min(margin)
            .min(self.inputs.next_change())
            .min(self.filtered.next_change())
    }

    /// Run at least one clock, and as many before `until` as nothing disturbs.
    fn advance(&mut self, until: u64) {
        let now = self.now;
        let step = self
            .steps
            .pop_front_if(|step| step.0 == now)
            .map(|step| step.1);
        let mut commit = None;
        match (step, &self.frame) {
            (Some(Step::SampleMirrors), _) => {
                let positions = self.motion.mirrors.positions();
                self.status.mirrors = positions.map(|position| (position >> UNIT_BITS) as i16)
            }
            (Some(Step::Snapshot), _) => self.snapshot(),
            (Some(Step::Commit), Some((frame, _))) => {
                commit = Some(Accepted::new(frame, self.extension));
            }
            (Some(Step::Append), _) if let Some(end) = self.extension.retract => {
                let words = self.committed.wrapping_sub(end) & 0x7fff;
                self.committed = self.committed.wrapping_sub(words);
                self.motion.retract(words.into());
            }
            (Some(Step::Append), Some((frame, _))) => {
                self.committed = self
                    .committed
                    .wrapping_add((frame.payload.len() / 8) as u16);
                self.motion.append(&frame.payload);
            }
            _ => {}
        }
        let sensed = Sensed {
            clock: now,
            flush: step == Some(Step::Flush),
            margin: self.motion.margin.at(now),
            inputs: self.inputs.at(now),
            filtered: self.filtered.at(now),
            commit,
            now: self.motion.progress(now).now,
            idle: self.motion.idle,
            faults: self.patrol() | u16::from(self.motion.underrun(now)) << bit::UNDERRUN,
        };
        let quiet = self.supervisor.prepare(&sensed);
        let passing = step.is_some() || sensed.faults != 0 || self.motion.just_ticked(now);
        let to = now
            .saturating_add(if passing { 1 } else { quiet })
            .min(self.next_appointment())
            .min(until);

        let registers = &self.supervisor.registers;
        let gate = self.blocks.start_gate.as_mut();
        let held = gate.as_ref().is_some_and(|gate| gate.is_holding());
        let to = gate.map_or(to, |gate| {
            to.min(gate.prepare(now, registers, sensed.flush))
        });
        let demands = Demands {
            rate: registers.advancing_rate(),
            waiting: registers.waiting() || held,
            horizon: registers.horizon_tick(),
            ramping: registers.is_ramping(),
        };
        self.now = self.motion.run(now, to, demands, &mut self.blocks);
        let (serials, mirrors) = (&mut self.blocks.serials, &mut self.motion.mirrors);
        Serial::sample(serials, [now, self.now], mirrors, registers.mirror_rate());
        self.blocks
            .follow(now, self.now, registers, self.supervisor.silent());
        self.supervisor.pass(self.now - now);
        if step == Some(Step::Flush) {
            self.committed = 0;
            self.motion.flush(now, &self.extension, &mut self.blocks);
            if let Some(line) = &mut self.supervisor.rate_line {
                line.lag_ticks = self.extension.lag_ticks;
            }
        }
    }
}

fn drive_encoder(blocks: &mut Blocks, clock: u64, bit: usize, level: bool) {
    match blocks.axes.get_mut((bit - 32) / 2) {
        Some(Some(axis)) => axis.drive_encoder(clock, bit % 2, level),
        _ => {
            let count = blocks.mirrors.drive_conveyor(clock, bit % 2, level);
            if let Some(gate) = &mut blocks.start_gate {
                gate.count(clock + 5, count);
            }
        }
    }
}

impl Engine for Model {
    fn now(&self) -> u64 {
        self.now
    }

    fn drive(&mut self, clock: u64, input: Input, level: bool) {
        let Some(&(_, bit)) = self.input_bits.iter().find(|known| known.0 == input) else {
            return;
        };
        // Only the whole chip has the module that reads it.
        if matches!(input, Input::User(_)) {
            return;
        }
        let is_filtered = self.filters.drive(clock, bit, level);
        if bit < 32 {
            self.driven = self.driven & !(1 << bit) | u32::from(level) << bit;
            self.inputs.set(clock, self.driven);
        } else if !is_filtered {
            drive_encoder(&mut self.blocks, clock, bit, level);
        }
    }

    fn begin(&mut self, transfer: Transfer) {
        self.answer.resize(transfer.bytes.len(), 0);
        self.frame = Frame::decode_with(&transfer.bytes)
            .ok()
            .map(|(frame, more)| {
                self.extension = more.unwrap_or_default();
                let bytes = frame.wire_bytes() + more.map_or(0, |_| 2 * extension::WORDS);
                let last_edge = transfer.clock_of(bytes as u64 * 16 - 1);
                (frame, last_edge + TO_RECEIVER + TO_VERDICT)
            });
        self.steps.extend([
            (transfer.start + 1, Step::SampleMirrors),
            (transfer.start + TO_RECEIVER, Step::Snapshot),
        ]);
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        for (clock, bit, level) in self.filters.take(until) {
            if bit < 32 {
                self.passed = self.passed & !(1 << bit) | u32::from(level) << bit;
                self.filtered.set(clock, self.passed);
            } else {
                drive_encoder(&mut self.blocks, clock, bit, level);
            }
        }
        while self.now < until {
            self.advance(until);
        }
        self.blocks.catch_up(self.now);
        let pending = &mut self.blocks.events;
        // Each block's events are in order already, which a stable sort makes use of.
        pending.sort();
        let past = pending.partition_point(|event| event.clock < self.now);
        let mut pulses = &self.blocks.pulses[..];
        events.reserve(past + pulses.len());
        for event in pending.drain(..past) {
            let earlier = pulses
                .iter()
                .take_while(|pulse| {
                    pulse.clock < event.clock || pulse.clock == event.clock && **pulse < event
                })
                .count();
            events.extend_from_slice(pulses.split_off(..earlier).unwrap_or_default());
            events.push(event);
        }
        events.extend_from_slice(pulses);
        self.blocks.pulses.clear();
    }

    fn answer(&self) -> &[u8] {
        &self.answer
    }
}
