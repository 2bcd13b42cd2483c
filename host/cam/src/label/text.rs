//! Lines of text as an area. The SVG reader sets them, with its fonts, kerning and scripts.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::drawing::{Drawing, ReadOptions};
use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, Point, Region};

/// From one baseline to the next, in heights of a capital letter.
const LINE_SPACING: f64 = 1.6;
/// The page's side, and the font's size on it, in millimetres.
const PAGE: f64 = 200.0;
const EM: f64 = 10.0;
const MOST_CHARACTERS: usize = 1000;

/// How text is set.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Text {
    /// The height of a capital letter.
    pub size: f64,
    /// Whether lines are centred on each other, or else flush left.
    pub centred: bool,
    /// Whether the built-in font is bold.
    pub bold: bool,
    /// A font file in Base64, so that a template needs no other file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    font: Option<String>,
}

impl Text {
    /// In the `font` of this TrueType or OpenType file, or else in the built-in one.
    pub fn new(size: f64, centred: bool, bold: bool, font: Option<&[u8]>) -> Self {
        Self {
            size,
            centred,
            bold,
            font: font.map(|bytes| STANDARD.encode(bytes)),
        }
    }

    /// The area to mark, and the box that places it. That runs from the last baseline to the top
    /// of the first line's capitals, so that it does not depend on the letters.
    pub(super) fn draw(&self, text: &str) -> Result<(Region, Bounds)> {
        if text.chars().count() > MOST_CHARACTERS || positive("the size", self.size)? > 1e3 {
            return Err(Error::TooLarge(format!(
                "a text can have {MOST_CHARACTERS} characters of up to 1000 mm"
            )));
        }
        if let Some(other) = text.chars().find(|&c| c.is_control() && c != '\n') {
            return Err(Error::Setting(format!(
                "the character {other:?} has no shape"
            )));
        }
        let mut options = ReadOptions::default();
        if let Some(font) = &self.font {
            let font = STANDARD.decode(font);
            options.fonts = vec![font.map_err(|_| Error::Damaged("the font is damaged".into()))?];
        }
        options.tolerance = EM / 1e4;
        let capital = self.set("H", 0.0, &options)?.bounds();
        let height = capital.size().y;
        options.scale = self.size / height;
        options.tolerance = (self.size / 500.0).min(ReadOptions::default().tolerance);
        let mut drawing = self.set(text, LINE_SPACING * height, &options)?;
        // A box in place of a letter would spoil the part.
        if let Some(note) = (drawing.notes().iter()).find(|note| note.starts_with("no font has")) {
            return Err(Error::Setting(note.replace(", so a box stands for it", "")));
        }
        let (region, top) = (drawing.region(), capital.max.y * options.scale);
        let (ink, lines) = (region.bounds(), text.lines().count() as f64);
        let bottom = top - self.size * (1.0 + LINE_SPACING * (lines - 1.0));
        let frame = Bounds::of([Point::new(ink.min.x, bottom), Point::new(ink.max.x, top)]);
        Ok((region, frame))
    }

    fn set(&self, text: &str, spacing: f64, options: &ReadOptions) -> Result<Drawing> {
        let (anchor, x) = if self.centred {
            ("middle", PAGE / 2.0)
        } else {
            ("start", EM)
        };
        let weight = if self.bold { "bold" } else { "normal" };
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{PAGE}mm' height='{PAGE}mm' \
             viewBox='0 0 {PAGE} {PAGE}' font-family='sans-serif' font-size='{EM}' \
             font-weight='{weight}' text-anchor='{anchor}'>"
        );
        for (index, line) in text
            .lines()
            .enumerate()
            .filter(|it| !it.1.trim().is_empty())
        {
            let y = 2.0 * EM + index as f64 * spacing;
            let line = line
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;");
            svg += &format!("<text xml:space='preserve' x='{x}' y='{y}'>{line}</text>");
        }
        Drawing::read((svg + "</svg>").as_bytes(), options)
    }
}
