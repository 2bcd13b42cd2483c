//! `stepgate-sim`.

use stepgate_protocol::{Interlock, Link, LinkError, Pin, Switch};
use stepgate_sim::{PathError, Peaks, Problem, ProblemKind, Remote, Report, Simulator, Snapshot};

use super::*;

implements! { PathError: Clone, Copy, Debug, Default, PartialEq, Send, Sync }
fields! { PathError: mm: f64, line: u32 }

implements! { Peaks: Clone, Debug, PartialEq, Send, Sync }
fields! { Peaks: name: &'static str, range: [f64; 2], velocity: f64, acceleration: f64 }

implements! { Problem: Clone, Debug, PartialEq, Display, Send, Sync }
fields! { Problem: kind: ProblemKind, subject: String, message: String, time_s: f64, count: u64 }

implements! { ProblemKind: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
variants! { ProblemKind: StepTiming, Bus, Laser, Travel, Velocity, Acceleration }

implements! { Remote: Clone, Debug, Default, Send, Sync }
const _: fn(&Remote, Interlock, bool) = Remote::interlock;
const _: fn(&Remote, Switch, Option<bool>) = Remote::force_switch;
const _: fn(&Remote, f64) = Remote::set_tool_length;
const _: fn(&Remote) -> Snapshot = Remote::snapshot;

implements! { Snapshot: Clone, Debug, Default, PartialEq, Send, Sync }
fields! { Snapshot:
    time_s: f64, steps: [i64; 6], second_steps: [i64; 6], position: [f64; 6], spot: [f64; 3],
    gate: bool, emission: Option<f64>, spindle: f64, outputs_on: Vec<Pin>, marked_mm: f64,
    laser_pulses: u64, longest_still_beam_s: f64,
}

implements! { Report: Debug, Send, Sync }
fields! { Report:
    time_s: f64, end: Snapshot, path_error: Option<PathError>, peaks: Vec<Peaks>,
    problems: Vec<Problem>, transfers: u64,
}

implements! { Simulator: Link, Send }
const _: fn(&Simulator) -> Remote = Simulator::remote;
const _: fn(&Simulator) -> Snapshot = Simulator::snapshot;
const _: fn(&mut Simulator, Sink, f64) = Simulator::record_trace;
const _: fn(&mut Simulator, Sink) = Simulator::record_vcd;
const _: fn(Simulator) -> Result<Report, LinkError> = Simulator::finish;
