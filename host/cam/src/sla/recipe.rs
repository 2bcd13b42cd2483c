//! Recipes: a resin and a layer cycle in a file, to use again.

use serde::{Deserialize, Serialize};
use stepgate_files::decode_text;

use super::{Cycle, Resin, Settings, Variant};
use crate::{Error, Result};

/// The newest version of the recipe file that this program reads.
const FORMAT: u32 = 1;

/// A recipe file. What it leaves out has its default.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Recipe {
    format: u32,
    /// The thickness of a layer.
    pub layer: f64,
    /// How much light cures it.
    pub resin: Resin,
    /// How the platform moves.
    pub cycle: CycleChoice,
}

/// The values of a [`Cycle`] that are chosen. The variant gives the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[allow(missing_docs, reason = "the fields are those of `Cycle`")]
pub struct CycleChoice {
    pub variant: Option<Variant>,
    pub peel: Option<f64>,
    pub peel_speed: Option<f64>,
    pub peel_wait: Option<f64>,
    pub return_speed: Option<f64>,
    pub level_wait: Option<f64>,
}

impl CycleChoice {
    /// `base` with these choices. Another variant starts from its own defaults, since a free
    /// surface's speeds would tear a part off a window.
    pub fn over(self, base: Cycle) -> Cycle {
        let other = self.variant.filter(|&variant| variant != base.variant);
        let base = other.map_or(base, Cycle::of);
        Cycle {
            variant: base.variant,
            peel: self.peel.unwrap_or(base.peel),
            peel_speed: self.peel_speed.unwrap_or(base.peel_speed),
            peel_wait: self.peel_wait.unwrap_or(base.peel_wait),
            return_speed: self.return_speed.unwrap_or(base.return_speed),
            level_wait: self.level_wait.unwrap_or(base.level_wait),
        }
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Self::of(&Settings::default())
    }
}

impl Recipe {
    /// The recipe that `settings` follow.
    pub fn of(settings: &Settings) -> Self {
        let cycle = settings.cycle;
        Self {
            format: FORMAT,
            layer: settings.layer,
            resin: settings.resin,
            cycle: CycleChoice {
                variant: Some(cycle.variant),
                peel: Some(cycle.peel),
                peel_speed: Some(cycle.peel_speed),
                peel_wait: Some(cycle.peel_wait),
                return_speed: Some(cycle.return_speed),
                level_wait: Some(cycle.level_wait),
            },
        }
    }

    /// Reads a recipe file.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let text = decode_text(bytes);
        let damaged = |error: toml::de::Error| Error::Damaged(error.to_string().trim_end().into());
        // The version comes first, since a newer file may have keys that this program lacks.
        let table: toml::Table = text.parse().map_err(damaged)?;
        match table.get("format").and_then(toml::Value::as_integer) {
            Some(format) if format == i64::from(FORMAT) => toml::from_str(&text).map_err(damaged),
            Some(format) => Err(Error::Damaged(format!(
                "the recipe has format {format}, and this program reads format {FORMAT}"
            ))),
            None => Err(Error::Damaged(format!(
                "a recipe starts with `format = {FORMAT}`"
            ))),
        }
    }

    /// The text of its file.
    pub fn to_text(&self) -> String {
        let keys = toml::to_string(self).expect("numbers and names are valid TOML");
        format!("# A resin and a layer cycle, for `stepgate cam sla --recipe`.\n{keys}")
    }

    /// The layer cycle.
    pub fn cycle(&self) -> Cycle {
        self.cycle.over(Settings::default().cycle)
    }
}
