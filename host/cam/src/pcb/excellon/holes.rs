//! Runs a drill file's statements under one reading of its numbers.

use std::collections::HashMap;

use super::format::Reading;
use super::parse::{DrillFile, Statement};
use crate::geometry::{Path, Point};
use crate::pcb::arc::Arc;
use crate::pcb::fault::{Doubts, Fault};
use crate::pcb::words::{INCH_MM, PointPlace, within_reach};

const MOST_HOLES: usize = 1_000_000;

/// A round hole, or a slot if its path has more than one point.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::pcb) struct Hole {
    pub path: Path,
    pub diameter: f64,
}

impl Hole {
    pub fn is_slot(&self) -> bool {
        self.path.points.len() > 1
    }
}

impl DrillFile<'_> {
    pub(super) fn holes(&self, reading: Reading) -> Result<(Vec<Hole>, Doubts), Fault> {
        let mut doubts = self.doubts.clone();
        let mut drill = Drill {
            unit_mm: unit_mm(reading.inch),
            place: reading.point_place(),
            ..Drill::IDLE
        };
        let mut tools = HashMap::new();
        for (line, statement) in &self.statements {
            match statement {
                Statement::Inch(inch) => drill.unit_mm = unit_mm(*inch),
                Statement::Incremental(on) => drill.incremental = *on,
                Statement::ToolSize { tool, diameter_mm } => {
                    _ = tools.entry(*tool).or_insert(*diameter_mm)
                }
                Statement::Header(words) => {
                    if let Some((tool, size)) = drill.definition(words)
                        && tools
                            .insert(tool, size)
                            .is_some_and(|old| (old - size).abs() > 0.01)
                    {
                        doubts.add(*line, "a tool is given a second diameter, which is used");
                    }
                }
                Statement::Body(words) => {
                    tools.extend(drill.definition(words));
                    drill
                        .run(words, &tools)
                        .map_err(|cause| Fault::at(*line, cause))?;
                }
            }
            if let Some(cause) = drill.doubt.take() {
                doubts.add(*line, cause);
            }
        }
        drill.lift();
        Ok((drill.holes, doubts))
    }
}

fn unit_mm(inch: bool) -> f64 {
    if inch { INCH_MM } else { 1.0 }
}

type Words<'a> = [(char, &'a str)];

fn find<'a>(words: &Words<'a>, letter: char) -> Option<&'a str> {
    words
        .iter()
        .find(|word| word.0 == letter)
        .map(|word| word.1)
}

struct Drill {
    unit_mm: f64,
    place: PointPlace,
    incremental: bool,
    zero: Point,
    at: Point,
    /// The selected tool's number, and its diameter if that is known.
    tool: Option<(u32, Option<f64>)>,
    /// G00 to G03 while routing, and `None` while drilling.
    routing: Option<u32>,
    /// The route so far, while the tool is down.
    route: Option<Hole>,
    holes: Vec<Hole>,
    /// What the last line had that is passed over.
    doubt: Option<&'static str>,
}

impl Drill {
    const IDLE: Self = Self {
        unit_mm: 1.0,
        place: PointPlace::FromRight(0),
        incremental: false,
        zero: Point::new(0.0, 0.0),
        at: Point::new(0.0, 0.0),
        tool: None,
        routing: None,
        route: None,
        holes: Vec::new(),
        doubt: None,
    };

    /// The tool and diameter of a line such as `T1F00S00C0.900`.
    fn definition(&self, words: &Words<'_>) -> Option<(u32, f64)> {
        Some((
            find(words, 'T')?.parse().ok()?,
            find(words, 'C')?.parse::<f64>().ok()? * self.unit_mm,
        ))
    }

    fn length(&self, words: &Words<'_>, letter: char) -> Result<Option<f64>, String> {
        find(words, letter)
            .map(|number| within_reach(self.place.value(number) * self.unit_mm))
            .transpose()
    }

    fn vector(&self, words: &Words<'_>, [x, y]: [char; 2]) -> Result<Point, String> {
        Ok(Point::new(
            self.length(words, x)?.unwrap_or(0.0),
            self.length(words, y)?.unwrap_or(0.0),
        ))
    }

    /// Moves to the line's X and Y, and says whether it has either.
    fn advance(&mut self, words: &Words<'_>) -> Result<bool, String> {
        let base = if self.incremental { self.at } else { self.zero };
        let (x, y) = (self.length(words, 'X')?, self.length(words, 'Y')?);
        self.at = Point::new(
            within_reach(x.map_or(self.at.x, |x| base.x + x))?,
            within_reach(y.map_or(self.at.y, |y| base.y + y))?,
        );
        Ok(x.or(y).is_some())
    }

    /// Refuses what would be lost from a line. Feeds, speeds and tool life do not shape the board.
    fn account_for(&mut self, words: &Words<'_>) -> Result<(), String> {
        for &(letter, number) in words {
            let is_set = number.parse() != Ok(0.0);
            match letter {
                'Z' if is_set => {
                    self.doubt = Some("a depth (Z) is passed over, and every hole goes through");
                }
                _ if "GMRTXYZAIJCFSBHN".contains(letter) => {}
                _ => return Err(format!("{letter}{number} is not an Excellon command")),
            }
        }
        let mut places = words.split(|word| word.0 == 'G' && word.1.parse() == Ok(85));
        let twice = |place: &Words<'_>, axis| place.iter().filter(|w| w.0 == axis).count() > 1;
        if places.any(|place| twice(place, 'X') || twice(place, 'Y')) {
            return Err("the line has two places, but is no G85 slot".into());
        }
        Ok(())
    }

    fn run(&mut self, words: &Words<'_>, tools: &HashMap<u32, f64>) -> Result<(), String> {
        self.account_for(words)?;
        for (index, &(letter, number)) in words
            .iter()
            .enumerate()
            .filter(|word| "GMRT".contains(word.1.0))
        {
            match (
                letter,
                number
                    .parse::<u32>()
                    .map_err(|_| format!("{letter}{number} is not an Excellon command"))?,
            ) {
                ('T', tool) => {
                    self.lift();
                    self.tool = Some((tool, tools.get(&tool).copied()));
                }
                ('R', count) => return self.repeat(count, words),
                ('G', 85) => return self.slot(&words[..index], &words[index..]),
                ('G', 93) => return self.vector(words, ['X', 'Y']).map(|zero| self.zero = zero),
                ('G', code @ 0..=3) => self.routing = Some(code),
                ('G', 5 | 81) => {
                    self.lift();
                    self.routing = None;
                }
                ('G', code @ (90 | 91)) => self.incremental = code == 91,
                ('M', 14 | 15) => {
                    self.lift();
                    self.route = Some(self.hole()?);
                }
                ('M', 16 | 17) => self.lift(),
                ('G', 4) => return Ok(()),
                ('G', 40) | ('M', 6 | 9) => {}
                _ => {
                    return Err(format!(
                        "{letter}{number} is not supported; export the file with plain holes and slots"
                    ));
                }
            }
        }
        let from = self.at;
        if !self.advance(words)? {
            return Ok(());
        }
        let arc = Arc {
            from,
            to: self.at,
            clockwise: self.routing == Some(2),
        };
        let points = match (self.routing, self.length(words, 'A')?) {
            (Some(2 | 3), Some(radius)) => arc.of_radius(radius),
            (Some(2 | 3), None) => arc.about(from + self.vector(words, ['I', 'J'])?),
            _ => vec![self.at],
        };
        if self.route.is_none()
            && self
                .routing
                .is_some_and(|code| code > 0 || find(words, 'G').is_none())
        {
            self.doubt = Some(
                "a move in routing mode has the tool up and makes nothing; a G05 or an M15 may be missing",
            );
        }
        match (self.routing, &mut self.route) {
            (None, _) => self.holes.push(self.hole()?),
            (Some(0), _) => self.lift(),
            (Some(_), Some(route)) => route.path.points.extend(points),
            (Some(_), None) => {}
        }
        Ok(())
    }

    fn hole(&self) -> Result<Hole, String> {
        match self.tool {
            None => Err("a hole comes before any tool is selected".into()),
            Some((_, Some(diameter))) if diameter > 0.0 => Ok(Hole {
                path: Path::open(vec![self.at]),
                diameter: within_reach(diameter)?,
            }),
            Some((tool, _)) => Err(format!(
                "the file gives no diameter for tool T{tool}; export it with its tool table"
            )),
        }
    }

    fn repeat(&mut self, count: u32, words: &Words<'_>) -> Result<(), String> {
        if self.holes.len() + count as usize > MOST_HOLES {
            return Err(format!("the file repeats a hole to more than {MOST_HOLES}"));
        }
        let step = self.vector(words, ['X', 'Y'])?;
        within_reach(step.length() * f64::from(count))?;
        for _ in 0..count {
            self.at = self.at + step;
            self.holes.push(self.hole()?);
        }
        Ok(())
    }

    fn slot(&mut self, start: &Words<'_>, end: &Words<'_>) -> Result<(), String> {
        self.lift();
        self.advance(start)?;
        let mut slot = self.hole()?;
        self.advance(end)?;
        slot.path.points.push(self.at);
        self.route = Some(slot);
        self.lift();
        Ok(())
    }

    fn lift(&mut self) {
        if let Some(mut route) = self.route.take() {
            route.path.points.dedup();
            self.holes.push(route);
        }
    }
}
