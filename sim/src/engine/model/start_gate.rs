//! The start gate and the conveyor's counter, register for register.

use super::debounce::Debounce;
use super::supervisor;
use super::timeline::Timeline;
use stepgate_protocol::{Design, Input, StartOn, StartStatus, Switch};

#[derive(Clone, Copy, PartialEq)]
struct Registers {
    sensed: bool,
    filter: Debounce,
    edges: u8,
    count_at_edge: u32,
    running: bool,
    due: bool,
    released: bool,
    /// The newest first. The sequencer acts on the older.
    holds: [bool; 2],
}

pub struct StartGate {
    start_bit: u32,
    has_conveyor: bool,
    registers: Registers,
    next: Registers,
    count: Timeline<u32>,
    latest_count: u32,
    count_at_origin: u32,
    pub tracking: Timeline<bool>,
}

impl StartGate {
    pub fn new(design: &Design) -> Self {
        let registers = Registers {
            sensed: false,
            filter: Debounce::new(design.switch_filter_clocks),
            edges: 0,
            count_at_edge: 0,
            running: false,
            due: false,
            released: false,
            holds: [false; 2],
        };
        let start = design.input_bit(Input::Switch(Switch::Start));
        Self {
            start_bit: start.map_or(0, |bit| 1 << bit),
            has_conveyor: design.has_conveyor(),
            registers,
            next: registers,
            count: Timeline::default(),
            latest_count: 0,
            count_at_origin: 0,
            tracking: Timeline::default(),
        }
    }

    /// The conveyor's count shows this change from `clock` on.
    pub fn count(&mut self, clock: u64, change: i32) {
        let mask = (1 << StartStatus::COUNT_BITS) - 1;
        self.latest_count = self.latest_count.wrapping_add_signed(change) & mask;
        self.count.set(clock, self.latest_count);
    }

    /// As the sequencer sees it.
    pub fn is_holding(&self) -> bool {
        self.registers.holds[1]
    }

    pub fn status(&mut self, now: u64) -> StartStatus {
        StartStatus {
            edges: self.registers.edges,
            released: self.registers.released,
            count: self.count.at(now),
            count_at_edge: self.registers.count_at_edge,
            count_at_origin: self.count_at_origin,
        }
    }

    /// Work out the next clock's registers, and return the first clock on which the present ones
    /// may no longer hold.
    pub fn prepare(&mut self, now: u64, supervisor: &supervisor::Registers, flush: bool) -> u64 {
        let (old, count, start_on) = (
            self.registers,
            self.count.at(now),
            supervisor.extension.start_on,
        );
        let mut next = old;
        next.sensed = supervisor.inputs() & self.start_bit != 0;
        next.filter.step(now, old.sensed);
        let rises = next.filter.level && !old.filter.level;
        if rises {
            (next.edges, next.count_at_edge) = (old.edges.wrapping_add(1), count);
        }
        next.due = self.has_conveyor && start_on == StartOn::Count(count as u16);
        next.running = supervisor.rate != 0;
        next.released |= old.running && (old.due || rises && start_on == StartOn::Edge);
        next.released &= !flush && start_on != StartOn::Horizon;
        next.holds = [start_on != StartOn::Horizon && !old.released, old.holds[0]];
        self.next = next;
        match start_on {
            _ if next != old => now + 1,
            StartOn::Count(_) => self.count.next_change().min(old.filter.due()),
            _ => old.filter.due(),
        }
    }

    /// The clocks before `to` have run.
    pub fn pass(&mut self, to: u64) {
        self.registers = self.next;
        while self.tracking.next_change() < to {
            let clock = self.tracking.next_change();
            let was_tracking = self.tracking.present();
            if self.tracking.at(clock) && !was_tracking {
                self.count_at_origin = self.count.at(clock);
            }
        }
    }
}
