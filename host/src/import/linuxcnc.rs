//! A LinuxCNC INI file, for a machine whose joints are its axes.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};

use super::draft::{Draft, Settings};
use crate::machine::AXIS_NAMES;

/// Names each value as LinuxCNC does, `[SECTION]KEY`. The first of two holds.
fn parse(text: &str) -> Settings {
    let (mut settings, mut section) = (Settings::default(), "");
    for line in text
        .lines()
        .map(|line| line.split(['#', ';']).next().unwrap_or_default().trim())
    {
        if line.starts_with('[') {
            section = line;
        } else if let Some((key, value)) = line.split_once('=') {
            (settings.0.entry(format!("{section}{}", key.trim())))
                .or_insert(value.trim().to_owned());
        }
    }
    settings
}

pub(super) fn import(text: &str) -> anyhow::Result<Draft> {
    let (mut settings, mut draft) = (parse(text), Draft::new("LinuxCNC's INI file"));
    let unit_mm = match settings
        .text("[TRAJ]LINEAR_UNITS")
        .map(|it| it.to_lowercase())
        .as_deref()
    {
        Some("mm" | "metric") => 1.0,
        Some("in" | "inch" | "imperial") => 25.4,
        _ => bail!("[TRAJ]LINEAR_UNITS must be mm or inch"),
    };
    let kinematics = settings
        .text("[KINS]KINEMATICS")
        .unwrap_or("trivkins".into());
    ensure!(
        kinematics.starts_with("trivkins"),
        "only trivkins can be imported, and not {kinematics}"
    );
    let letters = settings
        .text("[TRAJ]COORDINATES")
        .context("[TRAJ]COORDINATES is missing")?;
    let joints = Vec::from_iter(
        letters
            .to_lowercase()
            .matches(char::is_alphabetic)
            .map(str::to_owned),
    );
    let strange = joints
        .iter()
        .find(|letter| !AXIS_NAMES.contains(&letter.as_str()));
    ensure!(
        strange.is_none() && !joints.is_empty(),
        "[TRAJ]COORDINATES may have X, Y, Z, A, B and C, and has `{letters}`"
    );
    let mut turns = BTreeMap::<_, String>::new();
    for (index, name) in AXIS_NAMES.into_iter().enumerate() {
        let Some(joint) = joints.iter().position(|letter| letter == name) else {
            continue;
        };
        // Before version 2.8, each axis had one section, numbered by its letter.
        let section = if settings.has("[JOINT_") {
            format!("[JOINT_{joint}]")
        } else {
            format!("[AXIS_{index}]")
        };
        let unit = if index < 3 { unit_mm } else { 1.0 };
        if let Some(turn) = axis(&mut settings, &mut draft, name, &section, unit)? {
            *turns.entry(turn).or_default() += name;
        }
        if joints.iter().filter(|letter| *letter == name).count() > 1 {
            draft.key("second_motor", true, "COORDINATES");
        }
    }
    let required = settings.take("[TRAJ]NO_FORCE_HOMING")? != Some(1.0);
    draft.homing(turns, required, ["HOME_SEQUENCE", "NO_FORCE_HOMING"]);
    draft.section("spindle");
    draft.positive(
        "max_s",
        settings.take("[SPINDLE_0]MAX_FORWARD_VELOCITY")?,
        "MAX_FORWARD_VELOCITY",
    );
    draft.pins(Vec::new());
    draft.note("the HAL file is not read: check each motor's direction, the spindle, and [inputs] for the emergency stop");
    settings.list_rest(&mut draft, |name| {
        ["[JOINT_", "[AXIS_", "[TRAJ", "[SPINDLE"]
            .iter()
            .any(|it| name.starts_with(it))
    });
    Ok(draft)
}

/// Writes one axis. Returns its turn in the homing cycle, if it has a switch.
fn axis(
    settings: &mut Settings,
    draft: &mut Draft,
    name: &str,
    section: &str,
    unit: f64,
) -> anyhow::Result<Option<i64>> {
    let rounded = |value: f64| (value * unit * 1e6).round() / 1e6;
    let mut take = |key: &str| settings.take(&format!("{section}{key}"));
    let scale = take("SCALE")?
        .or(take("STEP_SCALE")?)
        .with_context(|| format!("{section}SCALE is missing"))?;
    let (search, latch, offset) = (
        take("HOME_SEARCH_VEL")?,
        take("HOME_LATCH_VEL")?,
        take("HOME_OFFSET")?,
    );
    let (turn, backlash, pulse_ns) = (take("HOME_SEQUENCE")?, take("BACKLASH")?, take("STEPLEN")?);
    let ignores_limits = (settings.text(&format!("{section}HOME_IGNORE_LIMITS")))
        .is_some_and(|it| ["yes", "true", "1"].contains(&it.to_lowercase().as_str()));
    // The joint and the axis each have limits, and the tighter holds.
    let mut limit = |key: &str, tighter: fn(f64, f64) -> f64| {
        let both = [
            settings.take(&format!("{section}{key}"))?,
            settings.take(&format!("[AXIS_{}]{key}", name.to_uppercase()))?,
        ];
        anyhow::Ok(both.into_iter().flatten().reduce(tighter).map(rounded))
    };
    let missing = |key: &str| format!("{section}{key} is missing");
    let velocity = limit("MAX_VELOCITY", f64::min)?.context(missing("MAX_VELOCITY"))?;
    draft.axis(name, scale.abs() / unit, "SCALE");
    draft.key("max_velocity", velocity, "MAX_VELOCITY");
    draft.key(
        "max_acceleration",
        limit("MAX_ACCELERATION", f64::min)?.context(missing("MAX_ACCELERATION"))?,
        "MAX_ACCELERATION",
    );
    let ends = limit("MIN_LIMIT", f64::max)?.zip(limit("MAX_LIMIT", f64::min)?);
    if let Some((low, high)) = ends.filter(|(low, high)| high - low < 1e6) {
        draft.travel([low, high], "MIN_LIMIT and MAX_LIMIT");
    }
    draft.positive("backlash", backlash.map(rounded), "BACKLASH");
    // A parallel port's generator takes 1 to mean its shortest.
    let pulse_us = pulse_ns.filter(|&ns| ns >= 100.0).map(|ns| ns / 1e3);
    draft.step_width(pulse_us, scale.abs() / unit * velocity, name, "STEPLEN");
    let Some(search) = search.filter(|&speed| speed != 0.0) else {
        return Ok(None);
    };
    draft.home(search < 0.0, "the sign of HOME_SEARCH_VEL");
    draft.key(
        "home_position",
        rounded(offset.unwrap_or(0.0)),
        "HOME_OFFSET",
    );
    // LinuxCNC needs that setting where the home switch is a limit switch too.
    let switch = rounded(offset.unwrap_or(0.0));
    let is_outside = |(low, high)| {
        if search < 0.0 {
            switch < low
        } else {
            switch > high
        }
    };
    if ignores_limits && ends.is_none_or(is_outside) {
        draft.key("limit_switches", true, "HOME_IGNORE_LIMITS");
        draft.share(
            format!("{name}_limit"),
            format!("{name}_home"),
            "HOME_IGNORE_LIMITS",
        );
    } else if ignores_limits {
        draft.note(format!(
            "{name}'s home switch is within its limits, so it is not made a limit switch too"
        ));
    }
    draft.key("homing_speed", rounded(search.abs()), "HOME_SEARCH_VEL");
    draft.positive(
        "homing_slow_speed",
        latch.map(|it| rounded(it.abs())),
        "HOME_LATCH_VEL",
    );
    Ok(Some(turn.map_or(i64::MAX, |turn| turn.abs() as i64)))
}
