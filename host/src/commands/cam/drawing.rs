//! `stepgate cam drawing`.

use std::fmt;
use std::path::PathBuf;

use stepgate_cam::convert::{DrawingJob, DrawingOptions};
use stepgate_cam::drawing::{Group, Milling};
use stepgate_cam::fill::Strategy;

use super::output::{Output, Written};
use super::pattern::{PatternArgs, strategy};
use super::setup::{self, PassArgs};
use super::source::{DrawingArgs, blame, read, short_name};
use super::values::{signed, speed};
use crate::cli::{ReportArgs, positive, warn};

/// Cut, score or fill an SVG or DXF drawing
///
/// Every outline is followed, unless a rule for its layer or colour says otherwise. Fills come
/// first, and whatever lies inside an outline comes before it.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate cam drawing box.svg --speed 8 --kerf 0.15 -o box.nc \\\n    \
                        --on 'Logo:fill,speed=150,power=30' --on 'blue:speed=40,power=20,kerf=0'\n  \
                        stepgate cam drawing plate.dxf --machine router --depth 6 --kerf 3.175 -o plate.nc"
)]
pub(super) struct Args {
    /// An SVG or DXF drawing, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    output: Output,
    /// Settings for one layer or colour (repeatable): line, fill, skip, outline, speed=, power=,
    /// pulse-rate=, pulse-width=, outline-speed=, outline-power=, inset=,
    /// passes=, kerf=, hatch=, angle=, strategy=, air, air=off, z-step=, depth=, step-down=, tabs=
    #[arg(long = "on", value_name = "LAYER|COLOUR:SETTINGS")]
    rules: Vec<String>,
    /// The width of the cut, or the cutter's diameter: outlines move outwards by half of it, and holes inwards
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    kerf: f64,
    /// The pattern of fills
    #[arg(long, value_name = "NAME", default_value = "bidirectional", value_parser = strategy())]
    strategy: Strategy,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    setup: setup::Args,
    #[command(flatten)]
    passes: PassArgs,
    #[command(flatten)]
    spindle: SpindleArgs,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Spindle")]
struct SpindleArgs {
    /// How deep to cut below Z0, which is the top of the work
    #[arg(long, value_name = "MM", value_parser = positive)]
    depth: Option<f64>,
    /// The most depth in one pass [default: 1, or half the kerf if that is less]
    #[arg(long, value_name = "MM", value_parser = positive)]
    step_down: Option<f64>,
    /// The speed downwards [default: a quarter of --speed]
    #[arg(long, value_name = "MM_PER_S", value_parser = speed)]
    plunge: Option<f64>,
    /// The spindle's speed [default: its highest]
    #[arg(long, value_parser = positive, conflicts_with = "power", requires = "depth")]
    rpm: Option<f64>,
    /// The height at which the cutter travels, which must clear every clamp
    #[arg(long, value_name = "MM", default_value_t = Milling::default().safe_z, value_parser = positive)]
    safe_z: f64,
    /// The bridges that hold the inside of each closed outline; give 0 for a groove
    #[arg(long, value_name = "N", default_value_t = Milling::default().tabs)]
    tabs: u32,
    /// The length of a tab
    #[arg(long, value_name = "MM", default_value_t = Milling::default().tab_width, value_parser = positive)]
    tab_width: f64,
    /// The height of a tab above the bottom of the cut [default: a third of the depth, up to 2]
    #[arg(long, value_name = "MM", value_parser = positive)]
    tab_height: Option<f64>,
    /// Use climb milling, and not conventional milling
    #[arg(long)]
    climb: bool,
}

impl SpindleArgs {
    fn milling(&self) -> Milling {
        Milling {
            depth: self.depth,
            step_down: self.step_down,
            plunge: self.plunge,
            safe_z: self.safe_z,
            tabs: self.tabs,
            tab_width: self.tab_width,
            tab_height: self.tab_height,
            climb: self.climb,
        }
    }
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Written,
    groups: Vec<GroupReport>,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct GroupReport {
    rule: Option<String>,
    mode: &'static str,
    objects: usize,
    speed_mm_per_s: f64,
    power_percent: f64,
    passes: u32,
    layers: Vec<String>,
    colours: Vec<String>,
    air: bool,
    z_step_mm: f64,
    /// Only for a spindle.
    depth_mm: Option<f64>,
    #[serde(skip)]
    summary: String,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.output.spare(&args.input)?;
    let mut setup = args.setup.load()?;
    args.passes.apply(&mut setup);
    if let Some(rpm) = args.spindle.rpm {
        setup.power = 100.0 * (rpm / setup.target.max_s);
    }
    let options = DrawingOptions {
        source: args.drawing.source()?,
        rules: args.rules,
        kerf: args.kerf,
        fill: args.pattern.fill(args.strategy, &setup),
        milling: args.spindle.milling(),
    };
    let job = DrawingJob::new(&read(&args.input)?, args.drawing.fit(), &options, &setup)
        .map_err(|error| blame(&args.input, error))?;
    job.warnings.iter().for_each(warn);
    let name = short_name(&args.input);
    let title = format!("stepgate cam drawing: {name}");
    let written = (args.output).write_with_picture(&setup.machine, &title, |writer| {
        Ok(job.write(&name, writer)?)
    })?;
    let groups = job
        .groups()
        .iter()
        .map(|group| GroupReport::new(group, &job));
    args.report.print(&Report {
        written,
        groups: groups.collect(),
        warnings: job.warnings,
    })
}

impl GroupReport {
    fn new(group: &Group, job: &DrawingJob) -> Self {
        let settings = &group.settings;
        Self {
            rule: group.name.clone(),
            mode: settings.mode.name(),
            objects: group.objects,
            speed_mm_per_s: settings.pen.speed,
            power_percent: job.percent(group),
            passes: group.passes(),
            layers: group.layers.clone(),
            colours: group.colours.clone(),
            air: settings.wants_air,
            z_step_mm: settings.z_step,
            depth_mm: group.profile.map(|profile| profile.depth),
            summary: job.summary(group),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.written)?;
        for group in &self.groups {
            writeln!(f, "group     {}", group.summary)?;
            let layers = group.layers.iter().map(|layer| format!("{layer:?}"));
            let members: Vec<String> = layers.chain(group.colours.iter().cloned()).collect();
            writeln!(
                f,
                "          objects: {}, of {}",
                group.objects,
                members.join(" ")
            )?;
        }
        Ok(())
    }
}
