mod replay;

use approx::assert_relative_eq;
use stepgate_gcode::{PulseMode, Wobble};

use super::StageMode;
use crate::{Cause, Config, RampShape, Shaper, ShaperKind};
use replay::{Plan, TICK_HZ, galvo, galvo_stage, plan, scanner};

/// Two-way lines along X, centred on the origin.
fn hatch(width: f64, lines: u32, spacing: f64, speed: f64) -> String {
    let mut job = format!("M3 S1000 F{}\n", speed * 60.0);
    for line in 0..lines {
        let x = if line % 2 == 0 {
            width / 2.0
        } else {
            -width / 2.0
        };
        let y = (f64::from(line) - f64::from(lines) / 2.0) * spacing;
        job += &format!("G0 X{} Y{y}\nG1 X{x}\n", -x);
    }
    job
}

/// Lines, arcs, jumps and dwells of all sizes inside a square.
fn random_job(random: &mut fastrand::Rng, half: f64, moves: u32) -> String {
    let (mut job, mut at) = ("M3 S700 F60000\n".to_owned(), [0.0_f64; 2]);
    for _ in 0..moves {
        let size = half * 10_f64.powf(-3.0 * random.f64());
        let to = at.map(|value| (value + (random.f64() - 0.5) * 4.0 * size).clamp(-half, half));
        let to = to.map(|value| (value * 1e4).round() / 1e4);
        let room = half - at[0].abs().max(at[1].abs());
        match random.u8(..12) {
            0..3 => job += &format!("G0 X{} Y{}\n", to[0], to[1]),
            3 if room > 0.1 => {
                job += &format!("G2 X{} Y{} I{:.4}\n", at[0], at[1], size.min(room / 2.1));
                continue;
            }
            4 => {
                job += &format!(
                    "G1 X{} Y{} F{}\n",
                    to[0],
                    to[1],
                    random.u32(30_000..300_000)
                )
            }
            5 => job += &format!("G1 X{} Y{} S0\nS700\n", to[0], to[1]),
            _ => job += &format!("G1 X{} Y{}\n", to[0], to[1]),
        }
        at = to;
        if random.u8(..60) == 0 {
            job += ["M0\n", "M8\n", "M5\nG4 P0.001\nM3\n"][random.usize(..3)];
        }
    }
    job
}

#[track_caller]
fn assert_sound(plan: &Plan, what: &str) {
    plan.keeps_limits();
    let (error, length) = plan.marking();
    assert!(
        error < 0.7 * plan.config.tolerance,
        "{what}: {error} mm off"
    );
    let wanted: f64 = plan.marks.iter().map(|mark| mark.length()).sum();
    assert!(
        (length / wanted - 1.0).abs() < 0.02,
        "{what}: marked {length} of {wanted}"
    );
}

#[test]
fn random_jobs_keep_to_the_path_and_the_limits_in_every_mode() {
    type Change = fn(&mut Config);
    let modes: [(&str, Change); 6] = [
        ("synchronous", |_| {}),
        ("skywriting", |config| scanner(config).skywriting = true),
        ("step-and-scan", |config| {
            scanner(config).stage = StageMode::StepAndScan { overlap: 4.0 };
        }),
        ("skywritten fields", |config| {
            scanner(config).stage = StageMode::StepAndScan { overlap: 0.0 };
            scanner(config).skywriting = true;
        }),
        ("S-curve", |config| config.ramp = RampShape::SCurve),
        ("small field", |config| scanner(config).usable_field = 8.0),
    ];
    for seed in 0..3 {
        for (index, (name, change)) in (0..).zip(modes) {
            let mut random = fastrand::Rng::with_seed(10 * seed + index);
            let mut config = galvo_stage();
            change(&mut config);
            let job = random_job(&mut random, 70.0, 60);
            assert_sound(&plan(&config, &job).unwrap(), &format!("{name} {seed}"));
            let mut config = galvo();
            scanner(&mut config).skywriting = index % 2 == 1;
            scanner(&mut config).acceleration_time = (index >= 4).then_some(4e-4);
            let job = random_job(&mut random, 25.0, 150);
            assert_sound(
                &plan(&config, &job).unwrap(),
                &format!("alone {index} {seed}"),
            );
        }
    }
}

#[test]
fn the_line_times_of_fehrenbacher() {
    // Speed, then microseconds a line: constant time, skywriting, synchronised pulses.
    let table = [
        (1000.0, [1810.0, 1100.4, 1068.2]),
        (2000.0, [1305.0, 665.0, 600.4]),
        (3000.0, [1136.7, 562.8, 466.0]),
        (6000.0, [968.3, 589.7, 395.1]),
    ];
    for (speed, published) in table {
        for (column, published) in published.into_iter().enumerate() {
            let mut config = galvo();
            scanner(&mut config).acceleration_time = (column == 0).then_some(400e-6);
            scanner(&mut config).skywriting = column < 2;
            let seconds = |lines| {
                plan(&config, &hatch(1.0, lines, 0.01, speed))
                    .unwrap()
                    .seconds()
            };
            let ratio = (seconds(110) - seconds(10)) * 1e4 / published;
            let least = if column == 0 { 0.97 } else { 0.9 };
            assert!(
                (least..1.0).contains(&ratio),
                "{speed} mm/s, column {column}: {ratio}"
            );
        }
    }
}

#[test]
fn work_inside_the_field_leaves_the_stage_alone_even_at_its_full_width() {
    let plan = plan(&galvo_stage(), &hatch(50.0, 50, 1.0, 2000.0)).unwrap();
    assert_sound(&plan, "full width");
    assert!(
        plan.samples(750)
            .iter()
            .all(|sample| sample.stage == [0.0; 3])
    );
    assert!(plan.slowdowns.is_empty());
}

#[test]
fn the_stage_moves_early_and_no_further_than_it_must() {
    let plan = plan(&galvo_stage(), &hatch(45.0, 60, 2.0, 2000.0)).unwrap();
    assert_sound(&plan, "tall hatch");
    assert_eq!(plan.slowdowns, []);
    let samples = plan.samples(750);
    let travel = samples
        .windows(2)
        .map(|pair| (pair[1].stage[1] - pair[0].stage[1]).abs());
    // Down to see Y-60, then up to see Y58.
    assert_relative_eq!(travel.sum::<f64>(), 35.0 + 35.0 + 33.0, max_relative = 0.04);
}

#[test]
fn the_beam_waits_in_jumps_rather_than_slow_its_marks() {
    let cluster = hatch(30.0, 6, 1.0, 2000.0);
    let job = format!("{cluster}G92 X-120 Y60\n{cluster}G92 X90 Y-20\n{cluster}");
    let plan = plan(&galvo_stage(), &job).unwrap();
    assert_sound(&plan, "clusters");
    assert_eq!(plan.slowdowns, []);
}

#[test]
fn slowed_marks_are_reported_and_keep_their_dose() {
    for mode in [PulseMode::Continuous, PulseMode::FixedRate] {
        let mut config = galvo_stage();
        config.laser.as_mut().unwrap().mode = mode;
        let plan = plan(&config, &hatch(100.0, 2, 0.1, 2000.0)).unwrap();
        assert_sound(&plan, "whole lines");
        assert_eq!(
            (plan.slowdowns[0].cause, &plan.slowdowns[0].lines[..]),
            (Cause::Stage, &[3..=5][..])
        );
        for pair in plan
            .samples(30)
            .windows(2)
            .filter(|pair| pair[0].spot()[0].abs() < 45.0 && pair[0].lit)
        {
            let speed = (pair[1].spot()[0] - pair[0].spot()[0]).abs() * TICK_HZ / 30.0;
            let share = match mode {
                PulseMode::Continuous => (pair[0].power + pair[1].power) / 2.0,
                _ => (pair[1].triggers - pair[0].triggers) * TICK_HZ / 30.0 / 50e3,
            };
            assert_relative_eq!(share, speed / 2000.0, max_relative = 0.02);
        }
    }
}

#[test]
fn a_jerk_limit_holds_for_a_synchronous_stage() {
    let mut config = galvo_stage();
    config.ramp = RampShape::SCurve;
    config.axes[0].as_mut().unwrap().limits.jerk = 1e5;
    let plan = plan(&config, &hatch(100.0, 3, 0.1, 2000.0)).unwrap();
    assert_sound(&plan, "jerk");
    for four in plan.samples(3750).windows(4) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| four[index].stage[0]);
        assert!((d - 3.0 * c + 3.0 * b - a).abs() / 5e-3_f64.powi(3) <= 1.02e5);
    }
}

#[test]
fn step_and_scan_marks_only_while_the_stage_stands_and_staggers_its_seams() {
    let mut config = galvo_stage();
    scanner(&mut config).stage = StageMode::StepAndScan { overlap: 6.0 };
    let plan = plan(&config, &hatch(90.0, 20, 1.0, 2000.0)).unwrap();
    assert_sound(&plan, "two fields");
    let (mut places, mut seams) = (Vec::new(), Vec::new());
    for pair in plan.samples(30).windows(2) {
        if pair[1].lit {
            places.push((pair[1].stage[0] * 1e3).round());
        }
        if pair[0].lit != pair[1].lit && pair[0].spot()[0].abs() < 40.0 {
            seams.push(pair[0].spot()[0].round() as i32);
        }
    }
    places.dedup();
    assert_eq!(places, [-22_000.0, 22_000.0]);
    seams.sort_unstable();
    seams.dedup();
    assert_eq!(seams, [-3, -2, -1, 0, 1, 2, 3]);
}

#[test]
fn a_wobble_has_its_width_and_ends_on_the_path() {
    for figure_eight in [false, true] {
        let mut config = galvo_stage();
        scanner(&mut config).wobble = Some(Wobble {
            figure_eight,
            diameter: 1.0,
            frequency: 100.0,
        });
        let plan = plan(&config, "M3 S500 F6000\nG1 X40\nY10\n").unwrap();
        plan.keeps_limits();
        let samples = plan.samples(30);
        let spots = samples.iter().map(|sample| sample.spot());
        let across: Vec<f64> = spots
            .filter(|[x, _]| (10.0..30.0).contains(x))
            .map(|[_, y]| y)
            .collect();
        assert_relative_eq!(
            across.iter().fold(0.0, |most, y| y.abs().max(most)),
            0.5,
            epsilon = 2e-3
        );
        let rises = across
            .windows(2)
            .filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0)
            .count();
        assert!((19..=21).contains(&rises), "{rises} turns in 0.2 s");
        assert_relative_eq!(
            &samples.last().unwrap().spot()[..],
            &[40.0, 10.0][..],
            epsilon = 1e-3
        );
    }
}

#[test]
fn a_dense_job_is_slowed_to_what_the_link_and_the_queue_can_carry() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut job = "M3 F120000\n".to_owned();
    for index in 0..12_000 {
        let [x, y] = [f64::from(index) * 0.002 - 12.0, random.f64() * 0.02];
        job += &format!("G1 X{x:.4} Y{y:.4} S{}\n", random.u16(1..1000));
    }
    let mut short_queue = galvo();
    short_queue.design.queue_words = 512;
    let mut slow_link = galvo();
    slow_link.link_hz = 4e6;
    for config in [short_queue, slow_link] {
        let plan = plan(&config, &job).unwrap();
        assert_eq!(plan.slowdowns[0].cause, Cause::Link);
        let queue = f64::from(config.design.queue_words);
        let reserve = f64::from(config.hold_ramp().reserve_ticks());
        let per_tick = config.link_hz / 64.0 / TICK_HZ;
        let (mut window, mut owed) = (std::collections::VecDeque::new(), 0.0_f64);
        let (mut ticks, mut words) = (0.0, 0.0);
        for segment in &plan.segments {
            let (length, size) = (f64::from(segment.ticks), segment.words() as f64);
            window.push_back((length, size));
            (ticks, words) = (ticks + length, words + size);
            while let Some((length, size)) = window.pop_front_if(|first| ticks - first.0 >= reserve)
            {
                (ticks, words) = (ticks - length, words - size);
            }
            owed = (owed + size - 0.85 * per_tick * length).max(0.0);
            assert!(
                words + owed < queue,
                "{words} words in half a ramp, {owed} behind"
            );
        }
    }
}

#[test]
fn what_the_machine_cannot_do_is_refused_with_its_line() {
    let mut conveyor = galvo();
    conveyor.design.scanner.as_mut().unwrap().conveyor = Some([1000, 0]);
    scanner(&mut conveyor).conveyor_velocity = [100.0, 0.0];
    let cases = [
        (galvo(), "G0 X1\nG2 X1 I12.1 F600", "X25.200"),
        (galvo(), "G0 X1\nG0 Z1", "no Z axis"),
        (galvo(), "M740 P1\nM744 P1 Q10 R5000", "wobble"),
        (
            galvo(),
            "M744 P1 Q1 R100\nM3 S1 G1 X24.8 F600",
            "with its wobble",
        ),
        (galvo(), "M3 M742 P3000000\nM746 P1 S5", "allows 2000000 Hz"),
        (conveyor, "M3 S9 F600\nG1 X3", "conveyor"),
    ];
    for (config, job, words) in cases {
        let error = plan(&config, job)
            .err()
            .unwrap_or_else(|| panic!("{job} ran"));
        assert!(
            error.line() == Some(2) && error.to_string().contains(words),
            "{job}: {error}"
        );
    }
}

/// The amplitude that is left in a mass on a spring, which one axis has dragged along.
fn ringing(plan: &Plan, axis: usize, shaper: Shaper) -> f64 {
    let (omega, step) = (std::f64::consts::TAU * shaper.frequency, 30.0 / TICK_HZ);
    let (mut lag, mut rate) = (0.0, 0.0);
    for three in plan.samples(30).windows(3) {
        let [a, b, c] = [0, 1, 2].map(|index| three[index].stage[axis]);
        let force = 2.0 * shaper.damping * omega * rate + omega * omega * lag;
        rate -= (a - 2.0 * b + c) / step + force * step;
        lag += rate * step;
    }
    lag.hypot(rate / omega)
}

#[test]
fn shapers_still_the_axes_under_a_scanner() {
    let shaper = Shaper {
        kind: ShaperKind::Mzv,
        frequency: 30.0,
        damping: 0.01,
    };
    let stepping = StageMode::StepAndScan { overlap: 0.0 };
    for (axis, job, mode) in [
        (2, "G0 Z3", StageMode::Synchronous),
        (0, "G0 X70", stepping),
        (0, "G0 X70", StageMode::Synchronous),
    ] {
        let mut config = galvo_stage();
        scanner(&mut config).stage = mode;
        let job = format!("{job}\nM3 S500 F60000\nG1 Y5\n");
        let plain = ringing(&plan(&config, &job).unwrap(), axis, shaper);
        config.axes[axis].as_mut().unwrap().shaper = Some(shaper);
        let shaped = plan(&config, &job).unwrap();
        assert_sound(&shaped, &job);
        let left = ringing(&shaped, axis, shaper) / plain;
        assert!(left < 0.1, "{job}: {left}");
    }
}

#[test]
fn a_jerk_limit_holds_for_z_and_between_fields() {
    let mut config = galvo_stage();
    config.ramp = RampShape::SCurve;
    scanner(&mut config).stage = StageMode::StepAndScan { overlap: 0.0 };
    config
        .axes
        .iter_mut()
        .flatten()
        .for_each(|axis| axis.limits.jerk = 5e4);
    let plan = plan(
        &config,
        "M3 S500 F60000\nG0 Z2\nG1 X5\nG0 X70 Z0\nG1 Y5 Z0.1\n",
    )
    .unwrap();
    assert_sound(&plan, "jerk");
    for four in plan.samples(3750).windows(4) {
        for axis in 0..3 {
            let [a, b, c, d] = [0, 1, 2, 3].map(|index| four[index].stage[axis]);
            assert!((d - 3.0 * c + 3.0 * b - a).abs() / 5e-3_f64.powi(3) <= 5.1e4);
        }
    }
}
