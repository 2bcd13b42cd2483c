//! The length of a path that is known only to a step.
//!
//! Adding up the steps of a diagonal would give the length of its staircase. So the positions are
//! joined into the longest chords that pass within a step of them all (Zhao and Saalfeld's sleeve).

/// Measures lengths in XY, one unbroken run at a time.
#[derive(Debug)]
pub(crate) struct Odometer {
    tolerance_mm: f64,
    total_mm: f64,
    chord: Option<Chord>,
}

#[derive(Debug)]
struct Chord {
    start: [f64; 2],
    /// The farthest position yet, which is where the chord ends.
    end: [f64; 2],
    length: f64,
    last: [f64; 2],
    /// The rightmost and leftmost direction that still pass every position.
    sleeve: Option<[[f64; 2]; 2]>,
}

impl Chord {
    fn at(start: [f64; 2]) -> Self {
        Self {
            start,
            end: start,
            length: 0.0,
            last: start,
            sleeve: None,
        }
    }

    /// Stretches to `point`, unless the path has turned.
    #[inline]
    fn extend(&mut self, point: [f64; 2], tolerance: f64) -> bool {
        let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
        let [x, y] = [point[0] - self.start[0], point[1] - self.start[1]];
        let length = (x * x + y * y).sqrt();
        if length < self.length - tolerance {
            return false;
        }
        if length > 2.0 * tolerance {
            let spread = tolerance / length;
            let edges = [
                [x + y * spread, y - x * spread],
                [x - y * spread, y + x * spread],
            ];
            let [right, left] = self.sleeve.get_or_insert(edges);
            if cross(*right, [x, y]) < 0.0 || cross([x, y], *left) < 0.0 {
                return false;
            }
            if cross(*right, edges[0]) > 0.0 {
                *right = edges[0];
            }
            if cross(edges[1], *left) > 0.0 {
                *left = edges[1];
            }
        }
        if length > self.length {
            (self.end, self.length) = (point, length);
        }
        self.last = point;
        true
    }
}

impl Odometer {
    pub fn new(tolerance_mm: f64) -> Self {
        Self {
            tolerance_mm,
            total_mm: 0.0,
            chord: None,
        }
    }

    /// Starts a run at `point`, or carries it on to there.
    #[inline]
    pub fn visit(&mut self, point: [f64; 2]) {
        let chord = self.chord.get_or_insert(Chord::at(point));
        if !chord.extend(point, self.tolerance_mm) {
            self.total_mm += chord.length;
            *chord = Chord::at(chord.end);
            chord.extend(point, self.tolerance_mm);
        }
    }

    /// Ends the run.
    pub fn lift(&mut self) {
        self.total_mm = self.total_mm();
        self.chord = None;
    }

    pub fn total_mm(&self) -> f64 {
        let rest = |chord: &Chord| {
            chord.length + (chord.last[0] - chord.end[0]).hypot(chord.last[1] - chord.end[1])
        };
        self.total_mm + self.chord.as_ref().map_or(0.0, rest)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::Odometer;

    /// The measured length of a curve on 0 to 1 that is rounded to steps of 0.0125 mm.
    fn stepped(curve: impl Fn(f64) -> [f64; 2]) -> f64 {
        let mut odometer = Odometer::new(0.0125 * 1.5);
        for index in 0..=100_000 {
            odometer.visit(curve(f64::from(index) / 1e5).map(|mm| (mm * 80.0).round() / 80.0));
        }
        odometer.total_mm()
    }

    #[test]
    fn staircases_measure_as_the_curves_that_they_follow() {
        assert!((stepped(|t| [30.0 * t, 40.0 * t]) - 50.0).abs() < 0.005);
        assert!(
            (stepped(|t| [10.0 * (TAU * t).cos(), 10.0 * (TAU * t).sin()]) / (TAU * 10.0) - 1.0)
                .abs()
                < 1e-3
        );
        assert!((stepped(|t| [10.0 * (TAU * t).sin(), 0.0]) - 40.0).abs() < 1e-9);
    }
}
