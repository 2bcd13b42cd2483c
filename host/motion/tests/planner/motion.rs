//! Motion against closed forms and against simple models of a machine.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use stepgate_gcode::{Action, Beam, Blend, Feed, Pause, Rotation};
use stepgate_motion::{
    Config, Error, Kinematics, Overrides, Planner, RampShape, Shaper, ShaperKind, SpindleConfig,
    Start,
};
use stepgate_protocol::design::Stepper;
use stepgate_protocol::{Channel, Ending, Outputs, Segment};

use crate::support::{Job, mill, norm, play, seconds};

fn time_of_line(config: &Config, length: f64) -> f64 {
    seconds(&Job::at_feed(100.0).line(&[length]).plan(config))
}

fn top_speed(config: &Config, table: &[Segment]) -> f64 {
    let mut top = 0.0_f64;
    play(config, table, 500, |sample| top = top.max(sample.speed()));
    top
}

#[test]
fn a_line_takes_the_time_of_its_ramps() {
    let mut config = mill();
    assert_relative_eq!(time_of_line(&config, 50.0), 0.6, max_relative = 3e-4);
    assert_relative_eq!(time_of_line(&config, 2.5), 0.1, max_relative = 3e-4);
    config.path.deceleration = 250.0;
    assert_relative_eq!(time_of_line(&config, 50.0), 0.75, max_relative = 3e-4);
    config = mill();
    config.ramp = RampShape::HalfSine;
    assert_relative_eq!(
        time_of_line(&config, 50.0),
        0.5 + 0.1 * PI / 2.0,
        max_relative = 2e-3
    );
}

#[test]
fn s_curves_take_the_least_time_there_is() {
    let mut config = mill();
    config.ramp = RampShape::SCurve;
    // Length, jerk, and the duration by Ruckig 0.19 for 100 mm/s and 1000 mm/s².
    for (length, jerk, optimum) in RUCKIG {
        config.path.jerk = jerk;
        assert_relative_eq!(time_of_line(&config, length), optimum, max_relative = 5e-4);
    }
}

#[test]
fn look_ahead_spans_any_number_of_moves() {
    let mut job = Job::at_feed(100.0);
    // A diagonal rounded to 0.1 µm: stopping takes a thousand of its moves.
    for step in 1..=10_000 {
        job.line(&[
            0.004 * f64::from(step),
            (0.003 * 1.001 * f64::from(step) * 1e4).round() / 1e4,
        ]);
    }
    assert_relative_eq!(seconds(&job.plan(&mill())), 0.6, max_relative = 0.02);
}

#[test]
fn only_exact_modes_stop_at_corners() {
    let rests = |blend| {
        let mut job = Job {
            blend,
            ..Job::at_feed(50.0)
        };
        job.line(&[10.0])
            .line(&[20.0])
            .arc([20.0, 5.0], PI / 2.0, 0.0)
            .line(&[40.0, 5.0]);
        job.plan(&mill())
            .iter()
            .filter(|segment| segment.ending == Ending::Rest)
            .count()
    };
    assert_eq!(
        [Blend::Within(None), Blend::ExactPath, Blend::ExactStop].map(rests),
        [1, 2, 4]
    );
}

#[test]
fn a_wider_tolerance_is_used_and_is_faster() {
    let run = |tolerance| {
        let mut job = Job {
            blend: Blend::Within(Some(tolerance)),
            ..Job::at_feed(100.0)
        };
        let table = job.line(&[30.0]).line(&[30.0, 30.0]).plan(&mill());
        let mut nearest = f64::INFINITY;
        play(&mill(), &table, 20, |sample| {
            nearest = nearest.min((sample.tool[0][0] - 30.0).hypot(sample.tool[0][1]))
        });
        assert!(
            (0.7 * tolerance..=tolerance).contains(&nearest),
            "{nearest}"
        );
        seconds(&table)
    };
    assert!(run(1.0) < run(0.01) - 0.03);
}

#[test]
fn a_circle_is_round_and_even() {
    let (config, radius, feed) = (mill(), 20.0, 20.0);
    let table = Job::at_feed(feed)
        .arc([radius, 0.0], TAU, 0.0)
        .plan(&config);
    play(&config, &table, 500, |sample| {
        let [position, _, acceleration, _] = sample.tool;
        if (0.5..5.8).contains(&sample.seconds) {
            assert!(((position[0] - radius).hypot(position[1]) - radius).abs() < 0.001);
            // Chords would have none, with bursts between them.
            assert_relative_eq!(
                norm(&acceleration),
                feed * feed / radius,
                max_relative = 0.35
            );
        }
    });
}

#[test]
fn shaping_stills_a_resonant_axis() {
    let (frequency, damping) = (40.0, 0.05);
    // The amplitude left in a mass on a spring that the X axis drags along.
    let ringing = |shaper: Option<ShaperKind>, real_frequency: f64| {
        let mut config = mill();
        config.axes[0].as_mut().unwrap().shaper = shaper.map(|kind| Shaper {
            kind,
            frequency,
            damping,
        });
        let table = Job::at_feed(87.5).line(&[21.0]).plan(&config);
        let (omega, mut lag, mut rate, mut time) = (TAU * real_frequency, 0.0, 0.0, 0.0);
        play(&config, &table, 4, |sample| {
            let step = sample.seconds - std::mem::replace(&mut time, sample.seconds);
            rate -= (sample.tool[2][0] + 2.0 * damping * omega * rate + omega * omega * lag) * step;
            lag += rate * step;
        });
        lag.hypot(rate / omega)
    };
    for kind in [ShaperKind::Zv, ShaperKind::Mzv, ShaperKind::Ei] {
        let left = [1.0, 1.1]
            .map(|off| ringing(Some(kind), off * frequency) / ringing(None, off * frequency));
        println!("{kind:?} leaves {left:.4?} of the ringing, tuned and 10 % off");
        assert!(left[0] < 0.06 && left[1] < 0.2);
    }
}

#[test]
fn an_axis_with_play_follows_the_path() {
    let (mut config, play_mm) = (mill(), 0.1);
    config
        .axes
        .iter_mut()
        .flatten()
        .for_each(|axis| axis.backlash = play_mm);
    let table = Job::at_feed(50.0).arc([5.0, 0.0], TAU, 0.0).plan(&config);
    let mut load = [0.0_f64; 2];
    let steps = play(&config, &table, 100, |sample| {
        for (load, motor) in load.iter_mut().zip(sample.tool[0]) {
            *load = load.clamp(motor, motor + play_mm);
        }
        assert!(
            ((load[0] - 5.0).hypot(load[1]) - 5.0).abs() < 0.012,
            "{load:?}"
        );
    });
    assert_eq!(steps[..2], [-20, -20]);
    assert!(norm(&load) < config.tolerance);
}

#[test]
fn corexy_motors_travel_the_sum_and_the_difference() {
    let mut config = mill();
    config.kinematics = Kinematics::CoreXy;
    let table = Job::at_feed(50.0).line(&[3.0, 1.0]).plan(&config);
    assert_eq!(play(&config, &table, 9999, |_| {})[..2], [800, 400]);
}

#[test]
fn the_step_timing_caps_the_speed() {
    let mut config = mill();
    // 10,000 steps a second.
    config.design.steppers[0] = Some(Stepper::with_timing(2400));
    let top = top_speed(&config, &Job::at_feed(100.0).line(&[50.0]).plan(&config));
    assert!((49.9..50.0).contains(&top));
}

#[test]
fn overrides_act_within_a_long_move() {
    for ramp in [RampShape::Linear, RampShape::HalfSine] {
        let mut config = mill();
        config.ramp = ramp;
        let table = Job::at_feed(40.0)
            .line(&[200.0])
            .plan_with(&config, |planner, count| {
                if let 25 | 55 = count {
                    let feed = if count == 25 { 0.5 } else { 3.0 };
                    planner.set_overrides(Overrides {
                        feed,
                        ..Overrides::default()
                    });
                }
            });
        let speed_after = |count: usize| {
            let mut speed = 0.0;
            play(&config, &table[..count], 9999, |sample| {
                speed = sample.speed()
            });
            speed.round()
        };
        assert_eq!([25, 50].map(speed_after), [40.0, 20.0]);
        assert_eq!(top_speed(&config, &table).round(), 100.0);
    }
    let rapid = Job {
        feed: Feed::Rapid,
        ..Job::at_feed(1.0)
    }
    .line(&[100.0])
    .plan_with(&mill(), |planner, _| {
        planner.set_overrides(Overrides {
            rapid: 0.25,
            ..Overrides::default()
        });
    });
    assert!(seconds(&rapid) > 3.0);
}

#[test]
fn a_rest_is_on_whole_steps_and_the_job_goes_on_from_it() {
    let config = mill();
    let mut job = Job::at_feed(50.0);
    job.line(&[1.0025, -0.0013]).then(Action::Dwell {
        seconds: 0.25,
        beam: Beam::Off,
    });
    job.then(Action::Pause(Pause::Program)).line(&[2.0012, 3.0]);
    let table = job.plan(&config);
    let pause = table
        .iter()
        .position(|segment| segment.ending == Ending::Pause)
        .unwrap();
    for (part, wanted) in [
        (&table[..=pause], [(1.0025_f64 * 200.0).round(), 0.0]),
        (&table, [400.0, 600.0]),
    ] {
        let mut end = [0.0; 2];
        play(&config, part, 9999, |sample| {
            end = [0, 1].map(|axis| sample.tracks[axis].position())
        });
        assert!(
            (end[0] - wanted[0]).hypot(end[1] - wanted[1]) < 1e-3,
            "{end:?}"
        );
    }
    let dwell: Vec<_> = table
        .iter()
        .filter(|segment| segment.line == 2)
        .cloned()
        .collect();
    assert_relative_eq!(seconds(&dwell), 0.25, max_relative = 0.03);
}

#[test]
fn the_spindle_spins_up_before_the_cut_and_the_end_stops_it() {
    let mut config = mill();
    let mut spindle = SpindleConfig::default();
    spindle.spin_up_time = 2.0;
    (config.spindle, config.design.spindle_pwm_hz) = (Some(spindle), Some(1000));
    let mut job = Job::at_feed(50.0);
    job.then(Action::Spindle {
        rotation: Rotation::Clockwise,
        speed: 6000.0,
    })
    .line(&[10.0]);
    job.then(Action::Coolant {
        mist: false,
        flood: true,
    })
    .line(&[20.0])
    .then(Action::End);
    let table = job.plan(&config);
    play(&config, &table[..table.len() - 1], 100, |sample| {
        let (x, outputs) = (sample.tool[0][0], sample.segment.outputs);
        assert!(
            outputs.contains(Outputs::SPINDLE)
                && (sample.level(Channel::Spindle) - 0.25).abs() < 1e-4
        );
        assert!((x > 0.0) == (sample.seconds > 0.5) || (sample.seconds - 0.5).abs() < 1e-4);
        assert!((x - 10.0).abs() < 1e-3 || outputs.contains(Outputs::FLOOD) == (x > 10.0));
        assert!((x - 10.0).abs() > 1.0 || sample.speed() > 49.9);
    });
    let last = &table[table.len() - 1];
    assert_eq!(
        (last.outputs, last.curve(Channel::Spindle).unwrap().velocity),
        (Outputs::NONE, 0)
    );
}

#[test]
fn impossible_moves_are_refused_with_their_line() {
    let refusal = |feed: f64, to: &[f64]| {
        let mut planner = Planner::new(&mill(), &Start::default()).unwrap();
        let error = planner
            .push(&Job::at_feed(feed).line(to).commands[0])
            .unwrap_err();
        planner.rest();
        assert_eq!((error.line(), planner.pull()), (Some(1), None));
        error
    };
    assert_eq!(
        refusal(1.0, &[0.0, 0.0, 0.0, 5.0]),
        Error::NoSuchAxis { line: 1, axis: 'A' }
    );
    for (feed, x) in [
        (1.0, 1e9),
        (1.0, f64::NAN),
        (0.0, 1.0),
        (-1.0, 1.0),
        (f64::NAN, 1.0),
        (1e-12, 1.0),
    ] {
        assert!(matches!(refusal(feed, &[x]), Error::OutOfRange { .. }));
    }
}

const RUCKIG: [(f64, f64, f64); 11] = [
    (0.005, 5e4, 0.014736),
    (0.5, 5e4, 0.068399),
    (0.8, 5e4, 0.080000),
    (5.0, 5e4, 0.162829),
    (12.0, 5e4, 0.240000),
    (300.0, 5e4, 3.120000),
    (1.0, 2e3, 0.251984),
    (40.0, 2e3, 0.861774),
    (100.0, 2e3, 1.447214),
    (0.05, 1e7, 0.014242),
    (30.0, 1e7, 0.400100),
];
