//! The settings that grbl 0.9, 1.1 or grblHAL prints for `$$`.

use anyhow::ensure;

use super::draft::{Draft, Settings, per_second};
use crate::machine::AXIS_NAMES;

/// Finds `$N=VALUE` anywhere, so that a sender's whole console can be pasted.
fn parse(text: &str, draft: &mut Draft) -> anyhow::Result<Settings> {
    let mut settings = Settings::default();
    for after_dollar in text.split('$').skip(1) {
        let Some((number, rest)) = after_dollar.split_once('=') else {
            continue;
        };
        let value = rest
            .split(['(', ';', '\n'])
            .next()
            .and_then(|it| it.split_whitespace().next());
        let (Ok(number), Some(value)) = (number.trim().parse::<u32>(), value) else {
            continue;
        };
        let value = value.trim_end_matches(',').replace(char::is_control, "");
        let mut words = rest.split(|letter: char| !letter.is_ascii_alphabetic());
        if words.find(|word| ["ok", "error"].contains(word)) == Some("error") {
            draft.note(format!(
                "${number}={value} is left out, because grbl answered it with an error"
            ));
        } else {
            settings.0.insert(format!("${number}"), value);
        }
    }
    ensure!(
        settings.0.contains_key("$100"),
        "it is neither grbl's answer to $$, with a line such as `$100=80.000`, nor FluidNC's YAML, nor LinuxCNC's INI"
    );
    Ok(settings)
}

/// Tests the bits of a setting.
fn mask(settings: &mut Settings, name: &str) -> anyhow::Result<impl Fn(usize) -> bool + use<>> {
    let mask = settings.take(name)?.unwrap_or(0.0) as u32;
    Ok(move |bit: usize| mask >> bit & 1 == 1)
}

pub(super) fn import(text: &str) -> anyhow::Result<Draft> {
    let mut draft = Draft::new("grbl's settings");
    let mut settings = parse(text, &mut draft)?;
    if let Some(deviation) = settings.take("$11")?.filter(|&mm| mm > 0.0) {
        draft.section("motion");
        draft.key(
            "path_tolerance",
            deviation,
            "$11; here corners are really rounded by this much",
        );
    }
    // `$I` has a Z among its options if homing sets the origin.
    let options = text
        .split_once("[OPT:")
        .and_then(|(_, rest)| rest.split([',', ']']).next());
    let count = axes(
        &mut settings,
        &mut draft,
        options.is_some_and(|it| it.contains('Z')),
    )?;
    // 2 is grblHAL's lathe mode.
    let is_laser = settings.take("$32")? == Some(1.0);
    if !is_laser {
        draft.note("laser mode ($32=1) is off, so the tool is a [spindle]; rename that section for a laser");
    }
    draft.section(if is_laser { "laser" } else { "spindle" });
    let max_s = settings
        .take("$30")?
        .filter(|&max_s| max_s > 0.0)
        .unwrap_or(1000.0);
    draft.key("max_s", max_s, "$30, or grbl's usual");
    if !is_laser {
        draft.positive(
            "min_s",
            settings.take("$31")?.filter(|&min_s| min_s < max_s),
            "$31",
        );
    }
    let hertz = settings.take("$33")?.filter(|&hertz| hertz >= 50.0);
    draft.key(
        "pwm_frequency",
        hertz.unwrap_or(1000.0),
        "$33, or grbl's usual",
    );
    draft.section("inputs");
    draft.key("estop", true, "for grbl's reset pin");
    draft.text += "probe = true\n\n[outputs]\nflood = true\n";

    let (steps, directions) = (mask(&mut settings, "$2")?, mask(&mut settings, "$3")?);
    let mut pins = Vec::new();
    for (bit, name) in AXIS_NAMES.into_iter().enumerate().take(count) {
        pins.extend(steps(bit).then(|| (format!("{name}_step"), "$2".to_owned())));
        let why = "$3; grbl's line is high for a negative move";
        pins.extend((!directions(bit)).then(|| (format!("{name}_dir"), why.to_owned())));
    }
    draft.pins(pins);
    settings.list_rest(&mut draft, |_| true);
    Ok(draft)
}

/// Appends the axes, and returns how many there are.
fn axes(settings: &mut Settings, draft: &mut Draft, sets_origin: bool) -> anyhow::Result<usize> {
    let (pulse_us, homing, homes_low) = (
        settings.take("$0")?,
        mask(settings, "$22")?,
        mask(settings, "$23")?,
    );
    let (hard_limits, pull_off) = (mask(settings, "$21")?(0), settings.take("$27")?);
    let (search, approach) = (settings.take("$25")?, settings.take("$24")?);
    if homing(0) {
        draft.note(
            "grbl does not say which axes have a home switch; remove `home` from any without",
        );
    }
    // Any setting of an axis counts, so that a lost line cannot lose the axis.
    let is_known = |index: &usize| {
        [100, 110, 120]
            .iter()
            .any(|first| settings.has(&format!("${}", first + index)))
    };
    let count = (0..6).rfind(is_known).map_or(0, |last| last + 1);
    for (index, name) in AXIS_NAMES.into_iter().enumerate().take(count) {
        let [scale, speed, acceleration, length] =
            [100, 110, 120, 130].map(|first| format!("${}", first + index));
        let (steps, velocity) = (settings.need(&scale)?, per_second(settings.need(&speed)?));
        draft.axis(name, steps, &scale);
        draft.key(
            "max_velocity",
            velocity,
            &format!("{speed}, now for each second"),
        );
        draft.key(
            "max_acceleration",
            settings.need(&acceleration)?,
            &acceleration,
        );
        match settings
            .take(&length)?
            .map(f64::abs)
            .filter(|&mm| mm > 0.0 && index < 3)
        {
            Some(mm) if homing(0) => {
                // Senders work out their jogs from these two layouts.
                let (low, at_origin) = (homes_low(index), sets_origin || homing(3));
                let pull_off = pull_off.filter(|&it| it > 0.0).unwrap_or(1.0);
                // A limit switch at the very end cannot be reached without an alarm.
                let short = match hard_limits && !at_origin {
                    true if low => pull_off,
                    // gSender jogs to 1 mm short of zero, whatever the pull-off.
                    true => pull_off.min(0.5),
                    false => 0.0,
                };
                draft.travel(
                    match (low, at_origin) {
                        (true, true) => [0.0, mm],
                        (true, false) => [short - mm, 0.0],
                        (false, _) => [-mm, 0.0 - short],
                    },
                    &format!("{length}, where grbl had it"),
                );
                if hard_limits {
                    let why = "grbl's home switch is its limit switch";
                    draft.share(format!("{name}_limit"), format!("{name}_home"), why);
                }
                draft.home(low, "$22 and $23");
                if at_origin {
                    let behind = pull_off * if low { -1.0 } else { 1.0 };
                    draft.key("home_position", behind, "homing ends at zero");
                } else if hard_limits && !low {
                    draft.key("home_position", 0.0, "where grbl had the switch");
                }
                draft.positive(
                    "homing_speed",
                    search.map(per_second),
                    "$25, now for each second",
                );
                draft.positive(
                    "homing_slow_speed",
                    approach.map(per_second),
                    "$24, now for each second",
                );
                draft.positive("homing_pull_off", Some(pull_off), "$27");
            }
            Some(mm) => draft.travel(
                [-mm, mm],
                &format!("{length} each way, as zero is wherever the machine starts"),
            ),
            None => {}
        }
        if hard_limits && index < 3 {
            draft.key("limit_switches", true, "$21");
        }
        draft.step_width(pulse_us, steps * velocity, name, "$0");
    }
    Ok(count)
}
