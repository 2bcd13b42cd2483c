//! What frames of version 2 add: margins, hard stops, the mirrors' lag and settings that act at once.

use super::bench::Bench;
use super::safety::{cut, design, laser_is_on};
use stepgate_protocol::design::{Encoder, Laser, Scanner, Stepper};
use stepgate_protocol::{
    Alarms, Channel, Curve, Design, Ending, Extension, FULL_SPEED, Frame, Horizon, Input,
    Interlock, Margin, Outputs, Pin, Ramp, Segment, Switch,
};

fn extended(design: &Design, extension: Extension) -> Bench {
    let mut bench = Bench::both(design);
    bench.extension = Some(extension);
    bench
}

fn one_motor() -> Design {
    let mut design = Design::new(48_000_000);
    design.steppers[0] = Some(Stepper::with_timing(2));
    design
}

fn settings(bench: &mut Bench) -> &mut Extension {
    bench.extension.as_mut().unwrap()
}

#[test]
fn a_stop_and_a_resume_take_the_times_that_the_margin_gives_each_band() {
    let margin = Margin([0, 4, 9, 17, 40, 1, 3, 20]);
    let edges = Margin::FALLING.windows(2).chain(Margin::RISING.windows(2));
    // The table that passes in each band, in steps of one a tick.
    let steps: Vec<f64> = (edges.zip(margin.0))
        .map(|(edges, code)| {
            let squares = f64::from(edges[1]).powi(2) - f64::from(edges[0]).powi(2);
            squares / 2.0 / 4096.0 * f64::from(Margin::notch_clocks(code)) / 64.0
        })
        .collect();
    let margins = Extension {
        margins: true,
        ..Extension::default()
    };
    let mut bench = extended(&one_motor(), margins);
    // A stop of the board's own does not wait for the frame's ramp.
    bench.control.ramp = Ramp::lasting(1.0, 48_000_000);
    bench.margins.push_back(Some(margin));
    let frame = Frame {
        horizon: Horizon::Brake(20),
        ..bench.frame(&[cut(5000, Ending::Rest)])
    };
    assert!(bench.offer(&frame));
    bench.wait(90_000);
    let stopped = bench.status();
    let braking: f64 = steps[..Margin::FIRST_RISING].iter().sum();
    assert_eq!(stopped.rate, 0);
    assert!(
        (f64::from(stopped.steps[0] - 20) - braking).abs() < 4.0,
        "{stopped:?} {braking}"
    );

    bench.control.ramp = Ramp::default();
    bench.send(&[]);
    let clocks = 2048 * 17 + 1536 * 19 + 512 * 40;
    bench.wait(clocks - 3000);
    assert!(bench.status().rate < FULL_SPEED);
    bench.wait(3000);
    assert_eq!(bench.status().rate, FULL_SPEED);
}

#[test]
fn a_hard_stop_ends_the_steps_at_once_with_whole_pulses_and_needs_a_flush() {
    let mut design = design();
    design.steppers[0] = Some(Stepper {
        enable: true,
        encoder: Some(Encoder {
            step_weight: 1,
            count_weight: 1,
            limit: 100,
        }),
        ..Stepper::with_timing(30)
    });
    let stop = Input::Interlock(Interlock::EmergencyStop);
    let limit = Input::Switch(Switch::Limit(2));
    for (input, alarm, phase) in [
        (Some(stop), Alarms::interlock(Interlock::EmergencyStop), 0),
        (Some(stop), Alarms::interlock(Interlock::EmergencyStop), 32),
        (Some(limit), Alarms::SWITCH, 0),
        (Some(limit), Alarms::SWITCH, 32),
        (None, Alarms::FOLLOWING_ERROR, 0),
    ] {
        let hard = Extension {
            hard_stops: true,
            hard_switches: 1 << 2,
            ..Extension::default()
        };
        let mut bench = extended(&design, hard);
        (bench.control.motors, bench.control.watch) = (true, 0b1100);
        bench.send(&[cut(2000, Ending::Rest)]);
        let edge = bench.now() + 1000 + phase;
        if input == Some(limit) {
            // The machine is already stopping for the probe.
            bench.drive(edge - 500, Input::Switch(Switch::Probe), true);
        }
        if let Some(input) = input {
            bench.drive(edge, input, true);
            bench.drive(edge + 100, input, false);
        }
        bench.wait(18_000);
        let [rises, falls] = [true, false].map(|level| bench.edges(Pin::Step(0), level));
        // A following error is looked for every 4096 clocks.
        let latest = input.map_or_else(|| rises[100] + 4096 + 30, |_| edge + 50);
        assert!(rises[rises.len() - 1] < latest && !laser_is_on(&bench));
        assert_eq!(
            falls,
            rises.iter().map(|rise| rise + 30).collect::<Vec<_>>()
        );
        assert_eq!(
            bench.edges(Pin::Enable(0), false).len(),
            usize::from(input == Some(stop))
        );
        let status = bench.status();
        assert_eq!(
            (status.alarms, status.steps[0]),
            (alarm, rises.len() as i32)
        );
        assert!(status.cut_tick.abs_diff(rises.len() as u32) <= 3);
        assert_eq!(status.tripped >> 2 & 1 == 1, input == Some(limit));

        bench.control.watch = 0;
        let clear = Frame {
            clear: true,
            ..bench.frame(&[])
        };
        assert!(bench.offer(&clear));
        let status = bench.status();
        assert!(status.aborted && status.rate == 0 && !status.alarms.any());
        bench.flush();
        bench.send(&[cut(5, Ending::Rest)]);
        bench.wait(1500);
        assert_eq!(bench.status().steps[0], rises.len() as i32 + 5);
    }
}

#[test]
fn the_mirrors_lead_the_gate_by_the_same_time_at_any_rate() {
    const LAG: u16 = 50;
    let design = Design {
        scanner: Some(Scanner::default()),
        laser: Some(Laser::default()),
        ..Design::new(48_000_000)
    };
    for speed in [FULL_SPEED, 1500] {
        let mut bench = extended(
            &design,
            Extension {
                lag_ticks: LAG,
                ..Extension::default()
            },
        );
        bench.flush();
        bench.control.speed = speed;
        // The mirror makes a unit a tick. The gate opens where the table has it at 100 + LAG.
        let mut run_up = Segment::lasting(100 + LAG);
        run_up.set(Channel::MirrorX, Curve::cubic(1.0, 0.0, 0.0));
        bench.send(&[run_up, cut(300, Ending::Rest)]);
        let mut readings = Vec::new();
        while bench.edges(Pin::LaserGate, true).is_empty() {
            readings.push((bench.now(), bench.status().mirrors[0]));
        }
        let commanded = bench.edges(Pin::LaserGate, true)[0] - 64 * u64::from(LAG);
        let (clock, units) = readings[readings.partition_point(|at| at.0 < commanded) - 1];
        let moved = (commanded - clock) as f64 / 64.0 * f64::from(speed) / 4096.0;
        let place = f64::from(units) + 0.5 + moved;
        assert!((place - 100.0).abs() < 1.0, "{place} at {speed}");

        bench.control.speed = 0;
        bench.send(&[]);
        while bench.status().rate > 0 {}
        let status = bench.status();
        assert!((status.tick - u32::from(LAG)).abs_diff(status.mirrors[0] as u32) <= 2);
    }
}

#[test]
fn the_spindle_and_the_coolant_obey_in_a_hold_and_can_outlast_a_flush() {
    let mut bench = extended(&design(), Extension::default());
    let mut segment = Segment::lasting(5000);
    segment.set(Channel::Spindle, Curve::level(0.25, 0.0, 0.0));
    segment.outputs = Outputs::SPINDLE.with(Outputs::MIST, true);
    segment.ending = Ending::Rest;
    bench.send(&[segment]);
    bench.wait(1500);
    bench.control.speed = 0;
    bench.send(&[]);
    bench.wait(9000);
    assert_eq!(bench.status().rate, 0);
    let duty = |bench: &mut Bench| {
        bench.wait(2000);
        let fall = *bench.edges(Pin::SpindlePwm, false).last().unwrap();
        let rises = bench.edges(Pin::SpindlePwm, true);
        assert!(bench.now() - fall < 1000);
        (fall - rises[rises.partition_point(|&rise| rise < fall) - 1]) as f64 / 960.0
    };
    assert!((duty(&mut bench) - 0.25).abs() < 0.002);
    *settings(&mut bench) = Extension {
        power_scale: 2 * Extension::UNITY,
        forced: Outputs::MIST.with(Outputs::FLOOD, true),
        forced_on: Outputs::FLOOD,
        keep_outputs: true,
        ..Extension::default()
    };
    bench.flush();
    assert!((duty(&mut bench) - 0.5).abs() < 0.002);
    let edges = |bench: &Bench, pin| [true, false].map(|level| bench.edges(pin, level).len());
    let pins = [Pin::SpindleOn, Pin::Mist, Pin::Flood];
    assert_eq!(pins.map(|pin| edges(&bench, pin)), [[1, 0], [1, 1], [1, 0]]);
    bench.extension = None;
    bench.flush();
    assert_eq!(pins.map(|pin| edges(&bench, pin)[1]), [1, 2, 1]);
}

#[test]
fn the_end_of_the_queue_can_be_taken_back() {
    let mut bench = extended(&one_motor(), Extension::default());
    let first = cut(100, Ending::Rest);
    bench.send(std::slice::from_ref(&first));
    let backlog = bench.backlog;
    bench.send(&[cut(7, Ending::Rest), cut(9, Ending::Rest)]);
    (bench.backlog, settings(&mut bench).retract) = (backlog, Some(first.words() as u16));
    bench.send(&[]);
    settings(&mut bench).retract = None;
    bench.send(&[cut(3, Ending::Rest)]);
    bench.wait(7000);
    let status = bench.status();
    assert_eq!((status.steps[0], status.queued_words), (103, 0));
}
