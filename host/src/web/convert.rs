//! An uploaded drawing or picture, made into a job.

use std::io::Read;

use serde::Deserialize;
use serde_json::{Value, json};
use stepgate_cam::convert::{self, DrawingJob, DrawingOptions, Fit, PictureJob, PictureOptions};
use stepgate_cam::drawing::{Drawing, ReadOptions};
use stepgate_cam::picture::{Picture, Shading};
use stepgate_cam::setup::{Setup, Work};
use stepgate_control::controller::Handle;

use super::files;
use super::problem::Problem;
use crate::cam::target;

/// The whole file is held in memory.
const MOST_BYTES: u64 = 64 << 20;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Order {
    job: String,
    width: Option<f64>,
    height: Option<f64>,
    speed: Option<f64>,
    power: Option<f64>,
    shading: Shade,
    depth: Option<f64>,
    kerf: f64,
    layers: Vec<Layer>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shade {
    #[default]
    Grey,
    Dither,
    Threshold,
}

/// How one layer or colour is worked.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Layer {
    name: String,
    mode: String,
    speed: f64,
    power: f64,
}

fn bytes_of(handle: &Handle, name: &str) -> Result<Vec<u8>, Problem> {
    let (job, mut bytes) = (files::open(handle, name)?.0, Vec::new());
    if job.bytes() > MOST_BYTES {
        let text = format!("{name} is over {} MiB", MOST_BYTES >> 20);
        return Err(Problem::bad(text));
    }
    (job.reader().read_to_end(&mut bytes)).map_err(anyhow::Error::from)?;
    Ok(bytes)
}

/// What there is to choose for a file.
pub(super) fn describe(handle: &Handle, name: &str) -> Result<Value, Problem> {
    let (bytes, machine) = (bytes_of(handle, name)?, handle.machine());
    let setup = Setup::new(target(&machine));
    let picture = Picture::recognises(&bytes);
    let survey = || -> stepgate_cam::Result<_> {
        if picture {
            let job = PictureJob::new(&bytes, Fit::default(), &PictureOptions::default(), &setup)?;
            return Ok((job.raster.bounds, Vec::new(), Work::Areas));
        }
        let bounds = Drawing::read(&bytes, &ReadOptions::default())?.bounds();
        let mut options = DrawingOptions::default();
        options.milling.depth = machine.active_laser().is_none().then_some(0.1);
        let job = DrawingJob::new(&bytes, Fit::default(), &options, &setup)?;
        // An SVG without layers is usually sorted by colour.
        let names = job
            .groups()
            .iter()
            .flat_map(|group| match group.layers.len() {
                0 | 1 => group.colours.clone(),
                _ => group.layers.clone(),
            });
        Ok((bounds, names.collect(), Work::Lines))
    };
    let (bounds, layers, work) = survey().map_err(Problem::bad)?;
    Ok(json!({
        "picture": picture,
        "size": <[f64; 2]>::from(bounds.size()),
        "layers": layers,
        "speed": setup.pen(work).speed,
    }))
}

/// Stores the job. Returns its name, and what was left out, assumed or changed.
pub(super) fn convert(handle: &Handle, order: &Order) -> Result<(String, Vec<String>), Problem> {
    let sizes = [order.width, order.height, order.speed, order.depth];
    if !(sizes.iter().flatten()).all(|size| (0.001..=1e6).contains(size)) {
        return Err(Problem::bad("sizes and speeds are from 0.001 to 1000000"));
    }
    let mut setup = Setup::new(target(&handle.machine()));
    (setup.speed, setup.power) = (order.speed, order.power.unwrap_or(setup.power));
    if !(0.0..=100.0).contains(&setup.power) {
        return Err(Problem::bad("power is from 0 to 100 per cent"));
    }
    let mut request = convert::Request::default();
    (request.fit.width, request.fit.height) = (order.width, order.height);
    request.picture.shading = match order.shading {
        Shade::Grey => Shading::Grey,
        Shade::Dither => Shading::Dither,
        Shade::Threshold => Shading::Threshold,
    };
    (request.drawing.milling.depth, request.drawing.kerf) = (order.depth, order.kerf);
    let rule = |it: &Layer| {
        format!(
            "{}:{},speed={},power={}",
            it.name, it.mode, it.speed, it.power
        )
    };
    request.drawing.rules = order.layers.iter().map(rule).collect();

    // The whole name is kept, so that no uploaded G-code of the same stem is replaced.
    let (bytes, name) = (bytes_of(handle, &order.job)?, format!("{}.nc", order.job));
    let warnings = files::store_with(handle, &name, None, |file| {
        let made = convert::convert(&order.job, &bytes, &request, &setup, file);
        Ok(made.map_err(Problem::bad)?.warnings)
    })?;
    Ok((name, warnings))
}
