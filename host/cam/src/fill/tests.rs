use super::*;
use crate::geometry::{Bounds, Path, Point, Region};

#[test]
fn a_square_takes_its_area_over_the_spacing() {
    let square = Region::rectangle(Bounds::of([Point::default(), Point::new(10.0, 10.0)]));
    let spiral = spiral_inward(&square, 0.1).unwrap();
    assert_eq!(spiral.len(), 1);
    for paths in [
        spiral,
        hatch(&square, 0.1, 30.0).unwrap(),
        contour_parallel(&square, 0.1).unwrap(),
    ] {
        approx::assert_relative_eq!(
            paths.iter().map(Path::length).sum::<f64>(),
            1000.0,
            max_relative = 0.002
        );
    }
}
