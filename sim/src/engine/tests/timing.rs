//! The circuit's edges against closed forms.

use super::bench::Bench;
use stepgate_protocol::design::{Laser, Pulses, Stepper};
use stepgate_protocol::{Channel, Curve, Design, Ending, LaserState, Pin, Ramp, Segment};

const CLOCK_HZ: u32 = 48_000_000;

fn last(mut segment: Segment) -> Segment {
    segment.ending = Ending::Rest;
    segment
}

/// When a rising function of time reaches `value`.
fn solve(function: impl Fn(f64) -> f64, value: f64, end: f64) -> f64 {
    let (mut low, mut high) = (0.0, end);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if function(middle) < value {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

#[test]
fn each_step_is_within_two_clocks_and_a_thousandth_of_a_step_of_its_instant() {
    let mut design = Design::new(CLOCK_HZ);
    design.steppers[0] = Some(Stepper::with_timing(2));
    let mut random = fastrand::Rng::with_seed(5);
    for top_speed in [0.01, 0.3, 10.0] {
        // From rest to rest.
        let ticks = 1200.0;
        let distance = (ticks * top_speed / 1.5 * (1.0 - 0.2 * random.f64())).round();
        let (c2, c3) = (
            3.0 * distance / (ticks * ticks),
            -2.0 * distance / (ticks * ticks * ticks),
        );
        let mut segment = Segment::lasting(ticks as u16);
        segment.set(Channel::X, Curve::cubic(0.0, c2, c3));
        let mut bench = Bench::both(&design);
        bench.send(&[last(segment)]);
        bench.wait(80_000);

        let start = bench.edges(Pin::Busy, true)[0];
        assert_eq!(bench.edges(Pin::Busy, false), [start + 1200 * 64]);
        let steps = bench.edges(Pin::Step(0), true);
        assert_eq!(
            (steps.len() as f64, bench.status().steps[0]),
            (distance, distance as i32)
        );
        for (count, clock) in steps.into_iter().enumerate() {
            let instant = |slack| {
                64.0 * solve(
                    |t| c2 * t * t + c3 * t * t * t,
                    count as f64 + 0.5 + slack,
                    ticks,
                )
            };
            let elapsed = (clock - start) as f64;
            assert!(
                instant(-1e-3) - 2.0 <= elapsed && elapsed <= instant(1e-3) + 2.0,
                "step {count}"
            );
        }
    }
}

#[test]
fn six_axes_make_twelve_million_steps_a_second_each() {
    assert_eq!(steps_a_second(CLOCK_HZ), 6 * 12_000_000);
}

#[test]
fn the_tang_nano_20k_makes_162_million_steps_a_second() {
    let board = stepgate_gateware::Board::built_in("tang-nano-20k").unwrap();
    assert_eq!(steps_a_second(board.clock_hz()), 162_000_000);
}

/// Of six axes together at their fastest, from the first edge and the last on their pins.
fn steps_a_second(clock_hz: u32) -> u64 {
    let design = Design {
        steppers: [Some(Stepper::with_timing(2)); 6],
        ..Design::new(clock_hz)
    };
    let (mut turn, mut run) = (Segment::lasting(1), Segment::lasting(750));
    for (axis, channel) in Channel::MOTORS.into_iter().enumerate() {
        let sign = if axis % 2 == 0 { 1.0 } else { -1.0 };
        turn.set(channel, Curve::cubic(sign / 64.0, 0.0, 0.0));
        run.set(channel, Curve::cubic(sign * 16.0, 0.0, 0.0));
    }
    let mut bench = Bench::both(&design);
    bench.send(&[turn, last(run)]);
    bench.wait(50_000);
    let mut rate = 0;
    for axis in 0..6 {
        let steps = bench.edges(Pin::Step(axis), true);
        assert_eq!(steps.len(), 12_000);
        rate += 11_999 * u64::from(clock_hz) / (steps[11_999] - steps[0]);
        assert!(steps.windows(2).all(|pair| pair[1] - pair[0] == 4));
    }
    let status = bench.status();
    assert_eq!(
        status.steps,
        [12_000, -12_000, 12_000, -12_000, 12_000, -12_000]
    );
    assert!(!status.alarms.any());
    rate
}

fn pulsed_machine() -> Design {
    let pulses = Some(Pulses {
        width_clocks: 2,
        gap_clocks: 2,
    });
    let mut design = Design {
        laser: Some(Laser {
            pulses,
            ..Laser::default()
        }),
        ..Design::new(CLOCK_HZ)
    };
    design.steppers[0] = Some(Stepper::with_timing(2));
    design
}

fn mark(ticks: u16, triggers: Curve) -> Segment {
    let mut segment = Segment::lasting(ticks);
    segment.laser = LaserState {
        gate: true,
        pulsed: true,
        restart: true,
        ..LaserState::default()
    };
    segment.set(Channel::Trigger, triggers);
    last(segment)
}

#[test]
fn pulses_start_with_the_gate_and_reach_twelve_megahertz() {
    let mut bench = Bench::both(&pulsed_machine());
    let mut segment = mark(100, Curve::cubic(16.0, 0.0, 0.0));
    segment.delay_clocks = 20;
    bench.send(&[segment]);
    bench.wait(7000);
    let opens = bench.edges(Pin::LaserGate, true)[0];
    assert_eq!(bench.edges(Pin::LaserGate, false), [opens + 6400 - 20]);
    assert_eq!(
        bench.edges(Pin::LaserPulse, true),
        (opens..opens + 6380).step_by(4).collect::<Vec<_>>()
    );
}

#[test]
fn pulses_keep_their_pitch_through_acceleration_and_a_hold() {
    // A pulse every 200 steps, so that one step is half a percent of the pitch.
    let mut segment = mark(1500, Curve::cubic(2.0 / 200.0, 3e-3 / 200.0, 0.0));
    segment.set(Channel::X, Curve::cubic(2.0, 3e-3, 0.0));
    let mut bench = Bench::both(&pulsed_machine());
    bench.control.ramp = Ramp::lasting(1e-3, CLOCK_HZ);
    bench.send(&[segment]);
    bench.wait(20_000);
    let speed = std::mem::take(&mut bench.control.speed);
    bench.send(&[]);
    bench.wait(55_000);
    assert_eq!(bench.status().rate, 0);
    bench.control.speed = speed;
    bench.send(&[]);
    bench.wait(90_000);

    let (steps, pulses) = (
        bench.edges(Pin::Step(0), true),
        bench.edges(Pin::LaserPulse, true),
    );
    assert_eq!((steps.len(), pulses.len()), (9750, 49));
    for (count, pulse) in pulses.into_iter().enumerate() {
        // The laser's pins are ten clocks behind the motors'.
        let travelled = steps.partition_point(|&step| step + 10 <= pulse);
        assert!(
            travelled.abs_diff(200 * count) <= 1,
            "pulse {count} at step {travelled}"
        );
    }
}

#[test]
fn pwm_duty_is_the_level_times_each_pixel() {
    let laser = Laser {
        pwm_hz: Some(187_500),
        ..Laser::default()
    };
    let mut bench = Bench::both(&Design {
        laser: Some(laser),
        ..Design::new(CLOCK_HZ)
    });
    let pixels = [255, 10, 128, 200, 64, 1, 254, 99, 33];
    let mut segment = Segment::lasting(36);
    segment.laser = LaserState {
        gate: true,
        raster: true,
        restart: true,
        ..LaserState::default()
    };
    segment.set(Channel::Power, Curve::level(0.75, 0.0, 0.0));
    // A pixel for each period of 256 clocks.
    segment.set(Channel::Pixel, Curve::cubic(0.25, 0.0, 0.0));
    segment.set_pixels(&pixels);
    bench.send(&[last(segment)]);
    bench.wait(3000);
    let (rises, falls) = (
        bench.edges(Pin::LaserPwm, true),
        bench.edges(Pin::LaserPwm, false),
    );
    assert_eq!(rises.len(), pixels.len());
    for ((rise, fall), pixel) in rises.into_iter().zip(falls).zip(pixels) {
        assert!(
            ((fall - rise) as f64 - 256.0 * 0.75 * f64::from(pixel) / 255.0).abs() <= 1.5,
            "pixel {pixel}"
        );
    }
}

#[test]
fn a_blank_pixel_closes_the_gate_and_drops_its_pulses() {
    let mut bench = Bench::both(&pulsed_machine());
    // Four pulses in each pixel of 256 clocks.
    let mut segment = mark(12, Curve::cubic(1.0, 0.0, 0.0));
    segment.laser.raster = true;
    segment.set(Channel::Pixel, Curve::cubic(0.25, 0.0, 0.0));
    segment.set_pixels(&[9, 0, 9]);
    bench.send(&[segment]);
    bench.wait(1000);
    let start = bench.edges(Pin::LaserGate, true)[0];
    let since = |pin, level| {
        bench
            .edges(pin, level)
            .iter()
            .map(|clock| clock - start)
            .collect::<Vec<u64>>()
    };
    assert_eq!(since(Pin::LaserGate, true), [0, 512]);
    assert_eq!(since(Pin::LaserGate, false), [256, 768]);
    assert_eq!(
        since(Pin::LaserPulse, true),
        [0, 64, 128, 192, 512, 576, 640, 704]
    );
}
