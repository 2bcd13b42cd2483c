//! The plate against closed forms, and against the thermocouples of Silveira (2020).

use std::f64::consts::PI;

use approx::assert_relative_eq;
use kurbo::{Point, Rect, Vec2};
use stepgate_cam::fill::{Fill, Strategy};
use stepgate_cam::geometry::{self, Bounds, Region};

use super::material::Material;
use super::plate::Plate;
use super::simulation::Simulation;

fn black_steel(half_side: f64, thickness: f64, loss: f64) -> Plate {
    let mut plate = Plate::new(
        Rect::ZERO.inflate(half_side, half_side),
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
    let probes = radii.map(|radius| origin + Vec2::from_angle(0.5) * radius);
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

/// Fitted to the time of the bidirectional row. The thesis does not state the hatch.
const HATCH: f64 = 0.008;
const ACCELERATION: f64 = 1.82e6;
/// What the thesis gives for its scanner.
const STATED_ACCELERATION: f64 = 0.85e6;
const SPEED: f64 = 4800.0;
const PASSES: u32 = 4;

/// Seconds for one pass, and the peak of the thermocouples under each field.
const TABLE_4: [(Strategy, f64, [f64; 2]); 5] = [
    (Strategy::Bidirectional, 82.4, [65.5, 72.2]),
    (Strategy::Rotating, 83.0, [69.9, 76.3]),
    (Strategy::SpiralInward, 73.7, [90.7, 102.6]),
    (Strategy::Chessboard, 139.4, [55.7, 57.9]),
    (Strategy::Random, 135.8, [50.4, 55.6]),
];

/// Gives `take` each jump and mark of a field's passes, whether it is lit, and its time from rest
/// to rest. Returns the whole time.
fn engrave(
    (strategy, hatch, acceleration): (Strategy, f64, f64),
    left: f64,
    mut take: impl FnMut([Point; 2], bool, f64),
) -> f64 {
    let mut fill = Fill::new(strategy, hatch);
    // The lines lie across the plate, so the thermocouples peak one after the other.
    (fill.angle, fill.passes) = (-90.0, PASSES);
    let corners = [(left, 0.0), (left + 50.0, 50.0)].map(|(x, y)| geometry::Point::new(x, y));
    let (mut at, mut total_s) = (Point::new(left, 0.0), 0.0);
    let field = Region::rectangle(Bounds::of(corners));
    for path in fill.of(&field).flat_map(Result::unwrap) {
        let marks = path.edges().map(|(_, to)| (to, true));
        for (to, is_lit) in [(path.start(), false)].into_iter().chain(marks) {
            let to = Point::new(to.x, to.y);
            let length = at.distance(to);
            if length > 0.0 {
                let reached = SPEED.min((acceleration * length).sqrt());
                let seconds = length / reached + reached / acceleration;
                take([at, to], is_lit, seconds);
                total_s += seconds;
            }
            at = to;
        }
    }
    total_s
}

/// Two fields of four passes each, with nine thermocouples along the centre line.
fn experiment(strategy: Strategy) -> (f64, [f64; 2]) {
    let mut plate = Plate::new(
        Rect::new(-65.0, -2.5, 165.0, 52.5),
        1.2,
        Material::STAINLESS,
    );
    plate.cell = Some(1.25);
    let probes: Vec<Point> = (0..9)
        .map(|i| Point::new(12.5 * f64::from(i), 25.0))
        .collect();
    let mut plate = Simulation::new(plate, &probes, 800.0).unwrap();
    let times = [0.0, 50.0].map(|left| {
        engrave(
            (strategy, HATCH, ACCELERATION),
            left,
            |[from, to], is_lit, seconds| {
                // The pulses follow position.
                let joules = f64::from(is_lit) * 10.6 * from.distance(to) / SPEED;
                plate.expose(from, to, seconds, joules / seconds);
            },
        )
    });
    let result = plate.finish();
    let change = result.times_s.partition_point(|&time| time <= times[0]);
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
    (times[0].midpoint(times[1]) / f64::from(PASSES), peaks)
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

#[test]
fn table_4_at_the_stated_acceleration() {
    let pass_s = |strategy, hatch| {
        engrave((strategy, hatch, STATED_ACCELERATION), 0.0, |_, _, _| {}) / f64::from(PASSES)
    };
    for (strategy, measured_s, _) in TABLE_4 {
        let [fine, coarse] = [HATCH, 0.01].map(|hatch| pass_s(strategy, hatch));
        println!("{strategy:14} 8 µm: {fine:6.1} s  10 µm: {coarse:6.1} s ({measured_s})");
        assert!(fine > 1.1 * measured_s, "{strategy}");
        if strategy == Strategy::Bidirectional {
            // 6,250 lines, each with its two ramps and the step to the next.
            let line_s = 50.0 / SPEED + SPEED / 0.85e6 + 2.0 * (HATCH / 0.85e6).sqrt();
            assert_relative_eq!(fine, 6250.0 * line_s, max_relative = 1e-3);
            assert_relative_eq!(coarse, measured_s, max_relative = 0.02);
        }
    }
}
