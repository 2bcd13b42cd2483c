//! Writes the job: for each layer the platform's cycle, then the exposure.

use super::scan::{Strokes, strokes};
use super::support::{Island, islands};
use super::{Cycle, Exposure, Fill, Mask, Model, Projector, Scanner, Settings, Variant};
use crate::Error;
use crate::geometry::{Path, Point, Region};
use crate::writer::{Number, Writer};

const MOST_LAYERS: usize = 200_000;

/// One layer of a build, as it is written.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Layer<'a> {
    /// Its number, from 1.
    pub number: usize,
    /// How many layers the build has.
    pub of: usize,
    /// Its cross-section, in the job's coordinates.
    pub region: &'a Region,
    /// When scanning, the stroke for each opening of the shutter.
    pub strokes: &'a [Path],
    /// When projecting, its picture.
    pub mask: Option<&'a Mask>,
}

/// The terms of Pott's (1998) formula, in seconds. Acceleration is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BuildTime {
    /// The platform's moves.
    pub platform: f64,
    /// Both waits of each layer.
    pub waits: f64,
    /// Exposure, with the jumps and the shutter's delays.
    pub exposure: f64,
}

impl BuildTime {
    /// The whole build.
    pub fn total(&self) -> f64 {
        self.platform + self.waits + self.exposure
    }
}

/// What a build holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The number of layers.
    pub layers: usize,
    /// The sum of their areas times their thickness.
    pub volume: f64,
    /// The dose of an ordinary layer, in mJ/cm².
    pub dose: f64,
    /// When scanning, the marking speed of an ordinary layer.
    pub speed: Option<f64>,
    /// When projecting, the seconds that an ordinary layer is lit.
    pub exposure_time: Option<f64>,
    /// How often the shutter opens.
    pub shutter_openings: usize,
    /// How long the build takes.
    pub time: BuildTime,
    /// The pieces that nothing supports.
    pub islands: Vec<Island>,
    /// How many edges of the mesh lie at the rim of an opening.
    pub open_edges: usize,
    /// All that may spoil the part, worded for the user.
    pub warnings: Vec<String>,
}

impl Model {
    /// Slices the part and writes its job. `each_layer` sees every layer, and may stop the build.
    pub fn build<E: From<Error>>(
        &self,
        settings: &Settings,
        writer: &mut Writer<'_>,
        mut each_layer: impl FnMut(Layer<'_>) -> Result<(), E>,
    ) -> Result<Report, E> {
        settings.check()?;
        let mut build = Build::start(self, settings, writer)?;
        let mut below = Region::default();
        let (mut scanned, mut mask) = (Strokes::default(), None);
        let mut thin_layers = Vec::new();
        for (number, mut region) in (1..).zip(self.slices(settings.layer)) {
            place(&mut region, settings);
            let changed = number == 1 || !is_same(&region, &below);
            if changed && number > 1 {
                build
                    .report
                    .islands
                    .extend(islands(number, &region, &below));
            }
            build.report.volume += region.area() * settings.layer;
            build.recoat(number);
            let is_base = number <= settings.resin.base_layers as usize;
            let dose = build.report.dose
                * if is_base {
                    settings.resin.base_factor
                } else {
                    1.0
                };
            match &settings.exposure {
                Exposure::Scan(scanner) => {
                    if changed || scanner.fill == Fill::Hatch {
                        scanned = strokes(&region, scanner, number)?;
                    }
                    thin_layers.extend(scanned.thin.map(|at| (number, at)));
                    build.scan(&scanned.paths, scanner, dose);
                }
                Exposure::Project(projector) => {
                    if changed {
                        mask = Some(Mask::of(&region, settings.centre, projector));
                    }
                    build.project(number, projector.seconds_for(dose));
                }
            }
            each_layer(Layer {
                number,
                of: build.report.layers,
                region: &region,
                strokes: &scanned.paths,
                mask: mask.as_ref(),
            })?;
            if changed {
                below = region;
            }
        }
        if build.report.volume <= 0.0 {
            return Err(Error::Empty(
                "the model encloses no volume: it is an open surface, not a solid".into(),
            )
            .into());
        }
        build.report.warnings = self.warnings(settings, &build.report.islands, &thin_layers);
        Ok(build.report)
    }

    fn warnings(
        &self,
        settings: &Settings,
        islands: &[Island],
        thin_layers: &[(usize, Point)],
    ) -> Vec<String> {
        const LISTED: usize = 10;
        let mut warnings = Vec::new();
        if let Some(&[x, y, z]) = self.open_edges.first() {
            let Point { x, y } = placed(Point::new(x, y), settings);
            warnings.push(format!(
                "the mesh is open: {} edges lack a second triangle, one of them at X{x:.2} Y{y:.2}, {z:.2} mm up; \
                 gaps in a layer's outline were closed with straight lines",
                self.open_edges.len()
            ));
        }
        if self.flipped_edges > 0 {
            warnings.push(format!(
                "triangles face opposite ways at {} edges of the mesh; where bodies overlap, the overlap stays empty",
                self.flipped_edges
            ));
        }
        warnings.extend(islands.iter().take(LISTED).map(|Island { layer, at, area }| {
            format!("unsupported island of {area:.3} mm² at X{:.2} Y{:.2} in layer {layer}; turn the part or add a support", at.x, at.y)
        }));
        if islands.len() > LISTED {
            warnings.push(format!(
                "{} more unsupported islands; --json lists them all",
                islands.len() - LISTED
            ));
        }
        if let Some((layer, Point { x, y })) = thin_layers.first() {
            warnings.push(format!(
                "{} layers have a wall thinner than the spot, which comes out too thick; the first is at X{x:.2} Y{y:.2} in layer {layer}",
                thin_layers.len()
            ));
        }
        warnings
    }
}

fn placed(point: Point, settings: &Settings) -> Point {
    settings.centre + Point::new(if settings.mirror { -point.x } else { point.x }, point.y)
}

fn place(region: &mut Region, settings: &Settings) {
    for edge in region.loops_mut() {
        edge.transform(|point| placed(point, settings));
        if settings.mirror {
            edge.reverse();
        }
    }
}

/// Whether two layers have the same vertices, as upright walls give.
fn is_same(a: &Region, b: &Region) -> bool {
    let same = |(a, b): (&Path, &Path)| {
        a.points.len() == b.points.len()
            && a.points
                .iter()
                .zip(&b.points)
                .all(|(a, b)| a.distance(*b) < 1e-4)
    };
    a.loops().count() == b.loops().count() && a.loops().zip(b.loops()).all(same)
}

/// The marking speed and the share of full power that give `dose`, as a mean over the area.
fn speed_and_share(scanner: &Scanner, dose: f64) -> (f64, f64) {
    const MM2_PER_CM2: f64 = 100.0;
    let at_full_power = scanner.laser_power * MM2_PER_CM2 / (dose * scanner.pitch);
    let speed = at_full_power.min(scanner.max_speed);
    (speed, speed / at_full_power)
}

struct Build<'a, 'w> {
    settings: &'a Settings,
    writer: &'a mut Writer<'w>,
    report: Report,
}

impl<'a, 'w> Build<'a, 'w> {
    fn start(
        model: &Model,
        settings: &'a Settings,
        writer: &'a mut Writer<'w>,
    ) -> Result<Self, Error> {
        let (layers, [width, depth, height]) = (model.layer_count(settings.layer), model.size());
        if layers == 0 {
            return Err(Error::Empty(format!(
                "the model is {height:.4} mm high, less than half a layer; if its unit is not the millimetre, give --scale"
            )));
        }
        if layers > MOST_LAYERS {
            return Err(Error::TooLarge(format!(
                "that would be {layers} layers, and the limit is {MOST_LAYERS}; use a thicker layer"
            )));
        }
        let dose = settings.resin.dose_for(settings.layer);
        let mut report = Report {
            layers,
            dose,
            open_edges: model.open_edges.len(),
            ..Report::default()
        };
        match &settings.exposure {
            Exposure::Scan(scanner) => report.speed = Some(speed_and_share(scanner, dose).0),
            Exposure::Project(
                projector @ Projector {
                    resolution, pixel, ..
                },
            ) => {
                let [across, up] = resolution.map(|side| f64::from(side) * pixel);
                if width > across || depth > up {
                    return Err(Error::TooLarge(format!(
                        "the part measures {width:.1} x {depth:.1} mm, but the mask covers only {across:.1} x {up:.1} mm"
                    )));
                }
                report.exposure_time = Some(projector.seconds_for(dose));
            }
        }
        writer.comment(&format!(
            "{layers} layers of {} mm at {dose:.2} mJ/cm2",
            settings.layer
        ));
        writer.comment("At Z0 the platform is level with the resin's surface or the window");
        Ok(Self {
            settings,
            writer,
            report,
        })
    }

    fn wait(&mut self, seconds: f64) -> f64 {
        if seconds > 0.0 {
            self.writer
                .code(format_args!("G4 P{}", Number::from(seconds)));
        }
        seconds
    }

    /// Brings fresh resin for a layer. The light is off: every exposure ends with M5.
    fn recoat(&mut self, layer: usize) {
        let Cycle {
            variant,
            peel,
            peel_speed,
            peel_wait,
            return_speed,
            level_wait,
        } = self.settings.cycle;
        let away = if variant == Variant::Inverted {
            1.0
        } else {
            -1.0
        };
        let depth = layer as f64 * self.settings.layer;
        self.writer.comment(&format!("layer {layer}"));
        for (z, travel, speed, wait) in [
            (
                depth + peel,
                self.settings.layer + peel,
                peel_speed,
                peel_wait,
            ),
            (depth, peel, return_speed, level_wait),
        ] {
            self.writer.code(format_args!(
                "G1 Z{} F{}",
                Number::from(away * z),
                Number::from(speed * 60.0)
            ));
            self.report.time.platform += travel / speed;
            // Even with no wait, a dwell keeps the platform's move from blending into a mark.
            self.writer.code(format_args!("G4 P{}", Number::from(wait)));
            self.report.time.waits += wait;
        }
    }

    /// Lights the resin. G1 is in force so that the light is on while nothing moves.
    fn open_shutter(&mut self, share: f64) {
        self.writer.code(format_args!(
            "G1 M3 S{}",
            Number::from(share * self.settings.max_s)
        ));
        self.report.shutter_openings += 1;
    }

    /// The planner itself waits for the shutter to open. The wait for it to close is the job's.
    fn close_shutter(&mut self) {
        let seconds = self.settings.shutter_time;
        self.writer
            .code(format_args!("M5\nG4 P{}", Number::from(seconds)));
        self.report.time.exposure += 2.0 * seconds;
    }

    fn scan(&mut self, strokes: &[Path], scanner: &Scanner, dose: f64) {
        let (speed, share) = speed_and_share(scanner, dose);
        for stroke in strokes {
            let jump = stroke.start() - self.writer.position();
            let mut seconds =
                jump.x.abs().max(jump.y.abs()) / scanner.jump_speed + stroke.length() / speed;
            self.writer.jump(stroke.start());
            seconds += self.wait(scanner.settle_time);
            self.open_shutter(share);
            stroke
                .edges()
                .for_each(|(_, to)| self.writer.feed_to(to, speed, ""));
            self.close_shutter();
            self.report.time.exposure += seconds;
        }
    }

    fn project(&mut self, layer: usize, seconds: f64) {
        self.writer.code(format_args!("(MSG, mask {layer})\nM750"));
        self.open_shutter(1.0);
        self.report.time.exposure += self.wait(seconds);
        self.close_shutter();
    }
}
