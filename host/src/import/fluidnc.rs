//! FluidNC's `config.yaml`.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};

use super::draft::{Draft, Settings, per_second};
use crate::machine::AXIS_NAMES;

/// FluidNC reads only nested `key: value` lines, in any case. Each gets its path as its name.
fn parse(text: &str) -> Settings {
    let (mut settings, mut parents) = (Settings::default(), Vec::<(usize, String)>::new());
    for line in text.to_lowercase().lines() {
        let line = line.split('#').next().unwrap_or_default();
        let Some((key, value)) = line.split_once(':') else {
            continue;
        };
        let indent = key.len() - key.trim_start().len();
        parents.retain(|parent| parent.0 < indent);
        let name = parents.last().map_or(key.trim().to_owned(), |parent| {
            format!("{}.{}", parent.1, key.trim())
        });
        let value = value.trim().trim_matches(['"', '\'']);
        if value != "no_pin" {
            settings.0.insert(name.clone(), value.to_owned());
        }
        parents.push((indent, name));
    }
    settings
}

fn flag(settings: &mut Settings, name: &str) -> Option<bool> {
    settings.text(name).map(|value| value == "true")
}

/// Whether a motor's pin is active low, under whichever driver it stands.
fn is_low(settings: &Settings, motor: &str, pin: &str) -> Option<bool> {
    let found = settings
        .0
        .iter()
        .find(|(name, _)| name.starts_with(motor) && name.ends_with(pin));
    found.map(|(_, value)| value.contains(":low"))
}

pub(super) fn import(text: &str) -> anyhow::Result<Draft> {
    let (mut settings, mut draft) = (parse(text), Draft::new("FluidNC's configuration"));
    let other = settings.0.keys().find(|name| {
        name.strip_prefix("kinematics.")
            .is_some_and(|it| !it.starts_with("cartesian") && !it.starts_with("corexy"))
    });
    ensure!(
        other.is_none(),
        "`{}` is neither Cartesian nor CoreXY",
        other.map_or("", String::as_str)
    );
    if settings.has("kinematics.corexy") {
        draft.section("motion");
        draft.key("kinematics", "\"corexy\"", "kinematics");
    }
    let (mut pins, mut turns, pulse_us) = (
        Vec::new(),
        BTreeMap::<_, String>::new(),
        settings.take("stepping.pulse_us")?,
    );
    ensure!(
        AXIS_NAMES
            .iter()
            .any(|name| settings.has(&format!("axes.{name}."))),
        "there is no axis under `axes:`"
    );
    for name in AXIS_NAMES {
        let at = |key: &str| format!("axes.{name}.{key}");
        if !settings.has(&at("")) {
            continue;
        }
        let (steps, velocity) = (
            settings.need(&at("steps_per_mm"))?,
            per_second(settings.need(&at("max_rate_mm_per_min"))?),
        );
        draft.axis(name, steps, "steps_per_mm");
        draft.key("max_velocity", velocity, "max_rate_mm_per_min");
        draft.key(
            "max_acceleration",
            settings.need(&at("acceleration_mm_per_sec2"))?,
            "acceleration_mm_per_sec2",
        );
        draft.step_width(pulse_us, steps * velocity, name, "pulse_us");
        let turn = travel(&mut settings, &mut draft, name)?;
        if let Some(turn) = turn {
            *turns.entry(turn).or_default() += name;
        }
        if flag(&mut settings, &at("motor0.hard_limits")) == Some(true) {
            draft.key("limit_switches", true, "hard_limits");
            if turn.is_some() {
                let why = "FluidNC homes on its limit switch";
                draft.share(format!("{name}_limit"), format!("{name}_home"), why);
            }
        }
        if is_low(&settings, &at("motor1"), "step_pin").is_some() {
            draft.key("second_motor", true, "motor1");
            draft.note(format!(
                "check the direction of {name}'s second motor, which is not imported"
            ));
        }
        if is_low(&settings, &at("motor0"), "step_pin") == Some(true) {
            pins.push((format!("{name}_step"), "step_pin".to_owned()));
        }
        if is_low(&settings, &at("motor0"), "direction_pin") == Some(false) {
            pins.push((
                format!("{name}_dir"),
                "direction_pin; FluidNC's line is high for a negative move".to_owned(),
            ));
        }
    }
    draft.homing(
        turns,
        flag(&mut settings, "start.must_home") != Some(false),
        ["cycle", "must_home"],
    );
    tool(&mut settings, &mut draft)?;
    let mut wire = |section: &str, lines: &[(&str, &str)]| {
        draft.section(section);
        for (key, pin) in lines.iter().filter(|line| settings.text(line.1).is_some()) {
            draft.key(key, true, pin);
        }
    };
    wire(
        "inputs",
        &[
            ("estop", "control.estop_pin"),
            ("door", "control.safety_door_pin"),
            ("probe", "probe.pin"),
        ],
    );
    wire(
        "outputs",
        &[("flood", "coolant.flood_pin"), ("mist", "coolant.mist_pin")],
    );
    draft.pins(pins);
    settings.list_rest(&mut draft, |name| !name.ends_with("pin"));
    Ok(draft)
}

/// Writes an axis's travel and home. Returns its turn in the homing cycle, if it has one.
fn travel(settings: &mut Settings, draft: &mut Draft, name: &str) -> anyhow::Result<Option<i64>> {
    let at = |key: &str| format!("axes.{name}.{key}");
    let length = settings.take(&at("max_travel_mm"))?.filter(|_| name >= "x");
    let (Some(mm), Some(turn)) = (
        length,
        settings
            .take(&at("homing.cycle"))?
            .filter(|&turn| turn > 0.0),
    ) else {
        length.inspect(|&mm| {
            draft.travel(
                [-mm, mm],
                "max_travel_mm each way, as zero is wherever the machine starts",
            )
        });
        return Ok(None);
    };
    let low = flag(settings, &at("homing.positive_direction")) == Some(false);
    let end = settings.take(&at("homing.mpos_mm"))?.unwrap_or(0.0);
    let pull_off = settings.take(&at("motor0.pulloff_mm"))?.unwrap_or(1.0);
    draft.travel(
        if low {
            [end, end + mm]
        } else {
            [end - mm, end]
        },
        "max_travel_mm from mpos_mm",
    );
    draft.home(low, "positive_direction");
    draft.key(
        "home_position",
        if low { end - pull_off } else { end + pull_off },
        "homing ends at mpos_mm",
    );
    draft.key("homing_pull_off", pull_off, "pulloff_mm");
    for (key, source) in [
        ("homing_speed", "seek_mm_per_min"),
        ("homing_slow_speed", "feed_mm_per_min"),
    ] {
        draft.positive(
            key,
            settings
                .take(&at(&format!("homing.{source}")))?
                .map(per_second),
            source,
        );
    }
    Ok(Some(turn as i64))
}

/// The laser or the spindle, whose section is named for its kind.
fn tool(settings: &mut Settings, draft: &mut Draft) -> anyhow::Result<()> {
    let kinds = settings
        .0
        .keys()
        .filter_map(|name| name.strip_suffix(".speed_map"));
    let kinds = Vec::from_iter(kinds.map(str::to_owned));
    let (laser, spindle) = (
        kinds.iter().find(|it| *it == "laser"),
        kinds.iter().find(|it| *it != "laser"),
    );
    if kinds.is_empty() {
        draft.note("it has no tool with a speed_map; add a [laser] or a [spindle] section");
    }
    for (kind, section) in [(laser, "laser"), (spindle, "spindle")] {
        let Some(kind) = kind else { continue };
        let at = |key: &str| format!("{kind}.{key}");
        let map = settings.0[&at("speed_map")].clone();
        let last = map
            .split_whitespace()
            .last()
            .and_then(|point| point.split('=').next()?.parse::<f64>().ok());
        draft.section(section);
        draft.key(
            "max_s",
            last.with_context(|| format!("`{map}` is no speed_map"))?,
            "the end of speed_map",
        );
        draft.positive("pwm_frequency", settings.take(&at("pwm_hz"))?, "pwm_hz");
        for (key, source) in [
            ("spin_up_time", "spinup_ms"),
            ("spin_down_time", "spindown_ms"),
        ] {
            draft.positive(
                key,
                settings
                    .take(&at(source))?
                    .filter(|_| section == "spindle")
                    .map(|ms| ms / 1e3),
                source,
            );
        }
    }
    if laser.is_some() && spindle.is_some() {
        draft.note(
            "the laser is in use; set `laser.tool` to choose between it and the spindle with M6",
        );
    }
    if spindle.is_some_and(|kind| settings.has(&format!("{kind}.modbus_id"))) {
        draft.note("give the spindle's drive and its serial port in [spindle.vfd]");
    }
    Ok(())
}
