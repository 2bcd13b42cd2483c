//! The rests that filtered motors need, where the mirrors cannot make up for them.

use stepgate_gcode::AXES;

use super::block::{Block, Kind};
use crate::scanner::piece::coordinate_of;
use crate::scanner::setup::Setup;

#[derive(Default)]
pub(super) struct Settling {
    /// Whether the last block was a dark move of a filtered axis. There is none after a rest.
    was_jolt: Option<bool>,
}

impl Settling {
    /// Adds the rests that must come before `block`, and notes which way it makes the motors lean.
    pub fn prepare(
        &mut self,
        block: &mut Block,
        setup: &Setup,
        afterglow_s: f64,
        out: &mut Vec<Block>,
    ) {
        let smoothing = &setup.smoothing;
        let mut travel: [f64; AXES] =
            std::array::from_fn(|axis| block.direction[coordinate_of(axis)]);
        if block.kind != Kind::Line {
            travel = [0.0; AXES];
        }
        let is_dark = !block.is_lit() && block.shot.is_none();
        let mut filters = smoothing.axes.iter().zip(travel);
        let is_jolt = is_dark && filters.any(|(filter, part)| filter.is_some() && part != 0.0);
        let before = block.state.dark();
        for (motor, part) in setup.kinematics.to_motors(travel).into_iter().enumerate() {
            if smoothing.play[motor] > 0.0 && (part * block.length).abs() > 1e-9 {
                block.state.reversed[motor] = part < 0.0;
            }
        }
        let was_jolt = self.was_jolt.replace(is_jolt);
        if block.state.reversed != before.reversed {
            // The play is crossed around the moment between the two.
            let seconds = smoothing.crossing_s + afterglow_s.max(0.0);
            out.push(Block::rest(block.from, seconds, before));
            out.push(Block::rest(block.from, seconds, block.state.dark()));
        } else if was_jolt == Some(!is_jolt) {
            out.push(Block::rest(
                block.from,
                smoothing.settle_s + afterglow_s.max(0.0),
                before,
            ));
        }
    }
}
