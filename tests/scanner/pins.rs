//! Runs a job in this process, to get every edge of the laser's pins with its clock.

use std::path::Path;
use std::sync::mpsc::{self, Sender as Tx};

use stepgate::machine::Machine;
use stepgate::sender::Sender;
use stepgate_gcode::Reader;
use stepgate_protocol::{FULL_SPEED, Input, Pin};
use stepgate_sim::Simulator;
use stepgate_sim::engine::{Bus, Change, Detail, Engine, Event, Model, Transfer};

pub const CLOCK_HZ: f64 = 48e6;

struct Tap(Model, Tx<Event>);

impl Engine for Tap {
    fn now(&self) -> u64 {
        self.0.now()
    }

    fn drive(&mut self, clock: u64, input: Input, level: bool) {
        self.0.drive(clock, input, level);
    }

    fn begin(&mut self, transfer: Transfer) {
        self.0.begin(transfer);
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        let old = events.len();
        self.0.run(until, events);
        events[old..]
            .iter()
            .for_each(|&event| self.1.send(event).unwrap());
    }

    fn answer(&self) -> &[u8] {
        self.0.answer()
    }
}

pub struct Pins {
    events: Vec<Event>,
    /// When each XY2-100 frame has arrived, and its X and Y in millimetres.
    frames: Vec<(f64, [f64; 2])>,
}

impl Pins {
    /// With `hold_after`, there is a feed hold some time after that tick, and then the job goes on.
    pub fn of(machine: &str, overrides: &[&str], job: &str, hold_after: Option<u64>) -> Self {
        let machine = Machine::parse(machine, Path::new("test.toml"), overrides).unwrap();
        let (design, (tap, events)) = (machine.design(), mpsc::channel());
        let engine = Tap(Model::new(&design, Detail::Words), tap);
        let simulator = Simulator::new(Box::new(engine), machine.rig());
        let mut planner = machine.planner().unwrap();
        let mut sender = Sender::connect(simulator, &design, planner.hold_ramp()).unwrap();
        sender.start().unwrap();
        for command in Reader::new(job.as_bytes(), machine.gcode_config()) {
            planner.push(&command.unwrap()).unwrap();
            while let Some(segment) = planner.pull() {
                sender.feed(&segment).unwrap();
            }
        }
        if let Some(tick) = hold_after {
            sender.release();
            sender.wait_until(|sender| sender.tick() > tick).unwrap();
            sender.control.speed = 0;
            sender.wait_until(Sender::is_held).unwrap();
            assert!(sender.tick() < sender.end_tick(), "the hold came too late");
            sender.control.speed = FULL_SPEED;
        }
        sender.finish().unwrap();
        assert_eq!(sender.status().starvations, 0);
        let events: Vec<Event> = events.try_iter().collect();
        let field = machine.galvo.as_ref().map_or(0.0, |galvo| galvo.field);
        let place = |word: u32| (f64::from((word >> 1) & 0xffff) / 65536.0 - 0.5) * field;
        let frames = events.iter().filter_map(|event| match event.change {
            Change::Words(Bus::Xy2, [x, y, _]) => Some((event.clock as f64, [place(x), place(y)])),
            _ => None,
        });
        Self {
            frames: frames.collect(),
            events,
        }
    }

    /// The clocks at which a pin takes a level.
    pub fn edges(&self, pin: Pin, level: bool) -> Vec<f64> {
        let edges = self
            .events
            .iter()
            .filter(|event| event.change == Change::Edge(pin, level));
        edges.map(|event| event.clock as f64).collect()
    }

    pub fn pulses(&self) -> Vec<f64> {
        self.edges(Pin::LaserPulse, true)
    }

    /// Where the mirrors put the spot at a clock.
    pub fn spot(&self, clock: f64) -> [f64; 2] {
        let next = self
            .frames
            .partition_point(|frame| frame.0 < clock)
            .clamp(1, self.frames.len() - 1);
        let [(start, from), (end, to)] = [self.frames[next - 1], self.frames[next]];
        [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (clock - start) / (end - start))
    }
}
