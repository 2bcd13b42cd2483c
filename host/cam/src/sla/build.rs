//! Slices a model and makes its job, one layer at a time.

use super::job::Job;
use super::mitre::offset;
use super::report::Report;
use super::scan::{Strokes, strokes};
use super::support::islands;
use super::{Exposure, Fill, Mask, Model, Settings};
use crate::Error;
use crate::geometry::{Path, Point, Region};
use crate::writer::Writer;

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

impl Model {
    /// Slices the part and writes its job. `each_layer` sees every layer, and may stop the build.
    pub fn build<E: From<Error>>(
        &self,
        settings: &Settings,
        writer: &mut Writer<'_>,
        mut each_layer: impl FnMut(Layer<'_>) -> Result<(), E>,
    ) -> Result<Report, E> {
        settings.check()?;
        let mut build = Job::start(self.checked_layers(settings)?, settings, writer)?;
        build.report.open_edges = self.open_edges.len();
        let (mut flats, mut lost_layers) = (self.between_planes(settings.layer), Vec::new());
        let mut find_lost = |number: usize, layers: [&Region; 2]| {
            let flat = flats.remove(&number);
            lost_layers.extend(flat.and_then(|flat| Some((number, lost(flat, layers, settings)?))));
        };
        let mut below = Region::default();
        let (mut scanned, mut mask) = (Strokes::default(), None);
        let mut thin_layers = Vec::new();
        for (number, mut region) in (1..).zip(self.slices(settings.layer)) {
            place(&mut region, settings);
            find_lost(number, [&below, &region]);
            let changed = number == 1 || !is_same(&region, &below);
            if changed && number > 1 {
                build
                    .report
                    .islands
                    .extend(islands(number, &region, &below));
            }
            build.report.volume += region.area() * settings.layer;
            build.recoat(number);
            match &settings.exposure {
                Exposure::Scan(scanner) => {
                    if changed || scanner.fill == Fill::Hatch {
                        scanned = strokes(&region, scanner, number)?;
                    }
                    thin_layers.extend(scanned.thin.map(|at| (number, at)));
                    build.scan(number, &scanned.paths, scanner);
                }
                Exposure::Project(projector) => {
                    if changed {
                        mask = Some(Mask::of(&region, settings.centre, projector));
                    }
                    build.show_mask(number);
                    build.project(number, projector.seconds_for(settings.dose(Some(number))));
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
        let mut report = build.report;
        find_lost(report.layers + 1, [&below, &Region::default()]);
        report.warnings = self.warnings(settings, &report.islands, &thin_layers, &lost_layers);
        report.warnings.extend(settings.misfits(self.size()));
        Ok(report)
    }

    /// The number of layers, if the part can be built.
    fn checked_layers(&self, settings: &Settings) -> Result<usize, Error> {
        let (layers, [width, depth, height]) = (self.layer_count(settings.layer), self.size());
        if layers == 0 {
            return Err(Error::Empty(format!(
                "the model is {height:.4} mm high, less than half a layer; if its unit is not the millimetre, give --scale"
            )));
        }
        if let Exposure::Project(projector) = settings.exposure {
            let [across, up] = (projector.resolution).map(|side| f64::from(side) * projector.pixel);
            if width > across || depth > up {
                return Err(Error::TooLarge(format!(
                    "the part measures {width:.1} x {depth:.1} mm, but the mask covers only {across:.1} x {up:.1} mm"
                )));
            }
        }
        Ok(layers)
    }
}

/// A place where `flat`, which lies between two `layers`, is in neither of them.
fn lost(mut flat: Region, layers: [&Region; 2], settings: &Settings) -> Option<Point> {
    /// The rim of a sharp edge is thinner than a layer too, but narrower than this many layers.
    const RIM_LAYERS: f64 = 2.0;
    place(&mut flat, settings);
    let rest = flat.difference(&Region::union_of(layers));
    let wide = offset(&rest, -RIM_LAYERS / 2.0 * settings.layer);
    Some(wide.shapes.first()?.outer.bounds().centre())
}

fn place(region: &mut Region, settings: &Settings) {
    for edge in region.loops_mut() {
        edge.transform(|point| settings.placed(point));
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
