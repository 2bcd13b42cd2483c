//! The machine file in the terms of grbl's numbered settings, both ways.

use anyhow::{Context, bail, ensure};
use stepgate_machine::{AXIS_NAMES, Axis, End, Machine};

/// What `$$` lists, for the first `axes` axes. `laser` says which head is in use.
pub fn grbl_settings(machine: &Machine, axes: usize, laser: bool) -> Vec<(u16, f64)> {
    let all = || machine.axis.iter().map(|(_, axis)| axis);
    let homing = all().find(|axis| axis.home.is_some());
    let of_homing = |value: fn(&Axis) -> f64| homing.map_or(0.0, value);
    let at_min = (machine.axis.iter()).filter(|(_, axis)| axis.home == Some(End::Min));
    let home_mask = at_min.fold(0, |mask, (index, _)| mask | 1 << index);
    let design = machine.design();
    let pulse_clocks = design.axes().map(|(_, axis)| axis.pulse_clocks).max();
    let pulse_us = f64::from(pulse_clocks.unwrap_or(0)) * 1e6 / f64::from(design.clock_hz);
    let spindle = machine.spindle.as_ref().filter(|_| !laser);
    let mut values = vec![(0, pulse_us.ceil()), (1, 255.0)];
    values.extend((2..=6).map(|number| (number, 0.0)));
    values.extend([
        (10, 3.0),
        (11, machine.motion.path_tolerance),
        (12, machine.motion.path_tolerance),
        (13, 0.0),
        (20, 1.0),
        (21, all().any(|axis| axis.limit_switches).into()),
        (22, homing.is_some().into()),
        (23, f64::from(home_mask)),
        (24, of_homing(|axis| axis.homing_slow_speed * 60.0)),
        (25, of_homing(|axis| axis.homing_speed * 60.0)),
        (26, (machine.inputs.filter_time * 1e3).round()),
        (27, of_homing(|axis| axis.homing_pull_off)),
        (30, machine.max_s_of(laser)),
        (31, spindle.map_or(0.0, |spindle| spindle.min_s)),
        (32, laser.into()),
    ]);
    let per_axis: Vec<_> = (0..axes).map(|index| of_axis(machine, index)).collect();
    for (kind, first) in [100, 110, 120, 130].into_iter().enumerate() {
        values.extend((first..).zip(per_axis.iter().map(|axis| axis[kind])));
    }
    values
}

/// An axis's scale, top speed, acceleration and travel.
fn of_axis(machine: &Machine, index: usize) -> [f64; 4] {
    let [low, high] = machine.reach(index);
    let galvo = machine.galvo.as_ref().filter(|_| index < 2);
    let [scale, speed, acceleration] = match (machine.axis.get(index), galvo) {
        (Some(axis), _) => [
            axis.steps_per_unit(),
            axis.max_velocity,
            axis.max_acceleration,
        ],
        (_, Some(galvo)) => [
            65536.0 / galvo.field,
            galvo.max_velocity,
            galvo.max_acceleration,
        ],
        // Senders divide by these.
        _ => [1.0; 3],
    };
    [scale, speed * 60.0, acceleration, (high - low).min(1e6)]
}

/// The `KEY=VALUE`s that `$number=value` stands for. There are none if it changes nothing.
pub(super) fn assignments(
    machine: &Machine,
    laser: bool,
    number: u16,
    value: f64,
) -> anyhow::Result<Vec<String>> {
    let present = grbl_settings(machine, AXIS_NAMES.len(), laser);
    let present = present.iter().find(|setting| setting.0 == number);
    let present = present.with_context(|| format!("there is no setting ${number}"))?;
    // The status report always has every field that $10 could ask for.
    if number == 10 || (present.1 - value).abs() < 5e-4 {
        return Ok(Vec::new());
    }
    let homing = |key: &str, value: &dyn Fn(usize) -> String| {
        let axes = machine.axis.iter().filter(|(_, axis)| axis.home.is_some());
        let set = |(index, _)| format!("axis.{}.{key}={}", AXIS_NAMES[index], value(index));
        axes.map(set).collect::<Vec<_>>()
    };
    let end = |index: usize| ["max", "min"][value as usize >> index & 1].to_owned();
    let head = if laser { "laser" } else { "spindle" };
    Ok(match number {
        11 | 12 => vec![format!("motion.path_tolerance={value}")],
        23 => homing("home", &end),
        24 => homing("homing_slow_speed", &|_| (value / 60.0).to_string()),
        25 => homing("homing_speed", &|_| (value / 60.0).to_string()),
        27 => homing("homing_pull_off", &|_| value.to_string()),
        30 => vec![format!("{head}.max_s={value}")],
        31 if !laser => vec![format!("spindle.min_s={value}")],
        32 => {
            let both = machine.laser.is_some() && machine.spindle.is_some();
            ensure!(both, "the machine has only one of a laser and a spindle");
            let tool = if laser { "spindle" } else { "laser" };
            vec![format!("tool={tool}")]
        }
        100.. => vec![axis_assignment(machine, number, value)?],
        0 | 2..=6 | 21 | 22 | 26 => bail!(
            "${number} is part of the gateware: change the machine file, then build and flash"
        ),
        _ => bail!("${number} is fixed"),
    })
}

fn axis_assignment(machine: &Machine, number: u16, value: f64) -> anyhow::Result<String> {
    let index = usize::from(number % 10);
    let name = AXIS_NAMES[index];
    let lacking = || format!("the machine has no motor for {}", name.to_uppercase());
    let axis = machine.axis.get(index).with_context(lacking)?;
    let setting = match number / 10 {
        10 if index < 3 => format!("steps_per_mm={value}"),
        10 => format!("steps_per_degree={value}"),
        11 => format!("max_velocity={}", value / 60.0),
        12 => format!("max_acceleration={value}"),
        // The end at zero stays, or else the one with the home switch.
        _ => match axis.travel.unwrap_or([-value, 0.0]) {
            [low, high] if high == 0.0 || low != 0.0 && axis.home == Some(End::Max) => {
                format!("travel=[{}, {high}]", high - value)
            }
            [low, _] => format!("travel=[{low}, {}]", low + value),
        },
    };
    Ok(format!("axis.{name}.{setting}"))
}
