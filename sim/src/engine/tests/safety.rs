//! What the circuit does with no help from the host.

use super::bench::Bench;
use crate::engine::Change;
use stepgate_protocol::design::{Encoder, Stepper};
use stepgate_protocol::{
    Alarms, Channel, Curve, Design, Ending, FULL_SPEED, Frame, Input, Interlock, Outputs, Pin,
    Ramp, Segment, Switch,
};

const CLOCK_HZ: u32 = 48_000_000;
const RAMP_CLOCKS: u64 = 3 * 4096;

pub fn design() -> Design {
    let mut design = Design {
        scanner: None,
        ..Design::with_every_block(CLOCK_HZ)
    };
    design.steppers[1..].fill(None);
    design
}

/// One step a tick with the beam on.
pub fn cut(ticks: u16, ending: Ending) -> Segment {
    let mut segment = Segment::lasting(ticks);
    segment.set(Channel::X, Curve::cubic(1.0, 0.0, 0.0));
    segment.set(Channel::Power, Curve::level(0.9, 0.0, 0.0));
    segment.laser.gate = true;
    segment.outputs = Outputs::SHUTTER;
    segment.ending = ending;
    segment
}

fn running(design: &Design, segment: Segment) -> Bench {
    let mut bench = Bench::both(design);
    bench.control.ramp = Ramp::lasting(2.5e-4, CLOCK_HZ);
    bench.send(&[segment]);
    bench.wait(2000);
    assert!(laser_is_on(&bench));
    bench
}

pub fn laser_is_on(bench: &Bench) -> bool {
    let laser_pins = bench
        .design
        .pins()
        .into_iter()
        .filter(|pin| (32..48).contains(&pin.bit()));
    laser_pins.into_iter().any(|pin| {
        let latest = bench
            .events
            .iter()
            .rev()
            .find(|event| matches!(event.change, Change::Edge(other, _) if other == pin));
        latest.is_some_and(|event| event.change == Change::Edge(pin, true))
    })
}

fn finish(bench: &mut Bench, steps: i32) {
    while !bench.status().idle {
        let frame = Frame {
            clear: true,
            ..bench.frame(&[])
        };
        assert!(bench.offer(&frame));
    }
    assert_eq!(
        (
            bench.status().steps[0],
            bench.edges(Pin::Step(0), true).len()
        ),
        (steps, steps as usize)
    );
}

#[test]
fn every_interlock_cuts_the_laser_within_a_microsecond_and_latches() {
    for interlock in Interlock::ALL {
        let mut bench = running(&design(), cut(400, Ending::Rest));
        let opens = bench.now();
        bench.drive(opens, Input::Interlock(interlock), true);
        bench.drive(opens + 48, Input::Interlock(interlock), false);
        bench.wait(48);
        assert!(!laser_is_on(&bench));
        bench.wait(RAMP_CLOCKS);
        bench.send(&[]);
        let status = bench.status();
        assert_eq!(
            (status.alarms, status.rate),
            (Alarms::interlock(interlock), 0)
        );
        assert_eq!(bench.edges(Pin::LaserGate, true).len(), 1);
        finish(&mut bench, 400);
    }
}

#[test]
fn an_open_interlock_cannot_be_cleared() {
    let mut bench = Bench::both(&design());
    bench.drive(0, Input::Interlock(Interlock::Door), true);
    let frame = Frame {
        clear: true,
        ..bench.frame(&[cut(50, Ending::Rest)])
    };
    assert!(bench.offer(&frame));
    bench.wait(3000);
    assert_eq!(bench.status().steps[0], 0);
    assert!(bench.edges(Pin::LaserEnable, true).is_empty());
}

#[test]
fn a_silent_host_ramps_speed_and_power_down_together() {
    let mut bench = running(
        &Design {
            watchdog_clocks: 6000,
            ..design()
        },
        cut(500, Ending::Rest),
    );
    bench.wait(6000 + RAMP_CLOCKS);
    let status = bench.status();
    assert!(status.silent && status.rate == 0 && !status.idle && !laser_is_on(&bench));
    let steps = bench.edges(Pin::Step(0), true);
    let gaps: Vec<u64> = steps.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(gaps.windows(2).all(|pair| pair[1] + 2 >= pair[0]) && gaps[gaps.len() - 1] > 300);
    let pulses = bench
        .edges(Pin::LaserPwm, true)
        .into_iter()
        .zip(bench.edges(Pin::LaserPwm, false));
    let widths: Vec<u64> = pulses.map(|(rise, fall)| fall - rise).collect();
    assert!(
        widths.windows(2).all(|pair| pair[1] <= pair[0] + 1)
            && widths[widths.len() - 1] < widths[0] / 20
    );
    finish(&mut bench, 500);
}

#[test]
fn time_stops_before_the_queue_runs_dry() {
    let mut bench = running(&design(), cut(200, Ending::Moving));
    bench.wait(200 * 64 + RAMP_CLOCKS);
    let status = bench.status();
    assert!(status.starving && status.rate == 0 && !status.alarms.any() && !laser_is_on(&bench));
    assert!((190..200).contains(&status.steps[0]) && status.starvations == 1);
    bench.send(&[cut(50, Ending::Rest)]);
    finish(&mut bench, 250);
}

#[test]
fn a_hold_in_a_dwell_turns_the_laser_off() {
    let mut dwell = cut(2000, Ending::Rest);
    dwell.set(Channel::X, Curve::REST);
    let mut bench = running(&design(), dwell);
    bench.control.speed = 0;
    bench.send(&[]);
    assert!(bench.status().rate < FULL_SPEED);
    bench.wait(RAMP_CLOCKS);
    assert!(!laser_is_on(&bench));
}

#[test]
fn emission_enable_leads_the_gate_at_the_start_and_after_a_hold() {
    let mut bench = running(&design(), cut(400, Ending::Rest));
    bench.control.speed = 0;
    bench.send(&[]);
    bench.wait(RAMP_CLOCKS);
    bench.control.speed = FULL_SPEED;
    finish(&mut bench, 400);
    let (enables, gates) = (
        bench.edges(Pin::LaserEnable, true),
        bench.edges(Pin::LaserGate, true),
    );
    assert_eq!((enables.len(), gates.len()), (2, 2));
    assert!(
        enables
            .into_iter()
            .zip(gates)
            .all(|(enable, gate)| gate >= enable + 500)
    );
}

#[test]
fn a_switch_latches_the_step_at_its_edge_and_noise_does_not() {
    let mut design = design();
    design.switch_filter_clocks = 400;
    let mut bench = running(&design, cut(600, Ending::Rest));
    bench.control.watch = 1 << 3;
    bench.send(&[]);
    let probe = Input::Switch(Switch::Probe);
    let touches = bench.edges(Pin::Step(0), true)[0] + 150 * 64 + 30;
    for (clock, level) in [
        (touches - 900, true),
        (touches - 600, false),
        (touches, true),
    ] {
        bench.drive(clock, probe, level);
    }
    bench.wait(touches + RAMP_CLOCKS + 500 - bench.now());
    let status = bench.status();
    assert_eq!(
        (status.alarms, status.tripped, status.rate),
        (Alarms::SWITCH, 1 << 3, 0)
    );
    assert_eq!(status.latched_steps[0], 151);
}

#[test]
fn a_stalled_motor_trips_and_one_that_follows_does_not() {
    for stalled in [false, true] {
        let mut design = design();
        design.steppers[0].as_mut().unwrap().encoder = Some(Encoder {
            step_weight: 2,
            count_weight: 1,
            limit: 120,
        });
        let mut bench = running(&design, cut(300, Ending::Rest));
        for count in 0..if stalled { 100 } else { 600 } {
            let line = if count % 2 == 0 {
                Input::EncoderA(0)
            } else {
                Input::EncoderB(0)
            };
            bench.drive(bench.now() + 32 * count, line, count % 4 < 2);
        }
        bench.wait(22_000);
        let status = bench.status();
        assert_eq!(status.alarms.contains(Alarms::FOLLOWING_ERROR), stalled);
        assert_eq!(
            status.following_errors[0],
            if stalled {
                2 * status.steps[0] - 100
            } else {
                0
            }
        );
    }
}

#[test]
fn a_flush_in_motion_and_a_frame_too_big_for_the_queue_are_refused() {
    let mut bench = running(
        &Design {
            queue_words: 512,
            ..design()
        },
        cut(5000, Ending::Rest),
    );
    let flush = Frame {
        flush: true,
        ..bench.frame(&[])
    };
    assert!(!bench.offer(&flush));
    bench.send(&vec![cut(1, Ending::Rest); 70]);
    let overflow = bench.frame(&vec![cut(1, Ending::Rest); 4]);
    assert!(!bench.offer(&overflow));
    let fitting = bench.frame(&vec![cut(1, Ending::Rest); 3]);
    assert!(bench.offer(&fitting));
}

#[test]
fn steps_that_come_too_fast_after_a_calm_stretch_raise_their_alarm() {
    let mut design = design();
    design.steppers[0] = Some(Stepper::with_timing(40));
    let [calm, hurried] = [(200, 0.2), (30, 2.0)].map(|(ticks, steps)| {
        let mut segment = Segment::lasting(ticks);
        segment.set(Channel::X, Curve::cubic(steps, 0.0, 0.0));
        segment
    });
    let mut bench = Bench::both(&design);
    bench.control.ramp = Ramp::lasting(2e-4, 48_000_000);
    bench.send(&[calm.clone(), hurried, calm, cut(1, Ending::Rest)]);
    bench.wait(40_000);
    assert_eq!(bench.status().alarms, Alarms::STEP_OVERRUN);
}
