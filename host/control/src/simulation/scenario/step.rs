//! What a step does and expects, read from its words.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use stepgate_machine::AXIS_NAMES;
use stepgate_protocol::{Design, Input, Pin};
use toml::Value;

use crate::controller::Mode;

/// No scenario is this long, and a longer time is surely in other units.
const LONGEST_S: f64 = 1e6;

/// A step as the file has it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Written {
    at: Option<f64>,
    until: Option<Mode>,
    wait: Option<f64>,
    #[serde(rename = "do")]
    action: Option<String>,
    #[serde(default)]
    expect: toml::Table,
}

#[derive(Debug)]
pub(super) struct Step {
    pub at: Option<Duration>,
    pub until: Option<Mode>,
    pub wait: Option<Duration>,
    /// With the words that it was given in.
    pub action: Option<(Action, String)>,
    pub expectations: Vec<Expectation>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    Hold,
    Resume,
    Stop,
    Unlock,
    Home,
    Run,
    /// For so many parts, or with no end.
    Arm(Option<u32>),
    Frame,
    Guide(bool),
    Recover,
    Feed(u8),
    Rapid(u8),
    Power(u8),
    Input(Input, bool),
    Send(String),
    RealTime(u8),
    Stall(Duration),
    /// Puts a tool of this length in the spindle.
    Fit(f64),
    Restart,
}

#[derive(Debug, PartialEq)]
pub(super) enum Expectation {
    State(Mode),
    Within(Quantity, String, [f64; 2]),
    Pin(Pin, bool),
    Input(Input, bool),
    /// How the last `do` is answered: `ok`, `error`, or `error:N`.
    Answer(String),
    /// Words that the controller has said.
    Message(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Axis(usize),
    Tip,
    Power,
    Spindle,
    Marked,
    Parts,
    Missed,
}

const QUANTITIES: [(&str, Quantity); 6] = [
    ("tip", Quantity::Tip),
    ("power", Quantity::Power),
    ("spindle", Quantity::Spindle),
    ("marked_mm", Quantity::Marked),
    ("parts", Quantity::Parts),
    ("missed", Quantity::Missed),
];

fn seconds(name: &str, value: f64) -> anyhow::Result<Duration> {
    let range = 0.0..=LONGEST_S;
    ensure!(
        range.contains(&value),
        "`{name}` must be from 0 to {LONGEST_S} seconds, not {value}"
    );
    Ok(Duration::from_secs_f64(value))
}

/// The inputs that a person can work.
fn inputs(design: &Design) -> Vec<Input> {
    let by_hand = |input: &Input| {
        matches!(
            input,
            Input::Interlock(_) | Input::Switch(_) | Input::User(_)
        )
    };
    design.inputs().into_iter().filter(by_hand).collect()
}

fn named<T: ToString + Copy>(all: &[T], name: &str) -> Option<T> {
    all.iter().copied().find(|own| own.to_string() == name)
}

fn list<T: ToString>(all: &[T]) -> String {
    match all {
        [] => "none".to_owned(),
        _ => all.iter().map(T::to_string).collect::<Vec<_>>().join(", "),
    }
}

/// The input of this name that a person can work.
pub fn input_named(design: &Design, name: &str) -> anyhow::Result<Input> {
    let all = inputs(design);
    let lacking = || format!("the machine has no input `{name}`; it has {}", list(&all));
    named(&all, name).with_context(lacking)
}

impl Written {
    /// Reads it for a machine with this gateware.
    pub fn read(&self, design: &Design) -> anyhow::Result<Step> {
        let action = |words: &String| anyhow::Ok((Action::read(words, design)?, words.clone()));
        let expected = self.expect.iter();
        let expected = expected.map(|(name, value)| Expectation::read(name, value, design));
        Ok(Step {
            at: self.at.map(|at| seconds("at", at)).transpose()?,
            until: self.until,
            wait: self.wait.map(|wait| seconds("wait", wait)).transpose()?,
            action: self.action.as_ref().map(action).transpose()?,
            expectations: expected.collect::<Result<_, _>>()?,
        })
    }

    pub fn expected_names(&self) -> impl Iterator<Item = &str> {
        self.expect.keys().map(String::as_str)
    }
}

impl Action {
    fn read(words: &str, design: &Design) -> anyhow::Result<Self> {
        let words = words.trim_matches([' ', '\t', '\r', '\n']);
        let (verb, rest) = words.split_once([' ', '\t']).unwrap_or((words, ""));
        let rest = rest.trim_matches([' ', '\t']);
        let number = || {
            let number = rest.trim_end_matches('%').trim().parse::<f64>().ok();
            let missing = || format!("`{verb}` needs a number, with a point for decimals");
            number.filter(|it| it.is_finite()).with_context(missing)
        };
        let percent = |most: f64| {
            let percent = number()?;
            ensure!(
                (10.0..=most).contains(&percent),
                "`{verb}` takes 10 to {most} per cent"
            );
            Ok(percent.round() as u8)
        };
        Ok(match (verb, rest) {
            ("hold", "") => Self::Hold,
            ("resume", "") => Self::Resume,
            ("stop", "") => Self::Stop,
            ("unlock", "") => Self::Unlock,
            ("home", "") => Self::Home,
            ("run", "") => Self::Run,
            ("arm", "") => Self::Arm(None),
            ("arm", _) => Self::Arm(Some(
                rest.parse()
                    .context("`arm` takes a whole number of parts")?,
            )),
            ("frame", "") => Self::Frame,
            ("guide", "on" | "off") => Self::Guide(rest == "on"),
            ("recover", "") => Self::Recover,
            ("restart", "") => Self::Restart,
            ("feed", _) => Self::Feed(percent(200.0)?),
            ("rapid", _) => Self::Rapid(percent(100.0)?),
            ("power", _) => Self::Power(percent(200.0)?),
            ("set" | "clear", name) => Self::Input(input_named(design, name)?, verb == "set"),
            ("stall", _) => Self::Stall(seconds("stall", number()?)?),
            ("fit", _) => Self::Fit(number()?),
            ("send", line) => real_time(line).map_or(Self::Send(line.to_owned()), Self::RealTime),
            _ => bail!(
                "cannot do `{words}`; there are hold, resume, stop, unlock, home, run, recover, \
                 arm, arm N, frame, guide on, guide off, \
                 feed N, rapid N, power N, set INPUT, clear INPUT, send LINE, stall SECONDS, \
                 fit LENGTH and restart"
            ),
        })
    }
}

/// One of grbl's real-time bytes, as itself or as in `0x85`.
fn real_time(line: &str) -> Option<u8> {
    let mut letters = line.chars();
    let byte = match (letters.next()?, letters.next(), line.strip_prefix("0x")) {
        (letter, None, _) => u8::try_from(letter).ok()?,
        (.., Some(digits)) => u8::from_str_radix(digits, 16).ok()?,
        _ => return line.eq_ignore_ascii_case("ctrl-x").then_some(0x18),
    };
    matches!(byte, b'?' | b'!' | b'~' | 0x18 | 0x80..).then_some(byte)
}

impl Expectation {
    fn read(name: &str, value: &Value, design: &Design) -> anyhow::Result<Self> {
        let text = || {
            value
                .as_str()
                .with_context(|| format!("`{name}` takes words in quotes"))
        };
        let level = || match value {
            Value::Integer(level @ (0 | 1)) => Ok(*level == 1),
            Value::Boolean(level) => Ok(*level),
            _ => Err(anyhow!("`{name}` takes the level 0 or 1")),
        };
        let axis = AXIS_NAMES.iter().position(|own| *own == name);
        let other = QUANTITIES.iter().find(|own| own.0 == name).map(|own| own.1);
        let pins = design.pins();
        Ok(if let Some(quantity) = axis.map(Quantity::Axis).or(other) {
            let needs = || format!("`{name}` takes a range, as in [9.99, 10.01]");
            Self::Within(quantity, name.to_owned(), range(value).with_context(needs)?)
        } else if let Some(pin) = named(&pins, name) {
            Self::Pin(pin, level()?)
        } else if let Some(input) = named(&inputs(design), name) {
            Self::Input(input, level()?)
        } else {
            match name {
                "state" => Self::State(
                    value
                        .clone()
                        .try_into()
                        .map_err(|it| anyhow!("{}", it.message()))?,
                ),
                "message" => Self::Message(text()?.to_owned()),
                "answer" if text()? == "ok" || text()?.starts_with("error") => {
                    Self::Answer(text()?.to_owned())
                }
                "answer" => bail!("`answer` is \"ok\", \"error\" or, say, \"error:9\""),
                _ => bail!(
                    "cannot expect `{name}`; there are state, an axis, tip, power, spindle, \
                     marked_mm, parts, missed, answer, message, the inputs, and the pins {}",
                    list(&pins)
                ),
            }
        })
    }
}

fn range(value: &Value) -> Option<[f64; 2]> {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|it| it as f64));
    match &value.as_array()?[..] {
        [low, high] => Some([number(low)?, number(high)?]).filter(|[low, high]| low <= high),
        _ => None,
    }
}
