//! Random programs on random machines: no limit is exceeded, the path holds, and the end is exact.

use fastrand::Rng;
use stepgate_gcode::{Action, Beam, Blend, Feed, Position, Shape};
use stepgate_motion::{
    AxisConfig, Config, Kinematics, Limits, Overrides, RampShape, Shaper, ShaperKind,
};
use stepgate_protocol::{Design, Ending, Segment};

use crate::support::{Job, TICK_HZ, add_axis, mill, norm, play, seconds};

/// Evenly spread in the logarithm.
fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

fn signed(random: &mut Rng, most: f64) -> f64 {
    (2.0 * random.f64() - 1.0) * most
}

fn machine(random: &mut Rng, ramp: RampShape) -> Config {
    let mut config = Config::new(Design::new(48_000_000));
    let has_jerk = ramp == RampShape::SCurve || (ramp == RampShape::HalfSine && random.bool());
    let limits = |random: &mut Rng| {
        let mut limits = Limits::new(
            between(random, 20.0, 500.0),
            between(random, 200.0, 10_000.0),
        );
        if random.u8(..4) == 0 {
            limits.deceleration *= between(random, 0.4, 2.5);
        }
        if has_jerk {
            limits.jerk = limits.acceleration * between(random, 10.0, 1000.0);
        }
        limits
    };
    for index in 0..random.usize(3..=4) {
        add_axis(
            &mut config,
            index,
            AxisConfig::new(between(random, 80.0, 4000.0), limits(random)),
        );
    }
    if random.bool() {
        config.path = limits(random);
    }
    if random.u8(..4) == 0 {
        config.kinematics = Kinematics::CoreXy;
    }
    if random.u8(..4) == 0 {
        let kind = [ShaperKind::Zv, ShaperKind::Mzv, ShaperKind::Ei][random.usize(..3)];
        for axis in config.axes.iter_mut().flatten().take(random.usize(1..=3)) {
            axis.shaper = Some(Shaper {
                kind,
                frequency: between(random, 25.0, 120.0),
                damping: 0.2 * random.f64(),
            });
        }
    }
    config.tolerance = between(random, 0.002, 0.2);
    config.ramp = ramp;
    config
}

fn program(random: &mut Rng, config: &Config) -> Job {
    let mut job = Job::at_feed(100.0);
    let axes = config.axes.iter().flatten().count();
    for _ in 0..random.usize(1..12) {
        let size = between(random, 0.002, 20.0);
        let near = |random: &mut Rng, from: Position, size: f64| -> Vec<f64> {
            let moved = |value: &f64| {
                value
                    + if random.u8(..4) > 0 {
                        signed(random, size)
                    } else {
                        0.0
                    }
            };
            from[..axes].iter().map(moved).collect()
        };
        let here = job.position;
        match random.u8(..12) {
            0 => {
                job.feed =
                    [Feed::Rapid, Feed::PerSecond(between(random, 10.0, 600.0))][random.usize(..2)]
            }
            1 => {
                job.blend =
                    [Blend::ExactStop, Blend::ExactPath, Blend::Within(None)][random.usize(..3)]
            }
            2 => {
                _ = job.then(Action::Dwell {
                    seconds: 0.01 * random.f64(),
                    beam: Beam::Off,
                })
            }
            3 | 4 => {
                let centre = [
                    here[0] + signed(random, size),
                    here[1] + signed(random, size),
                ];
                job.arc(
                    centre,
                    signed(random, 7.0),
                    here[2] + signed(random, size / 4.0),
                );
            }
            5 => {
                let controls =
                    [(); 2].map(|()| [0, 1].map(|axis| here[axis] + signed(random, size)));
                job.along(Shape::Spline { controls }, &near(random, here, size)[..2]);
            }
            6 => _ = job.line(&near(random, here, size)).line(&here),
            7 | 8 => {
                // As a CAM program writes a curve: short moves, with rounding or worse on them.
                let (step, noise) = (size.min(0.5), between(random, 1e-5, 0.02));
                let (mut point, mut heading, turn) =
                    (here, signed(random, 3.2), signed(random, 0.3));
                for _ in 0..if random.u8(..20) == 0 {
                    900
                } else {
                    random.usize(2..60)
                } {
                    heading += turn * random.f64();
                    point[0] += step * heading.cos();
                    point[1] += step * heading.sin();
                    job.line(&near(random, point, noise)[..3]);
                }
            }
            _ => _ = job.line(&near(random, here, size)),
        }
    }
    job
}

fn check_limits(config: &Config, table: &[Segment], stride: u16) -> Result<(), String> {
    let mut fault = Ok(());
    let mut before: (f64, [Position; 4]) = (0.0, [[0.0; 6]; 4]);
    play(config, table, stride, |sample| {
        let seconds = sample.seconds - before.0;
        let mut check = |range: std::ops::Range<usize>, limits: Limits| {
            let [_, velocity, acceleration, jerk] =
                sample.tool.each_ref().map(|value| &value[range.clone()]);
            let change = |order: usize| {
                norm(
                    &range
                        .clone()
                        .map(|axis| sample.tool[order][axis] - before.1[order][axis])
                        .collect::<Vec<_>>(),
                )
            };
            let most = limits.acceleration.max(limits.deceleration);
            let along: f64 = velocity.iter().zip(acceleration).map(|(v, a)| v * a).sum();
            // Within two ticks of a standstill it is neither speeding up nor slowing down.
            let rate = match along {
                // In a segment's first tick only the step from the last one's velocity is real.
                _ if sample.is_first => f64::INFINITY,
                _ if norm(velocity) < 2.0 * most / TICK_HZ => most,
                0.0.. => limits.acceleration,
                _ => limits.deceleration,
            };
            let measures = [
                ("speed", norm(velocity), limits.velocity * 1.0001),
                ("acceleration", norm(acceleration), rate * 1.0001),
                // A stop is rounded to a whole tick, which may add one to the ramps beside it.
                (
                    "step of velocity",
                    change(1),
                    most * (seconds + 1.0 / TICK_HZ) * 1.0001,
                ),
                ("jerk", norm(jerk), limits.jerk * 1.001),
                (
                    "step of acceleration",
                    change(2),
                    limits.jerk * (seconds * 1.001 + 2e-5),
                ),
            ];
            for (name, value, limit) in measures {
                if (value > limit || value.is_nan()) && fault.is_ok() {
                    let (time, line) = (sample.seconds, sample.segment.line);
                    fault = Err(format!(
                        "{name} of {range:?} is {value}, over {limit}, at {time} s on line {line}"
                    ));
                }
            }
        };
        check(0..3, config.path);
        for (index, axis) in config.axes.iter().enumerate() {
            axis.inspect(|axis| check(index..index + 1, axis.limits));
        }
        before = (sample.seconds, sample.tool);
    });
    fault
}

fn distance_to_leg(point: &Position, [from, to]: [&Position; 2]) -> f64 {
    let along = |a: &Position, b: &Position| {
        (0..6)
            .map(|i| (a[i] - from[i]) * (b[i] - from[i]))
            .sum::<f64>()
    };
    let fraction = (along(point, to) / along(to, to).max(1e-300)).clamp(0.0, 1.0);
    norm(&std::array::from_fn::<_, 6, _>(|i| {
        point[i] - from[i] - fraction * (to[i] - from[i])
    }))
}

/// The first of `points` that is not near `line`, where each must be no earlier on it than the last.
fn stray(points: &[Position], line: &[Position], tolerance: f64) -> Option<Position> {
    let mut leg = 0;
    points.iter().copied().find(|point| {
        while leg + 1 < line.len()
            && distance_to_leg(point, [&line[leg], &line[leg + 1]]) > tolerance
        {
            leg += 1;
        }
        leg + 1 >= line.len()
    })
}

fn check_path(config: &Config, job: &Job, table: &[Segment], stride: u16) -> Result<(), String> {
    let mut programmed = vec![[0.0; 6]];
    for motion in job.moves() {
        let parts = if motion.shape == Shape::Line {
            1
        } else {
            (40.0 * (motion.length() / config.tolerance).sqrt()) as u32 + 1
        };
        programmed
            .extend((1..=parts).map(|part| motion.point_at(f64::from(part) / f64::from(parts))));
    }
    let mut travelled = vec![[0.0; 6]];
    let steps = play(config, table, stride, |sample| {
        travelled.push(sample.tool[0])
    });
    travelled.push(travelled[travelled.len() - 1]);
    programmed.push(job.position);
    let motors = config.kinematics.to_motors(job.position);
    let wanted = std::array::from_fn(|axis| {
        config.axes[axis].map_or(0, |config| {
            (motors[axis] * config.steps_per_unit).round() as i64
        })
    });
    if steps != wanted {
        return Err(format!("ends at {steps:?}, not {wanted:?}"));
    }
    // The slack is for the chords between the samples.
    let tolerance = config.tolerance * 1.002 + 4e-5;
    match stray(&travelled, &programmed, tolerance)
        .or_else(|| stray(&programmed, &travelled, tolerance))
    {
        Some(point) => Err(format!("leaves the tolerance at {point:?}")),
        None => Ok(()),
    }
}

fn holds_for(ramp: RampShape, seeds: std::ops::Range<u64>) {
    let faults: Vec<String> = seeds
        .filter_map(|seed| {
            let random = &mut Rng::with_seed(seed);
            let config = machine(random, ramp);
            let mut job = program(random, &config);
            // End on whole steps, so that rounding to them is no part of the path's error.
            let mut motors = config.kinematics.to_motors(job.position);
            for (position, axis) in motors.iter_mut().zip(config.axes.iter().flatten()) {
                *position = (*position * axis.steps_per_unit + 1.0).round() / axis.steps_per_unit;
            }
            job.line(&config.kinematics.to_tool(motors));
            let meddles = random.u8(..3) == 0;
            let table = job.plan_with(&config, |planner, _| {
                if meddles && random.u8(..30) == 0 {
                    let [feed, rapid] = [2.0, 1.0].map(|most| between(random, 0.2, most));
                    planner.set_overrides(Overrides {
                        feed,
                        rapid,
                        power: 1.0,
                    });
                }
            });
            assert_eq!(table[table.len() - 1].ending, Ending::Rest, "seed {seed}");
            let result = check_limits(&config, &table, 400)
                .and_then(|()| check_path(&config, &job, &table, 100));
            Some(format!("seed {seed}: {}", result.err()?))
        })
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn linear_ramps_keep_the_limits_and_the_path() {
    holds_for(RampShape::Linear, 0..150);
}

#[test]
fn s_curves_keep_the_limits_and_the_path() {
    holds_for(RampShape::SCurve, 1000..1080);
}

#[test]
fn half_sines_keep_the_limits_and_the_path() {
    holds_for(RampShape::HalfSine, 2000..2050);
}

#[test]
#[ignore = "needs twenty seconds"]
fn many_more_programs_keep_the_limits_and_the_path() {
    holds_for(RampShape::Linear, 10_000..10_500);
    holds_for(RampShape::SCurve, 11_000..11_250);
    holds_for(RampShape::HalfSine, 12_000..12_100);
}

#[test]
#[ignore = "needs the corpus"]
fn real_jobs_are_faster_than_on_klipper_within_the_limits_and_the_tolerance() {
    let klipper = [
        ("artcam-bear-3d", 256.1),
        ("flatcam-isolation", 51.2),
        ("fusion-linuxcnc-bezel-3d", 548.1),
        ("linuxcnc-3d-chips", 83.4),
        ("unknown-relief-3d", 409.8),
    ];
    let (plain, mut shaped) = (mill(), mill());
    shaped.tolerance = 0.04;
    let shapers = [40.0, 50.0].map(|frequency| Shaper {
        kind: ShaperKind::Mzv,
        frequency,
        damping: 0.1,
    });
    for (axis, shaper) in shaped.axes.iter_mut().flatten().zip(shapers) {
        axis.shaper = Some(shaper);
    }
    for (name, klipper_s) in klipper {
        let path = format!(
            "{}/../../../shared/corpus/flat/{name}.nc",
            env!("CARGO_MANIFEST_DIR")
        );
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
        let mut job = Job::at_feed(100.0);
        let mut stopping = job.clone();
        for (index, line) in text
            .lines()
            .filter(|line| line.starts_with("G1 X"))
            .enumerate()
        {
            let words = line.split(' ').skip(1);
            job.line(&Vec::from_iter(
                words.map(|word| word[1..].parse::<f64>().unwrap()),
            ));
            if index < 4000 {
                stopping.blend = if index % 50 == 49 {
                    Blend::ExactStop
                } else {
                    Blend::Within(None)
                };
                stopping.line(&job.position);
            }
        }
        let on_a_step = job.position.map(|value| (value * 200.0).round() / 200.0);
        job.line(&on_a_step);
        let left = [&plain, &shaped].map(|config| {
            let table = job.plan(config);
            assert!(seconds(&table) < klipper_s, "{name}: {} s", seconds(&table));
            assert_eq!(check_limits(config, &table, u16::MAX), Ok(()), "{name}");
            assert_eq!(check_path(config, &job, &table, 400), Ok(()), "{name}");
            ringing(config, &stopping.plan(config), shapers)
        });
        let shares = [0, 1].map(|axis| left[1][axis] / left[0][axis]);
        println!("{name}: shaping leaves {shares:.4?} of the ringing in X and Y");
        assert!(shares.iter().all(|&share| share < 0.1));
    }
}

/// How much a mass on a spring rings on X and on Y as each stop is reached, as the root of the mean
/// square. In motion the spring is bent by the acceleration itself, whatever the shaper.
fn ringing(config: &Config, table: &[Segment], resonances: [Shaper; 2]) -> [f64; 2] {
    let (mut springs, mut sums, mut count, mut time) = ([(0.0, 0.0); 2], [0.0; 2], 0.0, 0.0);
    let mut has_stopped = false;
    play(config, table, 40, |sample| {
        let step = sample.seconds - std::mem::replace(&mut time, sample.seconds);
        let rests = has_stopped && sample.is_first;
        for (axis, (lag, rate)) in springs.iter_mut().enumerate() {
            let omega = std::f64::consts::TAU * resonances[axis].frequency;
            if rests {
                sums[axis] += *lag * *lag + (*rate / omega).powi(2);
            }
            let force = 2.0 * resonances[axis].damping * omega * *rate + omega * omega * *lag;
            *rate -= (sample.tool[2][axis] + force) * step;
            *lag += *rate * step;
        }
        count += f64::from(rests);
        has_stopped = sample.segment.ending == Ending::Rest;
    });
    sums.map(|sum| (sum / count).sqrt())
}
