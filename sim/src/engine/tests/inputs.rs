//! The hold button, the drives' fault line, the couplings and the inputs' filters.

use super::bench::Bench;
use super::safety::{cut, design, laser_is_on};
use super::script;
use stepgate_protocol::design::{Encoder, Stepper};
use stepgate_protocol::{
    Alarms, Design, Ending, Extension, FULL_SPEED, Input, Interlock, Pin, Ramp, Switch,
};

const FILTER: u64 = 200;
const MICROSECOND: u64 = 48;

pub fn wired() -> Design {
    let mut design = design();
    design.switches = vec![Switch::Hold, Switch::DriveFault, Switch::SecondCoupling];
    design.switch_filter_clocks = FILTER as u32;
    design.steppers[1] = Some(Stepper {
        encoder: Some(Encoder {
            step_weight: 1,
            count_weight: 1,
            limit: 100,
        }),
        ..Stepper::with_timing(2)
    });
    design.change_options(|options| {
        (
            options.interlock_filter_clocks,
            options.encoder_filter_clocks,
        ) = (FILTER as u32, 9);
    });
    design
}

fn running(extension: Extension) -> Bench {
    let mut bench = Bench::both(&wired());
    bench.extension = Some(extension);
    bench.control.ramp = Ramp::lasting(2e-4, 48_000_000);
    bench.send(&[cut(5000, Ending::Rest)]);
    bench.wait(15_000);
    assert!(laser_is_on(&bench));
    bench
}

/// Returns the clock of its first edge.
fn pulse(bench: &mut Bench, input: Input, clocks: u64) -> u64 {
    let start = bench.now() + 1;
    bench.drive(start, input, true);
    bench.drive(start + clocks, input, false);
    bench.wait(clocks + 2);
    start
}

#[test]
fn the_hold_button_starts_the_ramp_with_no_frame_and_only_the_host_ends_the_hold() {
    let mut bench = running(Extension::default());
    pulse(&mut bench, Input::Switch(Switch::Hold), FILTER - 1);
    bench.wait(1000);
    assert_eq!(bench.status().rate, FULL_SPEED);

    pulse(&mut bench, Input::Switch(Switch::Hold), FILTER);
    bench.wait(MICROSECOND / 2);
    assert!(bench.status().rate < FULL_SPEED);
    bench.wait(15_000);
    bench.send(&[]);
    bench.send(&[]);
    let held = bench.status();
    assert!(held.button_hold && held.rate == 0 && !held.alarms.any() && !laser_is_on(&bench));

    bench.control.speed = 0;
    bench.send(&[]);
    bench.control.speed = FULL_SPEED;
    bench.send(&[]);
    bench.wait(15_000);
    assert!(bench.status().rate == FULL_SPEED && laser_is_on(&bench));
}

#[test]
fn a_drive_fault_ends_the_steps_although_no_frame_watches_it() {
    let mut bench = running(Extension {
        hard_switches: 2,
        ..Extension::default()
    });
    let edge = pulse(&mut bench, Input::Switch(Switch::DriveFault), 5000);
    let last_step = *bench.edges(Pin::Step(0), true).last().unwrap();
    assert!((edge..edge + FILTER + MICROSECOND).contains(&last_step));
    let status = bench.status();
    assert_eq!((status.alarms, status.tripped), (Alarms::SWITCH, 2));
}

#[test]
fn a_spike_on_a_filtered_door_blanks_the_laser_and_latches_nothing() {
    let mut bench = running(Extension::default());
    let door = Input::Interlock(Interlock::Door);
    let edge = pulse(&mut bench, door, FILTER - 1);
    let closed = *bench.edges(Pin::LaserGate, false).last().unwrap();
    assert!((edge..edge + MICROSECOND / 4).contains(&closed));
    bench.wait(MICROSECOND);
    assert!(laser_is_on(&bench) && !bench.status().alarms.any());

    pulse(&mut bench, door, FILTER + MICROSECOND / 2);
    bench.wait(1000);
    assert_eq!(bench.status().alarms, Alarms::interlock(Interlock::Door));
    assert_eq!(bench.edges(Pin::LaserGate, true).len(), 2);
}

#[test]
fn only_a_source_in_use_must_be_coupled() {
    let couplings = [
        Input::Interlock(Interlock::Coupling),
        Input::Switch(Switch::SecondCoupling),
    ];
    for used in 0..2 {
        let mut bench = running(Extension {
            idle_sources: [used != 0, used != 1],
            ..Extension::default()
        });
        pulse(&mut bench, couplings[1 - used], 2 * FILTER);
        assert!(laser_is_on(&bench) && !bench.status().alarms.any());
        pulse(&mut bench, couplings[used], 2 * FILTER);
        assert!(!laser_is_on(&bench));
        let alarm = Alarms::interlock(Interlock::Coupling);
        assert_eq!(bench.status().alarms, alarm);
    }
}

#[test]
fn an_encoder_counts_no_spike() {
    let mut bench = Bench::both(&wired());
    // Spikes that overlap on both lines would make a whole cycle of four counts.
    for (width, counts) in [(8, 0), (9, -4)] {
        let start = bench.now() + 1;
        let [a, b] = [Input::EncoderA(1), Input::EncoderB(1)];
        let edges = [
            (0, a, true),
            (4, b, true),
            (width, a, false),
            (width + 4, b, false),
        ];
        for (clock, line, level) in edges {
            bench.drive(start + clock, line, level);
        }
        bench.wait(100);
        assert_eq!(bench.status().following_errors[1], counts);
    }
}

/// With filters that the script's noise sometimes passes.
pub fn noisy() -> Design {
    let mut design = wired();
    design.switch_filter_clocks = 150;
    design.change_options(|options| (options.interlock_filter_clocks, options.parks) = (3, true));
    design
}

#[test]
fn the_engines_agree_on_these_inputs_under_random_trouble() {
    for seed in 20..24 {
        script::run(seed, &mut Bench::both(&noisy()), 100_000);
    }
}
