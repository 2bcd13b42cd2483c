//! Settings by layer or colour.

use super::{Caveat, Colour, Drawing, Item, Milling, quoted};
use crate::error::{Error, Result, positive};
use crate::fill::Fill;
use crate::writer::{Air, Pen};
use std::collections::BTreeSet;
use std::fmt;

/// Picks objects by the name of a layer, or by a colour such as `red` or `#ff0000`.
#[derive(Clone, Debug, PartialEq)]
pub struct Selector {
    name: String,
    colour: Option<Colour>,
}

impl From<&str> for Selector {
    fn from(text: &str) -> Self {
        let colour = text
            .parse::<svgtypes::Color>()
            .ok()
            .map(|colour| [colour.red, colour.green, colour.blue]);
        Self {
            name: text.trim().into(),
            colour,
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl Selector {
    pub(super) fn picks(&self, item: &Item) -> bool {
        self.colour == Some(item.colour)
            || item
                .layers
                .iter()
                .any(|layer| layer.to_lowercase() == self.name.to_lowercase())
    }

    /// What is left to say of an object that it picks. Whoever names a pale colour means it.
    pub(super) fn caveat(&self, item: &Item) -> Option<Caveat> {
        (item.caveat).filter(|&caveat| caveat != Caveat::Pale || self.colour != Some(item.colour))
    }

    /// A selector that picks nothing is a slip, and would leave its objects at the wrong power.
    pub(super) fn check(&self, drawing: &Drawing) -> Result<()> {
        if drawing.items.iter().any(|item| self.picks(item)) {
            return Ok(());
        }
        let (layers, colours) = inventory(&drawing.items.iter().collect::<Vec<_>>());
        let layers: Vec<String> = layers.iter().map(|layer| quoted(layer)).collect();
        Err(Error::Setting(format!(
            "nothing in the drawing has the layer or colour {}; its layers are: {}; its colours are: {}",
            quoted(&self.name),
            if layers.is_empty() {
                "none".into()
            } else {
                layers.join(", ")
            },
            colours.join(", ")
        )))
    }
}

/// The first few layers and colours of `items`.
pub(super) fn inventory(items: &[&Item]) -> (Vec<String>, Vec<String>) {
    const MOST: usize = 24;
    let layers: BTreeSet<&String> = items.iter().flat_map(|item| item.layers.iter()).collect();
    let colours: BTreeSet<Colour> = items.iter().map(|item| item.colour).collect();
    let hex = |[red, green, blue]: Colour| format!("#{red:02x}{green:02x}{blue:02x}");
    (
        layers.into_iter().take(MOST).cloned().collect(),
        colours.into_iter().take(MOST).map(hex).collect(),
    )
}

/// What is done with an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Follow its outline.
    Line,
    /// Cover its inside.
    Fill,
    /// Leave it out.
    Skip,
}

impl Mode {
    /// Its word in a rule.
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::Fill => "fill",
            Self::Skip => "skip",
        }
    }
}

/// How a group of objects is marked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What is done.
    pub mode: Mode,
    /// Speed and power.
    pub pen: Pen,
    /// The width of the cut. Closed outlines move outwards by half of it, and holes inwards.
    pub kerf: f64,
    /// The pattern of [`Mode::Fill`]. Its passes and fields apply to lines as well.
    pub fill: Fill,
    /// Whether air assist is on.
    pub wants_air: bool,
    /// The machine's output for it.
    pub air_output: Option<Air>,
    /// How far a laser's Z goes down before each pass but the first.
    pub z_step: f64,
    /// How a spindle cuts, if the tool is one.
    pub milling: Option<Milling>,
    /// The seconds that the job waits for the spindle to reach its speed.
    pub spin_up: f64,
}

impl Settings {
    /// A laser's outlines, with no kerf.
    pub fn new(pen: Pen, fill: Fill) -> Self {
        Self {
            mode: Mode::Line,
            pen,
            kerf: 0.0,
            fill,
            wants_air: false,
            air_output: None,
            z_step: 0.0,
            milling: None,
            spin_up: 0.0,
        }
    }
}

/// The settings of one layer or colour.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// Which objects.
    pub selector: Selector,
    /// How they are marked.
    pub settings: Settings,
}

impl Rule {
    /// Reads a rule such as `Logo:fill,speed=200,power=30`. What it leaves out is as in `defaults`,
    /// and 100 % of power is the S word `full_power`.
    pub fn parse(text: &str, defaults: &Settings, full_power: f64) -> Result<Self> {
        let (selector, words) = text.rsplit_once(':').ok_or_else(|| {
            Error::Setting(
                "expected LAYER:SETTINGS or COLOUR:SETTINGS, as in red:speed=10,power=80".into(),
            )
        })?;
        let mut settings = defaults.clone();
        for word in words
            .split(',')
            .map(str::trim)
            .filter(|word| !word.is_empty())
        {
            let (key, value) = word
                .split_once('=')
                .map_or((word, ""), |(key, value)| (key.trim(), value.trim()));
            let within = |range: std::ops::RangeInclusive<f64>| {
                value
                    .trim_end_matches('%')
                    .parse()
                    .ok()
                    .filter(|number| range.contains(number))
                    .ok_or_else(|| {
                        Error::Setting(format!(
                            "{key} takes a number from {} to {}, not {value:?}",
                            range.start(),
                            range.end()
                        ))
                    })
            };
            match (key, value) {
                ("line" | "cut", "") => settings.mode = Mode::Line,
                ("fill", "") => settings.mode = Mode::Fill,
                ("skip", "") => settings.mode = Mode::Skip,
                ("outline", "") => settings.fill.outline = true,
                ("speed", _) => settings.pen.speed = within(0.001..=1e6)?,
                ("power", _) => settings.pen.power = within(0.0..=100.0)? / 100.0 * full_power,
                ("outline-speed", _) => {
                    (settings.fill.outline, settings.fill.outline_speed) =
                        (true, Some(within(0.001..=1e6)?));
                }
                ("outline-power", _) => {
                    let power = within(0.0..=100.0)? / 100.0 * full_power;
                    (settings.fill.outline, settings.fill.outline_power) = (true, Some(power));
                }
                ("inset", _) => settings.fill.inset = Some(within(0.0..=100.0)?),
                ("pulse-rate" | "rate", _) => settings.pen.pulses.rate = Some(within(1.0..=1e8)?),
                ("pulse-width", _) => {
                    settings.pen.pulses.width = Some(within(1.0..=65535.0)?.round())
                }
                ("passes", _) => settings.fill.passes = within(1.0..=1e5)?.round() as u32,
                ("kerf", _) => settings.kerf = within(-100.0..=100.0)?,
                ("air", "" | "on" | "off") => settings.wants_air = value != "off",
                ("z-step", _) => settings.z_step = within(0.0..=100.0)?,
                ("depth" | "step-down" | "tabs", _) => {
                    let Some(milling) = &mut settings.milling else {
                        return Err(Error::Setting(format!(
                            "{key} is for a machine with a spindle"
                        )));
                    };
                    match key {
                        "depth" => milling.depth = Some(within(0.001..=1e3)?),
                        "step-down" => milling.step_down = Some(within(0.001..=1e3)?),
                        _ => milling.tabs = within(0.0..=1e3)?.round() as u32,
                    }
                }
                ("hatch", _) => settings.fill.spacing = positive("the hatch", within(0.0..=1e3)?)?,
                ("angle", _) => settings.fill.angle = within(-360.0..=360.0)?,
                ("strategy", _) => {
                    let fresh = Fill::new(value.parse()?, settings.fill.spacing);
                    (settings.fill.strategy, settings.fill.turn) = (fresh.strategy, fresh.turn);
                }
                _ => {
                    return Err(Error::Setting(format!(
                        "there is no setting {word:?}; choose from line, fill, skip, outline, speed=, power=, \
                         pulse-rate=, pulse-width=, outline-speed=, outline-power=, inset=, \
                         passes=, kerf=, hatch=, angle=, strategy=, air, air=off, z-step=, depth=, step-down= and tabs="
                    )));
                }
            }
        }
        Ok(Self {
            selector: selector.into(),
            settings,
        })
    }
}
