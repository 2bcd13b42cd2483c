//! Limit switches: which are pressed, and which way leads off them.
//!
//! Both ends of an axis share one input, so the way is worked out when the switch is met.

use std::time::Duration;

use stepgate_gcode::{AXES, Move, Position};
use stepgate_machine::{AXIS_NAMES, End, Machine};
use stepgate_protocol::{Design, Status, Switch};

/// A switch that stays pressed for longer than this is stuck. In millimetres or degrees.
pub(super) const NEARBY: f64 = 20.0;

/// A switch is watched again once it has been free for this long, so that its bounce trips nothing.
const BOUNCE: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug)]
struct Pressed {
    /// The way further in: 1 or -1.
    inwards: f64,
    /// Where the axis stood, if that way is only a guess.
    guessed_at: Option<f64>,
    free_since: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Limit {
    bit: u16,
    /// The axis's position, and how far it moved up to each of the last two statuses.
    position: f64,
    moved: [f64; 2],
    pressed: Option<Pressed>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct LimitSwitches([Limit; AXES]);

/// What the limit switches are judged by.
pub(super) struct Sight<'a> {
    pub machine: &'a Machine,
    pub design: &'a Design,
    pub status: &'a Status,
    pub carriages: Position,
    pub homed: [bool; AXES],
    pub now: Duration,
}

impl Sight<'_> {
    /// The end at which an axis meets its switch without having moved, and whether that is sure.
    fn end_at_rest(&self, index: usize) -> (f64, bool) {
        let axis = self.machine.axis.get(index);
        let home = axis.and_then(|axis| axis.home);
        let home = home.map(|end| if end == End::Max { 1.0 } else { -1.0 });
        let at_home = self.status.switches & self.design.switch_mask(Switch::Home(index as u8));
        let [low, high] = axis.and_then(|axis| axis.travel).unwrap_or_default();
        match home {
            Some(end) if at_home != 0 => (end, true),
            Some(end) if !self.homed[index] => (-end, false),
            _ => ((self.carriages[index] - (low + high) / 2.0).signum(), false),
        }
    }
}

impl LimitSwitches {
    /// Takes the switches that are pressed at the start as they are.
    pub fn found(sight: &Sight) -> Self {
        let mut limits = Self(std::array::from_fn(|axis| Limit {
            bit: sight.design.switch_mask(Switch::Limit(axis as u8)),
            position: sight.carriages[axis],
            ..Limit::default()
        }));
        limits.press(sight.status.switches, sight);
        limits
    }

    /// The bits of all that a design has.
    pub fn all(design: &Design) -> u16 {
        let bits = (0..AXES as u8).map(|axis| design.switch_mask(Switch::Limit(axis)));
        bits.fold(0, |all, bit| all | bit)
    }

    /// The switches that stop the machine. One that is pressed does not, so that it can be left.
    pub fn watched(&self) -> u16 {
        let free = self.0.iter().filter(|limit| limit.pressed.is_none());
        free.fold(0, |bits, limit| bits | limit.bit)
    }

    /// Notes which way each axis is going, and which switches have come free.
    pub fn follow(&mut self, sight: &Sight) {
        for (limit, position) in self.0.iter_mut().zip(sight.carriages) {
            limit.moved = [position - limit.position, limit.moved[0]];
            limit.position = position;
            let active = (sight.status.switches | sight.status.tripped) & limit.bit != 0;
            limit.pressed.take_if(|pressed| {
                pressed.free_since = (!active).then(|| pressed.free_since.unwrap_or(sight.now));
                (pressed.free_since).is_some_and(|since| sight.now >= since + BOUNCE)
            });
        }
    }

    /// Homing has given the axes new coordinates.
    pub fn recount(&mut self, carriages: Position) {
        for (limit, position) in self.0.iter_mut().zip(carriages) {
            limit.position = position;
        }
    }

    /// Notes the switches of `bits` as pressed, and which way each was met.
    pub fn press(&mut self, bits: u16, sight: &Sight) {
        for (axis, limit) in self.0.iter_mut().enumerate() {
            if bits & limit.bit == 0 || limit.pressed.is_some() {
                continue;
            }
            let (inwards, sure) = match limit.moved.into_iter().find(|&moved| moved != 0.0) {
                Some(moved) => (moved.signum(), true),
                None => sight.end_at_rest(axis),
            };
            limit.pressed = Some(Pressed {
                inwards,
                guessed_at: (!sure).then_some(limit.position),
                free_since: None,
            });
        }
    }

    /// Turns a guess round that has not led off its switch, and says so.
    pub fn correct_guess(&mut self) -> Option<String> {
        self.0.iter_mut().enumerate().find_map(|(axis, limit)| {
            let pressed = limit.pressed.as_mut()?;
            if (pressed.guessed_at? - limit.position) * pressed.inwards <= NEARBY {
                return None;
            }
            pressed.inwards = -pressed.inwards;
            Some(format!(
                "the limit switch of {} stays pressed; check it, or jog the other way",
                AXIS_NAMES[axis].to_uppercase()
            ))
        })
    }

    /// Whether going `way` takes an axis further into its switch.
    pub fn is_inwards(&self, axis: usize, way: f64) -> bool {
        (self.0[axis].pressed).is_some_and(|pressed| pressed.inwards * way > 1e-9)
    }

    /// Why `motion` may not be made. With none, why nothing but a jog may move the machine.
    pub fn objection(&self, motion: Option<&Move>) -> Option<String> {
        self.0.iter().enumerate().find_map(|(axis, limit)| {
            let pressed = limit.pressed?;
            let blocked = match motion {
                Some(motion) => self.is_inwards(axis, motion.end[axis] - motion.start[axis]),
                None => pressed.free_since.is_none(),
            };
            let name = AXIS_NAMES[axis].to_uppercase();
            let away = if pressed.inwards > 0.0 { '-' } else { '+' };
            blocked.then(|| {
                format!(
                    "the limit switch of {name} is pressed; jog away from it, with {name}{away}"
                )
            })
        })
    }
}
