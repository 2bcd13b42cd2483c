//! A job with labels that are made afresh for each run.
//!
//! It is G-code with two more kinds of line, each a keyword and JSON. The first line names the
//! format and the counter, and a `LABEL` line stands for the marks of one label. Neither is valid
//! G-code, so a program that does not know them refuses the job before it marks anything.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::job::Label;
use super::variables::Values;
use crate::error::{Error, Result};
use crate::writer::Writer;

const HEADER: &str = "STEPGATE-TEMPLATE ";
const LABEL: &str = "LABEL ";
const FORMAT: u32 = 1;
/// The modes that a label's lines rely on.
const MODES: &str = "G17 G21 G90 G94\nM5\n";

/// Where a template's serial numbers come from.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Counter {
    /// Jobs that name the same counter share its numbers.
    pub name: String,
    /// The lowest number that the job may have.
    pub start: u64,
}

#[derive(Deserialize, Serialize)]
struct Header {
    format: u32,
    counter: Option<Counter>,
}

#[derive(Clone, Debug)]
enum Part {
    Code(String),
    Label(Box<Label>),
}

/// G-code and labels, in their order. The program's end is not among them.
#[derive(Clone, Debug, Default)]
pub struct Template {
    /// The counter, if a label has a serial number.
    pub counter: Option<Counter>,
    parts: Vec<Part>,
}

impl Template {
    /// Reads a template, or plain G-code whose last command is M2 or M30.
    pub fn parse(text: &str) -> Result<Self> {
        let damaged = |line: usize, why: &dyn std::fmt::Display| {
            Error::Damaged(format!("line {line} of the template is damaged: {why}"))
        };
        let (mut template, mut has_ended) = (Self::default(), false);
        for (line, number) in text.lines().zip(1..) {
            let code = commands(line);
            if let Some(json) = line.strip_prefix(HEADER).filter(|_| number == 1) {
                let header: serde_json::Value =
                    serde_json::from_str(json).map_err(|e| damaged(1, &e))?;
                if let Some(format) = header["format"].as_u64().filter(|&it| it > FORMAT.into()) {
                    return Err(Error::Damaged(format!(
                        "the template has format {format}, and this stepgate reads up to format {FORMAT}: upgrade stepgate"
                    )));
                }
                let header: Header = serde_json::from_value(header).map_err(|e| damaged(1, &e))?;
                template.counter = header.counter;
            } else if code.is_empty() && has_ended || code == "%" {
                // Neither does anything.
            } else if has_ended {
                return Err(Error::Setting(format!(
                    "line {number} comes after the job's end, and a label can only follow a job that ends in its last line"
                )));
            } else if let Some(json) = line.strip_prefix(LABEL) {
                let label = serde_json::from_str(json).map_err(|e| damaged(number, &e))?;
                template.parts.push(Part::Label(label));
            } else if matches!(
                code.trim_start_matches(|c: char| c == 'N' || c.is_ascii_digit()),
                "M2" | "M02" | "M30"
            ) {
                has_ended = true;
            } else if let Some(Part::Code(code)) = template.parts.last_mut() {
                code.extend([line, "\n"]);
            } else {
                template.parts.push(Part::Code(format!("{line}\n")));
            }
        }
        if !has_ended {
            return Err(Error::Damaged(
                "the job does not end with M2 or M30 on a line of its own; check that the file is complete".into(),
            ));
        }
        if template.has_serial()? && template.counter.is_none() {
            return Err(damaged(1, &"it names no counter for the serial number"));
        }
        Ok(template)
    }

    fn labels(&self) -> impl Iterator<Item = &Label> {
        self.parts.iter().filter_map(|part| match part {
            Part::Label(label) => Some(&**label),
            Part::Code(_) => None,
        })
    }

    fn has_serial(&self) -> Result<bool> {
        let any = Values::new(0, 0);
        (self.labels()).try_fold(false, |found, label| {
            Ok(found | label.filled(&any)?.has_serial)
        })
    }

    /// Whether it changes from run to run.
    pub fn is_variable(&self) -> bool {
        self.labels().any(Label::is_variable)
    }

    /// Adds a label at the end. `counter` becomes the job's, if anything in it has a serial number.
    pub fn push(&mut self, label: Label, counter: Counter) -> Result<()> {
        self.parts.push(Part::Label(Box::new(label)));
        self.counter = self.has_serial()?.then_some(counter);
        Ok(())
    }

    /// Writes the job's file: plain G-code, unless it changes from run to run.
    pub fn save(&self, out: &mut dyn Write) -> Result<()> {
        if !self.is_variable() {
            return self.expand(&Values::new(0, 0), out).map(drop);
        }
        let json = |text: serde_json::Result<String>| text.map_err(std::io::Error::from);
        let (format, counter) = (FORMAT, self.counter.clone());
        writeln!(
            out,
            "{HEADER}{}",
            json(serde_json::to_string(&Header { format, counter }))?
        )?;
        for part in &self.parts {
            match part {
                Part::Code(code) => out.write_all(code.as_bytes())?,
                Part::Label(label) => {
                    writeln!(out, "{LABEL}{}", json(serde_json::to_string(label))?)?
                }
            }
        }
        Ok(out.write_all(b"M2\n")?)
    }

    /// Writes the G-code of one run, and gives the texts of the labels that change.
    pub fn expand(&self, values: &Values, out: &mut dyn Write) -> Result<Vec<String>> {
        let mut texts = Vec::new();
        for part in &self.parts {
            match part {
                Part::Code(code) => out.write_all(code.as_bytes())?,
                Part::Label(label) => {
                    out.write_all(MODES.as_bytes())?;
                    let mut writer = Writer::continuing(out);
                    label.write(values, &mut writer)?;
                    writer.end_with("")?;
                    let filled = label.filled(values)?;
                    texts.extend(filled.is_variable.then_some(filled.text));
                }
            }
        }
        out.write_all(b"M2\n")?;
        Ok(texts)
    }
}

/// A line of G-code without its comments and spaces, in capitals.
fn commands(line: &str) -> String {
    let before_comment = line.split(';').next().unwrap_or_default();
    let outside = (before_comment.split('(').enumerate()).map(|(index, part)| {
        if index == 0 {
            part
        } else {
            part.split_once(')').map_or("", |it| it.1)
        }
    });
    let characters = outside.flat_map(str::chars).filter(|c| !c.is_whitespace());
    characters.map(|c| c.to_ascii_uppercase()).collect()
}
