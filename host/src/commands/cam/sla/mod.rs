//! `stepgate cam sla`: an STL model to a stereolithography job.

mod masks;
mod options;

use std::path::PathBuf;
use std::{fmt, fs};

use anyhow::{Context, bail};
use stepgate_cam::geometry::Path;
use stepgate_cam::sla::{self, Exposure, Layer, Model, Settings};
use stepgate_plot::{Colour, Figure, Map, Width};

use super::output::{Output, Written, counted};
use crate::cli::{MachineArgs, Progress, ReportArgs, human_time, warn};
use crate::machine::Machine;
use masks::MaskFolder;

/// How many layers the preview shows.
const PREVIEWED: usize = 4;

/// Slice an STL model and make the job that cures it in resin
#[derive(clap::Args)]
#[command(mut_arg("machine", |machine| machine.default_value("sla")))]
pub(super) struct Args {
    /// A binary or ASCII STL file
    model: PathBuf,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    options: options::Options,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let Some(laser) = machine.active_laser() else {
        bail!(
            "the machine {} has no [laser] to cure resin with; try --machine sla",
            args.machine.machine
        );
    };
    let settings = args.options.settings(&machine, laser);
    args.output.spare(&args.model)?;
    let path = args.model.display();
    let bytes = fs::read(&args.model).with_context(|| format!("cannot read {path}"))?;
    let model = Model::read(&bytes, args.options.scale).with_context(|| path.to_string())?;
    drop(bytes);

    let mut masks = args
        .options
        .projection
        .masks
        .as_deref()
        .map(MaskFolder::create)
        .transpose()?;
    let mut built = sla::Report::default();
    let title = format!(
        "Resin part {}",
        args.model.file_name().unwrap_or_default().to_string_lossy()
    );
    let written = args.output.write_with_picture(&title, |writer| {
        let (progress, mut maps) = (Progress::new("Slicing", 1000), Vec::new());
        built = model.build(&settings, writer, |layer| {
            progress.set((1000 * layer.number / layer.of) as u64);
            if (0..PREVIEWED)
                .any(|index| layer.number == 1 + index * (layer.of - 1) / (PREVIEWED - 1))
            {
                maps.push(layer_map(layer, &model, &settings));
            }
            masks
                .as_mut()
                .zip(layer.mask)
                .map_or(Ok(()), |(folder, mask)| folder.add(layer.number, mask))
        })?;
        masks.take().map(MaskFolder::commit).transpose()?;
        Ok(maps.into_iter().fold(Figure::new(2), Figure::panel))
    })?;
    built.warnings.extend(misfits(&model, &settings, &machine));
    built.warnings.iter().for_each(warn);
    args.report
        .print(&Report::new(&model, &settings, built, written))
}

/// Where the job asks for more than the machine has.
fn misfits(model: &Model, settings: &Settings, machine: &Machine) -> Vec<String> {
    let Some(platform) = &machine.axis.z else {
        return vec!["the machine has no Z axis to move the platform".into()];
    };
    let mut misfits = Vec::new();
    let [width, depth, height] = model.size();
    let room = [0, 1, 2].map(|axis| machine.reach(axis)[1] - machine.reach(axis)[0]);
    let is_scanned = matches!(settings.exposure, Exposure::Scan(_));
    if is_scanned && (width > room[0] || depth > room[1]) || height + settings.cycle.peel > room[2]
    {
        misfits.push(format!(
            "the part measures {width:.1} x {depth:.1} x {height:.1} mm, but the machine reaches only {} x {} x {} mm",
            room[0], room[1], room[2]
        ));
    }
    if settings.cycle.peel_speed.max(settings.cycle.return_speed) > platform.max_velocity {
        misfits.push(format!(
            "the platform moves at {} mm/s at most, so the build takes longer than stated",
            platform.max_velocity
        ));
    }
    let steps = settings.layer * platform.steps_per_unit();
    if steps < 10.0 && (steps - steps.round()).abs() > 0.01 {
        misfits.push(format!(
            "a layer is {steps:.2} steps of the platform, so layers differ in thickness"
        ));
    }
    misfits
}

fn layer_map(layer: Layer<'_>, model: &Model, settings: &Settings) -> Map {
    let points = |path: &Path| {
        let closing = path.points.first().filter(|_| path.closed);
        path.points
            .iter()
            .chain(closing)
            .map(|&point| point.into())
            .collect::<Vec<[f64; 2]>>()
    };
    let ([width, depth, _], centre) = (model.size(), settings.centre);
    let mut map = Map::new(format!("Layer {} of {}", layer.number, layer.of));
    map.subtitle(format!(
        "{:.2} mm², {}",
        layer.region.area().abs(),
        counted(
            layer.strokes.len().max(layer.mask.iter().len()),
            "shutter opening"
        )
    ));
    map.include([-0.5, 0.5].map(|side| [centre.x + side * width, centre.y + side * depth]));
    map.fill(
        layer.region.loops().map(points),
        Colour::ORANGE.opacity(0.5),
    );
    for stroke in layer.strokes {
        map.line(points(stroke), Colour::BLUE, Width::Px(0.7));
    }
    map
}

#[derive(serde::Serialize)]
struct Report {
    size_mm: [f64; 3],
    triangles: usize,
    open_edges: usize,
    layers: usize,
    layer_mm: f64,
    volume_mm3: f64,
    dose_mj_cm2: f64,
    speed_mm_s: Option<f64>,
    layer_exposure_s: Option<f64>,
    shutter_openings: usize,
    time_s: f64,
    platform_s: f64,
    waits_s: f64,
    exposure_s: f64,
    islands: Vec<IslandRow>,
    #[serde(flatten)]
    written: Written,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct IslandRow {
    layer: usize,
    at_mm: [f64; 2],
    area_mm2: f64,
}

impl Report {
    fn new(model: &Model, settings: &Settings, built: sla::Report, written: Written) -> Self {
        let island = |island: &sla::Island| IslandRow {
            layer: island.layer,
            at_mm: island.at.into(),
            area_mm2: island.area,
        };
        Self {
            size_mm: model.size(),
            triangles: model.triangles(),
            open_edges: built.open_edges,
            layers: built.layers,
            layer_mm: settings.layer,
            volume_mm3: built.volume,
            dose_mj_cm2: built.dose,
            speed_mm_s: built.speed,
            layer_exposure_s: built.exposure_time,
            shutter_openings: built.shutter_openings,
            time_s: built.time.total(),
            platform_s: built.time.platform,
            waits_s: built.time.waits,
            exposure_s: built.time.exposure,
            islands: built.islands.iter().map(island).collect(),
            written,
            warnings: built.warnings,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [width, depth, height] = self.size_mm;
        let mesh = if self.open_edges == 0 {
            "closed"
        } else {
            "open"
        };
        writeln!(
            f,
            "model     {width:.2} x {depth:.2} x {height:.2} mm, {} triangles, {mesh}",
            self.triangles
        )?;
        writeln!(
            f,
            "layers    {} of {} mm, {}",
            self.layers,
            self.layer_mm,
            counted(self.islands.len(), "unsupported island")
        )?;
        writeln!(f, "volume    {:.2} mm³", self.volume_mm3)?;
        let scanned = self.speed_mm_s.map(|speed| format!("at {speed:.0} mm/s"));
        let how = scanned
            .or(self
                .layer_exposure_s
                .map(|seconds| format!("in {}", human_time(seconds))))
            .unwrap_or_default();
        writeln!(
            f,
            "exposure  {:.2} mJ/cm² {how}, {}",
            self.dose_mj_cm2,
            counted(self.shutter_openings, "shutter opening")
        )?;
        let [all, platform, waits, exposure] =
            [self.time_s, self.platform_s, self.waits_s, self.exposure_s].map(human_time);
        writeln!(
            f,
            "time      {all} (platform {platform}, waits {waits}, exposure {exposure})"
        )?;
        write!(f, "{}", self.written)
    }
}
