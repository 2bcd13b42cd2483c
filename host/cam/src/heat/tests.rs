//! The plate against closed forms, and against the thermocouples of Silveira (2020).

use super::*;
use crate::fill::{Fill, Strategy};
use crate::geometry::Region;
use approx::assert_relative_eq;
use std::f64::consts::PI;

fn rectangle(from: [f64; 2], to: [f64; 2]) -> Bounds {
    Bounds::of([from.into(), to.into()])
}

fn black_steel(half_side: f64, thickness: f64, loss: f64) -> Plate {
    let mut plate = Plate::new(
        rectangle([-half_side; 2], [half_side; 2]),
        thickness,
        Material::STAINLESS,
    );
    (plate.absorptivity, plate.loss_w_per_m2_k, plate.ambient_c) = (1.0, loss, 0.0);
    plate
}

fn last(curve: &[f64]) -> f64 {
    curve[curve.len() - 1]
}

#[test]
fn a_flash_on_a_thin_sheet_spreads_as_a_gaussian_and_fades() {
    let (origin, radii) = (Point::default(), [0.0, 5.0, 10.0]);
    let probes = radii.map(|radius| Point::direction(0.5) * radius);
    let mut sheet = Simulation::new(black_steel(30.0, 0.5, 20.0), &probes, 8.0).unwrap();
    sheet.expose(origin, origin, 0.001, 10_000.0);
    sheet.expose(origin, origin, 7.999, 0.0);
    let (spread, capacity) = (4.0 * 3.75 * 8.0, 4e-3 * 0.5);
    for (curve, radius) in sheet.finish().probes_c.iter().zip(radii) {
        let exponent: f64 = -radius * radius / spread - 2.0 * 20e-6 * 8.0 / capacity;
        assert_relative_eq!(
            last(curve),
            10.0 / (capacity * PI * spread) * exponent.exp(),
            max_relative = 0.01
        );
    }
}

#[test]
fn the_underside_of_a_thick_plate_follows_parkers_flash_curve() {
    let mut plate = black_steel(0.5, 8.0, 0.0);
    plate.cell = Some(1.0);
    let origin = Point::default();
    // Parker et al. (1961): the far face has half its final rise after 0.1388 L² / α.
    let half_time = 0.1388 * 64.0 / 3.75;
    let mut rod = Simulation::new(plate, &[origin], half_time).unwrap();
    rod.expose(origin, origin, 0.001, 1000.0);
    rod.expose(origin, origin, half_time - 0.001, 0.0);
    assert_relative_eq!(
        last(&rod.finish().probes_c[0]),
        0.5 / (4e-3 * 8.0),
        max_relative = 0.03
    );
}

#[test]
fn what_misses_the_plate_is_counted_apart() {
    let mut plate = Simulation::new(black_steel(10.0, 0.1, 0.0), &[], 1.0).unwrap();
    plate.expose(Point::new(0.0, 3.0), Point::new(20.0, 3.0), 1.0, 2.0);
    let result = plate.finish();
    assert_relative_eq!(result.absorbed_j, 1.0, epsilon = 0.01);
    assert_relative_eq!(result.missed_j, 1.0, epsilon = 0.01);
    assert!(result.peak_at.distance(Point::new(10.0, 3.0)) < 0.5);
}

/// Fitted to the time of the bidirectional row. The thesis states neither.
const HATCH: f64 = 0.008;
const ACCELERATION: f64 = 1.82e6;

/// Seconds for one pass, and the peak of the thermocouples under each field.
const TABLE_4: [(Strategy, f64, [f64; 2]); 5] = [
    (Strategy::Bidirectional, 82.4, [65.5, 72.2]),
    (Strategy::Rotating, 83.0, [69.9, 76.3]),
    (Strategy::SpiralInward, 73.7, [90.7, 102.6]),
    (Strategy::Chessboard, 139.4, [55.7, 57.9]),
    (Strategy::Random, 135.8, [50.4, 55.6]),
];

/// Moves from rest to rest, with pulses that follow position. Returns the time taken.
fn travel(plate: &mut Simulation, from: Point, to: Point, watts: f64) -> f64 {
    const SPEED: f64 = 4800.0;
    let length = from.distance(to);
    let reached = SPEED.min((ACCELERATION * length).sqrt());
    if length == 0.0 {
        return 0.0;
    }
    let seconds = length / reached + reached / ACCELERATION;
    plate.expose(from, to, seconds, watts * length / SPEED / seconds);
    seconds
}

/// Two fields of four passes each, with nine thermocouples along the centre line.
fn experiment(strategy: Strategy) -> (f64, [f64; 2]) {
    let mut plate = Plate::new(
        rectangle([-65.0, -2.5], [165.0, 52.5]),
        1.2,
        Material::STAINLESS,
    );
    plate.cell = Some(1.25);
    let probes: Vec<Point> = (0..9)
        .map(|i| Point::new(12.5 * f64::from(i), 25.0))
        .collect();
    let mut plate = Simulation::new(plate, &probes, 800.0).unwrap();
    let mut fill = Fill::new(strategy, HATCH);
    // The lines lie across the plate, so the thermocouples peak one after the other.
    (fill.angle, fill.passes) = (-90.0, 4);
    let (mut at, mut seconds, mut ends) = (Point::default(), 0.0, Vec::new());
    for left in [0.0, 50.0] {
        let field = Region::rectangle(rectangle([left, 0.0], [left + 50.0, 50.0]));
        for path in fill.of(&field).flat_map(Result::unwrap) {
            seconds += travel(&mut plate, at, path.start(), 0.0);
            seconds += path
                .edges()
                .map(|(from, to)| travel(&mut plate, from, to, 10.6))
                .sum::<f64>();
            at = path.end();
        }
        ends.push(seconds);
    }
    let result = plate.finish();
    let change = result.times_s.partition_point(|&time| time <= ends[0]);
    let peak = |curves: &[Vec<f64>], steps: std::ops::Range<usize>| {
        curves
            .iter()
            .flat_map(|curve| &curve[steps.clone()])
            .copied()
            .fold(0.0, f64::max)
    };
    let peaks = [
        peak(&result.probes_c[..5], 0..change),
        peak(&result.probes_c[4..], change..result.times_s.len()),
    ];
    (seconds / 8.0, peaks)
}

#[test]
fn table_4_of_the_thesis() {
    let rows = TABLE_4.map(|(strategy, ..)| experiment(strategy));
    for ((strategy, measured_s, measured_c), (seconds, peaks)) in TABLE_4.into_iter().zip(rows) {
        println!("{strategy:14} {seconds:6.1} s ({measured_s})  {peaks:5.1?} °C ({measured_c:?})");
        for (peak, measured) in peaks.into_iter().zip(measured_c) {
            assert!(
                (peak / measured - 1.0).abs() < 0.15,
                "{strategy}: {peak} °C"
            );
        }
        // The thesis's controller does not stop in the spiral's corners, so that time is not held.
        if strategy != Strategy::SpiralInward {
            assert!(
                (seconds / measured_s - 1.0).abs() < 0.15,
                "{strategy}: {seconds} s"
            );
        }
    }
    for field in 0..2 {
        let [bidirectional, rotating, spiral, chessboard, random] =
            rows.map(|(_, peaks)| peaks[field]);
        assert!(spiral > bidirectional.max(rotating));
        assert!(chessboard.max(random) < bidirectional.min(rotating));
    }
}
