//! `stepgate-motion`.

use std::ops::RangeInclusive;

use stepgate_gcode::{Command, Position};
use stepgate_motion::{Cause, Error, Overrides, Planner, Slowdown};
use stepgate_protocol::{Ramp, Segment, TableInfo};

use super::*;

implements! { Overrides: Clone, Copy, Debug, PartialEq, Default, Send, Sync }
literal! { Overrides: feed: f64, rapid: f64, power: f64 }

implements! { Error: Clone, Debug, PartialEq, StdError, Send, Sync }
variants! { Error:
    Config(String), NoSuchAxis { line: u32, axis: char }, OutOfRange { line: u32, what: String },
    Unsupported { line: u32, what: String },
}
const _: fn(&Error) -> Option<u32> = Error::line;

implements! { Planner: Send }
const _: fn(&mut Planner, &Command) -> Result<(), Error> = Planner::push;
const _: fn(&mut Planner) -> Option<Segment> = Planner::pull;
const _: fn(&mut Planner) = Planner::rest;
const _: fn(&mut Planner, Overrides) = Planner::set_overrides;
const _: fn(&Planner) -> Position = Planner::position;
const _: fn(&Planner) -> Vec<Slowdown> = Planner::slowdowns;
const _: fn(&Planner) -> Ramp = Planner::hold_ramp;
const _: fn(&Planner) -> TableInfo = Planner::table_info;

implements! { Cause: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
variants! { Cause: Stage, PulseRate, Link, Limits }

implements! { Slowdown: Clone, Debug, PartialEq, Display, Send, Sync }
fields! { Slowdown:
    cause: Cause, line_count: u64, lines: Vec<RangeInclusive<u32>>, slowest: f64, lost_s: f64,
}
