//! A job on a simulated machine, which a test can interrupt at any moment.

use std::path::Path;
use std::time::Duration;

use stepgate_gcode::{Action, Reader};
use stepgate_machine::{EngineKind, Machine};
use stepgate_protocol::{FULL_SPEED, Link, Segment};
use stepgate_sim::{Report, Simulator, Snapshot, Stretch};

use crate::sender::Sender;

/// A built-in machine or the text of a machine file, with keys set.
pub fn machine(name: &str, keys: &[&str]) -> Machine {
    match name.contains('\n') {
        true => Machine::parse(name, Path::new("test.toml"), keys).unwrap(),
        false => Machine::load(name, keys).unwrap(),
    }
}

pub fn plan(machine: &Machine, job: &str) -> Vec<Segment> {
    let (mut planner, mut table) = (machine.planner().unwrap(), Vec::new());
    for command in Reader::new(job.as_bytes(), machine.gcode_config()) {
        planner.push(&command.unwrap()).unwrap();
        table.extend(std::iter::from_fn(|| planner.pull()));
    }
    table
}

/// The job's moves, all taken as straight.
pub fn path(machine: &Machine, job: &str) -> Vec<Stretch> {
    let commands = Reader::new(job.as_bytes(), machine.gcode_config()).map(Result::unwrap);
    let stretches = commands.filter_map(|command| match command.action {
        Action::Move(motion) => {
            let [start, end] = [motion.start, motion.end].map(|[x, y, z, ..]| [x, y, z]);
            Some(Stretch {
                start,
                end,
                line: command.line,
                // The tests hold the worst error to limits of their own.
                tolerance: f32::MAX,
                marking: stepgate_sim::Marking::Allowed,
            })
        }
        _ => None,
    });
    stretches.collect()
}

pub struct Run<'a> {
    pub sender: Sender<&'a mut Simulator>,
    table: std::slice::Iter<'a, Segment>,
}

/// Run `table` on a simulator that `prepare` has seen, first as `meddle` likes and then to its end.
pub fn run(
    machine: &Machine,
    table: &[Segment],
    prepare: impl FnOnce(&mut Simulator),
    meddle: impl FnOnce(&mut Run),
) -> Report {
    let mut simulator = machine.simulator(EngineKind::Model).unwrap();
    prepare(&mut simulator);
    let mut run = Run {
        sender: Sender::for_machine(&mut simulator, machine).unwrap(),
        table: table.iter(),
    };
    run.sender.start().unwrap();
    run.sender.poll_every = Duration::from_millis(1);
    run.until(|run| !run.sender.status().idle);
    run.sender.poll_every = Duration::from_millis(5);
    meddle(&mut run);
    if !run.sender.status().alarms.any() && run.sender.end_tick() > 0 {
        run.sender.control.speed = FULL_SPEED;
        run.until(|run| run.is_done() || run.sender.status().alarms.any());
        assert!(run.is_done(), "{:?}", run.sender.status());
    }
    simulator.finish().unwrap()
}

impl Run<'_> {
    pub fn pins(&mut self) -> Snapshot {
        self.sender.link().snapshot()
    }

    pub fn is_done(&self) -> bool {
        self.table.len() == 0 && self.sender.is_drained()
    }

    /// Serve the link once, and wait for at most `longest`.
    fn turn(&mut self, longest: Duration) {
        while self.sender.wants_more()
            && let Some(segment) = self.table.next()
        {
            self.sender.push(segment);
        }
        if self.table.len() == 0 {
            self.sender.release();
        }
        let wait = self.sender.service().unwrap().min(longest);
        if !wait.is_zero() {
            self.sender.link().wait(wait).unwrap();
        }
    }

    pub fn until(&mut self, mut done: impl FnMut(&mut Self) -> bool) {
        let start = self.sender.link().elapsed();
        while !done(self) {
            self.turn(Duration::from_millis(2));
            let is_stuck = self.sender.link().elapsed() > start + Duration::from_secs(600);
            assert!(!is_stuck, "{:?}", self.sender.status());
        }
    }

    pub fn pass(&mut self, seconds: f64) {
        let end = self.sender.link().elapsed() + Duration::from_secs_f64(seconds);
        while let Some(left) = end
            .checked_sub(self.sender.link().elapsed())
            .filter(|left| !left.is_zero())
        {
            self.turn(left);
        }
    }

    pub fn stall(&mut self, seconds: f64) {
        self.sender
            .link()
            .wait(Duration::from_secs_f64(seconds))
            .unwrap();
    }

    /// Ask for `speed`, and return how far the tool travels until it has that.
    pub fn change_speed(&mut self, speed: u16) -> f64 {
        self.sender.control.speed = speed;
        let (mut from, mut travel) = (self.pins().spot, 0.0);
        let mut to = from;
        self.until(|run| {
            to = run.pins().spot;
            // Shorter chords would count the stairs of the steps.
            if distance(from, to) > 0.1 {
                travel += distance(std::mem::replace(&mut from, to), to);
            }
            run.sender.status().rate == speed && run.sender.is_settled()
        });
        travel + distance(from, to)
    }
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum::<f64>().sqrt()
}

/// Lines of 10 mm, back and forth, for a scanner.
pub fn hatch(lines: u32) -> String {
    let line = |i: u32| {
        format!(
            "G0 Y{}\nG1 X{}\n",
            f64::from(i) / 50.0,
            [5, -5][i as usize % 2]
        )
    };
    format!(
        "G0 X-5\nM3 S1000 F180000\n{}",
        (0..lines).map(line).collect::<String>()
    )
}

pub const LAGGING: [&str; 3] = [
    "scan.skywriting=true",
    "galvo.tracking_lag=2e-4",
    "simulation.mirror_lag=2e-4",
];
