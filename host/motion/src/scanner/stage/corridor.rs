//! The smoothest, shortest way of one stage axis through the corridor that the mirrors leave it.
//!
//! It minimises `Σ tension·(first difference)² + stiffness·(second difference)²` between a lower
//! and an upper bound on each point: a taut string with rounded bends. The solver is a primal-dual
//! interior-point method on the five-banded system, so every iterate is inside the corridor.

/// Points that are given: they hold the position and the slope at the start.
pub(super) const GIVEN: usize = 2;

const MOST_ITERATIONS: usize = 60;
/// The barrier at which a string of thousands of points sags by less than a step.
const FINAL_BARRIER: f64 = 1e-12;

/// One point's bounds, and the weights of the differences that end at it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gate {
    pub low: f64,
    pub high: f64,
    pub tension: f64,
    pub stiffness: f64,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// The Hessian's diagonal and the two entries to its left.
    hessian: [f64; 3],
    /// The forces of the two walls.
    force: [f64; 2],
    /// The reciprocals of the distances to them.
    nearness: [f64; 2],
    /// The reciprocal pivot and the two multipliers of the factorisation.
    factor: [f64; 3],
    step: f64,
    force_step: [f64; 2],
}

/// The points, starting with `given`, that pass the gates. Each gate must be open.
pub(super) fn thread(given: [f64; GIVEN], gates: &[Gate]) -> Vec<f64> {
    let mut points = given.to_vec();
    let here = given[1];
    let stays = |gate: &Gate| (gate.low..=gate.high).contains(&here);
    if (here - given[0]).abs() < 1e-7 && gates.iter().all(stays) {
        points.resize(GIVEN + gates.len(), here);
        return points;
    }
    points.extend(gates.iter().map(|gate| (gate.low + gate.high) / 2.0));
    let count = points.len();
    // Two empty rows at the end spare the loops their special cases.
    let mut rows = vec![Row::default(); count + 2];
    let mut barrier = 1.0;
    for (at, gate) in (GIVEN..).zip(gates) {
        let (t, s) = (gate.tension, gate.stiffness);
        for (back, entries) in [
            [t + s, -t - 2.0 * s, s],
            [t + 4.0 * s, -2.0 * s, 0.0],
            [s, 0.0, 0.0],
        ]
        .into_iter()
        .enumerate()
        {
            for (sum, entry) in rows[at - back].hessian.iter_mut().zip(entries) {
                *sum += entry;
            }
        }
        rows[at].force = [2.0 * barrier / (gate.high - gate.low); 2];
    }
    points.extend([0.0; 2]);
    let mut centring = 0.3;
    for _ in 0..MOST_ITERATIONS {
        let share = newton(&points, gates, &mut rows, centring * barrier);
        let mut sum = 0.0;
        for (at, gate) in (GIVEN..).zip(gates) {
            let row = &mut rows[at];
            let moved = points[at] + share[0] * row.step;
            // Rounding must not put a point on its wall.
            if moved > gate.low && moved < gate.high {
                points[at] = moved;
            }
            row.force[0] += share[1] * row.force_step[0];
            row.force[1] += share[1] * row.force_step[1];
            sum += row.force[0] * (points[at] - gate.low) + row.force[1] * (gate.high - points[at]);
        }
        barrier = sum / (2 * gates.len()) as f64;
        centring = (1.0 - share[0].min(share[1])).powi(2).clamp(0.03, 0.5);
        if barrier < FINAL_BARRIER {
            break;
        }
    }
    points.truncate(count);
    points
}

/// Put a Newton step towards the central path in `rows`. Returns how much of it the points and
/// the forces can take.
fn newton(points: &[f64], gates: &[Gate], rows: &mut [Row], barrier: f64) -> [f64; 2] {
    for (at, gate) in (GIVEN..).zip(gates) {
        let [diagonal, near, far] = rows[at].hessian;
        // The Hessian's rows sum to zero, and differences keep the digits that matter.
        let pull = |other: usize| points[other] - points[at];
        let gradient = near * pull(at - 1)
            + far * pull(at - 2)
            + rows[at + 1].hessian[1] * pull(at + 1)
            + rows[at + 2].hessian[2] * pull(at + 2);
        let nearness = [
            1.0 / (points[at] - gate.low),
            1.0 / (gate.high - points[at]),
        ];
        let (one, two) = (&rows[at - 1], &rows[at - 2]);
        let force = rows[at].force;
        let second = far * two.factor[0];
        let reduced = near - far * one.factor[1];
        let first = reduced * one.factor[0];
        let pivot = diagonal + force[0] * nearness[0] + force[1] * nearness[1]
            - first * reduced
            - second * far;
        let step =
            barrier * (nearness[0] - nearness[1]) - gradient - first * one.step - second * two.step;
        let row = &mut rows[at];
        row.factor = [1.0 / pivot.max(1e-12 * diagonal), first, second];
        (row.nearness, row.step) = (nearness, step);
    }
    let (mut points_need, mut forces_need) = (0.0_f64, 0.0_f64);
    for at in (GIVEN..GIVEN + gates.len()).rev() {
        let (one, two) = (&rows[at + 1], &rows[at + 2]);
        let known = one.factor[1] * one.step + two.factor[2] * two.step;
        let row = &mut rows[at];
        row.step = row.step * row.factor[0] - known;
        for (wall, sign) in [(0, -1.0), (1, 1.0)] {
            let approach = sign * row.step * row.nearness[wall];
            let change = barrier * row.nearness[wall] - row.force[wall] * (1.0 - approach);
            row.force_step[wall] = change;
            points_need = points_need.max(approach);
            if -change > forces_need * row.force[wall] {
                forces_need = -change / row.force[wall];
            }
        }
    }
    [points_need, forces_need].map(|need| (0.99 / need).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(count: usize, stiffness: f64) -> Vec<Gate> {
        let gate = Gate {
            low: -50.0,
            high: 50.0,
            tension: 1.0,
            stiffness,
        };
        vec![gate; count]
    }

    #[test]
    fn without_stiffness_it_is_the_taut_string() {
        let mut gates = open(3000, 0.0);
        gates[999].low = 10.0;
        gates[1999].high = -5.0;
        let points = thread([0.0; 2], &gates);
        for (gate, expected) in [(499, 5.0), (999, 10.0), (1499, 2.5), (2999, -5.0)] {
            approx::assert_abs_diff_eq!(points[GIVEN + gate], expected, epsilon = 1e-3);
        }
    }

    #[test]
    fn a_given_slope_dies_away_over_the_stiffness_length() {
        // s'' · L² = s for the slope, so it travels slope · L further.
        let points = thread([0.0, 0.1], &open(3000, 50.0 * 50.0));
        approx::assert_abs_diff_eq!(points[3001], 0.1 * 50.0, epsilon = 0.06);
    }
}
