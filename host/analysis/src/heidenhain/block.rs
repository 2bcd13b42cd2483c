//! From one block to one line of G-code.

use anyhow::{Context, Result, bail, ensure};
use stepgate_gcode::{AXES, Position};

const AXIS_LETTERS: [char; AXES] = ['X', 'Y', 'Z', 'A', 'B', 'C'];
const HELP: &str = "`estimate` reads L, CC, C, CR, TOOL CALL, M functions and the cycles 9 and 32; \
                    have the CAM program write plain moves";
/// More kinds of warning than this are not kept.
const MOST_WARNINGS: usize = 20;

/// What a program has set so far, in its own units.
#[derive(Default)]
pub(super) struct Translator {
    inches: bool,
    position: Position,
    centre: Option<[f64; 2]>,
    /// The feed of the last TOOL CALL, which F AUTO takes.
    tool_feed: Option<f64>,
    /// Arcs lie in XY only while the tool is along Z.
    is_tilted: bool,
    /// M5 acts at its block's end, and in G-code at the start, so it moves to the next line.
    stops_spindle: bool,
    /// Each warning, and the first line that gave it.
    warnings: Vec<(String, u32)>,
    line: u32,
}

/// The words of a move.
#[derive(Default)]
struct Words {
    end: Position,
    named: [bool; AXES],
    is_rapid: bool,
    feed: Option<f64>,
    radius: Option<f64>,
    is_clockwise: Option<bool>,
    functions: Vec<u32>,
}

/// The number after a word's first `letters`, with a decimal point or comma.
fn number(word: &str, letters: usize) -> Result<f64> {
    let digits = word.get(letters..).unwrap_or("").replace(',', ".");
    let value = digits.parse().ok().filter(|value: &f64| value.abs() <= 1e9);
    value
        .filter(|_| !digits.contains('E'))
        .with_context(|| unknown(word))
}

fn unknown(what: &str) -> String {
    let shown = format!("{what:.30}");
    format!("cannot time `{}`\n  help: {HELP}", shown.escape_debug())
}

impl Translator {
    pub fn warnings(&self) -> Vec<String> {
        let placed = |(text, line): &(String, u32)| format!("line {line}: {text}");
        self.warnings.iter().map(placed).collect()
    }

    fn warn(&mut self, text: String) {
        let is_new = self.warnings.iter().all(|(known, _)| *known != text);
        if is_new && self.warnings.len() < MOST_WARNINGS {
            self.warnings.push((text, self.line));
        }
    }

    /// `text` is in capitals, and has no block number and no comment.
    pub fn block(&mut self, text: &str, line: u32) -> Result<String> {
        self.line = line;
        let text = text.replace("F MAX", "FMAX").replace("F AUTO", "FAUTO");
        let words: Vec<_> = text.split_whitespace().collect();
        let stops_spindle = std::mem::take(&mut self.stops_spindle);
        let gcode = match words[..] {
            [] | ["BLK", "FORM", ..] | ["TOOL", "DEF", ..] => String::new(),
            ["BEGIN", "PGM", .., "MM"] => "G21".into(),
            ["BEGIN", "PGM", .., "INCH"] => {
                self.inches = true;
                "G20".into()
            }
            ["BEGIN", "PGM", ..] => bail!("BEGIN PGM must end in MM or INCH"),
            ["END", "PGM", ..] => "M2".into(),
            ["TOOL", "CALL", ref rest @ ..] => self.tool_call(rest)?,
            ["CYCL", "DEF", "9.0" | "32.0" | "32.2", ..] => String::new(),
            ["CYCL", "DEF", "9.1", .., seconds] => format!("G4 P{}", number(seconds, 0)?),
            ["CYCL", "DEF", "32.1"] => "G64".into(),
            ["CYCL", "DEF", "32.1", word] if word.starts_with('T') => match number(word, 1)? {
                0.0 => "G64".into(),
                tolerance => format!("G64 P{tolerance}"),
            },
            ["CC", ref rest @ ..] => {
                let words = self.words(rest)?;
                ensure!(
                    !words.named[2..].contains(&true),
                    "only arcs in XY can be timed"
                );
                self.centre = Some([words.end[0], words.end[1]]);
                String::new()
            }
            [kind @ ("L" | "C" | "CR"), ref rest @ ..] => self.travel(kind, rest)?,
            ["STOP", ref rest @ ..] => match self.travel("L", rest)? {
                ends if ends.contains("M2") || ends.contains("M0") => ends,
                others => format!("M0{others}"),
            },
            [first, ..] if first.starts_with('M') => self.travel("L", &words)?,
            _ => bail!(unknown(text.trim())),
        };
        let starts_spindle = gcode.contains("M3") || gcode.contains("M4");
        Ok(match stops_spindle && !starts_spindle {
            true => format!("M5 {gcode}"),
            false => gcode,
        })
    }

    fn tool_call(&mut self, words: &[&str]) -> Result<String> {
        // A tool's name is in quotation marks, and may hold spaces.
        let name_words = words.iter().rposition(|word| word.ends_with('"'));
        let mut gcode = String::from(if name_words.is_some() { "M6" } else { "" });
        for &word in &words[name_words.map_or(0, |last| last + 1)..] {
            match word.as_bytes() {
                [b'0'..=b'9', ..] => gcode += &format!("T{} M6", number(word, 0)?.trunc()),
                [axis @ b'X'..=b'Z'] => self.is_tilted = *axis != b'Z',
                [b'S', ..] => gcode += &format!(" S{}", number(word, 1)?),
                [b'F', ..] => self.tool_feed = Some(number(word, 1)?),
                [b'D', b'L' | b'R', ..] => {}
                _ => bail!(unknown(word)),
            }
        }
        Ok(gcode)
    }

    fn words(&mut self, given: &[&str]) -> Result<Words> {
        let mut words = Words {
            end: self.position,
            ..Words::default()
        };
        for &word in given {
            let rest = word.strip_prefix('I').unwrap_or(word);
            if let Some(axis) = AXIS_LETTERS.iter().position(|&own| rest.starts_with(own)) {
                let is_incremental = rest.len() < word.len();
                let from = if is_incremental {
                    self.position[axis]
                } else {
                    0.0
                };
                words.end[axis] = from + number(word, 1 + usize::from(is_incremental))?;
                ensure!(
                    !words.named[axis],
                    "the block has {} twice",
                    AXIS_LETTERS[axis]
                );
                words.named[axis] = true;
                continue;
            }
            match word {
                // Older controls list the words that were left empty.
                "R0" | "R" | "F" | "M" => {}
                "RL" | "RR" | "R+" | "R-" => self.warn(
                    "the tool's radius is unknown, so the programmed contour is timed".into(),
                ),
                "FMAX" => words.is_rapid = true,
                "FAUTO" => {
                    words.feed = Some(self.tool_feed.context("no TOOL CALL gives F AUTO a feed")?);
                }
                "DR+" | "DR-" => words.is_clockwise = Some(word == "DR-"),
                _ if word.starts_with('F') => words.feed = Some(number(word, 1)?),
                _ if word.starts_with('R') => words.radius = Some(number(word, 1)?),
                _ => {
                    let function = word.strip_prefix('M').and_then(|rest| rest.parse().ok());
                    words
                        .functions
                        .push(function.with_context(|| unknown(word))?);
                }
            }
        }
        Ok(words)
    }

    fn travel(&mut self, kind: &str, given: &[&str]) -> Result<String> {
        let mut words = self.words(given)?;
        let is_arc = kind != "L";
        ensure!(
            words.radius.is_some() == (kind == "CR"),
            "a radius belongs to CR, which needs one"
        );
        ensure!(
            words.is_clockwise.is_some() == is_arc,
            "DR+ and DR- belong to arcs, which need one"
        );
        ensure!(!is_arc || !self.is_tilted, "only arcs in XY can be timed");
        ensure!(
            !is_arc || !words.is_rapid,
            "an arc at FMAX cannot be timed; give it a feed"
        );
        words.named[..2]
            .iter_mut()
            .for_each(|named| *named |= is_arc);
        let moves = words.named.contains(&true);
        let mut gcode = String::from(match words.is_clockwise {
            _ if !moves => "",
            Some(true) => "G2",
            Some(false) => "G3",
            None if words.is_rapid => "G0",
            None => "G1",
        });
        for axis in (0..AXES).filter(|&axis| words.named[axis]) {
            gcode += &format!(" {}{:.7}", AXIS_LETTERS[axis], words.end[axis]);
        }
        if let Some(radius) = words.radius {
            gcode += &format!(" R{radius}");
        } else if is_arc {
            let centre = self.centre.context("no CC gives this arc a centre")?;
            let [i, j] = [0, 1].map(|axis| centre[axis] - self.position[axis]);
            gcode += &format!(" I{i:.7} J{j:.7}");
        }
        if let Some(feed) = words.feed {
            // Programs in inches count their feed in tenths of an inch a minute.
            gcode += &format!(" F{}", if self.inches { feed / 10.0 } else { feed });
        }
        self.position = words.end;
        for function in words.functions {
            gcode += self.function(function, moves);
        }
        Ok(gcode)
    }

    /// The G-code of an M function, in a block that `moves` or not.
    fn function(&mut self, number: u32, moves: bool) -> &'static str {
        match number {
            0 => return " M0",
            1 => return " M1",
            2 | 30 => return " M2",
            3 | 13 => return " M3",
            4 | 14 => return " M4",
            5 if moves => self.stops_spindle = true,
            5 => return " M5",
            // TOOL CALL has changed the tool, and coolant takes no time.
            6..=9 => {}
            91 | 92 => self.warn(format!(
                "the machine's datum is unknown, so M{number} moves are timed from the work's"
            )),
            _ => self.warn(format!("M{number} is left out of the time")),
        }
        ""
    }
}
