//! Jobs that are made afresh for each run, with a serial number, a date or a time.

use std::io::Write;
use std::sync::OnceLock;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::Context;
use serde::{Deserialize, Serialize};

/// What a template's file starts with.
pub(super) const MAGIC: &str = "STEPGATE-TEMPLATE ";

/// What makes one run's G-code.
pub trait Template: Send + Sync {
    /// The name of the counter for its serial numbers, and the lowest that it takes.
    fn counter(&self) -> Option<(&str, u64)>;

    /// Writes the G-code, and returns the texts that change from run to run.
    fn expand(&self, values: RunValues, out: &mut dyn Write) -> anyhow::Result<Vec<String>>;
}

/// What a template's variables stand for in one run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct RunValues {
    pub serial: u64,
    /// The time, in seconds since 1970.
    pub unix_s: i64,
}

impl RunValues {
    pub(crate) fn now(serial: u64) -> Self {
        let since = SystemTime::now().duration_since(UNIX_EPOCH);
        let unix_s = since.map_or(0, |since| since.as_secs() as i64);
        Self { serial, unix_s }
    }
}

type Parser = fn(&str) -> anyhow::Result<Box<dyn Template>>;

static PARSER: OnceLock<Parser> = OnceLock::new();

/// Says how templates are read. Fonts and codes belong to a crate that this one may not use.
pub fn read_templates_with(parser: Parser) {
    PARSER.get_or_init(|| parser);
}

pub(super) fn parse(text: &str) -> anyhow::Result<Box<dyn Template>> {
    PARSER.get().context("this program cannot read templates")?(text)
}
