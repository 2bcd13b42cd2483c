//! The board file, format 1. `docs/boards.md` lists its keys.

use serde::Deserialize;

use super::{Board, Held, Pad};
use crate::family::{Chip, Family, devices};
use crate::signal::Signal;

const FORMAT: i64 = 1;

/// A board file that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}{message}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct BoardError {
    line: Option<usize>,
    message: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    name: String,
    device: String,
    package: String,
    speed_grade: Option<u8>,
    oscillator: Oscillator,
    clock: Option<f64>,
    queue_words: Option<u16>,
    loader: Option<Loader>,
    #[serde(default)]
    configuration_header: bool,
    note: Option<String>,
    pads: Vec<Pad>,
    #[serde(default)]
    held: Vec<Held>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Oscillator {
    pad: String,
    frequency: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Loader {
    board: String,
    cable: Option<String>,
}

impl Board {
    /// Reads the text of a board file.
    pub fn parse(text: &str) -> Result<Self, BoardError> {
        let in_toml = |error: toml::de::Error| BoardError {
            line: error.span().map(|span| {
                let before = text.bytes().take(span.start);
                1 + before.filter(|&byte| byte == b'\n').count()
            }),
            message: error.message().trim().to_owned(),
        };
        let whole = |message| BoardError {
            line: None,
            message,
        };
        // A newer file is named as such before any of its keys can be called unknown.
        let table: toml::Table = text.parse().map_err(in_toml)?;
        match table.get("format").and_then(toml::Value::as_integer) {
            Some(FORMAT) => {}
            Some(format) if format > FORMAT => {
                return Err(whole(format!(
                    "it is of format {format}, from a newer stepgate; this one reads up to {FORMAT}"
                )));
            }
            _ => return Err(whole(format!("it needs the line `format = {FORMAT}`"))),
        }
        let file: File = toml::from_str(text).map_err(in_toml)?;
        file.check_pads().and_then(|()| file.board()).map_err(whole)
    }
}

impl File {
    fn board(self) -> Result<Board, String> {
        let device = devices().find(|device| device.key.eq_ignore_ascii_case(&self.device));
        let device = device.ok_or_else(|| {
            let known: Vec<_> = devices().map(|device| device.key).collect();
            let (name, known) = (self.device.escape_debug(), known.join("`, `"));
            format!("unknown device `{name}`, expected one of `{known}`")
        })?;
        let family = device.family;
        let oscillator_hz = hertz("oscillator.frequency", self.oscillator.frequency, 8, 400)?;
        let clock_hz = match self.clock {
            Some(clock) => hertz("clock", clock, 24, 200)?,
            None => device.default_clock_hz,
        };
        let pll = family
            .pll(oscillator_hz.into(), clock_hz.into())
            .ok_or_else(|| unreachable_clock(family, oscillator_hz, clock_hz))?;
        let most_words = device.max_queue_words;
        let queue_words = self.queue_words.unwrap_or(most_words);
        if !queue_words.is_power_of_two() || !(512..=most_words).contains(&queue_words) {
            return Err(format!(
                "queue_words must be a power of two from 512 to {most_words} on the {}",
                device.name
            ));
        }
        let speed_grade = self.speed_grade.unwrap_or(6);
        if !(6..=8).contains(&speed_grade) {
            return Err("speed_grade must be 6, 7 or 8".to_owned());
        }
        plain("package", &self.package)?;
        let loader_arguments = self.loader.map(|Loader { board, cable }| {
            let cable = cable.map(|cable| format!("--cable={cable}"));
            [format!("--board={board}")]
                .into_iter()
                .chain(cable)
                .collect()
        });
        Ok(Board {
            name: self.name.replace(char::is_control, " "),
            chip: Chip {
                device,
                package: self.package,
                speed_grade,
                oscillator_pad: self.oscillator.pad,
                oscillator_hz,
                clock_hz,
                pll,
            },
            queue_words,
            loader_arguments,
            configuration_header: self.configuration_header,
            note: self.note,
            pads: self.pads,
            held: self.held,
        })
    }

    fn check_pads(&self) -> Result<(), String> {
        plain("oscillator.pad", &self.oscillator.pad)?;
        for (index, Held { pad, .. }) in self.held.iter().enumerate() {
            plain("pad", pad)?;
            let others = self.pads.iter().map(|other| &other.pad);
            let others = others.chain(self.held[..index].iter().map(|other| &other.pad));
            let mut others = others.chain([&self.oscillator.pad]);
            if others.any(|other| other.eq_ignore_ascii_case(pad)) {
                return Err(format!("pad {pad} is held, and has another use too"));
            }
        }
        for (index, pad) in self.pads.iter().enumerate() {
            plain("pad", &pad.pad)?;
            if let Some(standard) = &pad.io_standard {
                plain("io_standard", standard)?;
                if !pad.is_led() {
                    return Err(format!("pad {pad}: only an LED can have an io_standard"));
                }
            }
            if pad.pad.eq_ignore_ascii_case(&self.oscillator.pad) {
                return Err(format!("pad {} is the oscillator's", pad.pad));
            }
            let earlier = &self.pads[..index];
            for name in [Some(&pad.pad), pad.label.as_ref()].into_iter().flatten() {
                if earlier.iter().any(|other| other.is_called(name)) {
                    return Err(format!("two pads are called `{name}`"));
                }
            }
            for signal in &pad.signals {
                Signal::named(signal).map_err(|why| format!("pad {pad}: `{signal}`: {why}"))?;
                if earlier.iter().any(|other| other.signals.contains(signal)) {
                    return Err(format!("two pads list the signal `{signal}`"));
                }
            }
        }
        Ok(())
    }
}

/// These names go into pin files.
fn plain(key: &str, name: &str) -> Result<(), String> {
    if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Ok(());
    }
    Err(format!("{key} must be letters and digits, not {name:?}"))
}

fn hertz(key: &str, value: f64, least_mhz: u32, most_mhz: u32) -> Result<u32, String> {
    if (f64::from(least_mhz)..=f64::from(most_mhz)).contains(&(value / 1e6)) {
        return Ok(value.round() as u32);
    }
    Err(format!(
        "{key} is in hertz, from {least_mhz}e6 to {most_mhz}e6, not {value}"
    ))
}

fn unreachable_clock(family: &dyn Family, oscillator_hz: u32, clock_hz: u32) -> String {
    let mut reachable: Vec<u32> = (24..=200)
        .filter(|mhz| {
            family
                .pll(oscillator_hz.into(), u64::from(*mhz) * 1_000_000)
                .is_some()
        })
        .collect();
    reachable.sort_by_key(|mhz| mhz.abs_diff(clock_hz / 1_000_000));
    let advice = match reachable.first() {
        Some(mhz) => format!("; the nearest that it can is `clock = {mhz}e6`"),
        None => String::new(),
    };
    format!(
        "the PLL cannot make exactly {} MHz from {} MHz{advice}",
        f64::from(clock_hz) / 1e6,
        f64::from(oscillator_hz) / 1e6
    )
}
