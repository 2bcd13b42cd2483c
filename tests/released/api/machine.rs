//! `stepgate::machine`.

use std::path::Path;

use clap::ValueEnum;
use serde::Serialize;
use stepgate::machine::{
    AXIS_NAMES, Axes, Axis, BUILT_IN, BuiltIn, End, EngineKind, Error, Galvo, GalvoProtocol,
    Machine, ShaperKind,
};
use stepgate_gcode::Config;
use stepgate_motion::{self as motion, Planner};
use stepgate_protocol::Design;
use stepgate_sim::Simulator;

use super::*;

const _: [&str; 6] = AXIS_NAMES;
const _: &[BuiltIn] = BUILT_IN;

implements! { Axes: Clone, Debug, Default, DeserializeOwned, Serialize, Send, Sync }
fields! { Axes:
    x: Option<Axis>, y: Option<Axis>, z: Option<Axis>, a: Option<Axis>, b: Option<Axis>,
    c: Option<Axis>,
}
const _: fn(&Axes, usize) -> Option<&Axis> = Axes::get;
const _: fn(&Axes) -> Option<(usize, &Axis)> = |axes| axes.iter().next();

implements! { Axis: Clone, Debug, DeserializeOwned, Serialize, Default, Send, Sync }
fields! { Axis:
    max_velocity: f64, max_acceleration: f64, max_deceleration: Option<f64>, max_jerk: Option<f64>,
    travel: Option<[f64; 2]>, backlash: f64, shaper: Option<ShaperKind>,
    shaper_frequency: Option<f64>, shaper_damping: f64, step_width: Option<f64>,
    direction_setup: Option<f64>, direction_hold: Option<f64>, home: Option<End>,
    home_position: Option<f64>, home_centre: bool, homing_speed: f64, homing_slow_speed: f64,
    homing_pull_off: f64, limit_switches: bool, second_motor: bool, enable: bool,
    encoder_resolution: Option<f64>, max_following_error: f64,
}
const _: fn(&Axis) -> f64 = Axis::steps_per_unit;

implements! { End: Clone, Copy, Debug, PartialEq, Eq, DeserializeOwned, Serialize, Send, Sync }
exhaustive! { End: Min, Max }

implements! { BuiltIn: Clone, Copy, Debug, Send, Sync }
fields! { BuiltIn: name: &'static str, text: &'static str }
const _: fn(&str) -> Option<BuiltIn> = BuiltIn::named;
const _: fn(BuiltIn) -> &'static str = BuiltIn::summary;

implements! { Error: Debug, StdError, Send, Sync }

implements! { Galvo: Clone, Debug, DeserializeOwned, Serialize, Default, Send, Sync }
fields! { Galvo:
    protocol: GalvoProtocol, field: f64, max_velocity: f64, max_acceleration: f64,
    focus_range: Option<f64>, acceleration_time: Option<f64>, tracking_lag: f64,
}
const _: fn(&Galvo) -> f64 = Galvo::usable_field;
// The types that these give are hidden, and may change.
const _: fn(&Galvo) = |galvo| _ = (galvo.lens(), galvo.optics());

implements! { GalvoProtocol: Clone, Copy, Debug, PartialEq, Eq, DeserializeOwned, Serialize, Send, Sync }
variants! { GalvoProtocol: Xy2, Xy2Wide, Mcp4922, Ad5689 }
const _: fn(GalvoProtocol) -> u32 = GalvoProtocol::bits;

implements! { ShaperKind: Clone, Copy, Debug, PartialEq, Eq, DeserializeOwned, Serialize, Send, Sync }
variants! { ShaperKind: Zv, Mzv, Ei }

implements! { EngineKind: Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Send, Sync }
variants! { EngineKind: Model, Rtl, Verilator }

implements! { Machine: Clone, Debug, DeserializeOwned, Serialize, Default, Send, Sync }
fields! { Machine: name: String, axis: Axes, galvo: Option<Galvo> }
// The types that these take or give are hidden, and may change.
const _: fn(&Machine) = |machine| _ = (machine.fpga(), machine.motion_config(), machine.rig());
const _: fn(&Machine) -> bool = |machine| machine.wiring().is_ok();
const _: fn(&Machine, EngineKind) -> anyhow::Result<Simulator> =
    |machine, kind| machine.detailed_simulator(kind, any());

const _: fn(&Machine) -> u32 = Machine::clock_hz;
const _: fn(&Machine) -> Design = Machine::design;
const _: fn(&Machine) -> Config = Machine::gcode_config;
const _: fn(&str, &[Text]) -> Result<Machine, Error> = Machine::load;
const _: fn(&str, &Path, &[Text]) -> Result<Machine, Error> = Machine::parse;
const _: fn(&Machine) -> f64 = Machine::max_s;
const _: fn(&Machine, usize) -> [f64; 2] = Machine::reach;
const _: fn(&Machine) -> Result<Planner, motion::Error> = Machine::planner;

const _: fn(&Machine, EngineKind) -> anyhow::Result<Simulator> = Machine::simulator;
