//! A picture, as a job for one machine.

use super::Fit;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point};
use crate::picture::{Dots, MOST_PIXELS, Picture, Raster, Shading};
use crate::setup::{Setup, Work};
use crate::target::Tool;
use crate::writer::{Air, Pen, Writer};
use stepgate_plot::{ColourScale, Figure, Map, Palette};

/// The resolution of a picture that names none: one pixel for each dot of the usual pitch.
const USUAL_DPI: f64 = 254.0;
/// The longest line of a raster, as in `G1 X-1234.5678 S123.456`.
const BYTES_IN_A_MOVE: f64 = 24.0;

/// What to do with a picture.
#[derive(Clone, Debug)]
pub struct PictureOptions {
    /// The pixels in an inch, if not what the file says.
    pub dpi: Option<f64>,
    /// The distance between rows.
    pub hatch: f64,
    /// The length of a dot, if not the hatch, or more where the job would be too large.
    pub dot: Option<f64>,
    /// How grey is made.
    pub shading: Shading,
    /// The power for the lightest grey, in per cent.
    pub min_power: f64,
    /// The exponent on darkness.
    pub gamma: f64,
    /// Whether light parts are marked instead of dark ones.
    pub invert: bool,
    /// The dark run at each end of a row, if not what the machine needs to reach its speed.
    pub overscan: Option<f64>,
    /// Whether every row runs from left to right.
    pub one_way: bool,
}

impl Default for PictureOptions {
    fn default() -> Self {
        Self {
            dpi: None,
            hatch: 0.1,
            dot: None,
            shading: Shading::Grey,
            min_power: 0.0,
            gamma: 1.0,
            invert: false,
            overscan: None,
            one_way: false,
        }
    }
}

/// A picture that is ready to be written.
#[derive(Clone, Debug)]
pub struct PictureJob {
    /// Its place and its rows.
    pub raster: Raster,
    /// The power of each dot.
    pub dots: Dots,
    /// Speed and full power.
    pub pen: Pen,
    /// What was left out, assumed or changed.
    pub warnings: Vec<String>,
    air: Option<Air>,
}

impl PictureJob {
    /// Reads, sizes and places a picture.
    pub fn new(bytes: &[u8], fit: Fit, options: &PictureOptions, setup: &Setup) -> Result<Self> {
        let (pen, target, mut warnings) = (setup.pen(Work::Areas), &setup.target, Vec::new());
        if options.min_power > setup.power {
            return Err(Error::Usage("--min-power is above --power".into()));
        }
        setup.check_beam(pen, &mut warnings)?;
        let has_one_power = matches!(target.tool, Tool::Laser(laser) if !laser.takes_power);
        if has_one_power && options.shading == Shading::Grey {
            return Err(Error::Setting(format!(
                "the laser of {} has no power output, so every grey would be black; use --mode dither",
                target.name
            )));
        }
        let (air, picture) = (setup.air(setup.air)?, Picture::read(bytes)?);
        warnings.extend_from_slice(picture.notes());
        if options.invert && picture.is_transparent() {
            warnings.push(
                "what is transparent counts as white, so --invert marks it at full power".into(),
            );
        }
        // A fifth more than the ramp, which a limit on jerk lengthens.
        let ramp = pen.speed.min(target.top_speed).powi(2) / (2.0 * target.acceleration);
        let overscan = Point::new(options.overscan.unwrap_or((12.0 * ramp).ceil() / 10.0), 0.0);
        let size = size(
            &picture,
            fit,
            options,
            target.reach.size() - overscan * 2.0,
            &mut warnings,
        );
        let corner = setup.shift(
            Bounds::of([overscan * -1.0, size + overscan]),
            &mut warnings,
        );

        let mut raster = Raster::new(Bounds::of([corner, corner + size]), options.hatch);
        (raster.shading, raster.invert) = (options.shading, options.invert);
        (raster.gamma, raster.one_way) = (options.gamma, options.one_way);
        (raster.overscan, raster.fields) = (overscan.x, setup.fields(pen.speed, 1)?);
        raster.dot = options.dot.unwrap_or(options.hatch);
        if options.min_power > 0.0 {
            raster.floor = options.min_power / setup.power;
        }
        let most_moves = options
            .dot
            .map_or(target.most_bytes / BYTES_IN_A_MOVE, |_| f64::INFINITY);
        let dots = render_within(&picture, &mut raster, most_moves, &mut warnings)?;
        Ok(Self {
            raster,
            dots,
            pen,
            warnings,
            air,
        })
    }

    /// Writes the job, and gives its preview under the title `name`.
    pub fn write(&self, name: &str, writer: &mut Writer<'_>) -> Figure {
        writer.set_pen(self.pen);
        writer.set_air(self.air);
        self.raster.write(&self.dots, writer);
        preview(name, self.raster.bounds, &self.dots)
    }
}

/// The size that was asked for, or else the file's own if the machine has `room` for it.
fn size(
    picture: &Picture,
    fit: Fit,
    options: &PictureOptions,
    room: Point,
    warnings: &mut Vec<String>,
) -> Point {
    let [columns, rows] = picture.pixels();
    let pixels = Point::new(columns as f64, rows as f64 * picture.pixel_height());
    if let Some(pixel_mm) = fit.factor(pixels).or(options.dpi.map(|dpi| 25.4 / dpi)) {
        return pixels * pixel_mm;
    }
    // A little is kept free for rounding, and for the turns at the ends of rows.
    let by_dots = options.hatch * (MOST_PIXELS / (pixels.x * pixels.y)).sqrt();
    let largest = (room.x / pixels.x).min(room.y / pixels.y).min(by_dots);
    let (usual, largest) = (
        25.4 / USUAL_DPI,
        if largest > 0.0 { largest } else { by_dots },
    );
    let size = pixels
        * if usual <= largest {
            usual
        } else {
            0.98 * largest
        };
    let cause = match picture.dpi() {
        Some([across, _]) if 25.4 / across <= largest => return pixels * (25.4 / across),
        // Cameras write 72 dpi or so into every photograph.
        Some([across, _]) => {
            let stated = pixels * (25.4 / across);
            format!(
                "at its stated {across:.0} dpi the picture would be {:.0} x {:.0} mm, which is too large",
                stated.x, stated.y
            )
        }
        None => "the picture names no size".into(),
    };
    warnings.push(format!(
        "{cause}, so it is read at {:.0} dpi, as {:.1} x {:.1} mm; --width changes that",
        25.4 * pixels.x / size.x,
        size.x,
        size.y
    ));
    size
}

/// Makes the dots longer until the job has few enough moves. The rows stay, and so does the dose.
fn render_within(
    picture: &Picture,
    raster: &mut Raster,
    most_moves: f64,
    warnings: &mut Vec<String>,
) -> Result<Dots> {
    let mut dots = raster.render(picture)?;
    let (asked, mut moves) = (raster.dot, dots.moves() as f64);
    while moves > most_moves && dots.columns > 1 {
        raster.dot *= 1.05 * moves / most_moves;
        dots = raster.render(picture)?;
        moves = dots.moves() as f64;
    }
    if raster.dot != asked {
        warnings.push(format!(
            "dots are {:.3} mm long and not {asked} mm, so that the job stays within controller.max_upload; \
             --dot changes that",
            raster.bounds.size().x / dots.columns as f64
        ));
    }
    Ok(dots)
}

/// The dots, in blocks where there are more than a picture can show.
fn preview(name: &str, bounds: Bounds, dots: &Dots) -> Figure {
    let (columns, rows) = (dots.columns, dots.rows);
    let block = columns.max(rows).div_ceil(1500);
    let (across, up) = (columns.div_ceil(block), rows.div_ceil(block));
    let mut percent = vec![0.0; across * up];
    for (row, dots) in dots.power.chunks_exact(columns).rev().enumerate() {
        for (sum, dots) in percent[row / block * across..]
            .iter_mut()
            .zip(dots.chunks(block))
        {
            *sum +=
                dots.iter().map(|&dot| f32::from(dot)).sum::<f32>() / 2.55 / (block * block) as f32;
        }
    }
    let size = bounds.size();
    let cell = [size.x / columns as f64, size.y / rows as f64].map(|dot| dot * block as f64);
    let mut map = Map::new(name);
    map.subtitle(format!(
        "{:.2} x {:.2} mm in {columns} x {rows} dots",
        size.x, size.y
    ))
    .raster(
        stepgate_plot::Raster::new(bounds.min.into(), cell, across, percent),
        ColourScale::new(Palette::Grey, [0.0, 100.0], "darkness (%)"),
    );
    Figure::new(1).panel(map)
}
