//! The machine file's `[pins]` section.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::family::Pull;

/// What the user has chosen for some signals, by name. The others take the board's defaults.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(transparent)]
pub struct PinSettings(pub(super) BTreeMap<String, Entry>);

impl PinSettings {
    /// Invert a signal, or stop inverting it.
    pub fn reverse(&mut self, signal: &str) {
        let entry = self.0.entry(signal.to_owned());
        entry.or_insert(Entry(Setting::default())).0.invert ^= true;
    }
}

/// A [`Setting`], or in short only its pad.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(super) struct Entry(pub Setting);

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Setting {
    #[serde(deserialize_with = "pad")]
    pub pad: Option<String>,
    pub invert: bool,
    pub pull: Option<Pull>,
}

fn pad<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let Entry(setting) = input.deserialize_any(EntryVisitor { table: false })?;
    Ok(setting.pad)
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(EntryVisitor { table: true })
    }
}

struct EntryVisitor {
    table: bool,
}

impl<'de> Visitor<'de> for EntryVisitor {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a pad's number or its name in quotes")
    }

    fn visit_str<E: Error>(self, pad: &str) -> Result<Entry, E> {
        Ok(Entry(Setting {
            pad: Some(pad.trim().to_owned()),
            ..Setting::default()
        }))
    }

    fn visit_i64<E: Error>(self, pad: i64) -> Result<Entry, E> {
        self.visit_str(&pad.to_string())
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Entry, A::Error> {
        if !self.table {
            return Err(Error::invalid_type(serde::de::Unexpected::Map, &self));
        }
        Setting::deserialize(MapAccessDeserializer::new(map)).map(Entry)
    }
}
