//! Marking on a conveyor through a lens.
//!
//! The board adds the belt's travel to the mirrors' commands in proportion, which is right only for
//! ideal optics. So the table aims through the optics at where the belt will have carried the spot,
//! and takes off what the board will add. While the controller keeps the table's time in step with
//! the belt, only their small difference misses the correction.

use crate::cubic::Cubic;
use crate::scanner::BeltPlan;
use crate::scanner::piece::Piece;
use crate::scanner::setup::Setup;

/// The mirrors' commands for a piece that starts `since_s` after the belt began to count. The
/// spot gets to each command `lag_s` of real time late.
pub(super) fn curves_on_belt(
    setup: &Setup,
    plan: BeltPlan,
    piece: &Piece,
    [since_s, lag_s]: [f64; 2],
    mirror_curves: fn(&Setup, &Piece) -> [Cubic; 3],
) -> [Cubic; 3] {
    let travel = |velocity: f64, seconds: f64| Cubic::parabola(velocity * seconds, velocity, 0.0);
    let mut carried = piece.clone();
    for (curve, velocity) in carried
        .curves
        .iter_mut()
        .zip(setup.scanner.conveyor_velocity)
    {
        *curve = *curve + travel(velocity, since_s + lag_s / plan.gearing);
    }
    let mut curves = mirror_curves(setup, &carried);
    for (curve, added) in curves.iter_mut().zip(plan.added) {
        *curve = *curve - travel(added, since_s);
    }
    curves
}
