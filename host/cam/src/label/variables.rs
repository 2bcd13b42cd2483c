//! The parts of a text that change from run to run: `{serial}`, `{date}` and `{time}`.

use std::fmt::Write;

use chrono::{DateTime, FixedOffset, Local};

use crate::error::{Error, Result};

/// What the variables stand for in one run.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    serial: u64,
    time: DateTime<FixedOffset>,
}

impl Values {
    /// With the time so many seconds after 1970, in this computer's time zone.
    pub fn new(serial: u64, unix_s: i64) -> Self {
        let time = DateTime::from_timestamp(unix_s, 0).unwrap_or_default();
        Self {
            serial,
            time: time.with_timezone(&Local).fixed_offset(),
        }
    }

    /// With the present time.
    pub fn now(serial: u64) -> Self {
        Self::new(serial, Local::now().timestamp())
    }
}

/// A text with its variables filled in.
#[derive(Debug, Default)]
pub(super) struct Filled {
    pub text: String,
    pub is_variable: bool,
    pub has_serial: bool,
}

/// Braces around anything but a variable's name are plain text, and `{{` is always a brace.
pub(super) fn fill_in(pattern: &str, values: &Values) -> Result<Filled> {
    let (mut filled, mut rest) = (Filled::default(), pattern);
    while let Some((before, after)) = rest.split_once('{') {
        filled.text += before;
        let inside = after.split_once('}').filter(|_| !after.starts_with('{'));
        let found = inside.map(|(inside, _)| filled.variable(inside, values));
        rest = match inside.zip(found.transpose()?) {
            Some(((_, following), true)) => following,
            _ => {
                filled.text.push('{');
                after.strip_prefix('{').unwrap_or(after)
            }
        };
    }
    filled.text += rest;
    Ok(filled)
}

impl Filled {
    /// Adds the value of what stood between two braces, if that is a variable.
    fn variable(&mut self, inside: &str, values: &Values) -> Result<bool> {
        let (name, form) = inside
            .split_once(':')
            .map_or((inside, None), |(a, b)| (a, Some(b)));
        let refuse = |why: &str| Error::Usage(format!("{{{inside}}}: {why}"));
        match name {
            "serial" => {
                let digits = (form.unwrap_or("1").parse().ok()).filter(|digits| *digits <= 20);
                let digits: usize = digits.ok_or_else(|| {
                    refuse("give the least number of digits, up to 20, as in {serial:6}")
                })?;
                self.text += &format!("{:0digits$}", values.serial);
                self.has_serial = true;
            }
            "date" | "time" => {
                let usual = if name == "date" {
                    "%Y-%m-%d"
                } else {
                    "%H:%M:%S"
                };
                write!(self.text, "{}", values.time.format(form.unwrap_or(usual)))
                    .map_err(|_| refuse("give a format of strftime, as in {date:%d.%m.%y}"))?;
            }
            // A slip of the pen must not be marked on a thousand parts.
            _ if !name.is_empty() && name.trim().chars().all(|c| c.is_ascii_alphabetic()) => {
                return Err(refuse(
                    "the variables are {serial}, {date} and {time}; write {{ for a plain brace",
                ));
            }
            _ => return Ok(false),
        }
        self.is_variable = true;
        Ok(true)
    }
}
