//! Writes readable G-code: millimetres, absolute, and only the words that change.

use crate::geometry::{Bounds, Path, Point};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};
use std::io::{self, Write};

/// Numbers are written to a tenth of a micrometre.
const STEPS_PER_UNIT: i64 = 10_000;

/// Leaves room within the 80 characters that small controllers accept.
const COMMENT_WIDTH: usize = 72;

/// How the beam marks.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Pen {
    /// Millimetres a second.
    pub speed: f64,
    /// The S word.
    pub power: f64,
    /// Whether power falls with speed in corners (M4) or stays constant (M3).
    pub dynamic: bool,
    /// How a pulsed source is set.
    pub pulses: Pulses,
}

/// A pulsed source's settings. What is not given stays as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Pulses {
    /// Pulses a second.
    pub rate: Option<f64>,
    /// The length of a MOPA source's pulse, in nanoseconds.
    pub width: Option<f64>,
}

impl Pulses {
    /// These, with `others` for what they leave open.
    #[must_use]
    pub fn or(self, others: Self) -> Self {
        Self {
            rate: self.rate.or(others.rate),
            width: self.width.or(others.width),
        }
    }
}

/// The output that switches air assist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Air {
    /// M7.
    Mist,
    /// M8.
    Flood,
}

/// What a finished job holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// Straight moves with the beam on.
    pub vectors: u64,
    /// Their length.
    pub marked_mm: f64,
    /// Their duration at the programmed speed.
    pub marking_s: f64,
    /// The length of moves with the beam off, from X0 Y0 on.
    pub travel_mm: f64,
    /// The rectangle around all marks.
    pub bounds: Bounds,
}

/// A number as G-code wants it: no exponent, no trailing zeros, four decimals at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(i64);

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self((value * STEPS_PER_UNIT as f64).round() as i64)
    }
}

impl Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.append_to(&mut text);
        f.write_str(str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}

impl Number {
    fn append_to(self, line: &mut Vec<u8>) {
        // Digit by digit from the right: nested formatting would cost more than making the path.
        const DECIMALS: u32 = STEPS_PER_UNIT.ilog10();
        let mut text = [b'-'; 24];
        let (mut start, mut rest, mut place) = (text.len(), self.0.unsigned_abs(), 0);
        while rest > 0 || place <= DECIMALS {
            if place == DECIMALS && start < text.len() {
                start -= 1;
                text[start] = b'.';
            }
            if rest % 10 != 0 || place >= DECIMALS || start < text.len() {
                start -= 1;
                text[start] = b'0' + (rest % 10) as u8;
            }
            (rest, place) = (rest / 10, place + 1);
        }
        line.extend_from_slice(&text[start - usize::from(self.0 < 0)..]);
    }
}

/// A job being written. The first write error is kept for [`Writer::finish`].
pub struct Writer<'a> {
    out: &'a mut dyn Write,
    failure: Option<io::Error>,
    /// The move that is being put together, which goes out in one write.
    line: Vec<u8>,
    at: Option<Point>,
    /// X and Y as they were last written.
    written: [Option<Number>; 2],
    pen: Pen,
    /// The M3 or M4 in force, by whether it is dynamic.
    armed: Option<bool>,
    feed: Option<Number>,
    power: Option<Number>,
    pulses: Pulses,
    air: Option<Air>,
    /// How far Z stands below where the job found it.
    lowered: Number,
    totals: Totals,
}

impl<'a> Writer<'a> {
    /// Starts a job with `title` as its first comment, and the beam off.
    pub fn new(out: &'a mut dyn Write, title: &str) -> Self {
        let mut writer = Self::continuing(out);
        writer.comment(title);
        writer.put(format_args!("G17 G21 G90 G94\nM5\n"));
        writer
    }

    /// Goes on in a job that has been begun, and whose beam is off.
    pub(crate) fn continuing(out: &'a mut dyn Write) -> Self {
        Self {
            out,
            failure: None,
            line: Vec::new(),
            at: None,
            written: [None; 2],
            pen: Pen {
                speed: 1.0,
                power: 0.0,
                dynamic: true,
                pulses: Pulses::default(),
            },
            pulses: Pulses::default(),
            armed: None,
            feed: None,
            power: None,
            air: None,
            lowered: Number(0),
            totals: Totals {
                vectors: 0,
                marked_mm: 0.0,
                marking_s: 0.0,
                travel_mm: 0.0,
                bounds: Bounds::EMPTY,
            },
        }
    }

    /// Writes any text as a comment that cannot end early or act as a command.
    ///
    /// Brackets would close it, grbl obeys `!`, `~`, `?` and bytes above 127 even inside a
    /// comment, senders expand `[…]` and `{…}`, and a first word such as `MSG,` makes it active.
    pub fn comment(&mut self, text: &str) {
        let keeps = |c: char| c.is_ascii_alphanumeric() || " .,:+-*/=_'#".contains(c);
        let safe: String = text
            .chars()
            .map(|c| if keeps(c) { c } else { '_' })
            .collect();
        let mut rest = safe.trim();
        while !rest.is_empty() {
            let end = match rest.get(..=COMMENT_WIDTH) {
                Some(head) => head.rfind(' ').unwrap_or(COMMENT_WIDTH),
                None => rest.len(),
            };
            self.put(format_args!("(- {})\n", &rest[..end]));
            rest = rest[end..].trim_start();
        }
    }

    /// Writes a line of G-code as it is. It must hold no text from a user's file, and must not
    /// move X or Y, nor switch the beam in a job that uses a pen. It may set F and S.
    pub fn code(&mut self, line: impl Display) {
        self.put(format_args!("{line}\n"));
        (self.feed, self.power) = (None, None);
    }

    /// Sets how the following marks are made. Speed and power are written with the first of them.
    pub fn set_pen(&mut self, pen: Pen) {
        self.pen = pen;
        let before = self.pulses;
        self.pulses = pen.pulses.or(before);
        let changes = [
            (751, pen.pulses.width, before.width),
            (742, pen.pulses.rate, before.rate),
        ];
        for (code, wanted, present) in changes {
            if let Some(value) = wanted.filter(|_| wanted != present) {
                self.put(format_args!("M{code} P{}\n", Number::from(value)));
            }
        }
    }

    /// How the following marks are made.
    pub(crate) fn pen(&self) -> Pen {
        self.pen
    }

    /// Switches air assist on or off, if it is not so already.
    pub fn set_air(&mut self, air: Option<Air>) {
        if std::mem::replace(&mut self.air, air) != air {
            let code = match air {
                Some(Air::Mist) => 7,
                Some(Air::Flood) => 8,
                None => 9,
            };
            self.put(format_args!("M{code}\n"));
        }
    }

    /// Moves Z to `depth` below where the job found it.
    ///
    /// The move is relative, because operators set the focus and seldom Z's zero.
    pub fn lower_focus(&mut self, depth: f64) {
        let rise = self.lowered.0 - Number::from(depth).0;
        if rise != 0 {
            self.put(format_args!("G91 G0 Z{}\nG90\n", Number(rise)));
            self.lowered = depth.into();
        }
    }

    /// Where the last move ended.
    pub fn position(&self) -> Point {
        self.at.unwrap_or_default()
    }

    /// A rapid move with the beam off.
    pub fn jump(&mut self, to: Point) {
        self.totals.travel_mm += self.position().distance(to);
        if self.axes("G0", to) {
            self.end_line();
        }
    }

    /// A straight mark from where the last move ended.
    pub fn line_to(&mut self, to: Point) {
        self.shade_to(to, 1.0);
    }

    /// A move at the pen's speed and at `share` of its power, which may be zero.
    pub fn shade_to(&mut self, to: Point, share: f64) {
        if self.armed != Some(self.pen.dynamic) {
            // Armed at no power, so that no controller lights the beam while it stands still.
            self.put(format_args!(
                "M{} S0\n",
                if self.pen.dynamic { 4 } else { 3 }
            ));
            (self.armed, self.power) = (Some(self.pen.dynamic), Some(Number(0)));
        }
        let from = self.position();
        if !self.axes("G1", to) {
            return;
        }
        let (feed, power) = (
            Number::from(self.pen.speed * 60.0),
            Number::from(self.pen.power * share),
        );
        if self.feed.replace(feed) != Some(feed) {
            self.word(b'F', feed);
        }
        if self.power.replace(power) != Some(power) {
            self.word(b'S', power);
        }
        self.end_line();
        let (length, totals) = (from.distance(to), &mut self.totals);
        if share > 0.0 {
            totals.vectors += 1;
            totals.marked_mm += length;
            totals.marking_s += length / self.pen.speed;
            totals.bounds = totals.bounds.with(from).with(to);
        } else {
            totals.travel_mm += length;
        }
    }

    /// A working move with further `words`, such as ` Z-1`, for a job that switches its own tool.
    pub(crate) fn feed_to(&mut self, to: Point, speed: f64, words: impl Display) {
        let from = self.position();
        if !self.axes("G1", to) {
            return;
        }
        let feed = Number::from(speed * 60.0);
        self.line.extend(words.to_string().bytes());
        if self.feed.replace(feed) != Some(feed) {
            self.word(b'F', feed);
        }
        self.end_line();
        self.totals.vectors += 1;
        self.totals.marked_mm += from.distance(to);
        self.totals.marking_s += from.distance(to) / speed;
        self.totals.bounds = self.totals.bounds.with(from).with(to);
    }

    /// Jumps to the start of `path` and marks it.
    pub fn mark(&mut self, path: &Path) {
        if path.points.len() > 1 {
            self.jump(path.start());
            path.edges().for_each(|(_, to)| self.line_to(to));
        }
    }

    /// Switches the laser off (M5). The next mark switches it on again.
    pub fn beam_off(&mut self) {
        if self.armed.take().is_some() {
            self.put(format_args!("M5\n"));
        }
    }

    /// Waits with the beam off.
    pub fn dwell(&mut self, seconds: f64) {
        self.beam_off();
        self.put(format_args!("G4 P{}\n", Number::from(seconds)));
    }

    /// Switches the laser and the air off, brings the focus back and ends the program.
    pub fn finish(self) -> io::Result<Totals> {
        self.end_with("M2\n")
    }

    /// The same, with `last` in place of the program's end.
    pub(crate) fn end_with(mut self, last: &str) -> io::Result<Totals> {
        self.put(format_args!("M5\n"));
        self.lower_focus(0.0);
        self.set_air(None);
        self.put(format_args!("{last}"));
        match self.failure {
            Some(failure) => Err(failure),
            None => self.out.flush().map(|()| self.totals),
        }
    }

    /// Starts a line with `code` and the axes that change, if any does.
    fn axes(&mut self, code: &str, to: Point) -> bool {
        let [x, y] = [to.x, to.y].map(Number::from);
        let before = std::mem::replace(&mut self.written, [Some(x), Some(y)]);
        self.at = Some(to);
        if before == self.written {
            return false;
        }
        self.line.extend_from_slice(code.as_bytes());
        if before[0] != Some(x) {
            self.word(b'X', x);
        }
        if before[1] != Some(y) {
            self.word(b'Y', y);
        }
        true
    }

    fn word(&mut self, letter: u8, number: Number) {
        self.line.extend_from_slice(&[b' ', letter]);
        number.append_to(&mut self.line);
    }

    fn end_line(&mut self) {
        self.line.push(b'\n');
        if self.failure.is_none() {
            self.failure = self.out.write_all(&self.line).err();
        }
        self.line.clear();
    }

    fn put(&mut self, text: fmt::Arguments<'_>) {
        if self.failure.is_none() {
            self.failure = self.out.write_fmt(text).err();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(title: &str, job: impl FnOnce(&mut Writer<'_>)) -> String {
        let mut text = Vec::new();
        let mut writer = Writer::new(&mut text, title);
        job(&mut writer);
        writer.finish().unwrap();
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn only_changed_words_are_written() {
        let text = written("box", |writer| {
            writer.set_pen(Pen {
                speed: 10.0,
                power: 500.0,
                dynamic: true,
                pulses: Pulses::default(),
            });
            writer.mark(&Path::rectangle(Bounds::of([
                Point::new(-0.05, 0.0),
                Point::new(2.0, 1.25),
            ])));
        });
        let expected = "(- box)\nG17 G21 G90 G94\nM5\nG0 X-0.05 Y0\nM4 S0\nG1 X2 F600 S500\n\
                        G1 Y1.25\nG1 X-0.05\nG1 Y0\nM5\nM2\n";
        assert_eq!(text, expected);
    }

    #[test]
    fn a_name_stays_inside_its_comment() {
        let name = format!("MSG,a)\r\nM3 S1000 (é;%!~? {}", "x".repeat(200));
        let text = written(&name, |_| {});
        let (comments, code) = text.split_once("G17").unwrap();
        assert_eq!(code, " G21 G90 G94\nM5\nM5\nM2\n");
        for line in comments.lines() {
            let inside = line.strip_prefix("(- ").unwrap().strip_suffix(')').unwrap();
            assert!(
                line.len() < 80
                    && inside.is_ascii()
                    && !inside.contains(['(', ')', ';', '%', '!', '~', '?', '\r'])
            );
        }
    }

    #[test]
    fn a_full_disk_is_reported() {
        let mut small = &mut [0u8; 8][..];
        assert!(Writer::new(&mut small, "too long for it").finish().is_err());
    }
}
