//! Drill file text to statements whose coordinates are still text.

use super::format::DrillFormat;
use crate::pcb::fault::{Doubts, Fault, excerpt};
use crate::pcb::words;

/// A drill file, before a number format is chosen.
pub(in crate::pcb) struct DrillFile<'a> {
    /// What the file says about its numbers.
    pub(super) declared: DrillFormat,
    pub(super) statements: Vec<(usize, Statement<'a>)>,
    pub(super) doubts: Doubts,
}

pub(super) enum Statement<'a> {
    /// A change of unit after the first.
    Inch(bool),
    Incremental(bool),
    /// A tool's size from a comment, which is all that Allegro writes.
    ToolSize {
        tool: u32,
        diameter_mm: f64,
    },
    /// A line of the header, where a T word defines a tool but does not select it.
    Header(Vec<(char, &'a str)>),
    Body(Vec<(char, &'a str)>),
}

/// Header lines that set up a drilling machine and say nothing about the holes.
const MACHINE_SETTINGS: [&str; 22] = [
    "FMAT", "VER", "DETECT", "ATC", "AFS", "BLKD", "CCW", "CP", "DN", "DTMDIST", "EXDA", "FSB",
    "HPCK", "NCSL", "OM48", "OSTOP", "OTCLMP", "PF", "PPR", "SBK", "TCST", "M47",
];

impl<'a> DrillFile<'a> {
    pub(in crate::pcb) fn parse(text: &'a str) -> Result<Self, Fault> {
        let mut file = Self {
            declared: DrillFormat::default(),
            statements: Vec::new(),
            doubts: Doubts::default(),
        };
        let mut commented = DrillFormat::default();
        let mut in_header = false;
        let last_line = text.trim_end().lines().count().max(1);
        for (number, line) in (1..).zip(text.lines()) {
            let (code, comment) = line.split_once(';').unwrap_or((line, ""));
            learn_from_comment(comment, &mut commented);
            file.statements
                .extend(tool_size(comment).map(|size| (number, size)));
            let code = code.trim_matches(|c: char| c.is_whitespace() || c.is_control());
            let keyword = code
                .split(',')
                .next()
                .unwrap_or("")
                .trim()
                .to_ascii_uppercase();
            let statement = match keyword.as_str() {
                "M30" | "M00" => {
                    // Allegro and others use M00 as a stop between tools.
                    if keyword == "M00"
                        && text
                            .lines()
                            .skip(number)
                            .any(|line| line.contains(['X', 'Y', 'T']))
                    {
                        continue;
                    }
                    if text.lines().skip(number).any(words::has_coordinates) {
                        file.doubts.add(
                            number,
                            "the file ends here, and the holes that follow are left out",
                        );
                    }
                    file.declared = file.declared.or(commented);
                    return Ok(file);
                }
                _ if number == last_line => break,
                "M48" | "%" | "M95" => {
                    in_header = keyword == "M48";
                    continue;
                }
                "INCH" | "METRIC" | "M71" | "M72" => match file.unit_line(code) {
                    Ok(Some(change)) => change,
                    Ok(None) => continue,
                    Err(cause) => return Err(Fault::at(number, cause)),
                },
                "ICI" => Statement::Incremental(!code.to_ascii_uppercase().contains("OFF")),
                _ if code.is_empty()
                    || code.starts_with('(')
                    || MACHINE_SETTINGS.contains(&keyword.as_str()) =>
                {
                    continue;
                }
                _ => match words::split(code) {
                    Some(words) if in_header && defines_tool(&words) => Statement::Header(words),
                    Some(words) => Statement::Body(words),
                    None => {
                        return Err(Fault::at(
                            number,
                            format!("{} is not an Excellon command", excerpt(code)),
                        ));
                    }
                },
            };
            file.statements.push((number, statement));
        }
        Err(Fault::at(
            last_line,
            "the file is truncated: it ends without M30; export it again",
        ))
    }

    /// The most digits in a coordinate that has no decimal point.
    pub(super) fn longest_number(&self) -> u8 {
        let bodies = self.statements.iter().filter_map(|found| match &found.1 {
            Statement::Body(words) => Some(words),
            _ => None,
        });
        let bare = (bodies.flatten()).filter(|word| "XY".contains(word.0) && !word.1.contains('.'));
        let longest = bare.map(|word| words::digit_count(word.1)).max();
        longest.unwrap_or(0).min(99) as u8
    }

    /// Takes in a line such as `METRIC,LZ,000.000`. Returns a statement if it changes the unit.
    fn unit_line(&mut self, code: &str) -> Result<Option<Statement<'a>>, String> {
        let said: DrillFormat = code.trim_end_matches(',').parse()?;
        let first = self.declared.inch;
        self.declared = self.declared.or(said);
        Ok(first.and(said.inch).map(Statement::Inch))
    }
}

fn defines_tool(words: &[(char, &str)]) -> bool {
    words[0].0 == 'T' && words.len() > 1
}

/// Reads `FILE_FORMAT=2:4` (Altium, EasyEDA), `FORMAT={3:3/ absolute / metric / suppress
/// leading zeros}` (KiCad) and `Format : 2.4 / Absolute / Inch / Trailing` (Xpedition).
fn learn_from_comment(comment: &str, format: &mut DrillFormat) {
    let comment = comment.trim().to_ascii_lowercase();
    let Some(rest) = comment
        .strip_prefix("file_format")
        .or(comment.strip_prefix("format"))
    else {
        if comment.contains("holesize") {
            format.inch = format.inch.or(comment.contains(" mils").then_some(true));
        }
        return;
    };
    for item in rest
        .trim_start_matches([' ', ':', '=', '{'])
        .trim_end_matches('}')
        .split('/')
    {
        match item.trim() {
            "suppress leading zeros" => format.leading_zeros = Some(false),
            "suppress trailing zeros" => format.leading_zeros = Some(true),
            item => _ = format.learn(item),
        }
    }
}

/// Reads `T01 Holesize 1. = 12.000000 Tolerance = +0/-0 PLATED MILS Quantity = 241`.
fn tool_size(comment: &str) -> Option<Statement<'static>> {
    let (tool, rest) = comment.trim().strip_prefix('T')?.split_once(" Holesize ")?;
    let size: f64 = rest
        .split_once('=')?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    let unit_mm = [(" MILS", 0.0254), (" MM", 1.0)]
        .iter()
        .find(|unit| rest.contains(unit.0))?
        .1;
    Some(Statement::ToolSize {
        tool: tool.parse().ok()?,
        diameter_mm: size * unit_mm,
    })
}
