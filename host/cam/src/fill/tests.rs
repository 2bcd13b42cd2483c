//! What every strategy promises, on seeded random shapes.

use super::*;
use crate::fields::Fields;
use crate::geometry::{Bounds, FillRule, Path, Point, Region};
use approx::assert_relative_eq;
use rstar::{PointDistance, RTree, primitives::Line};
use std::f64::consts::TAU;

fn rectangle(width: f64, height: f64) -> Region {
    Region::rectangle(Bounds::of([Point::default(), Point::new(width, height)]))
}

fn passes(fill: &Fill, region: &Region) -> Vec<Vec<Path>> {
    fill.of(region).collect::<Result<_>>().unwrap()
}

/// Jagged stars and circles laid over each other, which makes holes, islands and thin necks.
fn random_region(random: &mut fastrand::Rng) -> Region {
    let mut loops = Vec::new();
    for size in [10.0, 5.0, 3.0, 2.0] {
        let centre = Point::new(random.f64(), random.f64()) * 8.0;
        let corners = random.u32(3..12);
        let round = random.u8(..3) == 0;
        let corner = |i| {
            centre
                + Point::direction(TAU * f64::from(i) / f64::from(corners))
                    * (size * (0.4 + 0.6 * random.f64()))
        };
        loops.push(if round {
            Path::circle(centre, size, 0.01)
        } else {
            Path::closed((0..corners).map(corner).collect())
        });
    }
    Region::from_loops(&loops, FillRule::EvenOdd)
}

fn distance_to<'a>(paths: impl IntoIterator<Item = &'a Path>) -> impl Fn(Point) -> f64 {
    let edges = paths
        .into_iter()
        .flat_map(Path::edges)
        .filter(|(a, b)| a != b);
    let tree = RTree::bulk_load(
        edges
            .map(|(a, b)| Line::<[f64; 2]>::new(a.into(), b.into()))
            .collect(),
    );
    move |point| {
        tree.nearest_neighbor(&point.into())
            .unwrap()
            .distance_2(&point.into())
            .sqrt()
    }
}

#[test]
fn every_strategy_covers_the_shape_and_never_marks_outside() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let region = random_region(&mut random);
        let (bounds, to_edge) = (region.bounds(), distance_to(region.loops()));
        for strategy in Strategy::ALL {
            let mut fill = Fill::new(strategy, 0.15 + 0.2 * random.f64());
            (fill.angle, fill.seed, fill.passes) = (random.f64() * 360.0, seed, 2);
            fill.fields = random.bool().then(|| Fields::new(6.0, 0.5).unwrap());
            fill.island = random.bool().then_some(3.0);
            let pass = passes(&fill, &region).remove(1);
            let case = format!("{strategy} with seed {seed}");

            for (a, b) in pass.iter().flat_map(Path::edges) {
                for point in [a, a.lerp(b, random.f64()), b] {
                    assert!(
                        region.contains(point) || to_edge(point) < 1e-5,
                        "{case}: {point:?}"
                    );
                }
            }
            // Parallel lines leave nothing farther than half a spacing. Where marks turn or meet
            // end on, the corner of a cell is the farthest, and sharp rings leave a little more.
            let reach = fill.spacing
                * match strategy {
                    Strategy::Chessboard | Strategy::Hilbert => 0.7072,
                    Strategy::SpiralInward | Strategy::SpiralOutward | Strategy::Contour => 0.9,
                    _ => 0.5001,
                };
            let to_mark = distance_to(&pass);
            for _ in 0..600 {
                let point = bounds.min
                    + Point::new(
                        random.f64() * bounds.size().x,
                        random.f64() * bounds.size().y,
                    );
                if region.contains(point) && to_edge(point) > reach {
                    assert!(
                        to_mark(point) <= reach,
                        "{case}: {point:?} is {} spacings from a mark",
                        to_mark(point) / fill.spacing
                    );
                }
            }
            // Nor is the shape covered by marking much of it twice. Rings do mark the ridges on
            // which they meet twice, and these thin shapes have many.
            let rings = [
                Strategy::SpiralInward,
                Strategy::SpiralOutward,
                Strategy::Contour,
            ];
            let most = if rings.contains(&strategy) {
                1.25
            } else {
                1.07
            };
            let dose = pass.iter().map(Path::length).sum::<f64>() * fill.spacing / region.area();
            assert!((0.93..most).contains(&dose), "{case}: {dose}");
        }
    }
}

#[test]
fn a_square_takes_its_area_over_the_spacing() {
    for strategy in Strategy::ALL {
        let pass = passes(&Fill::new(strategy, 0.125), &rectangle(16.0, 16.0)).remove(0);
        assert_relative_eq!(
            pass.iter().map(Path::length).sum::<f64>(),
            2048.0,
            max_relative = 0.002
        );
        let unbroken = [
            Strategy::SpiralInward,
            Strategy::SpiralOutward,
            Strategy::Hilbert,
        ];
        assert_eq!(pass.len() == 1, unbroken.contains(&strategy), "{strategy}");
    }
}

#[test]
fn rings_cover_a_plate_with_many_holes() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut hole = |i: u32| {
        let cell = Point::new(f64::from(i % 8), f64::from(i / 8)) * 3.0;
        // Half of them lie on a grid, so that many rings meet at the same moment.
        let stray = Point::new(random.f64(), random.f64()) * f64::from(i / 32);
        Path::circle(cell + Point::new(1.5, 1.5) + stray, 0.6, 0.005)
    };
    let holes: Vec<Path> = (0..64).map(&mut hole).collect();
    let plate = rectangle(25.0, 25.0).difference(&Region::from_loops(&holes, FillRule::NonZero));
    let pass = passes(&Fill::new(Strategy::SpiralInward, 0.1), &plate).remove(0);
    let (to_mark, to_edge) = (distance_to(&pass), distance_to(plate.loops()));
    for _ in 0..5000 {
        let point = Point::new(random.f64(), random.f64()) * 25.0;
        assert!(
            !plate.contains(point) || to_mark(point) <= 0.09,
            "{point:?}"
        );
    }
    for &point in pass.iter().flat_map(|path| &path.points).step_by(7) {
        assert!(plate.contains(point) && to_edge(point) > 0.04, "{point:?}");
    }
    let dose = pass.iter().map(Path::length).sum::<f64>() * 0.1 / plate.area();
    assert!((0.98..1.1).contains(&dose), "{dose}");
}

#[test]
fn a_shape_narrower_than_the_hatch_is_still_marked() {
    for strategy in Strategy::ALL {
        let pass = passes(&Fill::new(strategy, 0.1), &rectangle(5.0, 0.04)).remove(0);
        assert!(
            pass.iter().map(Path::length).sum::<f64>() > 2.0,
            "{strategy}"
        );
    }
}

#[test]
fn islands_run_in_the_order_of_the_thesis() {
    let pass = passes(&Fill::new(Strategy::Chessboard, 0.1), &rectangle(4.0, 4.0)).remove(0);
    let mut turns = [[0; 4]; 4];
    for (turn, island) in pass.chunks(10).enumerate() {
        let middle = island[0].bounds().centre();
        turns[3 - middle.y as usize][middle.x as usize] = turn + 1;
    }
    assert_eq!(
        turns,
        [
            [11, 7, 10, 6],
            [3, 15, 2, 14],
            [9, 5, 12, 8],
            [1, 13, 4, 16]
        ]
    );
}

#[test]
fn each_pass_turns_and_ends_with_the_outline() {
    let mut fill = Fill::new(Strategy::Rotating, 0.5);
    (fill.turn, fill.passes, fill.outline) = (67.0, 3, true);
    for (pass, degrees) in passes(&fill, &rectangle(10.0, 5.0))
        .iter()
        .zip([0.0, 67.0, 134.0])
    {
        let way = pass[0].end() - pass[0].start();
        assert_relative_eq!(way.y.atan2(way.x).to_degrees(), degrees, epsilon = 1e-6);
        assert_relative_eq!(pass[pass.len() - 1].length(), 30.0);
    }
}

#[test]
fn directions_are_as_named() {
    let first = |strategy, seed| {
        let mut fill = Fill::new(strategy, 0.5);
        fill.seed = seed;
        passes(&fill, &rectangle(10.0, 10.0)).remove(0)
    };
    let rightwards = |pass: Vec<Path>| {
        pass.iter()
            .filter(|line| line.end().x > line.start().x)
            .count()
    };
    assert_eq!(rightwards(first(Strategy::Unidirectional, 0)), 20);
    assert_eq!(rightwards(first(Strategy::Bidirectional, 0)), 10);
    let middle = Point::new(5.0, 5.0);
    assert!(first(Strategy::SpiralInward, 0)[0].end().distance(middle) < 0.5);
    assert!(
        first(Strategy::SpiralOutward, 0)[0]
            .start()
            .distance(middle)
            < 0.5
    );
    assert_eq!(first(Strategy::Random, 1), first(Strategy::Random, 1));
    assert_ne!(first(Strategy::Random, 1), first(Strategy::Random, 2));
}

#[test]
fn billions_of_lines_are_refused_before_any_is_made() {
    for strategy in Strategy::ALL {
        for (side, spacing) in [(1e5, 0.001), (100.0, 1e-9)] {
            let refusal = Fill::new(strategy, spacing)
                .of(&rectangle(side, side))
                .next();
            assert!(
                matches!(refusal, Some(Err(Error::TooLarge(_)))),
                "{strategy}"
            );
        }
    }
    let mut fill = Fill::new(Strategy::Bidirectional, 0.1);
    fill.passes = u32::MAX;
    assert!(matches!(
        fill.of(&rectangle(1.0, 1.0)).next(),
        Some(Err(Error::TooLarge(_)))
    ));
}
