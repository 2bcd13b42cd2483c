//! One text or code with its place and its pen, which is all that it takes to mark it again.

use serde::{Deserialize, Serialize};
use stepgate_plot::Figure;

use super::code::Code;
use super::text::Text;
use super::variables::{Filled, Values, fill_in};
use crate::convert::{FillJob, Shape};
use crate::error::{Error, Result};
use crate::fill::Fill;
use crate::geometry::{Bounds, Point, Region};
use crate::setup::{Anchor, Setup};
use crate::writer::Writer;

/// What a label shows its text as.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    /// Letters.
    Text(Text),
    /// A code.
    Code(Code),
}

/// A text or a code that is ready to be written.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Label {
    /// The text, with its variables.
    text: String,
    content: Content,
    /// The degrees by which it is turned about its anchor, anticlockwise.
    rotation: f64,
    /// Whether the middle of its box goes to `at`, or else the lower left corner.
    centred: bool,
    at: [f64; 2],
    marking: FillJob,
}

/// What a label holds in one run.
#[derive(Clone, Debug)]
pub struct Marked {
    /// Its text, with the variables filled in.
    pub text: String,
    /// The width of a code's narrowest element.
    pub module_mm: Option<f64>,
    /// What may not come out as wanted.
    pub warnings: Vec<String>,
}

impl Label {
    /// Places the label as it is with `values`, and checks that the machine can mark it.
    ///
    /// One that `follows` other work sets the source back to the machine's own pulses.
    pub fn new(
        (text, content, rotation): (&str, Content, f64),
        fill: Fill,
        setup: &Setup,
        values: &Values,
        follows: bool,
    ) -> Result<(Self, Marked)> {
        let mut marking = FillJob::new(fill, setup)?;
        let mut warnings = Vec::new();
        setup.check_beam(marking.pen, &mut warnings)?;
        if follows {
            marking.pen.pulses = marking.pen.pulses.or(setup.own_pulses());
        }
        let mut label = Self {
            text: text.to_owned(),
            content,
            rotation,
            centred: setup
                .anchor
                .map_or(setup.target.scanner.is_some(), |it| it == Anchor::Centre),
            at: [0.0; 2],
            marking,
        };
        let text = label.filled(values)?.text;
        let (region, module_mm) = label.draw(&text)?;
        // The anchor is at zero now. It stays where it is told, or else moves to be within reach.
        let mut placing = setup.clone();
        placing.anchor = Some(Anchor::Drawing);
        let bounds = region.bounds();
        let mut missed = Vec::new();
        let mut at = placing.shift(bounds, &mut missed);
        if !missed.is_empty() && setup.at.is_none() {
            missed.clear();
            at = setup.shift(bounds, &mut missed);
        }
        warnings.extend(missed);
        label.at = at.into();
        let hatch = label.marking.fill.spacing;
        if let Some(module) = module_mm.filter(|&module| module < 2.0 * hatch) {
            let finer = "give a larger --size or a finer --hatch";
            if module < hatch {
                return Err(Error::Setting(format!(
                    "a module of {module:.3} mm would fall between lines {hatch} mm apart; {finer}"
                )));
            }
            warnings.push(format!(
                "a module of {module:.3} mm gets fewer than two lines, and may not be readable; {finer}"
            ));
        }
        Ok((
            label,
            Marked {
                text,
                module_mm,
                warnings,
            },
        ))
    }

    pub(super) fn filled(&self, values: &Values) -> Result<Filled> {
        fill_in(&self.text, values)
    }

    /// Whether it changes from run to run.
    pub fn is_variable(&self) -> bool {
        (self.filled(&Values::new(0, 0))).is_ok_and(|filled| filled.is_variable)
    }

    /// The area in its place, and the width of a code's module.
    fn draw(&self, text: &str) -> Result<(Region, Option<f64>)> {
        if text.trim().is_empty() {
            return Err(Error::Empty("the text is empty".into()));
        }
        let (mut region, frame, module): (_, Bounds, _) = match &self.content {
            Content::Text(style) => style.draw(text).map(|(area, frame)| (area, frame, None))?,
            Content::Code(code) => code
                .draw(text)
                .map(|(area, frame, mm)| (area, frame, Some(mm)))?,
        };
        let anchor = if self.centred {
            frame.centre()
        } else {
            frame.min
        };
        let (direction, [x, y]) = (Point::direction(self.rotation.to_radians()), self.at);
        if x.abs().max(y.abs()) > 1e6 {
            return Err(Error::TooLarge(
                "the label lies over a kilometre away".into(),
            ));
        }
        let place = |point: Point| (point - anchor).turned(direction) + Point::new(x, y);
        region.loops_mut().for_each(|edge| edge.transform(place));
        Ok((region, module))
    }

    /// Writes it as it is with `values`, and gives its preview.
    pub fn write(&self, values: &Values, writer: &mut Writer<'_>) -> Result<Figure> {
        self.marking.check()?;
        let name = self.filled(values)?.text;
        let (region, _) = self.draw(&name)?;
        writer.comment(&name);
        let mut marking = self.marking.clone();
        if matches!(self.content, Content::Code(_)) {
            // Its edges are sharpest when the lines run along its rows.
            marking.fill.angle += self.rotation;
        }
        let name = name
            .replace(char::is_control, " ")
            .chars()
            .take(60)
            .collect();
        let warnings = Vec::new();
        marking.write(
            &Shape {
                name,
                region,
                warnings,
            },
            writer,
        )
    }
}
