//! The machine file as it is being written, and the settings that it is written from.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use anyhow::{Context, bail, ensure};

use crate::machine::FORMAT;

pub(crate) struct Draft {
    pub text: String,
    /// What the user must still look at.
    pub notes: Vec<String>,
    /// Signals, each with the one whose pad it takes and the reason.
    shared: Vec<(String, String, String)>,
}

impl Draft {
    pub(super) fn new(source: &str) -> Self {
        let text = format!(
            "# Imported from {source}.\n\
             # Units: mm, seconds, hertz. Every key is described in docs/machine-file.md.\n\
             format = {FORMAT}\nboard = \"icebreaker\"\n"
        );
        let levels =
            "the levels of switches, probe and enable lines are not imported; see docs/wiring.md";
        Self {
            text,
            notes: vec![levels.to_owned()],
            shared: Vec::new(),
        }
    }

    pub(super) fn section(&mut self, name: &str) {
        let _ = writeln!(self.text, "\n[{name}]");
    }

    /// Appends `key = value` and the setting that it comes from.
    pub(super) fn key(&mut self, key: &str, value: impl Display, source: &str) {
        let _ = writeln!(self.text, "{:<30} # {source}", format!("{key} = {value}"));
    }

    /// The same for a value that may be missing or zero.
    pub(super) fn positive(&mut self, key: &str, value: Option<f64>, source: &str) {
        if let Some(value) = value.filter(|&value| value > 0.0) {
            self.key(key, value, source);
        }
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Begins an axis's section with its scale.
    pub(super) fn axis(&mut self, name: &str, steps: f64, source: &str) {
        self.section(&format!("axis.{name}"));
        self.key(
            if name >= "x" {
                "steps_per_mm"
            } else {
                "steps_per_degree"
            },
            steps,
            source,
        );
    }

    pub(super) fn travel(&mut self, [low, high]: [f64; 2], source: &str) {
        self.key("travel", format!("[{low}, {high}]"), source);
    }

    pub(super) fn home(&mut self, at_min: bool, source: &str) {
        self.key("home", if at_min { "\"min\"" } else { "\"max\"" }, source);
    }

    /// Keeps the old step pulse, if it fits this many steps a second.
    pub(super) fn step_width(&mut self, us: Option<f64>, rate: f64, axis: &str, source: &str) {
        match us.filter(|&us| us > 0.0) {
            Some(us) if 2e-6 * us * rate <= 0.95 => self.key("step_width", format!("{us}e-6"), source),
            Some(us) => self.note(format!("step pulses of {us} µs ({source}) do not fit {axis}'s top speed, so shorter ones are used")),
            None => {}
        }
    }

    /// Writes the order of homing, from each axis's name under the number of its turn.
    pub(super) fn homing(
        &mut self,
        turns: BTreeMap<i64, String>,
        required: bool,
        sources: [&str; 2],
    ) {
        if !turns.is_empty() {
            self.section("controller");
            self.key(
                "homing_order",
                format!("{:?}", Vec::from_iter(turns.values())),
                sources[0],
            );
            self.key("require_homing", required, sources[1]);
        }
    }

    /// Puts `signal` on the pad of `other`.
    pub(super) fn share(&mut self, signal: String, other: String, source: &str) {
        self.shared.push((signal, other, source.to_owned()));
    }

    /// Writes `[pins]`: those that share a pad, and these inverted ones, each with its reason.
    pub(super) fn pins(&mut self, pins: Vec<(String, String)>) {
        if !pins.is_empty() || !self.shared.is_empty() {
            self.section("pins");
        }
        for (signal, other, source) in std::mem::take(&mut self.shared) {
            self.key(&signal, format!("{other:?}"), &source);
        }
        for (pin, source) in pins {
            self.key(&pin, "{ invert = true }", &source);
        }
    }
}

/// Rounded down, so that no limit rises.
pub(super) fn per_second(per_minute: f64) -> f64 {
    (per_minute / 60.0 * 1e3).floor() / 1e3
}

/// The settings that have not been carried over yet, by their names.
#[derive(Default)]
pub(super) struct Settings(pub BTreeMap<String, String>);

impl Settings {
    pub fn text(&mut self, name: &str) -> Option<String> {
        self.0.remove(name)
    }

    pub fn take(&mut self, name: &str) -> anyhow::Result<Option<f64>> {
        let Some(text) = self.text(name) else {
            return Ok(None);
        };
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Some(value)),
            _ if text.contains(',') => {
                bail!("`{name}={text}` has a comma; write one number, with a point for decimals")
            }
            _ => bail!("`{name}={text}` is not a number"),
        }
    }

    pub fn need(&mut self, name: &str) -> anyhow::Result<f64> {
        let value = self
            .take(name)?
            .with_context(|| format!("{name} is missing"))?;
        ensure!(value > 0.0, "{name} must be above zero, not {value}");
        Ok(value)
    }

    /// Whether any name begins so.
    pub fn has(&self, start: &str) -> bool {
        self.0.keys().any(|name| name.starts_with(start))
    }

    /// Ends the draft with a comment that lists those left whose names are `wanted`.
    pub fn list_rest(self, draft: &mut Draft, wanted: impl Fn(&str) -> bool) {
        let rest = self
            .0
            .iter()
            .filter(|(name, value)| wanted(name) && !value.is_empty());
        let rest = String::from_iter(rest.map(|(name, value)| {
            format!(
                "#   {}\n",
                format!("{name}={value}").replace(char::is_control, "")
            )
        }));
        if !rest.is_empty() {
            draft.text += &format!("\n# Not carried over:\n{rest}");
        }
    }
}
