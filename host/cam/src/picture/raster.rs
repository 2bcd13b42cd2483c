//! Writing a picture as rows of marks.

use super::{MOST_PIXELS, Picture, Shading, shades};
use crate::error::{Error, Result, positive};
use crate::fields::Fields;
use crate::geometry::{Bounds, Point};
use crate::writer::Writer;

/// With a floor on the power, a dot fainter than this is paper: a scan or a JPEG is never quite white.
const FAINTEST: f32 = 0.02;

/// The power of each dot of a raster.
#[derive(Clone, Debug)]
pub struct Dots {
    /// The dots in a row.
    pub columns: usize,
    /// The rows.
    pub rows: usize,
    /// Row by row from the top: 0 is off and 255 is full power.
    pub power: Vec<u8>,
    /// The columns at which stripes start and end.
    borders: Vec<usize>,
}

impl Dots {
    /// The most moves that they can take to mark.
    pub fn moves(&self) -> usize {
        // Each row of each stripe has a jump, two overscans and a first run.
        let changes = self.power.windows(2).filter(|pair| pair[0] != pair[1]);
        changes.count() + 4 * self.rows * self.borders.len()
    }
}

/// How a picture is engraved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Raster {
    /// Where the picture goes.
    pub bounds: Bounds,
    /// The distance between rows. It is adjusted so that whole rows fit.
    pub pitch: f64,
    /// The length of a dot, likewise.
    pub dot: f64,
    /// How grey is made.
    pub shading: Shading,
    /// Whether light parts are marked instead of dark ones.
    pub invert: bool,
    /// The exponent on darkness. Above 1, middle tones get lighter.
    pub gamma: f64,
    /// The share of the pen's power for the lightest grey, at which the material begins to mark.
    pub floor: f64,
    /// The run before and after each row with the beam off, in which the speed is reached.
    pub overscan: f64,
    /// Whether every row runs left to right, which hides backlash and lag.
    pub one_way: bool,
    /// The scanner's reach, if a stage carries it.
    pub fields: Option<Fields>,
}

impl Raster {
    /// Grey rows, there and back, with no overscan.
    pub fn new(bounds: Bounds, pitch: f64) -> Self {
        Self {
            bounds,
            pitch,
            dot: pitch,
            shading: Shading::Grey,
            invert: false,
            gamma: 1.0,
            floor: 0.0,
            overscan: 0.0,
            one_way: false,
            fields: None,
        }
    }

    /// The dots in a row, and the rows.
    fn size(&self) -> Result<[usize; 2]> {
        crate::fill::check_spacing(self.pitch.min(self.dot))?;
        let size = [
            positive("the width", self.bounds.size().x)?,
            positive("the height", self.bounds.size().y)?,
        ];
        let [columns, rows] =
            [size[0] / self.dot, size[1] / self.pitch].map(|count| count.round().max(1.0));
        if columns * rows > MOST_PIXELS {
            return Err(Error::TooLarge(format!(
                "a pitch of {} mm makes {columns} x {rows} dots, and the limit is {} million",
                self.pitch,
                MOST_PIXELS / 1e6
            )));
        }
        Ok([columns as usize, rows as usize])
    }

    /// The dots that stand for `picture`.
    pub fn render(&self, picture: &Picture) -> Result<Dots> {
        let ([columns, rows], gamma) = (self.size()?, positive("the gamma", self.gamma)? as f32);
        let faintest = if self.floor > 0.0 { FAINTEST } else { 0.0 };
        let tone = |darkness: f32| match if self.invert {
            1.0 - darkness
        } else {
            darkness
        } {
            faint if faint < faintest => 0.0,
            darkness if gamma == 1.0 => darkness,
            darkness => darkness.powf(gamma),
        };
        let dots = shades::dots(picture, [columns, rows], self.shading, tone);
        if dots.iter().all(|&dot| dot == 0) {
            return Err(Error::Empty(
                "the picture is all white, so there is nothing to mark".into(),
            ));
        }
        let dot = self.cell(columns, rows);
        let mut borders = vec![0];
        if let Some(fields) = self.fields {
            let room = fields.size() - 2.0 * self.overscan;
            if room < fields.size() / 4.0 {
                return Err(Error::Setting(format!(
                    "an overscan of {:.1} mm leaves too little of the scanner's field",
                    self.overscan
                )));
            }
            let stripes = columns.div_ceil(((room / dot.x + 1e-6) as usize).max(1));
            borders.extend((1..stripes).map(|stripe| stripe * columns / stripes));
        }
        borders.push(columns);
        Ok(Dots {
            columns,
            rows,
            power: dots,
            borders,
        })
    }

    fn cell(&self, columns: usize, rows: usize) -> Point {
        let size = self.bounds.size();
        Point::new(size.x / columns as f64, size.y / rows as f64)
    }

    /// Marks `dots` with the writer's pen, from the bottom row up. White margins are skipped.
    pub fn write(&self, dots: &Dots, writer: &mut Writer<'_>) {
        let (columns, rows) = (dots.columns, dots.rows);
        let (dot, mut backwards) = (self.cell(columns, rows), false);
        for (stripe, border) in dots.borders.windows(2).enumerate() {
            for row in (0..rows).map(|i| if stripe % 2 == 0 { rows - 1 - i } else { i }) {
                let start = Point::new(
                    self.bounds.min.x + border[0] as f64 * dot.x,
                    self.bounds.max.y - (row as f64 + 0.5) * dot.y,
                );
                if self.row(
                    &dots.power[row * columns..][border[0]..border[1]],
                    start,
                    dot.x,
                    backwards,
                    writer,
                ) {
                    backwards = !backwards && !self.one_way;
                }
            }
        }
    }

    /// Writes one move for each run of equal dots, and says whether there was any.
    fn row(
        &self,
        dots: &[u8],
        left: Point,
        width: f64,
        backwards: bool,
        writer: &mut Writer<'_>,
    ) -> bool {
        let (Some(first), Some(last)) = (
            dots.iter().position(|&dot| dot > 0),
            dots.iter().rposition(|&dot| dot > 0),
        ) else {
            return false;
        };
        let mut runs: Vec<&[u8]> = dots[first..=last].chunk_by(|a, b| a == b).collect();
        let (mut edge, ahead) = if backwards {
            (last as f64 + 1.0, -1.0)
        } else {
            (first as f64, 1.0)
        };
        if backwards {
            runs.reverse();
        }
        let at = |edge: f64, beyond: f64| left + Point::new(edge * width + beyond * ahead, 0.0);
        writer.jump(at(edge, -self.overscan));
        writer.shade_to(at(edge, 0.0), 0.0);
        for run in runs {
            edge += ahead * run.len() as f64;
            let share = self.floor + (1.0 - self.floor) * f64::from(run[0]) / 255.0;
            // A thousandth of full power is finer than any material shows, and keeps S short.
            writer.shade_to(
                at(edge, 0.0),
                if run[0] == 0 {
                    0.0
                } else {
                    (share * 1000.0).round() / 1000.0
                },
            );
        }
        writer.shade_to(at(edge, self.overscan), 0.0);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::writer::Pen;

    fn raster(width: f64, height: f64) -> Raster {
        Raster::new(
            Bounds::of([Point::default(), Point::new(width, height)]),
            1.0,
        )
    }

    fn written(raster: &Raster, width: usize, grey: Vec<u8>) -> (String, f64) {
        let picture = Picture {
            width,
            height: grey.len() / width,
            grey,
            ..Picture::default()
        };
        let mut text = Vec::new();
        let mut writer = Writer::new(&mut text, "");
        writer.set_pen(Pen {
            speed: 1.0,
            power: 1000.0,
            dynamic: false,
            pulses: Default::default(),
        });
        raster.write(&raster.render(&picture).unwrap(), &mut writer);
        let marked = writer.finish().unwrap().marked_mm;
        (String::from_utf8(text).unwrap(), marked)
    }

    #[test]
    fn rows_run_there_and_back_with_dark_overscan() {
        let mut raster = raster(4.0, 3.0);
        raster.overscan = 2.0;
        let (text, _) = written(
            &raster,
            4,
            vec![255, 0, 255, 0, 255, 255, 255, 255, 0, 0, 204, 255],
        );
        let moves = "G0 X-2 Y0.5\nM3 S0\nG1 X0 F60\nG1 X2 S1000\nG1 X3 S200\nG1 X5 S0\n\
                     G0 X6 Y2.5\nG1 X4\nG1 X3 S1000\nG1 X2 S0\nG1 X1 S1000\nG1 X-1 S0\nM5\n";
        assert!(text.contains(moves), "{text}");
    }

    #[test]
    fn every_dither_keeps_the_mean_darkness() {
        for shading in [Shading::Dither, Shading::Jarvis, Shading::Ordered] {
            for grey in [32, 128, 200] {
                let mut raster = raster(64.0, 64.0);
                (raster.shading, raster.fields) = (shading, Fields::new(30.0, 0.0).ok());
                let (_, marked) = written(&raster, 5, vec![grey; 25]);
                assert!(
                    (marked / 4096.0 - f64::from(255 - grey) / 255.0).abs() < 0.015,
                    "{shading:?} {grey}: {marked}"
                );
            }
        }
    }

    #[test]
    fn nearly_white_paper_does_not_get_the_least_power() {
        let mut raster = raster(3.0, 1.0);
        raster.floor = 0.3;
        assert_eq!(written(&raster, 3, vec![253, 0, 254]).1, 1.0);
    }

    #[test]
    fn a_dot_takes_the_mean_of_its_pixels() {
        let (text, _) = written(&raster(2.0, 1.0), 3, vec![0, 255, 204]);
        assert!(text.contains("X1 F60 S667\nG1 X2 S133\n"), "{text}");
    }
}
