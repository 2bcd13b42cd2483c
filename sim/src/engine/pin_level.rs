//! Drives a circuit through nothing but its pins.

use super::interface::{Change, Engine, Event};
use super::transfer::{SpiLevels, Transfer};
use std::collections::VecDeque;
use stepgate_gateware::Core;
use stepgate_protocol::{Design, Input, Pin};

/// A simulation of the gateware that works clock by clock.
pub trait Circuit: Send {
    /// Drive the SPI lines, between two edges of the system clock.
    fn set_spi(&mut self, levels: SpiLevels);

    /// Drive the inputs, numbered by [`Design::input_bit`].
    fn set_inputs(&mut self, levels: u64);

    /// Give one cycle of the system clock.
    fn clock(&mut self);

    /// The level of MISO.
    fn miso(&self) -> bool;

    /// The outputs, numbered by [`Pin::bit`].
    fn outputs(&self) -> u128;
}

impl Circuit for Core {
    fn set_spi(&mut self, levels: SpiLevels) {
        self.set_spi(levels.sck, levels.mosi, levels.cs_n);
    }

    fn set_inputs(&mut self, levels: u64) {
        self.set_inputs(levels);
    }

    fn clock(&mut self) {
        self.clock();
    }

    fn miso(&self) -> bool {
        self.miso()
    }

    fn outputs(&self) -> u128 {
        self.outputs()
    }
}

/// The engine that runs the rust-hdl circuit in this process.
pub fn rtl(design: &Design) -> impl Engine + use<> {
    PinLevel::new(design, Core::new(design))
}

/// An [`Engine`] made of a [`Circuit`], which it feeds bit by bit.
pub struct PinLevel<C> {
    circuit: C,
    design: Design,
    pins: Vec<Pin>,
    present: u128,
    outputs: u128,
    inputs: u64,
    scheduled: VecDeque<(u64, usize, bool)>,
    transfer: Option<Transfer>,
    half: u64,
    answer: Vec<u8>,
    now: u64,
}

impl<C: Circuit> PinLevel<C> {
    /// `circuit` is that of `design`, just configured, with chip select high.
    pub fn new(design: &Design, circuit: C) -> Self {
        let mut pins = design.pins();
        pins.sort();
        Self {
            circuit,
            design: design.clone(),
            present: pins.iter().map(|pin| 1 << pin.bit()).sum(),
            outputs: pins
                .iter()
                .map(|pin| u128::from(pin.reset_level()) << pin.bit())
                .sum(),
            pins,
            inputs: 0,
            scheduled: VecDeque::new(),
            transfer: None,
            half: 0,
            answer: Vec::new(),
            now: 0,
        }
    }

    fn drive_pins(&mut self) {
        while let Some((_, bit, level)) = self
            .scheduled
            .pop_front_if(|&mut (clock, ..)| clock <= self.now)
        {
            self.inputs = self.inputs & !(1 << bit) | u64::from(level) << bit;
            self.circuit.set_inputs(self.inputs);
        }
        let Some(transfer) = &self.transfer else {
            return;
        };
        while self.half <= transfer.last_half() && transfer.clock_of(self.half) <= self.now {
            let levels = transfer.levels(self.half);
            if levels.sck {
                let byte = &mut self.answer[(self.half / 16) as usize];
                *byte = *byte << 1 | u8::from(self.circuit.miso());
            }
            self.circuit.set_spi(levels);
            self.half += 1;
        }
    }
}

impl<C: Circuit> Engine for PinLevel<C> {
    fn now(&self) -> u64 {
        self.now
    }

    fn drive(&mut self, clock: u64, input: Input, level: bool) {
        if let Some(bit) = self.design.input_bit(input) {
            self.scheduled.push_back((clock, bit, level));
        }
    }

    fn begin(&mut self, transfer: Transfer) {
        self.answer = vec![0; transfer.bytes.len()];
        self.transfer = Some(transfer);
        self.half = 0;
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        while self.now < until {
            self.drive_pins();
            self.circuit.clock();
            let outputs = self.circuit.outputs() & self.present;
            let changed = outputs ^ self.outputs;
            if changed != 0 {
                let pins = self.pins.iter().filter(|pin| changed >> pin.bit() & 1 == 1);
                events.extend(pins.map(|&pin| Event {
                    clock: self.now,
                    change: Change::Edge(pin, outputs >> pin.bit() & 1 == 1),
                }));
                self.outputs = outputs;
            }
            self.now += 1;
        }
    }

    fn answer(&self) -> &[u8] {
        &self.answer
    }
}
