//! Values that change at known clocks, which is how the model's stages talk to each other.

use crate::engine::interface::{Change, Event};
use std::collections::VecDeque;
use stepgate_protocol::Pin;

pub const NEVER: u64 = u64::MAX;

/// A value with its coming changes. It is written and read in order of time.
#[derive(Default)]
pub struct Timeline<T> {
    present: T,
    latest: T,
    changes: VecDeque<(u64, T)>,
}

impl<T: Copy + PartialEq> Timeline<T> {
    pub fn set(&mut self, clock: u64, value: T) {
        if value != self.latest {
            self.latest = value;
            self.changes.push_back((clock, value));
        }
    }

    /// The value when it was last read.
    pub fn present(&self) -> T {
        self.present
    }

    pub fn next_change(&self) -> u64 {
        self.changes.front().map_or(NEVER, |change| change.0)
    }

    pub fn at(&mut self, clock: u64) -> T {
        while let Some((_, value)) = self.changes.pop_front_if(|change| change.0 <= clock) {
            self.present = value;
        }
        self.present
    }
}

/// A level times a factor in 4096ths, held at full scale.
pub fn scaled(level: u16, factor: u16) -> u16 {
    ((u32::from(level) * u32::from(factor)) >> 12).min(u16::MAX.into()) as u16
}

/// Up to 16 pins, whose edges are reported when their levels change.
pub struct Pins {
    pins: [Option<Pin>; 16],
    present: u16,
    levels: u16,
}

impl Pins {
    /// Bit `i` of the levels is `pins[i]`, if the design has that.
    pub fn new(pins: &[Pin], design_has: &[Pin]) -> Self {
        let pins: [_; 16] = std::array::from_fn(|bit| {
            pins.get(bit)
                .copied()
                .filter(|pin| design_has.contains(pin))
        });
        let mask = |test: fn(Pin) -> bool| {
            (0..16)
                .filter(|&bit| pins[bit].is_some_and(test))
                .map(|bit| 1 << bit)
                .sum()
        };
        Self {
            pins,
            present: mask(|_| true),
            levels: mask(Pin::reset_level),
        }
    }

    pub fn set(&mut self, clock: u64, levels: u16, events: &mut Vec<Event>) {
        let mut changed = (levels ^ self.levels) & self.present;
        self.levels = levels;
        while changed != 0 {
            let bit = changed.trailing_zeros() as usize;
            changed &= changed - 1;
            events.extend(self.pins[bit].map(|pin| Event {
                clock,
                change: Change::Edge(pin, levels >> bit & 1 == 1),
            }));
        }
    }
}

/// Pins that are low unless they are permitted.
pub struct Gated {
    pub permit: Timeline<bool>,
    wanted: u16,
    pins: Pins,
}

impl Gated {
    pub fn new(pins: &[Pin], design_has: &[Pin]) -> Self {
        Self {
            permit: Timeline::default(),
            wanted: 0,
            pins: Pins::new(pins, design_has),
        }
    }

    /// Apply the changes of `permit` before `until`.
    pub fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        while self.permit.next_change() < until {
            self.show(self.permit.next_change(), events);
        }
    }

    pub fn set(&mut self, clock: u64, wanted: u16, events: &mut Vec<Event>) {
        self.run(clock, events);
        self.wanted = wanted;
        self.show(clock, events);
    }

    fn show(&mut self, clock: u64, events: &mut Vec<Event>) {
        let levels = if self.permit.at(clock) {
            self.wanted
        } else {
            0
        };
        self.pins.set(clock, levels, events);
    }
}

/// What can happen to a [`Tally`]. On one clock they act in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    Ignore(bool),
    Add(i32),
    Zero,
}

/// A wrapping sum whose entries may come out of order, as long as none is in the past.
#[derive(Default)]
pub struct Tally {
    sum: i32,
    ignoring: bool,
    entries: VecDeque<(u64, Entry)>,
}

impl Tally {
    pub fn enter(&mut self, clock: u64, entry: Entry) {
        let place = self
            .entries
            .partition_point(|&other| other <= (clock, entry));
        self.entries.insert(place, (clock, entry));
    }

    pub fn at(&mut self, clock: u64) -> i32 {
        while let Some((_, entry)) = self.entries.pop_front_if(|entry| entry.0 <= clock) {
            match entry {
                Entry::Ignore(ignoring) => self.ignoring = ignoring,
                Entry::Add(term) if !self.ignoring => self.sum = self.sum.wrapping_add(term),
                Entry::Add(_) => {}
                Entry::Zero => self.sum = 0,
            }
        }
        self.sum
    }
}

/// A quadrature decoder.
#[derive(Default)]
pub struct Quadrature([bool; 2]);

impl Quadrature {
    /// The count, +1, −1 or 0, when line A (0) or B (1) takes `level`.
    pub fn count(&mut self, line: usize, level: bool) -> i32 {
        let before = self.0;
        self.0[line] = level;
        match () {
            () if self.0 == before => 0,
            () if self.0[0] != before[1] => 1,
            () => -1,
        }
    }
}
