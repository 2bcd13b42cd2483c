//! A machine file from the settings that grbl 0.9, 1.1 or grblHAL prints for `$$`.

use std::collections::BTreeMap;
use std::fmt::Write;

use anyhow::{Context, bail, ensure};

use crate::machine::{AXIS_NAMES, FORMAT};

pub(super) struct Imported {
    pub text: String,
    /// What the user must still look at.
    pub notes: Vec<String>,
}

/// The settings that have not been carried over yet, by number.
struct Settings(BTreeMap<u32, String>);

impl Settings {
    /// Finds `$N=VALUE` anywhere, so that a sender's whole console can be pasted.
    fn parse(text: &str) -> anyhow::Result<Self> {
        let setting = |after_dollar: &str| {
            let (number, rest) = after_dollar.split_once('=')?;
            let value = rest
                .split(['(', ';', '\n'])
                .next()?
                .split_whitespace()
                .next()?;
            let value = value.trim_end_matches(',');
            Some((
                number.trim().parse().ok()?,
                value
                    .chars()
                    .filter(|letter| !letter.is_control())
                    .collect(),
            ))
        };
        let settings: BTreeMap<_, _> = text.split('$').skip(1).filter_map(setting).collect();
        ensure!(
            settings.contains_key(&100),
            "there is no line such as `$100=80.000`; save all of grbl's answer to $$"
        );
        Ok(Self(settings))
    }

    fn take(&mut self, number: u32) -> anyhow::Result<Option<f64>> {
        let Some(text) = self.0.remove(&number) else {
            return Ok(None);
        };
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Some(value)),
            _ if text.contains(',') => {
                bail!("`${number}={text}` has a comma; write one number, with a point for decimals")
            }
            _ => bail!("`${number}={text}` is not a number"),
        }
    }

    fn need(&mut self, number: u32) -> anyhow::Result<f64> {
        let value = self
            .take(number)?
            .with_context(|| format!("${number} is missing; save all of grbl's answer to $$"))?;
        ensure!(value > 0.0, "${number} must be above zero, not {value}");
        Ok(value)
    }

    fn mask(&mut self, number: u32) -> anyhow::Result<u32> {
        Ok(self.take(number)?.unwrap_or(0.0) as u32)
    }
}

fn has(mask: u32, bit: usize) -> bool {
    mask >> bit & 1 == 1
}

/// Appends `key = value` and the setting that it comes from.
fn key(text: &mut String, key: &str, value: impl std::fmt::Display, source: &str) {
    let _ = writeln!(text, "{:<30} # {source}", format!("{key} = {value}"));
}

/// Rounded down, so that no limit rises.
fn per_second(per_minute: f64) -> f64 {
    (per_minute / 60.0 * 1e3).floor() / 1e3
}

pub(super) fn import(text: &str) -> anyhow::Result<Imported> {
    let mut settings = Settings::parse(text)?;
    let mut text = format!(
        "# Imported from grbl's settings.\n\
         # Units: mm, seconds, hertz. Every key is described in docs/machine-file.md.\n\
         format = {FORMAT}\nboard = \"icebreaker\"\n"
    );
    let mut notes = Vec::new();
    if let Some(deviation) = settings.take(11)?.filter(|&mm| mm > 0.0) {
        text += "\n[motion]\n";
        key(
            &mut text,
            "path_tolerance",
            deviation,
            "$11; here corners are really rounded by this much",
        );
    }
    let axes = axes(&mut settings, &mut text, &mut notes)?;
    // 2 is grblHAL's lathe mode.
    let is_laser = settings.mask(32)? == 1;
    if !is_laser {
        notes.push("laser mode ($32=1) is off, so the tool is a [spindle]; rename that section for a laser".to_owned());
    }
    text += if is_laser {
        "\n[laser]\n"
    } else {
        "\n[spindle]\n"
    };
    if let Some(max_s) = settings.take(30)?.filter(|&max_s| max_s > 0.0) {
        key(&mut text, "max_s", max_s, "$30");
    } else {
        key(&mut text, "max_s", 1000, "grbl's usual, as there is no $30");
    }
    key(
        &mut text,
        "pwm_frequency",
        settings
            .take(33)?
            .filter(|&hertz| hertz >= 50.0)
            .unwrap_or(1000.0),
        "$33, or grbl's usual",
    );
    text += "\n[inputs]\n";
    key(&mut text, "estop", true, "for grbl's reset pin");
    text += "probe = true\n\n[outputs]\nflood = true\n";

    let masks = [("step", settings.mask(2)?), ("dir", settings.mask(3)?)];
    let mut pins = String::new();
    for (name, bit) in AXIS_NAMES.into_iter().zip(0..axes) {
        for (&(line, _), source) in masks
            .iter()
            .zip(["$2", "$3"])
            .filter(|((line, mask), _)| has(*mask, bit) != (*line == "dir"))
        {
            let why = if line == "dir" {
                "; grbl's line is high for a negative move"
            } else {
                ""
            };
            key(
                &mut pins,
                &format!("{name}_{line}"),
                "{ invert = true }",
                &format!("{source}{why}"),
            );
        }
    }
    if !pins.is_empty() {
        write!(text, "\n[pins]\n{pins}")?;
    }
    notes.push(
        "the levels of switches, probe and enable lines are not imported; see docs/boards.md"
            .to_owned(),
    );
    if !settings.0.is_empty() {
        text += "\n# Not carried over:\n";
        for row in settings.0.iter().collect::<Vec<_>>().chunks(8) {
            let row: Vec<_> = row
                .iter()
                .map(|(number, value)| format!("${number}={value}"))
                .collect();
            writeln!(text, "#   {}", row.join(" "))?;
        }
    }
    Ok(Imported { text, notes })
}

/// Appends the axes, and returns how many there are.
fn axes(
    settings: &mut Settings,
    text: &mut String,
    notes: &mut Vec<String>,
) -> anyhow::Result<usize> {
    let (pulse_us, homes, homes_low) = (
        settings.take(0)?,
        has(settings.mask(22)?, 0),
        settings.mask(23)?,
    );
    let hard_limits = has(settings.mask(21)?, 0);
    let homing = [
        (
            "homing_speed",
            "$25, now for each second",
            settings.take(25)?.map(per_second),
        ),
        (
            "homing_slow_speed",
            "$24, now for each second",
            settings.take(24)?.map(per_second),
        ),
        ("homing_pull_off", "$27", settings.take(27)?),
    ];
    if homes {
        notes.push(
            "grbl does not say which axes have a home switch; remove `home` from any without"
                .to_owned(),
        );
    }
    // Any setting of an axis counts, so that a lost line cannot lose the axis.
    let is_known = |index: &u32| {
        [100, 110, 120]
            .iter()
            .any(|first| settings.0.contains_key(&(first + index)))
    };
    let count = (0..6).rfind(is_known).map_or(0, |last| last as usize + 1);
    for (index, name) in AXIS_NAMES.into_iter().enumerate().take(count) {
        let [scale, speed, acceleration, length] =
            [100, 110, 120, 130].map(|first| first + index as u32);
        let (steps, velocity) = (settings.need(scale)?, per_second(settings.need(speed)?));
        writeln!(text, "\n[axis.{name}]")?;
        key(
            text,
            if index < 3 {
                "steps_per_mm"
            } else {
                "steps_per_degree"
            },
            steps,
            &format!("${scale}"),
        );
        key(
            text,
            "max_velocity",
            velocity,
            &format!("${speed}, now for each second"),
        );
        key(
            text,
            "max_acceleration",
            settings.need(acceleration)?,
            &format!("${acceleration}"),
        );
        let (homes, low) = (homes && index < 3, has(homes_low, index));
        if let Some(mm) = settings
            .take(length)?
            .map(f64::abs)
            .filter(|&mm| mm > 0.0 && index < 3)
        {
            let (travel, why) = match (homes, low) {
                (true, true) => ([0.0, mm], "from the home switch"),
                (true, false) => ([-mm, 0.0], "up to the home switch"),
                (false, _) => (
                    [-mm, mm],
                    "each way, as zero is wherever the machine starts",
                ),
            };
            key(
                text,
                "travel",
                format!("[{}, {}]", travel[0], travel[1]),
                &format!("${length} {why}"),
            );
            if homes {
                key(
                    text,
                    "home",
                    if low { "\"min\"" } else { "\"max\"" },
                    "$22 and $23",
                );
                for (name, source, value) in homing {
                    if let Some(value) = value.filter(|&value| value > 0.0) {
                        key(text, name, value, source);
                    }
                }
            }
        }
        if hard_limits && index < 3 {
            key(text, "limit_switches", true, "$21");
        }
        match pulse_us.filter(|&us| us > 0.0) {
            Some(us) if 2e-6 * us * steps * velocity <= 0.95 => key(text, "step_width", format!("{us}e-6"), "$0"),
            Some(us) => notes.push(format!("step pulses of {us} µs ($0) do not fit {name}'s top speed, so shorter ones are used")),
            None => {}
        }
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::import;
    use crate::machine::{End, Machine};

    const CONSOLE: &str = "Grbl 1.1h ['$' for help]\n> $$\n$0=10\n$3=1\n$11=0.020\n$22=1\n$23=1\n$26=250\n$30=255\n$32=1\n\
        $100=80.000 (x, step/mm)\n$101=80.000\n$110=6000.000\n$111=3000.000\n\
        $120=500.000\n$121=250.000\n12:00:01 < $130=400.000\n$131=300.000\nok\n";

    #[test]
    fn a_pasted_console_gives_the_machine_in_our_units() {
        let text = import(CONSOLE).unwrap().text;
        let machine = Machine::parse(&text, Path::new("m"), &[""; 0]).unwrap();
        let axes = [0, 1].map(|index| machine.axis.get(index).unwrap());
        assert_eq!(
            axes.map(|axis| (axis.max_velocity, axis.max_acceleration)),
            [(100.0, 500.0), (50.0, 250.0)]
        );
        assert_eq!(
            axes.map(|axis| axis.travel),
            [Some([0.0, 400.0]), Some([-300.0, 0.0])]
        );
        assert_eq!(axes.map(|axis| axis.home), [Some(End::Min), Some(End::Max)]);
        assert_eq!(
            (axes[0].step_width, machine.active_laser().unwrap().max_s),
            (Some(10e-6), 255.0)
        );
        assert!(
            text.contains("y_dir = { invert")
                && !text.contains("x_dir")
                && text.contains("#   $26=250")
        );
    }

    #[test]
    fn settings_may_share_a_line_and_carry_over_homing_and_limits() {
        let console = format!("{CONSOLE}$21=1\n$24=30\n$25=600\n$27=3\n");
        let text = import(&console).unwrap().text;
        assert_eq!(import(&console.replace('\n', ", ")).unwrap().text, text);
        let machine = Machine::parse(&text, Path::new("m"), &[""; 0]).unwrap();
        let y = machine.axis.y.unwrap();
        assert_eq!(
            (
                y.limit_switches,
                y.homing_speed,
                y.homing_slow_speed,
                y.homing_pull_off
            ),
            (true, 10.0, 0.5, 3.0)
        );
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        let refusal = |from: &str, to: &str| {
            import(&CONSOLE.replace(from, to))
                .err()
                .unwrap()
                .to_string()
        };
        assert!(refusal("$110=6000.000", "$110=6000,5").contains("`$110=6000,5` has a comma"));
        assert!(refusal("$101=", "101=").contains("$101 is missing"));
        assert!(refusal("$121=", "121=").contains("$121 is missing"));
    }
}
