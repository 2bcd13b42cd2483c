//! Finding a point on a move, and the rest of the move from there.

use stepgate_gcode::{Feed, Move, Position, Shape};

/// For each chord of a move, how near it comes to `point`, and at what fraction of the move.
/// A curve's chords are about `chord` long.
pub(super) fn approaches(
    motion: &Move,
    point: &Position,
    chord: f64,
) -> impl Iterator<Item = (f64, f64)> {
    let chords = match motion.shape {
        Shape::Line => 1,
        _ => (motion.length() / chord).clamp(1.0, 1e5) as u32,
    };
    let at = move |chord: u32| motion.point_at(f64::from(chord) / f64::from(chords));
    (0..chords).map(move |chord| {
        let (from, to) = (at(chord), at(chord + 1));
        let sum = |term: &dyn Fn(usize) -> f64| (0..point.len()).map(term).sum::<f64>();
        let squared = sum(&|i| (to[i] - from[i]).powi(2)).max(f64::MIN_POSITIVE);
        let along = (sum(&|i| (point[i] - from[i]) * (to[i] - from[i])) / squared).clamp(0.0, 1.0);
        let apart = sum(&|i| (from[i] + along * (to[i] - from[i]) - point[i]).powi(2));
        (apart.sqrt(), (f64::from(chord) + along) / f64::from(chords))
    })
}

/// The rest of a move from `fraction` on.
pub(super) fn rest_of(whole: &Move, fraction: f64) -> Move {
    let mut rest = *whole;
    rest.start = whole.point_at(fraction);
    match &mut rest.shape {
        Shape::Line => {}
        Shape::Arc { sweep, .. } => *sweep *= 1.0 - fraction,
        // De Casteljau's construction.
        Shape::Spline { controls } => {
            let between = |a: &[f64], b: &[f64]| [0, 1].map(|i| a[i] + (b[i] - a[i]) * fraction);
            let [first, second] = *controls;
            let last = between(&second, &whole.end);
            *controls = [between(&between(&first, &second), &last), last];
        }
    }
    if let Feed::Duration(seconds) = &mut rest.feed {
        *seconds *= 1.0 - fraction;
    }
    rest
}

#[cfg(test)]
mod tests {
    use stepgate_gcode::{Action, Config, interpret};

    use super::*;

    #[test]
    fn the_rest_of_a_curve_lies_on_the_whole() {
        for line in ["G5 X9 Y2 I1 J5 P-2 Q4 F60", "G2 X8 Z3 I4 F60"] {
            let Action::Move(whole) = interpret(line, Config::default()).unwrap()[0].action else {
                panic!("{line} is a move");
            };
            let rest = rest_of(&whole, 0.4);
            for fraction in [0.0, 0.3, 0.8] {
                let expected = whole.point_at(0.4 + 0.6 * fraction);
                approx::assert_abs_diff_eq!(
                    rest.point_at(fraction)[..],
                    expected[..],
                    epsilon = 1e-9
                );
            }
        }
    }
}
