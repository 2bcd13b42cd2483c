//! Points, lines and circles in the working plane.

pub(super) const TINY_MM: f64 = 1e-7;

pub(super) type Point = [f64; 2];

pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn size(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub(super) fn along(from: Point, direction: Point, distance: f64) -> Point {
    [0, 1].map(|i| from[i] + direction[i] * distance)
}

pub(super) fn left_of(direction: Point) -> Point {
    [-direction[1], direction[0]]
}

pub(super) fn unit(a: Point) -> Point {
    a.map(|part| part / size(a))
}

/// The angle from one point to another about a centre, from -π to π.
pub(super) fn angle_between(centre: Point, from: Point, to: Point) -> f64 {
    let [a, b] = [from, to].map(|point| [point[0] - centre[0], point[1] - centre[1]]);
    (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1])
}

/// The whole line or circle on which the tool runs beside one move.
#[derive(Clone, Copy, Debug)]
pub(super) enum Track {
    Line { point: Point, direction: Point },
    Circle { centre: Point, radius: f64 },
}

impl Track {
    /// The crossing that is nearest to `near`.
    pub fn crossing(self, other: Self, near: Point) -> Option<Point> {
        use Track::*;
        // Two crossings lie on a chord, `reach` to either side of its middle.
        let on_chord = |middle: Point, direction: Point, reach_squared: f64| {
            let reach = reach_squared.max(0.0).sqrt();
            let towards = dot(minus(near, middle), direction);
            (reach_squared > -TINY_MM).then(|| along(middle, direction, reach.copysign(towards)))
        };
        let found = match (self, other) {
            (
                Line { point, direction },
                Line {
                    point: through,
                    direction: heading,
                },
            ) => {
                let normal = left_of(heading);
                let ahead = dot(minus(through, point), normal) / dot(direction, normal);
                Some(along(point, direction, ahead))
            }
            (Line { point, direction }, Circle { centre, radius })
            | (Circle { centre, radius }, Line { point, direction }) => {
                let foot = along(point, direction, dot(minus(centre, point), direction));
                on_chord(
                    foot,
                    direction,
                    radius.powi(2) - size(minus(foot, centre)).powi(2),
                )
            }
            (
                Circle { centre, radius },
                Circle {
                    centre: second,
                    radius: second_radius,
                },
            ) => {
                let (apart, direction) = (size(minus(second, centre)), unit(minus(second, centre)));
                let ahead =
                    (apart.powi(2) + radius.powi(2) - second_radius.powi(2)) / (2.0 * apart);
                let middle = along(centre, direction, ahead);
                on_chord(middle, left_of(direction), radius.powi(2) - ahead.powi(2))
            }
        };
        found.filter(|point| point.iter().all(|value| value.is_finite()))
    }
}
