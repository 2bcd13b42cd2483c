//! `stepgate cam sla`: an STL model to a stereolithography job.

mod options;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::Context;
use stepgate_cam::sla::{self, MaskFolder, Model, Preview, Recipe, Settings};
use stepgate_cam::writer::Writer;
use stepgate_plot::Figure;

use super::output::{Output, Written, counted, spare};
use crate::cli::{MachineArgs, OutputFile, Progress, ReportArgs, human_time, warn};

/// Slice an STL model and make the job that cures it in resin
#[derive(clap::Args)]
#[command(mut_arg("machine", |machine| machine.default_value("sla")))]
pub(super) struct Args {
    /// A binary or ASCII STL file
    #[arg(required_unless_present = "layers")]
    model: Option<PathBuf>,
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
    let options = &args.options;
    let machine = args.machine.load()?;
    let settings = options.settings(&machine)?;
    for kept in [&args.model, &options.recipe, &options.save_recipe]
        .into_iter()
        .flatten()
    {
        args.output.spare(kept)?;
    }
    if let (Some(model), Some(recipe)) = (&args.model, &options.save_recipe) {
        spare(model, recipe)?;
    }
    let recipe_file = options
        .save_recipe
        .as_deref()
        .map(OutputFile::create)
        .transpose()?;
    let model = (args.model.as_deref().map(|path| read_model(path, options))).transpose()?;
    let title = match args.model.as_deref().and_then(Path::file_name) {
        Some(name) => format!("Resin part {}", name.to_string_lossy()),
        None => "Resin part through a fixed mask".into(),
    };
    let mut built = sla::Report::default();
    let written = args.output.write_with_picture(&machine, &title, |writer| {
        let Some(model) = &model else {
            built = settings.through_fixed_mask(options.layers.unwrap_or(0), writer)?;
            return Ok(Preview::of_cycle(&settings, &built));
        };
        let masks = options.projection.masks.as_deref();
        let figure;
        (built, figure) = slice(model, &settings, masks, writer)?;
        Ok(figure)
    })?;
    if let Some(mut file) = recipe_file {
        file.write_all(Recipe::of(&settings).to_text().as_bytes())?;
        file.commit()?;
    }
    built.warnings.iter().for_each(warn);
    args.report
        .print(&Report::new(model.as_ref(), &settings, built, written))
}

fn read_model(path: &Path, options: &options::Options) -> anyhow::Result<Model> {
    let name = path.display();
    let bytes = fs::read(path).with_context(|| format!("cannot read {name}"))?;
    Model::read(&bytes, options.scale, &options.rotate).with_context(|| name.to_string())
}

/// Builds the part behind a progress bar.
fn slice(
    model: &Model,
    settings: &Settings,
    masks: Option<&Path>,
    writer: &mut Writer<'_>,
) -> anyhow::Result<(sla::Report, Figure)> {
    let mut masks = masks.map(MaskFolder::create).transpose()?;
    let (progress, mut preview) = (Progress::new("Slicing", 1000), Preview::default());
    let built = model.build(settings, writer, |layer| {
        progress.set((1000 * layer.number / layer.of) as u64);
        preview.offer(layer, model, settings);
        (masks.as_mut().zip(layer.mask))
            .map_or(Ok(()), |(folder, mask)| folder.add(layer.number, mask))
    })?;
    masks.map(MaskFolder::commit).transpose()?;
    Ok((built, preview.figure()))
}

/// Through a fixed mask there is no model, and so no size and no volume.
#[derive(serde::Serialize)]
struct Report {
    size_mm: Option<[f64; 3]>,
    triangles: usize,
    open_edges: usize,
    layers: usize,
    layer_mm: f64,
    volume_mm3: Option<f64>,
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
    fn new(
        model: Option<&Model>,
        settings: &Settings,
        built: sla::Report,
        mut written: Written,
    ) -> Self {
        let island = |island: &sla::Island| IslandRow {
            layer: island.layer,
            at_mm: island.at.into(),
            area_mm2: island.area,
        };
        Self {
            size_mm: model.map(Model::size),
            triangles: model.map_or(0, Model::triangles),
            open_edges: built.open_edges,
            layers: built.layers,
            layer_mm: settings.layer,
            volume_mm3: model.map(|_| built.volume),
            dose_mj_cm2: built.dose,
            speed_mm_s: built.speed,
            layer_exposure_s: built.exposure_time,
            shutter_openings: built.shutter_openings,
            time_s: written.time_s.take().unwrap_or(built.time.total()),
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
        let (layers, layer_mm) = (self.layers, self.layer_mm);
        if let Some(([width, depth, height], volume)) = self.size_mm.zip(self.volume_mm3) {
            let mesh = if self.open_edges == 0 {
                "closed"
            } else {
                "open"
            };
            let islands = counted(self.islands.len(), "unsupported island");
            writeln!(
                f,
                "model     {width:.2} x {depth:.2} x {height:.2} mm, {} triangles, {mesh}",
                self.triangles
            )?;
            writeln!(f, "layers    {layers} of {layer_mm} mm, {islands}")?;
            writeln!(f, "volume    {volume:.2} mm³")?;
        } else {
            writeln!(
                f,
                "layers    {layers} of {layer_mm} mm, through a fixed mask"
            )?;
        }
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
            "time      {all} (platform {platform}, waits {waits}, exposure {exposure}, and ramps)"
        )?;
        write!(f, "{}", self.written)
    }
}
