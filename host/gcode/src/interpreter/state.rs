//! The interpreter's memory, and its view as numbered and named parameters.

use std::collections::BTreeMap;

use crate::error::{Fault, Outcome};
use crate::syntax::{Key, Parameters, Spot};
use crate::{AXES, ErrorKind, FeedMode, Modal, Position, Rotation, Stored, Tool, limits};

/// How a probing move ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ProbeResult {
    /// Where the probe changed, or else where the move ended, in machine coordinates.
    pub position: Position,
    /// Whether it changed.
    pub tripped: bool,
}

/// What belongs to one subroutine call.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    pub arguments: [f64; 30],
    named: BTreeMap<Vec<u8>, f64>,
    /// The modes saved by M70 or M73, and whether a return restores them (M73).
    pub saved: Option<(Modal, bool)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub modal: Modal,
    /// The programmed point in machine coordinates. Cutter compensation keeps the tool beside it.
    pub position: Position,
    pub stored: Stored,
    /// What the head in use adds to programmed positions.
    pub(super) head_shift: Position,
    pub scope: Scope,
    /// What the last subroutine returned.
    pub returned: Option<f64>,
    pub probe: ProbeResult,
    /// The probe in the program's coordinates and units of that moment.
    probed: Position,
    numbered: BTreeMap<u32, f64>,
    globals: BTreeMap<Vec<u8>, f64>,
    pub(super) cycle: CycleWords,
    /// G5's P and Q, whose opposites are the next G5's I and J.
    pub(super) spline_exit: Option<[f64; 2]>,
    /// The last G0 or G1, which Fanuc programs go back to after G80.
    pub(super) straight: Option<crate::MotionMode>,
    /// Whether any motion code has been given.
    pub(super) motion_given: bool,
}

/// Splits a parameter's number into a place in a table of positions, and an axis.
fn indexed(number: u32, first: u32, stride: u32, count: u32) -> Option<(usize, usize)> {
    let offset = number.checked_sub(first)?;
    let (entry, axis) = (offset / stride, (offset % stride) as usize);
    (entry < count && axis < AXES).then_some((entry as usize, axis))
}

/// G28, G30, G92 and the nine systems have the same numbers as in NIST's parameter file.
macro_rules! stored_position {
    ($number:expr, $($borrow:tt)+) => {
        match (indexed($number, 5161, 20, 2), indexed($number, 5211, 10, 1)) {
            (Some((0, axis)), _) => Some($($borrow)+.g28[axis]),
            (Some((_, axis)), _) => Some($($borrow)+.g30[axis]),
            (_, Some((_, axis))) => Some($($borrow)+.g92[axis]),
            _ => indexed($number, 5221, 20, 9).map(|(n, axis)| $($borrow)+.systems[n][axis]),
        }
    };
}

impl State {
    pub fn new(position: Position, stored: Stored) -> Self {
        Self {
            position,
            stored,
            ..Self::default()
        }
    }

    pub fn reset(&mut self) {
        let mut fresh = Self::new(self.position, std::mem::take(&mut self.stored));
        (fresh.stored.g92, fresh.stored.g92_suspended) = (Position::default(), false);
        (fresh.modal.tool, fresh.probe, fresh.probed) = (self.modal.tool, self.probe, self.probed);
        fresh.head_shift = self.head_shift;
        *self = fresh;
    }

    #[inline]
    pub fn g92(&self, axis: usize) -> f64 {
        match self.stored.g92_suspended {
            true => 0.0,
            false => self.stored.g92[axis],
        }
    }

    /// The machine coordinate of the program's zero.
    #[inline]
    pub fn origin(&self, axis: usize) -> f64 {
        let tool = self.modal.tool_offset[axis] + self.head_shift[axis];
        self.stored.systems[self.modal.system][axis] + self.g92(axis) + tool
    }

    fn program_position(&self, axis: usize) -> f64 {
        (self.position[axis] - self.origin(axis)) / self.modal.scale(axis)
    }

    pub fn record_probe(&mut self, result: ProbeResult) {
        (self.probe, self.position) = (result, result.position);
        self.probed = std::array::from_fn(|axis| self.program_position(axis));
    }

    /// The last result of M66.
    pub fn input(&self) -> Option<f64> {
        self.numbered.get(&5399).copied()
    }

    pub fn record_input(&mut self, level: Option<bool>) {
        self.numbered.insert(5399, level.map_or(-1.0, f64::from));
    }

    pub fn tool(&self, number: u32) -> Tool {
        self.stored.tools.get(&number).copied().unwrap_or_default()
    }

    pub fn numbered(&self, number: u32) -> f64 {
        match number {
            1..=30 => self.scope.arguments[number as usize - 1],
            5061..=5066 => self.probed[number as usize - 5061],
            5070 => f64::from(self.probe.tripped),
            5210 => f64::from(!self.stored.g92_suspended && self.stored.g92 != [0.0; AXES]),
            5220 => self.modal.system as f64 + 1.0,
            5400 => f64::from(self.modal.tool),
            5403 => self.tool(self.modal.tool).length,
            5410 => self.tool(self.modal.tool).diameter,
            5420..=5425 => self.program_position(number as usize - 5420),
            _ => *stored_position!(number, &self.stored)
                .or_else(|| self.stored.parameters.get(&number))
                .or_else(|| self.numbered.get(&number))
                .unwrap_or(&0.0),
        }
    }

    /// LinuxCNC's predefined names.
    fn predefined(&self, name: &[u8]) -> Option<f64> {
        let modal = &self.modal;
        Some(match name {
            [b'_', axis @ (b'X'..=b'Z')] => self.program_position(usize::from(axis - b'X')),
            [b'_', axis @ (b'A'..=b'C')] => self.program_position(usize::from(axis - b'A') + 3),
            b"_METRIC" => f64::from(!modal.inches),
            b"_IMPERIAL" => f64::from(modal.inches),
            b"_ABSOLUTE" => f64::from(!modal.incremental),
            b"_INCREMENTAL" => f64::from(modal.incremental),
            b"_IJK_ABSOLUTE_MODE" => f64::from(modal.absolute_centres),
            b"_INVERSE_TIME" => f64::from(modal.feed_mode == FeedMode::InverseTime),
            b"_UNITS_PER_MINUTE" => f64::from(modal.feed_mode == FeedMode::PerMinute),
            b"_UNITS_PER_REV" => f64::from(modal.feed_mode == FeedMode::PerRevolution),
            b"_MOTION_MODE" => f64::from(modal.motion.tenths()),
            b"_PLANE" => f64::from(modal.plane.tenths()),
            b"_COORD_SYSTEM" => f64::from(modal.system_tenths()),
            b"_RETRACT_R_PLANE" => f64::from(modal.retract_to_r),
            b"_RETRACT_OLD_Z" => f64::from(!modal.retract_to_r),
            b"_FEED" => modal.feed / modal.mm_per_unit(),
            b"_RPM" => modal.speed,
            b"_SPINDLE_ON" => f64::from(modal.rotation != Rotation::Stopped),
            b"_SPINDLE_CW" => f64::from(modal.rotation == Rotation::Clockwise),
            b"_MIST" => f64::from(modal.mist),
            b"_FLOOD" => f64::from(modal.flood),
            b"_CURRENT_TOOL" => f64::from(modal.tool),
            b"_SELECTED_TOOL" => f64::from(modal.selected_tool),
            b"_VALUE" => self.returned.unwrap_or(0.0),
            b"_VALUE_RETURNED" => f64::from(self.returned.is_some()),
            b"_TASK" => 1.0,
            _ => return None,
        })
    }

    pub fn assign(&mut self, key: Key<Vec<u8>>, value: f64, spot: Spot) -> Outcome {
        let read_only = || {
            let message = "this parameter can only be read";
            Err(Fault::new(
                ErrorKind::Expression,
                spot,
                message,
                "use another one",
            ))
        };
        match key {
            Key::Number(number @ 1..=30) => self.scope.arguments[number as usize - 1] = value,
            Key::Number(number @ 5061..=5066) => self.probed[number as usize - 5061] = value,
            Key::Number(5070) => self.probe.tripped = value != 0.0,
            Key::Number(5067..=5069 | 5210 | 5220 | 5400..=5428) => return read_only(),
            Key::Number(number) => {
                if let Some(offset) = stored_position!(number, &mut self.stored) {
                    in_range(0, value, spot)?;
                    *offset = value;
                } else if (500..=999).contains(&number)
                    || self.stored.parameters.contains_key(&number)
                {
                    self.stored.parameters.insert(number, value);
                } else {
                    self.numbered.insert(number, value);
                }
            }
            Key::Name(name) if self.predefined(&name).is_some() => return read_only(),
            Key::Name(name) => {
                let names = match name.starts_with(b"_") {
                    true => &mut self.globals,
                    false => &mut self.scope.named,
                };
                names.insert(name, value);
                if names.len() > limits::NAMES {
                    let message = format!("there are over {} named parameters", limits::NAMES);
                    return Err(Fault::new(
                        ErrorKind::Limit,
                        spot,
                        message,
                        "use names again",
                    ));
                }
            }
        }
        Ok(())
    }
}

impl Parameters for State {
    fn get(&self, key: &Key<&[u8]>) -> Option<f64> {
        match *key {
            // Other controls keep positions and inputs here, for which zero would be a guess.
            Key::Number(number @ (5001..=5060 | 5399)) => self.numbered.get(&number).copied(),
            Key::Number(number) => Some(self.numbered(number)),
            Key::Name(name) if name.starts_with(b"_") => self
                .globals
                .get(name)
                .copied()
                .or_else(|| self.predefined(name)),
            Key::Name(name) => self.scope.named.get(name).copied(),
        }
    }
}

/// The words that stay in force through a series of cycles, in millimetres and seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CycleWords {
    /// The machine coordinate at which the series began, which G98 returns to.
    pub initial: f64,
    pub retract: Option<f64>,
    pub bottom: Option<f64>,
    pub peck: Option<f64>,
    pub dwell: Option<f64>,
}

/// Refuses a coordinate that no machine has, NaN included.
#[inline]
pub(super) fn in_range(axis: usize, value: f64, spot: Spot) -> Outcome<f64> {
    let limit = match axis {
        0..3 => limits::POSITION_MM,
        _ => limits::WORD_VALUE,
    };
    if value.abs() <= limit {
        return Ok(value);
    }
    let message = format!("the coordinate {value} is beyond ±{limit}");
    let help = "look for a lost decimal point, wrong units or a wrong calculation";
    Err(Fault::new(ErrorKind::OutOfRange, spot, message, help))
}
