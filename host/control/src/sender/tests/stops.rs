//! How far a stop takes the machine, and that none breaks a limit.

use std::io::Write;
use std::sync::{Arc, Mutex};

use stepgate_machine::Machine;
use stepgate_protocol::{Alarms, FULL_SPEED, Interlock, Pin, Segment, Switch};

use super::run::{LAGGING, Run, hatch, machine, path, plan, run};
use crate::sender::dynamics::{Dynamics, TableMotion, dot};

#[test]
fn a_straight_move_stops_and_resumes_in_the_least_distance() {
    let slow_z = ["axis.z.max_acceleration=5"];
    let path_limit = ["motion.max_acceleration=300"];
    let mut worst = 0.0_f64;
    for (name, keys, target, limit, feeds) in [
        (
            "router",
            &slow_z[..],
            "X400",
            800.0,
            &[60.0, 600.0, 3000.0, 7200.0][..],
        ),
        ("router", &path_limit, "X300 Y300", 300.0, &[600.0, 6000.0]),
        ("diode-laser", &[], "X700", 4000.0, &[6000.0, 24000.0]),
        (
            "diode-laser",
            &["motion.kinematics=corexy"],
            "Y700",
            2000.0,
            &[6000.0],
        ),
        ("galvo", &[], "X100", 5e6, &[6000.0, 180_000.0]),
        ("galvo", &LAGGING[1..], "X100", 5e6, &[180_000.0]),
    ] {
        let machine = machine(name, keys);
        for feed in feeds {
            let (speed, table) = (feed / 60.0, plan(&machine, &format!("G1 {target} F{feed}")));
            let least = speed * speed / (2.0 * limit);
            let report = run(
                &machine,
                &table,
                |_| (),
                |run| {
                    run.pass(speed / limit + 0.003);
                    let stop = run.change_speed(0);
                    println!("{name} at F{feed}: {stop:.4} mm, where {least:.4} is the least");
                    assert!((least - 0.001..=1.2 * least + 0.002 * speed).contains(&stop));
                    worst = worst.max((stop - 0.002 * speed) / least);
                    // The end of a resume is seen only at the next status.
                    assert!(run.change_speed(FULL_SPEED) <= 1.2 * least + 0.006 * speed);
                    run.sender.flush().unwrap();
                },
            );
            assert_eq!(report.problems, []);
        }
    }
    println!("at worst {worst:.3} times v²/2a, plus 2 ms");
}

/// The stops at random moments of a job, each less 2 ms of travel and one step, over v²/2a.
fn stop_ratios(machine: &Machine, job: &str, count: usize) -> Vec<f64> {
    let (table, dynamics) = (plan(machine, job), Dynamics::of(machine));
    let step = 1.0 / machine.axis.x.as_ref().unwrap().steps_per_unit();
    let (mut motion, mut tick) = (TableMotion::default(), 0);
    let start = |segment: &Segment| {
        let start = (tick, dynamics.load(&mut motion, segment));
        motion = motion.after(f64::from(segment.ticks) / dynamics.tick_hz);
        tick += u64::from(segment.ticks);
        start
    };
    let starts: Vec<_> = table.iter().map(start).collect();
    let (mut random, mut ratios) = (fastrand::Rng::with_seed(1), Vec::new());
    let report = run(
        machine,
        &table,
        |_| (),
        |run| {
            while ratios.len() < count && !run.is_done() {
                run.pass(0.02 + 0.2 * random.f64());
                run.sender.control.speed = 0;
                let before = run.pins().spot;
                run.sender.service().unwrap();
                let tick = run.sender.tick();
                let (from, motion) = starts[starts.partition_point(|start| start.0 <= tick) - 1];
                let velocity = motion
                    .after((tick - from) as f64 / dynamics.tick_hz)
                    .velocity;
                let travel = super::run::distance(before, run.pins().spot) + run.change_speed(0);
                let speed = dot(&velocity, &velocity).sqrt();
                let after = run.pins().spot;
                let moving = (0..3).filter(|&axis| after[axis] != before[axis]);
                let limits = moving.map(|axis| dynamics.limits[axis].deceleration);
                let limit = limits.fold(dynamics.path.deceleration, f64::min);
                if speed > 0.1 && travel > 0.0 {
                    ratios.push((travel - 0.002 * speed - step) * 2.0 * limit / (speed * speed));
                }
                run.change_speed(FULL_SPEED);
            }
            run.sender.flush().unwrap();
        },
    );
    assert_eq!(report.problems, []);
    ratios
}

/// Prints the median and the worst, and returns the worst.
fn worst_of(mut ratios: Vec<f64>) -> f64 {
    ratios.sort_by(f64::total_cmp);
    let (median, worst) = (ratios[ratios.len() / 2], ratios[ratios.len() - 1]);
    println!(
        "{} stops: median {median:.2}, worst {worst:.2}",
        ratios.len()
    );
    worst
}

fn judge(ratios: Vec<f64>) {
    assert!(worst_of(ratios) <= 2.0);
}

/// Corners, reversals, and circles that are too tight for their feed.
fn contours(laps: usize, feed: u32) -> String {
    let lap = "G1 X30\nY8\nG3 X30 Y8 I-4\nG1 X22 Y9 Z-1\nX29\nG2 X29 Y9 J1.5\nG0 Z0\nG0 X0 Y0\n";
    format!("M3 S500 F{feed}\n{}", lap.repeat(laps))
}

#[test]
fn a_stop_in_curves_and_corners_takes_at_most_twice_the_least_distance() {
    for keys in [&[][..], &["motion.max_acceleration=600"]] {
        judge(stop_ratios(
            &machine("router", keys),
            &contours(6, 6000),
            30,
        ));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn stops_in_real_jobs_take_at_most_twice_the_least_distance_on_the_bench_mill() {
    let shared = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let read = |path| std::fs::read_to_string(path).unwrap();
    let mill = read(shared.join("machines/bench-mill.toml"));
    let ratios = |machine| {
        let jobs = std::fs::read_dir(shared.join("corpus/flat")).unwrap();
        let ratios = jobs.flat_map(|job| stop_ratios(&machine, &read(job.unwrap().path()), 100));
        ratios.collect()
    };
    judge(ratios(machine(&mill, &[])));
    // The router misses that bound, as docs/performance/stops.md says. This only prints its figure.
    worst_of(ratios(machine("router", &[])));
}

/// Holds, resumes and changes of speed at any moment, and with `stalls` a host that freezes.
fn meddle(run: &mut Run, seconds: f64, stalls: bool) {
    let mut random = fastrand::Rng::with_seed(2);
    while !run.is_done() {
        run.sender.control.speed =
            [0, random.u16(400..), FULL_SPEED, FULL_SPEED][random.usize(..4)].min(FULL_SPEED);
        run.pass(seconds * random.f64());
        if stalls && random.u8(..12) == 0 {
            run.stall(0.4 * random.f64());
        }
        assert_eq!(run.sender.status().alarms, Alarms::NONE);
    }
}

#[test]
fn no_hold_resume_or_stall_breaks_a_limit_on_any_kind_of_machine() {
    let wide = "M3 S500 F60000\nG0 X150\nG1 Y5\nG0 X0 Y0\nG1 Y5 X90\nG0 X150 Y0\nG1 Y5";
    let (laps, dense) = (contours(1, 18_000), hatch(30));
    let shaped = ["axis.x.shaper=mzv", "axis.x.shaper_frequency=40"];
    for (name, keys, job, seconds) in [
        ("diode-laser", &[][..], &laps[..], 0.1),
        ("diode-laser", &["motion.kinematics=corexy"], &laps, 0.1),
        ("diode-laser", &shaped, &laps, 0.1),
        (
            "router",
            &["motion.max_acceleration=500", "axis.x.backlash=0.1"],
            &laps,
            0.2,
        ),
        ("router", &["motion.max_jerk=20000"], &laps, 0.2),
        ("galvo", &[], &dense, 0.01),
        ("galvo", &LAGGING, &dense, 0.01),
        ("galvo-stage", &[], wide, 0.1),
        ("galvo-stage", &LAGGING, wide, 0.1),
        ("galvo-stage", &["scan.mode=step-and-scan"], wide, 0.1),
    ] {
        let machine = machine(name, keys);
        let table = plan(&machine, job);
        let calm = run(&machine, &table, |_| (), |_| ());
        let report = run(&machine, &table, |_| (), |run| meddle(run, seconds, true));
        assert_eq!(report.problems, [], "{name} {keys:?}");
        assert_eq!(report.end.steps, calm.end.steps);
        assert_eq!(
            report.end.laser_pulses, calm.end.laser_pulses,
            "{name} {keys:?}"
        );
    }
}

#[test]
fn a_queue_that_runs_dry_stops_the_machine_inside_its_data_and_its_limits() {
    for (name, keys, job) in [
        ("diode-laser", &[][..], contours(1, 18_000)),
        ("galvo", &LAGGING, hatch(12)),
    ] {
        let machine = machine(name, keys);
        let table = plan(&machine, &job);
        let report = run(
            &machine,
            &table[..20],
            |_| (),
            |run| {
                for lot in table[20..].chunks(7) {
                    run.until(|run| run.sender.status().rate == 0 || run.sender.status().idle);
                    lot.iter().for_each(|segment| run.sender.push(segment));
                    run.pass(0.004);
                    assert_eq!(run.sender.status().alarms, Alarms::NONE);
                }
                assert!(run.sender.status().starvations > 3);
            },
        );
        assert_eq!(report.problems, []);
    }
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn holds_and_changes_of_speed_keep_to_the_jerk_limit() {
    const WINDOW_S: f64 = 0.016;
    const JERK: f64 = 5000.0;
    // Fine steps, so that their rounding hides only a twentieth of the limit.
    let fine = ["axis.x.steps_per_mm=4000", "axis.y.steps_per_mm=4000"];
    let machine = machine(
        "router",
        &[
            fine[0],
            fine[1],
            "axis.x.max_jerk=5000",
            "axis.y.max_jerk=5000",
        ],
    );
    let table = plan(&machine, &format!("G1 X60 F3000\n{}", contours(2, 3000)));
    let trace = Shared::default();
    let report = run(
        &machine,
        &table,
        |simulator| simulator.record_trace(trace.clone(), WINDOW_S / 4.0),
        |run| {
            run.pass(0.4);
            // The acceleration limit is not reached, so the stop lasts 2·√(v/j).
            let (stop, least) = (run.change_speed(0), 50.0 * (50.0 / JERK).sqrt());
            println!("{stop:.3} mm, where {least:.3} is the least");
            assert!(stop < 1.15 * least);
            meddle(run, 0.4, false);
        },
    );
    assert_eq!(report.problems, []);
    let text = String::from_utf8(trace.0.lock().unwrap().clone()).unwrap();
    for column in [1, 2] {
        let number = |row: &str| row.split(',').nth(column).unwrap().parse().unwrap();
        let places: Vec<f64> = text.lines().skip(1).map(number).collect();
        let third = |p: &[f64]| (p[12] - 3.0 * p[8] + 3.0 * p[4] - p[0]).abs() - 4.0 / 4000.0;
        let peak = places.windows(13).map(third).fold(0.0, f64::max) / WINDOW_S.powi(3);
        println!("a jerk of {peak:.0}");
        assert!((0.8 * JERK..1.02 * JERK).contains(&peak));
    }
}

#[test]
fn a_lagging_scanner_keeps_its_path_through_holds_and_stalls() {
    let as_delays = [
        LAGGING[0],
        LAGGING[2],
        "scan.laser_on_delay=2e-4",
        "scan.laser_off_delay=2e-4",
    ];
    for keys in [&LAGGING[..], &as_delays] {
        let (machine, job) = (machine("galvo", keys), hatch(150));
        let table = plan(&machine, &job);
        let follow = |simulator: &mut stepgate_sim::Simulator| {
            simulator.follow_path(path(&machine, &job).into_iter())
        };
        let calm = run(&machine, &table, follow, |_| ());
        let report = run(&machine, &table, follow, |run| meddle(run, 0.01, true));
        let [calm, error] = [calm, report].map(|report| report.path_error.unwrap().mm);
        println!("{error:.4} mm off the path, and {calm:.4} mm undisturbed");
        assert!(error <= calm + 0.005);
    }
}

#[test]
fn an_emergency_stop_or_a_limit_ends_the_steps_unless_the_key_asks_for_the_ramp() {
    for (hard, is_limit) in [(true, false), (true, true), (false, false), (false, true)] {
        let key = format!("inputs.hard_stops={hard}");
        let machine = machine(
            "router",
            &[&key, "axis.x.limit_switches=true", "axis.x.enable=true"],
        );
        let report = run(
            &machine,
            &plan(&machine, "G1 X100 F6000"),
            |_| (),
            |run| {
                run.pass(0.3);
                let (before, remote) = (run.pins(), run.sender.link().remote());
                match is_limit {
                    true => remote.force_switch(Switch::Limit(0), Some(true)),
                    false => remote.interlock(Interlock::EmergencyStop, true),
                }
                run.stall(0.2);
                let after = run.pins();
                let steps = after.steps[0] - before.steps[0];
                // The switch's filter lasts for three steps, and v²/2a is 2000.
                let expected = if hard {
                    0..=1 + 3 * i64::from(is_limit)
                } else {
                    2000..=2150
                };
                assert!(expected.contains(&steps), "{steps}");
                assert_eq!(
                    after.outputs_on.contains(&Pin::Enable(0)),
                    is_limit || !hard
                );
                run.until(|run| run.sender.status().alarms.any());
                assert_eq!(run.sender.status().aborted, hard);
            },
        );
        assert_eq!(report.problems, []);
    }
}
