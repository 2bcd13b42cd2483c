//! The model and the rust-hdl circuit give the same edges and the same status, clock for clock.

use super::{bench::Bench, script};
use crate::engine::Change;
use stepgate_protocol::design::{Dac, Laser, Scanner, ScannerBus, Stepper};
use stepgate_protocol::{Design, Pin};

/// Returns the pins that never moved.
fn agree(design: &Design, seeds: std::ops::Range<u64>, clocks: u64) -> Vec<Pin> {
    let mut unmoved = design.pins();
    for seed in seeds {
        println!("seed {seed}");
        let mut bench = Bench::both(design);
        script::run(seed, &mut bench, clocks);
        unmoved.retain(|&pin| {
            bench
                .events
                .iter()
                .all(|event| event.change != Change::Edge(pin, true))
        });
    }
    unmoved
}

pub fn every_block() -> Design {
    Design {
        queue_words: 512,
        watchdog_clocks: 9000,
        ..Design::with_every_block(48_000_000)
    }
}

fn with_scanner(clock_hz: u32, bus: ScannerBus, focus: bool) -> Design {
    Design {
        scanner: Some(Scanner {
            bus,
            focus,
            conveyor: focus.then_some([1 << 23, 77]),
        }),
        steppers: [None, Some(Stepper::with_timing(3)), None, None, None, None],
        laser: Some(Laser {
            pwm_hz: Some(700_000),
            ..Laser::default()
        }),
        ..Design::new(clock_hz)
    }
}

pub fn other_buses() -> [Design; 3] {
    [
        with_scanner(100_000_000, ScannerBus::Xy2Wide, false),
        with_scanner(48_000_000, ScannerBus::Dac(Dac::Mcp4922), true),
        with_scanner(32_000_000, ScannerBus::Dac(Dac::Ad5689), false),
    ]
}

/// A fibre marker with a free-running clock, and a triggered laser with standby pulses on its PWM.
pub fn other_sources() -> [Design; 2] {
    let mut marker = Design::with_every_source_block(48_000_000);
    (marker.queue_words, marker.watchdog_clocks) = (512, 9000);
    marker.change_options(|options| options.optical_width_ns = 0);
    let mut tickled = marker.clone();
    tickled.change_options(|options| options.clock_period_clocks = 0);
    tickled.scanner = None;
    tickled
        .laser
        .iter_mut()
        .for_each(|it| it.port_clocks = None);
    [marker, tickled]
}

#[test]
fn every_interface_to_a_source_agrees() {
    for design in other_sources() {
        assert_eq!(agree(&design, 20..24, 150_000), []);
    }
}

#[test]
fn a_design_with_every_block_agrees_under_random_tables_and_trouble() {
    assert_eq!(agree(&every_block(), 0..4, 200_000), []);
}

#[test]
fn every_scanner_bus_agrees() {
    for design in other_buses() {
        assert_eq!(agree(&design, 10..12, 100_000), []);
    }
}

#[test]
#[ignore = "takes a minute"]
fn many_more_seeds_agree() {
    assert_eq!(agree(&every_block(), 100..110, 400_000), []);
    for design in other_buses() {
        assert_eq!(agree(&design, 200..202, 300_000), []);
    }
}
