//! Where skywriting has room without a stroke of the stage.

use super::block::Room;
use crate::process::ProcessSettings;
use crate::scanner::piece::Point;
use crate::scanner::setup::Setup;

/// Where a synchronous stage would be if it moved only when the path left its field.
///
/// Its real path is found later. But this one is possible, so run-ups that stay in its field never
/// make the real one longer.
pub(in crate::scanner) struct Sight(pub [f64; 2]);

impl Sight {
    /// Moves on if `spot` is outside the field, and then by `run_ups` more.
    #[inline]
    pub fn follow(
        &mut self,
        spot: &[f64],
        run_ups: [f64; 2],
        setup: &Setup,
        settings: &ProcessSettings,
    ) {
        let halves = setup.half_field_with(settings);
        for (index, axis) in setup.stage.iter().enumerate() {
            let (off, half) = (spot[index] - self.0[index], halves[index]);
            if let Some(axis) = axis.filter(|_| off.abs() > half + 1e-9) {
                let centre = spot[index] - (half - run_ups[index]).copysign(off);
                self.0[index] = centre.clamp(axis.travel[0], axis.travel[1]);
            }
        }
    }

    /// The room for a turn that starts or ends at `point`.
    pub fn room(&self, point: &Point, setup: &Setup, settings: &ProcessSettings) -> Room {
        let mut room = setup.room(point, settings);
        let halves = setup.half_field_with(settings);
        let shifts = setup.design.scanner.and_then(|scanner| scanner.conveyor);
        // The board shifts the mirrors, whose axes need not be the machine's.
        let belt = (setup.scanner.optics).to_machine(shifts.unwrap_or_default().map(f64::from));
        for (axis, [low, high]) in room.iter_mut().enumerate() {
            if setup.is_synchronous() {
                let half = halves[axis];
                (*low, *high) = (low.max(self.0[axis] - half), high.min(self.0[axis] + half));
            }
            // Through curved optics the table's cubics cannot be held to the field's very edge.
            if !setup.scanner.is_linear() {
                let margin = 2.0 * setup.fit;
                *low = (*low + margin).min(point[axis]);
                *high = (*high - margin).max(point[axis]);
            }
            // A conveyor takes room away downstream as the job goes on, so half is left to it.
            match (belt[axis] / 2.0) as i32 {
                0 => {}
                1.. => *high = (*high + point[axis]) / 2.0,
                _ => *low = (*low + point[axis]) / 2.0,
            }
        }
        room
    }
}
