//! The interface to a fibre source, and the start gate, on the circuit and the model at once.

use super::bench::Bench;
use crate::decode::{Decoded, Decoder};
use crate::problem::Problems;
use stepgate_protocol::{
    Channel, Curve, Design, Ending, Extension, Input, Interlock, Pin, Segment, StartOn, Switch,
};

pub fn mopa() -> Design {
    let mut design = Design::with_every_source_block(48_000_000);
    design.change_options(|options| options.first_pulse_clocks = 0);
    design.outputs = stepgate_protocol::Outputs::NONE;
    design
}

fn level(code: u16) -> Curve {
    Curve::level(f64::from(code) / 65535.0, 0.0, 0.0)
}

fn mark(ticks: u16, code: u8) -> Segment {
    let mut segment = Segment::lasting(ticks);
    segment.set(Channel::Power, level(u16::from(code) << 8));
    (segment.laser.gate, segment.laser.pulsed) = (true, true);
    segment.ending = Ending::Rest;
    segment
}

/// The power codes and the widths at which a strict source has fired, without repeats.
fn fired(bench: &Bench) -> Vec<(u8, Option<u16>)> {
    let mut decoder = Decoder::new(&bench.design, [1e5, 1e6]);
    let (mut problems, mut fired) = (Problems::new(bench.design.clock_hz), Vec::new());
    for &event in &bench.events {
        let mut pulsed = false;
        decoder.event(event, &mut problems, &mut |_, it| {
            pulsed |= it == Decoded::Pulse
        });
        let code = (255.0 * decoder.laser.emission().unwrap_or(0.0)).round() as u8;
        fired.extend(pulsed.then_some((code, decoder.laser.width_ns())));
    }
    assert_eq!(problems.list, []);
    fired.dedup();
    fired
}

/// Marks at two widths, with a first pixel, and with a door's cut before a power of zero.
pub fn mark_through_a_cut(bench: &mut Bench) {
    let mut raster = mark(30, 255);
    (raster.laser.raster, raster.laser.restart) = (true, true);
    raster.set_pixels(&[13; 8]);
    let mut wait = Segment::lasting((bench.design.warm_up_clocks() / 64 + 4) as u16);
    wait.set(Channel::Spindle, level(350));
    wait.set(Channel::Trigger, level(98));
    bench.control.guide = true;
    bench.send(&[raster, wait, mark(2000, 204)]);
    bench.wait(74_000);
    let (now, door) = (bench.now(), Input::Interlock(Interlock::Door));
    bench.drive(now, door, true);
    bench.drive(now + 100, door, false);
    bench.wait(200);
    bench.flush();
    let mut frame = bench.frame(&[mark(30, 0)]);
    frame.clear = true;
    assert!(bench.offer(&frame));
    bench.wait(38_000);
    assert_eq!(
        fired(bench),
        [(12, Some(200)), (204, Some(350)), (0, Some(200))]
    );
    let rises = bench.edges(Pin::LaserPulse, true);
    assert!(rises.windows(2).any(|pair| pair[1] - pair[0] == 100));
}

#[test]
fn each_mark_has_its_power_and_its_width_before_its_gate() {
    mark_through_a_cut(&mut Bench::both(&mopa()));
}

#[test]
fn a_table_waits_for_its_edge_or_its_count() {
    let mut bench = Bench::both(&mopa());
    bench.control.armed = false;
    let start = Input::Switch(Switch::Start);
    let wait_for = |bench: &mut Bench, start_on| {
        bench.extension = Some(Extension {
            start_on,
            ..Extension::default()
        });
        bench.flush();
        bench.send(&[mark(10, 0)]);
        bench.wait(500);
        bench.now()
    };
    let now = wait_for(&mut bench, StartOn::Edge);
    // The first pulse is shorter than the filter.
    for (after, level) in [(0, true), (30, false), (500, true), (700, false)] {
        bench.drive(now + after, start, level);
    }
    bench.wait(2000);
    let began = bench.edges(Pin::Busy, true);
    assert!(
        matches!(began[..], [at] if (540..690).contains(&(at - now))),
        "{began:?}"
    );

    let now = wait_for(&mut bench, StartOn::Count(3));
    let lines = [Input::ConveyorA, Input::ConveyorB];
    for count in 0..4 {
        bench.drive(now + 400 * count, lines[count as usize % 2], count < 2);
    }
    bench.wait(2000);
    let began = bench.edges(Pin::Busy, true)[1];
    assert!((800..950).contains(&(began - now)));
    let status = bench.status().start;
    assert_eq!((status.edges, status.released, status.count), (1, true, 4));
}
