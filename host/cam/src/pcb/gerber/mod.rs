//! Reads Gerber layers (Ucamco's Gerber Layer Format: RS-274X and X2), with the deprecated
//! commands that older programs write.

mod aperture;
mod expression;
mod image;
mod lexer;
mod plotter;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::mem;
use std::rc::Rc;

use super::arc::Arc;
use super::fault::{Doubts, Fault, excerpt};
use super::words::{self, INCH_MM, PointPlace, within_reach};
use crate::geometry::{Affine, Point};
use aperture::{Aperture, Kind, Macros};
pub(super) use image::{Flash, Image};
use lexer::{Block, Lexer};
use plotter::Plotter;

/// One Gerber file.
#[derive(Debug, Default)]
pub(super) struct Layer {
    pub image: Image,
    /// Whether the file says that its image shows where the material is absent.
    pub negative: bool,
    /// Whether it asks for the image to be inverted, by the deprecated IP command.
    pub inverted: bool,
    pub doubts: Doubts,
}

pub(super) fn read(text: &str) -> Result<Layer, Fault> {
    let mut reader = Reader::new();
    let mut lexer = Lexer::new(text);
    let mut doubts = Doubts::default();
    while let Some(block) = lexer.next() {
        let (line, block) = block?;
        let outcome = match block {
            Block::Word(word) => reader.word(&word),
            Block::Extended(words) => reader.extended(&words),
        };
        outcome.map_err(|cause| Fault::at(line, cause))?;
        for cause in reader.plotter.doubts.drain(..) {
            doubts.add(line, cause);
        }
        if reader.ended {
            if lexer.rest().split(['*', '\n']).any(words::has_coordinates) {
                doubts.add(line, "the file ends here, and what follows is left out");
            }
            return Ok(Layer {
                image: reader.plotter.image,
                negative: reader.negative || reader.inverted,
                inverted: reader.inverted,
                doubts,
            });
        }
    }
    Err(Fault::at(
        lexer.line(),
        "the file is truncated: it ends without M02; export it again",
    ))
}

/// A block whose commands are being collected.
enum Open {
    Aperture(u32),
    Repeat { counts: [u32; 2], step: Point },
}

struct Reader {
    plotter: Plotter,
    apertures: HashMap<u32, Rc<Aperture>>,
    macros: Macros,
    /// Each open block, with the image that it interrupted.
    open: Vec<(Open, Image)>,
    unit_mm: Option<f64>,
    /// For X and Y.
    format: Option<[PointPlace; 2]>,
    incremental: bool,
    offset: Point,
    /// `None` for straight lines.
    clockwise: Option<bool>,
    multi_quadrant: bool,
    /// The last D01, D02 or D03, which old files do not repeat.
    operation: u32,
    mirror: Affine,
    degrees: f64,
    scale: f64,
    negative: bool,
    inverted: bool,
    ended: bool,
}

impl Reader {
    fn new() -> Self {
        Self {
            plotter: Plotter::new(),
            apertures: HashMap::new(),
            macros: Macros::new(),
            open: Vec::new(),
            unit_mm: None,
            format: None,
            incremental: false,
            offset: Point::default(),
            clockwise: None,
            multi_quadrant: true,
            operation: 2,
            mirror: Affine::IDENTITY,
            degrees: 0.0,
            scale: 1.0,
            negative: false,
            inverted: false,
            ended: false,
        }
    }

    fn word(&mut self, text: &str) -> Result<(), String> {
        if text.starts_with("G04") || text.starts_with("G4 ") {
            self.negative |= text.contains("TF.FilePolarity,Negative");
            return Ok(());
        }
        let unknown = || format!("{} is not a Gerber command", excerpt(text));
        let mut coordinates = [None; 4];
        let mut operates = false;
        for (letter, number) in words::split(text).ok_or_else(unknown)? {
            if let Some(index) = "XYIJ".find(letter) {
                let length = self.length(number, index % 2)?;
                if coordinates[index].replace(length).is_some() {
                    return Err(format!(
                        "{} has {letter} twice; a `*` is missing",
                        excerpt(text)
                    ));
                }
                operates = true;
                continue;
            }
            match (letter, number.parse::<u32>().map_err(|_| unknown())?) {
                ('D', code @ 1..=3) => (self.operation, operates) = (code, true),
                ('D', code) => self.select(code)?,
                ('G', 1) => self.clockwise = None,
                ('G', code @ (2 | 3)) => self.clockwise = Some(code == 2),
                ('G', code @ (36 | 37)) => {
                    self.plotter.lift()?;
                    self.plotter.in_region = code == 36;
                }
                ('G', 70) => self.set_unit(INCH_MM),
                ('G', 71) => self.set_unit(1.0),
                ('G', code @ (74 | 75)) => self.multi_quadrant = code == 75,
                ('G', code @ (90 | 91)) => self.incremental = code == 91,
                ('M', 0 | 2 | 30) => self.ended = true,
                ('G', 4 | 54 | 55) | ('M', 1) | ('N', _) => {}
                _ => return Err(unknown()),
            }
        }
        if operates {
            self.operate(coordinates)?;
        }
        if self.ended { self.finish() } else { Ok(()) }
    }

    fn doubt_if(&mut self, holds: bool, cause: &'static str) {
        self.plotter.doubts.extend(holds.then_some(cause));
    }

    fn set_unit(&mut self, unit_mm: f64) {
        let changes = self
            .unit_mm
            .replace(unit_mm)
            .is_some_and(|old| old != unit_mm);
        self.doubt_if(
            changes,
            "the file names two units; each is used from where it stands",
        );
    }

    fn unit(&self) -> Result<f64, String> {
        self.unit_mm.ok_or_else(|| {
            "the file does not give its unit (MO); export it as RS-274X or X2".into()
        })
    }

    fn length(&self, number: &str, axis: usize) -> Result<f64, String> {
        let format = self
            .format
            .ok_or("the file does not give its number format (FS); export it as RS-274X or X2")?;
        within_reach(format[axis].value(number) * self.unit()?)
    }

    fn select(&mut self, code: u32) -> Result<(), String> {
        if !self.plotter.in_region {
            self.plotter.lift()?;
        }
        let aperture = self
            .apertures
            .get(&code)
            .ok_or_else(|| format!("aperture D{code} is not defined"))?;
        self.plotter.aperture = Some(aperture.clone());
        Ok(())
    }

    fn operate(&mut self, [x, y, i, j]: [Option<f64>; 4]) -> Result<(), String> {
        let from = self.plotter.at;
        let base = if self.incremental { from } else { self.offset };
        let to = Point::new(
            within_reach(x.map_or(from.x, |x| base.x + x))?,
            within_reach(y.map_or(from.y, |y| base.y + y))?,
        );
        match self.operation {
            2 => return self.plotter.move_to(to),
            3 => return self.plotter.flash(to),
            _ => {}
        }
        let offset = Point::new(i.unwrap_or(0.0), j.unwrap_or(0.0));
        let arc = self.clockwise.map(|clockwise| Arc {
            from,
            to,
            clockwise,
        });
        let (points, fits) = match arc {
            None => (vec![to], offset == Point::default()),
            Some(arc) if self.multi_quadrant => (arc.about(from + offset), arc.fits(from + offset)),
            Some(arc) => {
                let centre = arc.quadrant_centre(offset);
                let points = centre
                    .filter(|_| from != to)
                    .map(|centre| arc.about(centre));
                let fits = centre.is_some_and(|centre| arc.fits(centre));
                (points.unwrap_or(vec![to]), fits)
            }
        };
        self.doubt_if(
            !fits && arc.is_some(),
            "an arc's ends do not fit its centre, so its shape may be wrong",
        );
        self.doubt_if(
            !fits && arc.is_none(),
            "a line has an arc's centre but no G02 or G03, and is drawn straight",
        );
        self.plotter.draw_through(points);
        Ok(())
    }

    fn extended(&mut self, words: &[String]) -> Result<(), String> {
        for (index, word) in words.iter().enumerate() {
            if let Some(name) = word.strip_prefix("AM") {
                self.macros
                    .insert(name.trim().into(), words[index + 1..].to_vec());
                break;
            }
            self.parameter(word)?;
        }
        Ok(())
    }

    fn parameter(&mut self, word: &str) -> Result<(), String> {
        let malformed = || format!("{} is not a Gerber command", excerpt(word));
        let (code, rest) = word.split_at_checked(2).ok_or_else(malformed)?;
        let value_of = |letter: char| {
            words::split(rest)?
                .iter()
                .find(|word| word.0 == letter)?
                .1
                .parse::<f64>()
                .ok()
        };
        let both_are = |plain: f64| {
            ['A', 'B']
                .iter()
                .all(|&axis| value_of(axis).unwrap_or(plain) == plain)
        };
        if matches!(code, "LP" | "LM" | "LR" | "LS" | "AB" | "SR") {
            self.plotter.lift()?;
        }
        if matches!(code, "SR" | "OF" | "MI" | "IO" | "SF") {
            words::split(rest).ok_or_else(malformed)?;
        }
        match (code, rest) {
            ("FS", _) => self.set_format(rest).ok_or_else(malformed)?,
            ("MO", "IN") => self.set_unit(INCH_MM),
            ("MO", "MM") => self.set_unit(1.0),
            ("AD", _) => {
                let (number, template) = d_code(rest).ok_or_else(malformed)?;
                let aperture = Aperture::define(template, &self.macros, self.unit()?)?;
                self.plotter.doubts.extend(aperture.doubt);
                self.apertures.insert(number, Rc::new(aperture));
            }
            ("LP", "D" | "C") => self.plotter.dark = rest == "D",
            ("LM", "N" | "X" | "Y" | "XY") => {
                let sign = |axis| if rest.contains(axis) { -1.0 } else { 1.0 };
                self.mirror = Affine::scale(sign('X'), sign('Y'));
            }
            ("LR", _) => {
                self.degrees = rest
                    .parse()
                    .ok()
                    .filter(|angle: &f64| angle.is_finite())
                    .ok_or_else(malformed)?
            }
            ("LS", _) => {
                self.scale = rest
                    .parse()
                    .ok()
                    .filter(|scale| (1e-3..1e3).contains(scale))
                    .ok_or_else(malformed)?
            }
            ("AB", "") => self.close_aperture()?,
            ("AB", _) => self.open(Open::Aperture(d_code(rest).ok_or_else(malformed)?.0)),
            ("SR", _) => {
                self.close_repeat()?;
                let counts = ['X', 'Y'].map(|axis| (value_of(axis).unwrap_or(1.0) as u32).max(1));
                if counts != [1, 1] {
                    let step = Point::from(['I', 'J'].map(|axis| value_of(axis).unwrap_or(0.0)))
                        * self.unit()?;
                    within_reach(step.x * f64::from(counts[0]))?;
                    within_reach(step.y * f64::from(counts[1]))?;
                    self.open(Open::Repeat { counts, step });
                }
            }
            ("IP", "NEG") => self.inverted = true,
            ("TF", ".FilePolarity,Negative") => self.negative = true,
            ("IJ", _) => self.doubt_if(
                rest != "ALBL",
                "IJ would move the whole layer on the film, and is passed over",
            ),
            ("OF", _) => {
                let offset = Point::from(['A', 'B'].map(|axis| value_of(axis).unwrap_or(0.0)));
                self.offset = offset * if both_are(0.0) { 1.0 } else { self.unit()? };
            }
            ("MI" | "IO", _) if both_are(0.0) => {}
            ("SF", _) if both_are(1.0) => {}
            ("IR", _) if rest.parse() == Ok(0.0) => {}
            ("AS", "AXBY")
            | ("IP", "POS")
            | ("TF" | "TA" | "TO" | "TD" | "IN" | "LN" | "IC" | "PF" | "G0", _) => {}
            ("MI" | "IO" | "SF" | "IR" | "AS", _) => {
                return Err(format!(
                    "{} mirrors, scales or moves the whole layer; export it without that",
                    excerpt(word)
                ));
            }
            _ => return Err(malformed()),
        }
        self.plotter.aperture_map = self.mirror.then(Affine::turn(
            Point::direction(self.degrees.to_radians()) * self.scale,
        ));
        Ok(())
    }

    /// Reads `LAX46Y46`.
    fn set_format(&mut self, text: &str) -> Option<()> {
        let flags = &text[..text.find('X')?];
        let place = |axis: char| match text.split_once(axis)?.1.as_bytes() {
            [integers @ b'0'..=b'9', b'0'..=b'9', ..] if flags.contains('T') => {
                Some(PointPlace::FromLeft(integers - b'0'))
            }
            [b'0'..=b'9', decimals @ b'0'..=b'9', ..] => {
                Some(PointPlace::FromRight(decimals - b'0'))
            }
            _ => None,
        };
        self.format = Some([place('X')?, place('Y')?]);
        self.incremental = flags.contains('I');
        Some(())
    }

    fn open(&mut self, block: Open) {
        self.open.push((block, mem::take(&mut self.plotter.image)));
    }

    fn close_aperture(&mut self) -> Result<(), String> {
        let Some((Open::Aperture(number), outer)) = self.open.pop() else {
            return Err("AB closes a block that is not open".into());
        };
        let image = mem::replace(&mut self.plotter.image, outer);
        let block = Aperture {
            image: Rc::new(image),
            kind: Kind::Block,
            doubt: None,
        };
        self.apertures.insert(number, Rc::new(block));
        Ok(())
    }

    fn close_repeat(&mut self) -> Result<(), String> {
        if let Some((Open::Repeat { counts, step }, outer)) = self
            .open
            .pop_if(|open| matches!(open.0, Open::Repeat { .. }))
        {
            let block = mem::replace(&mut self.plotter.image, outer);
            for (column, row) in
                (0..counts[0]).flat_map(|column| (0..counts[1]).map(move |row| (column, row)))
            {
                let by = Point::new(step.x * f64::from(column), step.y * f64::from(row));
                self.plotter.image.stamp(&block, Affine::shift(by), true)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), String> {
        self.plotter.lift()?;
        self.close_repeat()?;
        if self.plotter.in_region || !self.open.is_empty() {
            return Err("the file ends inside a region or a block; export it again".into());
        }
        Ok(())
    }
}

/// Splits `D10C,0.5` into 10 and the rest.
fn d_code(text: &str) -> Option<(u32, &str)> {
    let digits = text.strip_prefix('D')?;
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    Some((digits[..digits.len() - rest.len()].parse().ok()?, rest))
}
