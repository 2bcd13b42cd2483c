//! `stepgate-gcode`.

use std::collections::BTreeMap;
use std::iter::FusedIterator;
use std::path::Path;

use stepgate_gcode::{
    AXES, Action, Beam, Blend, Bounds, Command, Config, Delay, Error, ErrorKind, Feed, Interpreter,
    Modal, Move, Pause, Position, ProbeResult, Process, PulseMode, Reader, Rotation, Shape, Stored,
    StoredError, Tool, Warning, WarningKind, Wobble, decode_text, interpret,
};

use super::*;

const _: fn(Position) -> [f64; AXES] = identity::<[f64; 6]>;
const _: fn(&[u8]) -> String = decode_text;
const _: fn(Bytes, Config) -> Result<Vec<Command>, Error> = interpret;
implements! { Reader<Source>: Iterator<Item = Result<Command, Error>> }

implements! { Command: Clone, Debug, PartialEq, Send, Sync }
literal! { Command: line: u32, action: Action }

implements! { Action: Clone, Debug, PartialEq, Send, Sync }
variants! { Action:
    Move(Move), Dwell { seconds: f64, beam: Beam },
    Probe { motion: Move, towards: bool, required: bool },
    Spindle { rotation: Rotation, speed: f64 }, Coolant { mist: bool, flood: bool },
    Output { index: u8, on: bool }, Pause(Pause), Overrides(bool), Message(String),
    Process(Process), Pulses { count: u32, power: f64, on_the_fly: bool }, Capture, Tapping(bool),
    End,
}

implements! { Move: Clone, Copy, Debug, PartialEq, Send, Sync }
literal! { Move:
    start: Position, end: Position, shape: Shape, feed: Feed, blend: Blend, beam: Beam,
}
const _: fn(&Move) -> f64 = Move::length;
const _: fn(&Move) -> f64 = Move::rotary_length;
const _: fn(&Move, f64) -> Position = Move::point_at;
const _: fn(&Move, f64) -> Position = Move::derivative_at;
const _: fn(&Move) -> Bounds = Move::bounds;

implements! { Shape: Clone, Copy, Debug, PartialEq, Send, Sync }
exhaustive! { Shape:
    Line, Arc { axes: [usize; 2], centre: [f64; 2], sweep: f64 },
    Spline { controls: [[f64; 2]; 2] },
}

implements! { Feed: Clone, Copy, Debug, PartialEq, Send, Sync }
exhaustive! { Feed: Rapid, PerSecond(f64), Duration(f64) }

implements! { Blend: Clone, Copy, Debug, PartialEq, Send, Sync }
exhaustive! { Blend: ExactStop, ExactPath, Within(Option<f64>) }

implements! { Beam: Clone, Copy, Debug, PartialEq, Send, Sync }
exhaustive! { Beam: Off, Constant(f64), Dynamic(f64) }

implements! { Rotation: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
exhaustive! { Rotation: Stopped, Clockwise, Anticlockwise }

implements! { Pause: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
variants! { Pause: Program, Optional, Pallet, Tool(u32) }

implements! { Process: Clone, Copy, Debug, PartialEq, Send, Sync }
variants! { Process:
    Mode(PulseMode), Pitch(f64), Rate(f64), Burst(u32), Wobble(Option<Wobble>),
    Skywriting(Option<f64>), Delay(Delay, f64), Source(u8),
}

implements! { PulseMode: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
exhaustive! { PulseMode: Continuous, FixedRate, Synchronised }

implements! { Wobble: Clone, Copy, Debug, PartialEq, Send, Sync }
literal! { Wobble: figure_eight: bool, diameter: f64, frequency: f64 }

implements! { Delay: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
exhaustive! { Delay: LaserOn, LaserOff, Jump, Mark, Corner }

implements! { Config: Clone, Debug, Default, PartialEq, Send, Sync }
literal! { Config:
    laser: bool, max_s: Option<f64>, default_feed: Option<f64>, strict: bool, block_delete: bool,
    start: Position, stored: Stored,
}

implements! { Error: Clone, Debug, PartialEq, Display, StdError, Send, Sync }
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> u32 = Error::line;
const _: fn(&Error) -> u32 = Error::column;
const _: fn(&Error) -> &str = Error::text;
const _: fn(&Error) -> &str = Error::message;
const _: fn(&Error) -> &str = Error::help;

implements! { ErrorKind: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
variants! { ErrorKind:
    Io, Syntax, BadNumber, Checksum, Foreign, Unsupported, ModalConflict, AxisConflict,
    RepeatedWord, NoFeed, NotWhole, Negative, OutOfRange, NoAxisWords, MissingWord, UnusedWord,
    CoordinateSystem, MachineCoordinates, BadTarget, ArcRadius, ArcCentre, Compensation,
    Expression, Flow, LineTooLong, Limit, Strict, BadJog, Aborted,
}
const _: fn(ErrorKind) -> u8 = ErrorKind::grbl_code;

implements! { Bounds: Clone, Copy, Debug, Default, PartialEq, Send, Sync }
literal! { Bounds: min: Position, max: Position }
const _: fn(Position) -> Bounds = Bounds::at;
const _: fn(&mut Bounds, &Position) = Bounds::include;
const _: fn(&mut Bounds, &Bounds) = Bounds::merge;

implements! { Interpreter: Clone, Debug, Send, Sync }
const _: fn(Config) -> Interpreter = Interpreter::new;
const _: fn(&mut Interpreter, Bytes) -> Result<Vec<Command>, Error> = Interpreter::execute;
const _: fn(&mut Interpreter, Bytes) -> Result<Option<Move>, Error> = Interpreter::jog;
const _: fn(&Interpreter) -> &Modal = Interpreter::modal;
const _: fn(&Interpreter) -> Position = Interpreter::position;
const _: fn(&Interpreter) -> Position = Interpreter::work_offset;
const _: fn(&Interpreter) -> Beam = Interpreter::standing_beam;
const _: fn(&Interpreter) -> &Stored = Interpreter::stored;
const _: fn(&mut Interpreter, Stored) = Interpreter::set_stored;
const _: fn(&Interpreter, u32) -> f64 = Interpreter::parameter;
const _: fn(&Interpreter) -> ProbeResult = Interpreter::last_probe;
const _: fn(&mut Interpreter, Position) = Interpreter::set_position;
const _: fn(&mut Interpreter, ProbeResult) = Interpreter::report_probe;
const _: fn(&mut Interpreter) = Interpreter::reset;
const _: fn(&Interpreter) -> &[Warning] = Interpreter::warnings;

implements! { ProbeResult: Clone, Copy, Debug, Default, PartialEq, Send, Sync }
literal! { ProbeResult: position: Position, tripped: bool }

implements! { Modal: Clone, Copy, Debug, PartialEq, Default, Send, Sync }
fields! { Modal:
    inches: bool, incremental: bool, absolute_centres: bool, feed: f64, system: usize,
    blend: Blend, retract_to_r: bool, tool_offset: Position, rotation: Rotation, speed: f64,
    mist: bool, flood: bool, overrides: bool, selected_tool: u32, tool: u32,
}
const _: fn(&Modal) -> f64 = Modal::mm_per_unit;
const _: fn(&Modal) -> String = Modal::words;

implements! { Reader<Source>: Debug, FusedIterator, Send, Sync }
const _: fn(Source, Config) -> Reader<Source> = Reader::<Source>::new;
const _: fn(Source, Interpreter) -> Reader<Source> = Reader::<Source>::continuing;
const _: fn(Reader<Source>, &'static str) -> Reader<Source> = Reader::named;
const _: fn(Reader<Source>, String) -> Reader<Source> = Reader::named;
const _: fn(&Reader<Source>) -> &[Warning] = Reader::<Source>::warnings;
const _: fn(&Reader<Source>) -> &Interpreter = Reader::<Source>::interpreter;
const _: fn(&mut Reader<Source>) -> &mut Interpreter = Reader::<Source>::interpreter_mut;

implements! { Stored: Clone, Debug, Default, PartialEq, Send, Sync }
fields! { Stored:
    systems: [Position; 9], g28: Position, g30: Position, g92: Position, g92_suspended: bool,
    tools: BTreeMap<u32, Tool>, parameters: BTreeMap<u32, f64>,
}
const _: fn(&Path) -> Result<Stored, StoredError> = Stored::load;
const _: fn(&Stored, &Path) -> Result<(), StoredError> = Stored::save;

implements! { StoredError: Debug, StdError, Send, Sync }

implements! { Tool: Clone, Copy, Debug, Default, PartialEq, DeserializeOwned, Send, Sync }
fields! { Tool: length: f64, diameter: f64 }

implements! { Warning: Clone, Debug, PartialEq, Display, Send, Sync }
fields! { Warning: kind: WarningKind, line: u32, message: String, count: u64 }

implements! { WarningKind: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
variants! { WarningKind:
    UnusedWord, BareLetter, Repeated, ControllerLine, ZeroFeedOnRapid, VendorCode, HarmlessCode,
    Comment, NoEnd, ImpliedMotion, Dialect, RoundedArc, DefaultFeed, PowerLimited, LaserNeverOn,
    AfterEnd, UnknownTool, LongDwell, RigidTap,
}
