//! A day of mixed work over a faulty link, with holds and host stalls, in one simulation.
//!
//! It fails on any drift, on any fault of the pins, if memory grows, or if a counter never wraps.
//! `STEPGATE_SOAK_HOURS` shortens it, and then the wraps are only reported.

use std::time::Duration;

use stepgate::machine::{EngineKind, Machine};
use stepgate::sender::Sender;
use stepgate_gcode::{Config, Reader};
use stepgate_protocol::{FULL_SPEED, Link, Status};
use stepgate_sim::{ProblemKind, Simulator};

/// A laser with a rotary axis.
const MACHINE: [&str; 10] = [
    "axis.a.steps_per_degree=100",
    "axis.a.max_velocity=50",
    "axis.a.max_acceleration=400",
    "laser.pwm_frequency=1000",
    "laser.pulse_pitch=0.1",
    "simulation.corrupt_frames=0.03",
    "simulation.lost_frames=0.03",
    "simulation.repeated_frames=0.03",
    "simulation.host_stall_rate=0.05",
    "simulation.host_stall_time=[0.001, 10]",
];

/// A minute or two of cuts, a raster, pulsed marks, dwells and turns of the rotary axis.
fn job(random: &mut fastrand::Rng) -> String {
    let mut job = format!(
        "M740 P{}\nM{} S{}\n",
        random.u8(..3),
        random.u8(3..=4),
        random.u32(100..=1000)
    );
    let mut mm = |most: f64| (random.f64() - 0.5) * 2.0 * most;
    for _ in 0..40 {
        job += &format!(
            "G0 X{:.4} Y{:.4} Z{:.4}\nG1 X{:.4} F{:.0}\n",
            mm(20.0),
            mm(20.0),
            mm(1.0),
            mm(20.0),
            1500.0 + mm(900.0)
        );
        job += &format!("G2 I{:.4} J1\n", mm(2.0));
    }
    job += "G91 F6000\n";
    for pixel in 0..4000 {
        let way = if pixel / 200 % 2 == 0 { 0.1 } else { -0.1 };
        job += &format!(
            "G1 X{way} S{:.0}\n{}",
            500.0 + mm(500.0),
            if pixel % 200 == 199 { "G0 Y0.1\n" } else { "" }
        );
    }
    job += &"G1 X0.1 Y0.05\nX-0.1 Y0.05\nY-0.1\n".repeat(300);
    job + &format!(
        "G90 M5\nG4 P{:.3}\nG0 A{:.3}\nM2\n",
        1.0 + mm(1.0),
        mm(360.0)
    )
}

/// How often each of the board's counters has wrapped. Those of steps cannot: the planner refuses
/// a position beyond 2³⁰.
#[derive(Debug, Default)]
struct Wraps {
    sequence: u32,
    tick: u32,
    starvations: u32,
}

impl Wraps {
    fn note(&mut self, before: &Status, now: &Status) {
        self.sequence += u32::from(now.next_sequence < before.next_sequence);
        self.tick += u32::from(now.tick < before.tick);
        self.starvations += u32::from(now.starvations < before.starvations);
    }
}

fn resident_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let kib = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()
    });
    kib.expect("a resident size") / 1024.0
}

fn hold(sender: &mut Sender<&mut Simulator>, seconds: f64) {
    sender.control.speed = 0;
    sender.wait_until(Sender::is_held).expect("a hold");
    let before = sender.link().snapshot();
    sender
        .link()
        .wait(Duration::from_secs_f64(seconds))
        .expect("a wait");
    let after = sender.link().snapshot();
    assert!(
        !before.gate && !after.gate && before.laser_pulses == after.laser_pulses,
        "light in a hold"
    );
    sender.control.speed = FULL_SPEED;
}

/// Keeps the link served, but gives it nothing new.
fn dawdle(sender: &mut Sender<&mut Simulator>, time: Duration) {
    let until = sender.link().elapsed() + time;
    while sender.link().elapsed() < until {
        let wait = sender.service().expect("a sound link");
        sender.link().wait(wait).expect("a wait");
    }
}

pub fn run() {
    let hours: f64 = std::env::var("STEPGATE_SOAK_HOURS")
        .map_or(24.0, |text| text.parse().expect("a number of hours"));
    let machine = Machine::load("diode-laser", &MACHINE).expect("the machine");
    let mut simulator = machine.simulator(EngineKind::Model).expect("the simulator");
    let mut planner = machine.planner().expect("the planner");
    let mut sender =
        Sender::connect(&mut simulator, &machine.design(), planner.hold_ramp()).expect("the board");
    sender.start().expect("a start");
    let (mut random, mut wraps, mut status) = (
        fastrand::Rng::with_seed(24),
        Wraps::default(),
        sender.status().clone(),
    );
    let (mut jobs, mut holds, mut early_mib) = (0, 0, 0.0);
    while sender.link().elapsed().as_secs_f64() < hours * 3600.0 {
        let config = Config {
            start: planner.position(),
            ..machine.gcode_config()
        };
        let text = job(&mut random);
        let mut commands = Reader::new(text.as_bytes(), config);
        for command in &mut commands {
            planner
                .push(&command.expect("sound G-code"))
                .expect("a plan");
            // Now and then the planner is too slow, and the queue runs low.
            if jobs % 20 == 1 && random.u32(..100) == 0 {
                dawdle(&mut sender, Duration::from_secs(3));
            }
            while let Some(segment) = planner.pull() {
                sender.feed(&segment).expect("no alarm");
                if sender.status().next_sequence != status.next_sequence {
                    wraps.note(&status, sender.status());
                    status = sender.status().clone();
                    if random.u32(..500) == 0 {
                        hold(&mut sender, random.f64());
                        holds += 1;
                    }
                }
            }
        }
        sender.drain().expect("the job's end");
        let (steps, end) = (
            sender.link().snapshot().steps,
            commands.interpreter().position(),
        );
        for (index, axis) in machine.axis.iter() {
            let drift = steps[index] as f64 - end[index] * axis.steps_per_unit();
            assert!(
                drift.abs() <= 0.5001,
                "axis {index} is {drift} steps off after job {jobs}"
            );
            assert_eq!(sender.status().steps[index], steps[index] as i32);
        }
        jobs += 1;
        if jobs == 10 {
            early_mib = resident_mib();
        }
    }
    let ((transfers, retransmissions), late_mib) = (sender.counts(), resident_mib());
    let report = simulator.finish().expect("a report");
    println!(
        "{:.1} h, {jobs} jobs, each ending on its step; {holds} holds",
        report.end.time_s / 3600.0
    );
    println!("{transfers} transfers, {retransmissions} sent again; {wraps:?}");
    println!("{late_mib:.1} MiB at the end, {early_mib:.1} MiB after ten jobs");
    // A hold's own slowing adds to that of the path.
    let problems: Vec<_> = report
        .problems
        .iter()
        .filter(|problem| problem.kind != ProblemKind::Acceleration)
        .collect();
    assert!(problems.is_empty(), "{problems:?}");
    assert!(jobs < 10 || late_mib < early_mib + 2.0, "memory grew");
    assert!(
        hours < 24.0
            || [wraps.sequence, wraps.tick, wraps.starvations]
                .iter()
                .all(|&count| count > 0)
    );
}
